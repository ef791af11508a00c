"""Always-takers, compliers and never-takers: their shares, and what can be said of their outcomes.

Arrays have the axes (draw, block, period, group), then stratum and value where they apply. Only a `did`
design has two periods here, because only there do potential outcomes change with time.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.natural_experiment.arms import (
    TINY,
    TREATED,
    UNTREATED,
    Arms,
    Assumption,
    Effect,
    as_distribution,
    ratio,
)

STRATA = ("always_taker", "complier", "never_taker")


@dataclass(frozen=True)
class Box:
    """The least and the greatest possible share with each outcome value (the last axis)."""

    low: Floats
    high: Floats


@dataclass(frozen=True)
class Seen:
    """What the data show of the outcome under one treatment status. NaN marks what they do not.

    The anchors have this status at both values of the instrument: always-takers if it is treatment, and
    never-takers if not. `complier` is as estimated, and may lie outside [0, 1].
    """

    status: int
    anchor_share: Floats
    complier_share: Floats
    anchor: Floats
    complier: Floats
    decided: Bools
    failed: Bools

    @property
    def step(self) -> Floats:
        """From anchors to compliers: its sign is the direction of monotonicity."""
        return self.complier - self.anchor

    def line(self, position: float | Floats) -> Floats:
        """The straight line through both strata's midpoints, at a propensity to treat (p) from 0 to 1."""
        from_anchors = position if self.status == TREATED else 1 - position
        slope = ratio(2 * self.step, self.anchor_share + self.complier_share)
        return self.anchor + slope * (from_anchors - self.anchor_share / 2)


def raises_treatment(arms: Arms) -> Bools:
    return (arms.first_stage > 0)[:, :, None]


def shares(arms: Arms) -> Floats:
    """Each stratum's share of its group (p_A, p_C, p_N), whichever way the instrument moves treatment."""
    low, high = arms.rate.min(axis=2), arms.rate.max(axis=2)
    return np.stack([low, high - low, 1 - high], axis=-1)[:, :, None]


def observe(arms: Arms, status: int) -> Seen:
    """Imbens and Rubin's (1997) outcome distributions, after taking out any time trend."""
    first, second = (arms.outcomes[:, :, arm, None, :, status] for arm in (0, 1))
    if arms.trend is not None:
        trend = arms.trend[:, :, None, :, status]
        first, second = np.concatenate([first, first + trend], 2), np.concatenate([second - trend, second], 2)
    anchors_first = (raises_treatment(arms) == (status == TREATED))[..., None]
    by_stratum = shares(arms)[..., None]
    anchor_share, complier_share = by_stratum[..., 0 if status == TREATED else 2, :], by_stratum[..., 1, :]
    exists = anchor_share > TINY
    anchor = np.where(exists, as_distribution(np.where(anchors_first, first, second)), np.nan)
    mixed = np.where(anchors_first, second, first)
    excess = np.where(exists, anchor_share * (mixed - anchor), 0)
    complier = mixed + ratio(excess, np.where(complier_share > TINY, complier_share, 0))
    decided = np.array(True) if arms.undecided is None else ~arms.undecided[status, :, None]
    failed = np.array(False) if arms.failed is None else arms.failed[status]
    return Seen(status, anchor_share, complier_share, anchor, complier, decided, failed)


def with_failures(arms: Arms) -> Arms:
    """Marks where the compliers' share with a value is impossible, and another stratum would be bounded by it."""
    failed = []
    for status in (UNTREATED, TREATED):
        seen = observe(arms, status)
        outside = (seen.complier < -TINY) | (seen.complier > 1 + TINY)
        failed.append((outside & (seen.anchor_share + seen.complier_share < 1 - TINY))[0])
    return replace(arms, failed=np.array(failed))


def reversals(arms: Arms, draws: Arms, status: int) -> Floats:
    """The share of draws that reverse the estimated direction of monotonicity: (block, group, value)."""
    return (observe(draws, status).step * observe(arms, status).step < 0).mean(axis=0).max(axis=1)


