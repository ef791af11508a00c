"""The first step for more judges than a dense covariance can hold.

A rate is its cell's mean, less the effects of the strata and covariates that the cell saw. The two parts have
uncorrelated errors. The first is the judge's own, and is clustered by person. The second is shared with other judges,
and is drawn by a wild bootstrap of persons.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from casefiles.errors import InputError
from estimation.arrays import Floats, Ints
from estimation.bail.records.regression import codes_of, dummies, within

DRAWS = 100


def cell_means(
    outcome: Floats, cell: Ints, strata: Ints, persons: Ints, covariates: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Each cell's adjusted mean, the variance of its own error, and (draw, cell) draws of the shared error."""
    count, sizes, persons = len(outcome), np.bincount(cell), codes_of(persons)
    controls = sparse.hstack([dummies(codes_of(strata)), _independent(covariates, cell)], format="csr")
    totals = dummies(cell).T @ controls
    means, overall = sparse.diags_array(1 / sizes) @ totals, controls.sum(axis=0) / count
    raw, width = controls.T @ controls, controls.shape[1]
    # The strata's effects are fixed only up to a constant, which the small ridge settles.
    ridge = 1e-10 * raw.diagonal()
    gram = LinearOperator((width, width), lambda v: raw @ v - totals.T @ (means @ v) + ridge * v, dtype=float)

    def effects(values: Floats, tolerance: float) -> Floats:
        scaling, target = sparse.diags_array(1 / raw.diagonal()), controls.T @ within(values, cell)
        found, failed = cg(gram, target, rtol=tolerance, atol=1e-9, maxiter=5000, M=scaling)
        if failed:
            problem = "the judges share too few strata for their rates to be compared"
            raise InputError("the cases", problem, "Use wider strata, or set data.columns.region.")
        return found

    def mix(found: Floats) -> Floats:
        return means @ found - overall @ found

    found = effects(outcome, 1e-9)
    if (freedom := count - len(sizes) - width + 1) < 1:
        raise InputError("the cases", "the strata leave nothing to tell the judges' rates by", "Use wider strata.")
    residuals = within(outcome - controls @ found, cell) * np.sqrt(count / freedom)
    pair = codes_of(cell, persons)
    own = np.bincount(cell, residuals * np.bincount(pair, residuals)[pair]) / sizes**2
    signs = (rng.choice([-1.0, 1.0], persons.max() + 1)[persons] for _ in range(DRAWS))
    shared = np.array([mix(effects(residuals * sign, 1e-4)) for sign in signs])
    return np.bincount(cell, outcome) / sizes - mix(found), own, shared


def _independent(covariates: Floats, cell: Ints) -> sparse.csr_array:
    """The covariates that vary, once it is clear that they do not just stand for judges or groups."""
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    if varying.size:
        varying = (varying - varying.mean(axis=0)) / varying.std(axis=0)
        inside = np.column_stack([within(column, cell) for column in varying.T])
        ranks = [np.linalg.matrix_rank(x.T @ x / len(x), tol=1e-9) for x in (inside, varying)]
        if ranks[0] < ranks[1]:
            problem = "a covariate is fixed by the judge or the group, which leaves nothing to tell the rates by"
            raise InputError("the cases", problem, "Drop that covariate.")
    return sparse.csr_array(varying)
