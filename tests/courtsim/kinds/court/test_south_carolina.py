"""The real records: measured reference figures, each trap, and the acceptance scenarios."""

import json

import numpy as np
import pandas as pd
import pytest

import courtsim
from benchmarks import state_figures
from courtsim.reports.court.warnings.fit import doubts
from estimation.sentencing.summary import estimates_table
from simulator.court.assembly import CourtSettings, build_court
from tests.support import statewide


@pytest.fixture(scope="module")
def estimates(real_model):
    return estimates_table(real_model).query("group == 'all'").set_index("parameter")["estimate"]


@pytest.fixture(scope="module")
def accepted(acceptance, tmp_path_factory):
    out = tmp_path_factory.mktemp("accepted")
    return courtsim.run(acceptance / "court.yaml", out, overrides={"parameter_draws": 0}, panel="csv", jobs=1), out


def test_the_records(real_model):
    records = real_model.docket.records
    assert (len(records), records["judge"].nunique(), records["county"].nunique(), records["trial"].sum()) == (
        17_516,
        50,
        46,
        258,
    )
    assert (records["date_source"] != "recorded").sum() == 1_482 and records["date"].notna().all()
    months = records["sentence_months"]
    assert (months.mean(), months[~records["trial"]].mean(), 100 * (months > 0).mean()) == pytest.approx(
        (16.26, 12.42, 37.5), abs=0.02
    )


def test_all_fifty_judges_link_one_to_one(real_model):
    links = real_model.docket.links.dropna(subset="judge")
    assert links["calendar_judge"].nunique() == len(links) == 50 and links["margin"].min() > 0
    pure = real_model.docket.days.query("work_type == 'GS'")
    assert pure["share"].sum() == pytest.approx(4_160, rel=0.01)
    assert pure.groupby(["week", "county"]).ngroups == 715


def test_the_workbooks(real_data):
    days = courtsim.calendar(real_data / "south-carolina" / "calendars")
    assert {name for name in days["judge"] if name.startswith("COOPER")} == {"COOPER, GT", "COOPER, TW"}
    assert days.groupby(["judge", "date"])["share"].sum().to_numpy() == pytest.approx(1)
    assert not days["date"].isin(pd.to_datetime(["2000-07-04", "2000-12-25", "2001-01-15"])).any()


@pytest.mark.parametrize(
    ("name", "reference", "tolerance"),
    [
        ("mean_conviction_probability", 0.88, 0.005),
        ("conviction_cross_validated_auc", 0.89, 0.01),
        ("trial_sentence_dispersion", 0.12, 0.005),
        ("mean_expected_trial_months", 38, 0.5),
        ("pleas_on_ceiling", 189, 0),
        ("share_with_zero_floor", 0.95, 0.005),
        ("trial_cost_normal_mean", -24, 0.5),
        ("trial_cost_normal_sd", 49, 0.5),
        ("arrivals_per_week", 336.8, 0.05),
        ("clean_days", 2_390, 20),
        ("regression_plea_days", 0.09, 0.005),
        ("plea_custody_logit_judge_sd", 0.63, 0.05),
        ("plea_custody_logit_county_sd", 0.34, 0.05),
        ("plea_custody_local_logit_judge_county_sd", 0.58, 0.005),
        ("plea_custody_local_logit_judge_sd", 0.54, 0.005),
        ("plea_custody_local_logit_county_sd", 0.19, 0.005),
        ("shopping_strength", -4.8, 0.1),
        ("plea_length_log_judge_sd", 0.09, 0.005),
        ("plea_length_log_county_sd", 0.10, 0.005),
    ],
)
def test_estimates_match_the_reference(estimates, name, reference, tolerance):
    assert estimates[name] == pytest.approx(reference, abs=tolerance)


def test_trap_tau_is_never_near_zero(real_model):
    assert (real_model.docket.records["seriousness"] == "1").sum() == 2_640
    assert real_model.cases.trial_sentence.min() > 5
    assert real_model.estimates.trial_model.pooled == ["seriousness 1 with 2"]


def test_trap_cases_beyond_a_hull_are_counted(estimates, accepted):
    assert (
        0
        < statewide(accepted[0].results, "beyond_hull_rate", model="bargaining")["estimate"]
        < estimates["share_beyond_hull"]
        < 0.01
    )


def test_trap_fresh_trial_costs_would_send_half_to_trial(estimates):
    assert estimates["trial_cost_normal_implied_trial_rate"] == pytest.approx(0.5, abs=0.01)


