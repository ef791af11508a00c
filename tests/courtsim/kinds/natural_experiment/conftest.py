import pytest

import courtsim
from simulator.natural_experiment.prosecution import Office, prosecutions


@pytest.fixture(scope="session")
def samples():
    """Synthetic case records for each design."""
    return {design: prosecutions(Office(design, 20_000), 1) for design in ("iv", "did", "rd")}


@pytest.fixture(scope="session")
def analyse():
    """Runs a scenario on a table, with no intervals unless asked."""

    def run(cases, data=None, out=None, **keys):
        scenario = {"kind": "natural-experiment", "groups": ["white", "minority"], "bootstrap": 0}
        return courtsim.run(scenario | {"data": {"cases": cases, **(data or {})}} | keys, out, jobs=1)

    return run
