"""Logit and gamma regressions with crossed, normally distributed effects, by the Laplace approximation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg, sparse
from scipy.special import expit

from estimation.arrays import Floats

Family = Literal["logit", "gamma"]
# So wide that it only matters when a trait predicts the outcome perfectly.
_COEFFICIENT_SD = 10.0
_LEAST_SD = 1e-3
_ITERATIONS = 300


@dataclass(frozen=True)
class MixedFit:
    """`estimates` and `se` have one array for the coefficients, then one for each set of effects."""

    estimates: list[Floats]
    se: list[Floats]
    sds: Floats
    sd_se: Floats
    converged: bool


def fit_mixed(family: Family, y: Floats, x: sparse.csr_array, effects: Sequence[sparse.csr_array] = ()) -> MixedFit:
    """Fit y (n,) on x (n, p), whose first column is the intercept, and on indicator matrices (n, q_k).

    Scoring steps for the effects alternate with Fellner and Schall's update of their variances. The gamma family
    has a log link, and is consistent for the mean whatever the true distribution.
    """
    z = sparse.hstack([x, *effects], format="csr")
    sizes = [block.shape[1] for block in (x, *effects)]
    cuts = np.cumsum(sizes)[:-1]
    beta = np.zeros(z.shape[1])
    beta[0] = np.log(y.mean()) if family == "gamma" else np.log((y.sum() + 0.5) / ((1 - y).sum() + 0.5))
    sds, dispersion, converged = np.full(len(effects), 0.3), 1.0, False
    for _ in range(_ITERATIONS):
        prior = np.repeat(np.append(_COEFFICIENT_SD, sds) ** -2.0, sizes)
        linear = z @ beta
        if family == "logit":
            chance = expit(linear)
            weights, score = chance * (1 - chance), y - chance
        else:
            residual = y * np.exp(-linear) - 1
            dispersion = max(float(residual @ residual) / max(len(y) - sizes[0], 1), 1e-6)
            weights, score = np.full(len(y), 1 / dispersion), residual / dispersion
        covariance = linalg.inv((z.T @ (z * weights[:, None])).toarray() + np.diag(prior))
        step = covariance @ (z.T @ score - prior * beta)
        beta += step / max(1.0, np.abs(z @ step).max() / 2)

        parts, variances = np.split(beta, cuts), np.split(np.diag(covariance), cuts)
        freedom = np.array([len(v) - v.sum() / sd**2 for v, sd in zip(variances[1:], sds, strict=True)])
        squares = np.array([part @ part for part in parts[1:]])
        previous, sds = sds, np.maximum(np.sqrt(squares / np.maximum(freedom, 1e-9)), _LEAST_SD)
        if converged := bool(np.abs(step).max() < 1e-4 and np.abs(sds - previous).max(initial=0) < 1e-4):
            break
    # Each effect informs its variance in proportion to its squared reliability.
    information = np.array([2 * ((1 - v / sd**2) ** 2).sum() for v, sd in zip(variances[1:], previous, strict=True)])
    sd_se = np.where(information > 1e-2, sds / np.sqrt(np.maximum(information, 1e-2)), np.nan)
    return MixedFit(parts, [np.sqrt(v) for v in variances], sds, sd_se, converged)
