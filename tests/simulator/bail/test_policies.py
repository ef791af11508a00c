import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from casefiles.errors import InputError
from simulator.bail import NEW_YORK, POLICY_NAMES, draw_bench
from simulator.bail.bench import Replication
from simulator.bail.policies import POLICIES, Quota
from simulator.bail.records import draw_docket
from simulator.bail.replications import measure, simulate_policies

MODEL = NEW_YORK["nyc-baseline"]
SHARE = MODEL.first_share


def test_table_4():
    simulation = simulate_policies(MODEL, {"baseline": POLICIES["baseline"]}, 268, 250, 1)
    means = dict(zip(simulation.measures, simulation.values.mean(axis=0)[0], strict=True))
    published = {
        "marginal_risk": (0.651, 0.576),
        "marginal_risk_sd": (0.080, 0.064),
        "signal_quality": (1.385, 0.970),
        "signal_quality_sd": (0.196, 0.163),
    }
    for name, values in published.items():
        assert (means[name, 0], means[name, 1]) == pytest.approx(values, abs=0.003)


def test_the_full_model_implies_almost_no_bias():
    judges = Replication(NEW_YORK["nyc-full"], 50_000, 1, 0).judges
    assert abs(judges.bias.mean()) < 0.005


@given(st.integers(0, 1000), st.sampled_from(["impact", "observed"]), st.sampled_from(["raise", "lower"]))
def test_a_quota_on_known_judges_closes_the_gap_from_one_side(seed, gap, move):
    judges = Replication(MODEL, 30, seed, 0).judges
    after = Quota(gap, move).apply(judges, judges, SHARE)
    release = after.rates()[0]
    np.testing.assert_allclose(
        after.disparate_impact(SHARE) if gap == "impact" else release[0] - release[1], 0, atol=1e-8
    )
    change = (release - judges.rates()[0]) * (1 if move == "raise" else -1)
    assert change.min() > -1e-9 and np.all((change > 1e-9).sum(axis=0) == 1)
    np.testing.assert_array_equal(after.signal_quality, judges.signal_quality)


def test_a_share_of_judges_means_those_with_the_widest_gap():
    judges = Replication(MODEL, 100, 1, 0).judges
    moved = (Quota(judge_share=0.3).apply(judges, judges, SHARE).threshold != judges.threshold).any(axis=0)
    width = np.abs(judges.disparate_impact(SHARE))
    assert moved.sum() == 30 and width[moved].min() > width[~moved].max()


@pytest.mark.parametrize(
    ("move", "rule"),
    [("raise", np.maximum), ("lower", np.minimum), (None, lambda own, quota: 0 * own + quota)],
)
def test_a_fixed_rate_is_a_floor_a_ceiling_or_exact(move, rule):
    judges = Replication(MODEL, 50, 1, 0).judges
    after = Quota(move=move, release_rates=(0.77, 0.7)).apply(judges, judges, SHARE)
    np.testing.assert_allclose(after.rates()[0], rule(judges.rates()[0], np.array([[0.77], [0.7]])))


@pytest.mark.parametrize("judges", [1, 8, 40])
def test_benches_share_their_judges_across_policies(judges):
    benches = {name: draw_bench("nyc-baseline", name, judges, 3, 2).release_probability for name in POLICY_NAMES}
    base = benches["baseline"]
    assert base.shape == (judges, 2, 2) and np.all(base[..., 0] > base[..., 1])
    for bench in benches.values():
        assert np.all((bench == base).all(axis=2).any(axis=1))  # each policy leaves a group of each judge alone
    np.testing.assert_allclose(draw_bench(MODEL, "baseline", judges + 1, 3, 2).release_probability[:-1], base)
    assert not np.allclose(draw_bench(MODEL, "baseline", judges, 3, 3).release_probability, base)


def test_results_do_not_depend_on_where_or_in_what_order_tasks_run():
    def backwards(function, tasks, label):
        copy = pickle.loads(pickle.dumps(function))
        return [copy(task) for task in tasks[::-1]][::-1]

    arguments = MODEL, {"quota": POLICIES["impact-lower"]}, 10, 60, 1
    np.testing.assert_array_equal(simulate_policies(*arguments).values, simulate_policies(*arguments, backwards).values)


def test_an_unknown_policy_gets_a_suggestion():
    with pytest.raises(InputError, match="impact-raise"):
        draw_bench("nyc-baseline", "impact-rise", 5, 1, 0)


def test_simulated_cases_agree_with_the_formulas():
    judges = Replication(MODEL, 20, 1, 0).judges
    cases, expected = draw_docket(MODEL, judges, 400_000, 1), measure(judges, SHARE)
    by_potential = cases.groupby(["misconduct_potential", "group"])["released"].mean().unstack()
    impact = (by_potential["white"] - by_potential["black"]) @ cases["misconduct_potential"].value_counts(
        normalize=True
    )
    assert impact == pytest.approx(expected["disparate_impact", None], abs=0.004)
    assert cases["released"].mean() == pytest.approx(expected["release_rate", None], abs=0.003)
    assert cases["misconduct"].mean() == pytest.approx(expected["misconduct_rate", None], abs=0.003)


def test_a_policys_standard_error_adds_simulation_and_parameter_error():
    simulation = simulate_policies(MODEL, {"baseline": POLICIES["baseline"]}, 25, 400, 1)
    bias = simulation.measures.index(("bias", None))
    expected = Replication(MODEL, 50_000, 2, 0).judges.bias.std() / np.sqrt(25 * 400)
    assert simulation.interval(None, False).se[0, bias] == pytest.approx(expected, rel=0.1)
    uncertain = np.random.default_rng(0).normal(0, 2 * expected, (5000, *simulation.values.shape[1:]))
    interval = simulation.interval(uncertain, False)
    assert (interval.ci_high - interval.ci_low)[0, bias] == pytest.approx(3.92 * np.sqrt(5) * expected, rel=0.05)
    assert interval.se[0, bias] == pytest.approx(np.sqrt(5) * expected, rel=0.05)
