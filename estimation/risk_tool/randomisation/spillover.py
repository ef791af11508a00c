"""Does seeing scores on one hearing day change the next day's decisions? A conditional randomisation test.

The cases of every second day keep their arms. Those of the days before are dealt their arms again, which
is exact whatever share of cases the trial treated.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from estimation.arrays import Floats, Ints
from estimation.intervals import Interval, Z
from estimation.risk_tool.tidy import rows
from estimation.risk_tool.trial import Trial, ratio
from estimation.streams import stream

LEVEL = 0.05
_BATCH = 2000
_POWER_REDRAWS = 1999


class NotTestable(ValueError):
    """The trial's days and arms leave nothing to test; the message says why."""


@dataclass(frozen=True)
class Spillover:
    """`slope` is that of the decision on the previous day's treated share, given the case's own arm.

    The statistic is its square; `redrawn` holds the slopes under the redrawn arms.
    """

    slope: float
    redrawn: Floats
    p_value: float

    def tidy(self) -> pd.DataFrame:
        noise = np.sqrt(self.p_value * (1 - self.p_value) / len(self.redrawn))
        return pd.DataFrame(
            [
                {"metric": "p_value", "estimate": self.p_value, "se": noise, "unit": "probability"},
                {"metric": "slope", "estimate": self.slope, "unit": "decision levels"},
            ]
        )


@dataclass(frozen=True)
class Power:
    """How often the test rejects at 5%, for each spillover (ω) in `log_odds`, with Wilson's intervals."""

    log_odds: Sequence[float]
    rejections: Interval
    converged: bool

    def tidy(self) -> pd.DataFrame:
        return rows("power", self.rejections, {"log_odds": self.log_odds})


class _Design:
    """The least-squares slope from sums over days, so that a redraw costs nothing per case."""

    def __init__(self, trial: Trial) -> None:
        day = trial.hearing_days()
        self.focal = day % 2 == 1  # the second, fourth, ... day
        self.pair, self.arm = day[self.focal] // 2, trial.treated[self.focal]
        if len(np.unique(self.pair)) < 3:
            raise NotTestable("it needs at least 6 hearing days")
        self.sizes = np.bincount(day)[::2][: self.pair.max() + 1]
        self.treated = np.bincount(day, trial.treated)[::2][: len(self.sizes)]
        self.cells = np.array([np.bincount(self.pair, self.arm == arm) for arm in (0, 1)])
        if not self.cells.any(axis=1).all():
            raise NotTestable("every second day's cases are all in one arm")
        if np.ptp(self.treated / self.sizes) == 0:
            raise NotTestable("the same share of cases was treated on each day before a tested one")

    def observed(self) -> Floats:
        return (self.treated / self.sizes)[None]

    def redraw(self, count: int, random: np.random.Generator) -> Floats:
        return random.multivariate_hypergeometric(self.sizes, int(self.treated.sum()), count) / self.sizes

    def residual_sums(self, decisions: Ints) -> Floats:
        """By day, of the focal cases' decisions less their arm's mean."""
        means = np.bincount(self.arm, decisions) / self.cells.sum(axis=1)
        return np.asarray(np.bincount(self.pair, decisions - means[self.arm]), float)

    def slopes(self, shares: Floats, sums: Floats) -> Floats:
        """(set of shares, set of sums). Shares that do not vary explain nothing, and get a slope of 0."""
        spread = shares**2 @ self.cells.sum(axis=0) - (shares @ self.cells.T) ** 2 @ (1 / self.cells.sum(axis=1))
        return shares @ sums.T / np.where(spread > 1e-9, spread, np.inf)[:, None]


def _p_values(observed: Floats, redrawn: Floats) -> Floats:
    return (1 + (np.abs(redrawn) >= np.abs(observed) - 1e-12).sum(axis=0)) / (1 + len(redrawn))


def spillover_test(trial: Trial, redraws: int, seed: int = 1) -> Spillover:
    design, random = _Design(trial), stream(seed, "spillover")
    sums = design.residual_sums(trial.decision[design.focal])[None]
    batches = [min(_BATCH, redraws - done) for done in range(0, redraws, _BATCH)]
    redrawn = np.concatenate([design.slopes(design.redraw(count, random), sums) for count in batches])
    observed = design.slopes(design.observed(), sums)
    return Spillover(observed.item(), redrawn[:, 0], _p_values(observed, redrawn).item())


def spillover_power(trial: Trial, log_odds: Sequence[float], trials: int, seed: int = 1) -> Power:
    """Simulate decisions from an ordinal logit fitted to the trial, with the spillover set to each value.

    A spillover multiplies the odds of a harsher decision by exp(ω) when all, rather than none, of the
    previous day's cases were treated.
    """
    design, random = _Design(trial), stream(seed, "spillover power")
    own_effect, cuts, converged = _ordinal_logit(trial)
    observed, redrawn = design.observed(), design.redraw(_POWER_REDRAWS, random)
    rejected = np.zeros(len(log_odds))
    for position, spillover in enumerate(log_odds):
        index = own_effect * design.arm + spillover * observed[0, design.pair]
        milder = special.expit(cuts[:, None] - index)
        decisions = ((random.random(len(index)) > milder).sum(axis=0) for _ in range(trials))
        sums = np.array([design.residual_sums(decision) for decision in decisions])
        p_values = _p_values(design.slopes(observed, sums), design.slopes(redrawn, sums))
        rejected[position] = (p_values <= LEVEL).mean()
    error = np.sqrt(rejected * (1 - rejected) / trials)
    pull = Z**2 / trials
    centre, half = (rejected + pull / 2) / (1 + pull), Z * np.sqrt(error**2 + pull / trials / 4) / (1 + pull)
    return Power(log_odds, Interval(rejected, error, centre - half, centre + half), converged)


def _ordinal_logit(trial: Trial) -> tuple[float, Floats, bool]:
    """The coefficient of the case's own arm, the cut points, and whether the fit converged."""
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    day = trial.hearing_days()
    shares, later = np.bincount(day, trial.treated) / np.bincount(day), day > 0
    model = OrderedModel(
        trial.decision[later], np.column_stack([trial.treated[later], shares[day[later] - 1]]), distr="logit"
    )
    with warnings.catch_warnings(action="ignore"):  # a failure is returned instead
        fit = model.fit(method="bfgs", disp=False, skip_hessian=True)
    return fit.params[0], model.transform_threshold_params(fit.params)[1:-1], fit.mle_retvals["converged"]


def arms_cluster_by_day(trial: Trial) -> bool:
    """Whether days differ in their treated share far more than case-by-case randomisation allows."""
    day, share = trial.hearing_days(), trial.treated.mean()
    sizes = np.bincount(day)
    excess = ratio((np.bincount(day, trial.treated) - sizes * share) ** 2, sizes * share * (1 - share)).sum()
    return len(sizes) > 1 and bool(stats.chi2.sf(excess, len(sizes) - 1) < 1e-4)