def extrapolate(seen: Seen, assumption: Assumption) -> Box:
    """Bounds for each stratum. Where an assumption lacks the anchors that it needs, they are 0 and 1."""
    anchor, complier = seen.anchor, as_distribution(seen.complier)
    rising, falling = seen.decided & (seen.step > TINY), seen.decided & (seen.step < -TINY)
    middle = (complier, complier)
    if assumption == "worst-case":
        far = (np.zeros_like(complier), np.ones_like(complier))
    elif assumption == "monotone":
        far = (np.where(rising & ~seen.failed, complier, 0.0), np.where(falling & ~seen.failed, complier, 1.0))
    elif assumption == "sign":
        far = (np.where(rising, anchor, 0.0), np.where(falling, anchor, 1.0))
        # Without anchors the compliers' outcome is a plain mean, not the noisy ratio that `sign` distrusts.
        middle = (np.where(np.isnan(anchor), complier, far[0]), np.where(np.isnan(anchor), complier, far[1]))
    else:
        half = (1 - seen.anchor_share - seen.complier_share) / 2
        point = as_distribution(seen.line(1 - half if seen.status == TREATED else half))
        far = (point, point)
    order = slice(None, None, 1 if seen.status == TREATED else -1)
    low, high = (np.stack([anchor, middle[end], far[end]][order], axis=-2) for end in (0, 1))
    return _tightened(np.nan_to_num(low, nan=0.0), np.nan_to_num(high, nan=1.0))


def carried(window: Arms, status: int, box: Box, lacking: Floats) -> Box:
    """Bounds for the treated and the untreated of each side's window, which take the place of the strata.

    Those with this status show their outcomes. The rest are taken to be like their counterparts at the cut-off,
    the strata of `box` in the shares `lacking`; where there are none, nothing is known.
    """
    ends = []
    for end, unknown in ((box.low, 0.0), (box.high, 1.0)):
        unseen = ratio((lacking[..., None] * end).sum(axis=-2), lacking.sum(axis=-1, keepdims=True), unknown)
        seen = np.nan_to_num(window.outcomes[..., status, :], nan=unknown)
        ends.append(np.stack([seen, unseen] if status == TREATED else [unseen, seen], axis=-2))
    return _tightened(*ends)


def _tightened(low: Floats, high: Floats) -> Box:
    """No share can be so small or so large that the rest could not make the total one."""
    least = np.maximum(low, 1 - (high.sum(axis=-1, keepdims=True) - high))
    greatest = np.minimum(high, 1 - (low.sum(axis=-1, keepdims=True) - low))
    return Box(np.minimum(least, greatest), greatest)


def affected(treated: Box, untreated: Box, effect: Effect) -> tuple[Floats, Floats]:
    """Bounds on the share whose outcome treatment changes. A negative upper bound contradicts `effect`."""
    more, less = (treated, untreated) if effect == "raises" else (untreated, treated)
    return more.low[..., 1] - less.high[..., 1], more.high[..., 1] - less.low[..., 1]


def effects(treated: Box, untreated: Box, effect: Effect) -> tuple[Box, Floats]:
    """Bounds on the distribution of the treatment effect (τ), and its two values."""
    low, high = (np.clip(end, 0, 1) for end in affected(treated, untreated, effect))
    if effect == "raises":
        return Box(np.stack([1 - high, low], -1), np.stack([1 - low, high], -1)), np.array([0.0, 1.0])
    return Box(np.stack([low, 1 - high], -1), np.stack([high, 1 - low], -1)), np.array([-1.0, 0.0])


def extreme_means(box: Box, scores: Floats) -> tuple[Floats, Floats]:
    """The least and greatest mean score over the distributions in a box: fill the extreme values first."""
    scores = np.broadcast_to(scores, box.low.shape)
    spare = 1 - box.low.sum(axis=-1, keepdims=True)
    ends = []
    for sign in (1, -1):
        order = np.argsort(sign * scores, axis=-1)
        room = np.take_along_axis(box.high - box.low, order, axis=-1)
        added = np.clip(spare - (np.cumsum(room, axis=-1) - room), 0, room)
        ends.append((box.low * scores + added * np.take_along_axis(scores, order, axis=-1)).sum(axis=-1))
    return ends[0], ends[1]
