"""The one way to compile a hot loop."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit`, bare or with options. Machine code is kept on disk where there is a place to write it."""
    if function is None:
        return partial(compiled, **options)
    options = {"nogil": True} | options  # so that workers are fed while this process computes
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install with no writable cache: each process compiles afresh
        return njit(**options)(function)
