"""Results do not depend on where tasks run, or on an interruption. Every server here is started on loopback."""

import json
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from courtsim import pool, workers


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


@pytest.fixture
def start():
    """Starts Python processes, and ends them after the test."""
    processes = []

    def python(*arguments):
        processes.append(
            subprocess.Popen(
                [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
        )
        return processes[-1]

    yield python
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def long_sweep(toy_fit, tmp_path_factory):
    """A scenario of a dozen tasks at each of two points, and its result on one core."""
    path = tmp_path_factory.mktemp("sweep") / "s.yaml"
    keys = {
        "model": str(toy_fit),
        "sentencing_models": ["judge-effects"],
        "replications": 24,
        "demand": {"multiplier": 8},
    }
    keys |= {"weeks": 104, "warmup_weeks": 8, "service_rates": {"plea_days": 0.005, "trial_days": 0.2}}
    keys |= {
        "policies": {"base": {}, "lottery": {"rotation": {"policy": "lottery"}}},
        "sweep": {"shopping.window_weeks": [2, 4]},
    }
    path.write_text(json.dumps(keys))
    return path, courtsim.sweep(path, jobs=1)


def finished_tasks(folder):
    return [path for path in folder.glob(".courtsim-*/*.npz") if ".part" not in path.name]


def assert_same(folder, result):
    for name in ("results", "comparisons"):
        saved = pd.read_csv(folder / f"{name}.csv", engine="pyarrow")
        pd.testing.assert_frame_equal(saved, result.tables[name], check_exact=True)


def test_local_cores_give_the_same_results(toy, monkeypatch):
    monkeypatch.setattr(pool, "_PATIENCE_SECONDS", 0)
    scenario = toy | {"replications": 30, "weeks": 104, "parameter_draws": 3}
    one, two = (courtsim.run(scenario, jobs=jobs).results for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_killed_sweep_resumes_with_nothing_lost_or_repeated(long_sweep, start, cli, tmp_path):
    arguments = ["sweep", long_sweep[0], "--out", tmp_path / "out", "--jobs", 1]
    process = start("-m", "courtsim", *arguments)
    wait_for(lambda: len(finished_tasks(tmp_path)) >= 3)
    process.kill()
    process.wait()
    done = len(finished_tasks(tmp_path))
    assert not (tmp_path / "out").exists()

    assert cli(*arguments).returncode == 0
    assert f"{done} finished tasks were reused" in (tmp_path / "out" / "manifest.json").read_text("utf-8")
    assert_same(tmp_path / "out", long_sweep[1])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out"]


def test_a_cluster_that_loses_a_worker_gives_the_same_results(long_sweep, toy, start, tmp_path):
    from distributed import Client

    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(
        "-m", "distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", tmp_path / "scheduler.json"
    )
    wait_for(lambda: (tmp_path / "scheduler.json").exists() and (tmp_path / "scheduler.json").read_text().endswith("}"))
    address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
    pair = [
        start("-m", "distributed.cli.dask_worker", address, *loopback, "--nthreads", 1, "--no-nanny") for _ in range(2)
    ]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    process = start("-m", "courtsim", "sweep", long_sweep[0], "--out", tmp_path / "out", "--scheduler", address)
    wait_for(lambda: len(finished_tasks(tmp_path)) >= 2)
    pair[0].kill()
    assert process.poll() is None and process.wait(300) == 0
    assert_same(tmp_path / "out", long_sweep[1])

    refits = toy | {"parameter_draws": 3}
    pd.testing.assert_frame_equal(
        courtsim.run(refits, scheduler=address).results, courtsim.run(refits, jobs=1).results, check_exact=True
    )


def test_an_unreachable_scheduler_is_a_clear_error(toy, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers there"):
            courtsim.run(toy, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
