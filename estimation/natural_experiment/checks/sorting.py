"""Whether cases pile up on one side of a cut-off: the density test of Cattaneo, Jansson and Ma (2020)."""

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.natural_experiment.checks.regressions import Coefficient
from estimation.natural_experiment.experiments.bandwidth import FEWEST_VALUES, Side, pilot_bandwidth, plug_in
from estimation.natural_experiment.experiments.designs import kernel_weights

# One more than the quadratic for which the bandwidth is chosen, which allows for that fit's bias.
_ORDER = 3
_FEWEST_CASES = 20
_MOST_BINS = 5_000


def density_jump(cases: pd.DataFrame, cutoff: float, width: float) -> Coefficient | None:
    """The density just above the cut-off minus that just below, as a share of their mean.

    Each is the slope of a local cubic through the empirical distribution function. None if a side is too sparse.
    """
    values, index = np.unique((cases["running"].to_numpy() - cutoff) / width, return_inverse=True)
    share = cases["weight"].to_numpy() / cases["weight"].sum()
    mass, closeness = np.bincount(index, share), kernel_weights(values, "triangular")
    pulls = np.zeros((2, len(values)))
    for pull, side in zip(pulls, (values < 0, values >= 0), strict=True):
        near = side & (closeness > 0)
        if near.sum() <= _ORDER or near[index].sum() < _FEWEST_CASES:
            return None
        root = np.sqrt(mass[near] * closeness[near])
        slope = np.linalg.pinv(np.vander(values[near], _ORDER + 1, increasing=True) * root[:, None])[1] * root
        # A case raises the distribution function at its own value and at every higher one.
        pull[near] = np.cumsum(slope[::-1])[::-1]
    below, above = pulls @ mass
    if (level := (below + above) / 2) <= 0:
        return None
    cluster, clusters = pd.factorize(cases["cluster"])
    scores = np.bincount(cluster, share * ((pulls[1] - pulls[0])[index] - (above - below)))
    return Coefficient((above - below) / level, float(np.sqrt(scores @ scores)) / level, len(clusters) - 1)


def density_bandwidth(cases: pd.DataFrame, cutoff: float) -> float:
    """The best width for lines through a fine histogram. The density may bend where no outcome does."""
    distance, weight = cases["running"].to_numpy() - cutoff, cases["weight"].to_numpy()
    pilot = pilot_bandwidth(distance, "triangular")
    step = min(2 * distance.std() / np.sqrt(len(distance)), pilot / 10)  # McCrary's (2008) bins, or finer
    sides = [_histogram(np.abs(distance[side]), weight[side], step) for side in (distance < 0, distance >= 0)]
    width = plug_in([side for side in sides if len(side.distance)], pilot, "triangular", FEWEST_VALUES)
    return width or 2 * np.abs(distance).max()


def _histogram(distance: Floats, weight: Floats, step: float) -> Side:
    values, index = np.unique(distance, return_inverse=True)
    if len(values) > 1 and (spacing := np.median(np.diff(values))) > step / 10 and len(values) < len(distance) / 2:
        heights = np.bincount(index, weight) / spacing  # bins would hold whole scores unevenly
    else:
        edges = np.arange(min(int(distance.max(initial=0) / step), _MOST_BINS) + 1) * step
        under = np.r_[0, np.bincount(index, weight).cumsum()][values.searchsorted(edges)]
        values, heights = edges[1:] - step / 2, np.diff(under) / step
    return Side(values, heights, np.ones(len(values)), np.arange(len(values)))
