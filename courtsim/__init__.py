"""Estimate how a court decides from its records, and simulate what a policy would change.

The names in `__all__` are the public API. Every other module and package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from courtsim.installation import check_names
from courtsim.version import __version__

check_names()

from casefiles.errors import InputError  # noqa: E402  (only now is it sure to be ours)

if TYPE_CHECKING:
    from courtsim.api import (
        calendar,
        calibrate,
        check,
        compare,
        data_fetch,
        data_synth,
        fit,
        forecast,
        init,
        list_scenarios,
        optimize,
        rotation_policy,
        run,
        schema,
        sweep,
        validate,
    )
    from courtsim.result import Result
    from simulator.court.parameters import Bench

__all__ = [
    "Bench",
    "InputError",
    "Result",
    "__version__",
    "calendar",
    "calibrate",
    "check",
    "compare",
    "data_fetch",
    "data_synth",
    "fit",
    "forecast",
    "init",
    "list_scenarios",
    "optimize",
    "rotation_policy",
    "run",
    "schema",
    "sweep",
    "validate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `courtsim --help` does not wait for pandas.
    if name in __all__:
        return getattr(import_module("simulator.court.parameters" if name == "Bench" else "courtsim.api"), name)
    raise AttributeError(f"module 'courtsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
