import json
import subprocess
import sys
from pathlib import Path

import pytest

import courtsim
from scenarios.catalogue import KINDS, bundled
from tests.support import toy_tables

STORED_COURT = Path(__file__).parent.parent / "stored" / "format-2" / "court" / "scenario.yaml"


def imported_by(code):
    listing = subprocess.run(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    )
    return set(listing.stdout.split())


def test_the_command_line_starts_without_the_heavy_libraries(cli):
    assert not {"numpy", "pandas", "pydantic"} & imported_by("import courtsim.cli")
    assert "optimize" in cli("--help").stdout


def test_check_imports_nothing_that_only_fits_or_draws():
    modules = imported_by(f"import courtsim; courtsim.check({str(STORED_COURT)!r})")
    assert "pandas" in modules
    assert not {"numba", "torch", "matplotlib", "sklearn", "statsmodels", "scipy.stats", "scipy.optimize"} & modules


@pytest.mark.parametrize("command", ["run", "compare", "calendar", "init", "data fetch"])
def test_each_form_of_command_prints_its_help(command, main):
    status, printed, _ = main(*command.split(), "--help")
    assert status == 0 and "--out" in printed


def test_a_run_from_a_saved_model_never_imports_torch(toy):
    modules = imported_by(f"import courtsim; courtsim.run({toy | {'parameter_draws': 2}!r}, jobs=1)")
    assert "simpy" in modules and "torch" not in modules


def test_run_may_be_left_out_and_options_reach_the_manifest(main, toy, tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(toy | {"policies": {"a": {}, "[b]": {"shopping": {"enabled": False}}}}))
    status, printed, _ = main(
        tmp_path / "s.yaml",
        "--out",
        tmp_path / "out",
        "--seed",
        0,
        "--replications",
        2,
        "--set",
        "weeks=5",
        "--jobs",
        1,
    )
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text("utf-8"))
    assert status == 0 and "Each policy against 'a'" in printed and "[b]" in printed
    assert (manifest["seed"], manifest["replications"], manifest["scenario"]["weeks"]) == (0, 2, 5)
    assert len(manifest["inputs"]["model/model.json"]) == 64
    assert main(tmp_path / "s.yaml", "--quiet", "--jobs", 1)[:2] == (0, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.yaml"], "missing.yaml: there is no such file"),
        (["dem0"], "Did you mean 'demo'"),
        (["validat", "demo"], "No such command"),
        (["demo", "--set", "weeks"], "key.path=value"),
        (["demo", "--panel", "xls"], "Did you mean 'xlsx'"),
        (["demo", "--jobs", 0], "Give 1 or more"),
        (["compare", "demo"], "nothing to compare"),
        (["sweep", "demo"], "has no grid"),
        (["validate", "michigan-promotion"], "has no such command"),
        (["calendar", "nowhere", "--out", "days.csv"], "no such file"),
        (["init", "--kind", "risk"], "Did you mean 'risk-tool'"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, message, main, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, errors = main(*arguments)
    assert status == 2 and message in errors and "Traceback" not in errors
    assert list(tmp_path.iterdir()) == []


def test_init_list_and_schema(main, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main("init")[0] == 0 and "kind: court" in (tmp_path / "scenario.yaml").read_text("utf-8")
    assert main("init", "--kind", "bail")[0] == 2
    assert {line.split()[0] for line in main("list")[1].splitlines()} == set(bundled())
    assert len(json.loads(main("schema")[1])["anyOf"]) == len(KINDS)


def test_a_scenario_is_drafted_from_a_table_and_never_replaces_it(main, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    toy_tables(cases=50)[0].to_csv("records.csv", index=False)
    status, printed, _ = main("init", "--from", "records.csv")
    assert (
        status == 0 and "courtsim check" in printed and "records.csv" in (tmp_path / "scenario.yaml").read_text("utf-8")
    )
    assert main("init", "records.csv", "--from", "records.csv", "--force")[0] == 2


def test_the_public_api_is_what_was_promised():
    """Names may be added here, never removed."""
    promised = """Bench InputError Result __version__ calendar calibrate check compare data_fetch data_synth fit
        forecast init list_scenarios optimize rotation_policy run schema sweep validate"""
    assert courtsim.__all__ == promised.split()
    assert all(callable(getattr(courtsim, name)) for name in courtsim.__all__ if name != "__version__")
