"""`calendar`: workbooks to one table of judge-days."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from calendars.counties import SOUTH_CAROLINA, read_counties
from calendars.days_off import HolidayRule, holidays_for
from calendars.judge_days import Calendar, read_calendar
from casefiles.errors import InputError
from casefiles.folders import staged_file
from casefiles.table import ReadOptions
from casefiles.writing import write_table


def convert_calendar(
    path: str | Path | pd.DataFrame,
    out: str | Path | None,
    counties: str | Path | pd.DataFrame,
    holidays: HolidayRule,
    work_types: Sequence[str],
    force: bool,
) -> Calendar:
    source = Path(path) if isinstance(path, str) else path
    if out and isinstance(source, Path) and source.resolve() in (Path(out).resolve(), Path(out).resolve().parent):
        raise InputError(
            str(out), "the table would sit among the calendars that it is made from", "Write it elsewhere."
        )
    table = read_counties(Path(counties) if isinstance(counties, str) and counties != SOUTH_CAROLINA else counties)
    calendar = read_calendar(source, table, holidays_for(holidays), ReadOptions(), work_types)
    if out:
        with staged_file(Path(out), force) as stage:
            write_table(calendar.days, stage)
    return calendar
