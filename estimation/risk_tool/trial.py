"""The cases of a trial, as every estimator here takes them."""

from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import Bools, Floats, Ints

ARMS = ("control", "treated")
EVERYONE = "all"


@dataclass(frozen=True)
class Trial:
    """One entry per case in each array.

    `treated` (Z) is 1 where the judge saw the score. `decision` (D) runs from 0, the mildest, to
    `levels - 1` (k). `outcomes` (Y) are 1 where the bad event happened. `covariates` (x) has a column for
    each of `covariate_names` and no intercept. `subgroups` mark their members, and may overlap.
    `day` ranks the hearing days from 0, and `recommendation` is 1 where the tool advises more than the
    mildest decision; `own_recommendations` replace it for some outcomes. `block` numbers, from 0, the groups within
    which the arms were drawn (users call them strata, a word kept here for principal strata), and `cluster` the
    groups whose cases are not independent. A case stands for others in proportion to its `weight`.
    """

    treated: Ints
    decision: Ints
    levels: int
    outcomes: dict[str, Ints]
    covariates: Floats
    covariate_names: tuple[str, ...]
    subgroups: dict[str, Bools]
    day: Ints | None = None
    recommendation: Ints | None = None
    own_recommendations: dict[str, Ints] = field(default_factory=dict)
    block: Ints | None = None
    cluster: Ints | None = None
    weight: Floats | None = None

    def __len__(self) -> int:
        return len(self.treated)

    def hearing_days(self) -> Ints:
        if self.day is None:
            raise ValueError("this estimator needs the trial's hearing days")
        return self.day

    def blocks(self) -> Ints:
        return np.zeros(len(self), int) if self.block is None else self.block

    def advice(self, outcome: str) -> Ints | None:
        return self.own_recommendations.get(outcome, self.recommendation)

    @property
    def advised(self) -> bool:
        return self.recommendation is not None or bool(self.own_recommendations)

    def counts(self, subgroup: str) -> Ints:
        """Cases by arm and decision."""
        cells = (self.treated * self.levels + self.decision)[self.subgroups[subgroup]]
        return np.bincount(cells, minlength=2 * self.levels).reshape(2, self.levels)

    def averaging(self, weight: Floats | float = 1.0) -> Floats:
        """(subgroup, case) factors that give each subgroup's weighted mean; NaN if it has no weight."""
        members = np.array(list(self.subgroups.values())) * weight
        return ratio(members, members.sum(axis=1, keepdims=True))


def ratio(top: np.ndarray, bottom: np.ndarray) -> Floats:
    """NaN where the denominator is zero."""
    return top / np.where(bottom == 0, np.nan, bottom)


def ranks(values: np.ndarray) -> Ints:
    """Equal values get equal numbers, which rise from 0 without gaps."""
    return np.unique(values, return_inverse=True)[1]


def distinct(values: Ints, within: Ints) -> Ints:
    """How many different values each group has."""
    span = values.max() + 1
    return np.bincount(np.unique(within * span + values) // span)


def standardised(columns: Floats) -> Floats:
    """Centred, with unit variance. A constant column becomes zeros."""
    varies = np.ptp(columns, axis=0) > 0
    return (columns - columns.mean(axis=0)) / np.where(varies, columns.std(axis=0), np.inf)


def independent_columns(columns: Floats) -> Bools:
    """Marks each column that is not a linear combination of those before it."""
    rest = columns.T @ columns
    sizes = rest.diagonal().copy()
    keep = np.zeros(len(sizes), bool)
    for column, size in enumerate(sizes):
        if rest[column, column] > 1e-9 * size:
            keep[column] = True
            rest = rest - np.outer(rest[column], rest[column]) / rest[column, column]
    return keep
