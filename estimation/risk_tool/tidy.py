"""Arrays of estimates as rows of the results table."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from estimation.arrays import Floats
from estimation.intervals import LEVEL, Interval, Z, moments, percentile_interval
from estimation.results import FIGURES

Axes = Mapping[str, Sequence[object]]


def rows(metric: str, interval: Interval, axes: Axes, unit: str = "probability") -> pd.DataFrame:
    """One row for each element. `axes` names the arrays' axes in order, and labels their positions."""
    keys = dict(zip(axes, zip(*product(*axes.values()), strict=True), strict=True))
    figures = {name: np.ravel(getattr(interval, name)) for name in FIGURES}
    return pd.DataFrame({**keys, "metric": metric, **figures, "unit": unit})


def summarise(draws: Floats, estimate: Floats | None = None) -> Interval:
    """Bootstrap draws around their `estimate`, or posterior draws around their mean."""
    if estimate is None:
        return percentile_interval(moments(draws)[0], draws)
    if not len(draws):
        return Interval(estimate, *np.full((3, *estimate.shape), np.nan))
    return percentile_interval(estimate, np.where(np.isnan(estimate), np.nan, draws))


def stands_out(estimate: float, low: float, high: float, among: int) -> bool:
    """Whether an interval would still exclude zero if widened, by Bonferroni's rule, for being one `among` so many."""
    reach = special.ndtri(1 - (1 - LEVEL) / 2 / among) / Z
    return bool(estimate - reach * (estimate - low) > 0 or estimate + reach * (high - estimate) < 0)
