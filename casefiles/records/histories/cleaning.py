"""Dates that cannot be right, counted and reported."""

from datetime import date

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing

_YEAR = pd.Timedelta(days=366)
_LONGEST_SILENCE = pd.Timedelta(weeks=26)
_STRAY_SHARE = 0.01


def clean_cases(cases: pd.DataFrame, name: str, warnings: list[str]) -> pd.DataFrame:
    """Leave out, or mend, the dates that cannot be right. `cases` is indexed by the file's row numbers."""
    last = _last_filing(cases["filed"])
    future = cases["filed"] > last
    _report(future, name, f"cases are filed far in the future, long after {last.date()}, and are left out", warnings)
    backwards = ~future & (cases["closed"] < cases["filed"])
    _report(backwards, name, "cases close before their filing and are left out", warnings)
    cases = cases[~future & ~backwards]
    if cases.empty:
        problem = "every case closes before its filing"
        raise InputError(name, problem, "In data.columns, `filed` is the filing date and `date` is the close.")
    future = cases["closed"] > _far_future(last)
    _report(future, name, "cases close far in the future and count as open", warnings)
    return cases.assign(closed=cases["closed"].mask(future))


def clean_hearings(
    hearings: pd.DataFrame, cases: pd.DataFrame, left_out: pd.Index, name: str, notes: list[str], warnings: list[str]
) -> pd.DataFrame:
    """Join hearings to their cases. `left_out` are the numbers of cases that are in the file and not in use."""
    cases = cases.dropna(subset="case")
    place = pd.Index(cases["case"]).get_indexer(hearings["case"])
    known = pd.Series(place >= 0, hearings.index)
    if not known.any():
        problem = f"none of its case numbers, such as {listing(hearings['case'].unique(), 3)}, is among the cases"
        raise InputError(name, problem, "Check data.columns.case and data.hearing_columns.case.")
    follow = ~known & hearings["case"].isin(left_out)
    if follow.any():
        notes.append(f"{name}: {follow.sum():,} hearings are left out with their cases.")
    _report(~known & ~follow, name, "hearings are for an unknown case and are left out", warnings)

    hearings, own = hearings[known].drop(columns="case"), cases.iloc[place[place >= 0]]
    day = hearings["date"]
    future = day > _far_future(cases["filed"].max())
    faults = {
        "are dated far in the future": future,
        "are dated before their case's filing": day < own["filed"].to_numpy(),
    }
    for fault, rows in faults.items():
        _report(rows, name, f"hearings {fault} and are left out", warnings)
    late = ~future & (day > own["closed"].to_numpy())
    if late.any():
        notes.append(f"{name}: {late.sum():,} hearings come after their case's close and are left out.")
    hearings = hearings.assign(row=own.index)[~np.any([late, *faults.values()], axis=0)]
    hearings = hearings.sort_values([column for column in ("row", "date", "type", "judge") if column in hearings])
    if (repeated := hearings.duplicated(["row", "date"])).any():
        notes.append(f"{name}: {repeated.sum():,} further entries for a case on one day count as the same hearing.")
    return hearings[~repeated]


def _last_filing(filed: pd.Series) -> pd.Timestamp:
    """The last filing but for the few that follow a long silence, which are mistyped."""
    dates = filed.sort_values().iloc[-(2 + int(_STRAY_SHARE * len(filed))) :]
    silent = np.flatnonzero(dates.diff() > _LONGEST_SILENCE)
    return dates.iloc[silent[0] - 1 if len(silent) else -1]


def _far_future(last_filing: pd.Timestamp) -> pd.Timestamp:
    return max(pd.Timestamp(date.today()), last_filing) + _YEAR


def _report(rows: pd.Series, name: str, what: str, warnings: list[str]) -> None:
    if rows.any():
        warnings.append(f"{name}: {rows.sum():,} {what}; rows {listing(rows.index[rows], 5)}.")
