"""Weighted sums of cases, and the same sums under the Bayesian bootstrap (Rubin 1981)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints
from estimation.streams import stream


@dataclass(frozen=True)
class Tally:
    """What each kind of cluster adds to each sum (sum, kind), and how many clusters are of that kind.

    n clusters that add the same take one Gamma(n) weight, which is the sum of their own Gamma(1) weights.
    Unweighted cases are of a few dozen kinds, so a draw then costs nothing however many there are.
    """

    amounts: sparse.csc_array
    counts: Floats

    def total(self) -> Floats:
        return (self.amounts @ self.counts)[None]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Reweighted sums: (draw, sum)."""
        shared = np.flatnonzero(self.counts > 1)
        sums = np.empty((count, self.amounts.shape[0]))
        for index in range(count):
            weights = rng.standard_exponential(len(self.counts))  # Gamma(1), by a much quicker method
            weights[shared] = rng.standard_gamma(self.counts[shared])
            sums[index] = self.amounts @ weights
        return sums


def tally(cluster: Ints, position: Ints, amount: Floats, size: int) -> Tally:
    """Row i adds `amount[i]` to the sum at `position[i]`, of `size` sums."""
    _, member = np.unique(cluster, return_inverse=True)
    amounts = sparse.csr_array((amount, (member, position)), shape=(member.max() + 1, size))
    # Clusters that add the same have the same projection, whose order owes nothing to the order of the rows.
    projection = amounts @ stream(0, "kinds of cluster").uniform(1, 2, size)
    _, first, counts = np.unique(projection, return_index=True, return_counts=True)
    return Tally(amounts[first].T, counts.astype(float))
