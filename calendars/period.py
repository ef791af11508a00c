"""The weeks that the data cover. Every weekly rate divides by their number, so a stray date must not set it."""

from datetime import date

import numpy as np
import pandas as pd

from calendars.days_off import monday_of
from calendars.judge_days import Calendar
from casefiles.errors import InputError, listing

MAX_WEEKS = 52 * 30
# Courts close for a few weeks at a time. A longer silence means that the records stop, or that a date is wrong.
_LONGEST_RECESS = pd.Timedelta(weeks=4)
_LONGEST_GAP = pd.Timedelta(weeks=13)
_STRAY_SHARE = 0.01
_REMEDY = "Correct the dates, or set data.period to the first and last days to use."


def choose_period(
    cases: pd.DataFrame,
    calendar: Calendar | None,
    given: tuple[date, date] | None,
    rng: np.random.Generator,
    name: str,
    warnings: list[str],
) -> tuple[date, int, pd.DataFrame]:
    """The first Monday, the number of weeks, and the cases inside them or undated."""
    dates = cases["date"].dropna().sort_values()
    if dates.empty:
        raise InputError(name, "no row has a date", "Check data.columns.date.")
    if given:
        first, last = map(pd.Timestamp, given)
    elif calendar:
        first, last = calendar.days["date"].min(), calendar.days["date"].max()
        inside = dates[dates.between(first, last)]
        if len(inside):
            first = inside.iloc[0] if inside.iloc[0] - first > _LONGEST_RECESS else first
            last = inside.iloc[-1] if last - inside.iloc[-1] > _LONGEST_RECESS else last
    else:
        first, last = dates.iloc[0], dates.iloc[-1]
    start = monday_of(first.date())
    weeks = (last.date() - start).days // 7 + 1
    if not given:
        first, last = pd.Timestamp(start), pd.Timestamp(start) + pd.Timedelta(days=7 * weeks - 1)

    outside = ~dates.between(first, last)
    span = f"{first.date()} to {last.date()}"
    if outside.all() or (not given and outside.mean() > _STRAY_SHARE):
        problem = f"{outside.sum():,} events, the first on {dates[outside].iloc[0].date()}, fall outside {span}"
        raise InputError(name, problem, f"Give the calendar for those dates too. {_REMEDY}")
    if not given:
        _refuse_gaps(dates[~outside], name)
    if weeks > MAX_WEEKS:
        raise InputError(name, f"{span} is more than {MAX_WEEKS:,} weeks", _REMEDY)
    if outside.any():
        rows = listing(sorted(dates.index[outside]), 5)
        warnings.append(f"{name}: {outside.sum():,} events are dated outside {span} and are left out; rows {rows}.")
        cases = _within(cases, outside, rng, name, warnings)
    if calendar:
        _refuse_missing_weeks(dates[~outside], calendar)
    return start, weeks, cases


def _within(
    cases: pd.DataFrame, outside: pd.Series, rng: np.random.Generator, name: str, warnings: list[str]
) -> pd.DataFrame:
    """Undated cases can differ from the rest, so each is kept as often as its judge's dated ones are."""
    outside = outside.reindex(cases.index).astype(float)
    chance = outside.groupby(cases["judge"]).transform("mean").fillna(outside.mean())
    undated = outside.isna() & (rng.random(len(cases)) < chance)
    if undated.any():
        warnings.append(
            f"{name}: {undated.sum():,} of {outside.isna().sum():,} undated events are left out with them, drawn at "
            "random in proportion to each judge's dated events outside."
        )
    return cases[(outside != 1) & ~undated]


def _refuse_gaps(dates: pd.Series, name: str) -> None:
    gaps = dates.diff()
    if gaps.max() > _LONGEST_GAP:
        after = dates.index.get_loc(gaps.idxmax())
        stray = dates.index[after - 1 if 2 * after < len(dates) else after]
        problem = f"there are no events between {dates.iloc[after - 1].date()} and {dates.iloc[after].date()}"
        raise InputError(f"{name}, row {stray}", problem, _REMEDY)


def _refuse_missing_weeks(dates: pd.Series, calendar: Calendar) -> None:
    """A workbook left out would otherwise pass for a month without court."""
    weeks = dates.dt.to_period("W")
    counts = weeks.value_counts()
    busy = counts.index[counts >= counts.mean() / 2]
    missing = busy[~busy.isin(calendar.days["date"].dt.to_period("W"))].sort_values()
    if len(missing) > 1:
        mondays = listing(week.start_time.date() for week in missing)
        problem = f"it has nothing for the weeks of {mondays}, when the records have {counts[missing].sum():,} events"
        raise InputError(calendar.name, problem, "Add the missing workbook or rows, or narrow data.period.")
