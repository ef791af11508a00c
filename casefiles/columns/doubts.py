"""Signs that a column was read without error, and yet wrongly."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from casefiles.table import Table
from casefiles.values import name_key

_OPPOSITES = [
    {"male", "female"},
    {"released", "detained"},
    {"trial", "plea"},
    {"black", "white"},
    {"treated", "control"},
]
_NINES = re.compile(r"9+[89]?")


def doubt_codes(table: Table, column: str, numbers: pd.Series, flags: Iterable[pd.Series]) -> None:
    """Warn of a lone −1, or of a 99 far above the rest: such numbers usually stand for "unknown".

    One that fills exactly one side of a flag, as for the outcomes of the untreated, is only a placeholder.
    """
    sides = [flag.reindex(numbers.index) == side for flag in flags for side in (0, 1)]
    distinct = np.unique(numbers.dropna())
    if len(distinct) < 2:
        return
    suspects = []
    if distinct[1] >= 0 and (distinct[0] == -1 or _NINES.fullmatch(f"{-distinct[0]:.15g}")):
        suspects.append(distinct[0])
    if (
        _NINES.fullmatch(f"{distinct[-1]:.15g}")
        and distinct[-1] > 2 * distinct[-2]
        and (distinct[-1] > 9 or distinct[-2] < 4)
    ):
        suspects.append(distinct[-1])
    for code in suspects:
        rows = numbers.index[numbers == code]
        if any(side.equals(numbers == code) for side in sides):
            continue
        # A converter may have made the number itself.
        if table.take(rows[:1]).labels(column).item() == f"{code:.15g}":
            table.warn(
                column,
                f"{code:.15g} ({len(rows):,} rows) is read as a number, but looks like a code for no value. If it is "
                f"one, give the column a block with `missing: [{code:.15g}]`.",
            )


def doubt_direction(table: Table, column: str, meaning: str) -> None:
    """Warn where plain yes and no come from a column that is named for the opposite."""
    if {name_key(column), meaning} in _OPPOSITES:
        texts = {text.casefold() for text in table.distinct(column).texts if text}
        if texts & {"1", "yes", "y", "true"}:
            table.warn(column, f"its yes or 1 is read as {meaning}. To reverse it, give it `values: {{1: 0, 0: 1}}`.")
