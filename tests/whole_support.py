"""Made-up courts of whole cases whose truth is known, drawn here without the product's own generator."""

from functools import cache

import numpy as np
import pandas as pd

from casefiles.options import ReadOptions
from casefiles.records.histories import read_histories
from estimation.caseflow.model import fit_caseflow

MONDAY = pd.Timestamp("2018-01-01")
COUNTIES = ["North", "South", "West"]


def steady_tables(weekly=40, weeks=130, gaps=(20, 20, 20), rotating=False, seed=0):
    """Cases and hearings, all followed to their close. A case has 1 + Poisson(4) hearings, `gaps[county]` days apart
    on average, so by Little's law `weekly / 7 * 5 * gap` are pending. A quarter are dismissed."""
    rng = np.random.default_rng(seed)
    count = rng.poisson(weekly * weeks)
    filed, county = rng.integers(7 * weeks, size=count), rng.integers(len(gaps), size=count)
    case = np.repeat(np.arange(count), 1 + rng.poisson(4, count))
    waits = pd.Series(rng.gamma(3, np.array(gaps)[county[case]] / 3)).groupby(case).cumsum().round().to_numpy()
    day = filed[case] + waits
    judge = 1 + 2 * county[case] + (rng.integers(2, size=len(case)) if rotating else rng.integers(2, size=count)[case])
    hearings = pd.DataFrame({"case": case, "date": MONDAY + pd.to_timedelta(day, "D"), "judge": judge})
    last = hearings.groupby("case").last()
    outcome = rng.choice(["plea", "trial", "dismissal"], count, p=[0.72, 0.03, 0.25])
    months = np.ceil(rng.gamma(1.5, 10, count)) * (rng.random(count) < 0.25 + 0.3 * (last["judge"].to_numpy() % 2))
    cases = {
        "case": np.arange(count),
        "county": np.array(COUNTIES)[county],
        "filed": MONDAY + pd.to_timedelta(filed, "D"),
        "date": last["date"].to_numpy(),
        "judge": last["judge"].to_numpy(),
        "outcome": outcome,
        "sentence_months": np.where(outcome == "dismissal", np.nan, months),
        "black": rng.integers(2, size=count),
    }
    return pd.DataFrame(cases), hearings


def week(number):
    return (MONDAY + pd.Timedelta(weeks=number)).date()


def histories_of(cases, hearings=None, as_of=None, **columns):
    return read_histories(cases, {"filed": "filed", **columns}, ReadOptions(), hearings, {}, as_of=as_of)


@cache
def steady_flow(hearings=True):
    cases, heard = steady_tables(weekly=100)
    return fit_caseflow(histories_of(cases, heard if hearings else None, week(104)))


def whole_scenario(cases, hearings=None, as_of=104, **keys):
    data = {"sentencing": cases, "columns": {"filed": "filed"}, "as_of": week(as_of), "holidays": []}
    return {"data": data | ({} if hearings is None else {"hearings": hearings}), "weeks": 26, **keys}
