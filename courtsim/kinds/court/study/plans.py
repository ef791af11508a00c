"""From the policies' keys to plans that can be simulated."""

from collections.abc import Sequence
from typing import NamedTuple

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import Arm, Arms, docket_of, flow_of, model_of
from courtsim.kinds.court.inputs.changes import variants
from courtsim.kinds.court.inputs.policies import observed_keys, policy_of, settings_of
from scenarios.court import CourtScenario
from simulator.court.assembly import CourtSettings, build_court, on_whole_cases
from simulator.court.parameters import NO_SENTENCES, Court, Policy
from simulator.court.seating.seats import Plan
from simulator.court.studies.readiness import fit_leads, with_leads


class Chosen(NamedTuple):
    arm: Arm
    policy: Policy
    settings: CourtSettings


def choose(arms: Arms, job: Job, notes: list[str], warnings: list[str]) -> dict[str, Chosen]:
    """Defendants' tastes are the same under every policy, so they are estimated on the baseline's window."""
    window, chosen = next(iter(arms.values()))[1].shopping.window_weeks, {}
    for name, (scenario, keys) in arms.items():
        docket = docket_of(scenario, job)
        for variant, policy in variants(name, policy_of(name, keys, scenario, docket, notes, warnings), docket).items():
            if variant in chosen:
                raise InputError(f"policy '{variant}'", "two policies would have this name", "Rename one.")
            chosen[variant] = Chosen((scenario, keys), policy, settings_of(keys, docket, window))
    if len({bool(docket_of(scenario, job).histories) for scenario, _ in arms.values()}) > 1:
        problem = "some of these scenarios have filing dates and some have none, so their figures mean different things"
        raise InputError("courtsim compare", problem, "Name data.columns.filed in all of them or in none.")
    return chosen


def whole_plans(chosen: dict[str, Chosen], job: Job, models: Sequence[str]) -> dict[str, Plan]:
    """The records are taken to have come about under the baseline's keys, with the real calendar and demand."""
    courts: dict[tuple[int, CourtSettings], Court] = {}

    def court(scenario: CourtScenario, settings: CourtSettings) -> Court:
        docket = docket_of(scenario, job)
        if (id(docket), settings) not in courts:
            sentencing = None if NO_SENTENCES in models else build_court(model_of(scenario, job), settings)
            courts[id(docket), settings] = on_whole_cases(sentencing, docket, flow_of(scenario, job), settings)
        return courts[id(docket), settings]

    leads, plans = {}, {}
    for name, ((scenario, _), policy, settings) in chosen.items():
        if id(docket := docket_of(scenario, job)) not in leads:
            observed = policy_of(name, observed_keys(scenario), scenario, docket, [], [])
            leads[id(docket)] = fit_leads(Plan(court(scenario, settings), observed), models)
        plans[name] = Plan(with_leads(court(scenario, settings), leads[id(docket)]), policy)
    return plans
