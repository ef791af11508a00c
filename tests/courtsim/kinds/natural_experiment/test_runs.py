"""Whole runs: published figures, known truths and what is written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import courtsim
from courtsim.kinds.natural_experiment.study import open_study
from estimation.natural_experiment.checks.trends import TRENDS
from estimation.natural_experiment.inference import estimate_discrimination
from scenarios.catalogue import starter
from scenarios.loading import load

KEYS = ["assumption", "metric", "group", "period"]
ASSUMPTIONS = ["monotone", "sign", "worst-case", "linear"]
JTPA = {
    "monotone": [(0.8360, 0.8966), (0.6049, 0.8899), (0.0092, 0.0122), (-0.1319, -0.0431)],
    "worst-case": [(0.5257, 0.8966), (0.6049, 0.9257), (0.0087, 0.0204), (-0.1350, 0.1234)],
    "linear": [(0.8505,) * 2, (0.8494,) * 2, (0.0112,) * 2, (-0.0501,) * 2],
}


def bounds(results, assumption, groups):
    """Both groups' means, then both periods' gaps."""
    keys = [("mean_outcome", group, "all") for group in groups] + [("discrimination", "all", p) for p in "01"]
    return results.set_index(KEYS).loc[[(assumption, *key) for key in keys], ["lower", "upper"]].to_numpy()


def test_the_acceptance_scenario_matches_the_reference_table(acceptance, cli, tmp_path):
    done = cli("run", acceptance / "natural-experiment.yaml", "--out", tmp_path / "out", "--jobs", 1)
    assert done.returncode == 0, done.stderr
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    for assumption, table in JTPA.items():
        np.testing.assert_allclose(bounds(results, assumption, "10"), table, atol=5e-5, rtol=0)
    figures = results[results["metric"] != "overlap_p_value"]
    assert (np.diff(figures[["ci_low", "lower", "upper", "ci_high"]]) >= 0).all()
    assert "do not settle whether the outcome if treated is higher" in done.stderr


def test_michigan_gives_the_papers_figures():
    result = courtsim.run("michigan-promotion", jobs=1)
    found = bounds(result.results, "sign", ["high SES", "low SES"])
    np.testing.assert_allclose(found[:2], [(0.144, 0.148), (0.061, 0.065)], atol=5e-4, rtol=0)
    np.testing.assert_allclose(found[2], (0.0339, 0.0373), atol=5e-5, rtol=0)
    assert "3.4 to 3.7 percentage points (95% interval 2.4 to 4.7) higher for high SES" in result.findings[0]
    assert "estimated outside [0, 1]" in result.warnings[0]
    errors = result.results.set_index(KEYS)["se"]
    assert errors["observed", "first_stage", "low SES", "all"] == pytest.approx(0.0043, rel=0.07)


@pytest.mark.parametrize("condition", ["treated-outcome", "untreated-outcome", "treatment-effect"])
@pytest.mark.parametrize("prosecution", ["raises", "lowers"])
@pytest.mark.parametrize("design", ["iv", "did", "staggered", "rd"])
def test_the_bounds_contain_a_known_truth(design, prosecution, condition):
    office = {"cases": 80_000, "prosecution": prosecution, "staggered": design == "staggered"}
    keys = {"synthetic": office, "design": design.replace("staggered", "did"), "condition_on": condition}
    study = open_study(load("prosecution-reform", keys | {"assumptions": ASSUMPTIONS}))
    rows = estimate_discrimination(study.experiment, study.question, 40).tidy().merge(study.truth)
    assert len(rows) == len(study.truth) * len(ASSUMPTIONS)
    points = rows[rows["assumption"] == "linear"]
    assert ((points["estimate"] - points["truth"]).abs() < 4 * points["se"]).all()
    wide = rows[rows["assumption"] == "worst-case"]
    assert wide["truth"].between(wide["lower"], wide["upper"]).all()
    # These take a direction from the sample, and the truth is near their ends, so noise must be allowed for.
    narrow = rows[rows["assumption"].isin(["monotone", "sign"])]
    assert narrow["truth"].between(narrow["ci_low"], narrow["ci_high"]).all()


def test_michigans_other_gaps():
    def gaps(distance):
        keys = {f"moments.{group} SES.distance_below": distance for group in ("high", "low")}
        results = courtsim.run("michigan-promotion", overrides=keys | {"bootstrap": 0}).results
        return results.query("assumption == 'sign' and period == '0'").set_index("metric")[["lower", "upper"]]

    # The paper has 4.0 to 4.3 points below the cut-off, but not how far below it pupils lie. It must be under the
    # window's middle, since scores thin out away from the cut-off.
    near, middle = (gaps(distance).loc["discrimination_in_window"] for distance in (3, 5))
    assert (near < [0.040, 0.043]).all() and (middle > [0.040, 0.043]).all()
    np.testing.assert_allclose(middle, (0.0427, 0.0461), atol=5e-5)  # by a grid over the paper's equation 3
    # Its footnote 39: the gap lies among pupils who are not ready for the fourth grade.
    unready, ready = (gaps(5).loc[f"discrimination_at_{value}"] for value in (0, 1))
    assert unready["lower"] > 0.03 and ready["lower"] < 0 < ready["upper"]


def test_the_earlier_methods_are_within_reach(samples, analyse):
    """The figures are the first release's."""
    for design, keys, wanted in (
        ("did", {"counties": "pooled"}, [-0.005805, 0.077552, 0.097879, 0.176968]),
        (
            "rd",
            {"cutoff": 50, "bandwidth": "rule-of-thumb", "curvature": False, "impossible_means": "clip"},
            [-0.089607, 0.110015, 0.110207, 0.271549],
        ),
    ):
        results = analyse(samples[design].head(4000), design=design, bootstrap=50, **keys).results.set_index(KEYS)
        found = results.loc[("monotone", "discrimination", "all", "1"), ["ci_low", "lower", "upper", "ci_high"]]
        np.testing.assert_allclose(found.astype(float), wanted, atol=1e-6)


