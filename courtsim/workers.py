"""Where tasks run: in this process, on local cores, or on a Dask cluster. Answers come back in task order."""

import hashlib
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from casefiles.errors import InputError
from estimation.mapping import Answer, Task

# Starting workers takes seconds, so many short tasks begin here and move only if they last.
_PATIENCE_SECONDS = 1.0
_MANY_TASKS_PER_CORE = 2
_CONNECT_SECONDS = 5
_WORKER_WAIT_SECONDS = 600

_loaded: dict[bytes, Callable[[Any], Any]] = {}


class Workers:
    """A `Mapper` with a progress bar."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None, progress: bool = False) -> None:
        self._jobs, self._progress = jobs, progress
        self._client = _connect(scheduler) if scheduler else None
        self._spent_here = 0.0

    def __call__(self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]:
        answers = self._on_cluster(function, tasks) if self._client else self._locally(function, tasks)
        console = Console(stderr=True)
        if self._progress and console.is_terminal:
            return iter(track(answers, label, total=len(tasks), console=console, transient=True))
        return answers

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _locally(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[Answer]:
        from joblib import Parallel, cpu_count, delayed

        jobs = min(self._jobs or cpu_count(), cpu_count())
        done, many = 0, len(tasks) > _MANY_TASKS_PER_CORE * jobs
        while done < len(tasks) and (
            jobs == 1 or done == len(tasks) - 1 or (many and self._spent_here < _PATIENCE_SECONDS)
        ):
            started = time.perf_counter()
            answer = function(tasks[done])
            self._spent_here += time.perf_counter() - started
            done += 1
            yield answer
        if done < len(tasks):
            import numpy as np

            # As an array, joblib writes it once for the workers to map, and does not pipe it with every task.
            packed = np.frombuffer(_pack(function), np.uint8)
            yield from Parallel(jobs, return_as="generator")(delayed(_call)(packed, task) for task in tasks[done:])

    def _on_cluster(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[Answer]:
        import warnings

        client: Any = self._client
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Submitted rather than scattered, so that the scheduler can send it again when a worker dies.
            packed = client.submit(bytes, _pack(function), pure=False)
        running: deque[Any] = deque()
        ahead = 4 * max(sum(client.nthreads().values()), 2)
        for task in tasks:
            running.append(client.submit(_call, packed, task, pure=False))
            if len(running) >= ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler", "Dask is not installed", 'Install the extra: pip install ".[cluster]".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        remedy = "Start one with `dask scheduler` and give the address that it prints, or leave the option out."
        raise InputError(f"--scheduler {address}", "no Dask scheduler answers there", remedy) from None
    if not client.nthreads():
        Console(stderr=True).print(f"Waiting up to {_WORKER_WAIT_SECONDS // 60} minutes for a Dask worker.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            client.close()
            raise InputError(f"--scheduler {address}", "it has no workers", "Start some with `dask worker`.") from None
    return client


def _pack(function: Callable[[Any], Any]) -> bytes:
    """The function and its data, behind a digest by which a worker knows that it has them already."""
    import cloudpickle

    payload = cloudpickle.dumps(function)
    return hashlib.sha256(payload).digest() + payload


def _call(packed: Any, task: Any) -> Any:
    digest = bytes(packed[:32])
    function = _loaded.get(digest)
    if function is None:
        function = pickle.loads(packed[32:])
        use_one_thread()
        _loaded.clear()
        _loaded[digest] = function
    return function(task)


def use_one_thread() -> Any:
    """Threaded linear algebra adds in an order that depends on the machine, and our matrices are small."""
    import scipy.linalg  # noqa: F401  (a library that loads later would escape the limit)

    return threadpool_limits(1)
