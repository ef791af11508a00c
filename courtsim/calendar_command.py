"""`calendar`: workbooks to one table of judge-days."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from calendars.counties import SOUTH_CAROLINA, read_counties
from calendars.days_off import HolidayRule, holidays_for
from calendars.judge_days import Calendar, read_calendar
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
    places = Path(counties) if isinstance(counties, str) and counties != SOUTH_CAROLINA else counties
    inputs = [source, places] if isinstance(places, Path) else [source]
    with staged_file(Path(out), force, inputs) if out else nullcontext() as stage:
        calendar = read_calendar(source, read_counties(places), holidays_for(holidays), ReadOptions(), work_types)
        if stage:
            write_table(calendar.days, stage)
    return calendar
