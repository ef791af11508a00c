"""Layouts, local linear intercepts and the checks' regressions, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from casefiles.errors import InputError
from estimation.natural_experiment.checks.event_study import event_study
from estimation.natural_experiment.checks.regressions import adjusted_gap, jump
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.sampled import from_cases


@pytest.fixture(scope="module")
def cases():
    rng, size = np.random.default_rng(0), 6000
    running, county = rng.uniform(-3, 3, size), rng.choice(list("abcd"), size)
    return pd.DataFrame(
        {
            "group": rng.integers(2, size=size),
            "treated": (rng.random(size) < 0.4 + 0.05 * running + 0.2 * (running >= 0)) * 1,
            "outcome": (rng.random(size) < 0.5 + 0.1 * running) * 1.0,
            "weight": rng.uniform(0.5, 2, size),
            "cell": rng.integers(2, size=size),
            "cluster": rng.integers(300, size=size),
            "running": running,
            "instrument": (running >= 0) * 1,
            "county": county,
            "time": rng.integers(8, size=size) * 1.0,
            "adoption": np.where(county == "a", 4, np.inf),
        }
    )


def regression(formula, rows):
    model = smf.wls(formula, rows, weights=rows["weight"])
    return model.fit(cov_type="cluster", cov_kwds={"groups": rows["cluster"]}, use_t=True)


@pytest.mark.parametrize("kernel", ["uniform", "triangular"])
def test_rd_moments_are_local_linear_intercepts(cases, kernel):
    layout = designs.by_cutoff(cases.assign(cell=0), 0.5, 2, kernel)
    arms = from_cases(layout, ("a", "b"), (1,)).arms()
    near = cases.assign(x=cases["running"] - 0.5).query("abs(x) < 2")
    near["weight"] *= 1 - near["x"].abs() / 2 if kernel == "triangular" else 1
    for (arm, group), side in near.groupby([(near["x"] >= 0) * 1, "group"]):
        assert arms.rate[0, 0, arm, group] == pytest.approx(regression("treated ~ x", side).params["Intercept"])
        outcome = regression("outcome ~ x", side.query("treated == 1")).params["Intercept"]
        assert arms.outcomes[0, 0, arm, group, 1, 1] == pytest.approx(outcome)


@pytest.mark.parametrize(
    ("lay_out", "formula", "term"),
    [
        (designs.by_instrument, "arm + C(cell)", "arm"),
        (lambda cases: designs.by_cutoff(cases, 0, 2), "arm * distance + C(cell)", "arm"),
        (designs.by_reform, "arm + arm:reforming + C(cell) * reforming", "arm:reforming"),
    ],
)
def test_jumps_match_a_clustered_regression(cases, lay_out, formula, term):
    layout = lay_out(cases)
    rows = layout.rows.assign(reforming=1 - layout.rows["comparison"])
    ours, theirs = jump(rows, rows["outcome"], layout.design), regression(f"outcome ~ {formula}", rows)
    wanted = (theirs.params[term], theirs.bse[term], theirs.pvalues[term])
    assert (ours.estimate, ours.se, ours.p_value) == pytest.approx(wanted)


def test_the_adjusted_gap_matches_and_knows_when_it_is_undetermined(cases):
    layout = designs.by_instrument(cases)
    rows = cases.query("instrument == 1").assign(first=1 - cases["group"])
    theirs = regression("treated ~ first + running + county + C(cell)", rows)
    ours = adjusted_gap(layout, cases[["running", "county"]], 1)
    assert (ours.estimate, ours.se) == pytest.approx((theirs.params["first"], theirs.bse["first"]))
    assert adjusted_gap(layout, 3.0 * cases[["group"]], 1) is None


def test_the_event_study_matches_a_saturated_regression(cases):
    rows = designs.by_reform(cases).rows.eval("reforming = 1 - comparison")
    ours = event_study(rows, rows["outcome"], 1)
    theirs = regression("outcome ~ reforming * C(distance, Treatment(-1))", rows)
    terms = [name for name in theirs.params.index if name.startswith("reforming:")]
    assert list(ours.periods) == [-4, -3, -2, 0, 1, 2, 3]
    np.testing.assert_allclose(ours.estimates, theirs.params[terms])
    # statsmodels also corrects for its 16 coefficients.
    np.testing.assert_allclose(
        ours.covariance * (6000 - 1) / (6000 - 16), theirs.cov_params().loc[terms, terms], rtol=1e-6
    )
    leads = np.eye(16)[[list(theirs.params.index).index(term) for term in terms[:3]]]
    assert ours.pre_trend_p_value() == pytest.approx(theirs.f_test(leads).pvalue, abs=0.005)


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

    assert used(designs.by_reform(staggered, window=2)) == [("bcd", 0, 3), ("cd", 2, 5)]
    whole = designs.by_reform(staggered)
    assert used(whole) == [("cd", 0, 5), ("cd", 0, 5)]
    assert "last counties to adopt (c, d)" in whole.left_out[0]


def test_a_county_seen_on_one_side_only_is_left_out(cases):
    late = cases.query("county != 'b' or time >= 4")
    layout = designs.by_reform(late)
    assert "b" not in set(late.loc[layout.rows.index, "county"])
    assert layout.left_out[0].endswith("left out of that reform: b.")
    with pytest.raises(InputError, match="no comparison county has cases before and after"):
        designs.by_reform(late.query("county in ['a', 'b']"))
