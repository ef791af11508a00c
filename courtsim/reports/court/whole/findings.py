"""Sentences and notes on whole cases."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from calendars.docket import Docket
from calendars.hearings import recent_weeks
from casefiles.errors import listing
from courtsim.kinds.court.study.whole import Prospect
from courtsim.reports.court.findings.notes import of_keys
from courtsim.reports.court.whole.labels import ASSUMING, LEVERS, SHOWN, amount, by_state, day
from courtsim.style import number
from estimation.caseflow.drift import BLOCKS_FOR_SEASON
from estimation.caseflow.model import CaseFlow
from simulator.court.seating.seats import Plan
from simulator.court.studies.backtest import COURTSIM, HORIZONS, NO_CHANGE, WEEKS_BEFORE
from simulator.court.studies.target import Goal

ONLY_THE_MEAN = (
    "These intervals are for the mean at today's filings and pace. `courtsim forecast` gives those for what will "
    "happen, and tests them on the past."
)
_PENDING, _OLD = "pending_caseload", "pending_over_365_days_cases"


def answer(prospect: Prospect, tables: dict[str, pd.DataFrame], goal: Goal | None = None) -> list[str]:
    plans, flow = prospect.plans, prospect.flow
    name, levels = next(iter(plans)), by_state(tables["results"])
    pending = levels.loc[name, _PENDING]
    interval = f" (95% interval {pending['ci_low']:,.0f} to {pending['ci_high']:,.0f})" * bool(pending["se"] >= 0)
    sentences = [
        f"{f'Under {name!r}' if len(plans) > 1 or plans[name].policy.changes else 'As things stand'}, about "
        f"{pending['estimate']:,.0f} cases will be pending on {day(prospect.end)}{interval}, "
        f"against {len(flow.pending.case):,} on {day(flow.as_of)}, and "
        f"{levels.loc[(name, _OLD), 'estimate']:,.0f} of them will be over a year old."
    ]
    if len(plans) > 1:
        sentences.append(_best_policy(by_state(tables["comparisons"]), pending["estimate"]))
    if goal:
        sentences.append(_target(goal, tables["target"]))
    return sentences


def _best_policy(changes: pd.DataFrame, pending: float) -> str:
    for metric in (_PENDING, _OLD):
        rows = changes.xs(metric, level="metric")
        if len(shown := rows[rows["verdict"].isin(["clear", "untested"])]):
            cuts = shown[shown["estimate"] < 0]
            row = cuts.loc[cuts["estimate"].idxmin()] if len(cuts) else shown.loc[shown["estimate"].idxmax()]
            size, (low, high) = abs(row["estimate"]), sorted(np.sign(row["estimate"]) * row[["ci_low", "ci_high"]])
            what = "cases pending" if metric == _PENDING else "cases over a year old"
            scale = f", or {size / pending:.0%} of the total" if metric == _PENDING and pending else ""
            most = "Of the policies, " * (len(rows) > 1)
            verb = "would leave" if row["verdict"] == "clear" else "would, if the estimates are true, leave"
            return (
                f"{most}'{row.name}' {'does most: it ' * bool(most)}{verb} {size:,.0f} "
                f"{'fewer' if len(cuts) else 'more'} {what}{f' ({low:,.0f} to {high:,.0f})' * bool(low < high)}{scale}."
            )
    return "No policy changes the number or the age of pending cases by more than these records can detect."


def _target(goal: Goal, table: pd.DataFrame) -> str:
    wanted = f"{'at most' if goal.sign > 0 else 'at least'} {amount(goal.metric, goal.bound)}"
    aim = f"The target for {SHOWN[goal.metric].phrase}, {wanted} on {day(table['date'].iloc[0])},"
    return f"{aim} {'; it '.join(_means(goal, row) for _, row in table.iterrows())}."


def _means(goal: Goal, row: pd.Series) -> str:
    lever, condition = LEVERS[goal.lever], f" {ASSUMING[row['assumption']]}" if row["assumption"] in ASSUMING else ""
    change = f"{'cutting' if row['estimate'] < 1 else 'raising'} {lever} by {abs(row['estimate'] - 1):.0%}"
    if not row["reachable"]:
        how = "with no change" if row["estimate"] == 1 else f"by {change}"
        return f"cannot be reached{condition}: the best is {amount(goal.metric, row['reaches'])}, {how}"
    if row["estimate"] == 1:
        return f"is expected to be met with no change{condition}"
    ends = sorted(abs(end - 1) for end in row[["ci_low", "ci_high"]] if np.isfinite(end))
    span = f"{ends[0]:.0%} to {ends[1]:.0%}" if len(ends) == 2 else "a bad year might put it out of reach"
    return f"needs {change} from now on ({span}){condition}"


def of_records(docket: Docket, flow: CaseFlow) -> str:
    assert docket.histories
    cases, hearings, counties = docket.histories.cases, docket.histories.hearings, len(flow.counties)
    heard = f"{len(hearings):,} hearings" if len(hearings) else "no hearings"
    return (
        f"The records hold {len(cases):,} cases, {len(flow.pending.case):,} of them open, and {heard}, in "
        f"{counties:,} {'county' if counties == 1 else 'counties'} from {day(flow.date_of(flow.start.day))} to "
        f"{day(flow.as_of)}."
    )


def of_backtest(tables: dict[str, pd.DataFrame]) -> str:
    errors = tables["backtest_errors"].query("metric == @_PENDING").dropna(subset="error")
    if errors.empty:
        return (
            f"The forecast could not be tested on the past, which takes a quarter's end with {WEEKS_BEFORE} weeks of "
            f"records before it and {HORIZONS[0]} after."
        )
    weeks = errors["weeks"].max()
    ours, naive = (errors[errors["weeks"] == weeks].set_index("method").loc[name] for name in (COURTSIM, NO_CHANGE))
    days = "one earlier date" if ours["origins"] == 1 else f"{ours['origins']:.0f} earlier dates"
    counties = f", and a county's by {ours['county_error']:.0%}" * (tables["backtest"]["group"].nunique() > 2)
    return (
        f"Made from {days}, this forecast would have missed the pending caseload {weeks} weeks later by "
        f"{ours['error']:.1%}{' on average' * bool(ours['origins'] > 1)}{counties}; "
        f"assuming no change would have missed it by {naive['error']:.1%}."
    )


def more(prospect: Prospect, tables: dict[str, pd.DataFrame]) -> list[str]:
    levels, changes = (by_state(tables[name]) for name in ("results", "comparisons"))
    baseline, *others = prospect.plans
    own = levels.loc[baseline, "estimate"]
    sentences = [f"Over the forecast, {own['filed']:,.0f} cases will be filed and {own['closed']:,.0f} closed."]
    if "median_days_to_disposition" in own:
        sentences.append(
            f"Half of those that close will have taken up to {own['median_days_to_disposition']:,.0f} days, and a "
            f"tenth over {own['p90_days_to_disposition']:,.0f}."
        )
    if "jail_population" in own:
        cost = f", at a cost over the forecast of {own['jail_cost']:,.0f}" if "jail_cost" in own else ""
        sentences.append(f"On the last date {own['jail_population']:,.0f} defendants will be in jail{cost}.")
    for name in others:
        rows = changes.loc[name]
        rows = rows[rows.index.isin([_PENDING, _OLD, "median_days_to_disposition", "jail_population"])]
        said = [
            f"{SHOWN[m].phrase} by {SHOWN[m].change(row)}" for m, row in rows.iterrows() if row["verdict"] == "clear"
        ]
        if said:
            sentences.append(f"'{name}' changes {listing(said)}.")
    return sentences


def of_fit(flow: CaseFlow, estimates: pd.DataFrame) -> str:
    own = estimates[estimates["group"] == "all"].set_index("parameter")["estimate"]
    median = f", and half close within {own['median_days_to_close']:,.0f} days" if "median_days_to_close" in own else ""
    return (
        f"About {own['filings_per_week']:,.0f} cases are filed a week{median}; {len(flow.pending.case):,} were "
        f"pending on {day(flow.as_of)}."
    )


def intervals(prospect: Prospect) -> str:
    error = "its own estimates, " if prospect.scenario.parameter_draws else ""
    return (
        f"Intervals are 95% and are for what will happen, not for its mean. They come from {prospect.outlook.futures} "
        f"simulated futures, each with {error}its own cases, and filings and pace that wander as they have in the "
        "records. Those of policies' effects are for the mean effect. None covers a change in law or practice."
    )


def notes(prospect: Prospect) -> list[str]:
    docket, histories = prospect.docket, prospect.docket.histories
    assert histories
    return [
        *docket.notes,
        *(warning for warning in docket.warnings if warning not in histories.warnings),
        *prospect.notes,
        *of_keys(*prospect.scenario.resolved_policies.values()),
        *of_method(docket, prospect.flow, prospect.plans.values()),
    ]


def of_method(docket: Docket, flow: CaseFlow, plans: Iterable[Plan]) -> list[str]:
    assert docket.histories
    plans, (assignment, kept) = list(plans), docket.histories.assignment
    court, changes = plans[0].court, [change for plan in plans for change in plan.policy.changes]
    said = [
        "The simulation starts from the real pending cases, at their ages, so it has no warm-up.",
        "Filings and pace follow their yearly season."
        if flow.holes.shape[1] >= BLOCKS_FOR_SEASON
        else "The records are under two years long, so no yearly season is forecast.",
    ]
    if docket.histories.names_judges:
        shown = f"{kept:.0%} of later hearings were before the judge who closed the case. " * bool(np.isfinite(kept))
        said.append(f"{shown}Unless `assignment` says otherwise, it is `{assignment}`.")
        said.append(f"The sittings of the last {len(recent_weeks(docket))} weeks repeat.")
    else:
        said.append("The records name no judges, so each county is taken to hold court on every weekday.")
    said.append(
        f"A plea takes about {number(float(np.median(court.plea_days)), 2)} judge-days and a trial "
        f"{number(float(np.median(court.trial_days)), 1)}. The wait for a sitting is part of the recorded time to a "
        "close, and is not added to it."
    )
    if not docket.histories.outcomes_known:
        said.append("The records give no outcomes, so every close is simulated as a plea.")
    if any(change.judge_days != 1 for change in changes):
        said.append(
            "These records cannot say what a judge adds. Under `habit` hearings keep their gaps and only the wait for "
            "a sitting changes. Under `capacity` the hearings held grow in step with judge-days."
        )
    if changes:
        said.append(
            "The levers assume that a case ends as it would have, only sooner or later, unless it is dismissed by a "
            "change in dismissals. They show what would follow from a change, not that a court can make it."
        )
    if any(change.oldest_first for change in changes):
        said.append("Under oldest-first a county ends as many cases as before; a case may halve the time it had left.")
    if not flow.has_hearings and any(change.hearings != 1 for change in changes):
        said.append("Without hearings in the records, `hearings` scales a case's whole time, as `hearing_gap` does.")
    return said
