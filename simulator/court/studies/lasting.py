"""The part of county disparity that lasts.

One run's county means hold its luck, in cases and in postings. Two replications share only what lasts, so the mean
product of a county's departures in different replications is the square of its lasting departure.
"""

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from simulator.court.measures.metrics import LASTING
from simulator.court.seating.seats import Plan


class Lasting:
    """`rows` are this metric's places among an experiment's keys, and `sources` those of the county means of g."""

    def __init__(self, keys: pd.DataFrame, plans: dict[str, Plan]) -> None:
        self.rows = np.flatnonzero(keys["metric"] == LASTING)
        self.sources = np.flatnonzero(
            (keys["metric"] == "mean_judge_luck_months") & keys["group"].str.startswith("county=")
        )
        self._caseloads = [plans[name].court.arrival_rates for name in keys["policy"].iloc[self.rows]]

    def of(self, county_luck: Floats) -> tuple[Floats, Floats]:
        """From (replications, sources): the metric, (rows,), and the same without each replication in turn."""
        arms = np.split(county_luck, np.cumsum([len(weights) for weights in self._caseloads])[:-1], axis=1)
        found = np.column_stack([_disparity(*arm) for arm in zip(arms, self._caseloads, strict=True)])
        return found[0], found[1:]


def _disparity(luck: Floats, caseloads: Floats) -> Floats:
    known = np.isfinite(luck)
    weights, luck = known * caseloads, np.nan_to_num(luck)
    departures = known * (luck - _mean(luck, weights)[:, None])
    departures = np.nan_to_num(departures)
    count, total, squares = (
        part.sum(axis=0) - np.vstack([np.zeros(len(caseloads)), part]) for part in (known, departures, departures**2)
    )
    products = (total**2 - squares) / np.maximum(count * (count - 1), 1)
    return np.sqrt(np.maximum(_mean(products, (count > 1) * caseloads), 0))


def _mean(values: Floats, weights: Floats) -> Floats:
    total = weights.sum(axis=1)
    return (values * weights).sum(axis=1) / np.where(total > 0, total, np.nan)
