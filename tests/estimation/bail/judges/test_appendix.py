"""The bias of raw comparisons, the forecast coefficient, and judges across regions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from estimation.bail.hierarchy.modes import posterior_modes
from estimation.bail.impact.analysis import analyse, average_regions
from estimation.bail.impact.resampling import Draw
from estimation.bail.impact.statistics import Settings, Statistics
from estimation.bail.judges.effects import forecast
from estimation.bail.judges.traits import IMPACT, WITH_IMPACT, regress_on_traits
from estimation.bail.rates import JudgeRates
from simulator.bail import NEW_YORK

SHARES = np.array([0.4, 0.6])
RISK = np.array([[0.35, 0.42]])


def raw_bias(mix, release, shares=SHARES):
    """Of one judge, from each group's `mix` of outcomes and her `release` rate at each: both (outcome, group)."""
    joint = mix * release
    values = np.concatenate([joint.sum(axis=0, keepdims=True), joint[1:] / joint.sum(axis=0)])[..., None]
    settings = Settings(outcomes=tuple(map(str, range(len(mix)))))
    statistics = Statistics(JudgeRates(("1",), values, shares[:, None]), settings)
    return statistics.at_risk(Draw(values), mix[1:], None)["omitted_variable_bias", None]


@pytest.mark.parametrize("outcomes", [2, 3, 6])
def test_equation_b3(outcomes):
    rng = np.random.default_rng(outcomes)
    mix, release = rng.dirichlet(np.full(outcomes, 3), 2).T, rng.uniform(0.2, 1, (outcomes, 2))
    assert raw_bias(mix, release) == pytest.approx((release @ SHARES[::-1]) @ (mix[:, 0] - mix[:, 1]))


def test_six_bands_of_a_continuous_outcome_come_close_to_equation_b4():
    y = np.linspace(0, 1, 6001)
    density, release = stats.beta.pdf(y[:, None], [2, 3], [4, 3]), np.column_stack([0.95 - 0.5 * y, 0.9 - 0.6 * y**2])
    exact = integrate.trapezoid((release @ SHARES[::-1]) * (density[:, 0] - density[:, 1]), y)
    mix, joint = (values[1:].reshape(6, 1000, 2).sum(axis=1) / 6000 for values in (density, density * release))
    assert raw_bias(mix, joint / mix) == pytest.approx(exact, rel=0.07)


def test_the_raw_gap_in_table_a5_is_all_bias():
    mix, release = np.array([[0.75, 0.25], [0.25, 0.75]]), np.array([[0.8, 0.8], [0.2, 0.2]])
    assert raw_bias(mix, release, np.full(2, 0.5)) == pytest.approx(0.3)


def on_a_line(rng, judges, gap_sd=0.04, gap=0.05):
    """True rates, and each judge's true disparate impact by the formula in δ₀ and δ₁."""
    release = rng.uniform(0.65, 0.85, judges) - np.array([[0], [1]]) * rng.normal(gap, gap_sd, judges)
    misconduct = RISK.T - np.array([[0.3], [0.5]]) * (1 - release)
    safe, risky = release * (1 - misconduct) / (1 - RISK.T), release * misconduct / RISK.T
    return np.stack([release, misconduct]), (1 - RISK.mean()) * (safe[0] - safe[1]) + RISK.mean() * (
        risky[0] - risky[1]
    )


def test_the_forecast_coefficient_is_the_slope_among_true_effects(noisy_rates):
    rng, found = np.random.default_rng(0), []
    values, impacts = on_a_line(rng, 100_000)
    truth = np.polyfit(values[0, 0] - values[0, 1], impacts, 1)[0]
    for _ in range(100):
        analysis = analyse(noisy_rates(on_a_line(rng, 200)[0], 400, rng), Settings(("bounds",), 0), 1)
        blank = {("linear", "mean_risk", g): analysis.figures["observed", "observed_gap", None] for g in (0, 1)}
        slopes = forecast(replace(analysis, risks={"linear": RISK}, figures=blank), "linear")
        found.append([(slope.estimate, slope.se) for slope in slopes.values()])
    (corrected, errors), (plain, _) = np.transpose(found, (1, 2, 0))
    assert corrected.mean() == pytest.approx(truth, abs=0.005)
    assert errors.mean() == pytest.approx(corrected.std(), rel=0.2)
    assert plain.mean() > truth + 0.3


