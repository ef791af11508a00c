"""Which cases stand in which arm, under each design.

Cases have the columns `group` (0 for the first), `treated`, `outcome` (NaN if unseen), `weight`, `cell` (an
index) and `cluster` (an index; each case's own if there is no clustering), and those of their design.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from estimation.natural_experiment.arms import Design

Kernel = Literal["uniform", "triangular"]

MAX_COHORTS = 60
MAX_STACKED_ROWS = 20_000_000
_SHARED = ["group", "treated", "outcome", "weight", "cell", "cluster"]


@dataclass(frozen=True)
class Layout:
    """The cases in use, with `arm`, `cohort`, `comparison` (1 in a comparison county) and `distance`.

    `distance` runs from the cut-off, in bandwidths, or from the reform, in the data's distinct times.
    A case appears once for each cohort that uses it, under its own index. `left_out` holds sentences.
    """

    design: Design
    rows: pd.DataFrame
    cohorts: tuple[str, ...] = ("",)
    left_out: tuple[str, ...] = ()
    cutoff: float = 0.0
    bandwidth: float = 1.0

    @property
    def studied(self) -> pd.DataFrame:
        """The cases whose treatment the results describe."""
        return self.rows[self.rows["comparison"] == 0]


def by_instrument(cases: pd.DataFrame) -> Layout:
    """Arms from the 0-or-1 column `instrument`."""
    arm = cases["instrument"].astype(int)
    return Layout("iv", cases[_SHARED].assign(arm=arm, cohort=0, comparison=0, distance=0.0))


def by_cutoff(cases: pd.DataFrame, cutoff: float, bandwidth: float, kernel: Kernel = "uniform") -> Layout:
    """Arm 1 holds the cases whose `running` value is at the cut-off or above it."""
    distance = (cases["running"] - cutoff) / bandwidth
    closeness = 1 - distance.abs() if kernel == "triangular" else (distance.abs() <= 1 + 1e-12) * 1.0
    rows = cases[_SHARED].assign(
        weight=cases["weight"] * closeness, arm=(distance >= 0).astype(int), cohort=0, comparison=0, distance=distance
    )
    return Layout("rd", rows[closeness > 0], cutoff=cutoff, bandwidth=bandwidth)


def usual_bandwidth(running: pd.Series) -> float:
    """The rule of thumb for a uniform kernel: 1.84 standard deviations times n^(-1/5)."""
    return float(1.84 * running.std(ddof=0) * len(running) ** -0.2)


def by_reform(
    cases: pd.DataFrame, window: float | None = None, show_time: Callable[[float], str] = "{:g}".format
) -> Layout:
    """Arms before and after each reform, from `county`, `time` and `adoption` (infinite if never).

    Counties that adopt together form a cohort. Its comparison counties have not adopted by the end of its
    window, which ends early if every county would have by then.
    """
    times = np.unique(cases["time"])
    cases = cases.assign(adoption=cases["adoption"].where(cases["adoption"] <= times[-1], np.inf))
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
        after = rows["time"] >= start
        # A county seen on one side only would pass off its own level as a change.
        both = after.groupby(rows["county"]).transform("nunique") == 2
        comparison = rows["adoption"] != start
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
        distance = np.searchsorted(times, rows["time"]) - np.searchsorted(times, start)
        placed = rows[_SHARED].assign(
            arm=after.astype(int), cohort=len(parts), comparison=comparison.astype(int), distance=distance
        )
        parts.append(placed[both])
        names.append(f"the reform of {show_time(start)}")
        if sum(map(len, parts)) > MAX_STACKED_ROWS:
            problem = f"the cohorts and their comparisons hold more than {MAX_STACKED_ROWS:,} rows"
            raise InputError("the cases", problem, "Set a shorter `window`.")
    if not parts:
        remedy = "A reforming county and a comparison county each need cases before and after the reform."
        raise InputError("the cases", f"no reform can be studied. {' '.join(left_out)}", remedy)
    return Layout("did", pd.concat(parts), tuple(names) if len(names) > 1 else ("",), tuple(left_out))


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
