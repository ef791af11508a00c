"""Matching the values that a scenario names to those in a column, and turning traits into numbers."""

from contextlib import suppress

import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.table import Table
from casefiles.values import as_flag, name_key, natural_order

MAX_CATEGORIES = 60


def _key(label: str, meaning: str = "") -> str:
    """One spelling for 1, yes and true. With the column's name as `meaning`, also for words such as Black."""
    with suppress(ValueError):
        return str(int(as_flag(label, meaning)))
    return name_key(label) if not label.startswith("-") else label


def match(table: Table, column: str, wanted: list[list[str]], key: str) -> pd.Series:
    """For each row, the position in `wanted` of its value: -1 if it is none of them, NaN if it is blank."""
    labels = table.labels(column)
    present = sorted(labels.dropna().unique(), key=natural_order)
    keys = {_key(label) for label in present}
    # Read as a flag, White and Hispanic are both "not Black", so that reading is for two values only.
    for meaning in ("", column) if len(keys) == 2 else ("",):
        positions = {_key(label, meaning): index for index, group in enumerate(wanted) for label in group}
        found = {label: positions.get(_key(label, meaning), -1) for label in present}
        if set(found.values()) >= set(range(len(wanted))):
            if meaning:
                readings = listing(f"{label} as {wanted[index][0]}" for label, index in found.items())
                table.warnings.append(f"{table.name}: column '{column}' was read by its name, with {readings}.")
            return labels.map(found).astype(float)
    absent = next((group for group in wanted if not keys & {_key(label) for label in group}), wanted[0])
    problem = f"no row has '{absent[0]}'; the column holds {listing(present) or 'nothing'}"
    raise InputError(f"{table.name}, column '{column}'", problem, f"Set {key} to values that it holds.")


def spoken(label: str, column: str) -> str:
    """A group as a sentence names it. A code such as 1 means nothing without its column."""
    if label.lstrip("-").isdigit() or _key(label) in ("0", "1"):
        return f"{column}={label}"
    return "Black" if label == "black" else label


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
    if len(present) > 2 and {_key(label) for label in present} <= {"0", "1"}:
        return labels.map({label: _key(label) for label in present})
    if len(present) > MAX_CATEGORIES:
        problem = f"it has {len(present):,} different values, and the limit is {MAX_CATEGORIES}"
        raise InputError(f"{table.name}, column '{column}'", problem, "Pool them into fewer categories.")
    return labels


def as_columns(trait: pd.Series) -> pd.DataFrame:
    """A trait as regressors. Categories become indicators, less the first; blanks stay blank."""
    if pd.api.types.is_numeric_dtype(trait):
        return trait.to_frame()
    levels = sorted(trait.dropna().unique(), key=natural_order)[1:]
    columns = {f"{trait.name}={level}": (trait == level).astype(float).where(trait.notna()) for level in levels}
    return pd.DataFrame(columns, index=trait.index)
