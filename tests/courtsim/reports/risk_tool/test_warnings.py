import pytest

import courtsim
from tests.courtsim.kinds.risk_tool.trials import CASES, QUICK, blanked, run, scenario, two_sites

MAN = CASES["male"]


@pytest.mark.parametrize(
    ("cases", "keys", "message"),
    [
        (CASES.assign(treated=CASES["treated"] * MAN), {}, "'women', the treated arm has fewer than two"),
        (CASES.assign(decision=CASES["decision"] * MAN), {}, "'women', no control case has the decision '1'"),
        (CASES.assign(new_arrest=CASES["new_arrest"] * (1 - CASES["felony"])), {}, "the prior, not the data"),
        (CASES.assign(felony=CASES["decision"]), {}, "cannot be told from the decision"),
        (CASES.assign(new_arrest=1 - CASES["new_arrest"]), {}, "share is negative"),
        (CASES.assign(day=1), {}, "spillover test was not run"),
        (CASES.assign(treated=CASES["day"] // 2 % 2), {}, "not randomised one by one"),
        (CASES, {"covariates": []}, "With no covariates"),
        (CASES, {"covariates": ["age"]}, "cannot see who is in 'women', 'men'"),
        (CASES, {"xi": [3]}, "outside [0, 1]"),
        (blanked("male", 3), {"covariates": ["age"]}, "'male' is empty for 3 of the cases"),
    ],
)
def test_doubtful_input_runs_with_a_warning(cases, keys, message):
    methods = ["difference", "frequentist", "random-effects", "binary", "bayes", "spillover"]
    result = run(cases, methods=methods, fairness=[["women", "men"]], **QUICK, **keys)
    assert message in "\n".join(result.warnings)
    assert "nan" not in " ".join(result.findings).split()


@pytest.mark.parametrize(
    ("outcome", "fault", "place"),
    [
        (CASES["new_arrest"] * MAN, "outcome never varies", "in women"),
        (CASES["felony"], "(separation)", "in all (by felony)"),
    ],
)
def test_a_fault_is_placed_in_a_warning_if_its_method_leads_and_otherwise_in_a_note(outcome, fault, place):
    cases, keys = CASES.assign(new_arrest=outcome), {"fairness": [["women", "men"]], **QUICK}
    leading, aside = (run(cases, methods=["frequentist", *more], **keys) for more in ([], ["bayes"]))
    assert f"{fault} {place}" in "\n".join(leading.warnings)
    assert fault in "\n".join(aside.warnings) and f"{fault} {place}" in "\n".join(aside.notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"covariates": ["county"]}, "fewer than 5 cases have the category 'Dnae'"),
        ({"rho": [0.3]}, "rho and xi are not used"),
        ({"fairness": [["women", "men"]], "methods": ["binary"]}, "fairness is not used"),
        ({"subgroups": {"women": {"sex": "female"}}}, "1 is taken to mean male"),
        ({"data": {"columns": {"decision": "released"}}}, "read as the harsher decision"),
    ],
)
def test_check_warns_of_unused_keys_and_guessed_codes(keys, message):
    cases = CASES.assign(sex=MAN, county=["Dnae"] + ["Dane"] * 599, released=CASES["decision"] == 0)
    assert message in "\n".join(courtsim.check(scenario(cases, **keys)).warnings)


def test_the_report_claims_no_fairness_between_groups_that_the_model_cannot_see():
    keys = {"methods": ["bayes"], "fairness": [["women", "men"]], **QUICK}
    assert "Fairness" in " ".join(run(**keys).findings)
    assert "Fairness" not in " ".join(run(covariates=["age"], **keys).findings)


def test_effects_in_a_stratum_of_negative_share_stay_out_of_the_report():
    result = run(CASES.assign(new_arrest=1 - CASES["new_arrest"]), methods=["frequentist"])
    rows = result.results.query("subgroup == 'all' and stratum == 1")
    assert rows["estimate"].notna().all() and rows["estimate"].iloc[0] < 0
    assert result.exhibits[0].table.iloc[1, 3:].tolist() == ["–"] * 3


@pytest.mark.parametrize("covariates", [["site"], []])
def test_a_site_that_sets_the_arm_leads_the_report_even_if_the_scenario_omits_it(covariates):
    keys = {"covariates": covariates, "methods": ["difference"]}
    result = run(two_sites(1000), **keys)
    assert "already differed in site=" in result.answer[0]
    assert "out of balance in site=" in result.warnings[0] and "data.columns.strata" in result.warnings[0]
    assert set(result.exhibits[-1].table["Verdict"]) == {"Unknown: the arms differ"}
    assert courtsim.check(scenario(two_sites(1000), **keys)).warnings == result.warnings


def test_a_column_that_follows_from_the_arm_is_no_imbalance():
    assert not run(CASES.assign(judge_saw_report=CASES["treated"]), methods=["difference"]).warnings


def test_few_clusters_are_a_warning_for_the_bootstrap_alone():
    cases, data = CASES.assign(judge=CASES.index % 8), {"columns": {"cluster": "judge"}}
    assert "in all (7)" in courtsim.check(scenario(cases, data, methods="frequentist", bootstrap=50)).warnings[0]
    assert not courtsim.check(scenario(cases, data, methods="difference", bootstrap=50)).warnings


def test_a_stratum_that_the_bayesian_model_squeezes_is_named_and_kept_out_of_the_report():
    cases = CASES.assign(decision=1 * (CASES["decision"] > 0))
    harmed = cases.assign(new_arrest=cases["new_arrest"] | (cases["decision"] & CASES.index % 2))
    result = run(harmed, methods=["bayes"], **QUICK)
    assert "the data imply a negative share for stratum 1, -0." in result.warnings[0]
    assert result.exhibits[0].table.iloc[1, 2:].tolist() == ["–"] * 3
    assert "negative" not in " ".join(run(cases, methods=["bayes"], **QUICK).warnings)
