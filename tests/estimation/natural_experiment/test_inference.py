from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimation.natural_experiment import inference
from estimation.natural_experiment.arms import Question
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.sampled import from_cases
from estimation.natural_experiment.experiments.tally import tally
from estimation.natural_experiment.inference import estimate_discrimination, imbens_manski, overlap_p_value

NORMAL = stats.norm.ppf(np.linspace(0, 1, 20_001)[1:-1])


def cases(size=4000, step=0.2, seed=0):
    rng = np.random.default_rng(seed)
    group, arm = rng.integers(2, size=(2, size))
    stratum = rng.choice(3, size, p=[0.4, 0.4, 0.2])
    outcome = (rng.random(size) < 0.3 + step * stratum) * 1.0
    columns = {"group": group, "instrument": arm, "treated": (stratum <= arm) * 1, "outcome": outcome}
    return pd.DataFrame(columns).assign(weight=1.0, cell=0, cluster=np.arange(size))


def results(frame, draws=1000, **options):
    experiment = from_cases(designs.by_instrument(frame), ("a", "b"), (1,))
    table = estimate_discrimination(experiment, Question(), draws, **options).tidy()
    return table.set_index(["metric", "group", "period"]).sort_index()


@pytest.mark.parametrize(("width", "critical"), [(0, 1.960), (1, 1.681), (10, 1.645)])
def test_the_interval_has_imbens_and_manskis_critical_values(width, critical):
    low, high = imbens_manski(0, width, np.c_[NORMAL, NORMAL + width])
    assert (low, high) == pytest.approx((-critical, width + critical), abs=2e-3)


def test_the_overlap_test():
    assert overlap_p_value(np.c_[NORMAL + 1.645, NORMAL + 9], is_point=False) == pytest.approx(0.05, abs=1e-3)
    assert overlap_p_value(np.c_[NORMAL - 1.96, NORMAL - 1.96], is_point=True) == pytest.approx(0.05, abs=1e-3)
    # Very narrow bounds around no difference almost never overlap, yet are no evidence of one.
    assert overlap_p_value(np.c_[NORMAL, NORMAL + 1e-4], is_point=False) == pytest.approx(0.5, abs=1e-3)


def test_merged_cases_draw_the_dirichlet_posterior():
    position = np.repeat([0, 1, 2], [1, 9, 30])
    sums = tally(np.arange(40), position, np.ones(40), 3)
    assert len(sums.counts) == 3
    draws = np.concatenate([sums.draw(2500, np.random.default_rng(seed)) for seed in range(8)])
    for index, count in enumerate([1, 9, 30]):
        assert stats.kstest(draws[:, index] / draws.sum(axis=1), stats.beta(count, 40 - count).cdf).pvalue > 0.01


def test_errors_are_binomial_and_copies_in_a_cluster_add_nothing():
    frame, key = cases(), ("treatment_rate", "a", "0")
    treated = frame.query("group == 0 and instrument == 0")["treated"]
    copies = pd.concat([frame] * 4, ignore_index=True)
    assert results(frame).loc[key, "se"] == pytest.approx(treated.sem(), rel=0.07)
    assert results(copies).loc[key, "se"] == pytest.approx(treated.sem(), rel=0.07)
    unclustered = results(copies.assign(cluster=copies.index))
    assert unclustered.loc[key, "se"] == pytest.approx(treated.sem() / 2, rel=0.07)


def test_a_weight_counts_as_that_many_cases():
    frame = cases().assign(weight=lambda rows: 1 + rows["outcome"] + rows.index % 3)
    repeated = frame.loc[frame.index.repeat(frame["weight"].astype(int))].assign(weight=1.0)
    pd.testing.assert_frame_equal(results(frame, 0), results(repeated, 0))


def test_each_draw_decides_the_direction_of_monotonicity_afresh():
    key = ("never_taker_treated_outcome", "a", "all")
    clear, flat = results(cases(40_000), 200).loc[key], results(cases(40_000, step=0), 200).loc[key]
    assert clear["ci_low"] > 0.4
    assert flat["upper"] - flat["lower"] < 0.75
    assert (flat["ci_low"], flat["ci_high"]) == (0, 1)


def test_unsettled_directions_in_many_cells_do_not_average_away():
    frame = cases(20_000, step=0.005).assign(cell=np.arange(20_000) % 20)
    experiment = from_cases(designs.by_instrument(frame), ("a", "b"), (1,), tuple(map(str, range(20))))
    table = estimate_discrimination(experiment, Question(), 100).tidy()
    unseen = table[table["metric"] == "never_taker_treated_outcome"]
    # Outcomes do rise, so never-takers could be at 1; about half of the cells say otherwise.
    assert (unseen["upper"] < 0.85).all()
    assert (unseen["ci_high"] > 0.9).all()


def test_draws_depend_on_the_seed_alone(monkeypatch):
    frame, handed = cases(), []

    def backwards(function, tasks, label):
        handed.extend(tasks)
        return reversed([function(task) for task in reversed(tasks)])

    run = partial(results, draws=300)
    first = run(frame)
    monkeypatch.setattr(inference, "_SECONDS_WORTH_WORKERS", 0)
    shuffled = frame.sample(frac=1, random_state=0).assign(cluster=np.arange(len(frame)))
    pd.testing.assert_frame_equal(first, run(shuffled, mapper=backwards))
    assert len(handed) > 1
    assert not first["ci_low"].equals(run(frame, seed=2)["ci_low"])
