"""Estimation error, carried into the intervals by refitting on bootstrap samples and simulating again."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.intervals import Interval, moments, t_interval
from simulator.court.measures.metrics import LASTING
from simulator.court.seating.seats import REPEATED_REPLICATIONS
from simulator.court.studies.replications import Summary


@dataclass(frozen=True)
class Uncertainty:
    """In the order of the summary's keys, from so many `draws`."""

    interval: Interval
    simulation_se: Floats
    estimation_se: Floats
    draws: int

    @property
    def estimation_share(self) -> Floats:
        total = self.interval.se**2
        return self.estimation_se**2 / np.where(total > 0, total, np.nan)


def add_estimation_error(summary: Summary, draws: Iterable[Floats]) -> Uncertainty | None:
    """Estimates stay those of the real fit; the draws only widen their intervals. None if there are not two."""
    spread, count = _Spread(len(summary.keys)), 0
    for figures in draws:
        spread.add(figures)
        count += 1
    if count < 2:
        return None
    between, own = spread.variance(), summary.interval()
    # Two replications give lasting disparity no error of its own, and the draws' then holds its noise.
    noise = np.where(np.isnan(own.se) & (summary.keys["metric"] == LASTING), 0, own.se)
    total = between + noise**2
    # Welch and Satterthwaite's degrees of freedom.
    replications = np.where(summary.figures.count > 0, summary.figures.count, summary.replications)
    parts = between**2 / (count - 1) + noise**4 / np.maximum(replications - 1, 1)
    freedom = total**2 / np.where(parts > 0, parts, 1)
    return Uncertainty(t_interval(own.estimate, np.sqrt(total), freedom), own.se, np.sqrt(between), count)


class _Spread:
    """The variance between draws, net of simulation noise.

    Every draw runs the same replications. Two different replications share nothing but the draw, so their
    covariance across draws is the variance due to the parameters.
    """

    def __init__(self, size: int) -> None:
        self.count = np.zeros(size)
        self.origin: Floats | None = None
        self.sums, self.cross = np.zeros((REPEATED_REPLICATIONS, size)), np.zeros(size)

    def add(self, figures: Floats) -> None:
        if self.origin is None:  # subtracted throughout, to keep the sums of squares accurate
            self.origin = np.nan_to_num(moments(figures)[0])
        known = np.isfinite(figures).all(axis=0)
        centred = np.where(known, figures - self.origin, 0)
        self.count += known
        self.sums += centred
        self.cross += _cross_products(centred)

    def variance(self) -> Floats:
        count = np.where(self.count > 1, self.count, np.nan)
        pairs = REPEATED_REPLICATIONS * (REPEATED_REPLICATIONS - 1)
        return np.maximum((self.cross - _cross_products(self.sums) / count) / (count - 1) / pairs, 0)


def _cross_products(rows: Floats) -> Floats:
    return rows.sum(axis=0) ** 2 - (rows**2).sum(axis=0)
