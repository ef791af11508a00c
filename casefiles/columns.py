"""The one reader. A kind declares its columns; this finds them, converts them, counts lost rows and complains."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from casefiles.conditions import Rule, meets
from casefiles.errors import Faults, InputError, listing
from casefiles.reading import Source, read_table
from casefiles.table import ReadOptions, Table

MAX_ROWS = 5_000_000

# Gives the values, or the values and whatever else it learned, such as the names of levels.
Converter: TypeAlias = Callable[[Table, str], pd.Series | tuple[pd.Series, Any]]
Entry: TypeAlias = str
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
            return table.numbers(column, self.low, self.high)
        if self.type == "flag":
            return table.flags(column, self.meaning)
        return table.dates(column) if self.type == "date" else table.labels(column)


@dataclass
class Reading:
    """A table under our names. `reading[name]` is a series, or for a list a frame, over the rows still in use."""

    table: Table
    rows: pd.Index
    rows_read: int
    left_out: dict[str, int] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)
    _values: dict[str, Any] = field(default_factory=dict)
    _views: dict[str, tuple[Table, str]] = field(default_factory=dict)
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
) -> Reading:
    """Read the declared columns, or raise one error that names every fault.

    `named` holds the scenario's entry, or list of entries, for each column that it names; None leaves one unread.
    """
    columns = [column for column in columns if named.get(column.name, "") is not None]
    table = source if isinstance(source, Table) else read_table(source, _expected(columns, named), options)
    if len(table) > max_rows:
        problem = f"it has {len(table):,} rows, and the limit is {max_rows:,}"
        raise InputError(table.name, problem, "Keep the years that you need, or a random sample.")
    reading = Reading(table, table.cells.index, len(table))
    faults = Faults()
    for column in columns:
        given = named.get(column.name) if column.name in named else _default(table, column)
        if given is not None:
            _read(reading, column, given, faults)
    faults.stop()
    if drop_blanks:
        reading.drop_blanks()
    return reading


def adjusted(columns: Iterable[Column], **changes: Mapping[str, Any]) -> list[Column]:
    """The declarations, with the fields that depend on the scenario set: `group={"convert": ...}`."""
    return [replace(column, **changes.get(column.name, {})) for column in columns]


def _expected(columns: list[Column], named: Named) -> list[str]:
    entries = [named.get(column.name) or [column.name, *column.headings] for column in columns]
    return [name for entry in entries for name in (entry if isinstance(entry, list) else [entry])]


def _default(table: Table, column: Column) -> str | None:
    if column.needed == "if-named":
        return None
    return next(
        filter(table.has, column.headings or (column.name,)), column.name if column.needed == "always" else None
    )


def _read(reading: Reading, column: Column, given: Entry | list[Entry], faults: Faults) -> None:
    try:
        table = reading.table.take(column.only(reading)) if column.only else reading.table
    except KeyError:
        if faults:  # the column that picks the rows is itself at fault
            return
        raise
    read = {}
    for entry in given if isinstance(given, list) else [given]:
        with faults.gathered():
            values = column.read(table, entry)
            if isinstance(values, tuple):
                values, reading.extras[column.name] = values
            read[entry] = values.reindex(reading.rows).rename(entry)
    if isinstance(given, list):
        reading._values[column.name] = pd.DataFrame(read, index=reading.rows)
    elif read:
        reading._values[column.name], reading._views[column.name] = read[given], (reading.table, given)
    if column.blank == "drop":
        reading._required.append(column.name)
