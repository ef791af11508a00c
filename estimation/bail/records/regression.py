"""Least squares with demeaned strata and clustered covariance, on sparse designs.

Regressing on demeaned stratum dummies equals taking the stratum's mean off every variable and adding the
overall mean back. The design is never transformed, since that would make it dense.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.arrays import Bools, Floats, Ints

_DENSE_CELLS = 5_000_000


def codes_of(*columns: object) -> Ints:
    """Numbers from 0 for the distinct combinations of the columns' values."""
    codes = np.zeros(1, np.int64)
    for column in columns:
        own, values = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes


def dummies(codes: Ints, width: int | None = None) -> sparse.csr_array:
    shape = len(codes), int(codes.max()) + 1 if width is None else width
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)), shape=shape)


def within(values: Floats, strata: Ints) -> Floats:
    """Deviations from the stratum's mean. Strata are numbered without gaps."""
    return values - (np.bincount(strata, values) / np.bincount(strata))[strata]


@dataclass(frozen=True)
class Regression:
    """The leading coefficients of one regression, and what their covariance needs.

    A case's influence on them is its row of `scores`, times `centring`, times `bread`.
    `rows` says where the cases stand in the whole sample.
    """

    coefficients: Floats
    identified: Bools
    rows: Ints
    scores: sparse.coo_array
    centring: sparse.csr_array
    bread: Floats
    freedom: int


def regress(design: sparse.csr_array, outcome: Floats, strata: Ints, rows: Ints, keep: int) -> Regression:
    """The first `keep` coefficients. The design's columns must span a constant, and may be collinear."""
    count, width = design.shape
    strata = codes_of(strata)
    members, sizes = dummies(strata), np.bincount(strata)
    totals = members.T @ design
    means, overall = sparse.diags_array(1 / sizes) @ totals, design.sum(axis=0) / count
    raw = (design.T @ design).toarray()
    gram = raw - (totals.T @ means).toarray() + count * np.outer(overall, overall)

    scale = np.sqrt(np.where(np.diag(raw) > 0, np.diag(raw), 1))
    values, vectors = np.linalg.eigh(gram / np.outer(scale, scale))
    spanned = values > 1e-10 * max(values[-1], 1)
    basis = vectors[:, spanned] / scale[:, None] / np.sqrt(values[spanned])
    centred = within(outcome, strata)
    coefficients = basis @ (basis.T @ (design.T @ centred + count * overall * outcome.mean()))

    residuals = centred - within(design @ coefficients, strata)
    freedom = count - int(spanned.sum()) - len(sizes) + 1
    residuals *= np.sqrt(count / max(freedom, 1))
    scores = sparse.hstack([design, members, np.ones((count, 1))], format="coo")
    scores.data *= residuals[scores.row]
    return Regression(
        coefficients[:keep],
        np.linalg.norm(vectors[:keep, ~spanned], axis=1) < 1e-5,
        rows,
        scores,
        sparse.vstack([sparse.eye_array(width), -means, overall[None]], format="csr"),
        basis @ basis[:keep].T,
        freedom,
    )


def clustered(regressions: Sequence[Regression], clusters: Ints) -> Floats:
    """The joint covariance of the regressions' coefficients. `clusters` covers the whole sample."""
    count = int(clusters.max()) + 1
    sums = [_sum_rows(fit.scores, clusters[fit.rows], count) for fit in regressions]
    pairs = list(zip(regressions, sums, strict=True))
    if count * max(len(fit.bread) for fit in regressions) < _DENSE_CELLS:
        influence = np.hstack([(total @ fit.centring).toarray() @ fit.bread for fit, total in pairs])
        return influence.T @ influence
    blocks = {}
    for (i, (first, left)), (j, (second, right)) in combinations_with_replacement(enumerate(pairs), 2):
        meat = _dense_if_small(first.centring).T @ ((left.T @ right) @ _dense_if_small(second.centring))
        blocks[i, j] = first.bread.T @ (meat @ second.bread)
        blocks[j, i] = blocks[i, j].T
    return np.block([[blocks[i, j] for j in range(len(pairs))] for i in range(len(pairs))])


def _dense_if_small(matrix: sparse.csr_array) -> sparse.csr_array | Floats:
    """With few strata, most judges sit in each, and a sparse product would only be slower."""
    return matrix.toarray() if matrix.shape[0] * matrix.shape[1] < _DENSE_CELLS else matrix


def _sum_rows(scores: sparse.coo_array, clusters: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((scores.data, (clusters[scores.row], scores.col)), shape=(count, scores.shape[1]))


def two_way_parts(regressions: Sequence[Regression], persons: Ints, judges: Ints) -> tuple[Floats, Floats]:
    """The covariance clustered by person, and what clustering by judge adds to it.

    Their sum is the two-way estimate of Cameron, Gelbach and Miller, which need not be positive definite.
    """
    by_person, both = clustered(regressions, persons), codes_of(persons, judges)
    overlap = by_person if both.max() == persons.max() else clustered(regressions, both)
    return by_person, clustered(regressions, judges) - overlap


def positive_part(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.maximum(values, 0)) @ vectors.T
