"""The distribution of a judge-level effect, net of sampling error (appendix B3)."""

import numpy as np
import scipy

from estimation.arrays import Floats
from estimation.shrinkage import Shrunk, shrink


def _sd(posterior: Shrunk) -> Floats:
    return np.sqrt(np.maximum(posterior.variance, 1e-24))


def chance_positive(posterior: Shrunk) -> Floats:
    """Each judge's posterior probability of an effect above zero. Its mean is the share positive (B13)."""
    return scipy.special.ndtr(posterior.mean / _sd(posterior))


def density(posterior: Shrunk, points: Floats) -> Floats:
    """The posterior average of an Epanechnikov kernel (B14 to B18), at Silverman's bandwidth for it."""
    width = 2.345 * max(posterior.prior_sd, 1e-3) * len(posterior.mean) ** -0.2
    sd, offset = _sd(posterior), points[:, None] - posterior.mean
    low, high = (offset - width) / sd, (offset + width) / sd
    at_low, at_high = (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) for z in (low, high))
    # The normal's moments over the kernel's window. Left undivided by its mass, they are safe in the tails.
    mass = scipy.special.ndtr(high) - scipy.special.ndtr(low)
    first, second = at_low - at_high, mass + low * at_low - high * at_high
    squared_distance = offset**2 * mass - 2 * offset * sd * first + sd**2 * second
    return np.maximum(0.75 / width * (mass - squared_distance / width**2), 0).mean(axis=1)


def profile(effects: Floats, variance: Floats) -> tuple[Shrunk, Floats, Floats]:
    """The posteriors, a grid that spans them, and the density of judges on it."""
    posterior = shrink(effects, variance)
    reach = max(2 * posterior.prior_sd, 0.01)
    grid = np.linspace(posterior.mean.min() - reach, posterior.mean.max() + reach, 400)
    return posterior, grid, density(posterior, grid)
