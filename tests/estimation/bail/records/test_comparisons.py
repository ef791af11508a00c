import numpy as np
import pandas as pd
import pytest

from estimation.bail.records.comparisons import included_variable_bias

RELEASE, HAVING, FIRST_SHARE = np.array([[0.9, 0.5], [0.8, 0.55]]), np.array([0.3, 0.6]), 0.4


def drawn(rng, count):
    """Courts differ in leniency and in their mix of groups, which the strata must undo."""
    court = rng.integers(2, size=count)
    group = (rng.random(count) > FIRST_SHARE + 0.2 * (court - 0.5)).astype(int)
    trait = (rng.random(count) < HAVING[group]).astype(int)
    released = rng.random(count) < RELEASE[group, trait] + 0.1 * (court - 0.5)
    cases = pd.DataFrame({"group": group, "released": released, "stratum": court, "person": np.arange(count)})
    return cases, pd.Series(trait, dtype=float)


def test_included_variables_bias_follows_equation_b8_and_its_error_is_right():
    rng = np.random.default_rng(0)
    found = [included_variable_bias(*drawn(rng, 3000)) for _ in range(80)]
    # The appendix prints the last factor with its sign reversed.
    expected = (RELEASE[:, 0] - RELEASE[:, 1]) @ [1 - FIRST_SHARE, FIRST_SHARE] * (HAVING[0] - HAVING[1])
    raw = (RELEASE[:, 0] * (1 - HAVING) + RELEASE[:, 1] * HAVING) @ [1, -1]
    for name, truth in {
        "included_variable_bias": expected,
        "observed_gap": raw,
        "conditional_gap": raw + expected,
    }.items():
        estimates, errors = np.transpose([(one[name].estimate, one[name].se) for one in found])
        assert estimates.mean() == pytest.approx(truth, abs=0.004)
        assert errors.mean() == pytest.approx(estimates.std(), rel=0.2)


def test_a_trait_that_one_group_never_has_gives_nothing():
    cases, trait = drawn(np.random.default_rng(1), 1000)
    assert included_variable_bias(cases, trait * cases["group"]) == {}
