import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from courtsim.kinds.bail.store import load_model
from simulator.bail import NEW_YORK, draw_bench
from simulator.bail.records import synthetic_records

ROOT = Path(__file__).parents[4]


def figure(result, metric="disparate_impact", method="linear", variant="main", group="all", policy="observed"):
    rows = result.results.set_index(["metric", "method", "variant", "group", "policy"]).sort_index()
    return rows.loc[(metric, method, variant, group, policy)]


def test_each_variant_equals_a_run_on_its_own_cases(records, scenario):
    rng = np.random.default_rng(0)
    cases = records.assign(
        fta=records["misconduct"] * rng.integers(2, size=len(records)),
        unconditional=records["released"] * (rng.random(len(records)) < 0.9),
    )
    columns = {
        "subgroups": "felony",
        "other_outcomes": "fta",
        "other_decisions": "unconditional",
        "date": "date",
    }
    result = courtsim.run(scenario(cases, columns, split_sample=True))
    later = cases["date"] > cases.groupby("judge")["date"].transform("median")
    alone = {
        "felony=0": scenario(cases[cases["felony"] == 0]),
        "outcome=fta": scenario(cases, {"misconduct": "fta"}),
        "decision=unconditional": scenario(cases, {"released": "unconditional"}),
        "half=later": scenario(cases[later]),
    }
    for variant, own in alone.items():
        assert figure(result, variant=variant)["estimate"] == pytest.approx(figure(courtsim.run(own))["estimate"])
    lagged = result.tables["judge_traits"].query("regression == 'earlier disparate impact'").iloc[0]
    assert lagged["ci_low"] < 1 < lagged["ci_high"]


