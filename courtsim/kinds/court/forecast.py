"""`forecast`: the pending caseload week by week, a test on the court's own past, and the change that meets a target."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from casefiles.records.histories import Histories
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import arms_of, check_panel_size, docket_of, flow_of
from courtsim.kinds.court.inputs.changes import goal_of
from courtsim.kinds.court.study.whole import SENTENCING_MODEL, Prospect, prospect_of, queue_days, tested_on_the_past
from estimation.caseflow.model import CaseFlow
from estimation.caseflow.summary import flow_estimates
from estimation.results import results_table
from scenarios.court import CourtScenario
from simulator.court.changes import ASSUMPTIONS
from simulator.court.measures.over_time import METRICS, UNITS
from simulator.court.measures.panels import panels
from simulator.court.studies import backtest
from simulator.court.studies import forecast as futures
from simulator.court.studies.target import Goal, solve
from simulator.court.studies.verdicts import verdicts

KEYS = ["model", "policy", "metric", "group"]
SAME_OUTCOMES = "same-outcomes"
_MOST_PAST_WEEKS = 104


@dataclass(frozen=True)
class Forecast:
    """`past` is the real pending caseload by date. `queue_days` is, by policy, the time that a case loses for want of
    a sitting."""

    prospect: Prospect
    tables: dict[str, pd.DataFrame]
    goal: Goal | None
    past: pd.Series
    queue_days: dict[str, float]
    panels: Callable[[], Iterator[dict[str, pd.DataFrame]]]


def forecast(scenario: CourtScenario, job: Job) -> Forecast:
    if not (scenario.data or scenario.model):
        scenario = scenario.model_copy(update={"synthetic": "whole-cases"})
    docket = docket_of(scenario, job)
    if not docket.histories:
        remedy = "Name the filing date in data.columns.filed, and include the open cases, with a blank `date`."
        raise InputError("courtsim forecast", "a forecast needs each case's filing date", remedy)
    check_panel_size(arms_of(scenario), job, 1)
    flow, prospect = flow_of(scenario, job), prospect_of(arms_of(scenario), job)
    outlook = prospect.outlook
    baseline = next(iter(outlook.plans.values()))
    goal = goal_of(scenario.target, docket, baseline.policy, scenario.weeks) if scenario.target else None

    tables = _tables(futures.forecast(outlook, job.mapper), prospect, flow, scenario.parameter_draws > 0)
    tables |= tested_on_the_past(scenario, job)
    if goal:
        tables["target"] = _target(outlook, goal, flow, job)
    tables["estimates"] = flow_estimates(flow, docket.histories)
    past, queues = _past(docket.histories, flow), queue_days(prospect.plans, prospect.model, scenario)
    return Forecast(prospect, tables, goal, past, queues, partial(_panels, scenario, job))


def _tables(found: futures.Forecast, prospect: Prospect, flow: CaseFlow, tested: bool) -> dict[str, pd.DataFrame]:
    outlook = prospect.outlook
    axes = {"policy": list(outlook.plans), "metric": list(METRICS), "group": outlook.groups}
    dates = pd.date_range(flow.as_of + timedelta(weeks=1), periods=outlook.weeks, freq="7D", unit="s")
    weekly = futures.as_rows(found.levels, **axes, date=dates)
    changes = futures.as_rows(found.differences, **axes)

    model = SENTENCING_MODEL if prospect.docket.has_sentences else prospect.model

    def as_for_run(rows: pd.DataFrame, interval: str) -> pd.DataFrame:
        table = results_table(rows.assign(model=model, unit=rows["metric"].map(UNITS)), KEYS)
        return table.assign(interval=interval)

    comparisons = as_for_run(
        changes[changes["policy"] != axes["policy"][0]], "simulation and estimation" if tested else "simulation"
    )
    comparisons = comparisons.assign(placebo=np.nan, placebo_low=np.nan, placebo_high=np.nan)
    return {
        "forecast": weekly[["policy", "date", "metric", "group", "estimate", "ci_low", "ci_high"]],
        "results": as_for_run(weekly[weekly["date"] == dates[-1]].drop(columns="date"), "prediction"),
        "comparisons": comparisons.assign(verdict=verdicts(comparisons, tested, ())),
    }


def _target(outlook: futures.Outlook, goal: Goal, flow: CaseFlow, job: Job) -> pd.DataFrame:
    rows = [
        {"lever": goal.lever, "assumption": assumption, **asdict(solve(outlook, goal, assumption, job.mapper))}
        for assumption in (ASSUMPTIONS if goal.lever == "judge_days" else [SAME_OUTCOMES])
    ]
    day = pd.Timestamp(flow.as_of + timedelta(weeks=goal.weeks)).as_unit("s")
    return pd.DataFrame(rows).assign(metric=goal.metric, bound=goal.bound, date=day)


def _past(histories: Histories, flow: CaseFlow) -> pd.Series:
    weeks = min(-flow.start.day // 7, _MOST_PAST_WEEKS)
    pending = backtest.observed(histories, flow.as_of - timedelta(weeks=weeks), weeks)[
        METRICS.index("pending_caseload")
    ]
    return pd.Series(np.array(pending[0]), pd.date_range(end=flow.as_of, periods=weeks, freq="7D"))


def _panels(scenario: CourtScenario, job: Job) -> Iterator[dict[str, pd.DataFrame]]:
    """The first futures again, now with their sentences and hearings."""
    outlook = prospect_of(arms_of(scenario), job, with_sentences=True).outlook
    for future in range(min(scenario.replications, outlook.futures)):
        for policy, history in outlook.histories(future, with_hearings=True):
            yield panels(history, policy, future)
