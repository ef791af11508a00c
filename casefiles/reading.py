"""The one way in for tables: CSV, TSV, zip, gzip, Excel, Stata, Parquet or a data frame."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from casefiles.decoding import MAX_BYTES, decode, is_workbook, read_bytes, unpack
from casefiles.errors import InputError, suggestion
from casefiles.grids import Grid, is_blank, text_grid, workbook_grids
from casefiles.table import ReadOptions, Table
from casefiles.values import as_text, name_key

Source: TypeAlias = Path | pd.DataFrame

MAX_ROWS = 5_000_000
_HEADER_SEARCH_ROWS = 50
_DEFAULTS = ReadOptions()


def read_table(
    source: Source, expect: Iterable[str] = (), options: ReadOptions = _DEFAULTS, max_rows: int = MAX_ROWS
) -> Table:
    """Read a table. The column names in `expect` help find the header under any title rows."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the data frame", options)
    name = source.name
    raw = unpack(read_bytes(source), name)
    if raw.startswith(b"PAR1") or _is_stata(raw):
        return _from_frame(_binary_frame(raw, name), name, options)
    grids, warnings = _grids(raw, name, options)
    wanted = {name_key(column) for column in expect}
    scored = [(*_header(grid, wanted), grid) for grid in grids]
    best = max(score for score, _, _ in scored)
    chosen = [(row, grid) for score, row, grid in scored if score == best]
    if len(chosen) > 1:
        sheets = ", ".join(grid.sheet for _, grid in chosen)
        raise InputError(name, f"several sheets could be the table ({sheets})", "Set data.sheet to one of them.")
    row, grid = chosen[0]
    return Table(name, _cells(grid, row, name, warnings), options, grid.delimiter, warnings)


def too_many_rows(name: str, limit: int) -> InputError:
    problem = f"it has more than {limit:,} rows, which is the limit"
    return InputError(name, problem, "Keep the years that you need, or a random sample.")


def read_grids(path: Path, options: ReadOptions = _DEFAULTS) -> tuple[list[Grid], list[str]]:
    """The sheets of a file that is laid out for people rather than as a table, and any warnings."""
    raw = unpack(read_bytes(path), path.name)
    return ([], []) if raw.startswith(b"PAR1") or _is_stata(raw) else _grids(raw, path.name, options)


def _grids(raw: bytes, name: str, options: ReadOptions) -> tuple[list[Grid], list[str]]:
    warnings = []
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(name, "this is an old or password-protected Excel file", "Save it as a plain .xlsx.")
    if is_workbook(raw):
        grids = list(workbook_grids(raw, name))
        if options.sheet is not None:
            sheets = [grid.sheet for grid in grids]
            grids = [grid for grid in grids if name_key(grid.sheet) == name_key(options.sheet)]
            if not grids:
                raise InputError(name, f"there is no sheet '{options.sheet}'", suggestion(options.sheet, sheets))
    else:
        text, guessed = decode(raw, name, options.encoding)
        if guessed:
            warnings.append(f"{name} is not UTF-8 and was read as {guessed}; set data.encoding if names look wrong.")
        grids = [text_grid(text, name)]
    grids = [grid for grid in grids if grid.rows]
    if not grids:
        raise InputError(name, "the file is empty", "Give it a header row and data.")
    return grids, warnings


def _is_stata(raw: bytes) -> bool:
    return raw.startswith(b"<stata_dta>") or (len(raw) > 4 and 102 <= raw[0] <= 115 and raw[1:3] in (b"\1\1", b"\2\1"))


def _binary_frame(raw: bytes, name: str) -> pd.DataFrame:
    try:
        if _is_stata(raw):
            return _stata_frame(raw)
        import pyarrow.parquet as pq

        file = pq.ParquetFile(io.BytesIO(raw))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_BYTES // 2:
            raise ValueError(f"it holds more than {MAX_BYTES // 2:,} cells")
        return file.read().to_pandas()
    except Exception as error:  # both readers raise many types for a damaged file
        raise InputError(name, f"the file cannot be read ({error})", "Save or copy it again.") from None


def _stata_frame(raw: bytes) -> pd.DataFrame:
    """Value labels replace codes, except on 0/1 columns, whose codes are plainer than any label."""
    codes = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
    for column in codes.select_dtypes("float32"):  # or 0.1 would be read as 0.10000000149
        codes[column] = codes[column].astype(str).astype(float)
    others = [column for column in codes if not codes[column].dropna().isin([0, 1]).all()]
    if others:
        labelled = pd.read_stata(io.BytesIO(raw), columns=others).select_dtypes("category")
        codes[list(labelled)] = labelled.astype(object)
    return codes


def _from_frame(frame: pd.DataFrame, name: str, options: ReadOptions) -> Table:
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    cells = frame.reset_index(level=named) if named else frame
    cells = cells.set_axis([as_text(column) for column in cells.columns], axis=1)
    return Table(name, cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), options)


def _header(grid: Grid, wanted: set[str]) -> tuple[int, int]:
    """How many wanted names the likeliest header row holds, and its position."""
    rows = [{name_key(cell) for cell in row if not is_blank(cell)} for row in grid.rows[:_HEADER_SEARCH_ROWS]]
    matches = [len(row & wanted) for row in rows]
    if max(matches):
        return max(matches), matches.index(max(matches))
    widest = max(map(len, rows))
    return 0, next(index for index, row in enumerate(rows) if 2 * len(row) > widest)


def _is_footer(row: list[object]) -> bool:
    return isinstance(row[0], str) and (
        all(map(is_blank, row[1:])) or name_key(row[0]) in ("total", "totals", "grandtotal")
    )


def _cells(grid: Grid, header: int, name: str, warnings: list[str]) -> pd.DataFrame:
    titles = grid.rows[header]
    width = len(titles)
    rows, numbers, skipped = [], [], []
    for row, number in zip(grid.rows[header + 1 :], grid.numbers[header + 1 :], strict=True):
        if row == titles:  # files pasted together repeat their header
            skipped.append(number)
            continue
        if len(row) != width:
            if grid.delimiter and not all(map(is_blank, row[width:])):
                problem = f"it has {len(row)} cells but the header has {width}"
                remedy = f"Put quotation marks around values that hold '{grid.delimiter}'."
                raise InputError(f"{name}, row {number}", problem, remedy)
            row = (row + [None] * width)[:width]
        rows.append(row)
        numbers.append(number)
    while width > 2 and rows and _is_footer(rows[-1]):
        rows.pop()
        skipped.append(numbers.pop())
    if skipped:
        warnings.append(
            f"{name}: rows {', '.join(map(str, sorted(skipped)))} are notes, totals or repeated headers, not data."
        )
    if not rows:
        raise InputError(name, "there are no rows under the header", "Check that this is the right file.")
    columns = ["" if is_blank(title) else as_text(title) for title in titles]
    return pd.DataFrame(rows, index=numbers, columns=columns, dtype=object)
