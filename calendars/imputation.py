"""Dates for records that have none, spread evenly over the days on which they could have happened."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

Rule = Literal["scheduled-days", "sentencing-days"]
RECORDED = "recorded"


def impute_dates(
    records: pd.DataFrame, days: pd.DataFrame, circuits: pd.Series, rule: Rule, rng: np.random.Generator
) -> pd.DataFrame:
    """The records with every date filled in, and `date_source` saying where each came from.

    `days` are judge-days under the records' judge labels, with a `criminal` flag; `circuits` is by county.
    `scheduled-days` uses any day the judge was scheduled in the county, and `sentencing-days` only those of
    them with a recorded sentence.
    """
    dates = records["date"].copy()
    sources = pd.Series(RECORDED, index=records.index)
    dated = records[dates.notna()]
    schedules, histories = dict(list(days.groupby("judge"))), dict(list(dated.groupby("judge")))
    for (judge, county), rows in records[dates.isna()].groupby(["judge", "county"], sort=False):
        schedule, history = schedules.get(judge, days[:0]), histories.get(judge, dated[:0])
        options = _options(schedule, history, county, circuits[county], rule, days, dated)
        source, found = next((source, found) for source, found in options if len(found))
        # Every day gets its even share, and the remainder goes to distinct days at random.
        dates[rows.index] = rng.permutation(np.resize(rng.permutation(np.unique(found)), len(rows)))
        sources[rows.index] = source
    return records.assign(date=dates, date_source=sources)


def _options(
    schedule: pd.DataFrame,
    history: pd.DataFrame,
    county: str,
    circuit: str,
    rule: Rule,
    days: pd.DataFrame,
    dated: pd.DataFrame,
) -> Iterator[tuple[str, pd.Series]]:
    """Candidate days, from the likeliest to the last resort."""
    scheduled = schedule.loc[schedule["county"] == county, "date"]
    seen = history.loc[history["county"] == county, "date"]
    if rule == "sentencing-days":
        yield "sentencing day in the county", scheduled[scheduled.isin(seen)]
    yield "scheduled in the county", scheduled
    yield "scheduled in the circuit", schedule.loc[schedule["circuit"] == circuit, "date"]
    yield "seen in the records", seen
    yield "any criminal day", schedule.loc[schedule["criminal"], "date"]
    yield "any criminal day", days.loc[days["criminal"], "date"]
    yield "any criminal day", dated["date"]