def test_the_forecast_coefficient_is_least_squares_for_exact_rates_and_absent_without_spread(noisy_rates):
    rng = np.random.default_rng(1)
    values, impacts = on_a_line(rng, 50)
    exact = analyse(JudgeRates(tuple(map(str, range(50))), values, np.ones((2, 50))), Settings(("linear",), 0), 1)
    slope = forecast(exact, "linear")["forecast_coefficient"]
    assert slope.estimate == pytest.approx(stats.linregress(values[0, 0] - values[0, 1], impacts).slope)
    alike = analyse(noisy_rates(on_a_line(rng, 200, 0)[0], 2000, rng), Settings(("linear",), 0), 1)
    assert forecast(alike, "linear") == {}


def test_panel_c_counts_each_judge_once_and_sees_differences_between_regions(noisy_rates):
    rng, parts, truths = np.random.default_rng(2), [], []
    for gap, first, cases in ((0.0, 0, 9000), (0.09, 100, 3000)):
        values, impacts = on_a_line(rng, 200, 0.02, gap)
        rates = replace(noisy_rates(values, cases, rng), judges=tuple(map(str, range(first, first + 200))))
        parts.append(analyse(rates, Settings(("linear",), 50), first))
        truths.append(pd.DataFrame({"total": impacts * cases, "cases": cases}, rates.judges))
    sums = pd.concat(truths).groupby(level=0).sum()
    truth, figures = sums["total"] / sums["cases"], average_regions(parts).figures
    expected = {"mean": (truth.mean(), 0.003), "sd": (truth.std(), 0.003), "share_positive": ((truth > 0).mean(), 0.06)}
    for name, (value, tolerance) in expected.items():
        figure = figures["linear", f"judge_impact_{name}", None]
        assert figure.estimate == pytest.approx(value, abs=tolerance)
        assert 0 < figure.interval().se < tolerance


def test_columns_6_and_7_agree_with_pyfixest(noisy_rates):
    import pyfixest

    rng, model = np.random.default_rng(3), NEW_YORK["nyc-baseline"]
    rates = noisy_rates(np.stack(model.population.judges(rng.standard_normal((4, 268))).rates()), 1100, rng)
    modes = posterior_modes(model.population, rates.values, rates.errors)
    columns = {"bias": modes.judges.bias, "impact": modes.judges.disparate_impact(model.first_share)}
    frame = pd.DataFrame(columns).assign(weight=1 / modes.bias_variance(), new=rng.integers(2, size=268))
    table = regress_on_traits(frame["bias"], 1 / frame["weight"], {"new": frame[["new"]]}, frame["impact"])
    for name, formula in ((IMPACT, "bias ~ impact"), (WITH_IMPACT, "bias ~ new + impact")):
        theirs, ours = (
            pyfixest.feols(formula, frame, weights="weight", vcov="hetero"),
            table[table["regression"] == name],
        )
        np.testing.assert_allclose(ours["estimate"], theirs.coef()[1:])
        np.testing.assert_allclose(ours["se"], theirs.se()[1:], rtol=0.05)


def test_simulated_new_york_judges_give_the_slopes_of_column_6(noisy_rates):
    rng, model, slopes = np.random.default_rng(4), NEW_YORK["nyc-baseline"], []
    for _ in range(12):
        rates = noisy_rates(np.stack(model.population.judges(rng.standard_normal((4, 268))).rates()), 1100, rng)
        modes = posterior_modes(model.population, rates.values, rates.errors)
        judges, impact = modes.judges, pd.Series(modes.judges.disparate_impact(model.first_share))
        effects = (
            (judges.bias, modes.bias_variance()),
            (np.subtract(*judges.signal_quality), modes.signal_gap_variance()),
        )
        slopes.append([regress_on_traits(*map(pd.Series, pair), {}, impact)["estimate"].item() for pair in effects])
    # Tables A21 and A22, within 2.5 of their standard errors.
    assert np.all(np.abs(np.mean(slopes, axis=0) - [1.369, 4.575]) < 2.5 * np.array([0.086, 0.197]))
