"""The local pool. Tasks wait on files where a test needs one to reach a worker."""

import os
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial

import pytest

from casefiles.errors import InputError
from courtsim import pool, worker
from courtsim.kinds import Job


@pytest.fixture(scope="module")
def two_cores():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "_cores", lambda jobs: 2)
        cores = pool.Pool()
    with closing(cores):
        cores.start_early()
        yield cores


def shared_out(flag, function):
    """`function`, but this process waits until a worker has taken a task."""
    parent = os.getpid()

    def task(*arguments):
        if os.getpid() != parent:
            flag.touch()
        deadline = time.monotonic() + 120
        while not flag.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return function(*arguments)

    return task


def test_answers_keep_their_order_and_shared_data_is_piped_once(two_cores, tmp_path, monkeypatch):
    rows, sent, ask = os.urandom(1 << 21), [], worker.ask
    monkeypatch.setattr(worker, "ask", lambda process, message: sent.append(len(message)) or ask(process, message))

    def look_up(index):
        print("a task may print")
        time.sleep(0.005)
        return rows[index], os.getpid()

    for batch in "ab":
        answers, processes = zip(*two_cores.map(shared_out(tmp_path / batch, look_up), range(60)), strict=True)
        assert bytes(answers) == rows[:60] and set(processes) == {os.getpid(), two_cores._processes[0].pid}
    assert sum(size > len(rows) for size in sent) == 2 and len(sent) > 10


def test_a_background_task_overlaps_and_keeps_its_error(two_cores, tmp_path):
    def refuse():
        raise InputError("place", "problem", "remedy")

    first = two_cores.start(shared_out(tmp_path / "a", os.getpid))
    second = two_cores.start(shared_out(tmp_path / "b", refuse))
    shared_out(tmp_path / "b", int)()
    assert first() == first() != os.getpid()
    with pytest.raises(InputError, match="place: problem") as raised:
        second()
    assert "in refuse" in raised.value.__notes__[0]


def test_without_workers_a_background_task_runs_once_when_collected():
    for start in (Job().start, pool.Pool(1).start):
        calls = []
        collect = start(partial(calls.append, 1))
        assert calls == [] and collect() is collect() and calls == [1]


def test_what_cannot_be_sent_runs_here(two_cores):
    lock = threading.Lock()
    assert list(two_cores.map(lambda task: (task, lock.locked()), [1, 2])) == [(1, False), (2, False)]
    assert list(two_cores.map(lambda task: task.locked(), [lock, lock])) == [False, False]


def test_short_work_starts_no_process(monkeypatch):
    monkeypatch.setattr(pool, "_PATIENCE_SECONDS", 60)
    with closing(pool.Pool(2)) as cores:
        assert list(cores.map(abs, range(-20, 0))) == list(range(20, 0, -1))
    assert cores._processes == []


def test_a_script_needs_no_guard_and_its_worker_ends_when_it_is_killed(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, time\n"
        "from courtsim import pool\n"
        "print('script', file=sys.stderr)\n"
        "pool._cores = lambda jobs: 2\n"
        "def endless():\n"
        "    print('worker', file=sys.stderr, flush=True)\n"
        "    time.sleep(100)\n"
        "pool.Pool().start(endless)\n"
        "time.sleep(100)\n"
    )
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], stderr=subprocess.PIPE, text=True) as script:
        said = [script.stderr.readline().strip() for _ in range(2)]
        script.kill()
        script.communicate(timeout=30)  # the pipe closes only when the worker has gone too
    assert said == ["script", "worker"]
