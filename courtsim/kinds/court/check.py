"""`check`: every file and name that a run would read, without a fit of sentences."""

from dataclasses import dataclass, replace

from calendars.docket import Docket
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of, flow_of
from courtsim.kinds.court.inputs.changes import goal_of
from courtsim.kinds.court.inputs.policies import policy_of, settings_of
from estimation.caseflow.model import CaseFlow
from scenarios.court import CourtScenario


@dataclass(frozen=True)
class Check:
    """`notes` and `warnings` are the reader's, on the policies' calendar files. The `flow` of whole cases is quick to
    fit, and shows what their records lack."""

    scenario: CourtScenario
    docket: Docket
    notes: list[str]
    warnings: list[str]
    flow: CaseFlow | None = None


def check(scenario: CourtScenario, job: Job) -> Check:
    found = Check(scenario, docket_of(scenario, job), [], [])
    for name, keys in scenario.resolved_policies.items():
        policy_of(name, keys, scenario, found.docket, found.notes, found.warnings)
        settings_of(keys, found.docket, keys.shopping.window_weeks)
    if scenario.target and found.docket.histories:
        baseline = policy_of(
            "baseline", next(iter(scenario.resolved_policies.values())), scenario, found.docket, [], []
        )
        goal_of(scenario.target, found.docket, baseline, scenario.weeks)
    return replace(found, flow=flow_of(scenario, job)) if found.docket.histories else found
