"""A column's decimal mark and order of day and month, from what its cells prove."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from casefiles import values
from casefiles.errors import InputError
from casefiles.values import DateOrder, Decimal

if TYPE_CHECKING:
    from casefiles.table import Table


def _evidence(table: "Table", column: str, test: Callable[[str], str | None]) -> dict[str, tuple[object, str]]:
    """For each verdict of `test` on the cells that are text, the first row and text that gave it."""
    distinct = table.distinct(column)
    found: dict[str, tuple[object, str]] = {}
    for index, (cell, text) in enumerate(zip(distinct.cells, distinct.texts, strict=True)):
        if text and isinstance(cell, str) and (verdict := test(text)) and verdict not in found:
            found[verdict] = (table.cells.index[np.argmax(distinct.positions == index)], text)
    return found


def decimal_of(table: "Table", column: str) -> Decimal:
    if table.options.decimal:
        return table.options.decimal
    found = _evidence(table, column, values.decimal_mark)
    if "point" in found or "either" not in found:
        return "comma" if set(found) == {"comma"} else "point"
    if "comma" in found:
        return "comma"
    row, text = found["either"]
    elsewhere = {mark for name in table.readable() for mark in _evidence(table, name, values.decimal_mark)}
    if len(elsewhere - {"either"}) == 1:
        return "comma" if "comma" in elsewhere else "point"
    if "." in text and table.delimiter != ";":
        return "point"
    problem = f"'{text}' could hold a decimal mark or a thousands separator"
    raise InputError(table.place(row, column), problem, "Set data.decimal to point or comma.")


def date_order_of(table: "Table", column: str) -> DateOrder:
    if table.options.date_order:
        return table.options.date_order
    found = _evidence(table, column, values.date_order)
    if "day-first" in found and "month-first" in found:
        (row, text), (other_row, other) = found["day-first"], found["month-first"]
        problem = f"'{text}' has the day first, but '{other}' in row {other_row} has the month first"
        raise InputError(table.place(row, column), problem, "Write every date the same way.")
    if set(found) == {"either"}:
        row, text = found["either"]
        problem = f"'{text}' could have the day or the month first"
        raise InputError(table.place(row, column), problem, "Set data.date_order to day-first or month-first.")
    return "day-first" if "day-first" in found else "month-first"
