"""Standard errors and 95% intervals from draws. The draws run along axis 0; NaN marks a failed one."""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from estimation.arrays import Floats

LEVEL = 0.95
Z = 1.959963984540054  # its normal quantile, written out so that SciPy need not load


@dataclass(frozen=True)
class Interval:
    """Arrays of one shape, named as in the results table."""

    estimate: Floats
    se: Floats
    ci_low: Floats
    ci_high: Floats


def normal_interval(estimate: ArrayLike, se: ArrayLike) -> Interval:
    centre, error = np.asarray(estimate, float), np.asarray(se, float)
    return Interval(centre, error, centre - Z * error, centre + Z * error)


def percentile_interval(estimate: ArrayLike, draws: ArrayLike) -> Interval:
    """For bootstrap or posterior draws: their SD and their central 95%."""
    sample = np.asarray(draws, float)
    _, variance, _ = moments(sample)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN", RuntimeWarning)
        low, high = np.nanquantile(sample, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
    known = np.isfinite(variance)
    return Interval(
        np.asarray(estimate, float),
        np.sqrt(variance),
        np.where(known, low, np.nan),
        np.where(known, high, np.nan),
    )


def mean_interval(draws: ArrayLike) -> Interval:
    """For independent replications: their mean and its Student's t interval."""
    mean, variance, count = moments(np.asarray(draws, float))
    return t_interval(mean, np.sqrt(variance / np.maximum(count, 1)), count - 1)


def t_interval(estimate: Floats, se: Floats, freedom: ArrayLike) -> Interval:
    half = se * scipy.special.stdtrit(np.maximum(freedom, 1), (1 + LEVEL) / 2)
    return Interval(estimate, se, estimate - half, estimate + half)


def moments(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Mean, variance and count of the finite draws. The variance of fewer than two is NaN."""
    known = np.isfinite(draws)
    count = known.sum(axis=0).astype(float)
    mean = np.where(known, draws, 0).sum(axis=0) / np.where(count > 0, count, np.nan)
    squares = (np.where(known, draws - mean, 0) ** 2).sum(axis=0)
    return mean, squares / np.where(count > 1, count - 1, np.nan), count
