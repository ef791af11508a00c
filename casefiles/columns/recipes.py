"""How a scenario's block makes one of our columns out of the file's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from casefiles.columns.units import in_unit
from casefiles.conditions import doubt_absent_values, meets, spelled
from casefiles.errors import BadValues, Faults, listing
from casefiles.options import Rule
from casefiles.table import Table

MISSING, UNCHANGED = "missing", "unchanged"


@dataclass(frozen=True)
class Recipe:
    """A block's keys. `name` is what results call the column, and `written` is the block as the scenario has it."""

    name: str
    columns: tuple[str, ...] = ()
    constant: Any = None
    values: Mapping[str, Any] | None = None
    otherwise: Any = None
    missing: tuple[str, ...] = ()
    unit: str | None = None
    unit_column: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    where: tuple[Rule, ...] = ()
    elsewhere: Any = None
    written: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.name

    @property
    def sources(self) -> list[str]:
        """Every column of the file that it reads."""
        return [*self.columns, *filter(None, [self.unit_column]), *(rule.column for rule in self.where)]


def follow(table: Table, recipe: Recipe, unit: str | None) -> tuple[Table, str]:
    """The table with the column made, in `unit`, and the name that it has there."""
    name = " / ".join(recipe.columns) or recipe.name
    faults = Faults()
    for source in recipe.sources:
        if not table.has(source):
            with faults.gathered():
                table.distinct(source)
    faults.stop()
    chosen = meets(table, recipe.where)
    part = table.take(chosen)
    if recipe.constant is not None:
        part = part.with_column(name, pd.Series(recipe.constant, part.cells.index, dtype=object))
    elif len(recipe.columns) > 1:
        first, *others = map(part.labels, recipe.columns)
        part = part.with_column(name, first.str.cat(others, sep=" / "))
    cells = _recoded(part, name, recipe)
    if recipe.unit or recipe.unit_column:
        terms = in_unit(
            part.with_column(name, cells), name, unit or "months", recipe.unit, recipe.unit_column, recipe.units
        )
        cells = terms.astype(object)
    if recipe.where:
        _doubt_conditions(table, recipe, chosen)
        cells = cells.reindex(chosen.index).where(chosen, _cell(recipe.elsewhere))
    return table.with_column(name, cells), name


def _cell(value: Any) -> Any:
    return None if value == MISSING else value


def _recoded(table: Table, column: str, recipe: Recipe) -> pd.Series:
    distinct = table.distinct(column)
    cells = pd.Series(distinct.cells, dtype=object).to_numpy(copy=True)
    settled = np.zeros(len(cells), bool)
    targets = [*((theirs, None) for theirs in recipe.missing), *(recipe.values or {}).items()]
    for found, (_, ours) in zip(spelled(table, column, [theirs for theirs, _ in targets]), targets, strict=True):
        cells[found & ~settled] = _cell(ours)
        settled |= found
    unlisted = ~settled & np.array([text is not None for text in distinct.texts], bool)
    if recipe.values is not None and unlisted.any() and recipe.otherwise != UNCHANGED:
        commonest = sorted(np.flatnonzero(unlisted), key=distinct.counts.__getitem__, reverse=True)
        texts = list(dict.fromkeys(str(distinct.texts[index]) for index in commonest))
        if recipe.otherwise is None:
            rows = table.cells.index[unlisted[distinct.positions]]
            problem = f"`values` does not list {listing(map(repr, texts))} ({len(rows):,} rows)"
            raise BadValues(
                table.place(rows[0], column), problem, "List each, or give `otherwise`.", rows, texts, "values"
            )
        cells[unlisted] = _cell(recipe.otherwise)
        taken = f"{table.name}, column '{column}': `otherwise` makes {recipe.otherwise} of {listing(texts)}."
        table.notes.append(taken)
        if not settled.any():
            table.warn(column, f"no row has any of the `values` ({listing(recipe.values)}). It holds {listing(texts)}.")
    return table.spread(column, cells)


def _doubt_conditions(table: Table, recipe: Recipe, chosen: pd.Series) -> None:
    doubt_absent_values(table, recipe.where, f"the `where` of {recipe}")
    if _cell(recipe.elsewhere) is None:
        return
    for rule in recipe.where:
        if "" not in rule.values and (blank := (table.take(~chosen).labels(rule.column).isna()).sum()):
            table.warn(rule.column, f"it is blank in {blank:,} rows, where {recipe} is therefore {recipe.elsewhere}.")
