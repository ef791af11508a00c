import numpy as np
import pytest

from estimation.risk_tool.trial import Trial
from simulator.risk_tool.synthetic import COVARIATES, synthetic_cases


@pytest.fixture(scope="session")
def simulate():
    """A synthetic trial with the outcome `y`, and its cases with their potential decisions and strata."""

    def make(design, seed=1):
        cases = synthetic_cases(design, seed)
        men = cases["male"].to_numpy() == 1
        trial = Trial(
            cases["treated"].to_numpy(),
            cases["decision"].to_numpy(),
            design.levels,
            {"y": cases["new_arrest"].to_numpy()},
            cases[list(COVARIATES)].to_numpy(float),
            COVARIATES,
            {"all": np.ones(len(cases), bool), "women": ~men, "men": men},
            cases["day"].to_numpy() - 1,
            cases["recommendation"].to_numpy(),
        )
        return trial, cases.rename(columns={"new_arrest_stratum": "stratum"})

    return make


@pytest.fixture(scope="session")
def counted_effects():
    """(stratum, decision): the effects, by counting potential decisions."""

    def count(cases, levels):
        one_hot = np.eye(levels)
        change = one_hot[cases["decision_treated"]] - one_hot[cases["decision_control"]]
        return np.array([change[cases["stratum"] == stratum].mean(axis=0) for stratum in range(levels + 1)])

    return count
