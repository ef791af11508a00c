import pytest

from casefiles.errors import InputError
from scenarios.loading import load

BASE = {"kind": "risk-tool", "outcomes": ["new_arrest"], "subgroups": {"men": {"male": 1}}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"methods": ["baes"]}, "Did you mean 'bayes'"),
        ({"rho": [1]}, "rho.0.*0.9"),
        ({"rho": [False]}, "not a number"),
        ({"rho": [0.1, 0.1]}, "listed twice"),
        ({"rho": [0.3], "xi": [1.1]}, "Add 0 to rho"),
        ({"xi": [0]}, "xi.0"),
        ({"bootstrap": 5}, "too few"),
        ({"bootstrap": 10**9}, "bootstrap.*10000"),
        ({"synthetic": {"cases": 10**9}}, "synthetic.cases"),
        ({"sampler": {"chains": 1}}, "sampler.chains"),
        ({"fairness": [["men", "man"]]}, "no subgroup 'man'. Did you mean 'men'"),
        ({"fairness": [["men", "men"]]}, "listed twice"),
        ({"covariates": ["New_Arrest"]}, "already an outcome"),
        ({"covariates": ["decision"]}, "already the decision"),
        ({"subgroups": {"held": {"decision": 2}}}, "known before"),
        ({"subgroups": {"All": {"male": 1}}}, "stands for every case"),
        ({"subgroups": {"none": {}}}, "no condition"),
        ({"subgroups": {"old": {"age": {"min": 50, "max": 40}}}}, "above max"),
        ({"subgroups": {"old": {"age": {"minimum": 50}}}}, "Did you mean 'min'"),
    ],
)
def test_a_faulty_key_is_named_with_its_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        load(BASE | keys)


def test_one_value_stands_for_a_list_of_one():
    scenario = load(BASE | {"outcomes": "new_arrest", "methods": "bayes", "rho": 0.3})
    assert (scenario.outcomes, scenario.methods, scenario.rho) == (["new_arrest"], ["bayes"], [0.3])


def test_subgroups_named_like_numbers_stay_apart(tmp_path):
    groups = "subgroups: {1: {male: 1}, 1.0: {male: 0}, 01: {white: 1}}\nfairness: [[1.0, 01]]"
    (tmp_path / "trial.yaml").write_text(f"kind: risk-tool\noutcomes: [new_arrest]\n{groups}\n", encoding="utf-8")
    scenario = load(tmp_path / "trial.yaml")
    assert list(scenario.subgroups) == ["1", "1.0", "01"] and scenario.fairness == [["1.0", "01"]]
