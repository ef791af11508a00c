"""Cells that hold more than a value: a code with its label, and a formula that was never worked out."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from casefiles.values import as_flag, as_label, as_number, is_missing

_UNKNOWN = re.compile(r"(?i)unknown|missing|refused|don.?t know|not (applicable|available|known|recorded|reported)")
# Whatever a flag stands for, these labels have a direction.
_SIDES = {"treated": 1.0, "treatment": 1.0, "after": 1.0, "post": 1.0, "above": 1.0}
_SIDES |= {"control": 0.0, "untreated": 0.0, "before": 0.0, "pre": 0.0, "below": 0.0}


@dataclass(frozen=True)
class Uncalculated:
    """A workbook's formula with no stored result. It is an error wherever its value is needed."""

    cell: str

    PROBLEM = "holds a formula with no stored result"
    REMEDY = "Open the workbook in a spreadsheet program and save it again, so that the results are stored."

    def __str__(self) -> str:
        return f"(the formula in {self.cell})"


@dataclass(frozen=True)
class Labelled:
    """A value of Stata, SPSS or R. In a column of `categories` it reads as its label, and otherwise as its code."""

    code: Any
    label: str
    categories: bool

    def __str__(self) -> str:
        if self.categories:
            return self.label
        return "" if _UNKNOWN.match(self.label) or is_missing(self.label) else as_label(self.code)


@dataclass(frozen=True)
class Distinct:
    """A column's distinct cells, so that each is parsed once. `texts` are None for the missing."""

    positions: np.ndarray
    cells: list[Any]
    texts: list[str | None]

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.positions, minlength=len(self.cells))

    @property
    def labelled(self) -> list[Labelled]:
        return [cell for cell in self.cells if isinstance(cell, Labelled)]

    @property
    def is_labelled_flag(self) -> bool:
        """Whether labels stand for the codes 0 and 1, and there is nothing else."""
        present = (cell for cell, text in zip(self.cells, self.texts, strict=True) if text is not None)
        return any(cell.categories for cell in self.labelled) and all(code_of(cell) in (0, 1) for cell in present)


def code_of(cell: Any) -> Any:
    return cell.code if isinstance(cell, Labelled) else cell


def with_labels(codes: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """The column with its labels attached. It holds categories if most of its values have one, or all are 0 or 1."""
    positions, distinct = pd.factorize(codes, use_na_sentinel=False)
    present = [code for code in distinct if pd.notna(code)]
    # Stata's numlabel writes the code in front of the label.
    named = {
        code: re.sub(rf"^\[?{re.escape(as_label(code))}(\.|\]| ?[=:]) (?=\D)", "", labels[code].strip())
        for code in present
        if labels.get(code, "").strip()
    }
    if not named:
        return codes
    binary = set(present) <= {0, 1}
    categories = binary or 2 * len(named) > len(present)
    cells = [Labelled(code, named[code], categories) if code in named else code for code in distinct]
    # Where the labels are themselves numbers, the codes are only the file's way to store them.
    if categories and all(map(_is_number, named.values())):
        cells = [named.get(code, code) for code in distinct]
    return pd.Series(pd.Series(cells, dtype=object).to_numpy()[positions], codes.index, dtype=object)


def _is_number(text: str) -> bool:
    with suppress(ValueError):
        return as_number(text, "point") is not None
    return False


def label_as_flag(label: str, meaning: str) -> float | None:
    with suppress(ValueError):
        return as_flag(label, meaning)
    return _SIDES.get(label.casefold())


def flag_of_one(cells: Sequence[Any], meaning: str) -> float | None:
    """For codes 0 and 1: what the labels that we know make of code 1. None if we know none of them."""
    known = {cell.code: label_as_flag(cell.label, meaning) for cell in cells if isinstance(cell, Labelled)}
    if known.get(1) is not None:
        return known[1]
    zero = known.get(0)
    return None if zero is None else 1 - zero
