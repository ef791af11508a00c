"""Courts in which the true effect of a policy is known, and is mostly zero."""

import numpy as np
import pandas as pd
import pytest

import courtsim
from benchmarks.invented_courts import ENDING, invent
from tests.support import statewide

STATEWIDE = {"observed": {}, "moved": {"rotation": {"policy": "statewide"}}}
QUICK = {"replications": 4, "warmup_weeks": 6, "weeks": 40, "service_rates": {"plea_days": 0.02, "trial_days": 0.5}}
TESTED = {"parameter_draws": 8, "placebos": 6}
UNTESTED = {"parameter_draws": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def run(court, calendar=True, **keys):
    return courtsim.run(court.scenario(calendar, **QUICK | keys), jobs=1)


def effect(result, metric="incarceration_rate", **keys):
    return statewide(result.comparisons, metric, **keys)


def test_assigned_judges_of_differing_pace_show_no_shopping_and_the_studys_rule_is_not_believed(rng):
    court = invent(rng, rng.normal(0, 0.8, 20), pace_sd=0.3)
    result = run(court, **TESTED)
    custody = (court.records["sentence_months"] > 0).mean()
    assert statewide(result.results, "incarceration_rate")["estimate"] == pytest.approx(custody, abs=0.015)
    assert effect(result)["ci_low"] < 0 < effect(result)["ci_high"] and effect(result)["verdict"] == "unclear"

    assumed = run(court, **TESTED, shopping={"delay_cost_months_per_week": 0.1})
    assert (
        effect(assumed)["ci_low"] > 0.05 > effect(assumed)["placebo_high"] and effect(assumed)["verdict"] == "unclear"
    )
    assert any("The records show no shopping" in text for text in assumed.warnings)
    assert ["shop is assumed" in " ".join(found.trust) for found in (result, assumed)] == [False, True]
    assert assumed.answer == ["No policy changes sentences by more than these records can detect."]


def test_real_shopping_is_found_at_its_size(rng):
    court = invent(rng, rng.normal(0, 0.6, 20), cases=8_000, strength=-4)
    result = run(court, **TESTED)
    assert effect(result)["estimate"] == pytest.approx(court.added_custody, rel=0.2)
    assert effect(result)["verdict"] == "clear" and effect(result, "arrivals")["verdict"] == "none"
    assert result.answer[0].startswith("Ending judge shopping ('ended') would raise the share given custody by")
    assert any("may not be" in text for text in result.warnings)


def test_hulls_of_identical_judges_differ_by_chance_and_the_placebos_say_so(rng):
    court = invent(rng, np.zeros(30))
    keys = {"sentencing_models": ["bargaining", "judge-effects"], "shopping": {"rule": "best-offer"}}
    result = run(court, **TESTED, **keys)
    hulls = effect(result, "mean_plea_months", model="bargaining")
    assert hulls["ci_low"] > 0  # so only the placebos stand between it and a finding
    assert hulls["placebo"] == pytest.approx(hulls["estimate"], rel=0.3)
    assert hulls["placebo_low"] < hulls["estimate"] < hulls["placebo_high"]
    assert "clear" not in set(result.comparisons.query("metric == 'mean_plea_months'")["verdict"])


@pytest.mark.parametrize(
    "works",
    [lambda judge, week: np.where(judge < 10, 0.1, 0.9), lambda judge, week: 0.9 * ((judge < 10) == (week < 10))],
    ids=["reserves", "a changing bench"],
)
def test_a_rotation_gives_harsh_judges_no_more_work(works, rng):
    court = invent(rng, np.where(np.arange(20) < 10, 1.5, -0.5), works=works)
    policies = STATEWIDE | {"equal": {"rotation": {"policy": "statewide", "workload": "equal"}}}
    result = run(court, **UNTESTED, policies=policies, shopping={"enabled": False})
    assert effect(result, "mean_plea_months", policy="moved")["estimate"] == pytest.approx(0, abs=0.2)
    assert effect(result, "mean_plea_months", policy="equal")["estimate"] > 1
    assert set(result.comparisons["verdict"]) == {"untested", "none"} and "*" not in result.exhibits[0].table.to_csv()


def test_given_service_rates_are_obeyed_unless_a_peak_is_given_too(rng):
    court, slow = invent(rng, np.zeros(10)), {"plea_days": 1, "trial_days": 1}
    policies = {"slow": {}, "hurried": {"peak_utilisation": 0.9}}
    result = run(court, **UNTESTED, service_rates=slow, policies=policies)
    closed = {name: statewide(result.results, "clearance_rate", name)["estimate"] for name in policies}
    assert closed == pytest.approx({"slow": len(court.calendar) / len(court.records), "hurried": 1}, rel=0.05)
    assert any("miss the cases still open" in text and "'slow'" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("judges", "shape", "calendar", "reason"),
    [
        (3, {"counties": 1}, True, "fewer than 5 judges"),
        (
            10,
            {"counties": 1, "works": lambda judge, week: 1.0 * (judge == week // 4)},
            True,
            "no county has two judges",
        ),
        (20, {"cases": 1_200}, False, "most days in the records hold one case"),
    ],
)
def test_records_that_cannot_identify_shopping_run_without_it_and_say_so(judges, shape, calendar, reason, rng):
    court = invent(rng, np.linspace(-1, 1, judges), strength=-4, **{"cases": 1_500} | shape)
    result = run(court, calendar, **UNTESTED)
    assert set(result.comparisons["verdict"]) == {"none"} and any(reason in text for text in result.warnings)
    assert "shopping_strength" not in set(result.estimates["parameter"])


def test_the_default_rule_is_settled_once_for_a_scenario_and_for_a_comparison(toy):
    def pleas(result):
        return result.results.query("metric == 'mean_plea_months' and group == 'all'")["estimate"].tolist()

    costly = {"shopping": {"delay_cost_months_per_week": 0.1}}
    named = pleas(courtsim.run(toy | {"shopping": {"rule": "best-offer"}}, jobs=1))
    default = pleas(courtsim.run(toy, jobs=1))
    assert default[0] == named[0] and default[1] != named[1]  # bargaining, then judge-effects
    assert pleas(courtsim.run(toy | {"policies": {"a": {}, "b": costly}}, jobs=1)) == 2 * named
    assert pleas(courtsim.compare([toy | {"name": "a"}, toy | costly | {"name": "b"}], jobs=1)) == 2 * named


def test_a_saved_model_keeps_its_refits_and_gives_the_same_verdicts(rng, tmp_path, monkeypatch):
    scenario = invent(rng, rng.normal(0, 0.6, 8), cases=1_500, strength=-4).scenario(
        **QUICK, parameter_draws=3, placebos=2
    )
    direct = courtsim.run(scenario, jobs=1)
    courtsim.fit(scenario, tmp_path, jobs=1)
    monkeypatch.delattr("estimation.sentencing.refits._refit")
    saved = courtsim.run({key: value for key, value in scenario.items() if key != "data"} | {"model": tmp_path}, jobs=1)
    pd.testing.assert_frame_equal(saved.comparisons, direct.comparisons, check_exact=True)


def test_one_replication_runs_and_tests_nothing(toy):
    result = courtsim.run({"model": toy["model"], "replications": 1, "policies": ENDING}, jobs=1)
    assert set(result.comparisons["verdict"]) == {"untested", "none"}
    assert any("No effect is tested" in text for text in result.warnings)


def test_without_a_calendar_the_days_that_left_no_trace_do_not_hide_shopping(rng):
    court = invent(rng, rng.normal(0, 0.7, 24), cases=7_000, strength=-5)
    known, inferred = (effect(run(court, calendar, **UNTESTED))["estimate"] for calendar in (True, False))
    assert inferred == pytest.approx(known, rel=0.1)
