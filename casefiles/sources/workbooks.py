"""Excel and OpenDocument workbooks. A merged cell repeats its value wherever it reaches."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from casefiles.errors import InputError, suggestion
from casefiles.sources.grids import Grid, Row, is_blank
from casefiles.sources.surveys import Survey, cell_name, survey_ods, survey_xls, survey_xlsx
from casefiles.table.cells import Uncalculated
from casefiles.values import name_key

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
MAX_SHEET_CELLS = 50_000_000


def workbook_grids(raw: bytes, name: str, wanted: str | None, warnings: list[str]) -> list[Grid]:
    """The sheet that is `wanted`, or else each visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _opening(name):
        if raw.startswith(OLD_EXCEL):
            survey = partial(survey_xls, raw)
        else:
            archive = zipfile.ZipFile(io.BytesIO(raw))
            survey = partial(survey_ods if "content.xml" in archive.namelist() else survey_xlsx, archive)  # type: ignore[arg-type]
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        warnings += [f"{name}: sheet '{sheet}' is hidden, and was not read." for sheet in names if sheet not in chosen]
    elif not (chosen := [sheet for sheet in names if name_key(sheet) == name_key(wanted)]):
        raise InputError(name, f"there is no sheet '{wanted}'", suggestion(wanted, names))
    grids = []
    for title in [wanted] if wanted in chosen else chosen:
        with _opening(name):
            found = survey(title)
            # The reader sets aside room for every cell up to the farthest.
            if found.cells > MAX_SHEET_CELLS:
                problem = f"sheet '{title}' spans more than {MAX_SHEET_CELLS:,} cells"
                raise InputError(name, problem, "Delete the stray cells far from the table, or save it as CSV.")
            sheet = book.get_sheet_by_name(title)
            found.merged += sheet.merged_cell_ranges or []
        if sheet.end or found.formulas:
            last = max([sheet.end or (0, 0), *found.formulas])[0]
            grids.append(Grid(title, partial(_rows, sheet, found), last + 1, epoch=found.epoch, failed=found.failed))
    return grids


@contextmanager
def _opening(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file raises many types, and a panic in the reader is no Exception
        remedy = "Remove any password, and save it again as .xlsx."
        raise InputError(name, f"the workbook cannot be opened ({error})", remedy) from None


def _rows(sheet: Any, survey: Survey) -> Iterator[Row]:
    corners = [sheet.end or (0, 0), *survey.formulas]
    last, width = max(row for row, _ in corners), max(column for _, column in corners) + 1
    starting, formulas = defaultdict(list), defaultdict(list)
    for (top, left), (bottom, right) in survey.merged:
        if left < width:
            starting[top].append((bottom, left, min(right + 1, width)))
    for top, left in survey.formulas:
        formulas[top].append(left)
    # The reader starts at the sheet's first row, but at the first column that is in use.
    rows, margin = (sheet.iter_rows(), [""] * sheet.start[1]) if sheet.end else (iter(()), [])
    spans: list[tuple[int, int, int, Any]] = []
    for index in range(last + 1):
        row = margin + next(rows, [])
        row += [""] * (width - len(row))
        for column in formulas.get(index, ()):
            row[column] = Uncalculated(f"cell {cell_name(index, column)} of sheet '{sheet.name}'")
        if spans or index in starting:
            spans = [span for span in spans if span[0] >= index]
            spans += [(bottom, left, end, row[left]) for bottom, left, end in starting.get(index, ())]
            for _, left, end, value in spans:
                row[left:end] = [value] * (end - left)
        if not is_blank(row[0]) or not all(map(is_blank, row)):
            yield index + 1, row
