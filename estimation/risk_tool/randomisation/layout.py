"""How a trial's blocks, clusters and weights enter a comparison of its arms: the weights, errors and resamples."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.intervals import Interval, normal_interval, t_interval
from estimation.risk_tool.trial import Trial, distinct, ranks, ratio


@dataclass(frozen=True)
class Contrast:
    """`means` is (arm, column), and `se` is that of their difference. `freedom` is infinite in a simple trial."""

    means: Floats
    se: Floats
    freedom: float

    def interval(self) -> Interval:
        change = self.means[1] - self.means[0]
        return normal_interval(change, self.se) if np.isinf(self.freedom) else t_interval(change, self.se, self.freedom)


class Layout:
    """A cell is one arm of one block, and a unit is what varies independently: a case, a cluster or, if
    `by_day` and there are no clusters, a hearing day.

    A block is thin if one of its cells has a single unit, as a matched pair does. No variance can be seen inside it,
    so the whole block becomes a unit, and is compared with the others.
    """

    def __init__(self, trial: Trial, by_day: bool = False) -> None:
        self.arm, self.block, self.blocked = trial.treated, trial.blocks(), trial.block is not None
        self.simple = not self.blocked and trial.cluster is None and trial.weight is None
        self.given = np.ones(len(trial)) if trial.weight is None else trial.weight / trial.weight.mean()
        self.cell = 2 * self.block + self.arm
        cluster = trial.cluster
        if cluster is None:
            cluster = trial.hearing_days() if by_day else np.arange(len(trial))
        crosses_blocks = (distinct(self.block, cluster) > 1)[cluster]
        thin = self.blocked & np.isin(self.block, self.block[distinct(cluster, self.cell)[self.cell] < 2])
        self.unit = ranks(np.where(thin & ~crosses_blocks, len(trial) + self.block, cluster))
        self.centred = self.blocked & ~thin
        # A piece is a unit's part of a cell. The thin blocks count as one.
        self.piece = ranks(self.unit * (self.cell.max() + 3) + np.where(self.centred, self.cell + 2, self.arm))
        first = np.unique(self.piece, return_index=True)[1]
        self.piece_unit, self.piece_sign = self.unit[first], 2 * self.arm[first] - 1
        # Units are resampled among their like: within a cell, else within a block, else over the trial.
        kind = np.where((distinct(self.arm, self.unit) > 1)[self.unit], 2, self.arm)
        pools = np.where(thin | crosses_blocks, -1, 3 * self.block + kind)
        self.pool = ranks(pools[np.unique(self.unit, return_index=True)[1]])

    def weights(self, counts: Floats | float = 1.0) -> Floats:
        """Weights under which both arms have the trial's mix of blocks, if each case is counted so many times."""
        weight = self.given * counts
        if not self.blocked:
            return weight
        cells = np.bincount(self.cell, weight, 2 * (self.block.max() + 1)).reshape(-1, 2)
        totals = cells.sum(axis=1, keepdims=True) * cells.all(axis=1, keepdims=True)
        return weight * np.nan_to_num(ratio(totals, 2 * cells)).ravel()[self.cell]

    def shares(self, members: Bools) -> Floats:
        """Each member's share of the weight of its arm's members."""
        weight = self.weights() * members
        return weight / np.bincount(self.arm, weight)[self.arm]

    def comparable(self, members: Bools) -> bool:
        """Whether each arm has the two units that an error needs."""
        return min(len(np.unique(self.unit[members & (self.arm == arm)])) for arm in (0, 1)) >= 2

    def contrast(self, values: Floats | Ints, members: Bools) -> Contrast:
        """Compare the arms' members in each column. All NaN where an arm has fewer than two units.

        The error is Bell and McCaffrey's (CR2), which for single cases is Neyman's within each block.
        """
        means, variance = np.full((2, values.shape[1]), np.nan), np.full(values.shape[1], np.nan)
        if not self.comparable(members):
            return Contrast(means, variance, np.inf)
        share = self.shares(members)
        of_cell = self.centred * self.given / np.bincount(self.cell, self.given)[self.cell]
        piece_share = np.bincount(self.piece, share)
        leverage = np.maximum(piece_share, np.bincount(self.piece, of_cell))
        stretch = np.maximum(1 - leverage, 1e-12) ** -0.5
        for index, column in enumerate(values.T):
            means[:, index] = np.bincount(self.arm, share * column)
            error = share * (column - means[self.arm, index])
            error -= of_cell * np.bincount(self.cell, error)[self.cell]
            by_unit = np.bincount(self.piece_unit, self.piece_sign * stretch * np.bincount(self.piece, error))
            variance[index] = by_unit @ by_unit
        # Satterthwaite's approximation, if a piece's cases move as one.
        freedom = (piece_share**2).sum() ** 2 / (np.bincount(self.piece_unit, piece_share**2 * stretch) ** 2).sum()
        return Contrast(means, np.sqrt(variance), np.inf if self.simple else float(freedom))

    def resample(self, random: np.random.Generator) -> Floats:
        """How many times each case counts in one bootstrap sample."""
        if self.simple:
            units = len(self.pool)
            return np.bincount(random.integers(units, size=units), minlength=units)[self.unit].astype(float)
        # Rao and Wu's bootstrap: n − 1 draws from a pool of n, scaled up, have the right variance however small n is.
        sizes = np.bincount(self.pool)
        pools = np.repeat(np.arange(len(sizes)), sizes - 1)
        picks = (np.cumsum(sizes) - sizes)[pools] + random.integers(sizes[pools])
        counts = np.bincount(np.argsort(self.pool, kind="stable")[picks], minlength=len(self.pool))
        size = sizes[self.pool]
        # A unit with no like counts twice or not at all, which has the same variance.
        alone = 2.0 * random.integers(2, size=len(size))
        return np.where(size > 1, counts * size / np.maximum(size - 1, 1), alone)[self.unit]
