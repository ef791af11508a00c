"""The court's commands on small made-up courts."""

import json
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from casefiles.writing import write_table
from simulator.court.studies.verdicts import disagreements
from tests.support import statewide, toy_scenario, toy_tables

POLICIES = {"base": {}, "same": {}, "home": {"rotation": {"policy": "home"}}}


def run(scenario, **keys):
    return courtsim.run(scenario | keys, jobs=1)


def test_a_saved_model_gives_what_its_data_gives(toy):
    direct, saved = run(toy_scenario(), policies=POLICIES), run(toy, policies=POLICIES)
    for name in ("results", "comparisons", "estimates"):
        pd.testing.assert_frame_equal(direct.tables[name], saved.tables[name], check_exact=True)
    assert (saved.comparisons.query("policy == 'same'")["estimate"] == 0).all()
    assert not saved.synthetic and set(saved.results["model"]) == {"bargaining", "judge-effects"}


def test_labels_codes_and_row_order_do_not_change_the_result(toy, tmp_path):
    records, calendar, counties = toy_tables()
    names = dict(zip("12345", ["Yew", "Ash", "Oak", "Fig", "Bay"], strict=True))
    theirs = records.assign(
        judge=records["judge"].map(names),
        county=records["county"].str.upper() + " County",
        seriousness=records["seriousness"].map({1: "petty", 2: "middling", 3: "grave"}),
        offense_type=records["offense_type"].map({"drug": 30, "property": 2, "violent": 1}),
        male=records["male"].map({1: "Male", 0: "Female"}),
        trial=records["trial"].map({1: "yes", 0: "no"}),
        date=records["date"].dt.strftime("%d/%m/%Y"),
    ).rename(columns={"sentence_months": "Months", "male": "SEX"})
    theirs.sort_values("county", kind="stable", ascending=False).to_csv(
        tmp_path / "a.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    data = {
        "sentencing": tmp_path / "a.csv",
        "calendars": calendar.assign(judge="Judge " + calendar["judge"].map(names)),
        "counties": counties,
    }
    data |= {"holidays": [], "columns": {"sentence_months": "Months", "male": "SEX"}}
    ours, found = (
        run(scenario, policies=POLICIES).results.query("group == 'all'")
        for scenario in (toy, toy_scenario() | {"data": data})
    )
    np.testing.assert_allclose(found["estimate"], ours["estimate"], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    "shape", [{"counties": 1, "judges": 1, "cases": 120}, {"counties": 8, "judges": 2, "cases": 400}]
)
def test_a_small_court_with_only_the_required_columns_gets_through_every_command(shape, tmp_path):
    records = toy_tables(**shape)[0][["date", "county", "judge", "trial", "sentence_months"]]
    policies = POLICIES | {"study": {"terms": "every-week", "trials": "scheduled", "rotation": {"policy": "lottery"}}}
    scenario = {
        "data": {"sentencing": records},
        "replications": 2,
        "parameter_draws": 2,
        "placebos": 1,
        "policies": policies,
    }
    result = courtsim.run(scenario, tmp_path / "run", jobs=1, panel="parquet")
    assert statewide(result.results, "arrivals")["estimate"] == pytest.approx(2 * shape["cases"], rel=0.2)
    assert not result.results["group"].str.startswith("race").any() and "travel_km" not in set(result.results["metric"])
    assert any("no calendar" in text for text in result.warnings)
    assert len(courtsim.validate(scenario, tmp_path / "validate", jobs=1).validation)


def test_without_trials_bargaining_is_left_out_or_refused():
    scenario = toy_scenario()
    scenario["data"]["sentencing"]["trial"] = 0
    result = run(scenario)
    assert (
        set(result.results["model"]) == {"judge-effects"} and statewide(result.results, "trial_rate")["estimate"] == 0
    )
    assert any("after trial are not identified" in text for text in result.warnings)
    assert any("No service rates are identified" in text for text in result.warnings)
    with pytest.raises(InputError, match="bargaining model needs"):
        run(scenario, sentencing_models=["bargaining"])


