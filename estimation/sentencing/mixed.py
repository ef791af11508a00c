"""Logit and gamma regressions with crossed, normally distributed effects, by the Laplace approximation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from estimation.arrays import Floats, Ints
from estimation.compiled import compiled

Family = Literal["logit", "gamma"]
# So wide that it only matters when a trait predicts the outcome perfectly.
_COEFFICIENT_SD = 10.0
LEAST_SD = 1e-3
_ITERATIONS = 1000
# An SD creeps toward zero ever more slowly. Below this, only the change in its square need be small.
_SMALL_SD = 0.05


@dataclass(frozen=True)
class MixedFit:
    """`estimates` and `se` have one array for the coefficients, then one for each set of effects."""

    estimates: list[Floats]
    se: list[Floats]
    sds: Floats
    sd_se: Floats
    converged: bool


@dataclass(frozen=True)
class Held:
    """For a refit that keeps the effects' `sds`, starts from `estimates`, and shrinks toward `centres`."""

    estimates: Floats
    sds: Floats
    centres: Floats


def fit_mixed(
    family: Family,
    y: Floats,
    x: "scipy.sparse.csr_array",
    effects: Sequence[tuple[Ints, int]] = (),
    held: Held | None = None,
    tolerance: float = 1e-4,
) -> MixedFit:
    """Fit y (n,) on x (n, p), whose first column is the intercept, and on sets of effects, each (codes, count).

    Scoring steps for the effects alternate with Fellner and Schall's update of their variances. The gamma family
    has a log link, and is consistent for the mean whatever the true distribution. Put the largest set last.
    """
    sizes = [x.shape[1], *(count for _, count in effects)]
    cuts = np.cumsum(sizes)[:-1]
    levels = np.array([codes + cut for (codes, _), cut in zip(effects, cuts, strict=True)], np.int64)
    z = (x.indptr.astype(np.int64), x.indices.astype(np.int64), x.data, levels.reshape(-1, len(y)).T.copy())
    beta = np.zeros(sum(sizes))
    beta[0] = np.log(y.mean()) if family == "gamma" else np.log((y.sum() + 0.5) / ((1 - y).sum() + 0.5))
    beta, sds, centres = (held.estimates.copy(), held.sds, held.centres) if held else (beta, np.full(len(cuts), 0.3), 0)
    linear = _times(*z, beta)
    for _ in range(_ITERATIONS):
        prior = np.repeat(np.append(_COEFFICIENT_SD, sds) ** -2.0, sizes)
        if family == "logit":
            chance = 1 / (1 + np.exp(-linear))
            weights, score = chance * (1 - chance), y - chance
        else:
            residual = y * np.exp(-linear) - 1
            dispersion = max(float(residual @ residual) / max(len(y) - sizes[0], 1), 1e-6)
            weights, score = np.full(len(y), 1 / dispersion), residual / dispersion
        curvature, gradient = _sums(*z, weights, score, len(beta), cuts[-1] if effects else len(beta))
        step, variance = _newton_step(curvature, prior, gradient - prior * (beta - centres))
        change = _times(*z, step)
        damping = max(1.0, np.abs(change).max() / 2)
        beta, linear = beta + step / damping, linear + change / damping

        parts, variances, previous = np.split(beta, cuts), np.split(variance, cuts), sds
        if not held:
            freedom = np.array([len(v) - v.sum() / sd**2 for v, sd in zip(variances[1:], sds, strict=True)])
            squares = np.array([part @ part for part in parts[1:]])
            sds = np.maximum(np.sqrt(squares / np.maximum(freedom, 1e-9)), LEAST_SD)
        moved = np.abs(sds - previous) * np.minimum(sds / _SMALL_SD, 1)
        if converged := bool(np.abs(step).max() < tolerance and moved.max(initial=0) < tolerance):
            break
    # Each effect informs its variance in proportion to its squared reliability.
    information = np.array([2 * ((1 - v / sd**2) ** 2).sum() for v, sd in zip(variances[1:], previous, strict=True)])
    sd_se = np.where(information > 1e-2, sds / np.sqrt(np.maximum(information, 1e-2)), np.nan)
    return MixedFit(parts, [np.sqrt(v) for v in variances], sds, sd_se, converged)


def _newton_step(curvature: Floats, prior: Floats, gradient: Floats) -> tuple[Floats, Floats]:
    """The step and the posterior variances. The last set's block is diagonal, so it is eliminated, not inverted."""
    rest = curvature.shape[1]
    lower, cross = curvature[:rest], curvature[rest:]
    diagonal = cross[:, 0] + prior[rest:]  # an indicator's square is its product with the intercept
    scaled = cross / diagonal[:, None]
    covariance = scipy.linalg.inv(lower + np.tril(lower, -1).T + np.diag(prior[:rest]) - cross.T @ scaled)
    step = covariance @ (gradient[:rest] - scaled.T @ gradient[rest:])
    return (
        np.append(step, gradient[rest:] / diagonal - scaled @ step),
        np.append(np.diag(covariance), 1 / diagonal + ((scaled @ covariance) * scaled).sum(axis=1)),
    )


@compiled
def _times(starts: Ints, columns: Ints, values: Floats, levels: Ints, beta: Floats) -> Floats:
    product = np.zeros(len(levels))
    for row in range(len(levels)):
        for at in range(starts[row], starts[row + 1]):
            product[row] += values[at] * beta[columns[at]]
        for level in range(levels.shape[1]):
            product[row] += beta[levels[row, level]]
    return product


@compiled
def _sums(
    starts: Ints, columns: Ints, values: Floats, levels: Ints, weights: Floats, score: Floats, size: int, rest: int
) -> tuple[Floats, Floats]:
    """The first `rest` columns of the lower triangle of Z'WZ, and Z' × score. A row's columns must rise."""
    curvature, gradient = np.zeros((size, rest)), np.zeros(size)
    column, value = np.empty(size, np.int64), np.ones(size)
    for row in range(len(levels)):
        count = starts[row + 1] - starts[row]
        for at in range(count):
            column[at], value[at] = columns[starts[row] + at], values[starts[row] + at]
        for level in range(levels.shape[1]):
            column[count], value[count] = levels[row, level], 1.0
            count += 1
        for first in range(count):
            gradient[column[first]] += value[first] * score[row]
            weighted = value[first] * weights[row]
            for second in range(first + (column[first] < rest)):
                curvature[column[first], column[second]] += weighted * value[second]
    return curvature, gradient