def test_regions_that_share_no_judge_are_estimated_apart_and_averaged(records, scenario, tmp_path):
    cases = records.assign(side=np.where(records["judge"] % 2, "<b>north", "south"), tenure=records["judge"] // 3)
    columns = {
        "strata": ["side", "court"],
        "region": "side",
        "judge_traits": "tenure",
        "characteristics": "felony",
    }
    result = courtsim.run(scenario(cases, columns, methods=["linear", "bounds"], bootstrap=50, placebo=True), tmp_path)
    shares = cases["side"].value_counts(normalize=True)
    parts = {side: figure(result, variant=f"region={side}")["estimate"] for side in shares.index}
    assert figure(result)["estimate"] == pytest.approx(shares @ pd.Series(parts))
    assert {"tenure", "region=south"} <= set(result.tables["judge_traits"]["term"])
    assert "<b>north" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_placebo_finds_its_known_mean_despite_selection(scenario):
    # Every judge detains felonies five times as often, so one who detained nobody would see the true mix.
    rng, count = np.random.default_rng(2), 100_000
    judge, felony = rng.integers(10, size=count), rng.random(count) < 0.4
    detained = rng.random(count) < (0.4 + judge / 10) * np.where(felony, 0.4, 0.08)
    cases = pd.DataFrame({"judge": judge, "felony": felony, "group": rng.choice(["white", "black"], count)})
    cases = cases.assign(released=~detained, misconduct=rng.random(count) < 0.1 + 0.6 * felony)
    result = courtsim.run(scenario(cases, {"characteristics": "felony", "strata": []}, placebo=True))
    for group, rows in cases.groupby("group"):
        known, found = (figure(result, "mean_risk", m, "placebo", group)["estimate"] for m in ("observed", "linear"))
        seen = figure(result, "misconduct_rate", "observed", "placebo", group)["estimate"]
        assert known == pytest.approx(rows["misconduct"].mean(), abs=0.005)
        assert abs(found - known) < 0.02 < known - seen


def test_levels_of_misconduct_add_up_to_the_yes_or_no_outcome(scenario):
    records = synthetic_records(NEW_YORK["nyc-baseline"], 24, 100_000, 1).cases
    kind = np.where(np.random.default_rng(1).random(len(records)) < 0.5, "FTA", "rearrest")
    cases = records.assign(misconduct=records["misconduct"].map({0: "none"}).mask(records["misconduct"] == 1, kind))
    keys = {"methods": ["linear", "bounds"]}
    levels = courtsim.run(scenario(cases, outcome_levels=["none", "fta", "rearrest"], **keys))
    binary = courtsim.run(scenario(records, **keys))
    risks = [figure(levels, f"risk_of_{level}", group="white")["estimate"] for level in ("fta", "rearrest")]
    assert sum(risks) == pytest.approx(figure(binary, "mean_risk", group="white")["estimate"], abs=1e-4)
    assert figure(levels, method="bounds")["upper"] >= figure(binary, method="bounds")["upper"]


def test_a_saved_model_gives_the_same_policies_as_its_data(records, scenario, tmp_path):
    policies = {"counterfactuals": "impact-raise", "replications": 3}
    direct = courtsim.run(scenario(records, starts=2, **policies))
    courtsim.fit(scenario(records, starts=2), tmp_path)
    saved = courtsim.run({"kind": "bail", "model": tmp_path, **policies})
    pd.testing.assert_frame_equal(direct.results.query("policy != 'observed'").reset_index(drop=True), saved.results)
    assert draw_bench(load_model(tmp_path), "impact-lower", 6, 1, 0).release_probability.shape == (6, 2, 2)
    assert {"bias", "threshold_white", "signal_quality_black"} <= set(pd.read_parquet(tmp_path / "judges.parquet"))
    quotas = direct.tables["quotas"]
    assert quotas["judge"].is_unique and len(quotas) == 24 and (quotas["quota"] > quotas["release_rate"]).all()
    # From 24 judges bias is barely known, however many benches are simulated.
    assert figure(saved, "bias", "model", policy="baseline")["se"] > 0.03

    document = json.loads((tmp_path / "model.json").read_text())
    for change, message in (
        ({"format": 2}, "newer"),
        ({"kind": "court"}, "not a bail model"),
        ({"model": {}}, "name"),
    ):
        (tmp_path / "model.json").write_text(json.dumps(document | change))
        with pytest.raises(InputError, match=message):
            load_model(tmp_path)


def test_too_few_judges_save_no_model_and_say_so(records, scenario, tmp_path):
    result = courtsim.fit(scenario(records[records["judge"] <= 10]), tmp_path)
    assert "at least 20 judges" in " ".join(result.warnings) and "No model was saved" in " ".join(result.warnings)
    with pytest.raises(InputError, match="no fitted bail model"):
        load_model(tmp_path)


def test_panels_agree_with_the_results(tmp_path):
    quotas = [{"name": "all-80", "release_rate": 0.8}]
    given = {"kind": "bail", "parameters": "nyc-baseline", "judges": 25, "replications": 3, "quotas": quotas}
    result = courtsim.run(given, tmp_path, panel="parquet")
    judges, cases = (pd.read_parquet(tmp_path / "panels" / f"{name}.parquet") for name in ("judges", "cases"))
    for policy, rows in judges.groupby("policy"):
        assert rows["disparate_impact"].mean() == pytest.approx(
            figure(result, method="model", policy=policy)["estimate"]
        )
    by_policy = cases.pivot(index="case_id", columns="policy")
    assert by_policy["released", "all-80"].mean() == pytest.approx(0.8, abs=0.006)
    assert by_policy["misconduct_potential"].nunique(axis=1).max() == 1
    assert cases["misconduct"].isna().equals(cases["released"] == 0)
    change = result.comparisons.query("metric == 'release_rate' and group == 'white'")["estimate"].item()
    assert change == pytest.approx(0.8 - judges.query("policy == 'baseline'")["release_white"].mean())


def test_the_starter_runs_and_says_that_it_is_synthetic(tmp_path):
    smaller = {"data.synthetic_cases": 40_000, "judges": 30, "bootstrap": 50, "replications": 2, "starts": 1}
    result = courtsim.run(ROOT / "scenarios" / "starters" / "bail.yaml", tmp_path, overrides=smaller, jobs=1)
    assert result.synthetic
    assert {path.stem for path in (tmp_path / "figures").glob("*.png")} == {
        "extrapolation",
        "distribution",
        "policies",
    }
    assert courtsim.check({"kind": "bail", "data": {"judges": tmp_path / "judges.csv"}}).synthetic
