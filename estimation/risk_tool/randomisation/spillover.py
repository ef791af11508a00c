"""Does seeing scores on one hearing day change the next day's decisions? A conditional randomisation test.

The cases of every second day keep their arms. Those of the days before are dealt their arms again within
their blocks, which is exact whatever share of cases each block treated.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from estimation.arrays import Floats, Ints
from estimation.intervals import Interval, Z
from estimation.risk_tool.tidy import rows
from estimation.risk_tool.trial import Trial, ranks
from estimation.streams import stream

LEVEL = 0.05
_BATCH = 2000
_POWER_REDRAWS = 1999


class NotTestable(ValueError):
    """The trial's days and arms leave nothing to test; the message says why."""


@dataclass(frozen=True)
class Spillover:
    """`slope` is that of the decision on the previous day's treated share, given the case's own arm and block.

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
        if trial.cluster is not None or trial.weight is not None:
            raise ValueError("the spillover test needs cases drawn one by one, with one chance in each block")
        day = trial.hearing_days()
        self.focal = day % 2 == 1  # the second, fourth, ... day
        self.pair, self.arm = day[self.focal] // 2, trial.treated[self.focal]
        if len(np.unique(self.pair)) < 3:
            raise NotTestable("it needs at least 6 hearing days")
        if not np.ptp(self.arm):
            raise NotTestable("every second day's cases are all in one arm")
        self.cell = ranks(2 * trial.blocks()[self.focal] + self.arm)
        self.cells = sparse.csr_array((np.ones(len(self.cell)), (self.cell, self.pair)))
        before = ~self.focal & (day // 2 <= self.pair.max())
        cases = pd.DataFrame({"block": trial.blocks(), "pair": day // 2, "treated": trial.treated})[before]
        self.sizes = np.bincount(cases["pair"])
        self.shares = np.bincount(cases["pair"], cases["treated"]) / self.sizes
        # A day's share counts only as it departs from what its blocks lead one to expect.
        self.expected = np.bincount(cases["pair"], cases.groupby("block")["treated"].transform("mean")) / self.sizes
        self.urns = [
            (*np.unique(block["pair"], return_counts=True), int(block["treated"].sum()))
            for _, block in cases.groupby("block")
        ]
        if np.ptp(self.observed()) < 1e-12:
            within = "" if trial.block is None else ", given its strata"
            raise NotTestable(f"the same share of cases was treated on each day before a tested one{within}")

    def observed(self) -> Floats:
        return (self.shares - self.expected)[None]

    def redraw(self, count: int, random: np.random.Generator) -> Floats:
        treated = np.zeros((count, len(self.sizes)))
        for pairs, sizes, total in self.urns:
            treated[:, pairs] += random.multivariate_hypergeometric(sizes, total, count)
        return treated / self.sizes - self.expected

    def residual_sums(self, decisions: Ints) -> Floats:
        """By day, of the focal cases' decisions less the mean of their arm in their block."""
        means = np.bincount(self.cell, decisions) / np.bincount(self.cell)
        return np.asarray(np.bincount(self.pair, decisions - means[self.cell]), float)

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
        index = own_effect * design.arm + spillover * design.shares[design.pair]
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
