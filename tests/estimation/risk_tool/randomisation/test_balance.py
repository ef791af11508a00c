from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimation.risk_tool.randomisation.balance import arms_differ_by, balance
from simulator.risk_tool.synthetic import Design


def test_the_p_value_is_the_more_cautious_of_welchs_and_the_pooled_tests(simulate):
    trial, cases = simulate(Design(3000))
    trial = replace(trial, treated=1 * (np.random.default_rng(1).random(3000) < 0.3))
    terms = cases[["age", "felony", "prior_convictions"]]
    arms = terms[trial.treated == 1], terms[trial.treated == 0]
    expected = np.maximum(*(stats.ttest_ind(*arms, equal_var=same).pvalue for same in (True, False)))
    assert balance(trial, terms)["p_value"].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_sound_trials_with_uneven_arms_and_rare_traits_seldom_fail(simulate):
    trial, _ = simulate(Design(600))
    random = np.random.default_rng(1)
    terms = pd.DataFrame(random.random((600, 12)) < np.geomspace(0.02, 0.5, 12))
    draws = (replace(trial, treated=1 * (random.random(600) < 0.2)) for _ in range(300))
    failures = sum(balance(drawn, terms)["out_of_balance"].any() for drawn in draws)
    assert stats.binomtest(int(failures), 300, 0.01, alternative="greater").pvalue > 0.01


def test_a_trait_that_sets_the_arm_fails_unless_it_is_the_block(simulate):
    trial, cases = simulate(Design(2000))
    felony, terms = cases["felony"].to_numpy(), cases[["age", "felony"]]
    trial = replace(trial, treated=1 * (np.random.default_rng(1).random(2000) < 0.4 + 0.2 * felony))
    assert balance(trial, terms)["out_of_balance"].tolist() == [0, 1]
    assert balance(replace(trial, block=felony), terms)["out_of_balance"].tolist() == [0, 0]


def test_groups_assigned_whole_are_recognised_and_chance_is_not(simulate):
    trial, _ = simulate(Design(400))
    assert arms_differ_by(replace(trial, treated=trial.day // 3 % 2), trial.day)
    random, block = np.random.default_rng(1), trial.day % 2
    draws = [replace(trial, treated=1 * (random.random(400) < 0.1 + 0.8 * block), block=block) for _ in range(200)]
    assert not any(arms_differ_by(drawn, trial.day) for drawn in draws)
    assert arms_differ_by(replace(draws[0], block=None), trial.day)
