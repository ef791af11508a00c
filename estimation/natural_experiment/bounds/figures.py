"""Every reported figure, as a lower and an upper bound in each draw.

Gaps are found within each block and averaged by the blocks' shares of cases. A group's own figures are
averaged by that group's cases.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats
from estimation.natural_experiment.arms import STATUSES, TINY, TREATED, UNTREATED, Arms, Assumption, Question, ratio
from estimation.natural_experiment.bounds import strata
from estimation.natural_experiment.bounds.search import Split, binary_gap_range
from estimation.natural_experiment.bounds.several_values import rate_range, several_gap_range
from estimation.natural_experiment.bounds.strata import STRATA, Box

OBSERVED = "observed"
ALL = "all"
Range = tuple[Floats, Floats]


class Key(NamedTuple):
    assumption: str
    metric: str
    group: int | None = None
    period: str = ALL


Figures = Iterator[tuple[Key, Range]]


@dataclass(frozen=True)
class _Population:
    """`shares` of each stratum and `cases`, both (draw, block, period, group) first.

    `first_share` is the first group's share of a block, and `weight` the block's of all: (draw, block, period).
    """

    arms: Arms
    shares: Floats
    cases: Floats
    first_share: Floats
    weight: Floats

    @classmethod
    def of(cls, arms: Arms) -> "_Population":
        cases = arms.cases.sum(axis=2, keepdims=True)
        # The mix of groups can change with time, but not with a random instrument.
        mix = cases if arms.trend is None else arms.cases
        return cls(arms, strata.shares(arms), _of_blocks(cases), mix[..., 0] / mix.sum(-1), _of_blocks(cases.sum(-1)))

    @classmethod
    def of_window(cls, window: Arms) -> "_Population":
        """Each side of a cut-off, with the treated and the untreated for strata."""
        rate, cases = np.nan_to_num(window.rate, nan=0.5), window.cases
        shares = np.stack([rate, 1 - rate], axis=-1)
        return cls(window, shares, _of_blocks(cases), cases[..., 0] / cases.sum(-1), _of_blocks(cases.sum(-1)))

    def overall(self, ends: Range) -> Range:
        """Gaps (draw, block, period), averaged over the blocks."""
        return (ends[0] * self.weight).sum(axis=1), (ends[1] * self.weight).sum(axis=1)

    def average(self, figure: Floats) -> Floats:
        """Over the blocks, within each group."""
        return (figure * self.cases.reshape(self.cases.shape + (1,) * (figure.ndim - 4))).sum(axis=1)

    def treated(self) -> Floats:
        """1 for the strata that each period treats: (draw, block, period, group, stratum)."""
        rises = strata.raises_treatment(self.arms)
        compliers = np.concatenate([~rises, rises], axis=2)
        return np.stack([np.ones_like(compliers), compliers, np.zeros_like(compliers)], axis=-1) * 1.0

    def sides(self, box: Box, chosen: Floats) -> tuple[Box, Box]:
        """The share of the group with each value, inside and outside the chosen strata."""
        inside, outside = (
            Box(*(((self.shares * part)[..., None] * end).sum(axis=-2) for end in (box.low, box.high)))
            for part in (chosen, 1 - chosen)
        )
        return inside, outside


def _of_blocks(cases: Floats) -> Floats:
    return cases / cases.sum(axis=1, keepdims=True)


def all_figures(arms: Arms, values: Floats, question: Question, steps: int) -> dict[Key, Range]:
    """A figure that the data leave undefined is NaN. `steps` is the fineness of the first search grid."""
    people = _Population.of(arms)
    figures = dict(_observed(people))
    for assumption in question.assumptions:
        figures |= _assuming(people, values, question, assumption, steps)
    return figures


def _by_group(assumption: str, metric: str, low: Floats, high: Floats) -> Figures:
    """From arrays (draw, period, group)."""
    for period, group in np.ndindex(low.shape[1:]):
        key = Key(assumption, metric, group, str(period) if low.shape[1] == 2 else ALL)
        yield key, (low[:, period, group], high[:, period, group])


def _by_period(assumption: str, metric: str, low: Floats, high: Floats) -> Figures:
    """From arrays (draw, period)."""
    for period in range(low.shape[1]):
        key = Key(assumption, metric, None, str(period) if low.shape[1] == 2 else ALL)
        yield key, (low[:, period], high[:, period])


def _observed(people: _Population) -> Figures:
    rate, shares = people.average(people.arms.rate), people.average(people.shares)
    gap, jump = rate[..., 0] - rate[..., 1], np.diff(rate, axis=1)
    yield from _by_group(OBSERVED, "treatment_rate", rate, rate)
    yield from _by_group(OBSERVED, "first_stage", jump, jump)
    for index, stratum in enumerate(STRATA):
        yield from _by_group(OBSERVED, f"{stratum}_share", shares[..., index], shares[..., index])
    yield from _by_period(OBSERVED, "raw_gap", gap, gap)
    yield from _by_period(OBSERVED, "raw_gap_change", np.diff(gap), np.diff(gap))


def _assuming(people: _Population, values: Floats, question: Question, assumption: Assumption, steps: int) -> Figures:
    seen = {status: strata.observe(people.arms, status) for status in (TREATED, UNTREATED)}
    boxes = {status: strata.extrapolate(seen[status], assumption) for status in seen}
    for status in seen:
        if status in question.statuses or np.isfinite(seen[status].complier).any():
            yield from _strata_means(people, assumption, f"{STATUSES[status]}_outcome", boxes[status], values)
    if assumption == "linear":
        yield from _curves(people, seen, values)
    box = boxes[question.statuses[0]]
    if question.condition_on == "treatment-effect":
        box, values = strata.effects(boxes[TREATED], boxes[UNTREATED], question.effect)
        yield from _strata_means(people, assumption, "effect", box, values)
    low, high = (people.average((end * people.shares).sum(-1)) for end in strata.extreme_means(box, values))
    yield from _by_group(assumption, "mean_outcome", low, high)
    yield from _by_period(assumption, "mean_outcome_gap", low[..., 0] - high[..., 1], high[..., 0] - low[..., 1])
    box = _with_trace(box)
    yield from _rates(people, assumption, box, values)
    yield from _gaps(people, assumption, box, steps)
    yield from _gaps_by_value(people, assumption, box, values)
    if people.arms.window is not None:
        yield from _gaps_in_window(people, people.arms.window, question, assumption, boxes, steps)


def _with_trace(box: Box) -> Box:
    """A trace of every value keeps 0/0 away: where a group has nobody with a value, its overall rate applies."""
    return Box(*(end * (1 - end.shape[-1] * TINY) + TINY for end in (box.low, box.high)))


def _strata_means(people: _Population, assumption: str, name: str, box: Box, values: Floats) -> Figures:
    size = people.average(people.shares)
    low, high = (
        ratio(people.average(end * people.shares), np.where(size > TINY, size, 0))
        for end in strata.extreme_means(box, values)
    )
    for index, stratum in enumerate(STRATA):
        yield from _by_group(assumption, f"{stratum}_{name}", low[..., index], high[..., index])


def _curves(people: _Population, seen: dict[int, strata.Seen], values: Floats) -> Figures:
    """The marginal treated outcome, untreated outcome and treatment effect, as lines in the propensity."""
    treated, untreated = (
        np.array([people.average(seen[status].line(position) @ values) for position in (0.0, 1.0)])
        for status in (TREATED, UNTREATED)
    )
    for curve, (start, end) in (("mto", treated), ("muo", untreated), ("mte", treated - untreated)):
        yield from _by_group("linear", f"{curve}_intercept", start, start)
        yield from _by_group("linear", f"{curve}_slope", end - start, end - start)


def _rates(people: _Population, assumption: str, box: Box, values: Floats) -> Figures:
    treated, rest = (
        Box(people.average(side.low), people.average(side.high)) for side in people.sides(box, people.treated())
    )
    low, high = rate_range(treated, rest)
    for index, value in enumerate(values):
        yield from _by_group(assumption, f"treatment_rate_at_{value:.12g}", low[..., index], high[..., index])


def _gaps(people: _Population, assumption: str, box: Box, steps: int) -> Figures:
    low, high = _gap_range(people, box, people.treated(), np.ones(1), steps)
    least, greatest = low[..., 1:] - high[..., :1], high[..., 1:] - low[..., :1]
    if people.arms.trend is None:
        # Both periods share their unknown outcomes, so the change is the gap in being a complier.
        sign = np.where(strata.raises_treatment(people.arms), 1.0, -1.0)
        joint = _gap_range(people, box, np.array([0.0, 1.0, 0.0]), sign, steps)
        least, greatest = np.clip(joint, least, greatest)
    yield from _by_period(assumption, "discrimination", *people.overall((low, high)))
    yield from _by_period(assumption, "discrimination_change", *people.overall((least, greatest)))


def _gaps_by_value(people: _Population, assumption: str, box: Box, values: Floats) -> Figures:
    """The gap among people with each value (Δ_zy). Each group's rate can reach its bounds whatever the other's."""
    low, high = rate_range(*people.sides(box, people.treated()))
    for index, value in enumerate(values):
        ends = (low[..., 0, index] - high[..., 1, index], high[..., 0, index] - low[..., 1, index])
        yield from _by_period(assumption, f"discrimination_at_{value:.12g}", *people.overall(ends))


def _gaps_in_window(
    people: _Population, window: Arms, question: Question, assumption: str, boxes: dict[int, Box], steps: int
) -> Figures:
    """The gap among all the cases on each side of a cut-off (appendix C.6). The worst case borrows nothing."""
    treated, shares = people.treated(), people.shares * (people.shares > TINY) * (assumption != "worst-case")
    sides = {
        status: strata.carried(window, status, boxes[status], shares * (treated != status))
        for status in question.statuses
    }
    box = sides[question.statuses[0]]
    if question.condition_on == "treatment-effect":
        box, _ = strata.effects(sides[TREATED], sides[UNTREATED], question.effect)
    everyone = _Population.of_window(window)
    ends = everyone.overall(_gap_range(everyone, _with_trace(box), np.array([1.0, 0.0]), np.ones(1), steps))
    known = np.isfinite(window.rate).all(axis=(1, 3))
    yield from _by_period(assumption, "discrimination_in_window", *np.where(known, ends, np.nan))


def _gap_range(people: _Population, box: Box, chosen: Floats, sign: Floats, steps: int) -> Range:
    """The gap in belonging to the chosen strata: (draw, block, period)."""
    sides = people.sides(box, chosen)
    shape, size = sides[0].low.shape[:-1], sides[0].low.shape[-1]
    rate, sign = (np.broadcast_to(figure, shape) for figure in ((people.shares * chosen).sum(axis=-1), sign))

    def split(group: int) -> Split:
        treated, rest = (
            Box(*(end[..., group, :].reshape(-1, size) for end in (side.low, side.high))) for side in sides
        )
        return Split(rate[..., group].ravel(), treated, rest, sign[..., group].ravel())

    problem = (split(0), split(1), np.broadcast_to(people.first_share, shape[:-1]).ravel())
    low, high = binary_gap_range(*problem, steps) if size == 2 else several_gap_range(*problem)
    return low.reshape(shape[:-1]), high.reshape(shape[:-1])
