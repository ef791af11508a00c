from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from estimation.risk_tool.frequentist.binary import binary_effects
from estimation.risk_tool.frequentist.probit import fit_day_probit, fit_probit
from estimation.risk_tool.frequentist.weighting import hajek
from estimation.risk_tool.randomisation.differences import differences
from estimation.risk_tool.strata import Strata
from estimation.risk_tool.trial import independent_columns
from simulator.risk_tool.synthetic import Design


def test_differences_agree_with_welch(simulate):
    trial, cases = simulate(Design(500))
    women = cases[cases["male"] == 0]
    treated, control = (women.loc[women["treated"] == arm, "new_arrest"] for arm in (1, 0))
    found = differences(trial).outcomes
    assert found.estimate[1, 0] == pytest.approx(treated.mean() - control.mean())
    welch = stats.ttest_ind(treated, control, equal_var=False).statistic
    assert found.estimate[1, 0] / found.se[1, 0] == pytest.approx(welch)


@given(st.integers(0, 10_000))
def test_weighted_probit_agrees_with_statsmodels_on_repeated_rows(seed):
    random = np.random.default_rng(seed)
    design = np.column_stack([np.ones(150), random.normal(size=(150, 2))])
    outcome, weight = 1 * (design @ [-0.3, 0.6, 0] > random.normal(size=150)), random.integers(1, 4, 150)
    fit = fit_probit(design, outcome, weight.astype(float))
    expected = sm.Probit(outcome.repeat(weight), design.repeat(weight, axis=0)).fit(disp=False).params
    assert fit.converged and not fit.separating.any()
    assert_allclose(fit.coefficients, expected, atol=1e-5)


@pytest.mark.parametrize(("days", "size"), [(60, 6), (12, 80)])
def test_day_probit_maximises_the_likelihood_integrated_on_a_fine_grid(days, size):
    random = np.random.default_rng(3)
    day = np.arange(days).repeat(size)
    design = np.column_stack([np.ones(len(day)), random.normal(size=len(day))])
    outcome = 1 * (design @ [-0.4, 0.5] + 0.7 * random.normal(size=days)[day] > random.normal(size=len(day)))
    weight, grid = random.integers(1, 3, days).astype(float), np.linspace(-6, 6, 161)

    def loss(point):
        index = (design @ point[:2])[:, None] + point[2] * grid
        by_day = special.log_ndtr((2 * outcome[:, None] - 1) * index).reshape(days, size, -1).sum(axis=1)
        return -weight @ special.logsumexp(by_day - grid**2 / 2, axis=1)

    fit = fit_day_probit(design, outcome, day, weight, np.zeros(2))
    assert fit.converged
    assert_allclose([*fit.coefficients, fit.day_sd], optimize.minimize(loss, [0, 0, 0.5]).x, atol=1e-3)


@pytest.mark.parametrize("levels", [2, 4])
def test_hajek_recovers_the_counted_effects(simulate, counted_effects, levels):
    trial, cases = simulate(Design(100_000, levels, effect=2))
    found = hajek(trial, "y").estimate
    assert_allclose(found.effects[2], counted_effects(cases[cases["male"] == 1], levels), atol=0.015)
    assert_allclose(found.shares[0], np.bincount(cases["stratum"]) / len(cases), atol=0.015)


def test_day_effects_recover_the_days_sd_and_the_effects(simulate, counted_effects):
    trial, cases = simulate(Design(30_000, effect=2, day_sd=0.5))
    found = hajek(trial, "y", day_effects=True)
    assert found.day_sd[0, 0] == pytest.approx(0.5 / np.sqrt(1 - 0.5**2), abs=0.04)
    assert_allclose(found.estimate.effects[0], counted_effects(cases, 3), atol=0.025)


def test_without_covariates_the_bootstrap_gives_the_error_of_a_difference_in_means(simulate):
    trial, _ = simulate(Design(600))
    trial = replace(trial, covariates=trial.covariates[:, :0], covariate_names=())
    found, plain = hajek(trial, "y", bootstrap=400), differences(trial).decisions
    assert_allclose(found.estimate.effects[:, 0], plain.estimate, atol=1e-12)
    assert_allclose(found.resamples.effects[:, :, 0].std(axis=0), plain.se, rtol=0.12)


