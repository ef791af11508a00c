"""How many cases reach each county in a week (λ)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.sentencing.design import positions, tidy


@dataclass(frozen=True)
class ArrivalRates:
    """Cases per week by county, over `weeks`."""

    rates: dict[str, float]
    weeks: int

    def tidy(self) -> pd.DataFrame:
        rates = np.array([sum(self.rates.values()), *self.rates.values()])
        groups = ["all", *(f"county={county}" for county in self.rates)]
        return tidy("arrivals_per_week", groups, rates, np.sqrt(rates / self.weeks))


def fit_arrivals(records: pd.DataFrame, counties: list[str], weeks: int) -> ArrivalRates:
    """Poisson rates. Weeks without a sentence count: most counties hold no court in most weeks."""
    counts = np.bincount(positions(records["county"], counties), minlength=len(counties))
    return ArrivalRates({county: float(count / weeks) for county, count in zip(counties, counts, strict=True)}, weeks)
