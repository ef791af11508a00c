"""`check`: read the trial, and fit nothing."""

from courtsim.kinds import Job
from courtsim.kinds.risk_tool.inputs import Inputs, read_inputs
from scenarios.risk_tool import RiskToolScenario


def check(scenario: RiskToolScenario, job: Job) -> Inputs:
    return read_inputs(scenario)
