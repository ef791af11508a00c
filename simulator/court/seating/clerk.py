"""A simulated calendar in the two forms that people and `rotation.policy: file` both read."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

import pandas as pd

from calendars.docket import Docket
from calendars.judge_days import COLUMNS
from calendars.workbooks import MONTHS
from casefiles.values import natural_order
from simulator.court.parameters import Calendar


def dated(calendar: Calendar, docket: Docket, work_type: str) -> pd.DataFrame:
    """Judge-days for a calendar of whole days. A judge's sittings fill the days on which the real court was busiest."""
    busy = docket.days["date"].dt.date.value_counts().to_dict()
    judges, counties, sittings = docket.judges, docket.counties, calendar.sittings
    free: dict[tuple[int, int], list[date]] = {}
    rows: list[tuple[Any, ...]] = []
    for week, county, judge, days in zip(
        sittings.week.tolist(), sittings.county, sittings.judge, sittings.days, strict=True
    ):
        if (week, judge) not in free:
            seven = [docket.start + timedelta(days=7 * week + offset) for offset in range(7)]
            free[week, judge] = sorted(
                sorted(seven, key=lambda day: (day.weekday() > 4, -busy.get(day, 0)))[: int(calendar.week_days[week])]
            )
        for _ in range(round(days)):
            rows.append(
                (judges[judge], free[week, judge].pop(0), *counties.loc[county, ["county", "circuit"]], work_type, 1.0)
            )
    rows.sort(key=lambda row: (natural_order(row[0]), row[1]))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"date": "datetime64[s]", "circuit": "str"})


def monthly_sheets(days: pd.DataFrame, docket: Docket) -> dict[str, list[list[Any]]]:
    """A sheet for each month, with a row for each judge and a column for each week."""
    parts: dict[tuple[str, int], list[str]] = defaultdict(list)
    weeks = (days["date"] - pd.Timestamp(docket.start)).dt.days // 7
    for (judge, week, county, work_type), held in days.groupby(["judge", weeks, "county", "work_type"], sort=False):
        parts[judge, week].append(f"{county} {work_type} {','.join(str(day.day) for day in held['date'])}")
    months: dict[str, dict[int, int]] = defaultdict(dict)
    for week in range(docket.weeks):
        monday = docket.start + timedelta(weeks=week)
        months[f"{MONTHS[monday.month - 1]} {monday.year}"][week] = monday.day
    judges = sorted(docket.judges, key=natural_order)
    return {
        title: [
            [title.upper(), *heads.values()],
            *([judge, *(" + ".join(parts[judge, week]) or None for week in heads)] for judge in judges),
        ]
        for title, heads in months.items()
    }
