"""The marks that shopping leaves in who sentences whom. The same figures are taken from records and simulations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints

MOMENTS = {
    "shopping_elasticity": "pleas per court day against the judge's expected sentence, within a county",
    "same_week_elasticity": "the same, among judges who sit in one county in one week",
    "stakes_sorting": "a plea's own expected sentence against its judge's, within a county",
}


@dataclass(frozen=True)
class Shopping:
    """Elasticities in the order of MOMENTS, NaN where judges never differ, with covariance clustered by judge.

    `pairs` has each judge in each county: days, pleas, harshness, and the pleas that an even share would give.
    """

    moments: Floats
    covariance: Floats
    pairs: pd.DataFrame

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def shopping_evidence(sittings: pd.DataFrame, pleas: pd.DataFrame, harshness: Floats) -> Shopping:
    """`sittings`: week, county, judge, days. `pleas`: week, county, judge, stakes. Judges index `harshness`."""
    x = np.log(harshness)
    weekly, pairs = (
        sittings.groupby(keys)["days"]
        .sum()
        .to_frame()
        .join(pleas.groupby(keys).size().rename("pleas"))
        .fillna(0)
        .reset_index()
        for keys in (["week", "county", "judge"], ["county", "judge"])
    )
    county_weeks = weekly.groupby(["week", "county"]).ngroup().to_numpy()
    judge, county = pleas["judge"].to_numpy(), pleas["county"].to_numpy()
    across, stakes = _demeaned(x[judge], county), _demeaned(np.log(pleas["stakes"].to_numpy()), county)
    spread = across @ across if across @ across > 1e-9 else np.nan
    sorting = across @ stakes / spread
    slopes, influence = zip(
        _poisson_slope(pairs, pairs["county"].to_numpy(), x),
        _poisson_slope(weekly, county_weeks, x),
        (sorting, np.bincount(judge, across * (stakes - sorting * across), len(x)) / spread),
        strict=True,
    )
    totals = pairs.groupby("county")[["days", "pleas"]].transform("sum")
    pairs = pairs.assign(
        harshness=harshness[pairs["judge"]], even_pleas=pairs["days"] * totals["pleas"] / totals["days"]
    )
    scores = np.array(influence)
    return Shopping(np.array(slopes), scores @ scores.T * len(x) / max(len(x) - 1, 1), pairs)


def _demeaned(values: Floats, groups: Ints, weights: Floats | None = None) -> Floats:
    weights = np.ones(len(values)) if weights is None else weights
    return values - np.bincount(groups, weights * values)[groups] / np.bincount(groups, weights)[groups]


def _poisson_slope(cells: pd.DataFrame, groups: Ints, x: Floats) -> tuple[float, Floats]:
    """Poisson regression of pleas per day on x with group effects, and each judge's influence on the slope."""
    judge, pleas, days = (cells[name].to_numpy() for name in ("judge", "pleas", "days"))
    totals, slope = np.bincount(groups, pleas)[groups], 0.0
    centred = _demeaned(x[judge], groups)
    for _ in range(50):
        weights = days * np.exp(np.clip(slope * centred, -200, 200))
        mean = totals * weights / np.bincount(groups, weights)[groups]
        within = _demeaned(centred, groups, weights)
        information = mean @ within**2
        if information < 1e-9:
            break
        step = (pleas - mean) @ within / information
        slope += step
        if abs(step) < 1e-9:
            return slope, np.bincount(judge, (pleas - mean) * within, len(x)) / information
    return np.nan, np.full(len(x), np.nan)
