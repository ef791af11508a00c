"""Where whole cases meet the bench: the time that closing a case takes, and each case's own judge."""

from dataclasses import replace

import numpy as np
import pandas as pd

from calendars.docket import Docket
from calendars.hearings import recent_weeks
from estimation.arrays import Floats, Ints
from estimation.caseflow.model import CaseFlow
from estimation.caseflow.spells import PLEA
from estimation.streams import stream
from simulator.court.caseflow.cases import Cases, WholeCases
from simulator.court.pace import ASSUMED_PLEAS_PER_TRIAL
from simulator.court.parameters import NOBODY, Court, Sittings

# Where hearings are not recorded, one in six is taken to close its case.
_CLOSING_SHARE = 1 / 6
# No county spends more of its days than this on pleas and trials.
CLOSING_PEAK = 1 / 3
_LONGEST_PLEA_DAYS = 0.2
# A new case goes to one of the judges who sit in its county in so many weeks.
_ASSIGNING_WEEKS = 8


def whole_cases(docket: Docket, flow: CaseFlow, judges: list[str]) -> WholeCases:
    assert docket.histories
    weeks, held = recent_weeks(docket), docket.sittings()
    days = held[held["week"].isin(weeks)].groupby("judge")["days"].sum().reindex(judges, fill_value=0)
    closes = (
        docket.records.loc[docket.records["week"].isin(weeks), "judge"].value_counts().reindex(judges, fill_value=0)
    )
    usual = max(closes.sum(), 1) / days.sum()
    own = pd.Index(judges).get_indexer(docket.histories.last_judges.iloc[flow.pending.case])
    # One close's worth of the usual pace steadies the judges who hardly sat.
    draws = ((closes + 1) / (days + 1 / usual) / usual).to_numpy(float)
    return WholeCases(flow, draws, own.astype(np.int64), docket.histories.names_judges)


def closing_rates(docket: Docket, flow: CaseFlow) -> tuple[Floats, Floats]:
    """The pleas and the trials that each county's filings bring in a week."""
    assert docket.histories
    outcomes = docket.histories.cases["outcome"].value_counts(normalize=True)
    filings = 7 * flow.filing_rates * flow.filings.level[0] * flow.filings.level[1:]
    return filings * outcomes.get("plea", 0), filings * (outcomes.get("trial", 0) + outcomes.get("acquittal", 0))


def closing_days(docket: Docket) -> tuple[float, float]:
    """Judge-days for a plea and for a trial. Most of a court's time goes to hearings that close nothing, so days sat do
    not identify them. They are given the share of the days that closes have among all hearings."""
    assert docket.histories
    weeks, held, histories = recent_weeks(docket), docket.sittings(), docket.histories
    closes, hearings = histories.cases["closed"].count(), len(histories.hearings)
    share = min(closes / hearings, CLOSING_PEAK) if hearings else _CLOSING_SHARE
    work = np.where(docket.records["trial"], ASSUMED_PLEAS_PER_TRIAL, 1)[docket.records["week"].isin(weeks)].sum()
    plea = float(min(share * held.loc[held["week"].isin(weeks), "days"].sum() / max(work, 1), _LONGEST_PLEA_DAYS))
    return plea, ASSUMED_PLEAS_PER_TRIAL * plea


def redrawn(court: Court, draw: int) -> Court:
    """The court under a fit of its flow that the records might as well have given."""
    assert court.whole
    return replace(court, whole=replace(court.whole, flow=court.whole.flow.redrawn(stream(0, "flow", draw))))


def records_of(court: Court, cases: Cases) -> Ints:
    """The record whose traits each case takes: a trial's if it goes to trial, and otherwise one of its county's.

    Race is settled first, because detention turns on it and must not depend on how the case will end.
    """
    first, sizes = court.first_case[cases.county], np.diff(court.first_case)[cases.county]
    first, sizes = np.where(sizes > 0, first, 0), np.where(sizes > 0, sizes, len(court.tried))
    record = first + (cases.luck("record") * sizes).astype(np.int64)

    county = np.repeat(np.arange(len(court.counties)), np.diff(court.first_case))
    pools = 3 * np.where(court.tried, 0, county + 1) + court.race
    order = np.argsort(pools, kind="stable")
    others = np.flatnonzero(cases.books & (court.tried[record] != (cases.end != PLEA)))
    wanted = 3 * np.where(cases.end[others] != PLEA, 0, cases.county[others] + 1) + court.race[record[others]]
    start, stop = (np.searchsorted(pools[order], wanted, side) for side in ("left", "right"))
    drawn = start + (cases.luck.of(others)("another record") * (stop - start)).astype(np.int64)
    record[others[stop > start]] = order[drawn[stop > start]]
    return record


def own_judges(whole: WholeCases, cases: Cases, sittings: Sittings) -> Ints:
    """A pending case has the judge of its last hearing, if he or she still sits there. Any other draws one."""
    draws = np.append(whole.draws, np.ones(max(sittings.judge.max(initial=0) + 1 - len(whole.draws), 0)))
    drawn = judges_near(sittings, cases.county, cases.filed // 7, cases.luck("own judge"), draws, _ASSIGNING_WEEKS)
    last = np.append(whole.last_judges, NOBODY)[cases.pending_row]
    soon = sittings.take(sittings.week < _ASSIGNING_WEEKS)
    still = np.isin(cases.county * len(draws) + last, soon.county * len(draws) + soon.judge) & (last != NOBODY)
    return np.where(still, last, drawn)


def judges_near(sittings: Sittings, county: Ints, week: Ints, luck: Floats, draws: Floats, weeks: int) -> Ints:
    """The judge of a sitting in the county, from the first at or after `week` and for so many `weeks`, with odds of
    its days times the judge's `draws`. Sittings are sorted by county and week, and start at the week 0."""
    length = sittings.week.max(initial=0) + weeks + 1
    places = sittings.county * length + sittings.week
    last = np.searchsorted(sittings.county, county, side="right") - 1
    start = np.minimum(np.searchsorted(places, county * length + np.clip(week, 0, length - 1)), last)
    stop = np.searchsorted(places, places[start] + weeks)
    odds = np.append(0, np.cumsum(sittings.days * draws[sittings.judge]))
    chosen = np.searchsorted(odds, odds[start] + luck * (odds[stop] - odds[start]), side="right") - 1
    return sittings.judge[np.clip(chosen, start, stop - 1)]
