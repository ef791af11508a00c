"""Analyses built on a posterior, checked at the true parameters against counts of potential outcomes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from estimation.risk_tool.bayes.fit import BayesFit
from estimation.risk_tool.bayes.model import case_probabilities, parameter_names
from estimation.risk_tool.bayes.utility import Costs, best_decisions, weigh_decisions
from estimation.risk_tool.confounding import confounded_probabilities, stepwise_ratios, under_confounding
from simulator.risk_tool.synthetic import COVARIATES, Design, true_parameters


def fit_at_truth(design):
    truth = true_parameters(design, "new_arrest")
    vector = np.r_[truth.decision_slopes.ravel(), truth.risk_slopes, truth.decision_cuts.ravel(), truth.risk_cuts]
    return BayesFit(design.rho, 3, parameter_names(COVARIATES, 3), vector[None, None], None, 0, [])


def utility(decision, stratum, outcome_cost, harshness_cost):
    return np.where(decision < stratum, -outcome_cost, np.where(decision == stratum, 1, 1 - harshness_cost))


@given(st.integers(0, 10_000), st.integers(2, 5))
def test_the_true_ratios_give_back_any_joint_distribution(seed, levels):
    """Proposition S1, for one arm's worth of arbitrary dependence between decision and stratum."""
    joint = np.random.default_rng(seed).dirichlet(np.ones((levels + 1) * levels)).reshape(levels + 1, levels)
    decisions = joint.sum(axis=0)
    risk = np.array([joint[under + 1 :].sum(axis=0) / decisions for under in range(levels)])
    found, impossible = confounded_probabilities(
        np.array([decisions] * 2)[..., None], risk.diagonal()[:, None], np.array([risk / risk[:, :1]] * 2)
    )
    assert_allclose(found[..., 0], [joint, joint], atol=1e-12)
    assert not impossible.any()


@given(st.floats(0.1, 10))
def test_capped_probabilities_stay_possible_and_keep_what_is_observed(xi):
    decisions, risk = np.array([[0.6, 0.3, 0.1], [0.5, 0.2, 0.3]])[..., None], np.array([[0.5], [0.4], [0.2]])
    joint, impossible = confounded_probabilities(decisions, risk, stepwise_ratios(xi, 3))
    assert joint.min() >= 0
    assert_allclose(joint.sum(axis=1), decisions)
    assert_allclose(np.tril(joint[..., 0], -1).sum(axis=1), (decisions * risk)[..., 0])
    if min(abs(xi - 0.8), abs(xi - 2**0.5)) > 1e-6:
        assert impossible.any() == (not 0.8 < xi < 2**0.5)


def test_a_ratio_of_one_is_no_confounding_and_a_large_one_is_withheld(simulate):
    design = Design(300)
    trial, fit = simulate(design)[0], fit_at_truth(design)
    expected = case_probabilities(true_parameters(design, "new_arrest"), trial.covariates, 0).mean(axis=-1)
    assert_allclose(under_confounding(trial, fit, stepwise_ratios(1, 3)).strata.joint[0, 0], expected)
    extreme = under_confounding(trial, fit, stepwise_ratios(3, 3))
    assert extreme.withheld[0] and np.isnan(extreme.strata.effects[0, :, 0]).all()


@given(st.integers(0, 10_000), st.integers(2, 6), st.floats(0, 10), st.floats(0.01, 3))
def test_the_best_decision_maximises_expected_utility(seed, levels, outcome_cost, harshness_cost):
    strata = np.random.default_rng(seed).dirichlet(np.ones(levels + 1), 50).T
    worth = utility(np.arange(levels)[:, None], np.arange(levels + 1), outcome_cost, harshness_cost)
    found = best_decisions(strata, np.array([[outcome_cost, harshness_cost]]))
    assert found[0].tolist() == (worth @ strata).argmax(axis=0).tolist()


@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_utilities_and_the_rule_for_showing_agree_with_counts(simulate, rho):
    design = Design(200_000, rho=rho, effect=2)
    trial, cases = simulate(design)
    choices, provision = weigh_decisions(trial, "y", fit_at_truth(design), Costs([2], [0.5]))
    stratum = cases["stratum"].map({0: 0, 1: 1, 2: 1, 3: 2})
    judge, tool = (utility(1 * (cases[who] > 0), stratum, 2, 0.5) for who in ("decision", "recommendation"))
    expected = [(judge - tool)[trial.treated == arm].mean() for arm in (0, 1)]
    assert_allclose(choices.advantage[0, 0, :, 0], expected, atol=0.008)
    never, always = (cases[f"decision_{arm}"] == cases["stratum"] for arm in ("control", "treated"))
    by_rule = np.where(provision.gain > 0, always, never)
    assert_allclose(provision.right[0, :, 0], [never.mean(), always.mean(), by_rule.mean()], atol=0.004)
    assert by_rule.mean() > max(never.mean(), always.mean()) + 0.01


def test_the_judges_utility_in_each_arm_is_for_the_whole_trials_mix_of_blocks(simulate):
    design = Design(100_000, 3, effect=2)
    trial, cases = simulate(design)
    block = 1 * (cases["prior_convictions"].to_numpy() > 1)
    treated = 1 * (np.random.default_rng(1).random(len(trial)) < 0.2 + 0.6 * block)
    decision = np.where(treated, cases["decision_treated"], cases["decision_control"])
    trial = replace(trial, treated=treated, decision=decision, block=block)
    choices, _ = weigh_decisions(trial, "y", fit_at_truth(design), Costs([2], [0.5]))
    stratum = cases["stratum"].map({0: 0, 1: 1, 2: 1, 3: 2})
    *judges, tool = (
        utility(1 * (cases[who] > 0), stratum, 2, 0.5).mean()
        for who in ("decision_control", "decision_treated", "recommendation")
    )
    assert_allclose(choices.advantage[0, 0, :, 0], np.array(judges) - tool, atol=0.015)
