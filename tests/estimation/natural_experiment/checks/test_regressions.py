"""The checks of a design, against statsmodels, rdrobust and rddensity."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from rddensity import rddensity
from rdrobust import rdrobust

from estimation.natural_experiment.checks.event_study import event_study
from estimation.natural_experiment.checks.regressions import adjusted_gap, jump
from estimation.natural_experiment.checks.sorting import density_bandwidth, density_jump
from estimation.natural_experiment.checks.table import design_checks
from estimation.natural_experiment.experiments import designs
from estimation.natural_experiment.experiments.reforms import by_reform


@pytest.mark.parametrize(
    ("lay_out", "formula", "term"),
    [
        (designs.by_instrument, "arm + C(cell)", "arm"),
        (lambda cases: designs.by_cutoff(cases, 0, 2, curvature=False), "arm * distance + C(cell)", "arm"),
        (partial(by_reform, within=False), "arm + arm:reforming + C(cell) * reforming", "arm:reforming"),
        (by_reform, "arm + arm:reforming + C(cell) * C(unit)", "arm:reforming"),
    ],
)
def test_jumps_match_a_clustered_regression(cases, regression, lay_out, formula, term):
    layout = lay_out(cases)
    rows = layout.rows.assign(reforming=1 - layout.rows["comparison"])
    ours, theirs = jump(rows, rows["outcome"], layout), regression(f"outcome ~ {formula}", rows)
    wanted = (theirs.params[term], theirs.bse[term], theirs.pvalues[term])
    assert (ours.estimate, ours.se, ours.p_value) == pytest.approx(wanted)


def test_the_adjusted_gap_matches_and_knows_when_it_is_undetermined(cases, regression):
    layout = designs.by_instrument(cases)
    rows = cases.query("instrument == 1").assign(first=1 - cases["group"])
    theirs = regression("treated ~ first + running + county + C(cell)", rows)
    ours = adjusted_gap(layout, cases[["running", "county"]], 1)
    assert (ours.estimate, ours.se) == pytest.approx((theirs.params["first"], theirs.bse["first"]))
    assert adjusted_gap(layout, 3.0 * cases[["group"]], 1) is None


def test_the_event_study_matches_a_saturated_regression(cases, regression):
    rows = by_reform(cases, within=False).rows.eval("reforming = 1 - comparison")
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


def test_the_event_study_takes_changes_within_counties(cases, regression):
    late = cases.query("county != 'b' or time >= 3")
    late = late.assign(outcome=late["outcome"] + (late["county"] == "b"))
    rows = by_reform(late).rows.eval("reforming = 1 - comparison")
    dummies = {
        f"at{period + 4}": rows["reforming"] * (rows["distance"] == period) for period in (-4, -3, -2, 0, 1, 2, 3)
    }
    theirs = regression(f"outcome ~ C(unit) + C(distance) + {' + '.join(dummies)}", rows.assign(**dummies))
    ours = event_study(rows, rows["outcome"], 1)
    np.testing.assert_allclose(ours.estimates, theirs.params[list(dummies)])
    np.testing.assert_allclose(np.diag(ours.covariance) ** 0.5, theirs.bse[list(dummies)], rtol=0.01)


def test_a_jump_allows_for_curvature_as_rdrobusts_does(cases):
    layout = designs.by_cutoff(cases.assign(cell=0, cluster=cases.index), 0, 2, "triangular")
    ours = jump(layout.rows, layout.rows["outcome"], layout).figures()
    theirs = rdrobust(cases["outcome"], cases["running"], h=2, weights=cases["weight"], vce="hc1")
    assert ours["estimate"] == pytest.approx(theirs.coef.loc["Conventional"].item())
    assert [ours["ci_low"], ours["ci_high"]] == pytest.approx(theirs.ci.loc["Robust"].tolist(), abs=2e-4)


def checks_of(layout, cases, covariates):
    table = design_checks(layout, cases, covariates, covariates[[]], ("a", "b"), (1, 0))
    return (
        table.query("group == 'a'").fillna({"subgroup": ""}).set_index(["check", "variable", "subgroup"]).sort_index()
    )


def test_the_trend_tests_are_the_regressions_of_the_papers_appendix_b2(cases, regression):
    cases = cases.assign(cell=0, x=cases.index % 2 * 1.0, king=(cases["county"] == "a") * 1)
    ours = checks_of(by_reform(cases, within=False), cases, cases[["x"]])
    before = cases.query("time < 4 and group == 0")
    wanted = {}
    for x in (0, 1):
        fit = regression("treated ~ time", before.query("king == 0 and x == @x"))
        wanted["trend_in_comparison", "treatment_rate", f"x = {x}"] = fit.t_test("time")
    for status, name in enumerate(["untreated_outcome", "treated_outcome"]):
        fit = regression("outcome ~ time * x * king", before[before["treated"] == status])
        wanted |= {
            ("trend_between_counties", name, "x = 0"): fit.t_test("time:king"),
            ("trend_between_counties", name, "x = 1"): fit.t_test("time:king + time:x:king"),
            ("trend_between_subgroups", name, "x = 0, reforming counties"): fit.t_test("-time:x - time:x:king"),
            ("trend_between_subgroups", name, "x = 0, comparison counties"): fit.t_test("-time:x"),
        }
    for key, theirs in wanted.items():
        assert ours.loc[key, "estimate"].item() == pytest.approx(theirs.effect.item())
        assert ours.loc[key, "se"].item() == pytest.approx(theirs.sd.item(), rel=0.01)
    assert len(ours.loc["trend_between_subgroups"]) == 4


def test_balance_on_the_predicted_outcome_is_a_regression_on_fitted_values(cases, regression):
    covariates = cases[["running", "time"]]
    ours = checks_of(designs.by_instrument(cases), cases, covariates).loc["balance", "predicted treated outcome", ""]
    fit = regression("outcome ~ running + time + group * instrument", cases.query("treated == 1"))
    rows = cases.assign(predicted=covariates @ fit.params[["running", "time"]]).query("group == 0")
    theirs = regression("predicted ~ instrument + C(cell)", rows)
    assert (ours["estimate"].item(), ours["se"].item()) == pytest.approx(
        (theirs.params["instrument"], theirs.bse["instrument"])
    )


def scores(running):
    return pd.DataFrame({"running": running, "weight": 1.0, "cluster": np.arange(len(running))})


def test_the_density_test_is_rddensitys():
    running = np.random.default_rng(0).lognormal(size=3000)
    theirs, ours = rddensity(running, c=0.8, h=[0.5, 0.5]), density_jump(scores(running), 0.8, 0.5)
    assert ours.estimate == pytest.approx(theirs.hat["diff"] / theirs.hat[["left", "right"]].mean())
    assert ours.estimate / ours.se == pytest.approx(theirs.test["t_jk"], rel=0.002)
    assert 0.5 < density_bandwidth(scores(running), 0.8) / rddensity(running, c=0.8).h.mean() < 2
    copies = pd.concat([scores(running)] * 3)
    assert density_jump(copies, 0.8, 0.5).se == pytest.approx(ours.se)


@pytest.mark.parametrize("whole", [False, True])
def test_the_density_test_finds_sorting_and_seldom_anything_else(whole):
    def rejects(seed, moved):
        rng = np.random.default_rng(seed)
        running = 30 * (rng.lognormal(sigma=0.8, size=8000) - 0.7)
        running = np.where((np.abs(running) < 5) & (rng.random(8000) < moved), np.abs(running), running)
        cases = scores(np.floor(running) if whole else running)
        return density_jump(cases, 0, density_bandwidth(cases, 0)).p_value < 0.05

    assert sum(rejects(seed, 0) for seed in range(100)) <= 11  # a 5% test passes this 99.6% of the time
    assert sum(rejects(seed, 0.6) for seed in range(10)) >= 9
