"""Layouts, and the moments and trends that they give, against statsmodels and rdrobust."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdrobust import rdbwselect, rdrobust

from casefiles.errors import InputError
from estimation.natural_experiment.arms import Question
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.bandwidth import best_bandwidth
from estimation.natural_experiment.experiments.reforms import by_reform
from estimation.natural_experiment.experiments.sampled import from_cases
from estimation.natural_experiment.inference import estimate_discrimination


@pytest.mark.parametrize("kernel", ["uniform", "triangular"])
def test_rd_moments_are_local_linear_intercepts(cases, regression, kernel):
    layout = designs.by_cutoff(cases.assign(cell=0), 0.5, 2, kernel)
    arms = from_cases(layout, ("a", "b"), (1,)).arms()
    near = cases.assign(x=cases["running"] - 0.5).query("abs(x) < 2")
    near["weight"] *= 1 - near["x"].abs() / 2 if kernel == "triangular" else 1
    for (arm, group), side in near.groupby([(near["x"] >= 0) * 1, "group"]):
        assert arms.rate[0, 0, arm, group] == pytest.approx(regression("treated ~ x", side).params["Intercept"])
        outcome = regression("outcome ~ x", side.query("treated == 1")).params["Intercept"]
        assert arms.outcomes[0, 0, arm, group, 1, 1] == pytest.approx(outcome)


def test_staggered_cohorts_are_compared_only_with_counties_yet_to_adopt(cases):
    staggered = cases.assign(adoption=cases["county"].map({"a": 2, "b": 4, "c": 6, "d": 6}))

    def used(layout):
        rows = layout.rows.join(staggered[["county", "time"]])
        return [
            (
                "".join(sorted(set(part.query("comparison == 1")["county"]))),
                part["time"].min(),
                part["time"].max(),
            )
            for _, part in rows.groupby("cohort")
        ]

    assert used(by_reform(staggered, window=2)) == [("bcd", 0, 3), ("cd", 2, 5)]
    whole = by_reform(staggered)
    assert used(whole) == [("cd", 0, 5), ("cd", 0, 5)]
    assert "last counties to adopt (c, d)" in whole.left_out[0]


def test_a_county_seen_on_one_side_only_is_left_out(cases):
    late = cases.query("county != 'b' or time >= 4")
    layout = by_reform(late)
    assert "b" not in set(late.loc[layout.rows.index, "county"])
    assert layout.left_out[0].endswith("left out of that reform: b.")
    with pytest.raises(InputError, match="no comparison county has cases before and after"):
        by_reform(late.query("county in ['a', 'b']"))


def curved(size, seed, bend=1.0):
    """Treatment jumps by 0.2 at zero, and bends away from a line on either side."""
    rng = np.random.default_rng(seed)
    running = rng.uniform(-1, 1, size)
    chance = 0.4 + 0.2 * (running >= 0) + 0.35 * bend * np.sign(running) * running**2
    treated, outcome = (rng.random(size) < chance) * 1, rng.integers(2, size=size) * 1.0
    columns = {"running": running, "treated": treated, "outcome": outcome, "group": np.arange(size) % 2}
    return pd.DataFrame(columns).assign(weight=1.0, cell=0, cluster=np.arange(size))


@pytest.mark.parametrize("kernel", ["uniform", "triangular"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_bandwidth_for_one_line_is_rdrobusts(kernel, seed):
    cases = curved(5000, seed).assign(group=0, outcome=1.0)
    cases["treated"] *= cases["running"] >= 0  # so only one line has any error
    theirs = rdbwselect(
        cases["treated"] + (cases["running"] < 0) * (cases.index % 2),
        cases["running"],
        kernel=kernel,
        bwselect="msetwo",
        vce="hc0",
    )
    assert best_bandwidth(cases, 0, kernel, (1,)) == pytest.approx(theirs.bws.iloc[0, 1], rel=0.005)


def test_the_bandwidth_follows_the_units_and_heeds_the_outcome():
    cases = curved(40_000, 2, bend=0)
    width = best_bandwidth(cases, 0, "uniform", (1,))
    moved = cases.assign(running=7 + 365 * cases["running"], outcome=5 * cases["outcome"])
    assert best_bandwidth(moved, 7, "uniform", (1,)) == pytest.approx(365 * width)
    wavy = cases.assign(outcome=(cases.index % 101 / 101 < 0.5 + 0.45 * np.cos(6 * cases["running"])) * 1.0)
    assert best_bandwidth(wavy, 0, "uniform", (1,)) < 0.6 * width


@pytest.mark.parametrize("kernel", ["uniform", "triangular"])
def test_intervals_allow_for_curvature_as_rdrobusts_do(kernel):
    cases = curved(60_000, 3)
    ours = cases[cases["group"] == 0]
    theirs = rdrobust(ours["treated"], ours["running"], h=1, kernel=kernel, vce="hc0")
    for curvature, line in ((True, "Robust"), (False, "Conventional")):
        experiment = from_cases(designs.by_cutoff(cases, 0, 1, kernel, curvature), ("a", "b"), (1,))
        stage = experiment.draw(600, np.random.default_rng(0)).first_stage[:, 0, 0]
        error = theirs.se.loc[line].item()
        assert experiment.arms().first_stage[0, 0, 0] == pytest.approx(theirs.coef.loc["Conventional"].item())
        assert stage.mean() == pytest.approx(theirs.coef.loc[line].item(), abs=0.15 * error)
        assert stage.std() == pytest.approx(error, rel=0.1)
        table = estimate_discrimination(experiment, Question(), 60).tidy()
        row = table.query("metric == 'first_stage' and group == 'a'").iloc[0]
        assert (row["ci_low"] < 0.2 < row["ci_high"]) == curvature


@pytest.mark.parametrize("kernel", ["uniform", "triangular"])
def test_the_window_holds_plain_means(cases, kernel):
    window = from_cases(designs.by_cutoff(cases.assign(cell=0), 0, 2, kernel), ("a", "b"), (1,)).arms().window
    below = cases.query("-2 < running < 0 and group == 1")
    assert window.rate[0, 0, 0, 1] == pytest.approx(np.average(below["treated"], weights=below["weight"]))


def test_the_trend_is_that_of_a_regression_with_county_effects(cases, regression):
    cases = cases.assign(cell=0).query("county != 'b' or time >= 3")
    experiment = from_cases(by_reform(cases), ("a", "b"), (1,))
    ours = cases.query("group == 0")
    weights = ours.query("county == 'a'").groupby("time")["weight"].sum()
    contrast = np.r_[-weights[:3.0] / weights[:3.0].sum(), weights[4.0:] / weights[4.0:].sum()]
    draws = experiment.draw(800, np.random.default_rng(0))
    for formula, rows, estimate, drawn in (
        ("outcome", ours.query("treated == 1"), experiment.arms().trend[0, 0, 0, 1, 1], draws.trend[:, 0, 0, 1, 1]),
        ("treated", ours, experiment.arms().drift[0, 0, 0], draws.drift[:, 0, 0]),
    ):
        theirs = regression(f"{formula} ~ 0 + C(time) + C(county)", rows.query("county != 'a'")).t_test(
            np.r_[contrast, 0, 0]
        )
        assert estimate == pytest.approx(theirs.effect.item(), abs=1e-6)
        assert drawn.mean() == pytest.approx(estimate, abs=0.15 * theirs.sd.item())
        assert drawn.std() == pytest.approx(theirs.sd.item(), rel=0.1)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_no_change_in_the_mix_of_counties_passes_for_a_change_in_outcomes(seed):
    """An exact population, in which the reform moves people who are just like the rest."""
    rng, rows = np.random.default_rng(seed), []
    drift, risk = rng.uniform(0, 0.3, 6), rng.uniform(0.1, 0.6, 5)
    for county, time, group, treated, outcome in np.ndindex(5, 6, 2, 2, 2):
        rate, chance = 0.8 - 0.3 * (county < 2 and time >= 3), risk[county] + drift[time]
        size = (county % 2 == 0 or time >= 2) * (1 + (seed + 7 * county * time) % 5)
        weight = size * (rate if treated else 1 - rate) * (chance if outcome else 1 - chance)
        rows.append((county, time, group, treated, float(outcome), weight, 3 if county < 2 else np.inf))
    columns = ["county", "time", "group", "treated", "outcome", "weight", "adoption"]
    cases = pd.DataFrame(rows, columns=columns).query("weight > 0").assign(cell=0, cluster=lambda rows: rows.index)
    arms = from_cases(by_reform(cases), ("a", "b"), (1,)).arms()
    np.testing.assert_allclose(arms.outcomes[:, :, 1] - arms.outcomes[:, :, 0], arms.trend, atol=1e-6)


def test_cases_whose_trend_or_counterpart_is_unknown_are_counted_out(cases):
    cases = cases.assign(cell=0, adoption=np.where(cases["county"] < "c", 4, np.inf))
    early = by_reform(cases.query("county < 'c' or time >= 2"))
    assert early.rows["distance"].min() == -2
    assert early.left_out[0].startswith(
        f"{len(cases.query('adoption == 4 and time < 2')):,} cases are left out of the reform of 4"
    )
    lopsided = cases.query("county != 'b' or group == 0 or time >= 4")
    count = len(lopsided.query("county == 'b' and group == 1"))
    layout = by_reform(lopsided)
    assert len(layout.rows) == len(lopsided) - count
    assert layout.left_out[0].startswith(f"{count:,} cases are left out of the reform of 4")
    unlinked = cases.assign(
        outcome=cases["outcome"].mask(cases.eval("county == 'c' & time < 4 | county == 'd' & time >= 4"))
    )
    with pytest.raises(InputError, match="no comparison county has treated outcomes both before and after"):
        from_cases(by_reform(unlinked), ("a", "b"), (1,))
