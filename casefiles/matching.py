"""Matching the values that a scenario names, such as its groups, to those in a column."""

from contextlib import suppress

import numpy as np
import pandas as pd

from casefiles.conditions import is_any
from casefiles.errors import InputError, listing, suggestion
from casefiles.table import Table
from casefiles.values import as_flag, as_number, name_key, natural_order


def value_key(label: str, meaning: str = "") -> str:
    """One spelling for 1, yes and true. With the column's name as `meaning`, also for words such as Black."""
    with suppress(ValueError):
        return str(int(as_flag(label, meaning)))
    with suppress(ValueError):
        return repr(as_number(label, "comma" if "," in label else "point"))
    # Signs matter in labels such as <25 and 25+.
    return name_key(label) + "".join(sign for sign in label if sign in "<>+")


def match(table: Table, column: str, wanted: list[list[str]], key: str) -> pd.Series:
    """For each row, the position in `wanted` of its value: -1 if it is none of them, NaN if it is blank."""
    labels = table.labels(column)
    if table.distinct(column).labelled:
        masks = [is_any(table, column, group) for group in wanted]
        if all(mask.any() for mask in masks) and sum(masks, pd.Series(0, labels.index)).max() == 1:
            return pd.Series(np.select(masks, range(len(wanted)), np.where(labels.isna(), np.nan, -1)), labels.index)
    present = sorted(labels.dropna().unique(), key=natural_order)
    keys = {value_key(label) for label in present}
    # Read as a flag, White and Hispanic are both "not Black", so that reading is for two values only.
    # It also needs one side to be plain yes or no, or Asian would stand for White.
    coded = keys <= {"0", "1"} or {value_key(label) for group in wanted for label in group} <= {"0", "1"}
    for meaning in ("", column) if len(keys) == 2 and coded else ("",):
        positions = {value_key(label, meaning): index for index, group in enumerate(wanted) for label in group}
        found = {label: positions.get(value_key(label, meaning), -1) for label in present}
        if set(found.values()) >= set(range(len(wanted))):
            if meaning:
                readings = listing(f"{label} as {wanted[index][0]}" for label, index in found.items())
                table.warnings.append(f"{table.name}: column '{column}' was read by its name, with {readings}.")
            return labels.map(found).astype(float)
    absent = next((group for group in wanted if not keys & {value_key(label) for label in group}), wanted[0])
    problem = f"no row has '{absent[0]}'; the column holds {listing(present) or 'nothing'}"
    raise InputError(f"{table.name}, column '{column}'", problem, f"{suggestion(absent[0], present)} The key is {key}.")
