"""One sub-package for each kind of scenario. It joins the layers below and words the result.

A kind offers a function for each command it supports, `(scenario, job) -> Result`: always `run` and `check`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from casefiles.errors import InputError
from courtsim.result import Result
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


def command_of(kind: str, command: str) -> Callable[..., Result]:
    package = import_module(f"{__name__}.{kind.replace('-', '_')}")
    if command not in package.__all__:
        remedy = f"It has: {', '.join(package.__all__)}."
        raise InputError(f"courtsim {command}", f"a {kind} scenario has no such command", remedy)
    return getattr(package, command)
