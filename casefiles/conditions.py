"""Conditions on rows: a column has one of some values, or lies in a range, or does not."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches

import numpy as np
import pandas as pd

from casefiles.errors import BadValues, Faults, InputError, listing
from casefiles.table import Table
from casefiles.values import as_flag, natural_order


@dataclass(frozen=True)
class Rule:
    """A condition on one column: `values`, of which "" is a blank, or else limits, both included."""

    column: str
    values: tuple[str, ...] = ()
    low: float | date | None = None
    high: float | date | None = None
    negated: bool = False


def meets(table: Table, rules: Sequence[Rule]) -> pd.Series:
    """Which rows meet every rule. A cell that cannot be read is a fault only if no other rule rejects its row."""
    kept = pd.Series(True, index=table.cells.index)
    faults = Faults()
    undecided = []
    for rule in rules:
        with faults.gathered():
            try:
                kept &= _holds(table, rule)
            except BadValues as error:
                readable = table.cells.index.difference(error.rows)
                kept &= _holds(table.take(readable), rule).reindex(kept.index, fill_value=True)
                undecided.append(rule)
    for rule in undecided:
        with faults.gathered():
            _holds(table.take(kept), rule)
    faults.stop()
    return kept


def _holds(table: Table, rule: Rule) -> pd.Series:
    if rule.values:
        found = is_any(table, rule.column, rule.values)
    elif isinstance(rule.low or rule.high, date):
        days = table.dates(rule.column)
        found = days.between(pd.Timestamp(rule.low or date.min), pd.Timestamp(rule.high or date.max))
    else:
        low, high = -np.inf if rule.low is None else rule.low, np.inf if rule.high is None else rule.high
        found = table.numbers(rule.column).between(low, high)
    return ~found if rule.negated else found


def is_any(table: Table, column: str, wanted: Sequence[str]) -> pd.Series:
    """Which rows have one of the values: as text in any case, as a yes or no, or as a number. "" is a blank."""
    labels = table.labels(column)
    found = labels.str.casefold().isin([value.casefold() for value in wanted])
    if "" in wanted:
        found |= labels.isna()
    # Hispanic and Black are both 0 in a column named White, but they are not the same group.
    two_valued = labels.nunique() <= 2
    for value in filter(None, wanted):
        with suppress(ValueError, InputError):
            found |= as_flag(value, column if two_valued else "") == table.flags(column)
        with suppress(ValueError, InputError):
            found |= float(value) == table.numbers(column)
    return found


def doubt_absent_values(table: Table, rules: Sequence[Rule], key: str) -> None:
    """Warn of a value that no row has, if it looks mistyped or leaves its rule with nothing to match."""
    for rule in rules:
        named = [value for value in rule.values if value]
        absent = [value for value in named if not is_any(table, rule.column, [value]).any()]
        if not absent:
            continue
        others = table.labels(rule.column)[~is_any(table, rule.column, named)].dropna().unique()
        folded = [other.casefold() for other in others]
        if absent == named or any(get_close_matches(value.casefold(), folded, 1, 0.7) for value in absent):
            table.warnings.append(
                f"{table.name}, column '{rule.column}': no row has {listing(map(repr, absent))}, which {key} names. "
                f"Its other values are {listing(sorted(others, key=natural_order)) or 'blank'}."
            )
