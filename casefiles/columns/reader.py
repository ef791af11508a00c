"""Declared columns, and a table read by them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from casefiles.columns.doubts import doubt_codes, doubt_direction
from casefiles.columns.recipes import Recipe, follow
from casefiles.columns.remedies import with_block
from casefiles.columns.units import has_words
from casefiles.conditions import Rule, count_failing, doubt_absent_values, meets
from casefiles.errors import Faults, InputError, listing, too_many_rows
from casefiles.reading import MAX_ROWS, Source, read_table
from casefiles.table import ReadOptions, Table

# Gives the values, or the values and whatever else it learned, such as the names of levels.
Converter: TypeAlias = Callable[[Table, str], pd.Series | tuple[pd.Series, Any]]
Entry: TypeAlias = str | Recipe
Named: TypeAlias = Mapping[str, Entry | list[Entry] | None]


@dataclass(frozen=True)
class Column:
    """One of our columns, or a list of them such as the covariates.

    `needed` says when it is read: `always`, `if-present` in the file, or `if-named` by the scenario. Unless the
    scenario names it, it is sought under our name, or under each of `headings` if there are any. A `blank` either
    drops its row or is kept as a missing value. `meaning` is what 1 stands for in a flag; by default, the name of the
    file's column. `convert` replaces the reading that `type` implies. `only` picks the rows to read, from the columns
    declared before this one; the others are blank. `hints` are words that often head such a column, from which
    `courtsim init` guesses.
    """

    name: str
    type: Literal["label", "number", "flag", "date"] = "label"
    needed: Literal["always", "if-present", "if-named"] = "always"
    blank: Literal["drop", "keep"] = "drop"
    low: float = -np.inf
    high: float = np.inf
    meaning: str | None = None
    unit: Literal["days", "weeks", "months", "years"] | None = None
    convert: Converter | None = None
    only: Callable[["Reading"], pd.Series] | None = None
    headings: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()

    def read(self, table: Table, column: str) -> pd.Series | tuple[pd.Series, Any]:
        if self.convert:
            return self.convert(table, column)
        if self.type == "number":
            return table.numbers(column, self.low, self.high, codes=True)
        if self.type == "flag":
            return table.flags(column, self.meaning)
        return table.dates(column) if self.type == "date" else table.labels(column, names=True)


@dataclass
class Reading:
    """A table under our names. `reading[name]` is a series, or for a list a frame, over the rows still in use.

    `table` holds the rows that meet `data.where`, and `unfiltered` all. `used` names the file's columns that were read.
    """

    table: Table
    unfiltered: Table
    rows: pd.Index
    left_out: dict[str, int] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    in_units: set[str] = field(default_factory=set)
    _values: dict[str, Any] = field(default_factory=dict)
    _views: dict[str, tuple[Table, str]] = field(default_factory=dict)
    _remake: dict[str, Callable[[], tuple[Table, str]]] = field(default_factory=dict)
    _flags: list[pd.Series] = field(default_factory=list)
    _required: list[str] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Any:
        return self._values[name].loc[self.rows]

    def __setitem__(self, name: str, values: pd.Series) -> None:
        self._values[name] = values.reindex(self.rows)

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def warnings(self) -> list[str]:
        return self.table.warnings

    @property
    def notes(self) -> list[str]:
        return self.table.notes

    @property
    def rows_read(self) -> int:
        return len(self.unfiltered)

    @property
    def frame(self) -> pd.DataFrame:
        """Every column that was read, but for the lists."""
        single = {name: self[name] for name, values in self._values.items() if values.ndim == 1}
        return pd.DataFrame(single, index=self.rows)

    def source(self, name: str) -> str:
        """What the file calls one of our columns."""
        return self._views[name][1]

    def raw(self, name: str) -> tuple[Table, str]:
        """A column as its converter saw it, over the rows still in use, to read it a second way."""
        table, column = self._views[name]
        if not self.rows.isin(table.cells.index).all():  # `only` passed over some
            table, column = self._remake[name]()
        return table.take(self.rows), column

    def meets(self, rules: Sequence[Rule]) -> pd.Series:
        return meets(self.table.take(self.rows), rules)

    def leave_out(self, lost: pd.Series, reason: str) -> None:
        """Drop the rows marked True, and warn that so many rows `reason`: "are in neither group"."""
        if count := len(gone := self._drop(lost, reason)):
            self.warnings.append(f"{self.name}: {count:,} rows {reason} and are left out; rows {listing(gone, 5)}.")
        if self.rows.empty:
            raise InputError(self.name, f"no row is left, because the last {count:,} {reason}", "Check data.columns.")

    def drop_blanks(self) -> None:
        """Drop the rows that lack a value which their column's declaration requires."""
        parts = [self[name].rename(name) if self._values[name].ndim == 1 else self[name] for name in self._required]
        frame = pd.concat([pd.DataFrame(index=self.rows), *parts], axis=1)
        kept = self.table.complete(frame.loc[:, ~frame.columns.duplicated()]).index
        self._drop(pd.Series(~self.rows.isin(kept), self.rows), "have a missing value")

    def _drop(self, lost: pd.Series, reason: str) -> pd.Index:
        marked = lost.reindex(self.rows, fill_value=False).to_numpy(bool)
        gone, self.rows = self.rows[marked], self.rows[~marked]
        if len(gone):
            self.left_out[reason] = self.left_out.get(reason, 0) + len(gone)
        return gone


