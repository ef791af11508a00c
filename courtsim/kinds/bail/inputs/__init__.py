"""What a bail scenario reads: case records, or a table of judges' rates."""

from courtsim.kinds.bail.inputs.cases import COLUMNS, CaseFile, read_cases
from courtsim.kinds.bail.inputs.judges import JudgeFile, read_judges
from scenarios.bail import BailScenario

__all__ = ["COLUMNS", "CaseFile", "JudgeFile", "read_source"]


def read_source(scenario: BailScenario) -> CaseFile | JudgeFile:
    assert scenario.data is not None
    return (read_cases if scenario.data.judges is None else read_judges)(scenario, scenario.data)
