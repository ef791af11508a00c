"""The one way to compile a hot loop."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit`, bare or with options. Machine code is kept on disk where there is a place to write it."""
    return partial(compiled, **options) if function is None else _Deferred(function, options)


class _Deferred:
    """numba is slow to import, so it waits for the first call. `check` never makes one."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = {"nogil": True} | options  # so that workers are fed while this process computes
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @cached_property
    def dispatcher(self) -> Any:
        from numba import njit

        names = self._function.__globals__
        for name in self._function.__code__.co_names:  # compiled code can call only numba's own objects
            if isinstance(names.get(name), _Deferred):
                names[name] = names[name].dispatcher
        try:
            return njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # a read-only install with no writable cache: each process compiles afresh
            return njit(**self._options)(self._function)
