from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from estimation.bail.hierarchy.minimum_distance import fit_model, simulate_moments
from estimation.bail.hierarchy.model import Judges, threshold_for
from estimation.bail.hierarchy.modes import posterior_modes
from estimation.bail.hierarchy.moments import Moments
from estimation.bail.impact.analysis import analyse
from estimation.bail.impact.statistics import Settings
from estimation.bail.rates import Errors
from estimation.bail.records.cases import comparable
from estimation.bail.records.first_step import Adjustment, first_step, level_indicators
from simulator.bail import NEW_YORK

BASELINE = NEW_YORK["nyc-baseline"].population


@given(st.floats(0.001, 0.999), st.floats(0.1, 8), st.floats(0.02, 0.98))
def test_a_threshold_gives_back_its_release_rate_and_marginal_risk_follows_bayes(rate, quality, risk):
    qualities = np.full((2, 1), quality)
    judges = Judges(np.full(2, risk), threshold_for(np.full((2, 1), rate), qualities, risk), qualities)
    np.testing.assert_allclose(judges.rates()[0], rate, atol=1e-9)
    safe, risky = (stats.norm.pdf(judges.threshold, y, 1 / quality) for y in (0, 1))
    np.testing.assert_allclose(judges.marginal_risk, risk * risky / (risk * risky + (1 - risk) * safe))


@pytest.mark.parametrize("degree", [1, 2])
def test_moments_are_weighted_regression_coefficients(degree):
    release, misconduct, cases = np.random.default_rng(0).random((3, 2, 40))
    moments = Moments(cases, np.array([0.6, 0.7]), degree == 2).of(release, misconduct)
    coefficients, (squares,), *_ = np.polyfit(release[1] - 0.7, misconduct[1], degree, full=True, w=np.sqrt(cases[1]))
    np.testing.assert_allclose(moments[[5, 7, 11][: degree + 1]], coefficients[::-1])
    assert moments[9] == pytest.approx(squares / cases[1].sum())


@pytest.mark.parametrize("name", NEW_YORK)
def test_each_specification_recovers_its_parameters(noisy_rates, name):
    model, rng = NEW_YORK[name], np.random.default_rng(1)
    rates = noisy_rates(np.stack(model.population.judges(rng.standard_normal((4, 600))).rates()), 2000, rng)
    fit = fit_model(rates, model.specification, starts=2, draws=100)
    assert fit.converged and fit.distance < 0.5
    se = np.sqrt(np.diag(fit.covariance))
    assert np.all(np.abs(fit.population.vector() - model.population.vector()) <= 3.5 * se + 1e-9)
    assert se[:2].max() < 0.02
    assert np.abs(fit.misfit).max() < 3.5


def test_the_fit_check_exposes_a_wrong_specification(noisy_rates):
    rng = np.random.default_rng(2)
    rates = noisy_rates(np.stack(BASELINE.judges(rng.standard_normal((4, 268))).rates()), 1100, rng)
    table = fit_model(rates, "monotone", starts=1, draws=100).fit_check()
    assert table.query("moment == 'misconduct_residual_variance'")["z"].min() > 5


def test_a_panel_of_new_yorks_size_with_confounding_strata_is_recovered(make_cases):
    records, cases = make_cases(268, 595_186)
    sample = comparable(cases, ("white", "black"), 25)
    rates = first_step(sample, level_indicators(sample.cases), Adjustment()).rates
    analysis = analyse(rates, Settings(("model",), 0), 1, fit_model(rates, starts=1))
    np.testing.assert_allclose(analysis.risks["model"][0], records.judges.mean_risk, atol=0.02)
    assert analysis.figures["model", "disparate_impact", None].estimate == pytest.approx(
        records.disparate_impact, abs=0.008
    )


@pytest.mark.parametrize("correlated", [False, True])
def test_posterior_modes_maximise_equation_b44(noisy_rates, correlated):
    rng = np.random.default_rng(3)
    rates = noisy_rates(np.stack(BASELINE.judges(rng.standard_normal((4, 5))).rates()), 500, rng)
    sd = np.sqrt(rates.errors.variance.ravel())
    covariance = np.outer(sd, sd) * (0.3 * correlated + (1 - 0.3 * correlated) * np.eye(20))
    errors = Errors(rates.errors.variance, covariance if correlated else None)

    def loss(shocks):
        miss = (rates.values - np.stack(BASELINE.judges(shocks.reshape(4, 5)).rates())).ravel()
        return miss @ np.linalg.solve(covariance, miss) + shocks @ shocks

    best = BASELINE.judges(optimize.minimize(loss, np.zeros(20)).x.reshape(4, 5))
    modes = posterior_modes(BASELINE, rates.values, errors)
    assert modes.converged
    np.testing.assert_allclose(modes.judges.threshold, best.threshold, atol=1e-3)
    np.testing.assert_allclose(modes.judges.signal_quality, best.signal_quality, atol=1e-3)


def test_posterior_variance_of_bias_is_calibrated(noisy_rates):
    rng = np.random.default_rng(4)
    population = replace(BASELINE, threshold_correlation=0.8)
    judges = population.judges(rng.standard_normal((4, 1000)))
    rates = noisy_rates(np.stack(judges.rates()), 1100, rng)
    modes = posterior_modes(population, rates.values, rates.errors)
    assert ((modes.judges.bias - judges.bias) / np.sqrt(modes.bias_variance())).std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("quadratic", [False, True])
def test_the_moments_slopes_equal_their_differences(quadratic):
    rng, parameters = np.random.default_rng(5), NEW_YORK["nyc-full"].population.vector()
    moments = Moments(rng.uniform(100, 900, (2, 30)), np.array([0.7, 0.6]), quadratic)
    simulated = simulate_moments(moments, Errors(np.full((2, 2, 30), 2e-4)), 3, rng)
    steps = 1e-5 * np.eye(14)
    differences = np.array([simulated.mean(parameters + h) - simulated.mean(parameters - h) for h in steps]).T / 2e-5
    np.testing.assert_allclose(simulated.slopes(parameters, np.full(14, True)), differences, rtol=1e-3, atol=1e-7)
