"""Strata, clusters and weights, against textbook formulas and other libraries."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

from estimation.risk_tool.frequentist.binary import binary_effects
from estimation.risk_tool.frequentist.weighting import hajek
from estimation.risk_tool.randomisation.differences import differences
from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.trial import Trial
from simulator.risk_tool.synthetic import Design

SEEDS = st.integers(0, 10_000)


def layout(treated, **design):
    return Layout(Trial(treated, treated, 2, {}, np.empty((len(treated), 0)), (), {}, **design))


def compare(values, treated, members=None, **design):
    members = np.ones(len(treated), bool) if members is None else members
    return layout(treated, **design).contrast(values[:, None], members).interval()


@given(SEEDS)
def test_blocks_give_the_weighted_mean_of_their_own_comparisons(seed):
    random = np.random.default_rng(seed)
    cell = np.arange(8).repeat(random.integers(2, 30, 8))
    block, treated, values = cell // 2, cell % 2, random.normal(cell**2, 1 + cell)
    cells, share = pd.Series(values).groupby([block, treated]), np.bincount(block) / len(block)
    found = compare(values, treated, block=block)
    assert found.estimate[0] == pytest.approx(share @ cells.mean().unstack() @ [-1, 1])
    assert found.se[0] ** 2 == pytest.approx(share**2 @ (cells.sem() ** 2).unstack().sum(axis=1))


@given(SEEDS, st.integers(1, 4))
def test_matched_pairs_of_cases_or_clusters_give_the_paired_t_interval(seed, size):
    values, cluster = np.random.default_rng(seed).normal(size=(9, 2, size)), np.arange(18).repeat(size)
    found = compare(values.ravel(), cluster % 2, block=cluster // 2, cluster=cluster if size > 1 else None)
    control, treated = values.mean(axis=2).T
    assert_allclose([*found.ci_low, *found.ci_high], stats.ttest_rel(treated, control).confidence_interval())


@given(SEEDS)
def test_weights_agree_with_statsmodels_within_a_subgroup(seed):
    random = np.random.default_rng(seed)
    treated, values, weight = np.arange(80) % 2, random.normal(size=80), random.uniform(1, 9, 80)
    members = random.random(80) < 0.6
    fit = sm.WLS(values[members], sm.add_constant(treated[members]), weight[members]).fit(cov_type="HC2")
    found = compare(values, treated, members, weight=weight)
    assert_allclose([found.estimate[0], found.se[0]], [fit.params[1], fit.bse[1]])


@given(SEEDS, st.booleans())
def test_clusters_give_bell_and_mccaffreys_error_written_out_in_matrices(seed, whole):
    random = np.random.default_rng(seed)
    cluster = np.arange(10).repeat(random.integers(2, 12, 10))
    treated = cluster % 2 if whole else random.permutation(len(cluster)) % 2
    values, design = random.normal(random.normal(size=10)[cluster]), sm.add_constant(treated)
    solver = np.linalg.pinv(design)
    maker = np.eye(len(cluster)) - design @ solver
    terms = [
        solver[1, own] @ linalg.fractional_matrix_power(maker[np.ix_(own, own)], -0.5) @ (maker @ values)[own]
        for own in np.eye(10, dtype=bool)[:, cluster]
    ]
    assert compare(values, treated, cluster=cluster).se[0] == pytest.approx(np.linalg.norm(terms))


def test_few_equal_clusters_give_the_t_interval_of_their_means():
    values, cluster = np.random.default_rng(1).normal(size=(8, 20)), np.arange(8).repeat(20)
    found = compare(values.ravel(), cluster % 2, cluster=cluster)
    expected = stats.ttest_ind(values[1::2].mean(axis=1), values[::2].mean(axis=1)).confidence_interval()
    assert_allclose([*found.ci_low, *found.ci_high], expected)


CASE = np.arange(720)
JUDGE = CASE // 12


@pytest.mark.parametrize(
    ("treated", "design"),
    [
        (1 * (1 + 3 * (CASE >= 360) > CASE % 5), {"block": CASE // 360}),
        (CASE % 2, {"block": CASE // 4}),
        (CASE % 2, {"block": CASE // 2}),
        (CASE % 2, {"weight": 1.0 + CASE % 7}),
        (JUDGE % 2, {"cluster": JUDGE}),
        (CASE % 2, {"cluster": JUDGE}),
        (JUDGE % 2, {"cluster": JUDGE, "block": JUDGE // 2}),
        (1 * (JUDGE % 3 == 0), {"cluster": JUDGE, "block": JUDGE // 6, "weight": 1.0 + CASE % 7}),
        (CASE % 2, {"cluster": JUDGE, "block": CASE // 2 % 3}),
    ],
)
def test_errors_and_resamples_match_the_spread_over_repeated_trials(treated, design):
    """Blocks differ in level, and clusters in level and in effect. The subgroup cuts across both."""
    random, plan, members = np.random.default_rng(1), layout(treated, **design), CASE % 11 < 8
    values = random.normal(size=(720, 1500))
    if "cluster" in design:
        values += random.normal(size=(60, 1500))[JUDGE] + treated[:, None] * random.normal(size=(60, 1500))[JUDGE]
    if "block" in design:
        values += np.cos(design["block"])[:, None]
    found = plan.contrast(values, members).interval()
    assert np.sqrt(np.mean(found.se**2)) == pytest.approx(found.estimate.std(), rel=0.1)

    def resampled():
        weight = plan.weights(plan.resample(random)) * members
        return weight * (2 * treated - 1) / np.bincount(treated, weight)[treated] @ values[:, :100]

    spread = np.var([resampled() for _ in range(300)], axis=0)
    assert np.sqrt(spread.mean()) == pytest.approx(found.estimate.std(), rel=0.1)


def test_resamples_count_each_case_once_on_average_in_strata_of_any_size():
    block = np.arange(4).repeat([2, 4, 6, 40])
    plan, random = layout(np.arange(52) % 2, block=block), np.random.default_rng(1)
    counts = np.array([plan.resample(random) for _ in range(3000)])
    assert_allclose([counts.mean(axis=0), counts.var(axis=0)], 1, atol=0.15)


@pytest.mark.parametrize("by", ["block", "weight"])
def test_every_weighting_method_undoes_uneven_assignment(simulate, counted_effects, by):
    """Felonies, which get harsher decisions, are shown the score four times as often."""
    trial, cases = simulate(Design(60_000, 2, effect=2))
    felony = cases["felony"].to_numpy()
    chance = 0.2 + 0.6 * felony
    treated = 1 * (np.random.default_rng(1).random(len(trial)) < chance)
    decision = np.where(treated, cases["decision_treated"], cases["decision_control"])
    outcomes = {"y": 1 * (cases["stratum"].to_numpy() > decision)}
    naive = replace(trial, treated=treated, decision=decision, outcomes=outcomes, subgroups={"all": felony >= 0})
    trial = replace(naive, **{by: felony if by == "block" else 1 / np.where(treated, chance, 1 - chance)})
    effects, change = counted_effects(cases, 2)[:, 1], cases["decision_treated"] - cases["decision_control"]
    assert differences(naive).decisions.estimate[0, 1] > change.mean() + 0.08
    assert differences(trial).decisions.estimate[0, 1] == pytest.approx(change.mean(), abs=0.015)
    binary = binary_effects(trial, "y")
    assert_allclose(binary.weighting.estimate.effects[0, :, 1], effects, atol=0.02)
    assert_allclose(binary.strong.estimate[0], change.groupby(cases["stratum"] > 0).mean(), atol=0.03)
    if by == "block":
        assert_allclose(hajek(trial, "y", day_effects=True).estimate.effects[0, :, 1], effects, atol=0.02)
