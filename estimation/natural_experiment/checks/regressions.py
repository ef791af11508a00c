"""The regressions beside the bounds: a jump between the arms, and the covariate-adjusted gap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from estimation.arrays import Floats
from estimation.intervals import t_interval
from estimation.natural_experiment.arms import TINY, Design
from estimation.natural_experiment.experiments.designs import MAX_COHORTS, Layout


@dataclass(frozen=True)
class Coefficient:
    """`freedom` is one less than the number of clusters."""

    estimate: float
    se: float
    freedom: int

    def figures(self) -> dict[str, float]:
        interval = t_interval(np.array(self.estimate), np.array(self.se), self.freedom)
        return {name: float(figure) for name, figure in vars(interval).items()}

    @property
    def p_value(self) -> float:
        if self.se < TINY:
            return float(abs(self.estimate) < TINY)
        return float(2 * special.stdtr(self.freedom, -abs(self.estimate) / self.se))


def jump(rows: pd.DataFrame, response: pd.Series, design: Design) -> Coefficient | None:
    """The change in `response` between arms: at the cut-off for `rd`, and net of any comparison rows."""
    arm, distance, comparison = rows["arm"], rows["distance"], rows["comparison"]
    regressors = [arm * (1 - comparison)]
    if design == "rd":
        regressors += [distance, distance * arm]
    if comparison.any():
        regressors.append(arm)
    return _first_coefficient(rows, response.to_numpy(float), np.column_stack(regressors))


def adjusted_gap(layout: Layout, covariates: pd.DataFrame, arm: int) -> Coefficient | None:
    """The first group's extra treatment rate in one period, given the covariates and the cells."""
    rows = layout.studied[layout.studied["arm"] == arm]
    first = 1 - rows["group"]
    slopes = [rows["distance"], rows["distance"] * first] if layout.design == "rd" else []
    regressors = np.column_stack([first, *slopes, as_numbers(covariates).loc[rows.index]])
    return _first_coefficient(rows, rows["treated"].to_numpy(float), regressors)


def profile(side: pd.DataFrame, bins: int = 10) -> tuple[Floats, Floats]:
    """`y` on one side of the cut-off, as (distance, height): its means in bins, and the ends of its line."""
    x, y, weight = side["distance"], side["y"], side["weight"]
    sums = pd.DataFrame({"x": x * weight, "y": y * weight, "weight": weight})
    sums = sums.groupby(np.minimum(x.abs() * bins, bins - 1).astype(int)).sum().to_numpy().T
    if x.nunique() < 2:
        return sums[:2] / sums[2], np.empty((2, 0))
    ends = np.array([0, x[x.abs().idxmax()]])
    return sums[:2] / sums[2], np.array([ends, np.polynomial.Polynomial.fit(x, y, 1, w=np.sqrt(weight))(ends)])


def as_numbers(covariates: pd.DataFrame) -> pd.DataFrame:
    """Numbers as they are, and an indicator for each category; NaN where the covariate is missing."""
    columns = {}
    for name, column in covariates.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = column
            continue
        levels = sorted(column.dropna().unique())
        for level in levels[1:] if len(levels) == 2 else levels:
            columns[f"{name} = {level}"] = (column == level).astype(float).where(column.notna())
    return pd.DataFrame(columns, index=covariates.index, dtype=float)


def _first_coefficient(rows: pd.DataFrame, response: Floats, regressors: Floats) -> Coefficient | None:
    """Weighted least squares with block effects and a cluster-robust error; None if undetermined."""
    table = np.column_stack([response, regressors]).astype(float)
    complete = np.isfinite(table).all(axis=1)
    table, weight = table[complete], rows["weight"].to_numpy()[complete]
    cluster, clusters = pd.factorize(rows["cluster"].to_numpy()[complete])
    if len(clusters) < 2:
        return None
    part = (rows["cell"] * MAX_COHORTS + rows["cohort"]) * 2 + rows["comparison"]
    block, blocks = pd.factorize(part.to_numpy()[complete])
    for column in table.T:
        column -= (np.bincount(block, weight * column) / np.bincount(block, weight))[block]
    # Only the first coefficient matters, so the rest are projected out; they may then be collinear.
    root, others = np.sqrt(weight)[:, None], table[:, 2:]
    others = others / np.maximum(np.abs(others).max(axis=0), TINY)
    slopes, _, rank, _ = np.linalg.lstsq(others * root, table[:, :2] * root, rcond=TINY)
    left, regressor = (table[:, :2] - others @ slopes).T
    spare = len(table) - rank - len(blocks) - 1
    if np.abs(regressor).max() < 1e-6 or spare < 1:
        return None
    leverage = weight * regressor / (weight @ regressor**2)
    estimate = leverage @ left
    scores = np.bincount(cluster, leverage * (left - estimate * regressor))
    correction = len(clusters) / (len(clusters) - 1) * (len(table) - 1) / spare  # as in Stata
    return Coefficient(float(estimate), float(np.sqrt(correction * scores @ scores)), len(clusters) - 1)
