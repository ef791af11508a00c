"""One replication as three tables: cases, county-weeks and judge-weeks."""

import numpy as np
import pandas as pd

from simulator.court.engine.clock import NEVER, History
from simulator.court.measures import whole_panels
from simulator.court.measures.metrics import caseload, weekly_counts
from simulator.court.measures.totals import own_share
from simulator.court.parameters import Court

_KEYS = {
    "model": "Sentencing model",
    "policy": "Policy",
    "replication": "Replication, from 1; policies share its random draws",
    "county": "County",
}
_WEEK = {"week": "Week, from 0 at the end of the warm-up"}
CODEBOOK = {
    "cases": _KEYS
    | {
        "case_id": "The same case under every policy and model of a replication",
        "arrival_week": "Week of arrival, from 0 at the end of the warm-up",
        "disposed_week": "Week of the sentence; blank if pending",
        "judge": "Sentencing judge; blank if pending",
        "outcome": "plea, trial or pending",
        "sentence_months": "Months in custody, 0 for none; blank if pending",
        "date": "An arbitrary weekday of the week of the sentence",
        "trial": "1 for a trial, 0 for a plea; blank if pending",
        "offense_type": "Offence type, copied from a record",
        "seriousness": "Offence seriousness, copied from a record",
        "criminal_history": "Criminal history, copied from a record",
        "black": "1 if the defendant is Black",
        "male": "1 if the defendant is male",
        "age": "Age in years",
        "detained": "1 if detained before trial; blank without a pretrial block",
        "conviction_probability": "Chance of custody after a trial (theta)",
        "trial_sentence_months": "Expected custody after a trial, if any (tau)",
        "trial_cost_months": "Cost of going to trial (c_d); bargaining only",
        "trial_probability": "Chance of going to trial; judge-effects only",
        "expected_plea_months": "Expected plea before this judge; pleas only",
        "judge_luck_months": "That, less its mean over all judges (g)",
        "shopping_gain_months": "Expected plea saved against the sitting taken without shopping",
    },
    "county_weeks": _KEYS
    | _WEEK
    | {
        "arrivals": "Cases that arrive",
        "disposed": "Cases sentenced, of those that arrived after the warm-up",
        "pending": "Cases open at the week's end, of those that arrived after the warm-up",
        "closed": "All cases sentenced, whenever they arrived",
        "pending_caseload": "All cases open at the week's end",
        "backlog": "Cases that are ready and have no sitting booked",
        "judge_days": "Days of criminal court held",
        "days_used": "Of those, days spent on pleas and trials",
    },
    "judge_weeks": _KEYS
    | _WEEK
    | {
        "judge": "Judge; one row for each county in which he or she sits that week",
        "days": "Days of criminal court",
        "days_used": "Of those, days spent on pleas and trials",
        "pleas": "Pleas taken, whenever the cases arrived",
        "trials": "Trials begun",
        "travel_km": "One-way distance from the judge's home county",
    },
}
_DECIMALS = 6


def codebook(court: Court) -> dict[str, dict[str, str]]:
    if not court.whole:
        return CODEBOOK
    run = {name: meaning for name, meaning in _KEYS.items() if name != "county"}
    hearings = {"hearings": run | whole_panels.HEARINGS} if court.whole.flow.has_hearings else {}
    return CODEBOOK | {"cases": CODEBOOK["cases"] | whole_panels.CASES} | hearings


def panels(history: History, policy: str, replication: int) -> dict[str, pd.DataFrame]:
    tables = {"cases": _cases(history), "county_weeks": _county_weeks(history), "judge_weeks": _judge_weeks(history)}
    if (whole := history.year.plan.court.whole) and whole.flow.has_hearings:
        tables["hearings"] = whole_panels.hearings(history)
    for table in tables.values():
        table.insert(0, "replication", replication + 1)
        for name, label in (("policy", policy), ("model", history.model)):
            table.insert(0, name, pd.Categorical.from_codes(np.zeros(len(table), np.int8), [label]))
    return tables


