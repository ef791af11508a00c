"""Delimited text and sheets as plain grids of cells, and the table under a grid's header."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from casefiles.errors import InputError, listing
from casefiles.table.cells import Uncalculated
from casefiles.values import EXCEL_EPOCH, as_text, name_key

Row = tuple[int, list[Any]]

_HEADER_SEARCH_ROWS = 50
_CHUNK_ROWS = 10_000


@dataclass(frozen=True)
class Grid:
    """A sheet or a text file.

    `scan` gives its non-empty rows one by one, each with the number that the user sees; there are at most `most_rows`.
    `failed` cells hold an error such as #REF!, and are given as blanks.
    """

    sheet: str
    scan: Callable[[], Iterator[Row]]
    most_rows: int
    delimiter: str = ""
    epoch: date = EXCEL_EPOCH
    failed: int = 0

    @cached_property
    def head(self) -> list[list[Any]]:
        return [row for _, row in islice(self.scan(), _HEADER_SEARCH_ROWS)]

    def has_more_than(self, rows: int) -> bool:
        return self.most_rows > rows and next(islice(self.scan(), rows, None), None) is not None


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def find_header(grid: Grid, wanted: set[str]) -> tuple[int, int]:
    """How many wanted names the likeliest header row holds, and its position."""
    rows = [{name_key(cell) for cell in row if not is_blank(cell)} for row in grid.head]
    matches = [len(row & wanted) for row in rows]
    # A lone name in row after row, such as "trial", is a value under a header that has none of ours.
    if max(matches) > 1 or (max(matches) and (matches[0] or matches.count(1) == 1)):
        return max(matches), matches.index(max(matches))
    widest = max(map(len, rows))
    return max(matches), next(index for index, row in enumerate(rows) if 2 * len(row) > widest)


def cells_under(grid: Grid, header: int, name: str, warnings: list[str]) -> pd.DataFrame:
    """The rows under a header, indexed by their numbers."""
    titles, skipped = grid.head[header], list[int]()
    for title in titles:
        if isinstance(title, Uncalculated):
            raise InputError(name, f"{title.cell} {title.PROBLEM}", title.REMEDY)
    rows = _body(grid, header, name, skipped)
    numbers: list[int] = []
    chunks = []
    while True:
        # One flat list, because the garbage collector would sweep a list of rows again and again.
        flat: list[Any] = []
        for number, row in islice(rows, _CHUNK_ROWS):
            numbers.append(number)
            flat += row
        if not flat:
            break
        chunks.append((_text_columns if grid.delimiter else _mixed_columns)(flat, len(titles)))
    cells = pd.DataFrame({n: pd.concat(parts, ignore_index=True) for n, parts in enumerate(zip(*chunks, strict=True))})
    while len(titles) > 2 and numbers and _is_footer(cells.iloc[len(numbers) - 1].tolist()):
        skipped.append(numbers.pop())
    if skipped:
        warnings.append(f"{name}: rows {listing(sorted(skipped), 20)} are notes, totals or repeated headers, not data.")
    if not numbers:
        raise InputError(name, "there are no rows under the header", "Check that this is the right file.")
    columns = ["" if is_blank(title) else as_text(title) for title in titles]
    return cells.iloc[: len(numbers)].set_axis(numbers).set_axis(columns, axis=1)


def _text_columns(flat: list[Any], width: int) -> list[pd.Series]:
    cells = pa.array(flat, pa.large_string())
    return [pd.Series(cells.take(np.arange(column, len(flat), width)), dtype="str") for column in range(width)]


def _mixed_columns(flat: list[Any], width: int) -> list[pd.Series]:
    """Equal cells share one object, which keeps a large sheet within memory."""
    block = np.fromiter(flat, object, len(flat)).reshape(-1, width)
    parts = (pd.factorize(column, use_na_sentinel=False) for column in block.T)
    return [pd.Series(distinct[positions], dtype=object) for positions, distinct in parts]


def _body(grid: Grid, header: int, name: str, skipped: list[int]) -> Iterator[Row]:
    titles = grid.head[header]
    width = len(titles)
    for number, row in islice(grid.scan(), header + 1, None):
        if row == titles:  # files pasted together repeat their header
            skipped.append(number)
            continue
        if len(row) != width:
            if not all(map(is_blank, row[width:])):
                problem = f"it has {len(row)} cells but the header has {width}"
                remedy = f"Put quotation marks around values that hold '{grid.delimiter}'."
                raise InputError(f"{name}, row {number}", problem, remedy)
            row = (row + [""] * width)[:width]
        yield number, row


def _is_footer(row: list[Any]) -> bool:
    """A total, or a note in one cell, which may be merged across the table."""
    first, *others = row
    if not isinstance(first, str):
        return False
    merged = others[0] == first and " " in first.strip() and all(cell == first or is_blank(cell) for cell in others)
    return merged or all(map(is_blank, others)) or name_key(first) in ("total", "totals", "grandtotal")
