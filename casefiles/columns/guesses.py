"""Which of a file's columns is likeliest to be each of ours, by its heading and by what it holds."""

from collections.abc import Sequence
from contextlib import suppress

from casefiles.columns.reader import Column
from casefiles.columns.units import worded_days
from casefiles.table import Table
from casefiles.values import as_date, as_number, heading_words, name_key

_MOST_FLAG_VALUES = 40
_SHORT = {"dt": "date", "no": "number", "num": "number", "nbr": "number", "cnty": "county", "len": "length"}


def guess_columns(table: Table, columns: Sequence[Column]) -> dict[str, str]:
    """The file's heading for each of ours that has a likely one. No heading serves twice."""
    offers = [
        (score, column, heading)
        for column in columns
        for heading in table.readable()
        if (score := _likeness(column, heading)) and _fits(table, heading, column)
    ]
    guesses: dict[str, str] = {}
    for _, column, heading in sorted(offers, key=lambda offer: -offer[0]):
        if column.name not in guesses and heading not in guesses.values():
            guesses[column.name] = heading
    return guesses


def holds_dates(table: Table, heading: str) -> bool:
    # A number is seldom meant as a date, whatever a spreadsheet could make of it.
    return _share(table, heading, "date") > 0.8 and _share(table, heading, "number") < 0.5


def _likeness(column: Column, heading: str) -> float:
    """Highest for our own name, then for each hint in its order, then for headings that have other words too."""
    words = [_SHORT.get(word, word) for word in heading_words(heading)]
    best = 0.0
    for rank, phrase in enumerate([column.name, *column.hints]):
        ours = [_SHORT.get(word, word) for word in heading_words(phrase)]
        if name_key(heading) == name_key(phrase) or words == ours:
            best = max(best, 100 - rank)
        elif all(any(_abbreviates(word, own) for word in words) for own in ours) and len(phrase) > 2:
            best = max(best, 50 + 10 * len(ours) - 3 * min(len(words), 8) - rank)
    return best


def _abbreviates(word: str, own: str) -> bool:
    return word == own or (min(len(word), len(own)) > 3 and (own.startswith(word) or word.startswith(own)))


def _fits(table: Table, heading: str, column: Column) -> bool:
    distinct = len(set(filter(None, table.distinct(heading).texts)))
    if name_key(heading) == name_key(column.name) or not distinct:
        return bool(distinct)
    if column.type == "date":
        return _share(table, heading, "date") > 0.8
    if column.type == "flag":
        return distinct <= (4 if _share(table, heading, "number") > 0.5 and not column.meaning else _MOST_FLAG_VALUES)
    if column.type == "number":
        return _share(table, heading, "number") > 0.5 or (not column.unit and column.convert is not None)
    return not holds_dates(table, heading)


def _share(table: Table, heading: str, kind: str) -> float:
    """The share of a column's first few hundred different values that read as a date, or as a number."""
    texts = list(filter(None, table.distinct(heading).texts[:300]))
    return sum(_reads_as(text, kind) for text in texts) / max(1, len(texts))


def _reads_as(text: str, kind: str) -> bool:
    if kind == "number" and worded_days(text) is not None:
        return True
    for order, mark in (("month-first", "point"), ("day-first", "comma")):
        with suppress(ValueError, OverflowError):
            as_date(text, order) if kind == "date" else as_number(text, mark)  # type: ignore[arg-type]
            return True
    return False