def read_columns(
    source: Source | Table,
    columns: Iterable[Column],
    named: Named,
    options: ReadOptions,
    *,
    max_rows: int = MAX_ROWS,
    drop_blanks: bool = True,
    key: str = "data.columns",
) -> Reading:
    """Read the declared columns, or raise one error that names every fault.

    `named` holds the scenario's entry, or list of entries, for each column that it names; None leaves one unread.
    `key` is where the scenario names them.
    """
    columns = [column for column in columns if named.get(column.name, "") is not None]
    if isinstance(source, Table):
        table = source
    else:
        expected = [*_expected(columns, named), *(rule.column for rule in options.where)]
        table = read_table(source, expected, options, MAX_ROWS if options.where else max_rows)
    reading = _filtered(table, options.where)
    if len(reading.rows) > max_rows:
        raise too_many_rows(table.name, max_rows)
    faults = Faults()
    for column in columns:
        given = named.get(column.name) if column.name in named else _default(table, column)
        if given is not None:
            _read(reading, column, given, f"{key}.{column.name}", faults)
    faults.stop()
    if drop_blanks:
        reading.drop_blanks()
    return reading


def adjusted(columns: Iterable[Column], **changes: Mapping[str, Any]) -> list[Column]:
    """The declarations, with the fields that depend on the scenario set: `group={"convert": ...}`."""
    return [replace(column, **changes.get(column.name, {})) for column in columns]


def _filtered(table: Table, where: Sequence[Rule]) -> Reading:
    kept = meets(table, where)
    if not kept.any() and where:
        held = (f"'{rule.column}' holds {listing(table.labels(rule.column).value_counts().index)}" for rule in where)
        raise InputError(table.name, "no row meets data.where", f"Check its values: {'; '.join(held)}.")
    reading = Reading(table.take(kept), table, kept.index[kept], used={rule.column for rule in where})
    if where:
        doubt_absent_values(table, where, "data.where")
        reading.left_out["do not meet data.where"] = lost = int((~kept).sum())
        failing = (f"{rule.column}: {count_failing(table, rule):,}" for rule in where)
        table.notes.append(f"{table.name}: data.where leaves out {lost:,} of {len(table):,} rows ({listing(failing)}).")
    return reading


def _expected(columns: list[Column], named: Named) -> Iterator[str]:
    for column in columns:
        given = named.get(column.name) or list(column.headings or [column.name])
        for entry in given if isinstance(given, list) else [given]:
            yield from _as_recipe(entry, column).sources


def _default(table: Table, column: Column) -> str | None:
    if column.needed == "if-named":
        return None
    return next(
        filter(table.has, column.headings or (column.name,)), column.name if column.needed == "always" else None
    )


def _as_recipe(entry: Entry, column: Column) -> Recipe:
    if isinstance(entry, str):
        return Recipe(entry, (entry,))
    default = column.headings[:1] or (column.name,)
    return entry if entry.columns or entry.constant is not None else replace(entry, columns=default)


def _view(table: Table, entry: Entry, column: Column) -> tuple[Table, str]:
    """The table and the heading under which a converter finds the entry."""
    recipe = _as_recipe(entry, column)
    view, heading = (table, entry) if isinstance(entry, str) else follow(table, recipe, column.unit)
    if column.unit and has_words(view, heading):
        return follow(view, Recipe(recipe.name, (heading,), unit=column.unit), column.unit)
    return view, heading


def _read(reading: Reading, column: Column, given: Entry | list[Entry], key: str, faults: Faults) -> None:
    try:
        table = reading.table.take(column.only(reading)) if column.only else reading.table
    except KeyError:
        if not faults:
            raise
        # The column that picks the rows is itself at fault, so all that can be told is whether this one is there.
        table, column = reading.table.take(reading.rows[:0]), replace(column, convert=Table.labels)
    read = {}
    for entry in given if isinstance(given, list) else [given]:
        recipe, found = _as_recipe(entry, column), Faults()
        reading.used.update(recipe.sources)
        if recipe.unit or recipe.unit_column:
            reading.in_units.add(column.name)
        with found.gathered():
            view, heading = reading._views[column.name] = _view(table, entry, column)
            values = column.read(view, heading)
            if isinstance(values, tuple):
                values, reading.extras[column.name] = values
            if column.meaning and recipe.values is None:
                doubt_direction(view, heading, column.meaning)
            if values.dtype == float and column.type != "date":
                doubt_codes(view, heading, values, reading._flags)
            read[recipe.name] = values.reindex(reading.rows).rename(recipe.name)
        meaning = column.meaning or recipe.name
        faults.add(with_block(fault, table, recipe, meaning, key, isinstance(given, list)) for fault in found)
    if isinstance(given, list):
        reading._values[column.name] = pd.DataFrame(read, index=reading.rows)
    elif read:
        reading._values[column.name] = read[str(given)]
        reading._flags += [read[str(given)]] * (column.type == "flag")
        reading._remake[column.name] = partial(_view, reading.table, given, column)
    if column.blank == "drop":
        reading._required.append(column.name)
