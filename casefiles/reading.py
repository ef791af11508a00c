"""The one way in for tables: text, workbooks, the files of statistical programs, archives of them, or a data frame."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from casefiles.decoding import decode, is_workbook, read_bytes, unpack
from casefiles.errors import InputError, SeveralTables, listing, suggestion, too_many_rows
from casefiles.sources.frames import exact_floats, format_of, read_frames
from casefiles.sources.grids import Grid, cells_under, find_header
from casefiles.sources.text import text_grid
from casefiles.sources.workbooks import OLD_EXCEL, workbook_grids
from casefiles.table import ReadOptions, Table
from casefiles.values import as_text, name_key

Source: TypeAlias = Path | pd.DataFrame

MAX_ROWS = 5_000_000
_DEFAULTS = ReadOptions()


def read_table(
    source: Source, expect: Iterable[str] = (), options: ReadOptions = _DEFAULTS, max_rows: int = MAX_ROWS
) -> Table:
    """Read a table. The column names in `expect` help find its sheet, and its header under any title rows."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the data frame", options, max_rows)
    name, wanted = source.name, {name_key(column) for column in expect}
    raw = unpack(read_bytes(source), name)
    if form := format_of(raw):
        frames = read_frames(raw, form, name, max_rows, options.encoding)
        return _from_frame(_chosen_frame(frames, wanted, name, options.sheet), name, options, max_rows)
    grids, warnings = _grids(raw, name, options)
    del raw
    headers = {grid.sheet: (grid, *find_header(grid, wanted)) for grid in grids}
    grid, _, header = headers[_best({sheet: score for sheet, (_, score, _) in headers.items()}, name, "sheets")]
    if grid.has_more_than(header + 1 + max_rows):
        raise too_many_rows(name, max_rows)
    return Table(name, cells_under(grid, header, name, warnings), options, grid.delimiter, warnings, epoch=grid.epoch)


def read_grids(path: Path, options: ReadOptions = _DEFAULTS) -> tuple[list[Grid], list[str]]:
    """The sheets of a file that is laid out for people rather than as a table, and any warnings."""
    raw = unpack(read_bytes(path), path.name)
    return ([], []) if format_of(raw) else _grids(raw, path.name, options)


def _grids(raw: bytes, name: str, options: ReadOptions) -> tuple[list[Grid], list[str]]:
    warnings: list[str] = []
    if raw.startswith(OLD_EXCEL) or is_workbook(raw):
        grids = workbook_grids(raw, name, options.sheet, warnings)
    else:
        text, guessed = decode(raw, name, options.encoding)
        if guessed:
            warnings.append(f"{name} is not UTF-8 and was read as {guessed}; set data.encoding if names look wrong.")
        grids = [text_grid(text, name)]
    grids = [grid for grid in grids if grid.head]
    if not grids:
        raise InputError(name, "the file is empty", " ".join(["Give it a header row and data.", *warnings]))
    return grids, warnings


def _best(scores: Mapping[str, int], name: str, what: str) -> str:
    chosen = [title for title, score in scores.items() if score == max(scores.values())]
    if len(chosen) > 1:
        problem = f"several {what} could be the table ({listing(chosen)})"
        raise SeveralTables(name, problem, "Set data.sheet to one of them.", chosen)
    return chosen[0]


def _chosen_frame(frames: Mapping[str, pd.DataFrame], wanted: set[str], name: str, sheet: str | None) -> pd.DataFrame:
    if not frames:
        raise InputError(name, "it holds no data frame", "Save the table with saveRDS(as.data.frame(x), file).")
    if sheet is None or "" in frames:
        scores = {title: len(wanted & set(map(name_key, frame.columns))) for title, frame in frames.items()}
        return frames[_best(scores, name, "data frames")]
    if sheet not in frames:
        raise InputError(name, f"there is no data frame '{sheet}'", suggestion(sheet, frames))
    return frames[sheet]


def _from_frame(frame: pd.DataFrame, name: str, options: ReadOptions, max_rows: int) -> Table:
    if len(frame) > max_rows:
        raise too_many_rows(name, max_rows)
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    cells = frame.reset_index(level=named) if named else frame
    cells = cells.set_axis([as_text(column) for column in cells.columns], axis=1)
    cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    for position in range(cells.shape[1]):
        if cells.dtypes.iloc[position] == "float32":
            cells.isetitem(position, exact_floats(cells.iloc[:, position]))
    return Table(name, cells, options)
