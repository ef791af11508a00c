"""Courts of whole cases, through the commands."""

import numpy as np
import pandas as pd
import pytest

import courtsim
from benchmarks.backlog import ORIGINS, wisconsin
from tests.support import statewide
from tests.whole_support import steady_tables, week, whole_scenario

# 40 filings a week, and five hearings 20 days apart.
PENDING, DAYS = 40 / 7 * 100, 100
FEW = {"replications": 4, "parameter_draws": 0}


def weekly(result, metric, policy=None, group="all", column="estimate"):
    table = result.tables["forecast"]
    rows = table[(table["metric"] == metric) & (table["group"] == group)]
    return rows.loc[rows["policy"] == (policy or rows["policy"].iloc[0]), column].to_numpy()


def said(result):
    return " ".join([*result.warnings, *result.notes])


@pytest.fixture(scope="module")
def reforms():
    change = {"from": week(60), "counties": ["North", "south"]}
    policies = {
        "as-is": {},
        "nothing": {"changes": [{"hearing_gap": 1}]},
        "sooner": {"changes": [change | {"hearing_gap": 0.7}]},
        "judges": {"changes": [change | {"judge_days": 1.25}]},
    }
    target = {"metric": "pending_caseload", "at_most": 0.7 * PENDING, "lever": "judge_days"}
    keys = {"policies": policies, "target": target, "pretrial": {"jail_cost_per_day": 50}, "weeks": 40}
    keys |= {"replications": 8, "parameter_draws": 8}
    return courtsim.forecast(whole_scenario(*steady_tables(weeks=60), as_of=54, **keys), jobs=1)


def test_every_case_is_accounted_for_at_every_date(reforms):
    table = reforms.tables["forecast"].pivot(index=["policy", "group", "date"], columns="metric", values="estimate")
    opening = reforms.estimates.query("parameter == 'pending_cases'").set_index("group")["estimate"]
    opening = opening[table.index.get_level_values("group")].to_numpy()
    assert np.allclose(opening + table["filed"], table["closed"] + table["pending_caseload"])
    assert list(table.index.unique("date")) == [pd.Timestamp(week(54 + n)) for n in range(1, 41)]


def test_a_change_acts_only_from_its_date_and_in_its_counties(reforms):
    usual, sooner = (weekly(reforms, "pending_caseload", name) for name in ("as-is", "sooner"))
    assert np.array_equal(usual[:5], sooner[:5]) and sooner[-1] / usual[-1] == pytest.approx(0.8, abs=0.03)
    for name in ("sooner", "judges (habit)", "judges (capacity)"):
        assert np.array_equal(*(weekly(reforms, "closed", each, "county=West") for each in ("as-is", name)))
        assert np.array_equal(weekly(reforms, "closed", name)[:5], weekly(reforms, "closed")[:5])


def test_verdicts_and_both_readings_of_more_judges(reforms):
    assert set(reforms.comparisons.query("policy == 'nothing'")["verdict"]) == {"none"}
    habit, capacity = (
        statewide(reforms.comparisons, "pending_caseload", f"judges ({a})") for a in ("habit", "capacity")
    )
    assert abs(habit["estimate"]) < 0.01 * PENDING and capacity["verdict"] == "clear"
    assert capacity["estimate"] == pytest.approx(-0.2 * 2 / 3 * PENDING, rel=0.2)


def test_a_target_is_met_or_said_to_be_out_of_reach(reforms):
    habit, capacity = reforms.tables["target"].to_dict("records")
    needed = weekly(reforms, "pending_caseload")[-1] / (0.7 * PENDING)
    assert capacity["reachable"] and capacity["estimate"] == pytest.approx(needed, rel=0.05)
    assert capacity["ci_low"] < capacity["estimate"] < capacity["ci_high"]
    assert not habit["reachable"] and habit["reaches"] == pytest.approx(PENDING, rel=0.1)
    assert "cannot be reached" in reforms.answer[-1]


def test_jail_follows_the_caseload_and_is_priced(reforms):
    jail, pending = weekly(reforms, "jail_population"), weekly(reforms, "pending_caseload")
    assert 0.15 < (jail / pending).mean() < 0.4
    assert weekly(reforms, "jail_cost")[-1] == pytest.approx(50 * 7 * jail.sum(), rel=0.02)


def test_the_backtest_is_the_forecast_of_that_day_beside_what_happened(reforms):
    cases, hearings = steady_tables(weeks=60)
    table = reforms.tables["backtest"].query("group == 'all'").set_index(["metric", "method"])
    origin, end, before = (pd.Timestamp("2018-09-30") + pd.Timedelta(weeks=n) for n in (0, 13, -13))
    assert set(zip(table["origin"], table["weeks"], strict=True)) == {(origin, 13)}

    def pending(day):
        return ((cases["filed"] <= day) & (cases["date"] > day)).sum()

    found = table.loc["pending_caseload"]
    assert (found["observed"] == pending(end)).all() and found.loc["no-change", "estimate"] == pending(origin)
    assert found.loc["same-flows", "estimate"] == 2 * pending(origin) - pending(before)
    then = whole_scenario(cases, hearings, weeks=13, replications=8, parameter_draws=8)
    then["data"]["as_of"] = origin.date()
    assert found.loc["courtsim", "estimate"] == weekly(courtsim.forecast(then, jobs=1), "pending_caseload")[-1]


