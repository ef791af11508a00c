from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import courtsim
from casefiles.errors import InputError
from courtsim.dispatch import command_of
from courtsim.kinds import Job
from scenarios.catalogue import starter
from scenarios.loading import load
from tests.courtsim.kinds.risk_tool.trials import CASES, QUICK, blanked, run, scenario

STORED = Path(__file__).parents[3] / "stored" / "format-1" / "risk-tool" / "scenario.yaml"


def test_every_method_writes_its_tables_and_figures(tmp_path):
    result = courtsim.run(STORED, tmp_path, jobs=1, panel="csv")
    tables = {"results", "decisions", "sensitivity", "power", "estimates", "diagnostics", "provision", "balance"}
    assert {path.stem for path in tmp_path.glob("*.csv")} == tables
    assert len(list(tmp_path.glob("figures/*.png"))) == len(result.plots) == 14
    assert len(pd.read_csv(tmp_path / "panels" / "cases.csv")) == 300
    assert result.synthetic and any("has not converged" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "methods"),
    [("risk-tool-trial", {"frequentist", "bayes"}), ("risk-tool-binary", {"random-effects", "binary"})],
)
def test_the_bundled_trials_find_their_truth(name, methods):
    result = courtsim.run(name, jobs=1)
    keys, table = ["outcome", "subgroup", "metric", "stratum", "decision"], result.results
    fitted = table[(table["method"] != "truth") & (table["rho"].fillna(0) == 0)]
    both = fitted.merge(table[table["method"] == "truth"], on=keys, suffixes=("", "_true"))
    assert set(both["method"]) == {"difference", *methods}
    assert ((both["estimate"] - both["estimate_true"]).abs() < 3.5 * both["se"]).all()
    assert not any("converge" in warning for warning in result.warnings)


def test_the_starter_passes_its_check(tmp_path):
    (tmp_path / "trial.yaml").write_text(starter("risk-tool"), encoding="utf-8")
    result = courtsim.check(tmp_path / "trial.yaml")
    assert "2,000 cases" in result.findings[0] and not result.warnings


def test_results_do_not_depend_on_the_order_in_which_tasks_run(monkeypatch):
    labels = []

    def backwards(function, tasks, label):
        labels.append(label)
        return reversed([function(task) for task in reversed(tasks)])

    monkeypatch.setattr("courtsim.kinds.risk_tool.run._WORTH_WORKERS", 0)
    loaded = load(scenario(methods=["frequentist", "bayes"], bootstrap=60, **QUICK))
    command = command_of("risk-tool", "run")
    assert_frame_equal(command(loaded, Job(resumable=backwards)).results, command(loaded, Job()).results)
    assert len(labels) == 2


def test_words_and_dates_give_the_results_of_codes(tmp_path):
    days = pd.Timestamp("2019-01-20") + pd.to_timedelta(CASES["day"], "D")
    words = CASES.assign(
        treated=CASES["treated"].map({0: "Control", 1: "TREATED"}),
        decision=CASES["decision"].map({0: "Signature", 1: "low cash", 2: "High cash"}),
        new_arrest=CASES["new_arrest"].map({0: "no", 1: "Yes"}),
        male=CASES["male"].map({0: "Female", 1: "Male"}),
        felony=CASES["felony"].map({0: "misdemeanor", 1: "felony"}),
        day=days.dt.strftime("%d.%m.%Y"),
    )
    words.sample(frac=1, random_state=1).to_csv(tmp_path / "trial.csv", sep=";", index=False)
    found = run(
        tmp_path / "trial.csv",
        {"decisions": ["signature", "Low cash", "high cash"]},
        subgroups={"women": {"male": "no"}, "men": {"male": "MALE"}},
    )
    assert_frame_equal(found.results, run().results, atol=1e-6)


def test_decisions_may_start_at_one_or_be_yes_and_no():
    assert_frame_equal(run(CASES.assign(decision=CASES["decision"] + 1)).results, run().results)
    cash = CASES["decision"] > 0
    as_words = run(CASES.assign(decision=cash.map({True: "yes", False: "no"})))
    assert_frame_equal(as_words.results, run(CASES.assign(decision=1 * cash)).results)


def test_subgroups_take_lists_and_ranges_and_keep_races_apart():
    race = np.array(["White", "Black", "Hispanic"])[CASES.index % 3]
    subgroups = {
        "young": {"age": {"max": 25}, "prior_convictions": [0, 1]},
        "black": {"white": "black"},
        "others": {"white": 0},
    }
    counts = courtsim.check(scenario(CASES.assign(white=race), subgroups=subgroups)).exhibits[0].table
    sizes = counts["Cases"].astype(int).groupby(counts["Subgroup"]).sum()
    young = len(CASES.query("age <= 25 and prior_convictions < 2"))
    assert sizes.to_dict() == {"all": 600, "young": young, "black": 200, "others": 400}


def test_incomplete_rows_are_counted_and_left_out():
    result = run(blanked("age", 7))
    assert "7 of 600 rows are left out" in result.warnings[0]
    assert_frame_equal(result.results, run(CASES[7:]).results)
    assert not run(blanked("day", 7), methods=["difference"]).warnings


def test_useless_covariates_are_named_and_change_nothing():
    cases = CASES.assign(one=0.1, female=1 - CASES["male"])
    result = run(cases, covariates=["male", "one", "age", "female", "felony"])
    assert "'one' is constant" in result.warnings[0] and "'female' is a combination" in result.warnings[1]
    assert_allclose(result.results["estimate"], run().results["estimate"])


@pytest.mark.parametrize(
    ("cases", "keys", "message"),
    [
        (CASES.assign(treated=1), {}, "control arm has no cases"),
        (CASES.assign(treated=CASES["decision"]), {}, "'2' is not a yes-or-no"),
        (CASES.assign(decision=0), {}, "same decision"),
        (CASES[CASES["decision"] != 1], {}, "a level is empty"),
        (CASES, {"data": {"decisions": [0, 1, 2, 3]}}, "no complete case has the decision '3'"),
        (CASES, {"data": {"decisions": [0, 1]}}, "'2' is not in data.decisions"),
        (CASES.assign(decision=CASES["age"]), {}, "at most 8 decisions"),
        (CASES.assign(decision=CASES["decision"].map(dict(enumerate("abc")))), {}, "order of the decisions"),
        (CASES.assign(decision=np.nan), {}, "no row is complete"),
        (CASES.assign(new_arrest=0), {}, "outcome is 0 in every case"),
        (CASES.assign(age=["4o", *CASES["age"][1:]]), {}, "row 1, column 'age'.*not a number"),
        (CASES.assign(age=[f"id{row}" for row in CASES.index]), {}, "600 categories"),
        (CASES.drop(columns="day"), {}, "data.columns.day"),
        (CASES, {"data": {"columns": {"recommendation": "advice"}}}, "no column 'advice'"),
        (CASES, {"subgroups": {"odd": {"male": 2}}}, "no case has the value '2'"),
        (CASES, {"subgroups": {"old": {"age": {"min": 200}}}}, "no case is in subgroup 'old'"),
        (
            CASES,
            {
                "methods": ["bayes"],
                "subgroups": {age: {"age": {"min": age}} for age in range(30)},
                "sampler": {"chains": 16, "draws": 20_000},
            },
            "the limit is",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(cases, keys, message):
    with pytest.raises(InputError, match=message):
        run(cases, **keys)


def test_a_scenario_that_forgot_its_data_says_so():
    with pytest.raises(InputError, match=r"no outcome 'FTA'.*data\.cases"):
        courtsim.check({"kind": "risk-tool", "outcomes": ["FTA"]})
