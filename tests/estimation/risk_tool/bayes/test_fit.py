from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, signal, special, stats

from estimation.risk_tool.bayes.convergence import convergence
from estimation.risk_tool.bayes.fit import Sampling, fit_bayes
from estimation.risk_tool.bayes.hamiltonian import find_peak, sample
from estimation.risk_tool.bayes.model import Parameters, case_probabilities, dependence
from estimation.risk_tool.bayes.posterior import Posterior
from simulator.risk_tool.synthetic import Design, true_parameters


@given(st.floats(-6, 6), st.floats(-6, 6), st.floats(-0.9, 0.9))
def test_bivariate_normal_agrees_with_scipy(first, second, rho):
    expected = stats.multivariate_normal.cdf([first, second], cov=[[1, rho], [rho, 1]])
    found = special.ndtr(first) * special.ndtr(second) + dependence(np.array([first]), np.array([second]), rho)
    assert found[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("levels", "rho"), [(2, 0.0), (3, 0.3), (4, -0.8)])
def test_the_gradient_is_the_densitys(simulate, levels, rho):
    posterior = Posterior(simulate(Design(200, levels))[0], "y", rho)
    point = posterior.start() + np.random.default_rng(1).normal(0, 0.05, len(posterior.start()))
    numeric = optimize.approx_fprime(point, lambda free: posterior(free)[0], 1e-7)
    assert_allclose(posterior(point)[1], numeric, atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_the_density_is_the_papers_likelihood_times_its_priors(simulate, rho):
    """Written out in the paper's own parameters, with β_Z integrated on a grid."""
    trial, _ = simulate(Design(40))
    posterior, normal = Posterior(trial, "y", rho), stats.multivariate_normal(cov=[[1, rho], [rho, 1]])

    def by_hand(free):
        model = Parameters.from_vector(posterior.parameters(free), 3)
        log = 0.0
        for x, z, d, y in zip(trial.covariates, trial.treated, trial.decision, trial.outcomes["y"], strict=True):
            edges = np.r_[-40, model.decision_cuts[z], 40] - x @ model.decision_slopes[z]
            limit = model.risk_cuts[d] - x @ model.risk_slopes
            low, high = (limit, 40) if y else (-40, limit)
            log += np.log(normal.cdf([edges[d + 1], high], lower_limit=[edges[d], low]))
        prior, (control, treated) = stats.norm(0, 10).logpdf, model.decision_slopes
        log += prior(np.r_[control, treated - control, model.risk_slopes, model.risk_cuts]).sum()
        shift = np.linspace(-80, 80, 801)
        log += special.logsumexp(prior(shift) + prior(model.decision_cuts[1][:, None] + shift).sum(axis=0))
        steps = np.r_[np.diff(model.decision_cuts).ravel(), np.diff(model.risk_cuts)]
        return log + prior(model.decision_cuts[0]).sum() + np.log(steps).sum()

    one, other = posterior.start() + np.random.default_rng(2).normal(0, 0.15, (2, len(posterior.start())))
    assert posterior(one)[0] - posterior(other)[0] == pytest.approx(by_hand(one) - by_hand(other), abs=1e-7)


def test_the_sampler_draws_a_known_skewed_distribution():
    """Logs of gamma variables, mixed so that they are correlated and on different scales."""
    shapes, mixing = np.array([1.0, 2.0, 20.0]), np.array([[1, 0, 0], [5, 1, 0], [0, 3, 100.0]])

    def density(point):
        logs = mixing @ point
        return shapes @ logs - np.exp(logs).sum(), (shapes - np.exp(logs)) @ mixing

    chain = sample(density, find_peak(density, np.zeros(3)), 200, 8000, np.random.default_rng(1))
    for values, shape in zip(np.exp(chain.draws @ mixing.T).T, shapes, strict=True):
        assert stats.kstest(values[::4], stats.gamma(shape).cdf).pvalue > 0.01


@pytest.mark.parametrize("rho", [0.0, 0.3])
def test_known_effects_are_recovered(simulate, rho):
    design = Design(6000, rho=rho, effect=2)
    trial, _ = simulate(design)
    truth = true_parameters(design, "new_arrest")
    joint = case_probabilities(truth, trial.covariates, rho).mean(axis=-1)
    expected = (joint[1] - joint[0]) / joint[0].sum(axis=1, keepdims=True)
    fit = fit_bayes(trial, "y", rho, Sampling(2, 80, 150))
    for draws, known in (
        (fit.strata.effects[:, 0], expected),
        (fit.draws[..., -3:].reshape(-1, 3), truth.risk_cuts),
    ):
        assert (np.abs(draws.mean(axis=0) - known) < 3 * draws.std(axis=0)).all()
    assert fit.strata.effects[:, 0].std(axis=0).max() < 0.025
    assert not fit.prior_led and not fit.divergences


def test_ignoring_confounding_misses_the_strata(simulate):
    trial, cases = simulate(Design(6000, rho=0.3, effect=2))
    risky = fit_bayes(trial, "y", 0.0, Sampling(2, 80, 100)).strata.shares[:, 0, -1]
    assert risky.mean() - (cases["stratum"] == 3).mean() > 4 * risky.std()


def test_a_separating_covariate_is_left_to_the_prior_and_named(simulate):
    trial, _ = simulate(Design(600))
    outcome = trial.outcomes["y"] * (1 - trial.covariates[:, 4].astype(int))
    fit = fit_bayes(replace(trial, outcomes={"y": outcome}), "y", 0.0, Sampling(2, 100, 200))
    assert fit.prior_led == [("risk_slope", "felony")]


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression_follows_theory(memory):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(1).normal(size=(4, 10_000, 1)), axis=1)
    found = convergence(draws)
    assert found.bulk_ess[0] == pytest.approx(40_000 * (1 - memory) / (1 + memory), rel=0.12)
    assert found.rhat[0] < 1.01


@pytest.mark.parametrize("fault", ["shifted", "wider", "drifting"])
def test_rhat_sees_chains_that_disagree(fault):
    draws = np.random.default_rng(1).normal(size=(4, 500, 1))
    if fault == "drifting":
        draws += np.linspace(0, 2, 500)[:, None]
    else:
        draws[0] = draws[0] + 1 if fault == "shifted" else draws[0] * 3
    assert convergence(draws).rhat[0] > 1.05
