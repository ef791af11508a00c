"""The caseload week by week, from each case's days of filing and close. Real and simulated cases are measured alike."""

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import compiled

AGES = (180, 365)
UNITS = {
    "pending_caseload": "cases",
    "filed": "cases",
    "closed": "cases",
    **{f"pending_over_{age}_days": "share" for age in AGES},
    **{f"pending_over_{age}_days_cases": "cases" for age in AGES},
    "median_days_to_disposition": "days",
    "p90_days_to_disposition": "days",
    "clearance_rate": "ratio",
    "jail_population": "people",
    "jail_cost": "currency",
}
METRICS = tuple(UNITS)


def over_time(
    county: Ints,
    filed: Ints,
    closed: Ints,
    counties: int,
    weeks: int,
    detained: Bools | None = None,
    cost_per_day: float | None = None,
) -> Floats:
    """(METRICS, the state and then each county, weeks), at the end of each week. NaN where there is nothing to measure.

    Days count from 0, and no case closes before then. An open case has a `closed` beyond the last week.
    """

    def reached(days: Ints, rows: Bools | slice = slice(None), step: int = 7) -> Floats:
        width = 7 * weeks // step + 1
        cells = county[rows] * width + np.clip(days[rows] // step, 0, width - 1)
        counts = np.bincount(cells, minlength=counties * width).reshape(counties, width)[:, :-1].cumsum(axis=1)
        return np.vstack([counts.sum(axis=0), counts]).astype(float)

    def ratio(top: Floats, bottom: Floats) -> Floats:
        return top / np.where(bottom > 0, bottom, np.nan)

    ended, new = reached(closed), reached(filed, filed >= 0)
    pending = reached(filed) - ended
    old = [reached(filed + age + 1, rows) - reached(closed, rows) for age in AGES for rows in [closed > filed + age]]
    order = np.flatnonzero(closed < 7 * weeks)
    order = order[np.argsort(closed[order], kind="stable")]
    quantiles = _quantiles(county[order], closed[order], (closed - filed)[order], counties, weeks)
    jail = cost = np.full(pending.shape, np.nan)
    if detained is not None:
        daily = reached(filed, detained, 1) - reached(closed, detained, 1)
        jail = daily[:, 6::7]
        cost = cost if cost_per_day is None else cost_per_day * daily.cumsum(axis=1)[:, 6::7]
    shares = [ratio(count, pending) for count in old]
    return np.array([pending, new, ended, *shares, *old, *quantiles, ratio(ended, new), jail, cost])


@compiled
def _quantiles(county: Ints, closed: Ints, days: Ints, counties: int, weeks: int) -> Floats:
    """The median and 90th percentile of the `days` of all cases closed so far, which come in order of closing."""
    found = np.full((2, counties + 1, weeks), np.nan)
    counts = np.zeros((counties + 1, days.max() + 1 if len(days) else 1), np.int32)
    totals, case = np.zeros(counties + 1, np.int64), 0
    for week in range(weeks):
        while case < len(days) and closed[case] < 7 * (week + 1):
            for group in (0, county[case] + 1):
                counts[group, days[case]] += 1
                totals[group] += 1
            case += 1
        for group in np.flatnonzero(totals):
            day, below = 0, counts[group, 0]
            for row, share in enumerate((0.5, 0.9)):
                # Between the two nearest cases, as NumPy and spreadsheets have it.
                rank = share * (totals[group] - 1)
                while below <= int(rank):
                    day += 1
                    below += counts[group, day]
                following = day
                if below == int(rank) + 1 and below < totals[group]:
                    following += 1
                    while not counts[group, following]:
                        following += 1
                found[row, group, week] = day + (rank - int(rank)) * (following - day)
    return found
