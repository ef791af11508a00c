"""Empirical Bayes shrinkage of noisy estimates toward a normal prior fitted to them."""

from dataclasses import dataclass

import numpy as np
import scipy

from estimation.arrays import Floats


@dataclass(frozen=True)
class Shrunk:
    prior_mean: float
    prior_sd: float
    mean: Floats
    variance: Floats


def shrink(estimates: Floats, variances: Floats) -> Shrunk:
    """Posteriors of n effects from estimates (n,) with sampling variances (n,).

    The prior's variance is Paule and Mandel's moment estimate, floored at zero.
    """

    def centre(spread: float) -> float:
        return float(np.average(estimates, weights=1 / (variances + spread)))

    def excess(spread: float) -> float:
        return float(np.sum((estimates - centre(spread)) ** 2 / (variances + spread)) - (len(estimates) - 1))

    floor = 1e-12 * max(float(np.var(estimates)), float(np.mean(variances)), 1e-12)
    spread = floor
    if len(estimates) > 1 and excess(floor) > 0:
        spread = scipy.optimize.brentq(excess, floor, 2 * np.var(estimates, ddof=1) + floor, xtol=floor)
    weight = spread / (spread + variances)
    mean = centre(spread)
    sd = float(np.sqrt(spread)) if spread > floor else 0.0
    return Shrunk(mean, sd, mean + weight * (estimates - mean), weight * variances)