def test_day_effects_resample_whole_days(simulate):
    """When every day repeats one case eight times, the error is that of an eighth of the cases."""
    small, _ = simulate(Design(150))
    copies = np.arange(150).repeat(8)
    outcome = np.random.default_rng(1).integers(2, size=len(copies))
    trial = replace(
        small,
        treated=small.treated[copies],
        decision=small.decision[copies],
        outcomes={"y": outcome},
        covariates=np.empty((len(copies), 0)),
        covariate_names=(),
        subgroups={"all": np.ones(len(copies), bool)},
        day=copies,
    )
    spread = hajek(trial, "y", day_effects=True, bootstrap=100).resamples.effects[:, 0, 0, 0].std()
    assert spread == pytest.approx(differences(small).decisions.se[0, 0], rel=0.2)


def test_separation_names_the_covariate(simulate):
    trial, _ = simulate(Design(800))
    outcome = trial.outcomes["y"] * (1 - trial.covariates[:, 4].astype(int))
    assert hajek(trial, "y").fits["all"].separating == ()
    assert hajek(replace(trial, outcomes={"y": outcome}), "y").fits["all"].separating == ("felony",)


def test_a_decision_missing_from_a_subgroup_blanks_only_the_strata_beside_it(simulate):
    trial, _ = simulate(Design(1500))
    decision = np.where(trial.subgroups["women"], np.minimum(trial.decision, 1), trial.decision)
    shares = hajek(replace(trial, decision=decision), "y").estimate.shares
    assert np.isnan(shares).tolist() == [[False] * 4, [False, False, True, True], [False] * 4]


def test_theorems_1_to_3_recover_the_counted_effects(simulate, counted_effects):
    trial, cases = simulate(Design(100_000, 2, effect=2))
    found, effects = binary_effects(trial, "y"), counted_effects(cases, 2)[:, 1]
    shares = np.bincount(cases["stratum"]) / len(cases)
    assert (np.abs(found.scaled.estimate[0] - effects * shares) < 3 * found.scaled.se[0]).all()
    assert_allclose(found.weighting.estimate.effects[0, :, 1], effects, atol=0.015)
    change = cases["decision_treated"] - cases["decision_control"]
    assert_allclose(found.strong.estimate[0], change.groupby(cases["stratum"] > 0).mean(), atol=0.015)


def test_theorem_1_needs_no_unconfoundedness(simulate, counted_effects):
    trial, cases = simulate(Design(200_000, 2, rho=0.8, effect=2))
    expected = counted_effects(cases, 2)[:, 1] * np.bincount(cases["stratum"]) / len(cases)
    found = binary_effects(replace(trial, subgroups={"all": trial.subgroups["all"]}), "y").scaled
    assert (np.abs(found.estimate[0] - expected) < 3 * found.se[0]).all()


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_strata_figures_follow_their_definitions(seed, levels):
    joint = np.random.default_rng(seed).random((3, 2, levels + 1, levels))
    strata = Strata(("a", "b", "c"), joint)

    def at_least(group, arm, stratum, decision):
        return joint[group, arm, stratum, decision:].sum() / joint[group, arm, stratum].sum()

    for stratum in range(1, levels):
        change = at_least(0, 1, stratum, stratum) - at_least(0, 0, stratum, stratum)
        assert strata.preventing_effects[0, stratum - 1] == pytest.approx(change)
    widest = max(
        at_least(one, 1, 0, decision) - at_least(other, 1, 0, decision)
        for one in range(3)
        for other in range(3)
        for decision in range(levels)
    )
    assert strata.gaps(["c", "a", "b"])[1, 0] == pytest.approx(widest)


@given(st.integers(0, 10_000))
def test_independent_columns_are_as_many_as_the_rank(seed):
    random = np.random.default_rng(seed)
    columns = random.normal(size=(30, 4)) @ random.integers(-1, 2, size=(4, 6))
    kept = columns[:, independent_columns(columns)]
    assert kept.shape[1] == np.linalg.matrix_rank(kept) == np.linalg.matrix_rank(columns)
