"""`check`: every file and name that a run would read, without a fit."""

from dataclasses import dataclass

from calendars.docket import Docket
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of
from courtsim.kinds.court.inputs.policies import policy_of, settings_of
from scenarios.court import CourtScenario


@dataclass(frozen=True)
class Check:
    """`notes` and `warnings` are the reader's, on the policies' calendar files."""

    scenario: CourtScenario
    docket: Docket
    notes: list[str]
    warnings: list[str]


def check(scenario: CourtScenario, job: Job) -> Check:
    found = Check(scenario, docket_of(scenario, job), [], [])
    for name, keys in scenario.resolved_policies.items():
        policy_of(name, keys, scenario, found.docket, found.notes, found.warnings)
        settings_of(keys, found.docket, keys.shopping.window_weeks)
    return found
