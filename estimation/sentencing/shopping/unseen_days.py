"""The days that records without a calendar miss.

A day with no sentence leaves no trace, so the judges whom defendants avoid seem to sit less, which hides the shopping.
"""

import numpy as np
import pandas as pd
import scipy

from calendars.docket import INFERRED, Docket
from calendars.imputation import RECORDED

# Days sat over days seen. Beyond this, nearly every day holds one case and the ratio is a guess.
_MOST_UNSEEN = 3


def days_per_seen_day(docket: Docket) -> dict[str, float]:
    """For each judge whose days come from the records, if her cases a day are Poisson. Real days vary more than that,
    so more are empty, and the correction falls short."""
    mean = _daily_cases(docket).groupby("judge", observed=True).mean().clip(lower=1.01)
    # The rate whose mean, without its zeros, is the one seen.
    rate = mean + scipy.special.lambertw(-mean.to_numpy() * np.exp(-mean.to_numpy())).real
    return (mean / rate).clip(upper=_MOST_UNSEEN).to_dict()


def days_follow_cases(docket: Docket) -> bool:
    """Where most days are read from the records and hold one case, no judge can look busier than another."""
    read = (docket.days.loc[docket.days["criminal"], "work_type"] == INFERRED).mean() > 0.5
    return bool(read and (_daily_cases(docket) == 1).mean() > 0.5)


def _daily_cases(docket: Docket) -> pd.Series:
    records, judges = docket.records, docket.days.loc[docket.days["work_type"] == INFERRED, "judge"].unique()
    dated = records[(records["date_source"] == RECORDED) & records["judge"].isin(judges)]
    return dated.groupby(["judge", "date"], observed=True).size()
