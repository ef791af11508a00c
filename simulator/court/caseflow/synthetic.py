"""An invented court's whole cases and hearings, as a clerk would export them. It describes no real place."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import expit

from estimation.streams import stream

FIRST_DAY, LAST_DAY = date(2021, 1, 4), date(2024, 6, 30)
# By county: filings a week, judges, and the mean days between hearings.
_COUNTIES = {
    "Alder": (30, 5, 44),
    "Birch": (18, 3, 30),
    "Cedar": (12, 2, 36),
    "Dogwood": (8, 2, 27),
    "Elm": (5, 1, 40),
    "Fir": (3, 1, 33),
}
_OUTCOMES = {"plea": 0.74, "trial": 0.025, "acquittal": 0.005, "dismissal": 0.2, "other": 0.03}
_GROWTH_PER_YEAR, _SUMMER_PEAK, _ABSCONDING = 0.04, 0.1, 0.03


def invent_histories(seed: int, scale: float = 1.0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Cases and hearings. Filings grow and peak in summer, cases keep their judge, and a few defendants abscond."""
    rng = stream(seed, "whole cases")
    weekly, bench, gaps = np.array(list(_COUNTIES.values())).T
    days = pd.bdate_range(FIRST_DAY, LAST_DAY)
    years = (days - days[0]).days.to_numpy() / 365.25
    level = (1 + _GROWTH_PER_YEAR) ** years * (1 - _SUMMER_PEAK * np.cos(2 * np.pi * years))
    counts = rng.poisson(scale * np.outer(level, weekly) / 5)
    day, county = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(weekly))
    count, filed = len(day), days[day]
    judge = (np.cumsum(bench) - bench)[county] + rng.integers(bench[county])
    outcome = rng.choice(list(_OUTCOMES), count, p=list(_OUTCOMES.values()))
    tried, convicted = np.isin(outcome, ["trial", "acquittal"]), np.isin(outcome, ["plea", "trial"])

    held = 2 + rng.poisson(np.where(tried, 8, np.where(convicted, 4, 2.5)) * rng.gamma(5, 1 / 5, count))
    case = np.repeat(np.arange(count), held)
    step = np.arange(len(case)) - (np.cumsum(held) - held)[case]
    left = held[case] - step - 1
    missed = (step > 0) & (left > 1) & (rng.random(len(case)) < _ABSCONDING)
    kind = np.select(
        [step == 0, left == 0, missed, (left == 1) & convicted[case], step == 1],
        ["first appearance", "disposition", "failure to appear", "plea or trial", "preliminary hearing"],
        "conference",
    )
    mean = np.where(step == 0, 4, gaps[county[case]] * np.where(np.roll(missed, 1), 4, 1))
    waited = pd.Series(np.ceil(rng.gamma(2.5, mean / 2.5))).groupby(case).cumsum().to_numpy(np.int64)
    heard = np.busday_offset(filed.to_numpy("datetime64[D]")[case] + waited, 0, roll="forward")

    seriousness = rng.choice([1, 2, 3], count, p=[0.5, 0.35, 0.15])
    custody = rng.random(count) < expit(0.8 * seriousness - 1.8 + 1.5 * tried + rng.normal(0, 0.4, bench.sum())[judge])
    months = np.ceil(rng.gamma(1.5, 4 * 1.8**seriousness * (1 + tried) / 1.5)) * custody
    cases = pd.DataFrame(
        {
            "case": np.arange(1, count + 1),
            "county": np.array(list(_COUNTIES))[county],
            "filed": filed,
            "date": heard[left == 0],
            "outcome": outcome,
            "judge": judge + 1,
            "sentence_months": np.where(convicted, months, np.nan),
            "seriousness": seriousness,
            "black": (rng.random(count) < 0.3).astype(int),
        }
    )
    end = pd.Timestamp(LAST_DAY)
    for name in ("outcome", "judge", "sentence_months", "date"):
        cases[name] = cases[name].where(cases["date"] <= end)
    hearings = pd.DataFrame({"case": case + 1, "date": heard, "judge": judge[case] + 1, "type": kind})
    return cases, hearings[hearings["date"] <= end].reset_index(drop=True)
