"""The one error type for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Something the user gave is wrong. The message says where, what, and how to mend it."""

    def __init__(self, place: str, problem: str, remedy: str) -> None:
        super().__init__(place, problem, remedy)
        self.place = place
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.problem.rstrip('.')}. {self.remedy}"


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined for a message, cut short when there are many."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A remedy that offers the nearest choice, or lists the choices."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    text = str(word).casefold()
    near = get_close_matches(text, names, n=1) or [name for name in names if text and name.startswith(text)]
    return f"Did you mean '{names[near[0]]}'?" if near else f"Choose from: {listing(names.values(), 30)}."
