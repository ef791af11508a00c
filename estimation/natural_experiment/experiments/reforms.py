"""Which cases stand before and after each reform, and which counties serve as its comparisons."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from estimation.natural_experiment.experiments.designs import SHARED, Layout

MAX_COHORTS = 60
MAX_PERIODS = 16
MAX_STACKED_ROWS = 20_000_000


def by_reform(
    cases: pd.DataFrame,
    window: float | None = None,
    show_time: Callable[[float], str] = "{:g}".format,
    within: bool = True,
) -> Layout:
    """Arms before and after each reform, from `county`, `time` and `adoption` (infinite if never).

    Counties that adopt together form a cohort. Its comparison counties have not adopted by the end of its
    window, which ends early if every county would have by then.
    """
    times = np.unique(cases["time"])
    cases = cases.assign(adoption=cases["adoption"].where(cases["adoption"] <= times[-1], np.inf))
    cases["unit"] = pd.factorize(cases["county"], sort=True)[0]
    starts = np.unique(cases["adoption"][np.isfinite(cases["adoption"])])
    _check_starts(starts, cases)
    reach = np.inf if window is None else window
    parts: list[pd.DataFrame] = []
    names, left_out = [], []
    for start in starts:
        counties = listing(sorted(cases.loc[cases["adoption"] == start, "county"].unique()))
        end = min(start + reach, cases["adoption"].max())
        if end == start:
            left_out.append(f"The last counties to adopt ({counties}) serve only as comparisons.")
            continue
        inside = cases["time"].between(start - reach, end, inclusive="left")
        rows = cases[inside & ((cases["adoption"] == start) | (cases["adoption"] >= end))]
        distance = pd.Series(np.searchsorted(times, rows["time"]) - np.searchsorted(times, start), rows.index)
        rows = rows.assign(
            arm=(distance >= 0).astype(int),
            cohort=len(parts),
            comparison=(rows["adoption"] != start).astype(int),
            distance=distance,
            period=distance // times_in_period(distance) if len(rows) else 0,
        )
        if within and not (followed := _followed(rows)).all():
            left_out.append(
                f"{(~followed).sum():,} cases are left out of the reform of {show_time(start)}: they are earlier or "
                "later than any in the comparison counties, so their trend is unknown."
            )
            rows = rows[followed]
        # A county seen on one side only would pass off its own level as a change.
        both, comparison = _spans(rows), rows["comparison"] == 1
        if not (both & ~comparison).any():
            left_out.append(f"The reform in {counties} is left out: it lacks cases before or after.")
            continue
        if not (both & comparison).any():
            left_out.append(
                f"The reform in {counties} is left out: no comparison county has cases before and after it."
            )
            continue
        if not both.all():
            lacking = listing(sorted(rows.loc[~both, "county"].unique()))
            left_out.append(
                f"Counties without cases both before and after {show_time(start)} are left out of that "
                f"reform: {lacking}."
            )
        rows = rows[both].assign(unit=lambda kept: kept["unit" if within else "comparison"])
        rows = _at_one_mix(rows) if within else rows
        if unmatched := (rows["weight"] == 0).sum():
            left_out.append(
                f"{unmatched:,} cases are left out of the reform of {show_time(start)}: their own county has no case "
                "of the same group and cell on the other side of it."
            )
        parts.append(
            rows.loc[rows["weight"] > 0, [*SHARED, "arm", "cohort", "comparison", "unit", "distance", "period"]]
        )
        names.append(f"the reform of {show_time(start)}")
        if sum(map(len, parts)) > MAX_STACKED_ROWS:
            problem = f"the cohorts and their comparisons hold more than {MAX_STACKED_ROWS:,} rows"
            raise InputError("the cases", problem, "Set a shorter `window`.")
    if not parts:
        remedy = "A reforming county and a comparison county each need cases before and after the reform."
        raise InputError("the cases", f"no reform can be studied. {' '.join(left_out)}", remedy)
    return Layout("did", pd.concat(parts), tuple(names) if len(names) > 1 else ("",), tuple(left_out), within=within)


def times_in_period(distance: pd.Series) -> int:
    """How many of the data's distinct times make one period, so that there are few enough to estimate and read."""
    return int(np.ceil((distance.max() - distance.min() + 1) / MAX_PERIODS))


def _spans(rows: pd.DataFrame) -> pd.Series:
    """Whether each case's county has cases in both arms."""
    return rows.groupby("unit")["arm"].transform("nunique") == 2


def _followed(rows: pd.DataFrame) -> pd.Series:
    """The cases from the first period in which a comparison county shows the trend to the last."""
    shown = rows.loc[(rows["comparison"] == 1) & _spans(rows), "period"]
    return rows["period"].between(shown.min(), shown.max()) | (rows["comparison"] == 1) | shown.empty


def _at_one_mix(rows: pd.DataFrame) -> pd.DataFrame:
    """Reweights the reforming counties so that each has the same share of a group's cases in both arms.

    A county counts by the harmonic mean of its cases before and after, as it would in a regression with county
    effects. One that has a group's cases on one side only therefore gets no weight for that group.
    """
    reforming = rows[rows["comparison"] == 0]
    weight, arm = reforming["weight"], reforming["arm"]
    stratum = [reforming["cell"], reforming["group"]]
    before, after = (
        (weight * (arm == each)).groupby([*stratum, reforming["unit"]]).transform("sum") for each in (0, 1)
    )
    moved = weight * before.where(arm == 1, after) / (before + after)
    kept, whole = (each.groupby([*stratum, arm]).transform("sum") for each in (moved, weight))
    rows = rows.copy()
    rows.loc[reforming.index, "weight"] = (moved * whole / kept.where(kept > 0)).fillna(0)
    return rows


def _check_starts(starts: np.ndarray, cases: pd.DataFrame) -> None:
    if not len(starts):
        problem = "no county adopts the reform within the time that they cover"
        raise InputError("the cases", problem, "Check `adoption`, or the instrument column.")
    if cases["adoption"].nunique() == 1:
        remedy = "Add a county that adopts later or never; or use design: iv, which ignores time trends."
        raise InputError("the cases", "there is no comparison county, as all adopt at once", remedy)
    if len(starts) > MAX_COHORTS:
        problem = f"there are {len(starts):,} dates of adoption, and the limit is {MAX_COHORTS}"
        raise InputError("the cases", problem, "Measure time in quarters or years.")
