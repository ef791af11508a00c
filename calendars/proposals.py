"""A calendar that someone proposes, laid over a docket's judges and weeks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calendars.days_off import monday_of
from calendars.docket import Docket
from calendars.judge_days import Calendar, is_criminal
from calendars.names import judge_key
from casefiles.errors import InputError, listing, suggestion

# A file that spans the court's weeks but for this many at its ends is taken to be a calendar of those weeks.
_IDLE_WEEKS = 4


def judge_index(label: str, docket: Docket, place: str) -> int:
    """By the records' label, or else by the calendar's name."""
    judges = docket.judges
    linked = docket.links.dropna(subset=["judge", "calendar_judge"])
    known = {judge_key(name): judge for judge, name in zip(linked["judge"], linked["calendar_judge"], strict=True)}
    known |= {judge_key(judge): judge for judge in judges}
    if judge_key(label) not in known:
        raise InputError(place, f"there is no judge '{label}' in the records", suggestion(label, judges))
    return judges.index(known[judge_key(label)])


def proposed_sittings(
    read: Calendar, criminal: Sequence[str], docket: Docket, notes: list[str], warnings: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Week, county, judge and days; and the open days of each week."""
    warnings += read.warnings
    days = read.days[is_criminal(read.days["work_type"], criminal) & read.days["county"].notna()]

    # Calendar judges without records were never simulated, so they are passed over here too.
    judges, strangers = {}, []
    for label in days["judge"].unique():
        try:
            judges[label] = docket.judges[judge_index(label, docket, read.name)]
        except InputError:
            if label not in docket.unlinked:
                raise
            strangers.append(label)
    if strangers:
        lost = days.loc[days["judge"].isin(strangers), "share"].sum()
        notes.append(
            f"{read.name}: {len(strangers)} judges have no records, so their {lost:,.0f} criminal days are not "
            "simulated."
        )
    days = days.assign(judge=days["judge"].map(judges)).dropna(subset="judge")
    counties = list(docket.counties["county"])
    if without := sorted(set(counties) - set(days["county"])):
        raise InputError(
            read.name, f"{listing(without)} has cases but no criminal court", "Give every county at least one sitting."
        )

    first, last = (
        (monday_of(day.date()) - docket.start).days // 7 for day in (read.days["date"].min(), read.days["date"].max())
    )
    if 0 <= first <= _IDLE_WEEKS and 0 < docket.weeks - last <= _IDLE_WEEKS and 2 * (last - first) >= docket.weeks:
        first, open_days = 0, np.array(docket.open_days, float)
    else:
        open_days = np.full(last - first + 1, 5.0)
        notes.append(f"{read.name} spans {len(open_days)} weeks, which repeat from the first measured week.")
    week = (days["date"] - pd.Timestamp(docket.start)).dt.days // 7 - first
    sittings = days.assign(week=week).groupby(["week", "county", "judge"], as_index=False).agg(days=("share", "sum"))
    return sittings, open_days
