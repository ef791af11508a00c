import re

import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from simulator.bail import NEW_YORK


def judges(parameters, seed=0, cases=1100, **keys):
    """A scenario on the rates of 268 judges, each from so many cases of a group."""
    rng = np.random.default_rng(seed)
    release, misconduct = NEW_YORK[parameters].population.judges(rng.standard_normal((4, 268))).rates()
    released = rng.binomial(cases, release)
    rates = {"release": released / cases, "misconduct": rng.binomial(released, misconduct) / released}
    table = {f"{name}_{group}": rates[name][g] for name in rates for g, group in enumerate(("white", "black"))}
    data = {"judges": pd.DataFrame(table).assign(cases_white=cases, cases_black=cases)}
    return {"kind": "bail", "data": data, "methods": ["local-linear"], "bootstrap": 50, **keys}


def lead(result):
    (exhibit,) = (exhibit for exhibit in result.exhibits if exhibit.name == result.lead)
    return exhibit.table


@pytest.mark.parametrize("seed", range(3))
def test_when_skill_differs_the_answer_is_bounds_that_cover_the_truth(seed):
    result = courtsim.run(judges("nyc-baseline", seed))
    assert "differ in skill" in result.warnings[0] and lead(result)["Method"][0] == "bounds"
    for sentence, truth in zip(result.answer[1:], NEW_YORK["nyc-baseline"].population.mean_risk, strict=True):
        low, high = re.search(r"(\d+)% to (\d+)%", sentence).groups()
        assert int(low) < 100 * truth < int(high)


def test_when_noise_flattens_the_curve_the_bounds_lead_too():
    result = courtsim.run(judges("nyc-baseline", cases=60))
    assert "imprecise" in result.answer[0] and lead(result)["Method"][0] == "bounds"
    assert "flattens the curves" in result.warnings[0]


def test_when_skill_is_equal_or_the_user_insists_the_curve_leads():
    equal = courtsim.run(judges("nyc-monotone"))
    assert list(lead(equal)["Method"]) == ["local-linear"] and "skill" not in " ".join(equal.warnings)
    impact = equal.results.query("metric == 'disparate_impact'")["estimate"].item()
    assert f"are released {100 * abs(impact):.1f} percentage points more often" in equal.answer[0]
    insisted = courtsim.run(judges("nyc-baseline", lead_method="local-linear"))
    assert lead(insisted)["Method"][0] == "local-linear" and "differ in skill" in insisted.warnings[0]
    with pytest.raises(InputError, match="not among the methods"):
        courtsim.check(judges("nyc-baseline", lead_method="model"))


def test_the_answer_names_the_favoured_group_whichever_comes_first():
    one, other = (
        courtsim.run(judges("nyc-baseline", groups=groups, bootstrap=0))
        for groups in (["white", "black"], ["black", "white"])
    )
    assert one.answer[0] == other.answer[0] and "white defendants are released between" in one.answer[0]


def test_policies_get_the_verdicts_of_tables_5_and_6():
    expected = {"black-no-bias": "reverses it", "black-equal-signal": "widens it", "impact-raise": "closes the gap"}
    expected["impact-raise-top-fifth"] = "narrows it"
    result = courtsim.run(
        {"kind": "bail", "parameters": "nyc-baseline", "counterfactuals": list(expected), "replications": 8}
    )
    assert dict(lead(result)[["Policy", "Verdict"]].values) == {"baseline": "as now"} | expected
    assert "(impact-raise)" in result.answer[1] and "more releases" in result.answer[1]


@pytest.mark.parametrize("command", [courtsim.run, courtsim.fit, courtsim.check])
def test_every_command_opens_briefly_and_in_words(command):
    result = command(judges("nyc-baseline", starts=1))
    assert 1 <= len(result.answer) <= 3 and 1 <= len(result.trust) <= 2 and lead(result).shape[1] <= 5
    assert result.findings[: len(result.answer)] == result.answer
    assert not re.search(r"[_α-ω]|nan", " ".join(result.answer + result.trust).replace("defendant", ""))
