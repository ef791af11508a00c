"""Each estimator on data drawn from known parameters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import expit

from estimation.sentencing.arrivals import fit_arrivals
from estimation.sentencing.bargaining.hulls import fit_hull
from estimation.sentencing.bargaining.trial_costs import (
    AT_LEAST,
    BELOW,
    EXACT,
    CostDistribution,
    Revealed,
    draw_exact_beyond,
    fit_costs,
    reveal,
)
from estimation.sentencing.bargaining.trials import classifier_scores, fit_hurdle, fit_separately
from estimation.sentencing.homes import assign_homes
from estimation.sentencing.judge_effects import fit_judge_effects
from estimation.sentencing.service.poisson import fit_poisson_rates, log_likelihood
from estimation.sentencing.service.regression import fit_regression_rates
from estimation.sentencing.service.samples import ServiceSamples
from estimation.sentencing.shopping.marks import shopping_evidence


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def near(estimate, truth, se):
    return np.all(np.abs(np.subtract(estimate, truth)) < 3.5 * np.asarray(se))


def coefficient(regression, name):
    index = regression.design.names.index(name)
    return regression.coefficients[index], regression.se[index]


def trial_records(rng, size, base):
    frame = pd.DataFrame(
        {
            "black": rng.integers(0, 2, size) * 1.0,
            "age": rng.uniform(18, 60, size),
            "seriousness": rng.choice(list("123"), size),
        }
    )
    level = frame["seriousness"].astype(int).to_numpy()
    chance, mean = expit(level - 1 + 0.5 * frame["black"]), base * np.exp(0.6 * level + 0.2 * frame["black"].to_numpy())
    draws = rng.negative_binomial(1 / 0.3, 1 / (1 + 0.3 * mean), (30, size))
    months = draws[(draws > 0).argmax(axis=0), np.arange(size)] * (rng.random(size) < chance)
    return frame.assign(sentence_months=months.astype(float)), chance, mean


def test_theta_tau_and_the_dispersion(rng):
    records, chance, mean = trial_records(rng, 8000, base=20)
    fit = fit_separately(records, records)
    assert np.abs(fit.conviction_probability(records) - chance).max() < 0.03
    assert np.abs(fit.trial_sentence(records) / mean - 1).max() < 0.06
    assert near(*np.insert(coefficient(fit.length, "black"), 1, 0.2))
    assert near(fit.dispersion, 0.3, fit.dispersion_se) and fit.dispersion_se < 0.02
    best = stats.mannwhitneyu(chance[records["sentence_months"] > 0], chance[records["sentence_months"] == 0]).statistic
    best /= (records["sentence_months"] > 0).sum() * (records["sentence_months"] == 0).sum()
    assert classifier_scores(records, fit.conviction, 0)["cross_validated_auc"][0] == pytest.approx(best, abs=0.01)


def test_the_hurdle_model_where_truncation_matters(rng):
    records, _, mean = trial_records(rng, 8000, base=0.5)
    separate = fit_separately(records, records)
    hurdle = fit_hurdle(records, records, separate)
    assert hurdle.length.converged and near(hurdle.dispersion, 0.3, hurdle.dispersion_se)
    assert not near(separate.dispersion, 0.3, separate.dispersion_se)
    truth = mean / stats.nbinom.sf(0, 1 / 0.3, 1 / (1 + 0.3 * mean))
    assert np.abs(hurdle.trial_sentence(records) / truth - 1).max() < 0.06


def test_trap_a_level_whose_one_trial_got_no_custody_still_has_a_tau(rng):
    trials, _, _ = trial_records(rng, 300, base=20)
    petty = trials[:200].assign(seriousness="0", sentence_months=0.0)
    records = pd.concat([trials, petty], ignore_index=True)
    fit = fit_separately(records[:301], records)
    assert fit.pooled == ["seriousness 0 with 1"]
    assert fit.trial_sentence(records)[300:].min() > 20


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(0, 20)), min_size=1, max_size=12), st.floats(0, 25))
def test_trap_hull_bounds_match_a_linear_programme_and_are_flat_beyond(points, x):
    expected, sentences = np.array(points, float).T
    hull = fit_hull(expected, sentences)
    mix = {"A_eq": [[0, *expected], np.ones(len(points) + 1)], "b_eq": [min(x, expected.max()), 1]}
    low, high = (sign * optimize.linprog(sign * np.append(0, sentences), **mix).fun for sign in (1, -1))
    assert (hull.plea_floor(x), hull.plea_ceiling(x)) == pytest.approx((low, high), abs=1e-5)
    assert hull.reach == expected.max()


def test_trap_a_hull_may_be_a_point_and_a_plea_on_an_edge_is_on_it():
    point = fit_hull(np.array([]), np.array([]))
    assert (point.plea_floor(5.0), point.plea_ceiling(5.0)) == (0, 0)
    x = np.arange(1, 200) * 0.1
    segment = fit_hull(x, 0.3 * x)
    assert (reveal(x, 0.3 * x, x < 0, segment.plea_floor(x), segment.plea_ceiling(x)).side == AT_LEAST).all()


def censored(costs, rng, low, high):
    floor, ceiling = rng.normal(low, 5, len(costs)), rng.normal(high, 5, len(costs))
    side = np.select([costs < floor, costs >= ceiling], [BELOW, AT_LEAST], EXACT)
    return Revealed(np.select([side == BELOW, side == AT_LEAST], [floor, ceiling], costs), side)


def test_the_censored_normal_agrees_with_the_truth_and_with_scipy(rng):
    revealed = censored(rng.normal(-24, 49, 4000), rng, -60, 0)
    fit = fit_costs(revealed, 1)
    assert fit.converged and near([*fit.means, *fit.sds], [-24, 49], fit.se) and max(fit.se) < 1.2
    parts = (revealed.bound[revealed.side == side] for side in (EXACT, BELOW, AT_LEAST))
    data = stats.CensoredData(**dict(zip(["uncensored", "left", "right"], parts, strict=True)))
    assert (*fit.means, *fit.sds) == pytest.approx(stats.norm.fit(data), rel=1e-3)


def test_the_censored_mixture(rng):
    costs = np.where(rng.random(8000) < 0.7, rng.normal(-15, 8, 8000), rng.normal(-60, 40, 8000))
    fit = fit_costs(censored(costs, rng, -100, 10), 2)
    assert fit.converged and near([*fit.means, *fit.sds, fit.weights[0]], [-15, -60, 8, 40, 0.7], fit.se)


def test_a_fit_that_collapses_says_so():
    assert not fit_costs(Revealed(np.repeat([0.0, 5.0], 50), np.zeros(100, int)), 2).converged


@pytest.mark.parametrize(("bound", "side"), [(0.0, AT_LEAST), (-30.0, BELOW), (2000.0, AT_LEAST)])
def test_conditional_draws_follow_the_truncated_distribution(bound, side, rng):
    mixture = CostDistribution([-15, -60], [8, 40], [0.7, 0.3], [], 0, True)
    draws = mixture.draw_beyond(
        np.full(3000, bound), np.full(3000, side), *stats.qmc.Halton(2, seed=rng).random(3000).T
    )

    def tail(x):
        log = stats.norm.logsf if side == AT_LEAST else stats.norm.logcdf
        return np.logaddexp(np.log(0.7) + log(x, -15, 8), np.log(0.3) + log(x, -60, 40))

    assert stats.kstest(np.exp(tail(draws) - tail(bound)), "uniform").statistic < 0.005


def test_exact_costs_are_resampled_on_the_known_side():
    bounds, sides = np.array([2.0, 2, 9, -9]), np.array([AT_LEAST, BELOW, AT_LEAST, BELOW])
    draws = draw_exact_beyond(np.array([1.0, 2, 3]), bounds, sides, np.full(4, 0.99))
    assert list(draws[:3]) == [3, 1, 9] and draws[3] < -9


def test_arrival_rates_count_empty_weeks(rng):
    counts = rng.poisson([[0.3], [12]], (2, 400))
    records = pd.DataFrame({"county": np.repeat(["small", "large"], counts.sum(axis=1))})
    table = fit_arrivals(records, ["small", "large"], 400).tidy()
    assert near(table["estimate"], [12.3, 0.3, 12], table["se"])


def test_the_likelihood_is_that_of_the_lesser_of_two_poissons():
    import torch

    at_least = stats.poisson.sf(np.arange(6), 4.0) * stats.poisson.sf(np.arange(6), 7.0)
    counts = np.array([3.0, 0, 5, 1, 2])
    found = log_likelihood(counts, torch.tensor([4.0], dtype=torch.float64), torch.tensor([7.0], dtype=torch.float64))
    assert float(found[0]) == pytest.approx(counts @ np.log(-np.diff(at_least) / at_least[0]))


def service(clean, demand, capacity=5.0, trial_days=4.0):
    """Totals for which the study's fixed point is the given rates."""
    busy = {"days": 60 * trial_days + 1000 / capacity, "pleas": 1000, "trials": 60, "usable": True}
    rest = {"days": 3000, "pleas": demand * (3000 + 1000 / capacity) - 1000, "trials": 0, "usable": True}
    return ServiceSamples(clean[clean > 0], pd.DataFrame([busy, rest]))


