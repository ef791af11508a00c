"""Weights and standard errors, against repeated samples whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from estimation.bail.hierarchy.minimum_distance import fit_model
from estimation.bail.impact.analysis import Estimates, analyse
from estimation.bail.impact.resampling import Figure
from estimation.bail.impact.statistics import Settings
from estimation.bail.judges.checks import skill_differs
from estimation.bail.rates import Errors, JudgeRates, binomial_variance
from simulator.bail import NEW_YORK


def few_cases(rng, errors="robust", counted=True, judges=400):
    """About 60 cases a judge and group, with misconduct at 15% whoever is released."""
    cases = rng.integers(30, 90, (2, judges))
    released = rng.binomial(cases, rng.uniform(0.55, 0.97, judges))
    values = np.array([released / cases, rng.binomial(released, 0.15) / released])
    variance = binomial_variance(*values, cases)
    variance[1] = 0.15 * 0.85 / released if errors == "classical" else variance[1]
    counts = cases.astype(float) if counted else np.ones(cases.shape)
    return JudgeRates(tuple(map(str, range(judges))), values, counts, Errors(variance), counted)


def mean_risk(rates):
    statistics = analyse(rates, Settings(("linear",), 0), 1).statistics
    return statistics.extrapolate(statistics.data, "linear").mean()


@pytest.mark.parametrize("errors", ["robust", "classical"])
@pytest.mark.parametrize("counted", [True, False])
def test_weights_do_not_favour_rates_that_are_low_by_chance(errors, counted):
    rng = np.random.default_rng(0)
    assert np.mean([mean_risk(few_cases(rng, errors, counted)) for _ in range(20)]) == pytest.approx(0.15, abs=0.003)


def test_the_papers_weights_do_favour_them():
    rng = np.random.default_rng(0)
    assert np.mean([mean_risk(replace(few_cases(rng), by_own_variance=True)) for _ in range(10)]) < 0.143


def test_small_caseloads_do_not_pass_for_differences_in_skill():
    rng = np.random.default_rng(1)
    assert np.mean([skill_differs(few_cases(rng, judges=200)) for _ in range(100)]) <= 0.08


def test_intervals_stop_only_where_a_metric_must():
    wide = Figure(np.asarray(0.8), np.linspace(-0.2, 1.8, 2001))
    metrics = ["signal_quality_sd", "signal_quality", "marginal_risk", "mean_risk", "disparate_impact"]
    table = Estimates({("model", m, 0): wide for m in metrics}, {}, np.ones(2), False, False).tidy()
    np.testing.assert_allclose(table[["ci_low", "ci_high"]], [[0, 1.75], [0, 1.75], [0, 1], [0, 1], [-0.15, 1.75]])


@pytest.fixture(scope="module")
def repeated(noisy_rates):
    """Analyses of one bench that lies on a line, measured 150 times. The first few have bootstrap draws."""
    rng = np.random.default_rng(2)
    release = rng.uniform(0.55, 0.9, 150) + rng.normal([[0], [-0.05]], 0.03, (2, 150))
    truth = np.stack([release, np.array([[0.35], [0.42]]) - 0.3 * (1 - release)])
    settings = [Settings(("linear",), 120 * (index < 3)) for index in range(150)]
    return [analyse(noisy_rates(truth, 500, rng), own, index) for index, own in enumerate(settings)]


@pytest.mark.parametrize(
    "key",
    [
        ("observed", "observed_gap", None),
        ("observed", "misconduct_rate", 1),
        ("linear", "mean_risk", 0),
        ("linear", "mean_risk", 1),
        ("linear", "disparate_impact", None),
        ("linear", "omitted_variable_bias", None),
    ],
    ids=str,
)
def test_errors_and_intervals_have_the_size_of_the_real_spread(repeated, key):
    # Nearly all the scatter about the line is noise here. Drawing it twice would add two fifths to each error.
    spread = np.std([analysis.figures[key].estimate for analysis in repeated], axis=0)
    intervals = [analysis.figures[key].interval() for analysis in repeated[:3]]
    assert np.mean([i.se for i in intervals], axis=0) == pytest.approx(spread, rel=0.2)
    assert np.mean([i.ci_high - i.ci_low for i in intervals], axis=0) == pytest.approx(3.92 * spread, rel=0.2)


@pytest.mark.parametrize("key", [("observed", "judge_gap_sd", None), ("linear", "judge_impact_sd", None)], ids=str)
def test_a_draws_own_noise_is_not_taken_for_spread_among_judges(repeated, key):
    for analysis in repeated[:3]:
        figure = analysis.figures[key]
        assert figure.draws.mean() == pytest.approx(figure.estimate, rel=0.04)


def test_the_models_standard_errors_match_the_spread_of_its_estimates(noisy_rates):
    rng, population = np.random.default_rng(3), NEW_YORK["nyc-monotone"].population
    samples = (
        noisy_rates(np.stack(population.judges(rng.standard_normal((4, 100))).rates()), 1500, rng) for _ in range(80)
    )
    fits = [fit_model(rates, "monotone", seed, starts=1, draws=60) for seed, rates in enumerate(samples)]
    spread = np.std([fit.population.vector()[:8] for fit in fits], axis=0, ddof=1)
    ratios = np.mean([fit.tidy()["se"][:8] for fit in fits], axis=0) / spread
    assert ratios.mean() == pytest.approx(1, abs=0.15) and np.all(np.abs(ratios - 1) < 0.35)
    draws = np.array([draw.vector()[:8] for draw in fits[0].draw(rng, 1000)])
    np.testing.assert_allclose(draws.std(axis=0), fits[0].tidy()["se"][:8], rtol=0.1)
