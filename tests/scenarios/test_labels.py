import pickle

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from casefiles.errors import InputError
from scenarios.documents import Document, parse_yaml
from scenarios.labels import Name
from scenarios.loading import label_warnings, load, parse_settings
from scenarios.writing import given_keys, write_scenario

NAMES = ["1", "1.0", "01", "1.10", "1.1", "1e3", "true", "null", "2020-01-01"]


def document(text):
    data, lines = parse_yaml(text, "s.yaml")
    return Document("s.yaml", data, lines=lines)


def test_keys_and_names_keep_their_spelling():
    assert list(document("".join(f"{name}: 0\n" for name in NAMES)).data) == NAMES
    numbers = [name for name in NAMES if name not in ("true", "null")]
    values = pickle.loads(pickle.dumps(document(f"[{', '.join(numbers)}]").data))
    assert TypeAdapter(list[Name]).validate_python(values) == numbers and values[:4] == [1, 1, 1, 1.1]


def test_a_setting_reaches_a_name_with_a_dot():
    scenario = load(document("policies: {1: {}, 1.5: {}}"), parse_settings(["policies.1.5.demand.multiplier=1.50"]))
    assert {name: keys.demand.multiplier for name, keys in scenario.policies.items()} == {"1": 1, "1.5": 1.5}


@pytest.mark.parametrize(
    "scenario",
    [
        document("starting_backlog: {1: 5, 01: 9}"),
        document("policies: {a: {homes: {7: Elm, 7.0: Fir}}}"),
        {"policies": {1: {}, "1": {}}},
        {"policies": {"a b": {}, "a  b ": {}}},
    ],
)
def test_two_keys_never_become_one_in_silence(scenario):
    with pytest.raises(InputError, match="are read as the same label"):
        load(scenario)


def test_a_label_that_points_into_a_table_means_what_it_did_and_a_lost_spelling_is_reported():
    given = document("demand: {multiplier: 1.50}\nhomes: {007: 01, 8: 2.0, 9: 16.10, 10: '16.10'}")
    scenario = load(given)
    assert scenario.homes == {"7": "1", "8": "2", "9": "16.1", "10": "16.10"}
    (warning,) = label_warnings(given, scenario, {})
    assert "line 2, key 'homes.9', 16.10 is read as 16.1" in warning


def test_a_written_scenario_reads_back_the_same(tmp_path):
    scenario = load(document("policies: {1.10: {}, true: {}}\nsweep: {demand.multiplier: [0.50, 1.0, 02]}"))
    write_scenario(given_keys(scenario), "", tmp_path / "s.yaml")
    assert load(tmp_path / "s.yaml") == scenario


def test_a_merge_key_may_be_overridden():
    text = "policies:\n  a: &a {terms: every-week, trials: scheduled}\n  b: &b {<<: *a, terms: observed}\n  c: {<<: *b}"
    policies = load(document(text)).policies
    assert [keys.terms for keys in policies.values()] == ["every-week", "observed", "observed"]
    assert {keys.trials for keys in policies.values()} == {"scheduled"}


@given(st.lists(st.tuples(st.sets(st.sampled_from("abcd")), st.lists(st.integers(0, 9), max_size=3)), max_size=5))
def test_merges_agree_with_another_reader(blocks):
    text = "k0: &k0 {a: 0}\n"
    for index, (keys, parents) in enumerate(blocks, 1):
        merge = f"<<: [{', '.join(f'*k{parent % index}' for parent in parents)}]"
        text += f"k{index}: &k{index} {{{', '.join([merge, *(f'{key}: {index}' for key in sorted(keys))])}}}\n"
    ours, theirs = document(text).data, yaml.safe_load(text)
    assert ours == theirs and [list(block) for block in ours.values()] == [list(block) for block in theirs.values()]


@pytest.mark.parametrize("text", ["a: &a {<<: *a}", "a: {<<: 3}", "a: {<<: {b: 1}, b: 2, b: 3}", "a: !!bool maybe"])
def test_a_faulty_merge_or_tag_is_bad_input(text):
    with pytest.raises(InputError):
        parse_yaml(text, "s.yaml")
