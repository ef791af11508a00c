import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from courtsim import execution
from courtsim.kinds.bail.store import load_model
from courtsim.kinds.bail.study import samples
from estimation.bail.impact import analysis
from simulator.bail import NEW_YORK, draw_bench, replications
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


def test_more_than_a_thousand_judges_in_case_records(scenario):
    rng = np.random.default_rng(3)
    judge, court = np.repeat(np.arange(1200), 80), rng.integers(5, size=96_000)
    cases = pd.DataFrame({"judge": judge, "court": court, "group": ["white", "black"] * 48_000})
    cases["released"] = rng.random(96_000) < rng.uniform(0.5, 0.97, 1200)[judge]
    cases["misconduct"] = rng.random(96_000) < 0.09 + 0.03 * court
    result = courtsim.run(scenario(cases, bootstrap=50))
    assert len(result.tables["judges"]) == 1200
    for group in ("white", "black"):
        risk = figure(result, "mean_risk", group=group)
        assert abs(risk["estimate"] - 0.15) < 3 * risk["se"] < 0.02


def test_the_samples_table_sets_all_rows_beside_the_cases_used(records, scenario):
    cases = records.assign(left=(records.index % 5 == 0) & (records["felony"] == 0))
    cases = cases[(cases["judge"] != 3) | (cases.index < 500)]
    cases = cases.assign(court=cases["court"].mask(cases.index % 7 == 0))
    given = scenario(cases, {"left_sample": "left", "characteristics": ["felony"]})
    result = courtsim.run(given)
    table = result.tables["samples"].set_index(["group", "statistic"])
    cases = cases.assign(misconduct=cases["misconduct"].mask(cases["left"]))
    used = cases[~cases["left"] & cases["court"].notna() & (cases["judge"] != 3)]
    for column, rows in (("full_sample", cases), ("estimation_sample", used)):
        for group, own in (("all", rows), ("black", rows[rows["group"] == "black"])):
            expected = [len(own), *own[["released", "misconduct", "felony", "left"]].mean()]
            found = table.loc[group, column][["cases", "released", "misconduct", "felony", "left_sample"]]
            assert list(found) == pytest.approx(expected)
    assert set(result.tables["included_variables"]["trait"]) == {"felony"}


@pytest.mark.parametrize(
    ("given", "saved"),
    [({"parameters": "nyc-baseline", "judges": 10, "replications": 75, "counterfactuals": "impact-raise"}, 2), ({}, 2)],
    ids=["benches", "bootstrap"],
)
def test_an_interrupted_run_resumes_with_the_same_figures(records, scenario, tmp_path, monkeypatch, given, saved):
    module, name = (replications, "_replicate") if given else (analysis, "_bootstrap")
    given = (
        {"kind": "bail", **given} if given else scenario(records.head(15_000), {"subgroups": "felony"}, bootstrap=50)
    )
    work, calls, stop = getattr(module, name), [], [None]

    def counted(*arguments):
        if len(calls) == stop[0]:
            raise KeyboardInterrupt
        calls.append(1)
        return work(*arguments)

    monkeypatch.setattr(module, name, counted)
    monkeypatch.setattr(samples, "_WORTH_SENDING", 150)
    monkeypatch.setattr(execution, "save", lambda *arguments: None)
    whole, total = courtsim.run(given, jobs=1), len(calls)
    stop[0] = total + saved
    with pytest.raises(KeyboardInterrupt):
        courtsim.run(given, tmp_path / "out", jobs=1)
    stop[0] = None
    resumed = courtsim.run(given, tmp_path / "out", jobs=1)
    assert len(calls) == 2 * total
    pd.testing.assert_frame_equal(resumed.results, whole.results, check_exact=True)
