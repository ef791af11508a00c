"""Changes that start on a day. Days count from 0, the first day of the measured weeks."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from estimation.arrays import Floats

Lever = Literal["filings", "hearing_gap", "hearings", "dismissals", "judge_days"]
LEVERS: tuple[Lever, ...] = get_args(Lever)
# What more judge-days do: shorten the queue alone, or also bring as many more hearings.
HABIT, CAPACITY = ASSUMPTIONS = ("habit", "capacity")
_STANDSTILL = 1e-6


@dataclass(frozen=True)
class Change:
    """Multipliers from the day `start` up to, and without, the day `stop`. No `counties` means all of them."""

    start: int = 0
    stop: int | None = None
    counties: tuple[int, ...] = ()
    filings: float = 1.0
    hearing_gap: float = 1.0
    hearings: float = 1.0
    dismissals: float = 1.0
    judge_days: float = 1.0
    oldest_first: bool = False

    def assuming(self, assumption: str) -> "Change":
        hearings = max(self.judge_days, _STANDSTILL) if assumption == CAPACITY else 1
        return replace(self, hearing_gap=self.hearing_gap / hearings)

    def cells(self) -> tuple[list[int] | slice, slice]:
        """Its place in a table of counties by days."""
        return list(self.counties) or slice(None), slice(self.start, self.stop)


def by_day(changes: tuple[Change, ...], lever: Lever, counties: int, days: int) -> Floats:
    """(counties, days). Changes that overlap multiply."""
    table = np.ones((counties, days))
    for change in changes:
        table[change.cells()] *= getattr(change, lever)
    return table


def by_week(changes: tuple[Change, ...], lever: Lever, counties: int, weeks: int) -> Floats:
    """(counties, weeks): the mean over each week's days."""
    return by_day(changes, lever, counties, 7 * weeks).reshape(counties, weeks, 7).mean(axis=2)
