from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from estimation.risk_tool.randomisation.spillover import (
    NotTestable,
    spillover_power,
    spillover_test,
)
from simulator.risk_tool.synthetic import Design


def previous_share(trial):
    return (np.bincount(trial.day, trial.treated) / np.bincount(trial.day))[trial.day - 1]


@pytest.mark.parametrize("cases", [403, 411])
def test_the_slope_is_that_of_least_squares_on_every_second_day(simulate, cases):
    trial, _ = simulate(Design(cases))
    design, even = np.column_stack([np.ones(cases), trial.treated, previous_share(trial)]), trial.day % 2 == 1
    expected = sm.OLS(trial.decision[even], design[even]).fit().params[-1]
    assert spillover_test(trial, 100).slope == pytest.approx(expected)


@pytest.mark.parametrize("share", [0.5, 0.8])
def test_p_values_are_uniform_without_spillover(simulate, share):
    trial, cases = simulate(Design(400, effect=2))
    random, p_values = np.random.default_rng(1), []
    for seed in range(400):
        treated = 1 * (random.random(400) < share)
        decision = np.where(treated, cases["decision_treated"], cases["decision_control"])
        p_values.append(spillover_test(replace(trial, treated=treated, decision=decision), 199, seed).p_value)
    assert stats.binomtest(int((np.array(p_values) <= 0.05).sum()), 400, 0.05).pvalue > 0.01
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_real_spillover_is_found(simulate):
    trial, _ = simulate(Design(2000))
    harsher = np.minimum(trial.decision + (previous_share(trial) > 0.6), 2)
    assert spillover_test(replace(trial, decision=harsher), 999).p_value == 0.001


def test_power_rises_from_near_the_level(simulate):
    power = spillover_power(simulate(Design(2000))[0], [0, 1, 3], 300)
    none, some, large = power.rejections.estimate
    assert power.converged and none < 0.1 and none + 0.2 < some < large and large > 0.95
    wilson = stats.binomtest(round(300 * some), 300).proportion_ci(method="wilson")
    assert (power.rejections.ci_low[1], power.rejections.ci_high[1]) == pytest.approx(tuple(wilson))


def test_designs_that_defeat_the_test_are_recognised(simulate):
    trial, _ = simulate(Design(400))
    with pytest.raises(NotTestable, match="6 hearing days"):
        spillover_test(replace(trial, day=trial.day % 4), 100)
    with pytest.raises(NotTestable, match="same share"):
        spillover_test(replace(trial, treated=np.arange(400) % 2), 100)


def test_blocks_keep_a_change_in_the_treated_share_from_passing_for_spillover(simulate):
    """In the trial's second half more cases were treated, and judges were harsher for other reasons."""
    trial, _ = simulate(Design(400))
    random, block, p_values = np.random.default_rng(1), 1 * (trial.day >= 25), []
    for seed in range(200):
        treated, decision = 1 * (random.random((2, 400)) < 0.2 + 0.6 * block)
        drawn = replace(trial, treated=treated, decision=decision, block=block)
        p_values.append(spillover_test(drawn, 199, seed).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert spillover_test(replace(drawn, block=None), 199).p_value < 0.05


def test_with_blocks_the_slope_is_that_of_least_squares_on_the_unexpected_share(simulate):
    trial, cases = simulate(Design(400))
    block, even = cases["felony"].to_numpy(), trial.day % 2 == 1
    trial = replace(trial, treated=1 * (np.random.default_rng(1).random(400) < 0.2 + 0.6 * block), block=block)
    chance = np.array([trial.treated[~even & (block == value)].mean() for value in (0, 1)])[block]
    surprise = previous_share(replace(trial, treated=trial.treated - chance))
    design = np.column_stack([np.eye(4)[2 * block + trial.treated], surprise])
    expected = sm.OLS(trial.decision[even], design[even]).fit().params[-1]
    assert spillover_test(trial, 100).slope == pytest.approx(expected)
