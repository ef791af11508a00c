"""A synthetic state: fictional judges and cases drawn from aggregate figures of a real one."""

from dataclasses import dataclass
from datetime import date, timedelta
from string import ascii_uppercase

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from calendars.counties import distances_km
from calendars.days_off import holidays_for, working_days
from estimation.arrays import Floats
from estimation.sentencing.aggregates import StateFigures
from estimation.streams import stream
from simulator.court.parameters import Calendar, Sittings
from simulator.court.seating.terms import spread_terms
from simulator.court.seating.workload import fill_seats

_POSTING_WEEKS = 26
# Kilometres that a day already sat is worth when the next sitting is handed out; it evens the judges' loads.
_KM_PER_DAY_SAT = 2.0
# Real days differ far more than Poisson counts would.
_DAY_SHAPE = 1.5


@dataclass(frozen=True)
class SyntheticState:
    """`records` under our column names, criminal `days` as judge, date and county, and the judges' true effects.

    `judges` has judge (the number in the records), name (in the calendar), custody_effect and length_effect.
    """

    records: pd.DataFrame
    days: pd.DataFrame
    judges: pd.DataFrame
    weeks: list[list[date]]


def generate_state(figures: StateFigures, counties: pd.DataFrame, seed: int) -> SyntheticState:
    closed, start = holidays_for(None), date.fromisoformat(figures.start)
    weeks = [working_days(start + timedelta(weeks=week), closed) for week in range(len(figures.weekly_days))]
    counties = counties.set_index("county").loc[list(figures.counties)].reset_index()
    judges = _judges(figures, stream(seed, "judges"))
    days = _calendar(figures, counties, weeks, stream(seed, "calendar"))
    rng = stream(seed, "cases")
    cases = _defendants(figures, rng)
    trial = rng.random(len(cases)) < expit(figures.trial.linear(cases))
    county_effects = [
        dict(zip(figures.counties, _spread(sd, len(counties), rng), strict=True)) for sd in figures.county_sds
    ]
    custody = figures.custody.linear(cases) + cases["county"].map(county_effects[0]).to_numpy()
    length = figures.length.linear(cases) + cases["county"].map(county_effects[1]).to_numpy()

    effects = judges[["custody_effect", "length_effect"]].to_numpy()
    harshness = np.array([np.mean(expit(custody + a) * np.exp(length + b)) for a, b in effects])
    busyness = (
        rng.gamma(_DAY_SHAPE, size=len(days)) * (harshness / harshness.mean())[days["judge"]] ** figures.elasticity
    )
    day = np.empty(len(cases), int)
    for county, rows in days.groupby("county").indices.items():
        here = (cases["county"] == county).to_numpy()
        day[here & ~trial] = rng.choice(rows, (here & ~trial).sum(), p=busyness[rows] / busyness[rows].sum())
        day[here & trial] = rng.choice(rows, (here & trial).sum())
    judge = days["judge"].to_numpy()[day]

    chance = expit(np.where(trial, figures.conviction.linear(cases), custody + effects[judge, 0]))
    mean = np.exp(np.where(trial, figures.trial_length.linear(cases), length + effects[judge, 1]))
    shape = 1 / np.where(trial, figures.trial_dispersion, figures.length_dispersion)
    months = np.clip(np.rint(rng.gamma(shape, mean / shape)), 1, figures.longest_months) * (
        rng.random(len(cases)) < chance
    )
    records = cases.assign(
        date=days["date"].iloc[day].where(rng.random(len(cases)) >= figures.undated_share).to_numpy(),
        judge=judges["judge"].to_numpy()[judge],
        trial=trial,
        sentence_months=months,
    )
    return SyntheticState(records, days.assign(judge=judges["name"].to_numpy()[days["judge"]]), judges, weeks)


def _spread(sd: float, count: int, rng: np.random.Generator) -> Floats:
    """Normal quantiles in random order, so that every seed has just the stated spread."""
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return rng.permutation(sd * quantiles / (quantiles.std() or 1))


def _judges(figures: StateFigures, rng: np.random.Generator) -> pd.DataFrame:
    count = figures.judges
    return pd.DataFrame(
        {
            # Number 1 is the pooled judge of the real file.
            "judge": (rng.permutation(count) + 2).astype(str),
            "name": [f"SYNTHETIC-{ascii_uppercase[n // 26]}{ascii_uppercase[n % 26]}" for n in range(count)],
            "custody_effect": _spread(figures.judge_sds[0], count, rng),
            "length_effect": _spread(figures.judge_sds[1], count, rng),
        }
    )


def _calendar(
    figures: StateFigures, counties: pd.DataFrame, weeks: list[list[date]], rng: np.random.Generator
) -> pd.DataFrame:
    """Judges spend half-years near one county after another, as South Carolina's do in one circuit after another."""
    totals = Sittings.from_rows([(week, 0, 0, days) for week, days in enumerate(figures.weekly_days)])
    county_days = np.array([county.days for county in figures.counties.values()])
    slots = spread_terms(Calendar(totals, np.array([len(week) for week in weeks], float)), county_days).sittings
    distances, sat = distances_km(counties), np.zeros(figures.judges)
    bases = rng.choice(
        len(counties), (len(weeks) // _POSTING_WEEKS + 1, figures.judges), p=county_days / county_days.sum()
    )
    rows = []
    for week, open_days in enumerate(weeks):
        now = slots.take(slots.week == week)
        costs = distances[now.county[:, None], bases[week // _POSTING_WEEKS]] + _KM_PER_DAY_SAT * sat
        for slot, judge, length in fill_seats(costs, now.days, len(open_days)):
            sat[judge] += length
            rows += [(judge, day, counties["county"][now.county[slot]]) for day in open_days[: round(length)]]
    return pd.DataFrame(rows, columns=["judge", "date", "county"]).astype({"date": "datetime64[s]"})


def _defendants(figures: StateFigures, rng: np.random.Generator) -> pd.DataFrame:
    def choose(shares: dict[str, float]) -> np.ndarray:
        weights = np.array(list(shares.values()))
        return rng.choice(list(shares), size, p=weights / weights.sum())

    county = pd.Series(np.repeat(list(figures.counties), [county.cases for county in figures.counties.values()]))
    size = len(county)
    offense, _, seriousness = np.char.partition(choose(figures.offenses), "|").T
    log_age = rng.normal(*figures.log_age, size)
    return pd.DataFrame(
        {
            "county": county,
            "offense_type": offense,
            "seriousness": seriousness,
            "criminal_history": choose(figures.criminal_history),
            "black": 1.0
            * (rng.random(size) < county.map({name: c.black_share for name, c in figures.counties.items()})),
            "male": 1.0 * (rng.random(size) < figures.male_share),
            "age": np.clip(np.rint(np.exp(log_age)), 16, 80),
        }
    )