def test_adam_recovers_identified_rates(rng):
    fit = fit_poisson_rates(service(np.minimum(rng.poisson(8, 3000), rng.poisson(5, 3000)), demand=8))
    assert fit.doubts == []
    assert near(fit.pleas_per_day, 5, fit.pleas_per_day_se) and fit.pleas_per_day_se < 0.1
    assert fit.trials_per_day == pytest.approx(1 / 4, rel=0.03)


def test_trap_capacity_that_never_binds_is_reported_as_not_identified(rng):
    fit = fit_poisson_rates(service(rng.poisson(5.1, 3000), demand=5, capacity=60))
    assert fit.doubts and np.isnan(fit.pleas_per_day_se)


def test_the_service_regression_with_idle_time_by_county(rng):
    pairs = pd.DataFrame({"county": rng.integers(0, 20, 400), "trials": rng.poisson(1, 400)})
    pairs["pleas"] = rng.poisson(rng.gamma(2, 10 + 3 * pairs["county"]))
    pairs["days"] = pairs["county"] + 0.09 * pairs["pleas"] + 4.2 * pairs["trials"] + rng.normal(0, 2, 400)
    fit = fit_regression_rates(pairs)
    assert fit.identified and near([fit.plea_days, fit.trial_days], [0.09, 4.2], [fit.plea_days_se, fit.trial_days_se])
    other = sm.OLS.from_formula("days ~ pleas + trials + C(county)", pairs).fit(cov_type="HC1")
    assert (fit.plea_days, fit.trial_days_se) == pytest.approx((other.params["pleas"], other.bse["trials"]))
    assert not fit_regression_rates(pairs.assign(trials=0)).identified


