"""Reforming counties against their comparisons, period by period around the reform."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from estimation.arrays import Floats, Ints
from estimation.natural_experiment.checks.regressions import Coefficient
from estimation.natural_experiment.experiments.counties import Panel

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


def event_study(rows: pd.DataFrame, response: pd.Series, width: int) -> EventStudy | None:
    """Each cohort is compared with its own comparison counties, and counts by its reforming cases."""
    cluster, clusters = pd.factorize(rows["cluster"].where(response.notna().to_numpy()))
    rows = rows.assign(response=response.to_numpy(float), period=rows["distance"] // width, cluster=cluster)
    rows = rows.dropna(subset="response")
    periods = np.union1d(rows["period"], [_BASE]).astype(int)
    contrast = np.eye(len(periods)) - (periods == _BASE)[:, None]
    sums, sizes, influence = np.zeros(len(periods)), np.zeros(len(periods)), np.zeros((len(clusters), len(periods)))
    for _, cohort in rows.groupby("cohort"):
        sides = [side for _, side in cohort.groupby("comparison")]
        if len(sides) < 2:
            continue
        panels = [Panel.of(side, periods.searchsorted(side["period"]), len(periods)) for side in sides]
        size = sides[0]["weight"].sum() * (panels[0].determines(contrast) & panels[1].determines(contrast))
        sizes += size
        for sign, side, panel in zip((1, -1), sides, panels, strict=True):
            loadings = sign * size * panel.loadings(contrast).reshape(-1, len(periods))
            place, y, cluster = (
                panel.county * len(periods) + panel.period,
                side["response"].to_numpy(),
                side["cluster"].to_numpy(),
            )
            sums += np.bincount(place, panel.weight * y, len(loadings)) @ loadings
            pulls = panel.weight * panel.residuals(y, cluster)
            influence += sparse.csr_array((pulls, (cluster, place)), shape=(len(clusters), len(loadings))) @ loadings
    if not (known := (sizes > 0) & (periods != _BASE)).any():
        return None
    influence = influence[:, known] / sizes[known]
    covariance = influence.T @ influence * len(clusters) / max(len(clusters) - 1, 1)
    return EventStudy(periods[known], sums[known] / sizes[known], covariance, len(clusters))
