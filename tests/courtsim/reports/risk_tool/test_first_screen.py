import re

import pytest

import courtsim
from estimation.risk_tool.tidy import stands_out
from simulator.risk_tool.synthetic import Design, synthetic_cases
from tests.courtsim.kinds.risk_tool.trials import QUICK, run, scenario


@pytest.mark.parametrize("method", ["difference", "frequentist", "binary", "bayes", "spillover", None])
def test_each_method_alone_and_check_give_a_short_plain_first_screen(method):
    keys = {"methods": [method], "fairness": [["women", "men"]], **QUICK}
    result = run(**keys) if method else courtsim.check(scenario())
    assert 1 <= len(result.answer) <= 3 and all(
        sentence.count("95%") <= 1 and "[" not in sentence for sentence in result.answer
    )
    assert not re.search(r"ρ|ξ|apce|stratum|\bnan\b|Nothing", " ".join(result.answer))
    assert "600 cases" in " ".join(result.answer + result.trust)
    (lead,) = (exhibit.table for exhibit in result.exhibits if exhibit.name == result.lead)
    assert len(lead) and len(lead.columns) <= 5


@pytest.mark.parametrize(
    ("effect", "words", "verdict"), [(3, "more than chance", "Fell"), (0, "could be chance", "No clear change")]
)
def test_the_answer_gives_the_counted_change_and_its_verdict(effect, words, verdict):
    cases = synthetic_cases(Design(3000, effect=effect), 1)
    without, shown = (cases["decision"] == 0).groupby(cases["treated"]).mean()
    result = run(cases, methods=["difference"])
    rate, change = map(float, re.search(r"(\d+)% of cases.* by (\S+) percentage", result.answer[0]).groups())
    assert (rate, change) == (round(100 * without), round(100 * (shown - without), 1))
    assert words in result.answer[0] and result.exhibits[-1].table["Verdict"][0] == verdict


@pytest.mark.parametrize(("z", "among", "expected"), [(2.0, 1, True), (-2.55, 5, False), (-2.6, 5, True)])
def test_the_clearest_of_five_must_reach_the_one_percent_level(z, among, expected):
    assert stands_out(z, z - 1.96, z + 1.96, among) == expected