@pytest.mark.parametrize(
    "keys",
    [{"trial_model": "hurdle", "trial_costs": "mixture"}, {"trial_costs": "exact", "impute_dates": "sentencing-days"}],
)
def test_other_estimators_give_a_like_court(keys, toy):
    base, other = (
        statewide(r.results, "mean_plea_months", model="bargaining")["estimate"]
        for r in (run(toy), run(toy_scenario(), estimation=keys))
    )
    assert other != base and other == pytest.approx(base, rel=0.02)


def test_a_calendar_file_of_the_real_days_changes_nothing(toy):
    calendar = toy_tables()[1]
    policies = {"base": {}, "file": {"rotation": {"policy": "file", "file": calendar}}}
    assert (run(toy, policies=policies).comparisons["estimate"] == 0).all()
    weekly = pd.DataFrame(
        {
            "judge": "1",
            "date": pd.date_range("2030-01-07", periods=4),
            "county": ["Alder", "Birch Falls", "Cedar", "Dogwood"],
        }
    )
    assert statewide(run(toy, rotation={"policy": "file", "file": weekly}).results, "judge_days")["estimate"] == 4 * 26


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"homes": {"9": "Cedar"}}, "no judge '9'"),
        ({"starting_backlog": {"Ceder": 5}}, "Did you mean 'Cedar'"),
        (
            {"rotation": {"policy": "file", "file": toy_tables()[1].query("county != 'Cedar'")}},
            "Cedar has cases but no criminal court",
        ),
        ({"rotation": {"policy": "file", "file": toy_tables()[1].replace({"judge": {"1": "77"}})}}, "no judge '77'"),
        ({"weeks": 5000, "demand": {"multiplier": 100}}, "cases in one replication, and the limit is"),
        ({"precision": {"half_widths": {"jail_days": 1}}}, "does not measure jail_days"),
    ],
)
def test_bad_policies_are_refused_and_nothing_is_written(keys, message, toy, tmp_path):
    with pytest.raises(InputError, match=message):
        courtsim.run(toy | keys, tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_a_backlog_added_judges_and_homes(toy):
    policies = {"base": {}, "shock": {"starting_backlog": 3000}, "help": {"starting_backlog": 3000, "added_judges": 2}}
    policies["moved"] = {"homes": dict.fromkeys("12345", "alder")}
    result = run(toy, policies=policies, service_rates={"plea_days": 0.1, "trial_days": 2})
    waits = [statewide(result.results, "mean_wait_weeks", name)["estimate"] for name in ("base", "help", "shock")]
    assert waits == sorted(set(waits)) and statewide(result.comparisons, "arrivals", "shock")["estimate"] == 0
    assert "judge=added-2" in set(result.results["group"])
    assert (
        result.results.query("policy == 'moved' and metric == 'travel_km' and group == 'county=Alder'")["estimate"]
        .eq(0)
        .all()
    )


def test_compare_pairs_scenarios_as_policies_would(toy):
    first, second = toy | {"name": "a"}, toy | {"name": "b", "seed": 5, "rotation": {"policy": "home"}}
    compared = courtsim.compare([first, second], jobs=1)
    pd.testing.assert_frame_equal(compared.comparisons, run(toy, policies={"a": {}, "b": POLICIES["home"]}).comparisons)
    assert any("takes its seed from 'a'" in text for text in compared.warnings)


def test_parameter_draws_widen_intervals_and_every_output_names_its_kind(toy, tmp_path):
    plain = run(toy, policies=POLICIES)
    wider = courtsim.run(toy | {"policies": POLICIES, "parameter_draws": 6}, tmp_path, jobs=1)
    assert list(wider.results["estimate"]) == list(plain.results["estimate"])
    assert statewide(wider.results, "arrivals")["se"] > statewide(plain.results, "arrivals")["se"]
    assert statewide(wider.comparisons, "mean_plea_months", "same")["se"] == 0
    assert set(plain.results["interval"]) == {"simulation"} and "simulation noise only" in plain.intervals
    assert set(pd.read_csv(tmp_path / "comparisons.csv")["interval"]) == {"simulation and estimation"}
    assert "6 bootstrap refits" in json.loads((tmp_path / "manifest.json").read_text("utf-8"))["intervals"]
    assert pd.read_csv(tmp_path / "uncertainty.csv")["estimation_share"].dropna().between(0, 1 + 1e-9).all()


def test_disagreement_needs_opposite_signs_and_is_clear_only_beyond_noise():
    rows = [("a", 1, -1, 0.5), ("b", 1, -1, 2), ("c", 1, 2, 0.1), ("d", 0, -1, 0.1)]
    table = pd.DataFrame(
        {
            "model": model,
            "policy": "p",
            "metric": name,
            "group": "all",
            "estimate": value,
            "ci_low": value - half,
            "ci_high": value + half,
            "verdict": "clear" if abs(value) > half else "unclear",
        }
        for name, *values, half in rows
        for model, value in zip(["bargaining", "judge-effects"], values, strict=True)
    )
    assert disagreements(table).set_index("metric")["clear"].to_dict() == {"a": True, "b": False}


@pytest.mark.parametrize("shopping", [{"rule": "best-offer"}, {"strength": -4}])
def test_pretrial_detention_follows_the_bail_model_and_dampens_shopping(shopping, toy):
    pretrial = {"detention_cost_months_per_week": 5}
    policies = {
        "none": {},
        "bail": {"pretrial": pretrial},
        "quota": {"pretrial": pretrial | {"policy": "observed-raise"}},
    }
    result = run(toy, policies=policies, replications=8, sentencing_models=["judge-effects"], shopping=shopping)
    detained = result.results.query("metric == 'detention_rate'").set_index(["policy", "group"])["estimate"]
    # Arnold, Dobbie and Hull's release rates are 0.768 and 0.703.
    assert [detained["bail", "race=non-black"], detained["bail", "race=black"]] == pytest.approx(
        [0.232, 0.297], abs=0.015
    )
    assert detained["quota", "race=black"] == pytest.approx(detained["quota", "race=non-black"], abs=0.02)
    assert statewide(result.comparisons, "shopping_gain_months", "bail")["ci_high"] < 0
    assert any("New York" in text and "assumption" in text for text in result.warnings)


def test_a_policy_written_in_python(toy):
    courtsim.rotation_policy("stay")(lambda bench, rng: bench.homes)
    courtsim.rotation_policy("broken")(lambda bench, rng: bench.homes[1:])
    policies = {"home": POLICIES["home"], "mine": {"rotation": {"policy": "stay"}}}
    assert (run(toy, policies=policies).comparisons["estimate"] == 0).all()
    with pytest.raises(InputError, match="a county for every judge"):
        run(toy, rotation={"policy": "broken"})


def test_a_sweep_is_its_points_run_one_by_one(toy, tmp_path):
    grid = {"shopping.window_weeks": [1, 4], "rotation": {"policy": ["observed", "home"]}}
    swept = courtsim.sweep(toy | {"sweep": grid}, tmp_path, jobs=1, panel="parquet").results
    point = swept[(swept["shopping.window_weeks"] == 1) & (swept["rotation.policy"] == "home")].iloc[:, 2:]
    pd.testing.assert_frame_equal(
        point.reset_index(drop=True), run(toy, shopping={"window_weeks": 1}, rotation={"policy": "home"}).results
    )
    assert pd.read_parquet(tmp_path / "panels" / "cases.parquet").groupby(list(swept.columns[:2])).ngroups == 4
    with pytest.raises(InputError, match=r"the setting 'shopping\.window_weeks'"):
        courtsim.sweep(toy | {"sweep": {"shopping.window_weeks": [1, 0]}})


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", pd.read_csv),
        ("parquet", pd.read_parquet),
        ("dta", pd.read_stata),
        ("xlsx", partial(pd.read_excel, engine="openpyxl")),
    ],
)
def test_panels_reopen_and_agree_with_the_results(suffix, read, toy, tmp_path):
    keys = {"weeks": 4, "follow_up_weeks": 0, "sentencing_models": ["judge-effects"]}
    result = courtsim.run(toy | keys, tmp_path, panel=suffix, jobs=1)
    cases = read(tmp_path / "panels" / f"cases.{suffix}")
    pleas = cases[cases["outcome"] == "plea"].groupby("replication")["sentence_months"].mean()
    assert pleas.mean() == pytest.approx(statewide(result.results, "mean_plea_months")["estimate"])
    assert cases["arrival_week"].dtype.kind == "i" and cases["disposed_week"].isna().equals(
        cases["outcome"] == "pending"
    )
    codebook = pd.read_csv(tmp_path / "panels" / "codebook.csv")
    assert (
        list(codebook.loc[codebook["panel"] == "cases", "column"])
        == list(cases.columns)
        == list(result.panels["cases"].columns)
    )