def _cases(history: History) -> pd.DataFrame:
    year, court = history.year, history.year.plan.court
    sentencing = court.models[history.model]
    pending = history.disposed_week == NEVER
    cell = year.week * 1_000 + year.county
    starts = np.flatnonzero(np.diff(cell, prepend=cell[:1] - 1))
    place = np.arange(len(cell)) - np.repeat(starts, np.diff(starts, append=len(cell)))
    days = 7 * (np.where(pending, 0, history.disposed_week) + year.span.offset) + (5 * year.luck("weekday")).astype(int)
    parameters = {
        "conviction_probability": sentencing.trials.conviction_probability[year.record],
        "trial_sentence_months": sentencing.trials.trial_sentence[year.record],
        **dict.fromkeys(["trial_cost_months", "trial_probability"], np.full(len(cell), np.nan)),
        **sentencing.parameters(history.rule, year.record),
        "expected_plea_months": np.where(pending, np.nan, history.expected_plea_months),
        "judge_luck_months": np.where(pending, np.nan, history.luck_months),
        "shopping_gain_months": np.where(pending, np.nan, history.shopping_gain_months),
    }
    traits = court.cases.take(year.record).reset_index(drop=True)
    table = pd.DataFrame(
        {
            "case_id": cell * 100_000 + place,
            "county": pd.Categorical.from_codes(year.county, court.counties),
            "arrival_week": year.week,
            "disposed_week": pd.arrays.IntegerArray(history.disposed_week, pending),
            "judge": pd.Categorical.from_codes(np.where(pending, -1, history.judge), year.plan.judges),
            "outcome": pd.Categorical.from_codes(np.where(pending, 2, history.trial), ["plea", "trial", "pending"]),
            "sentence_months": np.where(pending, np.nan, history.sentence_months),
            "date": np.where(pending, np.datetime64("NaT"), np.datetime64(court.start) + days).astype("datetime64[s]"),
            "trial": pd.arrays.IntegerArray(history.trial.astype(np.int8), pending),
            **{
                name: _trait(traits, name)
                for name in ("offense_type", "seriousness", "criminal_history", "black", "male", "age")
            },
            "detained": pd.arrays.IntegerArray(
                year.detained.astype(np.int8), np.full(len(cell), not year.plan.policy.pretrial)
            ),
            **{name: values.round(_DECIMALS) for name, values in parameters.items()},
        }
    )
    if year.cases:
        return table.assign(**whole_panels.case_columns(history)).sort_values("case_id", ignore_index=True)
    return table[year.week >= 0].reset_index(drop=True)


def _trait(traits: pd.DataFrame, name: str) -> pd.Series:
    """Blank where the records lack it, so that every court's panel has the same columns and types."""
    kind = "Int8" if name in ("black", "male") else "float64" if name == "age" else "str"
    return traits[name].astype(kind) if name in traits else pd.Series(index=traits.index, dtype=kind)


def _county_weeks(history: History) -> pd.DataFrame:
    year, counties = history.year, history.year.plan.court.counties
    weeks, sittings = year.span.weeks, year.sittings
    arrived = weekly_counts(history, year.week)
    disposed = weekly_counts(history, np.where(year.week >= 0, history.disposed_week, NEVER))[:, 1:]
    ready = weekly_counts(history, np.where(year.cases.books, year.cases.leaves // 7, NEVER)) if year.cases else arrived
    counts = {
        "arrivals": arrived[:, 1:],
        "disposed": disposed,
        "pending": np.cumsum(arrived[:, 1:] - disposed, axis=1),
        "closed": weekly_counts(history, history.disposed_week)[:, 1:],
        "pending_caseload": caseload(history)[:, 1:],
        "backlog": np.cumsum(ready - weekly_counts(history, history.booked_week), axis=1)[:, 1:],
    }
    measured = (sittings.week >= 0) & (sittings.week < weeks)
    cells = (sittings.county * weeks + sittings.week)[measured]
    days = {"judge_days": history.days_held, "days_used": history.days_used}
    return pd.DataFrame(
        {
            "county": pd.Categorical.from_codes(np.repeat(np.arange(len(counties)), weeks), counties),
            "week": np.tile(np.arange(weeks), len(counties)),
            **{name: values.ravel().astype(np.int64) for name, values in counts.items()},
            **{
                name: np.bincount(cells, values[measured], len(counties) * weeks).astype(float)
                for name, values in days.items()
            },
        }
    )


def _judge_weeks(history: History) -> pd.DataFrame:
    year, court, sittings = history.year, history.year.plan.court, history.year.sittings
    plea = np.isfinite(history.expected_plea_months)
    booked = history.booked_week != NEVER
    table = pd.DataFrame(
        {
            "judge": pd.Categorical.from_codes(sittings.judge, year.plan.judges),
            "week": sittings.week,
            "county": pd.Categorical.from_codes(sittings.county, court.counties),
            "days": history.days_held * own_share(history),
            "days_used": history.days_used * own_share(history),
            "pleas": np.bincount(history.sitting[plea], minlength=len(sittings)),
            # In a sitting that has risen, whatever was booked and is no plea is a trial.
            "trials": np.bincount(history.sitting[booked & ~plea], minlength=len(sittings)),
            "travel_km": court.distances_km[year.plan.homes[sittings.judge], sittings.county].round(1),
        }
    )
    table = table[table["week"].between(0, year.span.weeks - 1)]
    sums = dict.fromkeys(["days", "days_used", "pleas", "trials"], "sum")
    return table.groupby(["judge", "week", "county"], observed=True, as_index=False).agg(sums | {"travel_km": "first"})
