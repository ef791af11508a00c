"""What was read, and whether it can bear the assumptions."""

from dataclasses import dataclass

from courtsim.kinds import Job
from courtsim.kinds.natural_experiment.study import Study, open_study
from estimation.natural_experiment.checks.doubts import Doubt, find_doubts
from scenarios.natural_experiment import NaturalExperimentScenario


@dataclass(frozen=True)
class Checked:
    study: Study
    doubts: list[Doubt]


def check(scenario: NaturalExperimentScenario, job: Job) -> Checked:
    study = open_study(scenario)
    return Checked(study, find_doubts(study.experiment, study.question, scenario.seed))
