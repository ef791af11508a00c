"""No command deletes or mixes what a user has, and each refuses before its work starts."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import courtsim
from casefiles.claims import claimed
from casefiles.folders import check_folder, folder_hashes, staged_file, staged_folder
from courtsim import InputError, datasets, execution
from courtsim.result import Result

FIT = {"command": "fit", "kind": "court"}
SYNTHETIC, FETCHED = ({"command": "data", "synthetic": synthetic} for synthetic in (True, False))


class Started(Exception):
    pass


@pytest.fixture(autouse=True)
def no_work(monkeypatch, tmp_path):
    def start(*_, **__):
        raise Started

    monkeypatch.setattr(execution, "command_of", lambda *_: start)
    monkeypatch.setattr("courtsim.sweeping.command_of", lambda *_: start)
    monkeypatch.setattr(datasets, "staged_folder", start)
    monkeypatch.chdir(tmp_path)


COMMANDS = {
    "run": lambda: courtsim.run("demo", "out"),
    "fit": lambda: courtsim.fit("demo", "out"),
    "bail fit": lambda: courtsim.fit("bail-synthetic", "out"),
    "calibrate": lambda: courtsim.calibrate("demo", "out"),
    "optimize": lambda: courtsim.optimize("demo", "out"),
    "synth": lambda: courtsim.data_synth("out"),
    "fetch": lambda: courtsim.data_fetch("south-carolina", "out"),
}


def put(name, text="kind: court\n"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def earlier(manifest, *names):
    with staged_folder(Path("out"), manifest) as stage:
        for name in names:
            put(stage / name)


def refused(command, message):
    before = folder_hashes(Path())
    with pytest.raises(InputError, match=message):
        command()
    assert folder_hashes(Path()) == before and not list(Path().rglob(".courtsim-*"))


@pytest.mark.parametrize(
    ("manifest", "allowed"),
    [
        (FIT, {"fit"}),
        (SYNTHETIC, {"synth"}),
        (FETCHED, {"fetch"}),
        ({"command": "calibrate"}, {"calibrate"}),
        ({"command": "optimize"}, {"optimize"}),
        ({"command": "run"}, set(COMMANDS) - {"synth", "fetch"}),
    ],
)
def test_what_later_commands_read_is_replaced_only_by_its_like(manifest, allowed):
    earlier(manifest, "something")
    for name, command in COMMANDS.items():
        if name in allowed:
            with pytest.raises(Started):
                command()
        else:
            refused(command, "which this would replace")


def test_no_input_is_replaced():
    earlier({"command": "calibrate"}, "calibrated.yaml")
    refused(lambda: courtsim.calibrate("out/calibrated.yaml", "out"), "would replace the scenario calibrated.yaml")
    shutil.rmtree("out")
    earlier({"command": "run"}, "panels/cases.csv", "next.yaml")
    put("records.csv")
    os.link("out/panels/cases.csv", "linked.csv")
    refused(lambda: courtsim.compare(["demo", "out/next.yaml"], "out"), "the scenario next.yaml")
    refused(lambda: courtsim.run({"data": {"sentencing": "linked.csv"}}, "out"), "the input 'data.sentencing'")
    data = {"sentencing": "records.csv"}
    refused(lambda: courtsim.run({"data": data | {"calendars": "out/panels"}}, "out"), "the input 'data.calendars'")
    grid = {"data.sentencing": ["records.csv", "out/panels/cases.csv"]}
    refused(lambda: courtsim.sweep({"data": data, "sweep": grid}, "out"), "the input 'data.sentencing'")


@pytest.mark.parametrize("target", ["records.csv", "books/days.csv"])
def test_force_does_not_replace_or_add_to_an_input(target):
    put("records.csv"), put("books/July.csv")
    refused(staged_file(Path(target), True, ["records.csv", Path("books"), pd.DataFrame()]).__enter__, "made from")


def test_nothing_is_mixed_into_a_folder_of_calendars():
    put("records.csv"), put("out/calendars/My month.xlsx")
    for name in ("synth", "fetch", "optimize"):
        refused(COMMANDS[name], "My month.xlsx")
    data = {"sentencing": "records.csv", "calendars": "out/calendars"}
    refused(lambda: courtsim.run({"data": data}, "out/calendars"), "would mix the result with the input")


@pytest.mark.parametrize("name", ["unlisted.csv", "estimates.csv", "panels/cases.dta", "figures/a.png", "tables"])
def test_a_file_in_the_way_is_found_before_the_work(name):
    earlier({"command": "run", "kind": "court"}, "unlisted.csv", "figures/a.png")
    put(f"out/{name}", "mine")
    refused(lambda: courtsim.run("demo", "out", panel="dta"), name)


def test_other_files_of_the_users_are_not_in_the_way():
    earlier({"command": "run"}, "results.csv", "panels/cases.csv")
    for name in ("notes.csv", "figures/mine.png", "panels/cases.csv"):
        put(f"out/{name}", "mine")
    with pytest.raises(Started):
        COMMANDS["run"]()


@pytest.mark.parametrize("edit", [{"note": "mine"}, {"seed": 2}, {"files": {}}, {"files": 3}])
def test_an_edited_manifest_is_kept(edit):
    earlier({"command": "run", "seed": 1}, "something")
    manifest = json.loads(Path("out/manifest.json").read_text())
    put("out/manifest.json", json.dumps(manifest | edit, indent=2) + "\n")
    for command in COMMANDS.values():
        refused(command, r"manifest\.json")


def test_a_folder_from_the_first_release_can_be_replaced_unless_edited():
    shutil.copytree(Path(__file__).parents[1] / "stored/format-1/court/model", "out")
    assert "model.json" in check_folder(Path("out"), ["manifest.json"])
    put(
        "out/manifest.json",
        json.dumps(json.loads(Path("out/manifest.json").read_text()) | {"note": 1}, indent=2) + "\n",
    )
    refused(COMMANDS["fit"], r"manifest\.json")


def test_a_second_command_is_refused_even_if_the_folder_has_appeared_since():
    with claimed(Path("out")), claimed(Path("s.yaml")):
        for _ in range(2):
            for command in (*COMMANDS.values(), lambda: courtsim.init("s.yaml")):
                with pytest.raises(InputError, match="another courtsim command is writing here"):
                    command()
            Path("out").mkdir(exist_ok=True)
        with pytest.raises(Started):
            courtsim.run("demo", "elsewhere")
    with pytest.raises(Started):
        COMMANDS["run"]()
    assert list(Path().rglob("*")) == [Path("out")]


def test_a_place_that_cannot_be_written_is_found_before_the_work(monkeypatch):
    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("filelock.FileLock.acquire", denied)  # no permission bit stops a test that runs as root
    for command in COMMANDS.values():
        refused(command, r"cannot write here \(Permission denied\)")


def test_a_network_drive_without_locks_is_still_usable(monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", unsupported)
    with pytest.warns(UserWarning, match="has no locks"), pytest.raises(Started):
        COMMANDS["run"]()


def test_a_late_refusal_keeps_the_progress(monkeypatch):
    done = []

    def work(scenario, job):
        list(job.resumable(lambda task: done.append(task) or {"a": task}, [1, 2], "Tasks"))
        if len(done) == 2 and not Path("moved").exists():
            put("out/results.csv", "made while it ran")
        return Result(tables={"results": pd.DataFrame({"a": [1]})})

    monkeypatch.setattr(execution, "command_of", lambda *_: work)
    monkeypatch.setattr("courtsim.report.write_report", lambda *_: None)
    with pytest.raises(InputError, match=r"results\.csv"):
        courtsim.run("demo", "out", jobs=1)
    Path("out/results.csv").rename("moved")
    assert "2 finished tasks were reused" in courtsim.run("demo", "out", jobs=1).notes[0] and done == [1, 2]
    assert not list(Path().rglob(".courtsim-*"))
