"""Where tasks run: in this process, on local cores, or on a Dask cluster. Answers come back in task order."""

import hashlib
import pickle
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from casefiles.errors import InputError
from courtsim.pool import Pool, WorkerDied
from courtsim.worker import pack
from estimation.mapping import Answer, Task

_CONNECT_SECONDS = 5
_WORKER_WAIT_SECONDS = 600

_loaded: dict[bytes, Callable[[Any], Any]] = {}


class Workers:
    """A `Mapper` with a progress bar. Tasks that are started singly always stay on this machine, in `pool`."""

    def __init__(self, jobs: int | None = None, progress: bool = False) -> None:
        self.pool = Pool(jobs)
        self._progress = progress
        self._client: Any = None

    def __call__(self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]:
        answers = self._on_cluster(function, tasks) if self._client else self.pool.map(function, tasks)
        if self._progress:
            from rich.console import Console
            from rich.progress import track

            if (console := Console(stderr=True)).is_terminal:
                return iter(track(answers, label, total=len(tasks), console=console, transient=True))
        return answers

    def connect(self, scheduler: str) -> None:
        self._client = _connect(scheduler)

    def close(self) -> None:
        self.pool.close()
        if self._client:
            self._client.close()
        self._client = None  # panels may still be asked for, and are then made here

    def _on_cluster(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[Answer]:
        import warnings

        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        client = self._client
        try:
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
        except KilledWorker:
            raise WorkerDied("every Dask worker that took one of the tasks died") from None
        except (CancelledError, CommClosedError):
            raise WorkerDied("the Dask scheduler stopped answering") from None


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
        print(f"Waiting up to {_WORKER_WAIT_SECONDS // 60} minutes for a Dask worker.", file=sys.stderr)
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            client.close()
            raise InputError(f"--scheduler {address}", "it has no workers", "Start some with `dask worker`.") from None
    return client


def _pack(function: Callable[[Any], Any]) -> bytes:
    """The function and its data, behind a digest by which a worker knows that it has them already."""
    payload = pack(function)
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
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
