"""A user's table, whose columns are converted on demand with errors that name the row."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from casefiles import values
from casefiles.errors import BadValues, InputError, NoColumn, listing, suggestion
from casefiles.options import ReadOptions as ReadOptions
from casefiles.table.cells import Distinct, Labelled, Uncalculated, code_of, flag_of_one, label_as_flag
from casefiles.table.conventions import date_order_of, decimal_of


@dataclass(frozen=True)
class Table:
    """Raw cells, indexed by the row numbers that the user sees. `warnings` and `notes` grow as it is read.

    `epoch` is the day from which the file's spreadsheet counts days.
    """

    name: str
    cells: pd.DataFrame
    options: ReadOptions = field(default_factory=ReadOptions)
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    epoch: date = values.EXCEL_EPOCH
    _seen: dict[int, Distinct] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def has(self, column: str) -> bool:
        return bool(self._positions(column))

    def take(self, rows: pd.Index | pd.Series) -> "Table":
        """Some of the rows, by number or by a mask. It shares this table's warnings and notes."""
        whole = rows.equals(self.cells.index) if isinstance(rows, pd.Index) else rows.all()
        return self if whole else replace(self, cells=self.cells.loc[rows])

    def with_column(self, column: str, cells: pd.Series) -> "Table":
        """The table with one column put in place of any that had its name."""
        others = self.cells.loc[:, self.cells.columns != column]
        return replace(self, cells=pd.concat([others, cells.rename(column)], axis=1))

    def place(self, row: object, column: str) -> str:
        return f"{self.name}, row {row}, column '{column}'"

    def warn(self, column: str, text: str) -> None:
        """Say something of a column once, however often it is read."""
        _once(self.warnings, f"{self.name}, column '{column}': {text}")

    def is_synthetic(self) -> bool:
        """Whether the table carries the mark that courtsim puts on the synthetic rows it writes."""
        return self.columns.count("data") == 1 and bool((self.cells["data"].astype(str) == "synthetic").any())

    def readable(self, columns: Iterable[str] | None = None) -> list[str]:
        """The columns that can be looked through without an error."""
        found = []
        for column in filter(None, self.columns if columns is None else columns):
            try:
                self.distinct(column)
            except InputError:
                continue
            found.append(column)
        return found

    def distinct(self, column: str) -> Distinct:
        position = self._position(column)
        if position not in self._seen:
            positions, found = pd.factorize(_hashable(self.cells.iloc[:, position]), use_na_sentinel=False)
            cells = [None if blank else cell for cell, blank in zip(found.tolist(), pd.isna(found), strict=True)]
            texts = ["" if cell is None else values.as_text(cell) for cell in cells]
            self._seen[position] = Distinct(positions, cells, [None if values.is_missing(t) else t for t in texts])
        distinct = self._seen[position]
        if formulas := [index for index, cell in enumerate(distinct.cells) if type(cell) is Uncalculated]:
            rows = self.cells.index[np.isin(distinct.positions, formulas)]
            problem = f"{distinct.cells[formulas[0]].cell} {Uncalculated.PROBLEM}{_others(len(rows))}"
            raise BadValues(self.place(rows[0], column), problem, Uncalculated.REMEDY, rows)
        return distinct

    def spread(self, column: str, each: Sequence[Any] | np.ndarray, dtype: Any = object) -> pd.Series:
        """A series from one value for each of the column's distinct cells."""
        found = pd.Series(each, dtype=dtype).array.take(self.distinct(column).positions)
        return pd.Series(found, index=self.cells.index, dtype=dtype, name=column)

    def labels(self, column: str, names: bool = False) -> pd.Series:
        """Text. Spellings that differ only in case, spacing or the style of their marks become the commonest one.

        In a column of `names`, a code takes its label even if few of the others have one.
        """
        distinct = self.distinct(column)
        texts = distinct.texts
        if names and distinct.labelled:
            texts = [
                c.label if isinstance(c, Labelled) and not c.categories else t
                for c, t in zip(distinct.cells, texts, strict=True)
            ]
        labels = [text and values.plain_whole_number(text) for text in texts]
        spellings = set(filter(None, labels))
        if len(set(map(values.folded, spellings))) < len(spellings):
            counts = pd.Series(distinct.counts).groupby(pd.Series(labels)).sum().to_dict()
            usual = {values.folded(label): label for label in sorted(counts, key=lambda label: (counts[label], label))}
            labels = [label and usual[values.folded(label)] for label in labels]
        return self.spread(column, labels, "str")

    def numbers(self, column: str, low: float = -np.inf, high: float = np.inf, codes: bool = False) -> pd.Series:
        """Floats, NaN where blank. Labelled categories are no numbers, unless `codes` asks for their codes."""
        raw = self.cells.iloc[:, self._position(column)]
        if pd.api.types.is_numeric_dtype(raw):
            numbers = raw.astype(float).rename(column)
        elif self.distinct(column).is_labelled_flag:
            numbers = self.flags(column)
        else:
            numbers = self._parsed_numbers(column, low, high, codes)
        wrong = (numbers < low) | (numbers > high) | np.isinf(numbers)
        if wrong.any():
            row = wrong.idxmax()
            allowed = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
            problem = f"{numbers[row]:g} is impossible{_others(wrong.sum())}"
            remedy = f"Values must be {'finite' if np.isinf(numbers[row]) else allowed}; leave unknown ones empty."
            texts = self.labels(column)[wrong].value_counts().index
            raise BadValues(self.place(row, column), problem, remedy, numbers.index[wrong], texts)
        return numbers

    def flags(self, column: str, meaning: str | None = None) -> pd.Series:
        """1.0, 0.0 or NaN. `meaning` is what 1 stands for ("male"); by default, the column's name."""
        distinct, meaning = self.distinct(column), meaning or column
        one = None
        if distinct.is_labelled_flag:
            one = flag_of_one(distinct.cells, meaning)
            yes = next((cell.label for cell in distinct.labelled if cell.code == (one != 0)), None)
            if one != 1:
                taken = f"code {int(one != 0)}" + (f", '{yes}'," if yes else "")
                why = "as the labels say" if one == 0 else "since the labels are not ones that courtsim knows"
                _once(self.notes, f"{self.name}, column '{column}': {taken} is taken for yes, {why}.")
            one = 1.0 if one is None else one

        def parse(cell: Any, text: str) -> float:
            if isinstance(cell, Labelled) and (known := label_as_flag(cell.label, meaning)) is not None:
                return known
            if one is not None:
                return one if code_of(cell) == 1 else 1 - one
            return values.as_flag(text, meaning)

        remedy = "Write 1 or 0, yes or no, or leave the cell empty if it is unknown."
        return self.spread(column, self._convert(column, parse, "a yes-or-no value", remedy, "values"), float)

    def dates(self, column: str) -> pd.Series:
        """Days, NaT where blank."""
        order = date_order_of(self, column)

        def parse(cell: Any, text: str) -> date:
            if isinstance(cell, pd.Period):
                return cell.start_time.date()
            return values.as_date(text, order, self.epoch)

        remedy = "Write it as 2001-06-25, or leave the cell empty; data.date_order sets day-first or month-first."
        if any(isinstance(cell, pd.Period) for cell in self.distinct(column).cells):
            self.warn(column, "it holds months or quarters, and each is read as its first day.")
        days = np.array(self._convert(column, parse, "a date", remedy), dtype="datetime64[s]")
        return self.spread(column, days, "datetime64[s]")

    def complete(self, frame: pd.DataFrame, required: Iterable[str] | None = None) -> pd.DataFrame:
        """The rows of `frame` with nothing required missing. The others are counted in a warning."""
        missing = frame[list(frame.columns if required is None else required)].isna()
        lost = missing.any(axis=1)
        causes = listing(f"{name}: {count:,}" for name, count in missing.sum().items() if count)
        if lost.all():
            problem = f"no row is complete (missing {causes})" if len(frame) else "it has no rows to use"
            raise InputError(self.name, problem, "Check data.columns, and fill in the missing values.")
        if lost.any():
            self.warnings.append(
                f"{self.name}: {lost.sum():,} of {len(frame):,} rows are left out for missing values "
                f"({causes}); rows {listing(frame.index[lost], 5)}."
            )
        return frame[~lost]

    def _positions(self, column: str) -> list[int]:
        exact = [i for i, name in enumerate(self.columns) if name == column]
        return exact or [i for i, name in enumerate(self.columns) if values.name_key(name) == values.name_key(column)]

    def _position(self, column: str) -> int:
        positions = self._positions(column)
        if not positions:
            raise NoColumn(self.name, f"there is no column '{column}'", suggestion(column, filter(None, self.columns)))
        if len(positions) > 1:
            raise InputError(self.name, f"{len(positions)} columns are named '{column}'", "Rename all but one.")
        return positions[0]

    def _convert(
        self, column: str, parse: Callable[[Any, str], Any], kind: str, remedy: str, mend: str = "missing"
    ) -> list[Any]:
        distinct = self.distinct(column)
        parsed: list[Any] = [None] * len(distinct.cells)
        failed = []
        for index, (cell, text) in enumerate(zip(distinct.cells, distinct.texts, strict=True)):
            try:
                parsed[index] = None if text is None else parse(cell, text)
            except (ValueError, OverflowError):
                failed.append(index)
        if failed:
            rows, counts = self.cells.index[np.isin(distinct.positions, failed)], distinct.counts
            problem = f"'{distinct.texts[failed[0]]}' is not {kind}{_others(len(rows))}"
            texts = dict.fromkeys(str(distinct.texts[index]) for index in sorted(failed, key=lambda i: -counts[i]))
            raise BadValues(self.place(rows[0], column), problem, remedy, rows, texts, mend)
        return parsed

    def _parsed_numbers(self, column: str, low: float, high: float, codes: bool) -> pd.Series:
        distinct = self.distinct(column)
        if (plain := self._plain_numbers(distinct)) is not None:
            return self.spread(column, plain, float)
        decimal = decimal_of(self, column)

        def parse(cell: Any, text: str) -> float:
            if isinstance(cell, Labelled) and (codes or not cell.categories):
                cell = cell.code
            return float(cell) if isinstance(cell, int | float) else values.as_number(text, decimal)

        def possible(cell: Any, text: str) -> None:
            if not low <= parse(cell, text) <= high:
                raise ValueError(text)

        try:
            numbers = self._convert(
                column, parse, "a number", "Write a number, or leave the cell empty if it is unknown."
            )
        except BadValues as unreadable:
            try:
                self._convert(column, possible, "", "")
            except BadValues as every:  # so that one block mends the impossible values too
                unreadable.rows, unreadable.texts = every.rows, every.texts
            raise unreadable from None
        if read := [f"{values.as_text(cell.code)} ({cell.label})" for cell in distinct.labelled if str(cell)]:
            self.warn(
                column, f"labelled codes are read as numbers: {listing(read)}. List under `missing` any that are not."
            )
        if blank := [f"{values.as_text(cell.code)} ({cell.label})" for cell in distinct.labelled if not str(cell)]:
            self.warn(column, f"by their labels, these codes are missing values: {listing(blank)}.")
        return self.spread(column, numbers, float)

    def _plain_numbers(self, distinct: Distinct) -> np.ndarray | None:
        """The quick way, for a column that holds nothing but blanks and unmistakable numbers."""
        if self.options.decimal == "comma" or distinct.labelled or any("_" in t for t in distinct.texts if t):
            return None
        try:
            numbers = np.array(distinct.texts, dtype=object).astype(float)
        except ValueError:
            return None
        marks = (values.decimal_mark(cell) for cell in distinct.cells if isinstance(cell, str) and "." in cell[1:])
        plain = next(marks, "point") == "point" or "point" in marks
        return numbers if plain and not np.isinf(numbers).any() else None


def respelled(labels: pd.Series, pattern: str) -> pd.Series:
    """The labels, with each that matches the pattern cut down to its first group."""
    positions, distinct = pd.factorize(labels, use_na_sentinel=False)
    return pd.Series(distinct.str.replace(pattern, r"\1", regex=True).take(positions), labels.index, name=labels.name)


def _hashable(cells: pd.Series) -> pd.Series:
    """Parquet and data frames can hold lists in their cells."""
    first = cells.first_valid_index() if cells.dtype == object else None
    return cells.map(str, na_action="ignore") if first and not pd.api.types.is_hashable(cells[first]) else cells


def _once(said: list[str], text: str) -> None:
    if text not in said:
        said.append(text)


def _others(count: int) -> str:
    return f" (the first of {count:,} such rows)" if count > 1 else ""
