"""Case traits as regressors, and the fitted regression that several estimators share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from casefiles.records import CATEGORIES
from estimation.arrays import Floats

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

    def matrix(self, records: pd.DataFrame) -> sparse.csr_array:
        """(cases, names)."""
        blocks = [sparse.csr_array(np.ones((len(records), 1)))]
        for trait, groups in self.groups.items():
            positions = {level: index for index, group in enumerate(groups) for level in group}
            codes = records[trait].fillna(UNKNOWN).map(positions).fillna(-1).to_numpy(int)
            blocks.append(indicators(codes, len(groups)))
        for name, centre in self.centres.items():
            values = (records[name].fillna(centre).to_numpy(float) - centre) / (_DECADE if name == "age" else 1)
            blocks.append(sparse.csr_array(values[:, None]))
        return sparse.hstack(blocks, format="csr")


@dataclass(frozen=True)
class Regression:
    design: Design
    coefficients: list[float]
    se: list[float]
    cases: int
    converged: bool

    def linear(self, records: pd.DataFrame) -> Floats:
        return self.design.matrix(records) @ np.array(self.coefficients)

    def tidy(self, parameter: str) -> pd.DataFrame:
        return tidy(parameter, self.design.names, self.coefficients, self.se)


def tidy(parameter: object, group: object, estimate: object, se: object = np.nan) -> pd.DataFrame:
    """Rows of the estimates table. Scalars are repeated."""
    columns = {"parameter": parameter, "group": group, "estimate": estimate, "se": se}
    return pd.DataFrame(columns, index=range(np.size(np.asarray(estimate))))


def indicators(codes: np.ndarray, count: int) -> sparse.csr_array:
    """(cases, count), with a row of zeros where the code is negative."""
    rows = np.flatnonzero(codes >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), shape=(len(codes), count))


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
        levels = records["sentence_months"].groupby(records[trait].fillna(UNKNOWN), sort=False).mean()
        levels = np.log1p(levels).sort_values(kind="stable")
        counts = sample[trait].fillna(UNKNOWN).value_counts().reindex(levels.index, fill_value=0)
        found, sizes = _pool([[level] for level in levels.index], levels.tolist(), counts.tolist(), fewest)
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
