"""The few moments that every design comes down to, and the question asked of them."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from estimation.arrays import Bools, Floats

Assumption = Literal["monotone", "sign", "worst-case", "linear"]
Condition = Literal["treated-outcome", "untreated-outcome", "treatment-effect"]
Design = Literal["iv", "did", "rd"]
Effect = Literal["raises", "lowers"]

UNTREATED, TREATED = 0, 1
STATUSES = ("untreated", "treated")
# A share or a difference below this is rounding error.
TINY = 1e-9


@dataclass(frozen=True)
class Question:
    """What to hold equal, and what to assume about the outcomes that are never seen.

    `effect` is the one way in which treatment may move a person's outcome, for `treatment-effect`.
    `widen` gives the worst case wherever `monotone` fails, in place of the point that it would collapse to.
    """

    condition_on: Condition = "treated-outcome"
    assumptions: tuple[Assumption, ...] = ("monotone",)
    effect: Effect = "raises"
    widen: bool = True

    @property
    def statuses(self) -> tuple[int, ...]:
        """Whose outcomes the answer needs."""
        return statuses_needed(self.condition_on)


def statuses_needed(condition_on: Condition) -> tuple[int, ...]:
    return {"treated-outcome": (TREATED,), "untreated-outcome": (UNTREATED,)}.get(condition_on, (TREATED, UNTREATED))


@dataclass(frozen=True)
class Arms:
    """Moments at each value of the instrument (an arm). A block is one covariate cell of one cohort.

    `cases` and `rate` are the weighted count and the treatment rate: (draw, block, arm, group).
    `outcomes` is the share with each outcome value, NaN if unseen: (draw, block, arm, group, status, value).
    In a `did` design, `trend` (θ) is the change in `outcomes` in the comparison counties, and `drift` the
    change in their treatment rate; neither has an arm axis.
    In an `rd` design, `window` holds the plain means of each side's cases, NaN for a side that is not known.
    `undecided` marks where no direction of monotonicity is to be taken: (status, block, group, value).
    `failed` marks where `monotone` is not to be assumed: (status, block, period, group, value).
    """

    cases: Floats
    rate: Floats
    outcomes: Floats
    trend: Floats | None = None
    drift: Floats | None = None
    window: "Arms | None" = None
    undecided: Bools | None = None
    failed: Bools | None = None

    @property
    def first_stage(self) -> Floats:
        """The instrument's effect on the treatment rate: (draw, block, group)."""
        return self.rate[:, :, 1] - self.rate[:, :, 0]

    @property
    def overall_rate(self) -> Floats:
        """The first draw's treatment rate, averaged over the blocks: (arm, group)."""
        cases = self.cases[0].sum(axis=1, keepdims=True)
        return (cases * self.rate[0]).sum(axis=0) / cases.sum(axis=0)


class Experiment(Protocol):
    """Case records or published moments."""

    @property
    def groups(self) -> tuple[str, str]:
        """The two groups' names; a gap is the first minus the second."""

    @property
    def blocks(self) -> tuple[str, ...]:
        """Each block's name for messages, empty if there is only one."""

    @property
    def values(self) -> Floats:
        """The outcome's values, in rising order."""

    @property
    def draw_size(self) -> int:
        """How many random numbers a draw takes; 0 if the sampling error is unknown."""

    def arms(self) -> Arms:
        """The estimate, as one draw."""

    def draw(self, count: int, rng: np.random.Generator) -> Arms:
        """Draws that reflect the sampling error."""


def ratio(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """`top / bottom` where `bottom` is positive."""
    answer = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, float)
    return np.divide(top, bottom, out=answer, where=bottom > 0)


def as_distribution(shares: Floats) -> Floats:
    """Estimated shares (..., value) with negative ones set to zero and the rest scaled to add up to one."""
    kept = np.maximum(shares, 0)
    return ratio(kept, kept.sum(axis=-1, keepdims=True))
