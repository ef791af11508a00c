"""The block that would mend a column, ready to paste into a scenario."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from casefiles.columns.recipes import Recipe
from casefiles.errors import BadValues, InputError, NoColumn
from casefiles.table import Table
from casefiles.values import FILL_IN, as_flag

MOST_VALUES = 30


def as_yaml(value: Any) -> str:
    """One line of YAML. Whatever a file holds stays text."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if not isinstance(value, str):
        return json.dumps(value, default=str)
    word = re.fullmatch(r"[A-Za-z]([\w ./-]*\w)?", value) and value.casefold() not in ("true", "false", "null")
    if word or re.fullmatch(r"0|-?[1-9][0-9]{0,14}", value):
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)


def flag_values(table: Table, column: str, meaning: str) -> dict[str, Any]:
    """A `values` mapping for the column's commonest values, with a marked blank for each that we do not know."""
    found: dict[str, Any] = dict.fromkeys(table.labels(column).value_counts().index[:MOST_VALUES], FILL_IN)
    # Among other codes, 1 need not mean yes.
    coded = any(re.fullmatch(r"[2-8]", text) for text in found)
    for text in found:
        with suppress(ValueError):
            found[text] = FILL_IN if coded else int(as_flag(text, meaning))
    return found


def with_block(error: InputError, table: Table, recipe: Recipe, meaning: str, key: str, listed: bool) -> InputError:
    """The error, with a block to paste if one would help. `key` is the dotted key of the column or its list."""
    block = _mended(error, table, recipe, meaning)
    if block is None or (listed and block == FILL_IN):
        return error
    parent, _, name = key.rpartition(".")
    text = as_yaml(block)
    how = ", and fill in the blanks" if FILL_IN in text else ", if they stand for no value"
    where = f"in place of {recipe} in {name}" if listed else f"under {parent}"
    pasted = text if listed else f"{name}: {text}"
    return InputError(error.place, error.problem, f"{error.remedy} Or paste this {where}{how}:\n    {pasted}")


def _mended(error: InputError, table: Table, recipe: Recipe, meaning: str) -> Any:
    block = dict(recipe.written)
    if isinstance(error, NoColumn):
        lacking = [name for name in recipe.columns if not table.has(name)]
        if len(recipe.columns) != 1 or f"'{lacking[0] if lacking else ''}'" not in error.problem:
            return None
        return block | {"column": FILL_IN} if set(block) - {"column"} else FILL_IN
    if not isinstance(error, BadValues) or not error.texts or not recipe.columns:
        return None
    block = {"column": recipe.columns[0] if len(recipe.columns) == 1 else list(recipe.columns)} | block
    blanks = dict.fromkeys(error.texts[:MOST_VALUES], FILL_IN)
    if error.mend == "units":
        return block | {"units": {**recipe.units, **blanks}}
    if error.mend == "missing":
        return block | {"missing": [*recipe.missing, *blanks]} if len(error.texts) <= MOST_VALUES else None
    if recipe.values is None and len(recipe.columns) == 1:
        found = flag_values(table, recipe.columns[0], meaning)
        blanks = {text: ours for text, ours in found.items() if text not in recipe.missing}
        more = len(found) == MOST_VALUES
    else:
        more = len(error.texts) > MOST_VALUES
        if not error.problem.startswith("`values`"):  # the fault is in what the scenario maps them to
            return None
    return block | {"values": {**(recipe.values or {}), **blanks}} | ({"otherwise": FILL_IN} if more else {})
