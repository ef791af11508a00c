import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from estimation.risk_tool.bayes.model import case_probabilities
from simulator.risk_tool.synthetic import COVARIATES, OUTCOMES, Design, synthetic_cases, true_parameters


@pytest.mark.parametrize(("levels", "rho", "day_sd"), [(2, 0.0, 0.0), (3, 0.3, 0.3), (4, -0.8, 0.0)])
def test_counts_of_decisions_and_strata_match_the_models_probabilities(levels, rho, day_sd):
    design = Design(100_000, levels, rho, day_sd=day_sd)
    cases = synthetic_cases(design, 1)
    for outcome in OUTCOMES:
        exact = case_probabilities(true_parameters(design, outcome), cases[list(COVARIATES)].to_numpy(float), rho)
        for arm, column in enumerate(["decision_control", "decision_treated"]):
            counted = pd.crosstab(cases[f"{outcome}_stratum"], cases[column], normalize=True)
            assert_allclose(counted, exact[arm].mean(axis=-1), atol=0.005)


def test_a_tool_that_judges_ignore_changes_no_decision():
    cases = synthetic_cases(Design(effect=0), 1)
    assert np.array_equal(cases["decision_control"], cases["decision_treated"])