def test_trap_the_poisson_rates_are_not_identified_and_a_note_says_so(real_model, accepted):
    result, out = accepted
    assert any("5.5 and infinity" in text for text in doubts(real_model))
    for text in (
        " ".join(result.notes),
        (out / "manifest.json").read_text("utf-8"),
        (out / "report.html").read_text("utf-8"),
    ):
        assert "(Adam) are not identified" in text and "a trial (regression)" in text


def test_trap_homes_and_the_pace_of_the_busiest_counties(real_model):
    court = build_court(real_model, CourtSettings())
    days = real_model.docket.sittings().pivot_table("days", "judge", "county", "sum")
    assert days.idxmax(axis=1).nunique() < 25 and len(set(court.homes)) > 40
    assert {court.counties[c] for c in np.argsort(court.plea_days)[:2]} == {"Dorchester", "Spartanburg"}


def test_trap_only_the_studys_terms_change_capacity(accepted):
    days = {
        name: statewide(accepted[0].results, "judge_days", name)["estimate"] / 52
        for name in ("observed", "home", "statewide", "study")
    }
    assert days == pytest.approx({"observed": 82.8, "home": 82.8, "statewide": 82.8, "study": 46 * 251 / 52}, abs=0.1)


@pytest.mark.parametrize("model", ["bargaining", "judge-effects"])
def test_the_observed_year(accepted, model):
    result, _ = accepted

    def figure(metric):
        return statewide(result.results, metric, "observed", model)["estimate"]

    assert figure("arrivals") == pytest.approx(17_516, rel=0.01)
    assert 0.01 <= figure("trial_rate") <= 0.025 and 10.4 <= figure("mean_plea_months") <= 13.2
    assert figure("incarceration_rate") == pytest.approx(0.375, abs=0.025)
    assert figure("clearance_rate") == pytest.approx(1, abs=0.005)
    assert not any("'observed'" in text and "not stable" in text for text in result.warnings)
    assert (result.comparisons.query("policy == 'unchanged'")[["estimate", "se"]].fillna(0) == 0).all(axis=None)


def test_the_panel_holds_every_arrival_and_no_output_names_a_judge(accepted, real_model):
    result, out = accepted
    policies = pd.read_csv(out / "panels" / "cases.csv", usecols=["policy"], engine="pyarrow")["policy"]
    assert (policies == "home").sum() == round(2 * 10 * statewide(result.results, "arrivals", "home")["estimate"])
    text = "".join(
        (out / name).read_text("utf-8")
        for name in ("results.csv", "estimates.csv", "manifest.json", "panels/judge_weeks.csv")
    )
    text += " ".join(result.findings + result.notes + result.warnings)
    assert [name for name in real_model.docket.links["calendar_judge"] if name in text] == []


def test_validation_meets_its_targets(acceptance):
    table = courtsim.validate(acceptance / "court-observed.yaml", jobs=1).validation
    rows = table[table["model"] == "judge-effects"].set_index("metric")
    found = rows["simulated"]
    assert rows.loc["shopping_elasticity", ["observed", "observed_se"]].tolist() == pytest.approx([-2.3, 0.6], abs=0.05)
    assert found["mean_plea_months"] == pytest.approx(12.42, rel=0.05)
    assert found["incarceration_rate"] == pytest.approx(0.375, abs=0.015)
    assert found["trial_rate"] == pytest.approx(0.0147, abs=0.003)
    assert found["shopping_elasticity"] == pytest.approx(-2.3, abs=1.2)
    assert found["county_incarceration_correlation"] >= 0.9 and found["judge_caseload_correlation"] >= 0.7
    assert 0 < rows.loc["held_out_cases", "observed"] < rows.loc["cases", "observed"] == 17_516


def test_estimated_shopping_is_a_finding_and_the_hulls_effects_are_not(acceptance):
    result = courtsim.run(acceptance / "court-estimated.yaml", jobs=1)
    ended = statewide(result.comparisons, "incarceration_rate", "no-shopping")
    assert ended["verdict"] == "clear" and ended["ci_low"] < 0.013 < ended["ci_high"]
    hulls = statewide(result.comparisons, "mean_plea_months", "no-shopping", "bargaining")
    assert hulls["ci_low"] > 0 and hulls["placebo"] > hulls["estimate"] and hulls["verdict"] == "unclear"
    assert statewide(result.results, "mean_plea_months")["estimate"] == pytest.approx(12.42, rel=0.03)


def test_the_bundled_figures_are_the_real_records(real_model):
    def flat(value):
        items = value.values() if isinstance(value, dict) else value
        return [leaf for item in items for leaf in flat(item)] if isinstance(value, dict | list) else [value]

    bundled = json.loads(state_figures.TARGET.read_text("utf-8"))
    assert flat(state_figures.estimate(real_model)) == pytest.approx(flat(bundled), abs=2e-3)
