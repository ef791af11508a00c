"""Calendars in either form, workbooks or tidy tables, as one table of judge-days."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from calendars import workbooks
from calendars.cells import UNSPECIFIED, Vocabulary
from calendars.counties import circuit_labels, county_names
from casefiles.columns import Column, Named, read_columns
from casefiles.decoding import TABLE_SUFFIXES
from casefiles.errors import Faults, InputError
from casefiles.folders import MANIFEST
from casefiles.reading import Source, read_grids, read_table
from casefiles.records import judge_labels
from casefiles.table import ReadOptions, Table
from casefiles.values import name_key

COLUMNS = ["judge", "date", "county", "circuit", "work_type", "share"]
CRIMINAL = ("GS", "General Sessions", "criminal")
# Room for thirds and sixths that were rounded to two places.
_SHARE_TOLERANCE = 0.021


@dataclass(frozen=True)
class Calendar:
    """`days` has `COLUMNS`. A judge's shares of one day sum to at most 1."""

    name: str
    days: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def read_calendar(
    source: Source,
    counties: pd.DataFrame | None,
    closed: Container[date],
    options: ReadOptions,
    work_types: Sequence[str] = (),
    named: Named | None = None,
) -> Calendar:
    """Read a file, a folder of files or a data frame. Tidy tables keep their dates, holidays or not.

    `named` maps our column names to those of the tidy tables. Without `counties`, as when the records that would
    name them are at fault, it looks only for the faults that do not depend on them.
    """
    options = options.for_other_tables()
    name = "the calendar data frame" if isinstance(source, pd.DataFrame) else source.name
    sheets: list[workbooks.Sheet] = []
    frames = []
    notes: list[str] = []
    warnings: list[str] = []
    faults = Faults()
    for file in [source] if isinstance(source, pd.DataFrame) else _files(source, warnings):
        with faults.gathered():
            found = [] if isinstance(file, pd.DataFrame) else _sheets(file, options, warnings)
            sheets += found
            if not found:
                frames.append(_tidy_days(file, counties, options, named or {}, notes, warnings))
    faults.stop()
    if counties is None:
        return Calendar(name, pd.DataFrame(columns=COLUMNS), notes, warnings)
    if sheets:
        days, said = workbooks.judge_days(sheets, Vocabulary(counties["county"], work_types), closed)
        notes += said
        frames.append(days.astype(dict.fromkeys(["county", "circuit"], "str") | {"date": "datetime64[s]"}))
    days = pd.concat(frames, ignore_index=True)
    if days.empty:
        raise InputError(name, "the calendar assigns nobody anywhere", "Check that this is the right file.")
    circuits = days["county"].map(counties.set_index("county")["circuit"]).astype("str")
    days["circuit"] = circuits.fillna(days["circuit"])
    days = days.groupby(COLUMNS[:-1], dropna=False, as_index=False)["share"].sum()
    total = days.groupby(["judge", "date"])["share"].transform("sum")
    if (total > 1 + _SHARE_TOLERANCE).any():
        judge, day = days.loc[total.idxmax(), ["judge", "date"]]
        problem = f"judge {judge} works {total.max():g} days on {day.date()}"
        raise InputError(name, problem, "Make the shares of a day sum to at most 1, and give each day in one file.")
    days["share"] /= total.where(total > 1 + 1e-9, 1)
    return Calendar(name, days, notes, warnings)


def is_criminal(work_types: pd.Series, criminal: Sequence[str] = CRIMINAL) -> pd.Series:
    """Whether each work type includes criminal court. A calendar that names no types is all criminal court.

    The state grand jury sits under GS but hears its own few cases, so it counts only if `criminal` lists SGJ.
    """
    kinds = list(work_types.unique())
    if kinds == [UNSPECIFIED]:
        return pd.Series(True, index=work_types.index)

    def names(kind: str, words: Sequence[str]) -> bool:
        return any(re.search(rf"(?<![\w-]){re.escape(word)}(?!\w)", kind, re.IGNORECASE) for word in words)

    apart = [] if names(" ".join(criminal), ["SGJ"]) else ["SGJ"]
    return work_types.isin([kind for kind in kinds if names(kind, criminal) and not names(kind, apart)])


def _files(path: Path, warnings: list[str]) -> list[Path]:
    if not path.is_dir():
        return [path]
    # Excel's lock files start with ~$.
    files = [f for f in sorted(path.iterdir()) if not f.name.startswith((".", "~$")) and f.name != MANIFEST]
    tables = [f for f in files if f.is_file() and f.suffix.lower() in TABLE_SUFFIXES - {".txt"}]
    warnings += [f"{path.name}: '{f.name}' is not a calendar file and was not read." for f in files if f not in tables]
    if not tables:
        raise InputError(str(path), "the folder holds no calendars", "Put .xlsx workbooks or judge-day tables in it.")
    return tables


def _sheets(file: Path, options: ReadOptions, warnings: list[str]) -> list[workbooks.Sheet]:
    grids, doubts = read_grids(file, options)
    if any({"judge", "date"} <= set(map(name_key, row)) for grid in grids for row in grid.head[:20]):
        return []
    sheets = [workbooks.read_sheet(grid, file.name) for grid in grids]
    if any(sheets):
        warnings += doubts
        warnings += [
            f"{file.name}: {grid.failed:,} cells of sheet '{grid.sheet}' hold an error (#REF!) and count as blank."
            for grid, sheet in zip(grids, sheets, strict=True)
            if sheet and grid.failed
        ]
        warnings += [
            f"{file.name}: sheet '{grid.sheet}' has no month and weeks in a header row, and was not read."
            for grid, sheet in zip(grids, sheets, strict=True)
            if not sheet
        ]
    return [sheet for sheet in sheets if sheet]


def _tidy_days(
    file: Source,
    counties: pd.DataFrame | None,
    options: ReadOptions,
    named: Named,
    notes: list[str],
    warnings: list[str],
) -> pd.DataFrame:
    source: Source | Table = file
    if not named:
        source = read_table(file, COLUMNS, options)
        if not all(map(source.has, COLUMNS[:3])):
            remedy = (
                "A judge-day table has the columns judge, date and county, or those that data.calendar_columns names. "
                "A monthly workbook has a header row such as 'JULY 2000, 3, 10, 17, 24, 31' and a row for each judge."
            )
            raise InputError(source.name, "this is not a calendar in either form", remedy)
    declared = (
        Column("judge", convert=judge_labels),
        Column("date", "date"),
        Column("county", blank="keep", convert=None if counties is None else partial(county_names, counties)),
        Column("circuit", "label", "if-present", "keep"),
        Column("work_type", "label", "if-present", "keep"),
        Column("share", "number", "if-present", "keep", low=0, high=1),
    )
    reading = read_columns(source, declared, named, options, key="data.calendar_columns")
    notes += reading.notes
    warnings += reading.warnings
    if reading["county"].isna().all():
        raise InputError(f"{reading.name}, column '{reading.source('county')}'", "it is blank", "Say where judges sat.")
    days = reading.frame.reindex(columns=COLUMNS).astype({"circuit": "str", "work_type": "str"})
    days = days.assign(circuit=circuit_labels(days["circuit"]), work_type=days["work_type"].fillna(UNSPECIFIED))
    day = [days["judge"], days["date"]]
    left = (1 - days["share"].groupby(day).transform("sum")).clip(lower=0)
    days["share"] = days["share"].fillna(left / days["share"].isna().groupby(day).transform("sum"))
    return days[days["share"] > 0]
