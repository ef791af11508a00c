"""Local processes that share a command's tasks with the process that gave the command.

joblib cannot address one worker, so it must send shared data with every task or through a temporary file, and it
leaves the calling process idle. Here a thread feeds each worker through a pipe. A worker takes a task only once it
is ready for it and the caller takes the rest, so no task waits for a worker to start.
"""

import json
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from courtsim import worker

# A worker's imports cost a second or more, so one starts only for work that has lasted.
_PATIENCE_SECONDS = 0.5
_AHEAD_PER_CORE = 4
_SWITCH_SECONDS = 0.0005
_ONE_THREAD = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
# The user's script is never imported, so it needs no `__main__` guard. Ctrl-C is for the parent to act on.
_BOOT = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); import json, sys; "
    "sys.path[:] = json.loads(sys.argv[1]); from courtsim.worker import serve; serve()"
)


class WorkerDied(ChildProcessError):
    """A process ended in the middle of its work."""


@dataclass(eq=False)
class _Task:
    """`here` does it in this process. A worker needs `message`, after `shared` if there is any."""

    here: Callable[[], Any]
    message: bytes
    shared: bytes | None = None
    outcome: Future[Any] = field(default_factory=Future)


class Pool:
    """Up to `jobs` cores, counting this process's. It lasts for one command."""

    def __init__(self, jobs: int | None = None) -> None:
        self.cores = _cores(jobs)
        self._changed = threading.Condition()
        self._waiting: deque[_Task] = deque()
        self._modules: list[str] = []
        self._feeders: list[threading.Thread] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        self._starting = 0
        self._closed = False
        self._switch_seconds = sys.getswitchinterval()

    def start_early(self) -> None:
        """Start one worker now, so that its imports overlap this process's."""
        self._recruit(early=True)

    def preload(self, *modules: str) -> None:
        """Name modules for workers to import while they have nothing else to do."""
        with self._changed:
            self._modules += modules
            self._changed.notify_all()

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
        """The answers in order. Only a few are computed ahead, so memory stays flat."""
        shared = self._message("keep", function) if len(tasks) > 1 else None
        if shared is None:
            yield from map(function, tasks)
            return
        ahead: deque[_Task] = deque()
        try:
            for task in tasks:
                ahead.append(self._submit(partial(function, task), self._message("apply", task), shared))
                if len(ahead) >= _AHEAD_PER_CORE * self.cores:
                    yield self._collect(ahead.popleft(), shared)
            while ahead:
                yield self._collect(ahead.popleft(), shared)
        finally:
            with self._changed:
                self._waiting = deque(task for task in self._waiting if task not in ahead)

    def start(self, function: Callable[[], Any]) -> Callable[[], Any]:
        """Offer one task to the workers. Returns the call that collects its answer."""
        return partial(self._collect, self._submit(function, self._message("call", function), None), None)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.kill()
        for feeder in self._feeders:
            feeder.join()
        if self._feeders:
            sys.setswitchinterval(self._switch_seconds)

    def _message(self, verb: str, content: Any) -> bytes | None:
        """None for what must stay here, such as a user's rotation policy that holds an open file."""
        if self.cores > 1:
            with suppress(Exception):
                return worker.pack((verb, content))
        return None

    def _submit(self, here: Callable[[], Any], message: bytes | None, shared: bytes | None) -> _Task:
        task = _Task(here, message or b"", shared)
        if message:
            self._recruit(early=False)
            with self._changed:
                self._waiting.append(task)
                self._changed.notify_all()
        return task

    def _collect(self, task: _Task, shared: bytes | None) -> Any:
        """Wait for an answer, doing this task or others of its batch meanwhile."""
        while not task.outcome.done():
            with self._changed:
                mine = next((other for other in self._waiting if other.shared is shared), None)
                if not task.message or task in self._waiting:
                    mine = task
                elif mine is None:
                    self._changed.wait_for(task.outcome.done, 0.2)  # Windows cannot interrupt an endless wait
                    continue
                if mine.message:
                    self._waiting.remove(mine)
            try:
                mine.outcome.set_result(mine.here())
            except Exception as error:  # raised in its turn, as it would be on one core
                mine.outcome.set_exception(error)
        return task.outcome.result()

    def _recruit(self, early: bool) -> None:
        if self._feeders or self._closed or self.cores == 1:
            return
        sys.setswitchinterval(_SWITCH_SECONDS)  # or a worker idles while its feeder waits for the interpreter
        for number in range(self.cores - 1):
            self._feeders.append(threading.Thread(target=self._feed, args=(early and not number,), daemon=True))
            self._feeders[-1].start()

    def _feed(self, early: bool) -> None:
        process = self._launch(early)
        if process is None:
            return
        with suppress(OSError), process:
            ready = worker.is_ready(process)
            with self._changed:
                self._starting -= 1
            if ready:  # if not, the others do its share
                self._serve(process)

    def _launch(self, early: bool) -> subprocess.Popen[bytes] | None:
        with self._changed:
            while not early:
                self._changed.wait_for(lambda: self._closed or len(self._waiting) > self._starting)
                self._changed.wait_for(lambda: self._closed, _PATIENCE_SECONDS)
                early = self._closed or len(self._waiting) > self._starting
            if self._closed:
                return None
            command = [sys.executable, "-P", "-c", _BOOT, json.dumps([str(folder) for folder in sys.path])]
            environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
            try:
                process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
            except OSError:
                return None
            self._starting += 1
            self._processes.append(process)
            return process

    def _serve(self, process: subprocess.Popen[bytes]) -> None:
        kept, imported, alive = None, 0, True
        while alive:
            with self._changed:
                while not (self._closed or self._waiting or imported < len(self._modules)):
                    self._changed.wait()
                if self._closed:
                    return
                task = self._waiting[0] if self._waiting else None
                if task and (task.shared is None or task.shared is kept):
                    self._waiting.popleft()
            if task is None:
                alive = self._prepare(process, worker.pack(("import", self._modules[imported])))
                imported += 1
            elif task.shared is not None and task.shared is not kept:
                alive, kept = self._prepare(process, task.shared), task.shared
            else:
                alive = self._delegate(process, task)

    def _prepare(self, process: subprocess.Popen[bytes], message: bytes) -> bool:
        """A worker that cannot get ready holds no task, so it only drops out."""
        try:
            worker.ask(process, message)
        except Exception:
            return False
        return True

    def _delegate(self, process: subprocess.Popen[bytes], task: _Task) -> bool:
        try:
            task.outcome.set_result(worker.ask(process, task.message))
        except worker.Silence:
            status = process.wait()
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            task.outcome.set_exception(WorkerDied(f"a worker process {how}"))
        except Exception as error:
            task.outcome.set_exception(error)
        with self._changed:
            self._changed.notify_all()
        return process.returncode is None


def _cores(jobs: int | None) -> int:
    if jobs is not None and jobs <= 1:
        return 1
    from joblib import cpu_count  # it knows the limits of containers and batch systems

    return min(jobs or cpu_count(), cpu_count())