@pytest.mark.parametrize("rotating", [False, True])
def test_the_queue_is_part_of_the_recorded_time_from_the_first_week(rotating):
    tables = steady_tables(weekly=150, weeks=44, rotating=rotating)
    result = courtsim.forecast(whole_scenario(*tables, as_of=38, replications=8, parameter_draws=0), jobs=1)
    assert f"it is `{'master' if rotating else 'individual'}`" in said(result)
    assert weekly(result, "closed")[[0, 1, 3, 25]] == pytest.approx(150 * np.array([1, 2, 4, 26]), rel=0.12)
    real = (tables[0]["date"] - tables[0]["filed"]).dt.days.median()
    assert weekly(result, "median_days_to_disposition")[-1] == pytest.approx(real, abs=4)


def test_two_dates_are_enough_for_every_command(tmp_path):
    cases = steady_tables(weeks=70)[0][["filed", "date"]]
    scenario = whole_scenario(cases, as_of=66, replications=8, parameter_draws=8)
    scenario["policies"] = {"as-is": {}, "sooner": {"changes": [{"from": 2, "hearing_gap": 0.8}]}}
    forecast, run = (command(scenario, jobs=1) for command in (courtsim.forecast, courtsim.run))
    for result in (forecast, run):
        assert statewide(result.results, "pending_caseload", model="none")["estimate"] == pytest.approx(
            PENDING, rel=0.12
        )
        assert statewide(result.comparisons, "pending_caseload", model="none")["verdict"] == "clear"
    assert not run.results["group"].str.startswith("judge").any() and "hearings" not in run.panels
    pd.testing.assert_frame_equal(courtsim.validate(scenario, jobs=1).tables["backtest"], forecast.tables["backtest"])
    assert f"{len(cases[cases['filed'] <= pd.Timestamp(week(66))]):,} cases" in courtsim.check(scenario).trust[0]
    courtsim.fit(scenario, tmp_path / "fit", jobs=1)
    saved = courtsim.forecast(scenario | {"data": None, "model": str(tmp_path / "fit")}, jobs=1)
    pd.testing.assert_frame_equal(saved.tables["forecast"], forecast.tables["forecast"])
    with pytest.raises(courtsim.InputError, match="needs sentences"):
        courtsim.calibrate(scenario, jobs=1)


@pytest.mark.parametrize("shift", [0, 100])
def test_judges_who_are_named_differently_in_the_hearings_draw_a_warning(shift):
    cases, hearings = steady_tables(weekly=10, weeks=50)
    result = courtsim.check(whole_scenario(cases, hearings.assign(judge=hearings["judge"] + shift), as_of=48))
    assert any("name judges in the same way" in text for text in result.warnings) == bool(shift)


@pytest.fixture(scope="module")
def assigned():
    shopping = {"assignment": "master", "shopping": {"strength": -6}}
    policies = {"as-is": {}, "shopping": shopping, "rotated": {"rotation": {"policy": "statewide", "term_weeks": 13}}}
    keys = {"policies": policies, "weeks": 52, "sentencing_models": ["judge-effects"], "replications": 2}
    return courtsim.run(
        whole_scenario(*steady_tables(weeks=70), as_of=66, parameter_draws=3, placebos=2, **keys), jobs=1
    )


def test_a_run_measures_whole_cases(assigned):
    found = {m: statewide(assigned.results, m)["estimate"] for m in assigned.results["metric"].unique()}
    assert found["mean_wait_weeks"] == pytest.approx(DAYS / 7, rel=0.06)
    assert found["arrivals"] == found["disposed"] + found["pending"] == found["filed"]
    assert (found["trial_rate"], found["plea_incarceration_rate"]) == pytest.approx((0.04, 0.4), abs=0.025)
    error = assigned.tables["uncertainty"].query("metric == 'filed' and group == 'all' and not difference")
    assert (error["estimation_se"] > 0).all()
    assert not any("service_rates that you gave" in text for text in assigned.warnings)


def test_assigned_judges_keep_their_cases_and_leave_nothing_to_shop_for(assigned):
    cases, hearings = (assigned.panels[name].query("replication == 1") for name in ("cases", "hearings"))
    judges = hearings.groupby(["policy", "case_id"], observed=True)["judge"].nunique().groupby("policy").mean()
    assert judges["as-is"] == 1 and judges["shopping"] > 1.5
    gains = cases.groupby("policy", observed=True)["shopping_gain_months"].mean()
    assert gains["as-is"] == 0 and gains["shopping"] > 0.5
    counties = cases.groupby(["policy", "judge"], observed=True)["county"].nunique().groupby("policy").max()
    assert counties["as-is"] == 1 and counties["rotated"] > 1


