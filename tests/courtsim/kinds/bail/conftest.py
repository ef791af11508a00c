import pytest

from simulator.bail import NEW_YORK
from simulator.bail.records import synthetic_records


@pytest.fixture(scope="session")
def records():
    return synthetic_records(NEW_YORK["nyc-baseline"], 24, 30_000, 1).cases


@pytest.fixture(scope="session")
def scenario():
    """A quick scenario on a table of cases."""

    def make(cases, columns=None, **keys):
        data = {"cases": cases, "columns": {"strata": ["court"], **(columns or {})}}
        return {"kind": "bail", "data": data, "methods": ["linear"], "bootstrap": 0, **keys}

    return make
