"""Shopping as a choice among sittings.

Within a county and a block of weeks, a plea goes to judge j with odds days_j × exp(β p), where p is that case's chance
of custody before j. β = 0 is random assignment.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import scipy

from estimation.arrays import Floats, Ints
from estimation.intervals import LEVEL
from estimation.sentencing.design import positions, tidy
from estimation.sentencing.judge_effects import JudgeEffects

Obstacle = Literal["one judge at a time", "too few judges", "judges alike", "days follow cases", "no convergence"]
FEWEST_JUDGES = 5
STRONGEST = 200.0
# In the chance of custody, among the judges that a case could have had.
_LEAST_SPREAD = 0.005


@dataclass(frozen=True)
class Choice:
    """`strength` is β, or 0 where an `obstacle` leaves it unidentified.

    `se` is a jackknife over the `judges`, who are the sample: each has a pace of her own, and `case_se` takes every
    such difference for shopping. `pleas` had a choice. `unplaced` ones are left out, because their judge has no
    sitting in that county and block.
    """

    window_weeks: int
    obstacle: Obstacle | None
    unplaced: int
    pleas: int = 0
    judges: int = 0
    strength: float = 0.0
    se: float = np.nan
    case_se: float = np.nan

    @property
    def half_width(self) -> float:
        return self.se * float(scipy.special.stdtrit(max(self.judges - 1, 1), (1 + LEVEL) / 2))

    @property
    def shown(self) -> bool:
        """Whether the records show cases going to milder judges."""
        return bool(self.strength + self.half_width < 0)

    def tidy(self) -> pd.DataFrame:
        names = ["shopping_identified", "shopping_window_weeks", "shopping_strength", "shopping_strength_case_se"]
        strength = np.nan if self.obstacle else self.strength
        values = [not self.obstacle, self.window_weeks, strength, self.case_se]
        return tidy(names, "all", np.array(values, float), [np.nan, np.nan, self.se, np.nan])


@dataclass(frozen=True)
class _Options:
    """A row for each plea and each judge that it could have had. A plea's rows begin at its entry in `starts`."""

    starts: Ints
    plea: Ints
    judge: Ints
    days: Floats
    chosen: np.ndarray
    # The chance of custody, less that before the chosen judge.
    excess: Floats

    def sums(self, strength: float) -> tuple[Floats, Floats]:
        """The weight times the excess to the powers 0, 1 and 2: by row, and summed by plea."""
        weight = self.days * np.exp(strength * self.excess)
        rows = np.array([weight, weight * self.excess, weight * self.excess**2])
        return rows, np.add.reduceat(rows, self.starts, axis=1)


def fit_choice(records: pd.DataFrame, sittings: pd.DataFrame, fit: JudgeEffects, window_weeks: int) -> Choice:
    """Maximum likelihood, with the judges' effects as given. `sittings` has week, county, judge and days."""
    options, unplaced = _options(records[~records["trial"]], sittings, fit, window_weeks)
    judges = np.flatnonzero(np.bincount(options.judge))
    if len(judges) < FEWEST_JUDGES:
        return Choice(window_weeks, "too few judges" if len(judges) else "one judge at a time", unplaced)
    strength, counts = 0.0, (unplaced, len(options.starts), len(judges))
    for step in range(60):
        rows, pleas = options.sums(strength)
        scores, informations = _score(pleas)
        information = informations.sum()
        if not step and information < _LEAST_SPREAD**2 * len(scores):
            return Choice(window_weeks, "judges alike", *counts)
        change = scores.sum() / max(information, 1e-9)
        if abs(change) < 1e-7 or abs(strength) > STRONGEST:
            break
        strength += np.clip(change, -2 - abs(strength) / 2, 2 + abs(strength) / 2)
    if abs(change) >= 1e-7:
        return Choice(window_weeks, "no convergence", *counts)

    # Without a judge, her own pleas go, and the others choose among the rest. One Newton step gives that fit.
    kept = ~options.chosen
    score, curvature = -scores[options.plea], -informations[options.plea]
    without = _score(np.maximum(pleas[:, options.plea] - rows, np.array([[1e-300], [-np.inf], [0]]))[:, kept])
    score[kept] += without[0]
    curvature[kept] += without[1]
    left = information + np.bincount(options.judge, curvature)[judges]
    if left.min() < 1e-6 * information:
        return Choice(window_weeks, "too few judges", *counts)
    shifts = np.bincount(options.judge, score)[judges] / left
    se = float(np.sqrt((len(judges) - 1) * shifts.var()))
    case_se = float(information**-0.5)
    # Few judges can agree by luck, but they cannot tell more than their cases do.
    return Choice(window_weeks, None, *counts, float(strength), max(se, case_se), case_se)


def _score(sums: Floats) -> tuple[Floats, Floats]:
    mean = sums[1] / sums[0]
    return -mean, sums[2] / sums[0] - mean**2


def _options(pleas: pd.DataFrame, sittings: pd.DataFrame, fit: JudgeEffects, window: int) -> tuple[_Options, int]:
    equation = fit.simulated_custody
    judges, counties = list(equation.judges.values), list(equation.counties.values)

    def seats(table: pd.DataFrame) -> Ints:
        block = table["week"].to_numpy() // window * len(counties) + positions(table["county"], counties)
        return block * len(judges) + positions(table["judge"], judges)

    offered, place = np.unique(seats(sittings), return_inverse=True)
    taken = seats(pleas)
    first, last = (np.searchsorted(offered, (taken // len(judges) + end) * len(judges)) for end in (0, 1))
    placed = np.isin(taken, offered)
    used = np.flatnonzero(placed & (last - first > 1))
    counts = (last - first)[used]
    starts, plea = np.cumsum(counts) - counts, np.repeat(np.arange(len(used)), counts)
    seat = (first[used] - starts)[plea] + np.arange(len(plea))

    judge, county = offered % len(judges), offered // len(judges) % len(counties)
    effect = np.array(list(equation.judges.values.values()))[judge]
    if fit.local:
        effect += np.nan_to_num(fit.local.table(judges, counties))[judge, county]
    odds = np.exp(equation.before_any_judge(pleas))[used][plea] * np.exp(effect)[seat]
    chance, chosen = odds / (1 + odds), offered[seat] == taken[used][plea]
    days = np.bincount(place, sittings["days"])[seat]
    return _Options(starts, plea, judge[seat], days, chosen, chance - chance[chosen][plea]), int((~placed).sum())
