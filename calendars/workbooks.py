"""Monthly master calendars: a row for each judge, a column for each week."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import pandas as pd

from calendars.cells import ABSENCES, CellError, Part, Vocabulary, parse_cell, spread
from calendars.days_off import monday_of
from calendars.names import identify_judges
from casefiles.errors import InputError, listing
from casefiles.sources.grids import Grid, is_blank
from casefiles.sources.surveys import column_name
from casefiles.table.cells import Uncalculated
from casefiles.values import as_date, as_label, as_text, is_missing

MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
_MONTH = re.compile(r"(?<![a-z])([a-z]{3,9})\.?[\s,_/'-]*(\d{4}|\d\d)(?!\d)", re.IGNORECASE)
_HEADER_SEARCH_ROWS = 20
_FAULTS_SHOWN = 10


@dataclass(frozen=True)
class Cell:
    place: str
    label: str
    first_day: date
    text: str


@dataclass(frozen=True)
class Sheet:
    labels: list[str]
    cells: list[Cell]


def read_sheet(grid: Grid, file_name: str) -> Sheet | None:
    """The sheet's cells, or None if it has no calendar header."""
    name = f"{file_name}, sheet '{grid.sheet}'" if grid.sheet else file_name
    weeks: dict[int, date] = {}
    left = 0
    sheet = Sheet([], [])
    for position, (number, row) in enumerate(grid.scan()):
        filled = [column for column, cell in enumerate(row) if not is_blank(cell)]
        formulas = [cell for cell in row if isinstance(cell, Uncalculated)]
        if formulas and (weeks or _month(row[filled[0]])):
            raise InputError(file_name, f"{formulas[0].cell} {Uncalculated.PROBLEM}", Uncalculated.REMEDY)
        if len(filled) > 2 and all(row[column] == row[filled[0]] for column in filled):
            continue  # a title or a note, merged across the sheet
        if header := _header(row, filled, f"{grid.sheet} {file_name}", f"{name}, row {number}"):
            weeks, left = header, filled[0]  # a sheet may hold several months, one under another
            continue
        if not weeks:
            if position > _HEADER_SEARCH_ROWS:
                break
            continue
        if filled[0] == left:
            sheet.labels.append(as_text(row[left]))
        for column in filled[filled[0] == left :]:
            place = f"{name}, cell {column_name(column)}{number}"
            if filled[0] != left or column not in weeks:
                missing = "judge in its row" if filled[0] != left else "week above it"
                raise InputError(place, f"'{as_text(row[column])}' has no {missing}", "Add one, or clear the cell.")
            text = "\n".join(map(as_text, str(row[column]).splitlines()))
            if not is_missing(text):
                sheet.cells.append(Cell(place, sheet.labels[-1], weeks[column], text))
    return sheet if weeks else None


def _month(cell: Any) -> tuple[int, int] | None:
    if isinstance(cell, date):  # Excel turns a typed "July 2000" into a date
        return cell.year, cell.month
    if found := re.fullmatch(r"(\d{4})-(\d\d)(-01)?", as_text(cell)):
        return int(found[1]), int(found[2])
    for word, year in _MONTH.findall(str(cell)):
        for month, full in enumerate(MONTHS, 1):
            if full.lower().startswith(word.lower()):
                return as_date(f"1/1/{year}", "day-first").year, month
    return None


def _header(row: list[Any], filled: list[int], names: str, place: str) -> dict[int, date] | None:
    """The first working day of each week by column, if this row is a header."""
    titles = {column: as_label(row[column]) for column in filled[1:]}
    days = [title for title in titles.values() if re.fullmatch(r"\d{1,2}(st|nd|rd|th)?|\d{4}-\d\d-\d\d", title)]
    month = _month(row[filled[0]])
    if not month and len(days) == len(titles) > 2:
        month = _month(names)
    if not month or 2 * len(days) <= len(titles):
        return None
    weeks: dict[int, date] = {}
    for column, title in titles.items():
        try:
            day = date.fromisoformat(title) if "-" in title else date(*month, int(title.rstrip("stndrh")))
        except ValueError:
            day = None
        if day is None or day.weekday() > 2 or any(monday_of(day) <= monday_of(seen) for seen in weeks.values()):
            problem = f"'{title}' does not start a new working week of {MONTHS[month[1] - 1]} {month[0]}"
            remedy = "Check the month and year, and head each week with its first working day."
            raise InputError(f"{place}, column {column_name(column)}", problem, remedy)
        weeks[column] = day
    return weeks


def judge_days(sheets: list[Sheet], vocabulary: Vocabulary, closed: Container[date]) -> tuple[pd.DataFrame, list[str]]:
    """Every sheet's cells as judge-days, with notes. Unreadable cells are reported together."""
    judges, notes = identify_judges([sheet.labels for sheet in sheets])
    rows, faults, on_holidays = [], [], []
    parts_of = cache(lambda text: parse_cell(text, vocabulary))
    days_of = cache(lambda text, first_day: spread(parts_of(text), first_day, closed))
    for cell in _distinct_cells(sheets, judges):
        try:
            days: list[tuple[date, Part, float]] = days_of(cell.text, cell.first_day)
        except CellError as error:
            faults.append((cell.place, f"'{cell.text}' cannot be read: {error}"))
            continue
        for day, part, share in days:
            if day not in closed:
                rows.append((judges[cell.label], day, part.county, part.circuit, part.work_type, share))
            elif part.work_type not in ABSENCES:
                on_holidays.append(cell.place)
    if faults:
        others = "".join(f"\n  {place}: {problem}" for place, problem in faults[1:_FAULTS_SHOWN])
        remedy = (
            "Write each part as a place, a work type and any days, as in 'Aiken GS 3,4 + X 5'. Your own counties go "
            "in data.counties, and your own work types in data.criminal_work_types or data.other_work_types."
        )
        raise InputError(*faults[0], remedy + (f" {len(faults) - 1} more cannot be read:{others}" if others else ""))
    if on_holidays:
        notes.append(f"{len(on_holidays)} cells name a holiday, which is not counted: {listing(on_holidays, 3)}.")
    return pd.DataFrame(rows, columns=["judge", "date", "county", "circuit", "work_type", "share"]), notes


def _distinct_cells(sheets: list[Sheet], judges: dict[str, str]) -> Iterator[Cell]:
    """A week that stands in two workbooks counts once, and must say the same in both."""
    seen: dict[tuple[str, date], Cell] = {}
    for cell in (cell for sheet in sheets for cell in sheet.cells):
        earlier = seen.setdefault((judges[cell.label], monday_of(cell.first_day)), cell)
        if earlier is cell:
            yield cell
        elif earlier.text.casefold() != cell.text.casefold():
            problem = f"'{cell.text}' contradicts '{earlier.text}' for the same judge and week in {earlier.place}"
            raise InputError(cell.place, problem, "Keep one of them.")
