"""Delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from casefiles.errors import InputError
from casefiles.sources.grids import Grid, Row

_PIECE = 1 << 20


def text_grid(text: str, name: str) -> Grid:
    """Split text on whichever delimiter gives the most regular table."""
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)\b", text):
        remedy = "Open it in a spreadsheet program, and save it as .xlsx or CSV."
        raise InputError(name, "this is a web page or XML, whatever its name says", remedy)
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text)  # Excel's own hint
    if declared:
        text = text[declared.end() :]
    sample = text[:200_000]
    delimiter = declared[1] if declared else max("\t;,|", key=lambda mark: _regularity(sample, mark))
    return Grid("", partial(_rows, text, delimiter, name), max(text.count("\n"), text.count("\r")) + 1, delimiter)


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(chain.from_iterable(_pieces(text)), delimiter=delimiter, skipinitialspace=True)


def _pieces(text: str) -> Iterator[io.StringIO]:
    """A StringIO takes four bytes a character, so the text goes in by pieces."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield io.StringIO(text[start:end], newline="")
        start = end


def _regularity(sample: str, delimiter: str) -> tuple[int, int]:
    try:
        widths = Counter(len(row) for row in islice(_reader(sample, delimiter), 200) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader, line, width = _reader(text, delimiter), 1, 0
    try:
        for row in reader:
            if line <= 50:
                width = max(width, len(row))
            if reader.line_num > line and width > 1:
                _refuse_open_quote(row, width, delimiter, f"{name}, row {line}")
            if row and (row[0].strip() or "".join(row).strip()):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line}", str(error), "Look for an unclosed quotation mark.") from None


def _refuse_open_quote(row: list[str], width: int, delimiter: str, place: str) -> None:
    """A stray quotation mark swallows the rows after it into one cell, without any error from the parser."""
    if any(line.count(delimiter) >= max(2, width - 1) for cell in row for line in cell.splitlines()[1:]):
        problem = "a quotation mark is never closed, so later rows run into this one"
        raise InputError(place, problem, "Close or remove the quotation mark.")
