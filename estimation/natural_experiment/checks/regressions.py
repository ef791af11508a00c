"""The regressions beside the bounds: a jump between the arms, and the covariate-adjusted gap."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from estimation.arrays import Floats
from estimation.intervals import t_interval
from estimation.natural_experiment.arms import TINY
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.reforms import MAX_COHORTS


@dataclass(frozen=True)
class Coefficient:
    """`freedom` is one less than the number of clusters. The interval and the test allow for `bias`."""

    estimate: float
    se: float
    freedom: int
    bias: float = 0.0

    def figures(self) -> dict[str, float]:
        interval = t_interval(np.array(self.estimate - self.bias), np.array(self.se), self.freedom)
        return {name: float(figure) for name, figure in vars(interval).items()} | {"estimate": self.estimate}

    @property
    def p_value(self) -> float:
        size = abs(self.estimate - self.bias)
        if self.se < TINY:
            return float(size < TINY)
        return float(2 * special.stdtr(self.freedom, -size / self.se))


def jump(rows: pd.DataFrame, response: pd.Series, layout: Layout) -> Coefficient | None:
    """The change in `response` between arms: at the cut-off for `rd`, and net of any comparison rows."""
    arm, distance, comparison = rows["arm"], rows["distance"], rows["comparison"]
    regressors = [arm * (1 - comparison)]
    if layout.design == "rd":
        regressors += [distance, distance * arm]
    if comparison.any():
        regressors.append(arm)
    return _allowing_curvature(layout, rows, response.to_numpy(float), regressors, arm)


def adjusted_gap(layout: Layout, covariates: pd.DataFrame, arm: int) -> Coefficient | None:
    """The first group's extra treatment rate in one period, given the covariates and the cells."""
    rows = layout.studied[layout.studied["arm"] == arm]
    first = 1 - rows["group"]
    slopes = [rows["distance"], rows["distance"] * first] if layout.design == "rd" else []
    regressors = [first, *slopes, as_numbers(covariates).loc[rows.index]]
    return _allowing_curvature(layout, rows.assign(unit=0), rows["treated"].to_numpy(float), regressors, first)


def _allowing_curvature(
    layout: Layout, rows: pd.DataFrame, response: Floats, regressors: list, split: pd.Series
) -> Coefficient | None:
    """The estimate from lines; and if the layout asks, its error from a parabola on each side of `split`."""
    lines = first_coefficient(rows, response, np.column_stack(regressors))
    if lines is None or not layout.curvature:
        return lines
    square = rows["distance"] ** 2
    curves = first_coefficient(rows, response, np.column_stack([*regressors, square, square * split]))
    return replace(curves, estimate=lines.estimate, bias=lines.estimate - curves.estimate) if curves else lines


def predicted_outcome(rows: pd.DataFrame, numbers: pd.DataFrame, status: int) -> pd.Series | None:
    """Every case's outcome under one status, as a linear regression on its covariates predicts it.

    The fit holds the group and the arm equal, so that it cannot learn the very jump that is then tested.
    """
    rows = rows[(rows["treated"] == status) & ~rows.index.duplicated()]
    scaled = (numbers - numbers.mean()) / numbers.std().clip(lower=TINY)
    held = np.eye(4)[2 * rows["group"] + rows["arm"]]
    table = np.column_stack([rows["outcome"], held, scaled.loc[rows.index]]) * np.sqrt(rows[["weight"]].to_numpy())
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) <= 2 * table.shape[1]:
        return None
    return scaled @ np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=TINY)[0][4:]


def profile(side: pd.DataFrame, bandwidth: float, bins: int = 10) -> tuple[Floats, Floats]:
    """`y` on one side of the cut-off, as (distance, height): its means in bins, and the ends of its line."""
    x, y, weight = side["distance"] * bandwidth, side["y"], side["weight"]
    sums = pd.DataFrame({"x": x * weight, "y": y * weight, "weight": weight})
    sums = sums.groupby(np.minimum(side["distance"].abs() * bins, bins - 1).astype(int)).sum().to_numpy().T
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


def first_coefficient(rows: pd.DataFrame, response: Floats, regressors: Floats) -> Coefficient | None:
    """Weighted least squares within each unit of each block, with a cluster-robust error; None if undetermined."""
    table = np.column_stack([response, regressors]).astype(float)
    complete = np.isfinite(table).all(axis=1)
    table, weight = table[complete], rows["weight"].to_numpy()[complete]
    cluster, clusters = pd.factorize(rows["cluster"].to_numpy()[complete])
    if len(clusters) < 2:
        return None
    part = (rows["unit"] * MAX_COHORTS + rows["cohort"]) * (rows["cell"].max() + 1) + rows["cell"]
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
