"""A court of whole cases made ready to forecast, today or from a day in its past."""

from collections.abc import Container
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pandas as pd

from calendars.days_off import holidays_for
from calendars.docket import Docket
from calendars.hearings import build_whole_docket
from casefiles.records.histories import Histories
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import Arms, docket_of, flow_of
from courtsim.kinds.court.inputs.policies import observed_keys, policy_of, settings_of
from courtsim.kinds.court.study.plans import choose, whole_plans
from estimation.caseflow.model import CaseFlow, fit_caseflow
from scenarios.court import CourtScenario, PolicyKeys
from simulator.court.assembly import on_whole_cases
from simulator.court.parameters import NO_SENTENCES, Policy
from simulator.court.seating.seats import Plan
from simulator.court.studies import backtest
from simulator.court.studies.forecast import Outlook, uncertain
from simulator.court.studies.readiness import fit_leads, queue_delay_days, with_leads

FUTURES = 40
SENTENCING_MODEL = "judge-effects"


@dataclass(frozen=True)
class Prospect:
    """The `docket` and `flow` are the baseline's. `plans` take the estimates as true, under the sentencing `model`.
    `notes` and `warnings` are the reader's, on the policies' calendar files."""

    scenario: CourtScenario
    docket: Docket
    flow: CaseFlow
    plans: dict[str, Plan]
    model: str
    notes: list[str]
    warnings: list[str]

    @property
    def end(self) -> date:
        return self.flow.date_of(7 * self.scenario.weeks - 1)

    @property
    def outlook(self) -> Outlook:
        return _outlook(self.scenario, self.plans, self.model, self.scenario.weeks)


def prospect_of(arms: Arms, job: Job, with_sentences: bool = False) -> Prospect:
    scenario, notes, warnings = next(iter(arms.values()))[0], list[str](), list[str]()
    chosen = choose(arms, job, notes, warnings)
    # Sentences bear on a case's timing only through its choice of sitting, so their slow fit can often be spared.
    needed = with_sentences or not all(each.policy.individual for each in chosen.values())
    known = all(docket_of(each, job).has_sentences for each, _ in arms.values())
    model = SENTENCING_MODEL if needed and known else NO_SENTENCES
    plans = whole_plans(chosen, job, [model])
    return Prospect(scenario, docket_of(scenario, job), flow_of(scenario, job), plans, model, notes, warnings)


def queue_days(plans: dict[str, Plan], model: str, scenario: CourtScenario) -> dict[str, float]:
    """By policy of whole cases, the time that a case loses for want of a sitting."""
    whole = {name: plan for name, plan in plans.items() if plan.court.whole}
    return {name: queue_delay_days(plan, model, scenario.weeks, scenario.seed) for name, plan in whole.items()}


def tested_on_the_past(scenario: CourtScenario, job: Job) -> dict[str, pd.DataFrame]:
    docket = docket_of(scenario, job)
    assert docket.histories
    keys = observed_keys(scenario).model_copy(update={"homes": {}, "pretrial": None})
    policy = policy_of("observed", keys, scenario, docket, [], [])
    closed = holidays_for(scenario.data.holidays if scenario.data else None)
    # Without the scenario's tables, which every worker would be sent.
    bare = scenario.model_copy(update={"data": None, "policies": {}})
    refit = partial(_as_it_stood, bare, keys, policy, closed, docket.counties)
    table = backtest.backtest(docket.histories, backtest.origins(flow_of(scenario, job)), refit, job.mapper)
    return {"backtest": table, "backtest_errors": backtest.errors(table)}


def _as_it_stood(
    scenario: CourtScenario,
    keys: PolicyKeys,
    policy: Policy,
    closed: Container[date],
    counties: pd.DataFrame,
    histories: Histories,
    weeks: int,
) -> Outlook:
    """Sittings come from the records of that day, and no sentences are simulated."""
    flow = fit_caseflow(histories)
    docket = build_whole_docket(histories, None, counties, closed, ())
    policy = replace(policy, individual=(keys.assignment or histories.assignment[0]) == "individual")
    plan = Plan(on_whole_cases(None, docket, flow, settings_of(keys, docket, policy.window_weeks)), policy)
    plan = plan.in_court(with_leads(plan.court, fit_leads(plan, [NO_SENTENCES])))
    return _outlook(scenario, {"as-is": plan}, NO_SENTENCES, weeks)


def _outlook(scenario: CourtScenario, plans: dict[str, Plan], model: str, weeks: int) -> Outlook:
    asked = scenario.replications if "replications" in scenario.model_fields_set else FUTURES
    futures = max(asked, scenario.parameter_draws, 4)
    drawn = {name: uncertain(plan, scenario.parameter_draws > 0) for name, plan in plans.items()}
    return Outlook(drawn, model, weeks, scenario.seed, futures + futures % 2)