def test_judge_effects_despite_judges_who_hear_different_cases(rng):
    size, custody, length, places = 30_000, rng.normal(0, 0.6, 40), rng.normal(0, 0.15, 40), rng.normal(0, 0.3, 15)
    judge, county = rng.integers(0, 40, size), rng.integers(0, 15, size)
    serious = rng.random(size) < np.linspace(0.1, 0.9, 40)[judge]
    jailed = rng.random(size) < expit(-1 + 2 * serious + custody[judge] + places[county])
    months = jailed * rng.gamma(2, np.exp(1.5 + serious + length[judge]) / 2)
    trial = rng.random(size) < expit(-4 + serious)
    records = (
        pd.DataFrame({"judge": judge, "county": county, "seriousness": serious})
        .astype(str)
        .assign(trial=trial, sentence_months=months)
    )
    fit = fit_judge_effects(records, [str(j) for j in range(40)], [str(c) for c in range(15)])
    assert fit.converged
    for effects, truth in ((fit.custody.judges, custody), (fit.length.judges, length), (fit.custody.counties, places)):
        assert near(list(effects.values.values()), truth - truth.mean(), effects.se)
        assert effects.sd == pytest.approx(truth.std(ddof=1), rel=0.12)
    assert fit.length.counties.sd < 0.03
    assert np.abs(expit(fit.trial.linear(records)) - expit(-4 + serious)).max() < 0.006
    assert np.var(fit.ratios) == pytest.approx(1 / 2, rel=0.1)


def test_the_shopping_elasticity_agrees_with_the_truth_and_with_statsmodels(rng):
    harshness = rng.lognormal(2.5, 0.12, 30)
    sittings = pd.DataFrame(
        {
            "week": np.arange(600) // 20,
            "county": rng.integers(0, 8, 600),
            "judge": np.arange(600) % 30,
            "days": rng.integers(1, 6, 600),
        }
    )
    sittings["x"] = np.log(harshness)[sittings["judge"]]
    sittings["n"] = rng.poisson(sittings["days"] * (1 + sittings["county"]) * np.exp(-2.3 * (sittings["x"] - 2.5)))
    pleas = sittings.loc[sittings.index.repeat(sittings["n"])]
    found = shopping_evidence(
        sittings, pleas.assign(stakes=np.exp(0.5 * pleas["x"] + rng.normal(0, 1, len(pleas)))), harshness
    )
    assert near(found.moments, [-2.3, -2.3, 0.5], found.se)
    other = sm.GLM.from_formula("n ~ x + C(county)", sittings, family=sm.families.Poisson(), exposure=sittings["days"])
    other = other.fit(cov_type="cluster", cov_kwds={"groups": sittings["judge"]})
    assert found.moments[0] == pytest.approx(other.params["x"]) and found.se[0] == pytest.approx(
        other.bse["x"], rel=0.02
    )


def test_trap_homes_spread_out_and_yield_to_the_user():
    rows = [
        ("a", "City", 10),
        ("a", "Town", 8),
        ("b", "City", 9),
        ("b", "Farm", 1),
        ("c", "City", 3),
        ("c", "Farm", 2),
        ("d", "City", 1),
    ]
    sittings = pd.DataFrame(rows, columns=["judge", "county", "days"])
    judges, counties = list("abcd"), ["City", "Farm", "Town"]
    assert assign_homes(sittings, judges, counties, {}) == ["Town", "City", "Farm", "City"]
    assert assign_homes(sittings, judges, counties, {"c": "Town"}) == ["City", "Farm", "Town", "City"]
