"""Reasons to doubt what is said of whole cases."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from calendars.docket import Docket
from casefiles.errors import listing
from courtsim.kinds.court.inputs.changes import first_day
from courtsim.kinds.court.study.whole import Prospect
from courtsim.reports.court.warnings import of_keys
from courtsim.reports.court.whole.labels import day
from estimation.caseflow.drift import BLOCK_DAYS
from estimation.caseflow.model import CaseFlow
from scenarios.court import CourtScenario
from simulator.court.studies.backtest import COURTSIM, NO_CHANGE

_UNSEEN_SHARE, _LONG_QUEUE_DAYS, _LEAST_COVERAGE = 0.02, 10, 0.8


def of_prospect(prospect: Prospect, queue_days: dict[str, float]) -> list[str]:
    scenario = prospect.scenario
    assert prospect.docket.histories
    return [
        *of_flow(prospect.flow),
        *of_queues(queue_days),
        *of_changes(scenario, prospect.docket),
        *prospect.docket.histories.warnings,
        *prospect.warnings,
        *of_keys(scenario, *scenario.resolved_policies.values()),
    ]


def of_flow(flow: CaseFlow) -> Iterator[str]:
    if flow.unseen > _UNSEEN_SHARE:
        yield (
            f"The records are too young to hold the oldest pending cases: they start on "
            f"{day(flow.date_of(flow.start.day))}, and {flow.unseen:.0%} of cases stay open for about as long as "
            "they have run. The real caseload is larger and older, and some of the forecast's growth only makes up for "
            "that. Add the cases that were pending on that day."
        )
    if flow.holes.any():
        holes = [
            f"{county} ({_span(flow, np.flatnonzero(blocks))})"
            for county, blocks in zip(flow.counties, flow.holes, strict=True)
            if blocks.any()
        ]
        yield (
            f"Filings have a hole in {listing(holes, 5)}. Those weeks are taken to be missing, and do not lower the "
            "forecast of filings, but their cases are absent from the pending count. Mend the file, or leave the "
            "county out with data.where."
        )
    if not flow.hazards.converged:
        yield "The fit of the rates at which cases are heard and closed did not converge."


def _span(flow: CaseFlow, blocks: np.ndarray) -> str:
    first, last = (flow.date_of((block - flow.holes.shape[1]) * BLOCK_DAYS) for block in (blocks[0], blocks[-1] + 1))
    return f"between {first} and {min(last, flow.as_of)}"


def of_backtest(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    errors = tables["backtest_errors"]
    errors = errors[(errors["metric"] == "pending_caseload") & (errors["weeks"] == errors["weeks"].max())]
    if errors.empty:
        return
    ours, naive = (errors.set_index("method").loc[name] for name in (COURTSIM, NO_CHANGE))
    if ours["error"] > 1.25 * naive["error"] + 0.01:
        yield "In this court's past, assuming no change would have been nearer than this forecast."
    if ours["coverage"] < _LEAST_COVERAGE:
        yield (
            f"In this court's past, the 95% intervals held only {ours['coverage']:.0%} of the counties' pending "
            "caseloads, so they are probably too narrow."
        )


def of_queues(queue_days: dict[str, float]) -> Iterator[str]:
    if slow := [f"'{name}' ({days:,.0f} days)" for name, days in queue_days.items() if days > _LONG_QUEUE_DAYS]:
        yield (
            f"Ready cases wait longer for a sitting than the records allow for, under {listing(slow)}. That wait "
            "rests on the judge-days that a plea and a trial take, which these records do not show. Set "
            "service_rates if you know them."
        )


def of_changes(scenario: CourtScenario, docket: Docket) -> Iterator[str]:
    first = first_day(docket)
    for name, keys in scenario.resolved_policies.items():
        starts = [(c.start - first).days if isinstance(c.start, date) else 7 * c.start for c in keys.changes]
        if any(start < -1 for start in starts):
            yield f"A change in '{name}' is dated before the simulation starts, so it starts on {day(first)}."
        if any(start >= 7 * scenario.weeks for start in starts):
            yield f"A change in '{name}' starts after the last of the {scenario.weeks} weeks, so it does nothing."
        if not docket.histories and any(change.order != "as-due" for change in keys.changes):
            yield f"In '{name}', `order` does nothing: without filing dates the oldest case already books first."
        if docket.histories and keys.added_judges:
            yield (
                f"In '{name}', added judges only shorten the wait for a sitting, and hearings keep their gaps. A "
                "change of judge_days also shows what would follow if they held more hearings."
            )
        if not docket.histories and keys.pretrial and (keys.jail_cost_per_day or keys.pretrial.jail_cost_per_day):
            yield "jail_cost_per_day is not used: without filing dates, most of the time in jail is unknown."
        if docket.histories and keys.pretrial and "black" not in docket.records:
            yield "The records do not give race, so every defendant is detained at the rate of the non-Black group."
        if keys.jail_cost_per_day is not None and not any(
            each.pretrial for each in scenario.resolved_policies.values()
        ):
            yield "jail_cost_per_day is set, but no policy has a pretrial block, so nobody is in jail."
