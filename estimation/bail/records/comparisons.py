"""Plain comparisons of cases: the samples side by side (table A2), and what holding a trait fixed does (B2)."""

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.bail.records.regression import clustered, codes_of, dummies, regress
from estimation.intervals import Interval, normal_interval

_FEWEST_IN_CELL = 10


def describe_samples(traits: pd.DataFrame, group: pd.Series, used: pd.Index, labels: tuple[str, str]) -> pd.DataFrame:
    """The mean of each trait where it is known, and the number of cases, among all rows and among those `used`."""
    parts = {}
    for label, rows in {"all": group.index, **{name: group.index[group == g] for g, name in enumerate(labels)}}.items():
        samples = {"full_sample": traits.loc[rows], "estimation_sample": traits.loc[rows.intersection(used)]}
        parts[label] = pd.DataFrame({name: {**own.mean(), "cases": len(own)} for name, own in samples.items()})
    return pd.concat(parts, names=["group", "statistic"]).reset_index()


def included_variable_bias(cases: pd.DataFrame, trait: pd.Series) -> dict[str, Interval]:
    """How far the gap in release moves when a yes-or-no trait is held fixed (equations B6 to B8).

    Rates and the trait's shares are adjusted for strata, and errors are clustered by person. Empty unless each
    group has both values.
    """
    cases = cases[trait[cases.index].notna()]
    group, held = cases["group"].to_numpy(), trait[cases.index].to_numpy(int)
    if np.bincount(2 * group + held, minlength=4).min() < _FEWEST_IN_CELL:
        return {}
    strata, rows = cases["stratum"].to_numpy(), np.arange(len(cases))
    fits = [
        regress(dummies(2 * group + held, 4), cases["released"].to_numpy(float), strata, rows, 4),
        regress(dummies(group, 2), held.astype(float), strata, rows, 2),
    ]
    if not all(fit.identified.all() for fit in fits):
        return {}
    shares = np.bincount(group) / len(group)

    def figures(coefficients: Floats) -> Floats:
        release, having = coefficients[:4].reshape(2, 2), coefficients[4:]
        raw, fixed = ((release[:, 0] + np.diff(release)[:, 0] * mix) @ [1, -1] for mix in (having, shares @ having))
        return np.array([having[0] - having[1], raw, fixed, fixed - raw])

    point = np.concatenate([fit.coefficients for fit in fits])
    slopes = (
        np.array([figures(point + step) - figures(point - step) for step in np.eye(6)]) / 2
    )  # exact: it is bilinear
    variances = np.diag(slopes.T @ clustered(fits, codes_of(cases["person"])) @ slopes)
    names = ("trait_gap", "observed_gap", "conditional_gap", "included_variable_bias")
    return dict(zip(names, map(normal_interval, figures(point), np.sqrt(np.maximum(variances, 0))), strict=True))
