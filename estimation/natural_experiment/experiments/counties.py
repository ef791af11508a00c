"""Changes over time within counties, so that a change in the mix of counties does not pass for a trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Bools, Floats, Ints

# Too small to move an effect that the data determine; it puts the others on a line between their neighbours.
_SMOOTHING = 1e-8


@dataclass(frozen=True)
class Panel:
    """Weighted least squares on county and period effects.

    `totals` is the weight in each (county, period), and `normal` the period effects' normal matrix once the county
    effects are taken out. A contrast (period, k) is k combinations of period effects, each adding up to zero.
    """

    county: Ints
    period: Ints
    weight: Floats
    totals: Floats
    normal: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, period: Ints, periods: int) -> "Panel":
        county, counties = pd.factorize(rows["unit"], sort=True)
        weight = rows["weight"].to_numpy(float)
        totals = np.bincount(county * periods + period, weight, len(counties) * periods).astype(float)
        totals = totals.reshape(-1, periods)
        normal = np.diag(totals.sum(axis=0)) - totals.T @ (totals / totals.sum(axis=1, keepdims=True))
        return cls(county, period, weight, totals, normal)

    def determines(self, contrast: Floats) -> Bools:
        """Whether a chain of counties links the periods that each contrast compares."""
        return np.abs(self.normal @ self._solve(contrast) - contrast).max(axis=0) < 1e-6

    def loadings(self, contrast: Floats, interpolate: bool = False) -> Floats:
        """(county, period, k): each estimate is the sum of weight × loading × response."""
        effects = self._solve(contrast, interpolate)
        return effects - (self.totals @ effects / self.totals.sum(axis=1, keepdims=True))[:, None]

    def residuals(self, response: Floats, cluster: Ints) -> Floats:
        """Enlarged to make up for the county effects, which take a whole cluster's worth of noise from each county."""
        within = response - (np.bincount(self.county, self.weight * response) / self.totals.sum(axis=1))[self.county]
        sums = np.bincount(self.period, self.weight * within, len(self.normal)).astype(float)
        left = within - self.loadings(sums[:, None])[self.county, self.period, 0]
        if len(self.totals) == 1:
            return left
        clusters = np.bincount(pd.unique(cluster * len(self.totals) + self.county) % len(self.totals))
        return left * np.sqrt(clusters / np.maximum(clusters - 1, 1))[self.county]

    def _solve(self, right: Floats, interpolate: bool = False) -> Floats:
        size, scale = len(self.normal), self.totals.sum()
        if interpolate:
            steps = np.diff(np.eye(size), axis=0)
            return np.linalg.solve(self.normal + scale * (1 / size + _SMOOTHING / size * steps.T @ steps), right)
        roots, vectors = np.linalg.eigh(self.normal)
        kept = roots > 1e-12 * scale
        return vectors[:, kept] / roots[kept] @ (vectors[:, kept].T @ right)


def trend(comparison: pd.DataFrame, responses: Floats, reforming: pd.DataFrame) -> tuple[Floats, Floats] | None:
    """What time alone does to each response (case, k) between the reforming cases before the reform and those after.

    Gives the k estimates and each case's influence on them, or None if no comparison county spans the reform.
    """
    arm, cluster = comparison["arm"].to_numpy(), comparison["cluster"].to_numpy()
    if comparison.empty or not (halves := Panel.of(comparison, arm, 2)).determines(np.array([[-1.0], [1.0]])).all():
        return None
    first, last = pd.concat([comparison["period"], reforming["period"]]).agg(["min", "max"])
    panel = Panel.of(comparison, comparison["period"].to_numpy() - first, last - first + 1)
    share = reforming["weight"] / reforming.groupby("arm")["weight"].transform("sum")
    contrast = np.bincount(reforming["period"] - first, share * (2 * reforming["arm"] - 1), len(panel.normal)).astype(
        float
    )
    pull = panel.weight * panel.loadings(contrast[:, None], interpolate=True)[panel.county, panel.period, 0]
    # Differences between the periods of one arm count as noise, or a period with few cases would seem to have none.
    residuals = np.column_stack([halves.residuals(response, cluster) for response in responses.T])
    return pull @ responses, pull[:, None] * residuals
