"""What is done, in one sub-package for each kind of scenario. `courtsim.reports` says what came of it.

A kind lists its `COMMANDS`, always with `run` and `check`. Each is a module with a function of the same name,
`(scenario, job) -> outcome`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Protocol

from estimation.mapping import Answer, Mapper, serial


class Starter(Protocol):
    """Starts one picklable task in the background, and returns the call that waits for its answer or its error.

    A task that no worker has taken by then runs in the caller, and one that is never collected may never run.
    Change nothing that the task holds until it is collected.
    """

    def __call__(self, function: Callable[[], Answer], /) -> Callable[[], Answer]: ...


def when_collected(function: Callable[[], Answer], /) -> Callable[[], Answer]:
    """The default starter: here, once, when the answer is wanted."""
    return cache(function)


@dataclass(frozen=True)
class Job:
    """How to do the work, as opposed to what to do: nothing here may change a figure.

    `resumable` is `mapper` for answers that are dictionaries of arrays, which it keeps on disk until the result is
    saved. `cache` lasts for one command, so that the points of a sweep share a fit. `start` overlaps one task with
    whatever follows it.
    """

    mapper: Mapper = serial
    panel: str | None = None
    resumable: Mapper = serial
    cache: dict[object, Any] = field(default_factory=dict)
    start: Starter = when_collected
