"""The one error type for bad input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(Exception):
    """Something the user gave is wrong. The message says where, what, and how to mend it."""

    def __init__(self, place: str, problem: str, remedy: str) -> None:
        super().__init__(place, problem, remedy)
        self.place = place
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.problem.rstrip('.')}. {self.remedy}"


class NoColumn(InputError):
    """A table lacks a column."""


class SeveralTables(InputError):
    """A file holds several tables that would do, called `names`."""

    def __init__(self, place: str, problem: str, remedy: str, names: Iterable[str] = ()) -> None:
        super().__init__(place, problem, remedy)
        self.names = list(names)


class BadValues(InputError):
    """Cells that cannot be read: their `rows`, their distinct `texts`, and the block's key that would `mend` them."""

    def __init__(
        self, place: str, problem: str, remedy: str, rows: Any = (), texts: Iterable[str] = (), mend: str = "missing"
    ) -> None:
        super().__init__(place, problem, remedy)
        self.rows = rows
        self.texts = list(texts)
        self.mend = mend


class SeveralFaults(InputError):
    """Every fault that one attempt found. Its own place, problem and remedy are those of the first."""

    def __init__(self, faults: list[InputError]) -> None:
        super().__init__(faults[0].place, faults[0].problem, faults[0].remedy)
        self.args = (faults,)
        self.faults = faults

    def __str__(self) -> str:
        numbered = (f"{number}. {fault}" for number, fault in enumerate(self.faults, 1))
        return "\n\n".join([f"{len(self.faults)} things need mending.", *numbered])


class Faults(list[InputError]):
    """Gathers the errors of independent steps, so that the user hears of them all at once."""

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error.faults if isinstance(error, SeveralFaults) else [error])

    def add(self, faults: Iterable[InputError]) -> None:
        self.extend(fault for fault in faults if str(fault) not in map(str, self))

    def stop(self) -> None:
        """Raise what has been gathered, if anything."""
        if self:
            raise self[0] if len(self) == 1 else SeveralFaults(list(self))


def too_many_rows(name: str, limit: int) -> InputError:
    problem = f"it has more than {limit:,} rows, which is the limit"
    return InputError(name, problem, "Keep the years that you need, or a random sample.")


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined for a message, cut short when there are many."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A remedy that offers the nearest choice, or lists the choices."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    if not names:
        return "There is nothing to choose from."
    text = str(word).casefold()
    near = get_close_matches(text, names, n=1) or [name for name in names if text and name.startswith(text)]
    return f"Did you mean '{names[near[0]]}'?" if near else f"Choose from: {listing(names.values(), 30)}."
