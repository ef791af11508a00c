"""Disparate impact: the gap in treatment between two groups among people with the same potential outcome.

After Arnold, Dobbie and Hull (2022). Outcomes lie in [0, 1], and every argument broadcasts.
"""

import numpy as np
from numpy.typing import ArrayLike

from estimation.arrays import Floats

Pair = tuple[ArrayLike, ArrayLike]


def rates_by_outcome(rate: ArrayLike, joint: ArrayLike, mean_outcome: ArrayLike) -> tuple[Floats, Floats]:
    """Treatment rates among people whose potential outcome is 0 and 1 (δ₀, δ₁).

    `rate` is P(D = 1), `joint` is E[D Y*] (ρλ in the bail paper) and `mean_outcome` is E[Y*] (μ).
    """
    treated, both, mean = (np.asarray(value, float) for value in (rate, joint, mean_outcome))
    return (treated - both) / (1 - mean), both / mean


def weighted_gap(first: Pair, second: Pair, pooled_mean: ArrayLike) -> Floats:
    """The first group's (δ₀, δ₁) minus the second's, averaged over the pooled outcome distribution (Δ)."""
    mean = np.asarray(pooled_mean, float)
    return (1 - mean) * np.subtract(first[0], second[0]) + mean * np.subtract(first[1], second[1])


def disparate_impact(rates: Pair, joints: Pair, mean_outcomes: Pair, first_share: ArrayLike) -> Floats:
    """Δ from each group's rate, joint moment and mean outcome, and the first group's share of cases."""
    share = np.asarray(first_share, float)
    pooled = share * np.asarray(mean_outcomes[0], float) + (1 - share) * np.asarray(mean_outcomes[1], float)
    first, second = (rates_by_outcome(rates[g], joints[g], mean_outcomes[g]) for g in (0, 1))
    return weighted_gap(first, second, pooled)