def test_panels_agree_with_the_results_and_read_back_as_records(assigned):
    cases, hearings = assigned.panels["cases"], assigned.panels["hearings"]
    own = cases.query("policy == 'as-is'")
    assert (own["outcome"] == "pending").sum() / 2 == statewide(assigned.results, "pending_caseload")["estimate"]
    assert own.loc[own["outcome"] == "dismissal", ["judge", "sentence_months"]].isna().all(axis=None)
    where = {"policy": "as-is", "replication": 1}
    data = {"sentencing": cases, "hearings": hearings, "where": where, "columns": {"filed": "filed"}}
    again = courtsim.forecast({"data": data, "weeks": 26, **FEW}, jobs=1)
    assert not again.warnings
    assert weekly(again, "pending_caseload")[-1] == pytest.approx(PENDING, rel=0.12)
    shares = again.estimates.query("parameter == 'outcome_share'").set_index("group")["estimate"]
    assert shares["outcome=dismissal"] == pytest.approx(0.25, abs=0.04)


def test_holes_and_young_records_are_warned_of():
    cases = steady_tables(weekly=90, weeks=40, gaps=(40, 40, 40))[0]
    cases = cases[~((cases["county"] == "West") & cases["filed"].between("2018-03-01", "2018-05-10"))]
    warnings = " ".join(courtsim.check(whole_scenario(cases, as_of=36)).warnings)
    assert "too young" in warnings and "hole in West (between 2018-0" in warnings


def test_changes_work_without_filing_dates(toy):
    changes = {"closed": {"from": 10, "until": 15, "judge_days": 0}, "busier": {"from": 13, "filings": 1.5}}
    changes["relief"] = {"from": 10, "judge_days": 2}
    policies = {"as-is": {}} | {name: {"changes": [change]} for name, change in changes.items()}
    keys = {"policies": policies, "parameter_draws": 0, "sentencing_models": ["judge-effects"]}
    panels = courtsim.run(toy | keys, jobs=1).panels
    weeks = panels["county_weeks"].pivot_table(["closed", "arrivals", "judge_days"], "week", "policy", "sum")
    assert (weeks["closed"].loc[:9].nunique(axis=1) == 1).all() and not weeks["closed"].loc[14:15, "closed"].any()
    assert weeks["arrivals"].loc[13:, "busier"].sum() / weeks["arrivals"].loc[13:, "as-is"].sum() == pytest.approx(
        1.5, abs=0.05
    )
    assert (weeks["judge_days"].loc[10:, "relief"] == 2 * weeks["judge_days"].loc[10:, "as-is"]).all()
    assert (
        panels["judge_weeks"].groupby(["policy", "replication", "judge", "week"], observed=True)["days"].sum().max()
        <= 5
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"changes": [{"from": 3}]}, "no lever"),
        ({"changes": [{"from": "soon", "filings": 2}]}, "neither a date nor"),
        ({"changes": [{"from": 9, "until": week(60), "filings": 2}]}, "ends before it starts"),
        ({"changes": [{"counties": ["Nort"], "filings": 2}]}, "Did you mean 'North'"),
        ({"changes": [{"dismissals": 2}]}, "no dismissals"),
        ({"rotation": {"policy": "home"}}, "no judges to rotate"),
        ({"target": {"lever": "filings"}}, "one bound"),
        ({"target": {"lever": "filings", "at_most": 5, "by": week(50)}}, "after data.as_of"),
        ({"target": {"lever": "filings", "at_most": 10, "metric": "pending_over_365_days"}}, "is a share"),
        ({"target": {"lever": "filings", "at_most": 10, "metric": "jail_population"}}, "pretrial"),
    ],
)
def test_refusals(keys, message):
    cases = steady_tables(weekly=10, weeks=70)[0][["county", "filed", "date"]]
    with pytest.raises(courtsim.InputError, match=message):
        courtsim.check(whole_scenario(cases, as_of=66, **keys))


def test_what_needs_filing_dates_says_so(toy):
    with pytest.raises(courtsim.InputError, match=r"data\.columns\.filed"):
        courtsim.forecast(toy)
    for keys in ({"changes": [{"hearing_gap": 0.8}]}, {"assignment": "individual"}):
        with pytest.raises(courtsim.InputError, match=r"data\.columns\.filed"):
            courtsim.check(toy | keys)


def test_wisconsin(real_data):
    """Of the cases closed in the next 26 weeks, half took 175 days and a tenth over 403."""
    scenario = wisconsin(real_data / "wisconsin", ORIGINS[-1], weeks=26, replications=10, parameter_draws=10)
    result = courtsim.forecast(scenario, jobs=1)
    days = [weekly(result, f"{name}_days_to_disposition")[-1] for name in ("median", "p90")]
    assert days == pytest.approx([175, 403], rel=0.1)
    errors = result.tables["backtest_errors"].query("method == 'courtsim' and metric in ['pending_caseload', 'closed']")
    assert (errors["coverage"] >= 0.85).all() and "it is `individual`" in said(result)
