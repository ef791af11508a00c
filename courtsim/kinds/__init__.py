"""What is done, in one sub-package for each kind of scenario. `courtsim.reports` says what came of it.

A kind lists its `COMMANDS`, always with `run` and `check`. Each is a module with a function of the same name,
`(scenario, job) -> outcome`.
"""

from dataclasses import dataclass, field
from typing import Any

from estimation.mapping import Mapper, serial


@dataclass(frozen=True)
class Job:
    """How to do the work, as opposed to what to do: nothing here may change a figure.

    `resumable` is `mapper` for answers that are dictionaries of arrays, which it keeps on disk until the result is
    saved. `cache` lasts for one command, so that the points of a sweep share a fit.
    """

    mapper: Mapper = serial
    panel: str | None = None
    resumable: Mapper = serial
    cache: dict[object, Any] = field(default_factory=dict)
