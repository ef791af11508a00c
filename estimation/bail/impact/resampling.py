"""Bootstrap draws of judges' rates, and the intervals that come from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.bail.rates import JudgeRates, matrix_root
from estimation.intervals import Interval, percentile_interval


@dataclass(frozen=True)
class Draw:
    """Rates, a further shift of misconduct that only the fitted curves see, and a weight for each judge."""

    values: Floats
    scatter: Floats | float = 0.0
    weights: Floats | float = 1.0
    redrawn: bool = False


def redraw(rates: JudgeRates, rng: np.random.Generator, count: int) -> Iterator[Draw]:
    """With known errors, redraw them, and the judges' true scatter about the curve. Without, reweight judges.

    Sampling error alone would treat every judge as lying on the curve, and give intervals that are too short.
    """
    if not rates.errors:
        return (Draw(rates.values, weights=w) for w in rng.exponential(size=(count, len(rates.judges))))
    shape = rates.values[1:].shape
    root = matrix_root(_scatter_covariance(rates))
    scatter = (root @ rng.standard_normal((count, len(root), shape[-1]))).reshape(count, *shape)
    values = rates.values + rates.errors.draw(rng, count)
    return (Draw(*pair, redrawn=True) for pair in zip(values, scatter, strict=True))


def _scatter_covariance(rates: JudgeRates) -> Floats:
    """The covariance of judges' distances from the fitted lines, less what sampling error explains."""
    assert rates.errors is not None
    residuals = np.empty_like(rates.values[1:])
    for group in (0, 1):
        root = np.sqrt(rates.weights[group])[:, None]
        design, misconduct = np.vander(rates.release[group], 2), rates.values[1:, group].T
        residuals[:, group] = (misconduct - design @ np.linalg.lstsq(design * root, misconduct * root)[0]).T
    count = len(rates.judges)
    flat, weights = residuals.reshape(-1, count), rates.weights.mean(axis=0)
    noise = np.einsum("j,jab->ab", weights, rates.errors.blocks[:, 2:, 2:])
    return (flat * weights) @ flat.T * count / (count - 2) - noise


@dataclass(frozen=True)
class Figure:
    """An estimate with its bootstrap draws. Bounds are an estimate of two numbers, lower and upper."""

    estimate: Floats
    draws: Floats

    def interval(self) -> Interval:
        """The draws' central 95%, moved to centre on the estimate.

        A draw holds its own error on top of the data's, so the draws' median is biased and is not used.
        """
        if not len(self.draws):
            unknown = np.full_like(self.estimate, np.nan)
            return Interval(self.estimate, unknown, unknown, unknown)
        return percentile_interval(self.estimate, self.draws - np.median(self.draws, axis=0) + self.estimate)
