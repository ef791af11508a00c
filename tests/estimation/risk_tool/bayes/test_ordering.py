from dataclasses import replace

import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special

from estimation.risk_tool.bayes.ordering import unordered_shares
from simulator.risk_tool.synthetic import Design


def test_negative_shares_and_their_errors_are_those_of_statsmodels_probit(simulate):
    trial, _ = simulate(Design(3000))
    outcome = 1 - trial.outcomes["y"]
    fit = sm.Probit(outcome, np.column_stack([np.eye(3)[trial.decision], trial.covariates])).fit(disp=False)

    def shares(coefficients):
        risk = special.ndtr(coefficients[:3, None] + trial.covariates @ coefficients[3:]).mean(axis=1)
        return -np.diff([1, *risk, 0])

    found = unordered_shares(replace(trial, outcomes={"y": outcome}), "y", 0.0)
    draws = np.random.default_rng(1).multivariate_normal(fit.params, fit.cov_params(), 1000)
    assert_allclose(found.estimate, shares(fit.params), atol=1e-3)
    assert_allclose(found.se, np.std([shares(draw) for draw in draws], axis=0), rtol=0.1)
    assert (found.ci_high[1:3] < 0).all()


def test_confounding_makes_a_share_negative_only_where_it_is_ignored(simulate):
    trial, cases = simulate(Design(8000, rho=0.6))
    assert unordered_shares(trial, "y", 0.0).ci_high[1] < 0
    found = unordered_shares(trial, "y", 0.6)
    assert (np.abs(found.estimate - np.bincount(cases["stratum"]) / len(cases)) < 3 * found.se).all()
