"""Reforming counties against their comparisons, period by period around the reform."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from estimation.arrays import Floats, Ints
from estimation.natural_experiment.checks.regressions import Coefficient

MAX_PERIODS = 16
_BASE = -1


@dataclass(frozen=True)
class EventStudy:
    """Differences in differences from the last period before the reform, which is period −1."""

    periods: Ints
    estimates: Floats
    covariance: Floats
    clusters: int

    def coefficient(self, index: int) -> Coefficient:
        error = float(np.sqrt(self.covariance[index, index]))
        return Coefficient(float(self.estimates[index]), error, self.clusters - 1)

    def pre_trend_p_value(self) -> float | None:
        """Hotelling's test that every difference before the reform is zero, if there is any to test."""
        before = np.flatnonzero(self.periods < _BASE)
        covariance, leads = self.covariance[np.ix_(before, before)], self.estimates[before]
        rank = np.linalg.matrix_rank(covariance, tol=1e-14) if len(before) else 0
        if not 0 < rank < self.clusters:
            return None
        spare = self.clusters - rank
        statistic = leads @ np.linalg.pinv(covariance, hermitian=True) @ leads
        return float(special.fdtrc(rank, spare, statistic * spare / (rank * (self.clusters - 1))))


def times_in_period(distance: pd.Series) -> int:
    """How many of the data's distinct times make one period, so that a figure has few enough to read."""
    return int(np.ceil((distance.max() - distance.min() + 1) / MAX_PERIODS))


def event_study(rows: pd.DataFrame, response: pd.Series, width: int) -> EventStudy | None:
    """Each cohort is compared with its own comparison counties, and counts by its reforming cases."""
    rows = rows.assign(response=response.to_numpy(float), period=rows["distance"] // width)
    rows = rows.dropna(subset="response")
    parts = rows.assign(total=rows["weight"] * rows["response"]).groupby(["cohort", "period", "comparison"])
    part, sums = parts.ngroup().to_numpy(), parts[["weight", "total"]].sum()
    weight = sums["weight"].to_numpy()
    means = sums["total"].to_numpy() / weight
    place = {key: index for index, key in enumerate(sums.index)}
    sizes = rows[rows["comparison"] == 0].groupby("cohort")["weight"].sum()
    contrasts = {}
    for period in sorted(set(rows["period"].unique()) - {_BASE}):
        contrast, total = np.zeros(len(means)), 0.0
        for cohort, size in sizes.items():
            corners = [place.get((cohort, when, side)) for when in (period, _BASE) for side in (0, 1)]
            if None not in corners:
                contrast[np.array(corners)] = size * np.array([1, -1, -1, 1])
                total += size
        if total:
            contrasts[period] = contrast / total
    if not contrasts:
        return None
    cluster, clusters = pd.factorize(rows["cluster"])
    pulls = rows["weight"].to_numpy() * (rows["response"].to_numpy() - means[part]) / weight[part]
    matrix = np.array(list(contrasts.values()))
    influence = sparse.csr_array((pulls, (cluster, part)), shape=(len(clusters), len(means))) @ matrix.T
    covariance = influence.T @ influence * len(clusters) / max(len(clusters) - 1, 1)
    return EventStudy(np.array(list(contrasts), int), matrix @ means, covariance, len(clusters))
