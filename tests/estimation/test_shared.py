import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

from estimation.disparate_impact import disparate_impact
from estimation.intervals import LEVEL, Z, mean_interval, percentile_interval
from estimation.results import results_table
from estimation.shrinkage import shrink
from estimation.streams import stream


def test_the_mean_interval_is_students_and_skips_failed_draws():
    draws = np.array([1.0, 4, 2, 8, 5])
    found = mean_interval(np.append(draws, np.nan))
    assert (found.ci_low, found.ci_high) == pytest.approx(stats.ttest_1samp(draws, 0).confidence_interval())


def test_the_written_quantile_belongs_to_the_level():
    assert 2 * stats.norm.cdf(Z) - 1 == pytest.approx(LEVEL, rel=1e-14)


def test_one_draw_gives_no_interval():
    assert np.isnan([mean_interval([3.0]).ci_low, percentile_interval(3, [3.0]).ci_low]).all()


def test_shrinkage_agrees_with_statsmodels():
    rng = np.random.default_rng(0)
    variances = rng.uniform(0.1, 1, 40)
    estimates = rng.normal(2, np.sqrt(1 + variances))
    theirs, ours = combine_effects(estimates, variances, method_re="pm"), shrink(estimates, variances)
    assert (ours.prior_mean, ours.prior_sd**2) == pytest.approx((theirs.mean_effect_re, theirs.tau2), rel=1e-4)


@given(st.lists(st.floats(0.05, 0.95), min_size=5, max_size=5))
def test_equal_treatment_by_outcome_is_no_disparate_impact_whatever_the_raw_gap(numbers):
    safe, risky, share, *means = numbers
    rates = [safe * (1 - mean) + risky * mean for mean in means]
    assert disparate_impact(rates, [risky * mean for mean in means], means, share) == pytest.approx(0, abs=1e-12)


def test_seed_zero_is_a_seed_and_purposes_are_apart():
    assert stream(0, "a", 1).random() == stream(0, "a", 1).random() != stream(0, "a1").random()


def test_results_must_have_distinct_keys():
    with pytest.raises(ValueError, match="share the keys"):
        results_table([{"metric": "a", "estimate": 1}] * 2, ["metric"])
