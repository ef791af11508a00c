"""Estimate how a court decides from its records, and simulate what a policy would change.

The names in `__all__` are the public API. Every other module and package is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from casefiles.errors import InputError
from courtsim.version import __version__

if TYPE_CHECKING:
    from courtsim.api import Result, check, fit, run

__all__ = ["InputError", "Result", "__version__", "check", "fit", "run"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `courtsim --help` does not wait for pandas.
    if name in __all__:
        return getattr(import_module("courtsim.api"), name)
    raise AttributeError(f"module 'courtsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
