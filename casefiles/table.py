"""A user's table, whose columns are converted on demand with errors that name the row."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from casefiles import values
from casefiles.errors import BadValues, InputError, listing, suggestion
from casefiles.values import DateOrder, Decimal


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file cannot say about itself."""

    encoding: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Table:
    """Raw cells, indexed by the row numbers that the user sees. `warnings` grows as it is read."""

    name: str
    cells: pd.DataFrame
    options: ReadOptions = ReadOptions()
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def has(self, column: str) -> bool:
        return bool(self._positions(column))

    def take(self, rows: pd.Index | pd.Series) -> "Table":
        """Some of the rows, by number or by a mask. It shares this table's warnings."""
        return replace(self, cells=self.cells.loc[rows])

    def place(self, row: object, column: str) -> str:
        return f"{self.name}, row {row}, column '{column}'"

    def is_synthetic(self) -> bool:
        """Whether the table carries the mark that courtsim puts on the synthetic rows it writes."""
        return self.columns.count("data") == 1 and bool((self.cells["data"].astype(str) == "synthetic").any())

    def labels(self, column: str) -> pd.Series:
        """Text. Spellings that differ only in case or spacing become the commonest one."""
        codes, texts = self._distinct(column)
        labels = [None if text is None else values.as_label(text) for text in texts]
        counts: Counter[str] = Counter()
        for label, count in zip(labels, np.bincount(codes, minlength=len(labels)), strict=True):
            if label is not None:
                counts[label] += int(count)
        usual = {label.casefold(): label for label in sorted(counts, key=lambda label: (counts[label], label))}
        merged = np.array([label and usual[label.casefold()] for label in labels], dtype=object)
        return pd.Series(merged[codes], index=self.cells.index, dtype="str", name=column)

    def numbers(self, column: str, low: float = -np.inf, high: float = np.inf) -> pd.Series:
        """Floats, NaN where blank."""
        raw = self._raw(column)
        numbers = raw.astype(float) if pd.api.types.is_numeric_dtype(raw) else self._plain_numbers(raw)
        if numbers is None:
            decimal = self._decimal(column)
            numbers = self._convert(
                column,
                lambda text: values.as_number(text, decimal),
                "a number",
                "Write a number, or leave the cell empty if it is unknown.",
            ).astype(float)
        wrong = (numbers < low) | (numbers > high) | np.isinf(numbers)
        if wrong.any():
            row = wrong.idxmax()
            allowed = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
            problem = f"{numbers[row]:g} is impossible{_others(wrong.sum())}"
            remedy = f"Values must be {'finite' if np.isinf(numbers[row]) else allowed}; leave unknown ones empty."
            raise InputError(self.place(row, column), problem, remedy)
        return numbers

    def flags(self, column: str, meaning: str | None = None) -> pd.Series:
        """1.0, 0.0 or NaN. `meaning` is what 1 stands for ("male"); by default, the column's name."""
        return self._convert(
            column,
            lambda text: values.as_flag(text, meaning or column),
            "a yes-or-no value",
            "Write 1 or 0, yes or no, or leave the cell empty if it is unknown.",
        ).astype(float)

    def dates(self, column: str) -> pd.Series:
        """Days, NaT where blank."""
        order = self.options.date_order or self._date_order(column)
        days = self._convert(
            column,
            lambda text: values.as_date(text, order),
            "a date",
            "Write it as 2001-06-25, or leave the cell empty; data.date_order sets day-first or month-first.",
        )
        return pd.to_datetime(days).astype("datetime64[s]")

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

    def _raw(self, column: str) -> pd.Series:
        positions = self._positions(column)
        if not positions:
            remedy = f"{suggestion(column, self.columns)} data.columns maps our names to yours."
            raise InputError(self.name, f"there is no column '{column}'", remedy)
        if len(positions) > 1:
            raise InputError(self.name, f"{len(positions)} columns are named '{column}'", "Rename all but one.")
        return self.cells.iloc[:, positions[0]]

    def _distinct(self, column: str) -> tuple[np.ndarray, list[str | None]]:
        """Each row's index into the column's distinct texts, so that each is parsed once."""
        codes, cells = pd.factorize(self._raw(column), use_na_sentinel=False)
        texts = ["" if pd.isna(cell) else values.as_text(cell) for cell in cells]
        return codes, [None if text.casefold() in values.MISSING_WORDS else text for text in texts]

    def _convert(self, column: str, parse: Callable[[str], Any], kind: str, remedy: str) -> pd.Series:
        codes, texts = self._distinct(column)
        parsed = np.full(len(texts), None, dtype=object)
        failed = []
        for index, text in enumerate(texts):
            try:
                parsed[index] = None if text is None else parse(text)
            except (ValueError, OverflowError):
                failed.append(index)
        if failed:
            rows = self.cells.index[np.isin(codes, failed)]
            problem = f"'{texts[failed[0]]}' is not {kind}{_others(len(rows))}"
            raise BadValues(self.place(rows[0], column), problem, remedy, rows, [str(texts[i]) for i in failed])
        return pd.Series(parsed[codes], index=self.cells.index, name=column)

    def _evidence(self, column: str, test: Callable[[str], str | None]) -> dict[str, tuple[object, str]]:
        """For each verdict of `test`, the first row and text that gave it."""
        codes, texts = self._distinct(column)
        found: dict[str, tuple[object, str]] = {}
        for index, text in enumerate(texts):
            if text and (verdict := test(text)) and verdict not in found:
                found[verdict] = (self.cells.index[np.argmax(codes == index)], text)
        return found

    def _plain_numbers(self, raw: pd.Series) -> pd.Series | None:
        """The quick way, for a column that holds nothing but blanks and unmistakable numbers."""
        cells = raw.to_numpy(object)
        try:
            numbers = np.where(cells == "", np.nan, cells).astype(float)
        except (ValueError, TypeError):
            return None
        marks = (values.decimal_mark(cell) for cell in cells if isinstance(cell, str) and "." in cell)
        plain = next(marks, "point") == "point" or "point" in marks
        return (
            pd.Series(numbers, raw.index, name=raw.name)
            if plain and self.options.decimal != "comma" and not np.isinf(numbers).any()
            else None
        )

    def _decimal(self, column: str) -> Decimal:
        if self.options.decimal:
            return self.options.decimal
        found = self._evidence(column, values.decimal_mark)
        if "point" in found or "either" not in found:
            return "comma" if set(found) == {"comma"} else "point"
        if "comma" in found:
            return "comma"
        row, text = found["either"]
        unique = [name for name in self.columns if self.columns.count(name) == 1]
        elsewhere = {mark for name in unique for mark in self._evidence(name, values.decimal_mark)} - {"either"}
        if len(elsewhere) == 1:
            return "comma" if "comma" in elsewhere else "point"
        if "." in text and self.delimiter != ";":
            return "point"
        problem = f"'{text}' could hold a decimal mark or a thousands separator"
        raise InputError(self.place(row, column), problem, "Set data.decimal to point or comma.")

    def _date_order(self, column: str) -> DateOrder:
        found = self._evidence(column, values.date_order)
        if "day-first" in found and "month-first" in found:
            (row, text), (other_row, other) = found["day-first"], found["month-first"]
            problem = f"'{text}' has the day first, but '{other}' in row {other_row} has the month first"
            raise InputError(self.place(row, column), problem, "Write every date the same way.")
        if set(found) == {"either"}:
            row, text = found["either"]
            problem = f"'{text}' could have the day or the month first"
            raise InputError(self.place(row, column), problem, "Set data.date_order to day-first or month-first.")
        return "day-first" if "day-first" in found else "month-first"


def _others(count: int) -> str:
    return f" (the first of {count:,} such rows)" if count > 1 else ""
