"""Lengths of time in whatever unit the file has, and sentences of life."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from casefiles.conditions import spelled
from casefiles.errors import BadValues, Faults, InputError, listing
from casefiles.table import Table

DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
LIFE = "life"
_SPELLINGS = {
    "hours": r"h|hrs?|hours?",
    "days": r"d|dys?|days?",
    "weeks": r"w|wks?|weeks?",
    "months": r"m|mos?|mons?|mn?ths?|months?",
    "years": r"y|yrs?|years?",
    LIFE: r"l|lwop|(natural )?life( (?!\d).*)?",
}
_PART = re.compile(r"(\d+(?:\.\d{1,2})?) ?([a-z]+(?:\(s\))?)\.?,? ?(?:and )?")


def unit_of(text: str) -> str | None:
    """The unit, or life, that a word such as Yrs or Month(s) names."""
    word = text.casefold().replace("(s)", "").strip(" .")
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def in_unit(
    table: Table,
    column: str,
    ours: str,
    unit: str | None = None,
    unit_column: str | None = None,
    units: Mapping[str, str] | None = None,
) -> pd.Series:
    """Lengths in our unit. A row's own is in its cell ("2 years"), or else in `unit_column`, or else is `unit`."""
    worded = table.spread(column, [worded_days(text) for text in table.distinct(column).texts], float)
    faults, rest = Faults(), table.take(worded.isna())
    days = pd.Series(DAYS.get(unit or "", np.nan), rest.cells.index)
    if unit_column:
        with faults.gathered():
            days = _days_in_unit(rest, unit_column, units or {}).fillna(days)
    with faults.gathered():
        amounts = rest.take(days != np.inf).numbers(column, codes=True).reindex(days.index)
    faults.stop()
    if lacking := (days.isna() & amounts.notna() & (amounts != 0)).sum():
        table.warn(str(unit_column), f"it is blank for {lacking:,} terms, which are missing. `unit` gives a default.")
    days = worded.fillna((amounts * days).mask(amounts == 0, 0.0).mask(days == np.inf, np.inf))
    if (life := days == np.inf).any():
        if table.options.life_months is None:
            problem = f"{life.sum():,} sentences are for life, and nothing says how long that is"
            remedy = "Set data.longest_sentence_months in a court scenario, for example to 720, or recode them."
            raise InputError(table.place(life.idxmax(), column), problem, remedy)
        table.notes.append(f"{life.sum():,} sentences of life count as {table.options.life_months:g} months.")
        days = days.mask(life, table.options.life_months * DAYS["months"])
    # Rounding keeps 365.25 days at 12 months, whatever the last bit of the quotient.
    return (days / DAYS[ours]).round(9)


def has_words(table: Table, column: str) -> bool:
    """Whether any cell spells out its own length."""
    return any(worded_days(text) is not None for text in table.distinct(column).texts)


def worded_days(text: str | None) -> float | None:
    """The days in a cell such as "2 years 6 months", which are endless for life."""
    if not text or text[-1].isdigit():
        return None
    if len(text) > 1 and unit_of(text) == LIFE:
        return np.inf
    word = text.casefold()
    parts = [(float(amount), DAYS.get(unit_of(unit) or "")) for amount, unit in _PART.findall(word)]
    if _PART.sub("", word) or not all(days for _, days in parts):
        return None
    return sum(amount * (days or 0) for amount, days in parts)


def _days_in_unit(table: Table, column: str, units: Mapping[str, str]) -> pd.Series:
    texts = table.distinct(column).texts
    names = np.array([text and unit_of(text) for text in texts], dtype=object)
    for found, unit in zip(spelled(table, column, list(units)), units.values(), strict=True):
        names[found] = unit
    if odd := [text for text, name in zip(texts, names, strict=True) if text and not name]:
        rows = table.cells.index[table.spread(column, [text in odd for text in texts], bool)]
        problem = f"{listing(map(repr, odd))} is no unit of time ({len(rows):,} rows)"
        remedy = "Say which it is under `units`, or keep such rows out with `where`."
        raise BadValues(table.place(rows[0], column), problem, remedy, rows, odd, "units")
    return table.spread(column, [np.inf if name == LIFE else DAYS.get(name) for name in names], float)
