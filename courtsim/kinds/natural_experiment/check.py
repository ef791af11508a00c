"""What was read, and whether it can bear the assumptions."""

from courtsim.kinds import Job
from courtsim.kinds.natural_experiment.study import Study, open_study
from scenarios.natural_experiment import NaturalExperimentScenario


def check(scenario: NaturalExperimentScenario, job: Job) -> Study:
    return open_study(scenario)
