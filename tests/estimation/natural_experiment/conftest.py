import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf


@pytest.fixture(scope="session")
def cases():
    rng, size = np.random.default_rng(0), 6000
    running, county = rng.uniform(-3, 3, size), rng.choice(list("abcd"), size)
    return pd.DataFrame(
        {
            "group": rng.integers(2, size=size),
            "treated": (rng.random(size) < 0.4 + 0.05 * running + 0.2 * (running >= 0)) * 1,
            "outcome": (rng.random(size) < 0.5 + 0.1 * running) * 1.0,
            "weight": rng.uniform(0.5, 2, size),
            "cell": rng.integers(2, size=size),
            "cluster": rng.integers(300, size=size),
            "running": running,
            "instrument": (running >= 0) * 1,
            "county": county,
            "time": rng.integers(8, size=size) * 1.0,
            "adoption": np.where(county == "a", 4, np.inf),
        }
    )


@pytest.fixture(scope="session")
def regression():
    """Weighted least squares with clustered errors, by statsmodels."""

    def fit(formula, rows):
        model = smf.wls(formula, rows, weights=rows["weight"])
        return model.fit(cov_type="cluster", cov_kwds={"groups": rows["cluster"]}, use_t=True)

    return fit
