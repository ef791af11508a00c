"""The defendant's cost of going to trial (c_d), in months, which pleas reveal exactly or within an interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from estimation.arrays import Floats, Ints
from estimation.sentencing.bargaining.hulls import TOLERANCE
from estimation.sentencing.design import tidy

# What a case reveals: c_d equals its bound, is at least the bound, or is below it.
EXACT, AT_LEAST, BELOW = 0, 1, -1
# A component can shrink onto a run of equal values and make the likelihood infinite.
_NARROWEST = 0.01
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Revealed:
    """For each case, a `bound` on c_d and the `side` of it on which c_d lies."""

    bound: Floats
    side: Ints


@dataclass(frozen=True)
class CostDistribution:
    """A normal, or a mixture of two. `se` runs over means, SDs, then the first weight."""

    means: list[float]
    sds: list[float]
    weights: list[float]
    se: list[float]
    log_likelihood: float
    converged: bool

    def cdf(self, costs: Floats) -> Floats:
        return scipy.special.ndtr((costs[:, None] - self.means) / self.sds) @ np.array(self.weights)

    def draw_beyond(self, bound: Floats, side: Ints, component: Floats, rank: Floats) -> Floats:
        """c_d conditional on lying to one `side` of `bound`, from two uniforms. Logs keep far tails exact."""
        tails = scipy.special.log_ndtr(side[:, None] * (np.array(self.means) - bound[:, None]) / self.sds)
        odds = tails + np.log(self.weights)
        chosen = np.where(component < scipy.special.expit(odds[:, 0] - odds[:, -1]), 0, len(self.means) - 1)
        z = scipy.special.ndtri_exp(tails[np.arange(len(bound)), chosen] + np.log(rank))
        return np.take(self.means, chosen) - side * np.take(self.sds, chosen) * z

    def tidy(self, name: str) -> pd.DataFrame:
        count = len(self.means)
        groups = ["all"] if count == 1 else [f"component={k + 1}" for k in range(count)]
        rows = [
            tidy(f"trial_cost_{name}_mean", groups, self.means, self.se[:count]),
            tidy(f"trial_cost_{name}_sd", groups, self.sds, self.se[count : 2 * count]),
            *([tidy(f"trial_cost_{name}_weight", groups, self.weights, self.se[-1])] if count > 1 else []),
            tidy(f"trial_cost_{name}_log_likelihood", "all", self.log_likelihood),
        ]
        return pd.concat(rows)


def reveal(expected: Floats, sentences: Floats, trial: np.ndarray, floor: Floats, ceiling: Floats) -> Revealed:
    """Sort cases into the study's three sets, given θτ and their own judges' l and u."""
    side = np.where(trial, BELOW, np.where(sentences >= ceiling - TOLERANCE, AT_LEAST, EXACT))
    return Revealed(np.where(trial, floor, sentences) - expected, side)


def draw_exact_beyond(exact: Floats, bound: Floats, side: Ints, rank: Floats) -> Floats:
    """c_d from the sorted exact values on one `side` of `bound`, or just past the bound if there is none."""
    margin = 10 * TOLERANCE
    edge = np.where(side == BELOW, bound - margin, bound)
    if not len(exact):
        return edge
    cut = np.searchsorted(exact, edge)
    first, count = np.where(side == BELOW, 0, cut), np.where(side == BELOW, cut, len(exact) - cut)
    return np.where(count > 0, exact[np.minimum(first + (rank * count).astype(int), len(exact) - 1)], edge)


def fit_costs(revealed: Revealed, components: int) -> CostDistribution:
    """Censored maximum likelihood, from several starts for a mixture."""
    centre, scale = float(revealed.bound.mean()), float(revealed.bound.std()) or 1.0
    rows, counts = np.unique(
        np.column_stack([(revealed.bound - centre) / scale, revealed.side]), axis=0, return_counts=True
    )
    data = (rows[:, 0], rows[:, 1], counts / counts.sum())
    starts = [[0.0, 0.0]] if components == 1 else [[0, 0, -1, 0.5, 1], [0.5, -1, -1, 0, 0], [-0.5, 1, -1, 0, 0]]
    narrowest = np.log(_NARROWEST)
    bounds = [(-100, 100)] * components + [(narrowest, 5)] * components + [(-12, 12)] * (components - 1)
    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 500}
    minimize = scipy.optimize.minimize
    fits = [minimize(_loss, start, data, "L-BFGS-B", jac=True, bounds=bounds, options=options) for start in starts]
    best = min(fits, key=lambda fit: fit.fun)

    hessian = scipy.optimize.approx_fprime(best.x, lambda at: _loss(at, *data)[1], 1e-6) * counts.sum()
    hessian = (hessian + hessian.T) / 2
    converged = bool(np.abs(best.jac).max() < 1e-4 and np.linalg.eigvalsh(hessian)[0] > 1e-3)
    se = np.sqrt(np.diag(np.linalg.inv(hessian))) if converged else np.full(len(best.x), np.nan)
    means, log_sds, log_weights = _unpack(best.x)
    sds, weights = scale * np.exp(log_sds), np.exp(log_weights)
    order = np.argsort(-weights)
    errors = [*(scale * se[:components])[order], *(sds * se[components : 2 * components])[order]]
    errors += [se[-1] * weights.prod()] * (components - 1)
    log_likelihood = -best.fun * counts.sum() - np.log(scale) * (revealed.side == EXACT).sum()
    return CostDistribution(
        (centre + scale * means)[order].tolist(),
        sds[order].tolist(),
        weights[order].tolist(),
        [float(error) for error in errors],
        float(log_likelihood),
        converged,
    )


def _unpack(at: Floats) -> tuple[Floats, Floats, Floats]:
    count = (len(at) + 1) // 3
    return (at[:count], at[count : 2 * count], np.zeros(1) if count == 1 else -np.logaddexp(0, [-at[-1], at[-1]]))


def _loss(at: Floats, bound: Floats, side: Floats, share: Floats) -> tuple[float, Floats]:
    """The mean negative log likelihood and its gradient."""
    means, log_sds, log_weights = (part[:, None] for part in _unpack(at))
    z = (bound - means) / np.exp(log_sds)
    density = -0.5 * z**2 - _LOG_ROOT_2PI
    terms, slope, censored = density - log_sds, z.copy(), side != EXACT
    terms[:, censored] = scipy.special.log_ndtr(-side[censored] * z[:, censored])
    slope[:, censored] = side[censored] * np.exp(density[:, censored] - terms[:, censored])
    total = np.logaddexp.reduce(terms + log_weights, axis=0)
    belonging = np.exp(terms + log_weights - total) * share
    gradient = [
        (belonging * slope).sum(axis=1) / np.exp(log_sds[:, 0]),
        (belonging * (slope * z - ~censored)).sum(axis=1),
        (belonging.sum(axis=1) - np.exp(log_weights[:, 0]))[:-1],
    ]
    return float(-total @ share), -np.concatenate(gradient)
