"""Delimited text and workbooks as plain grids of cells, with the row numbers the user sees."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from casefiles.errors import InputError

MAX_SHEET_CELLS = 50_000_000


@dataclass(frozen=True)
class Grid:
    """The non-empty rows of a sheet or text file."""

    sheet: str
    rows: list[list[Any]]
    numbers: list[int]
    delimiter: str = ""


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_grid(text: str, name: str) -> Grid:
    """Split text on whichever delimiter gives the most regular table."""
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text)  # Excel's own hint
    if declared:
        text = text[declared.end() :]
    sample = text[:200_000]
    delimiter = declared[1] if declared else max("\t;,|", key=lambda mark: _regularity(sample, mark))
    reader = _reader(text, delimiter)
    rows, numbers, line = [], [], 1
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append(row)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line}", str(error), "Look for an unclosed quotation mark.") from None
    _refuse_open_quote(rows, numbers, delimiter, name)
    return Grid("", rows, numbers, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _regularity(sample: str, delimiter: str) -> tuple[int, int]:
    try:
        widths = Counter(len(row) for row in islice(_reader(sample, delimiter), 200) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _refuse_open_quote(rows: list[list[str]], numbers: list[int], delimiter: str, name: str) -> None:
    """A stray quotation mark swallows the rows after it into one cell, without any error from the parser."""
    width = max(map(len, rows[:50]), default=0)
    for row, number, following in zip(rows, numbers, [*numbers[1:], -1], strict=False):
        if following == number + 1 or width < 2:
            continue
        for cell in row:
            if any(line.count(delimiter) >= max(2, width - 1) for line in cell.splitlines()[1:]):
                problem = "a quotation mark is never closed, so later rows run into this one"
                raise InputError(f"{name}, row {number}", problem, "Close or remove the quotation mark.")


def workbook_grids(raw: bytes, name: str) -> Iterator[Grid]:
    """Each visible sheet of an Excel workbook. Merged cells in a row repeat their value."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, never values
            # Only the slow reader sees merged cells, and large case files do not merge them.
            book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True, read_only=len(raw) > 1 << 20)
    except Exception as error:  # openpyxl raises many types for a damaged file
        raise InputError(name, f"the workbook cannot be opened ({error})", "Save it again as .xlsx.") from None
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        if book.read_only:
            sheet.reset_dimensions()
        elif sheet.max_row * sheet.max_column > MAX_SHEET_CELLS:
            problem = f"sheet '{sheet.title}' spans more than {MAX_SHEET_CELLS:,} cells"
            raise InputError(name, problem, "Delete the unused rows and columns, or save it as CSV.")
        rows = [list(row) for row in sheet.iter_rows(min_row=1, min_col=1, values_only=True)]
        for span in [] if book.read_only else sheet.merged_cells.ranges:
            row = rows[span.min_row - 1]
            for column in range(span.min_col, span.max_col):
                row[column] = row[span.min_col - 1]
        kept = [number for number, row in enumerate(rows, 1) if not all(map(is_blank, row))]
        yield Grid(sheet.title, [rows[number - 1] for number in kept], kept)
