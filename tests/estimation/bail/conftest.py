import numpy as np
import pandas as pd
import pytest

from estimation.bail.rates import Errors, JudgeRates, binomial_variance
from estimation.bail.records.regression import codes_of
from simulator.bail import NEW_YORK
from simulator.bail.records import synthetic_records


@pytest.fixture(scope="session")
def make_cases():
    """Synthetic records, and the same cases as the estimators take them."""

    def make(judges, count, seed=1):
        records = synthetic_records(NEW_YORK["nyc-baseline"], judges, count, seed)
        table = records.cases
        columns = {
            "judge": table["judge"].astype(str),
            "group": table["group"].cat.codes.astype(int),
            "released": table["released"].astype(float),
            "outcome": table["misconduct"],
            "stratum": codes_of(table["court"], table["date"].dt.year),
            "person": table["person"],
            "date": table["date"],
        }
        return records, pd.DataFrame(columns)

    return make


@pytest.fixture(scope="session")
def noisy_rates():
    """Rates (2, group, judge) observed with binomial error at a caseload."""

    def make(values, caseload, rng):
        cases = np.full(values.shape[1:], float(caseload))
        errors = Errors(binomial_variance(*values, cases))
        names = tuple(map(str, range(values.shape[-1])))
        return JudgeRates(names, values + errors.draw(rng, 1)[0], cases, errors)

    return make
