"""What a reader is told first."""

import re

import cloudpickle
import pytest

import courtsim
from simulator.natural_experiment.prosecution import Office, prosecutions

BASE = {"kind": "natural-experiment", "groups": ["white", "minority"], "bootstrap": 30}


def lead(result):
    return next(exhibit.table for exhibit in result.exhibits if exhibit.name == result.lead)


def moments(rate, jump, outcome_jump=0.01):
    group = {"cases": 1, "treatment_rate": {"level": rate, "jump": jump}}
    group["treated_outcome"] = {"level": 0.5, "jump": outcome_jump}
    return BASE | {
        "moments": {"white": group, "minority": group | {"treatment_rate": {"level": rate, "jump": jump / 2}}}
    }


@pytest.mark.parametrize("command", [courtsim.check, courtsim.run])
@pytest.mark.parametrize("design", ["iv", "did", "rd"])
def test_every_command_answers_in_a_few_plain_sentences(command, design):
    result = command(BASE | {"synthetic": {"cases": 20_000}, "design": design})
    assert 1 <= len(result.answer) <= 3
    for sentence in result.answer:
        assert sentence.count("95%") <= 1
        assert not re.search(r"\. |_|complier|taker", sentence)
    assert re.search(r"[\d,]+ cases", result.trust[0])
    assert lead(result).shape[1] <= 5
    assert all(len(cloudpickle.dumps(plot.draw)) < 100_000 for plot in result.plots)


def test_the_answer_names_the_same_group_whichever_comes_first():
    one, other = (
        courtsim.run("michigan-promotion", overrides={"groups": groups, "bootstrap": 0})
        for groups in (["high SES", "low SES"], ["low SES", "high SES"])
    )
    assert one.answer[:2] == other.answer[:2]
    assert "3.4 to 3.7 percentage points higher for high SES than for low SES, of whom 93.3%" in one.answer[0]
    assert lead(one)["Verdict"].tolist() == lead(other)["Verdict"].tolist()
    assert lead(one)["Verdict"].tolist() == ["Higher for high SES"] * 2 + ["Toward low SES"]


def test_a_gap_whose_interval_holds_zero_is_no_finding():
    result = courtsim.run(BASE | {"synthetic": {"cases": 1000}, "assumptions": "linear"})
    assert "do not show which group" in result.answer[0]
    assert lead(result)["Verdict"][0] == "No clear gap"


def test_a_sharp_design_has_no_finding():
    cases = prosecutions(Office("rd", 4000), 1).eval("treated = running >= 50")
    scenario = BASE | {"data": {"cases": cases}, "design": "rd", "cutoff": 50}
    result = courtsim.run(scenario)
    assert "zero by construction" in result.answer[0]
    assert [sentence for sentence in result.findings if "gap" in sentence] == result.answer
    assert lead(result)["Verdict"].tolist() == ["Zero by construction"] * 2
    assert "sharp" in result.warnings[0]
    assert "sharp" in courtsim.check(scenario).warnings[0]


def test_a_period_in_which_nobody_is_treated_has_no_finding():
    result = courtsim.run(moments(0, 0.6))
    assert "with the instrument at 1" in result.answer[0]
    assert result.answer[1].startswith("Nobody is treated with the instrument at 0, so the gap there is zero")
    assert "sharp" not in " ".join(result.warnings)


@pytest.mark.parametrize("assumption", ["monotone", "linear"])
def test_the_worst_case_leads_where_the_compliers_mean_is_impossible(assumption):
    scenario = moments(0.5, 0.04, outcome_jump=0.08)
    result = courtsim.run(scenario | {"assumptions": assumption})
    assert result.answer == courtsim.run(scenario | {"assumptions": "worst-case"}).answer
    assert f"because {assumption} fails" in result.warnings[0]
    assert ("monotone assumption fails for white (1.58)" in result.warnings[1]) == (assumption == "monotone")
    assert "no assumption" in result.trust[0]
    assert f"({assumption})" in courtsim.run(moments(0.5, 0.4) | {"assumptions": assumption}).trust[0]
