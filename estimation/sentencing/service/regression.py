"""Service rates from a regression of days sat on pleas and trials, with county effects to absorb idle time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class RegressionRates:
    """Judge-days for one plea (1/μ_p) and one trial (1/μ_t), with robust errors."""

    plea_days: float
    plea_days_se: float
    trial_days: float
    trial_days_se: float
    pairs: int

    @property
    def identified(self) -> bool:
        return bool(self.plea_days > 2 * self.plea_days_se and self.trial_days > 2 * self.trial_days_se)


def fit_regression_rates(pairs: pd.DataFrame) -> RegressionRates:
    """`pairs` has county, days, pleas and trials for each judge in each county."""
    values = pairs[["days", "pleas", "trials"]].astype(float)
    within = (values - values.groupby(pairs["county"]).transform("mean")).to_numpy()
    freedom = len(pairs) - pairs["county"].nunique() - 2
    if freedom < 2 or np.linalg.matrix_rank(within[:, 1:]) < 2:
        return RegressionRates(np.nan, np.nan, np.nan, np.nan, len(pairs))
    from statsmodels.regression.linear_model import OLS

    fit = OLS(within[:, 0], within[:, 1:]).fit()
    se = fit.HC0_se * np.sqrt(len(pairs) / freedom)
    return RegressionRates(float(fit.params[0]), float(se[0]), float(fit.params[1]), float(se[1]), len(pairs))
