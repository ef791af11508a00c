"""Conditions on rows: a column has one of some values, or lies in a range, or does not."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from difflib import get_close_matches

import numpy as np
import pandas as pd

from casefiles.errors import BadValues, Faults, InputError, listing
from casefiles.options import Rule as Rule
from casefiles.table import Table
from casefiles.table.cells import Labelled
from casefiles.values import as_flag, as_label, folded, natural_order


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


def count_failing(table: Table, rule: Rule) -> int:
    """How many rows fail one rule, of those that can be read."""
    try:
        return int((~_holds(table, rule)).sum())
    except BadValues as error:
        return count_failing(table.take(table.cells.index.difference(error.rows)), rule)


def _holds(table: Table, rule: Rule) -> pd.Series:
    if rule.values:
        found = is_any(table, rule.column, rule.values)
    elif isinstance(rule.low or rule.high, date):
        days = table.dates(rule.column)
        found = days.between(pd.Timestamp(rule.low or date.min), pd.Timestamp(rule.high or date.max))
    else:
        low, high = -np.inf if rule.low is None else rule.low, np.inf if rule.high is None else rule.high
        found = table.numbers(rule.column, codes=True).between(low, high)
    return ~found if rule.negated else found


def spelled(table: Table, column: str, wanted: Sequence[str]) -> list[np.ndarray]:
    """For each value, the column's distinct cells that spell it: by text or label in any case, or else by code."""
    distinct = table.distinct(column)
    if not wanted:
        return []
    by_text, by_code = defaultdict(list), defaultdict(list)
    for index, cell in enumerate(distinct.cells):
        if isinstance(cell, Labelled):
            by_text[_spelling(cell.label)].append(index)
            by_code[_spelling(cell.code)].append(index)
        elif cell is not None:
            by_text[_spelling(cell)].append(index)
            by_code[_spelling(int(cell) if isinstance(cell, bool) else cell)].append(index)
    found = [np.zeros(len(distinct.cells), bool) for _ in wanted]
    for mask, value in zip(found, wanted, strict=True):
        mask[by_text.get(_spelling(value)) or by_code.get(_spelling(value), [])] = True
        if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            mask[distinct.positions[_on_day(table, column, value)]] = True
    return found


def _spelling(cell: object) -> str:
    """One spelling for −1, -1.0 and "-1,00". A code such as 16.10 keeps its zero."""
    return folded(as_label(as_label(cell).replace("−", "-")))


def _on_day(table: Table, column: str, day: str) -> np.ndarray:
    with suppress(InputError, ValueError):
        try:
            days = table.dates(column)
        except BadValues as error:
            days = table.take(table.cells.index.difference(error.rows)).dates(column).reindex(table.cells.index)
        return (days == pd.Timestamp(day)).to_numpy()
    return np.zeros(len(table), bool)


def is_any(table: Table, column: str, wanted: Sequence[str]) -> pd.Series:
    """Which rows have one of the values: as text, a label or a code, a yes or no, or a number. "" is a blank."""
    distinct = table.distinct(column)
    cells = np.array([text is None and "" in wanted for text in distinct.texts], bool)
    found = pd.Series(False, table.cells.index)
    named = list(filter(None, wanted))
    for value, exact in zip(named, spelled(table, column, named), strict=True):
        cells |= exact
        if distinct.labelled and (exact.any() or _spelling(value).isdigit()):  # code 1 may be labelled No
            continue
        with suppress(ValueError, InputError):
            flag = as_flag(value, column)
            # Hispanic and Black are both 0 in a column named White, but they are not the same group.
            found |= (flag if table.labels(column).nunique() <= 2 else as_flag(value, "")) == table.flags(column)
        with suppress(ValueError, InputError):
            found |= float(value) == table.numbers(column)
    return found | table.spread(column, cells, bool)


def doubt_absent_values(table: Table, rules: Sequence[Rule], key: str) -> None:
    """Warn of a value that no row has, if it looks mistyped or leaves its rule with nothing to match."""
    for rule in rules:
        if not table.readable([rule.column]):
            continue
        named = [value for value in rule.values if value]
        absent = [value for value in named if not is_any(table, rule.column, [value]).any()]
        if not absent:
            continue
        others = table.labels(rule.column)[~is_any(table, rule.column, named)].dropna().unique()
        lowered = [other.casefold() for other in others]
        if absent == named or any(get_close_matches(value.casefold(), lowered, 1, 0.7) for value in absent):
            table.warnings.append(
                f"{table.name}, column '{rule.column}': no row has {listing(map(repr, absent))}, which {key} names. "
                f"Its other values are {listing(sorted(others, key=natural_order)) or 'blank'}."
            )
