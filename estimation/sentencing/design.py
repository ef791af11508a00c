"""Case traits as regressors, and the fitted regression that several estimators share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from casefiles.records import CATEGORIES
from estimation.arrays import Floats, Ints

UNKNOWN = "unknown"
MAX_GROUPS = 40
_DECADE = 10.0


@dataclass(frozen=True)
class Design:
    """An intercept, an indicator for each group of a category's levels, and centred numbers.

    Levels in no group are the reference. Age is in decades.
    """

    groups: dict[str, list[list[str]]]
    centres: dict[str, float]

    @property
    def names(self) -> list[str]:
        indicators = [f"{trait}={'|'.join(group)}" for trait, groups in self.groups.items() for group in groups]
        return ["intercept", *indicators, *("age_decades" if name == "age" else name for name in self.centres)]

    def matrix(self, records: pd.DataFrame) -> "scipy.sparse.csr_array":
        """(cases, names)."""
        columns, values = (np.column_stack(part) for part in zip(*self.terms(records), strict=True))
        used = columns >= 0
        starts = np.append(0, np.cumsum(np.count_nonzero(used, axis=1)))
        return scipy.sparse.csr_array((values[used], columns[used], starts), shape=(len(records), len(self.names)))

    def terms(self, records: pd.DataFrame) -> Iterator[tuple[Ints, Floats]]:
        """For the intercept and each trait, every case's column, or −1 for none, and its value there."""
        ones, first = np.ones(len(records)), 1
        yield np.zeros(len(records), np.int64), ones
        for trait, groups in self.groups.items():
            columns = {level: first + index for index, group in enumerate(groups) for level in group}
            yield look_up(records[trait], columns, -1), ones
            first += len(groups)
        for column, (name, centre) in enumerate(self.centres.items(), first):
            values = np.nan_to_num(records[name].to_numpy(float, na_value=np.nan) - centre)
            yield np.full(len(records), column), values / (_DECADE if name == "age" else 1)


@dataclass(frozen=True)
class Regression:
    design: Design
    coefficients: list[float]
    se: list[float]
    cases: int
    converged: bool

    def linear(self, records: pd.DataFrame) -> Floats:
        coefficients = np.append(self.coefficients, 0)
        return sum((coefficients[columns] * values for columns, values in self.design.terms(records)), np.zeros(1))

    def tidy(self, parameter: str) -> pd.DataFrame:
        return tidy(parameter, self.design.names, self.coefficients, self.se)


def tidy(parameter: object, group: object, estimate: object, se: object = np.nan) -> pd.DataFrame:
    """Rows of the estimates table. Scalars are repeated."""
    columns = {"parameter": parameter, "group": group, "estimate": estimate, "se": se}
    return pd.DataFrame(columns, index=range(np.size(np.asarray(estimate))))


def look_up(labels: pd.Series, table: Mapping[str, Any], default: Any) -> np.ndarray:
    """Each label's entry, where a blank is UNKNOWN. Quicker than `map`, and quickest on categories."""
    if isinstance(labels.dtype, pd.CategoricalDtype):
        codes, levels = labels.array.codes, labels.dtype.categories
    else:
        codes, levels = pd.factorize(labels)
    return np.array([table.get(level, default) for level in (*levels.tolist(), UNKNOWN)])[codes]


def positions(labels: pd.Series, names: Sequence[str]) -> Ints:
    """Each label's place among the names, or −1."""
    return look_up(labels, {name: place for place, name in enumerate(names)}, -1)


def make_design(
    sample: pd.DataFrame, records: pd.DataFrame, traits: Sequence[str], fewest: int, reference: bool = True
) -> tuple[Design, list[str]]:
    """A design to fit on `sample` and predict for all `records`, and the levels that had to be pooled.

    A level with fewer than `fewest` cases in the sample joins the level nearest to it in mean sentence over all
    records. That order needs no knowledge of the labels, so codes and words give the same fit.
    """
    groups, centres, pooled = {}, {}, []
    for trait in (name for name in traits if name in records):
        if trait not in CATEGORIES:
            if sample[trait].nunique() > 1:
                centres[trait] = float(sample[trait].mean())
            continue
        levels = list(dict.fromkeys(UNKNOWN if pd.isna(level) else level for level in records[trait].unique()))
        codes = positions(records[trait], levels)
        means = np.log1p(np.bincount(codes, records["sentence_months"]) / np.bincount(codes))
        counts = np.bincount(positions(sample[trait], levels), minlength=len(levels))
        order = np.argsort(means, kind="stable")
        found, sizes = _pool([[levels[at]] for at in order], means[order].tolist(), counts[order].tolist(), fewest)
        pooled += [f"{trait} {' with '.join(group)}" for group in found if len(group) > 1]
        if reference:
            found.pop(int(np.argmax(sizes)))
        groups[trait] = found
    return Design(groups, centres), pooled


def _pool(
    groups: list[list[str]], centres: list[float], sizes: list[int], fewest: int
) -> tuple[list[list[str]], list[int]]:
    while len(groups) > 1 and (min(sizes) < fewest or len(groups) > MAX_GROUPS):
        thin = int(np.argmin(sizes))
        neighbours = [index for index in (thin - 1, thin + 1) if 0 <= index < len(groups)]
        near = min(neighbours, key=lambda index: abs(centres[index] - centres[thin]))
        groups[near] = groups[min(near, thin)] + groups[max(near, thin)]
        sizes[near] += sizes[thin]
        del groups[thin], centres[thin], sizes[thin]
    return groups, sizes
