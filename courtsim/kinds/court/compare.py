"""`compare`: the policies of several scenarios, on common random numbers."""

from dataclasses import replace

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import Arm
from courtsim.kinds.court.run import Run, RunWithoutSentences, run_arms
from scenarios.base import Scenario
from scenarios.court import CourtScenario

_SHARED = [
    *["seed", "replications", "warmup_weeks", "weeks", "follow_up_weeks", "sentencing_models"],
    *["parameter_draws", "placebos", "posterior_judges", "precision"],
]


def compare(scenarios: list[Scenario], names: list[str], job: Job) -> Run | RunWithoutSentences:
    if len(scenarios) < 2:
        raise InputError("courtsim compare", "there is nothing to compare with", "Name two scenarios or more.")
    arms: dict[str, Arm] = {}
    overruled = {}
    for position, (name, scenario) in enumerate(zip(names, scenarios, strict=True)):
        if not isinstance(scenario, CourtScenario):
            raise InputError(name, f"this is a {scenario.kind} scenario", "Only court scenarios can be compared.")
        label = f"{name}-{position + 1}" if names.count(name) > 1 else name
        arms |= {
            f"{label}/{policy}" if len(scenario.policies) > 1 else label: (scenario, keys)
            for policy, keys in scenario.resolved_policies.items()
        }
        if differing := [key for key in _SHARED if getattr(scenario, key) != getattr(scenarios[0], key)]:
            overruled[label] = differing
    if any(scenario.gives_delay_cost for scenario, _ in arms.values()):  # so that no comparison mixes rules unasked
        arms = {name: (scenario, keys.taking_best_offers()) for name, (scenario, keys) in arms.items()}
    return replace(run_arms(arms, job), overruled=overruled, leader=names[0])
