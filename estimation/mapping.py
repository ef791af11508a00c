"""How estimators and simulations hand out independent tasks without knowing where they run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Mapper(Protocol):
    """Applies a picklable function to each task and yields the answers in order.

    Bind shared data with `functools.partial`. Seed each task from its own index, never from the worker,
    and keep tasks long enough (a tenth of a second or more) to be worth sending.
    """

    def __call__(self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]: ...


def serial(function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]:
    """The default mapper: here, one task after another."""
    return map(function, tasks)
