"""Groups as sentences name them, and traits as numbers."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from casefiles.columns import Reading
from casefiles.errors import InputError, listing
from casefiles.matching import value_key
from casefiles.table import Table
from casefiles.values import natural_order

MAX_CATEGORIES = 60


def spoken(label: str, column: str) -> str:
    """A group as a sentence names it. A code such as 1 means nothing without its column."""
    if label.lstrip("-").isdigit() or value_key(label) in ("0", "1"):
        return f"{column}={label}"
    return "Black" if label == "black" else label


def spoken_pair(groups: Sequence[str]) -> tuple[str, str]:
    return spoken(groups[0], "group"), spoken(groups[1], "group")


def leave_out_other_groups(reading: Reading) -> None:
    if (others := reading["group"] == -1).any():
        table, column = reading.raw("group")
        values = listing(table.labels(column)[others].value_counts().index, 5)
        reading.leave_out(others, f"are in neither group ({values})")


def read_trait(table: Table, column: str) -> pd.Series:
    """Numbers or yes-or-no values as floats, and anything else as categories."""
    with suppress(InputError):
        return table.flags(column)
    labels = table.labels(column)
    numeric = labels.dropna().str.fullmatch(r"[-+−]?[\d.,' ]*\d([eE][-+]?\d+)?%?")
    if numeric.mean() > 0.5:  # a typing slip among numbers must be an error, not one more category
        return table.numbers(column)
    return categories(table, column)


def categories(table: Table, column: str) -> pd.Series:
    """Labels, of which there may be only so many. Yes-or-no values in mixed spellings become 1 and 0."""
    labels = table.labels(column)
    present = labels.dropna().unique()
    if len(present) > 2 and {value_key(label) for label in present} <= {"0", "1"}:
        return labels.map({label: value_key(label) for label in present})
    if len(present) > MAX_CATEGORIES:
        problem = f"it has {len(present):,} different values, and the limit is {MAX_CATEGORIES}"
        raise InputError(f"{table.name}, column '{column}'", problem, "Pool them into fewer categories.")
    return labels


def as_columns(trait: pd.Series, first: bool = False) -> pd.DataFrame:
    """A trait as regressors. Categories become indicators, without the `first`; blanks stay blank."""
    if pd.api.types.is_numeric_dtype(trait):
        return trait.to_frame()
    levels = sorted(trait.dropna().unique(), key=natural_order)[0 if first else 1 :]
    columns = {f"{trait.name}={level}": (trait == level).astype(float).where(trait.notna()) for level in levels}
    return pd.DataFrame(columns, index=trait.index)
