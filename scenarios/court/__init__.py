"""The schema of `kind: court`."""

from scenarios.court.policy import PolicyKeys
from scenarios.court.scenario import CourtScenario

__all__ = ["CourtScenario", "PolicyKeys"]
