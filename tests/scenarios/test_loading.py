import pytest

import courtsim
from casefiles.errors import InputError
from scenarios.catalogue import KINDS, bundled, starter
from scenarios.loading import load, parse_settings
from scenarios.writing import given_keys


def loaded(text, tmp_path, *settings):
    (tmp_path / "s.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load(tmp_path / "s.yaml", parse_settings(settings))


def test_a_policy_overrides_the_keys_around_it_one_by_one(tmp_path):
    text = (
        "shopping: {window_weeks: 2, delay_cost_months_per_week: 1}\npolicies:\n  a:\n  no: "
        "{shopping: {window_weeks: 8}}\n"
    )
    policies = loaded(text, tmp_path, "shopping.delay_cost_months_per_week=3").resolved_policies
    found = {
        name: (keys.shopping.window_weeks, keys.shopping.delay_cost_months_per_week) for name, keys in policies.items()
    }
    assert found == {"a": (2, 3), "no": (8, 3)}


def test_the_manifest_gets_policies_in_full_and_a_written_scenario_only_what_was_given():
    scenario = load({"terms": "every-week", "policies": {1: {"trials": "scheduled"}}})
    assert scenario.model_dump(mode="json")["policies"]["1"]["terms"] == "every-week"
    assert given_keys(scenario)["policies"] == {"1": {"trials": "scheduled"}}
    assert load(scenario.model_dump(mode="json")).resolved_policies["1"].trials == "scheduled"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_and_paths(encoding, tmp_path):
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data" / "a.csv").touch()
    scenario = loaded("name: Doña Ana\r\ndata:\r\n\xa0 sentencing: my data\\a.csv\r\n".encode(encoding), tmp_path)
    assert (scenario.name, scenario.data.sentencing) == ("Doña Ana", tmp_path / "my data" / "a.csv")


def test_choices_may_be_typed_in_any_case(tmp_path):
    scenario = loaded("```yaml\nformat: '1'\nkind: Court\nterms: Every Week\nrotation: {policy: HOME}\n```\n", tmp_path)
    assert (scenario.kind, scenario.terms, scenario.rotation.policy) == ("court", "every-week", "home")


LAUGHS = "a0: &a0 [1,1,1,1,1,1,1,1,1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1},' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "seed: 1\nshopping:\n  window: 2\n",
            "line 3, key 'shopping.window': this key is unknown. Did you mean 'window_weeks'",
        ),
        (
            "policies:\n  a: {rotation: {policy: hom}}\n",
            "line 2, key 'policies.a.rotation.policy'.*Did you mean 'home'",
        ),
        ("rotation: {home_probability: 1.5}", "1.5 is not allowed. It should be less than or equal to 1"),
        ("weeks: 1000000", "less than or equal to 5200"),
        ("replications: true", "true is not a number"),
        ("demand: {multiplier: .nan}", "finite"),
        ("terms: weekly", "'weekly' is not one of the choices"),
        ("rotation: home", "'home' is not a block of keys"),
        ("starting_backlog: -4", "greater than or equal to 0"),
        ("service_rates: {plea_days: 0.1}", "service_rates.trial_days.*required"),
        ("policies: {a: {weeks: 3}}", "shared by all policies"),
        ("rotation: {policy: file}", "names no file"),
        ("data: {sentencing: gone.csv}", "key 'data.sentencing': there is no file or folder .*gone.csv"),
        ("data: {sentencing: s.yaml}\nmodel: .", "both data and model"),
        ("kind: cort", "Did you mean 'court'"),
        ("format: 2", "newer than this courtsim reads"),
        ("seed: 1\nseed: 2", "line 2.*duplicate key"),
        ("shopping:\n\twindow_weeks: 2", "line 2.*Indent with spaces"),
        ("name: !!python/name:len", "not valid YAML"),
        ("", "not a scenario"),
        (LAUGHS, "expands to more than"),
        ("a: &a [*a]", "nests more than"),
        ("a: " + "[" * 5000, "nests more than"),
        ("#" * (2 << 20), "exceed the limit"),
    ],
    ids=lambda value: value[:25],
)
def test_faults_name_the_line_the_key_and_the_remedy(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        loaded(text, tmp_path)


def test_a_bad_setting_is_blamed_and_not_the_file(tmp_path):
    with pytest.raises(InputError, match="the setting 'weeks'"):
        loaded("weeks: 3", tmp_path, "weeks=soon")


def test_every_bundled_scenario_and_starter_is_valid(tmp_path):
    assert {load(name).kind for name in bundled()} == set(KINDS)
    assert [loaded(starter(kind), tmp_path).kind for kind in KINDS] == list(KINDS)


def test_the_schema_describes_every_key():
    blocks = {f"#/$defs/{name}": block for name, block in courtsim.schema()["$defs"].items() if "properties" in block}
    assert len(blocks) > len(KINDS) and all(block["additionalProperties"] is False for block in blocks.values())
    keys = [item for block in blocks.values() for item in block["properties"].items()]
    assert [name for name, key in keys if "description" not in key | blocks.get(key.get("$ref"), {})] == []


def test_every_faulty_key_is_named_once_and_in_order(tmp_path):
    text = "weeks: soon\nstarting_backlog: {a: -1}\nservice_rates: {}\nseed: -1\ndata: {sentencing: gone.csv}"
    with pytest.raises(InputError) as raised:
        loaded(text, tmp_path)
    assert [fault.place.split("'")[1] for fault in raised.value.faults] == [
        *["weeks", "starting_backlog.a", "service_rates.plea_days"],
        *["seed", "data.sentencing"],
    ]
