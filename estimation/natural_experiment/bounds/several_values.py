"""The least and greatest gap when the outcome has more than two values.

The gap is the sum over values y of P(y) (π₁y − π₂y), as in equation 1 of Rao and Reeves (2024).
"""

from itertools import product

import numpy as np

from estimation.arrays import Floats
from estimation.natural_experiment.arms import TINY
from estimation.natural_experiment.bounds.search import Split
from estimation.natural_experiment.bounds.strata import Box, extreme_means

_LOG_PRICES = (-28.0, 24.0)
_HALVINGS = 36


def several_gap_range(first: Split, second: Split, share: Floats) -> tuple[Floats, Floats]:
    """Exact where the outcomes of the treated, or of the rest, are known. Otherwise valid but wider."""
    low, high = _outer_range(first, second, share)
    for side, turn in (("treated", 1), ("rest", -1)):
        sides = [getattr(split, side) for split in (first, second)]
        exact = first.is_known(sides[0]) & second.is_known(sides[1]) & (first.sign == second.sign)
        if not exact.any():
            continue
        # A gap in the rate of not being treated is the gap in treatment with its sign turned.
        ours, theirs = (
            (known.low[exact], _whole(split, exact)) for known, split in zip(sides, (first, second), strict=True)
        )
        ends = np.array([-_greatest(theirs, ours, 1 - share[exact]), _greatest(ours, theirs, share[exact])])
        low[exact], high[exact] = np.sort(ends * turn * first.sign[exact], axis=0)
    return low, high


def rate_range(treated: Box, rest: Box) -> tuple[Floats, Floats]:
    """Bounds on the treatment rate among people with each value (π)."""
    return treated.low / (treated.low + rest.high), treated.high / (treated.high + rest.low)


def _whole(split: Split, rows: np.ndarray | slice = slice(None)) -> Box:
    return Box((split.treated.low + split.rest.low)[rows], (split.treated.high + split.rest.high)[rows])


def _outer_range(first: Split, second: Split, share: Floats) -> tuple[Floats, Floats]:
    """As if each rate and the pooled distribution could reach their own bounds all at once."""
    ours, theirs = (
        np.sort(np.array(rate_range(split.treated, split.rest)) * split.sign[:, None], axis=0)
        for split in (first, second)
    )
    one, other, weight = _whole(first), _whole(second), share[:, None]
    pooled = Box(weight * one.low + (1 - weight) * other.low, weight * one.high + (1 - weight) * other.high)
    return extreme_means(pooled, ours[0] - theirs[1])[0], extreme_means(pooled, ours[1] - theirs[0])[1]


def _greatest(first: tuple[Floats, Box], second: tuple[Floats, Box], share: Floats) -> Floats:
    """Each group is its known treated share with each value, and the box that holds its distribution.

    The gap is convex in the first group's distribution, which is therefore at a vertex, and concave in the
    second's, where a price on the total (a Lagrange multiplier) separates the values.
    """
    row, ours = _vertices(first[1])
    weight, joint, other_joint = share[row, None], first[0][row], second[0][row]
    low, high = second[1].low[row], second[1].high[row]
    gain, loss = (1 - weight) * joint / ours, weight * other_joint * ours
    log_price = np.full((len(row), 1), np.mean(_LOG_PRICES))
    for halving in range(_HALVINGS):
        price = np.exp(log_price)
        theirs = np.clip(np.sqrt(loss / np.maximum(price - gain, 1e-300)), low, high)
        excess = theirs.sum(axis=-1, keepdims=True) - 1
        log_price += np.sign(excess) * np.ptp(_LOG_PRICES) / 2 ** (halving + 2)
    terms = weight * joint - (1 - weight) * other_joint + gain * theirs - loss / theirs
    greatest = np.full(len(share), -np.inf)
    np.maximum.at(greatest, row, terms.sum(axis=-1) - (price * excess)[:, 0])
    return greatest


def _vertices(box: Box) -> tuple[np.ndarray, Floats]:
    """Each problem's extreme distributions: every share but one is at a bound, and that one fills up."""
    size = box.low.shape[-1]
    ends = np.array(list(product((False, True), repeat=size)))
    fixed = box.high - box.low < TINY
    rows, points = [], []
    for free in range(size):
        raised = ends[~ends[:, free]]
        point = np.where(raised, box.high[:, None], box.low[:, None])
        wanted = point[..., free] + 1 - point.sum(axis=-1)
        point[..., free] = np.clip(wanted, box.low[:, free, None], box.high[:, free, None])
        possible = np.abs(point[..., free] - wanted) < 10 * size * TINY
        possible &= ~(fixed @ raised.T)  # raising a share that has no room only repeats a point
        rows.append(np.nonzero(possible)[0])
        points.append(point[possible])
    return np.concatenate(rows), np.concatenate(points)