def test_did_removes_a_trend_that_biases_iv(analyse):
    did = courtsim.run("prosecution-reform", overrides={"bootstrap": 200}, jobs=1)
    cases = did.panels["cases"]
    reforming = cases[cases.groupby("county")["instrument"].transform("max") == 1]
    iv = analyse(reforming, assumptions=["monotone", "linear"], bootstrap=200)
    for result, holds in ((did, True), (iv, False)):
        gaps = result.results.merge(did.tables["truth"]).query("metric == 'discrimination' and period == '1'")
        gaps = gaps.set_index("assumption")
        assert (gaps.lower["monotone"] <= gaps.truth["monotone"] <= gaps.upper["monotone"]) == holds
        assert (gaps.ci_low["linear"] <= gaps.truth["linear"] <= gaps.ci_high["linear"]) == holds
    assert did.synthetic
    assert not did.warnings


def test_moments_give_what_the_cases_behind_them_give(samples, analyse):
    cases, moments = samples["did"], {}
    cases = cases.assign(reforming=cases.groupby("county")["instrument"].transform("max"), after=cases["time"] >= 7)
    cases = cases.groupby(["group", "reforming", "after"]).head(1500)  # the same mix of groups in each period
    for name, group in cases.groupby("group"):
        rate = group.query("reforming == 1").groupby("after")["treated"].mean().to_numpy()
        moments[name] = {"cases": 3000, "treatment_rate": {"level": rate[0], "jump": rate[1] - rate[0]}}
        for status, key in enumerate(["untreated_outcome", "treated_outcome"]):
            means = group[group["treated"] == status].groupby(["reforming", "after"])["outcome"].mean().unstack()
            trend, jump = means[True] - means[False]
            moments[name][key] = {"level": means.loc[1, False], "jump": jump, "trend": trend}
    keys = {"design": "did", "condition_on": "treatment-effect", "assumptions": ASSUMPTIONS}
    published = courtsim.run({"kind": "natural-experiment", "groups": ["white", "minority"], "moments": moments} | keys)
    pd.testing.assert_frame_equal(published.results, analyse(cases, counties="pooled", **keys).results, atol=1e-6)
    assert "no standard errors" in published.warnings[-1]


def test_swapping_the_groups_turns_the_gap_and_its_truth():
    keys = {"synthetic.cases": 5000, "design": "iv", "bootstrap": 0}
    gaps = [
        result.results.merge(result.tables["truth"]).query("group == 'all'")
        for result in (
            courtsim.run("prosecution-reform", overrides=keys | {"groups": groups})
            for groups in (["white", "minority"], ["Minority", "White"])
        )
    ]
    np.testing.assert_allclose(gaps[0][["lower", "upper", "truth"]], -gaps[1][["upper", "lower", "truth"]], atol=1e-7)


@pytest.mark.parametrize(
    ("design", "figures"), [("did", {"event_study", *TRENDS}), ("rd", {"discontinuity", "placebo_cutoffs"})]
)
def test_the_starter_runs_and_writes_every_figure(design, figures, tmp_path):
    (tmp_path / "scenario.yaml").write_text(starter("natural-experiment"), encoding="utf-8")
    keys = {"design": design, "synthetic.cases": 8000, "bootstrap": 20}
    result = courtsim.run(tmp_path / "scenario.yaml", tmp_path / "out", overrides=keys, panel="csv", jobs=1)
    shared = {"discrimination", "strata", "treatment_rates", "marginal_curves", "first_stage", "balance"}
    assert {path.stem for path in (tmp_path / "out" / "figures").glob("*.png")} == shared | figures
    exported = {"synthetic": None, "data.cases": tmp_path / "out" / "panels" / "cases.csv"}
    exported |= {"design": design} | ({"cutoff": 50, "bandwidth": 20} if design == "rd" else {})
    again = courtsim.check(tmp_path / "scenario.yaml", overrides=exported)
    assert again.synthetic
    assert again.findings == result.notes[:3]
    assert {"raw_gap", "adjusted_gap", "overlap_p_value"} <= set(result.results["metric"])


def test_check_summarises_what_was_read():
    stored = Path(__file__).parents[3] / "stored" / "format-1" / "natural-experiment" / "scenario.yaml"
    result = courtsim.check(stored)
    assert "within each of 3 cells or cohorts" in result.findings[-1]
    assert "Alder from 5, Birch from 7, Cedar from 9" in result.notes[1]
    assert not result.tables
