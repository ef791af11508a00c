"""The least and greatest gap that is consistent with the bounds, when the outcome has two values.

The gap is not monotone in the groups' mean outcomes, so the corners of their rectangle are not enough.
A grid covers the whole of it, and finer grids close in on the best point.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.disparate_impact import rates_by_outcome, weighted_gap
from estimation.natural_experiment.arms import TINY
from estimation.natural_experiment.bounds.strata import Box

_NEIGHBOURS = np.linspace(-1, 1, 5)


@dataclass(frozen=True)
class Split:
    """One group in each of n problems, split into the treated and the rest.

    `treated` and `rest` bound the share of the whole group that is on that side and has each value:
    (n, value). `rate` (n,) is the treated share, and `sign` (n,) multiplies the group's treatment rates.
    """

    rate: Floats
    treated: Box
    rest: Box
    sign: Floats

    def is_known(self, side: Box) -> np.ndarray:
        return (side.high - side.low).max(axis=-1) < TINY


def binary_gap_range(first: Split, second: Split, share: Floats, steps: int) -> tuple[Floats, Floats]:
    """`share` (n,) is the first group's share of cases; the first grid has `steps` to an edge."""
    paths = (_Path.around(first), _Path.around(second))
    weight = share[:, None, None]

    def gaps(at_first: Floats, at_second: Floats) -> Floats:
        ours, theirs = paths[0].rates(at_first[:, :, None]), paths[1].rates(at_second[:, None, :])
        pooled = weight * ours[2] + (1 - weight) * theirs[2]
        return weighted_gap(ours[:2], theirs[:2], pooled).reshape(len(share), -1)

    grids = [np.tile(np.linspace(0, path.edges, path.edges * steps + 1), (len(share), 1)) for path in paths]
    coarse = gaps(*grids)
    rows = np.arange(len(share))
    zooms = steps.bit_length() + 2 if paths[0].edges or paths[1].edges else 0
    ends = []
    for sign in (-1, 1):
        at, found = grids, coarse
        for zoom in range(zooms):
            best = np.divmod((sign * found).argmax(axis=1), at[1].shape[1])
            at = [at[g][rows, best[g], None] + _NEIGHBOURS / (steps * 2**zoom) for g in (0, 1)]
            found = gaps(*at)
        ends.append(sign * (sign * found).max(axis=1))
    return ends[0], ends[1]


@dataclass(frozen=True)
class _Path:
    """The points of one group that need a look: 0, 1 or 4 edges long.

    With two unknowns, the outcomes of the treated and of the rest, the gap is linear in either once their
    sum is fixed. Its extremes therefore lie on the four edges of their rectangle.
    """

    split: Split
    edges: int

    @classmethod
    def around(cls, split: Split) -> "_Path":
        unknowns = sum(not split.is_known(side).all() for side in (split.treated, split.rest))
        return cls(split, unknowns**2)

    def rates(self, at: Floats) -> tuple[Floats, Floats, Floats]:
        """The treatment rate at each of the two values, and the share with the higher one."""
        along = [np.clip(at, 0, 1)] * 2
        if self.edges == 4:
            along = [np.clip(1.5 - np.abs((at - lag) % 4 - 1.5), 0, 1) for lag in (0, 1)]
        joint, others = (
            _between(side, part) for side, part in zip((self.split.treated, self.split.rest), along, strict=True)
        )
        rate, sign = self.split.rate[:, None, None], self.split.sign[:, None, None]
        lower, higher = rates_by_outcome(rate, joint, joint + others)
        return sign * lower, sign * higher, joint + others


def _between(side: Box, part: Floats) -> Floats:
    """Steps shrink toward each end, where a rare outcome makes the gap change fastest."""
    low, high = side.low[:, 1, None, None], side.high[:, 1, None, None]
    return low + (high - low) * (part * part * part * (10 + part * (6 * part - 15)))
