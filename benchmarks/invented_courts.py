"""Invented courts in which the effect of ending shopping is known, and how often courtsim gets it right."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import courtsim
from benchmarks.timing import Rows

_MONDAY = pd.Timestamp("2012-01-02")
_WINDOW = 4
ENDING = {"observed": {}, "ended": {"shopping": {"enabled": False}}}


@dataclass(frozen=True)
class InventedCourt:
    """`added_custody` is the share of cases that random assignment would add to custody."""

    records: pd.DataFrame
    calendar: pd.DataFrame
    added_custody: float

    def scenario(self, calendar: bool = True, **keys: Any) -> dict[str, Any]:
        data = {"sentencing": self.records, "holidays": [], **({"calendars": self.calendar} if calendar else {})}
        return {"data": data, "sentencing_models": ["judge-effects"], "policies": ENDING, **keys}


def invent(
    rng: np.random.Generator,
    harshness: np.ndarray,
    counties: int = 3,
    weeks: int = 40,
    cases: int = 5_000,
    strength: float = 0.0,
    pace_sd: float = 0.0,
    works: Callable[[np.ndarray, np.ndarray], np.ndarray] = lambda judge, week: np.array(0.6),
) -> InventedCourt:
    """A plea goes to a sitting of its county in the next four weeks, by the judge's pace × exp(strength × its chance
    of custody before her). `works(judge, week)` is the chance that she sits, for the whole week."""
    judges = len(harshness)
    judge, week = np.nonzero(rng.random((judges, weeks)) < works(*np.indices((judges, weeks))))
    order = np.lexsort((rng.random(len(week)), week))
    judge, week = judge[order], week[order]
    county, pace = np.arange(len(week)) % counties, np.exp(rng.normal(0, pace_sd, judges))

    place, ready, gravity = (
        rng.integers(counties, size=cases),
        rng.integers(weeks, size=cases),
        rng.integers(4, size=cases),
    )
    trial, sitting, added = rng.random(cases) < 0.03, np.full(cases, -1), 0.0
    for (here, now), rows in pd.Series(range(cases)).groupby([place, ready]).indices.items():
        if len(offered := np.flatnonzero((county == here) & ((week - now) % weeks < _WINDOW))):
            chance = expit(0.8 * gravity[rows, None] - 1.6 + harshness[judge[offered]])
            even = pace[judge[offered]] / pace[judge[offered]].sum()
            shares = even * np.exp(strength * chance * ~trial[rows, None])
            shares /= shares.sum(axis=1, keepdims=True)
            sitting[rows] = offered[(shares.cumsum(axis=1) < rng.random((len(rows), 1)) - 1e-12).sum(axis=1)]
            added += ((even - shares) * chance).sum()
    trial, gravity, sitting = (column[sitting >= 0] for column in (trial, gravity, sitting))
    custody = rng.random(len(trial)) < np.where(trial, 0.85, expit(0.8 * gravity - 1.6 + harshness[judge[sitting]]))

    def seats(rows: np.ndarray, weekday: np.ndarray) -> pd.DataFrame:
        dates = _MONDAY + pd.to_timedelta(7 * week[rows] + weekday, "D")
        return pd.DataFrame(
            {"judge": judge[rows] + 1, "date": dates, "county": [f"Shire {c + 1}" for c in county[rows]]}
        )

    records = seats(sitting, rng.integers(5, size=len(sitting))).assign(
        trial=trial.astype(int),
        sentence_months=custody * np.ceil(rng.gamma(1.5, 5 * 1.6**gravity * (1 + trial))),
        seriousness=gravity + 1,
        black=rng.integers(2, size=len(sitting)),
    )
    calendar = seats(np.repeat(np.arange(len(week)), 5), np.tile(np.arange(5), len(week)))
    return InventedCourt(records, calendar, added / len(records))


def trial_of(number: int, shopping: bool) -> dict[str, Any]:
    """One court, of a size drawn at random. Every third has no calendar."""
    rng = np.random.default_rng([number, shopping])
    judges = int(rng.integers(8, 41))
    court = invent(
        rng,
        rng.normal(0, rng.uniform(0.4, 0.8), judges),
        counties=int(rng.integers(1, max(2, judges // 5) + 1)),
        weeks=int(rng.choice([26, 40, 52])),
        cases=int(judges * rng.uniform(150, 450)),
        strength=-rng.uniform(2, 6) * shopping,
        pace_sd=0.3,
    )
    calendar = bool(number % 3)
    rows = courtsim.run(court.scenario(calendar), jobs=1).comparisons
    (row,) = rows.query("metric == 'incarceration_rate' and group == 'all'").to_dict("records")
    verdicts = rows.query("metric in ['incarceration_rate', 'mean_plea_months'] and group == 'all'")["verdict"]
    return {
        "calendar": calendar,
        "clear": (verdicts == "clear").any(),
        "covered": row["ci_low"] <= court.added_custody <= row["ci_high"],
        "estimate": row["estimate"],
        "truth": court.added_custody,
    }


def recovery(courts: int = 42) -> Rows:
    rows = []
    for shopping in (False, True):
        trials = pd.DataFrame(trial_of(number, shopping) for number in range(courts))
        for name, part in (("all", trials), ("no calendar", trials[~trials["calendar"]])):
            rows.append(
                (
                    f"Ending shopping where there is {'some' if shopping else 'none'}, {len(part)} courts, {name}",
                    f"clear in {part['clear'].sum()}, covered in {part['covered'].sum()}; mean estimate "
                    f"{100 * part['estimate'].mean():.2f} points for a true {100 * part['truth'].mean():.2f}",
                )
            )
    return rows
