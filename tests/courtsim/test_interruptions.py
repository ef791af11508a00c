"""Signals, dead workers and resumed progress."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.claims import claimed
from courtsim import execution, journal, pool
from courtsim.result import Result

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and permissions")

EXPORT = """
import sys, time, pandas as pd, courtsim
from casefiles import excel
from courtsim import execution
from courtsim.result import Panels, Result

def halfway(spool):
    yield b""
    print("writing", flush=True)
    time.sleep(100)

panels = Panels(lambda: [{"cases": pd.DataFrame({"age": [30]})}], {"cases": {"age": "Age"}})
excel._rows, execution.command_of = halfway, lambda *_: lambda *_: Result(panel_source=panels)
sys.modules["courtsim.report"] = type(sys)("report")
sys.modules["courtsim.report"].write_report = None
courtsim.run("michigan-promotion", "out", panel="xlsx", jobs=1)
"""


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_rows_are_private_while_written_and_gone_after_a_signal(name, tmp_path):
    (tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    with subprocess.Popen([sys.executable, "-c", EXPORT], cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as run:
        try:
            assert run.stdout.readline() == b"writing\n"
            (scratch,) = {tmp_path / path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("cases.*")}
            assert scratch.stat().st_mode & 0o077 == 0
        finally:
            run.send_signal(getattr(signal, name))
    assert run.returncode == -getattr(signal, name)
    if name == "SIGKILL":  # its lock does not block the next command, which tidies up
        assert scratch.exists()
        with claimed(tmp_path / "out"):
            pass
    assert list(tmp_path.rglob("*")) == [tmp_path / "temporary"]


def test_a_programs_own_signal_handler_is_left_alone(tmp_path):
    before = signal.signal(signal.SIGTERM, print)
    try:
        with claimed(tmp_path / "out"):
            assert signal.getsignal(signal.SIGTERM) is print
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.fixture
def doing(monkeypatch, tmp_path):
    """Replaces every command's work by `function`, applied to three tasks that can be resumed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("courtsim.report.write_report", lambda *_: None)

    def replace(function):
        def work(scenario, job):
            answers = [int(answer["a"]) for answer in job.resumable(function, [0, 1, 2], "Tasks")]
            return Result(tables={"results": pd.DataFrame({"a": answers})})

        monkeypatch.setattr(execution, "command_of", lambda *_: work)

    return replace


def test_a_dead_worker_is_explained_and_the_run_resumes(doing, main, monkeypatch, tmp_path):
    parent, flag = os.getpid(), tmp_path / "died"

    def fatal(task):
        if os.getpid() != parent and task:
            flag.touch()
            os._exit(9)
        deadline = time.monotonic() + 120
        while os.getpid() == parent and not flag.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return {"a": task}

    monkeypatch.setattr(pool, "_cores", lambda jobs: jobs)
    monkeypatch.setattr(execution, "_needed_by_workers", lambda *_, **__: [])
    doing(fatal)
    status, _, errors = main("run", "demo", "--out", "out", "--jobs", 2)
    assert status == 1 and "Traceback" not in errors and not Path("out").exists()
    assert "a worker process ended with status 9" in errors and "same command again to resume" in errors
    resumed = courtsim.run("demo", "out", jobs=1)
    assert list(resumed.results["a"]) == [0, 1, 2] and "resumed" in resumed.notes[0]


def interrupted(doing, scenario):
    def stop(task):
        if task == 2:
            raise courtsim.InputError("a task", "it failed", "Try again.")
        return {"a": np.array(-1)}

    doing(stop)
    with pytest.raises(courtsim.InputError):
        courtsim.run(scenario, "out", jobs=1)
    doing(lambda task: {"a": np.array(task)})


@pytest.mark.parametrize("change", ["nothing", "damage", "file", "frame", "type", "seed", "version", "code"])
def test_progress_is_reused_only_while_nothing_has_changed(change, doing, monkeypatch, tmp_path):
    code = tmp_path / "simulator" / "engine.py"
    code.parent.mkdir()
    code.write_text("old")
    monkeypatch.setattr(journal, "ROOT", tmp_path)
    monkeypatch.setattr(journal, "_code_hashes", journal._code_hashes.__wrapped__)
    Path("records.csv").write_text("old")
    scenario = {"data": {"sentencing": "records.csv", "calendars": pd.DataFrame({"judge": [1]})}}
    interrupted(doing, scenario)
    first = min(tmp_path.glob(".courtsim-*/*.npz"))
    assert os.name != "posix" or first.parent.stat().st_mode & 0o077 == 0
    {
        "nothing": lambda: None,
        "damage": lambda: first.write_bytes(first.read_bytes().replace(b"descr", b"?????")),
        "file": lambda: Path("records.csv").write_text("new"),
        "frame": lambda: scenario["data"].update(calendars=pd.DataFrame({"judge": [2]})),
        "type": lambda: scenario["data"].update(calendars=pd.DataFrame({"judge": ["1"]})),
        "seed": lambda: scenario.update(seed=2),
        "version": lambda: monkeypatch.setattr("courtsim.saving.__version__", "99"),
        "code": lambda: code.write_text("new"),
    }[change]()
    expected = {"nothing": [-1, -1, 2], "damage": [0, -1, 2]}.get(change, [0, 1, 2])
    assert list(courtsim.run(scenario, "out", jobs=1).results["a"]) == expected
