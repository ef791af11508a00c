"""`fit`: the estimates, with the model wherever the scenario allows one."""

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.bail.study import Estimated, estimate
from scenarios.bail import BailScenario


def fit(scenario: BailScenario, job: Job) -> Estimated:
    if not scenario.data:
        raise InputError("courtsim fit", "this scenario has no data to fit", "Add a `data` block, or use `run`.")
    return estimate(scenario, not scenario.obstacle_to_model, job.resumable)