def test_too_many_rows_for_excel_are_refused_before_the_run(toy):
    with pytest.raises(InputError, match="do not fit on an Excel sheet"):
        courtsim.run(toy, replications=90_000, panel="xlsx")


def test_a_fit_is_never_replaced_by_a_run_and_a_damaged_one_is_refused(toy, toy_fit, tmp_path):
    with pytest.raises(InputError, match="holds a fitted model"):
        courtsim.run(toy, toy_fit)
    copy = shutil.copytree(toy_fit, tmp_path / "copy")
    write_table(pd.read_parquet(copy / "records.parquet")[::2], copy / "records.parquet")
    with pytest.raises(InputError, match=r"records\.parquet has changed"):
        courtsim.run({"model": str(copy)})


def test_optimize_keeps_the_limits_and_its_calendars_run(toy, tmp_path):
    limits = {"max_travel_km": 45, "unavailable": {1: [["2010-02-01", "2010-02-12"]]}, "finalists": 2}
    scenario = toy_scenario(judges=9, counties=3) | {
        "optimize": limits,
        "replications": 6,
        "homes": dict.fromkeys("1234", "Alder"),
    }
    scenario["data"] = {key: str(tmp_path / f"{key}.csv") for key in ("sentencing", "calendars", "counties")} | {
        "holidays": []
    }
    for key, table in zip(scenario["data"], toy_tables(judges=9, counties=3), strict=False):
        write_table(table, tmp_path / f"{key}.csv")
    result = courtsim.optimize(scenario, tmp_path / "out", jobs=1)
    assert statewide(result.comparisons, "judge_days", "calendar-1")["estimate"] == 0
    assert statewide(result.comparisons, "travel_km", "calendar-1")["estimate"] < 0
    assert result.panels["judge_weeks"].query("policy != 'observed'")["travel_km"].max() <= 45
    days = pd.read_csv(tmp_path / "out" / "calendars" / "calendar-1.csv")
    assert len(days.query("judge == 1")) and days.query("judge == 1 and '2010-02-01' <= date <= '2010-02-12'").empty

    workbook = {"policies.calendar-2.rotation.file": str(tmp_path / "out" / "calendars" / "calendar-2.xlsx")}
    again = courtsim.run(tmp_path / "out" / "finalists.yaml", overrides=workbook, jobs=1)
    pd.testing.assert_frame_equal(again.comparisons, result.comparisons)
    with pytest.raises(InputError, match="no calendar was found"):
        courtsim.optimize(
            toy
            | {
                "optimize": {
                    "max_travel_km": 0,
                    "move_terms": False,
                    "unavailable": limits["unavailable"] | {2: limits["unavailable"][1]},
                }
            },
            jobs=1,
        )


def test_optimize_keeps_a_judge_in_one_county_for_a_posting():
    scenario = toy_scenario(judges=12, counties=2) | {
        "optimize": {"shortest_posting_weeks": 4, "finalists": 1, "move_terms": False}
    }
    sat = courtsim.optimize(scenario, jobs=1).panels["judge_weeks"]
    counties = sat.groupby(["policy", "judge", sat["week"] // 4])["county"].nunique().groupby("policy").max()
    assert counties.to_dict() == {"observed": 2, "calendar-1": 1}
