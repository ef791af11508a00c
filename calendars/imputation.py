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
    dates, sources = records["date"].to_numpy(copy=True), np.full(len(records), RECORDED, dtype=object)
    undated = np.flatnonzero(np.isnat(dates))
    if not len(undated):
        return records.assign(date_source=RECORDED)
    dated = records.dropna(subset="date")
    criminal = days[days["criminal"]]
    in_county, in_circuit = _dates_by(days, "judge", "county"), _dates_by(days, "judge", "circuit")
    in_records, in_court = _dates_by(dated, "judge", "county"), _dates_by(criminal, "judge")

    def options(judge: str, county: str) -> Iterator[tuple[str, np.ndarray]]:
        """Candidate days, from the likeliest to the last resort."""
        scheduled, seen = in_county.get((judge, county), dates[:0]), in_records.get((judge, county), dates[:0])
        if rule == "sentencing-days":
            yield "sentencing day in the county", scheduled[np.isin(scheduled, seen)]
        yield "scheduled in the county", scheduled
        yield "scheduled in the circuit", in_circuit.get((judge, circuits[county]), dates[:0])
        yield "seen in the records", seen
        yield "any criminal day", in_court.get(judge, dates[:0])
        yield "any criminal day", criminal["date"].to_numpy()
        yield "any criminal day", dated["date"].to_numpy()

    groups = records.iloc[undated].groupby(["judge", "county"]).indices
    for (judge, county), rows in sorted(groups.items(), key=lambda group: group[1][0]):
        source, found = next((source, found) for source, found in options(judge, county) if len(found))
        # Every day gets its even share, and the remainder goes to distinct days at random.
        dates[undated[rows]] = rng.permutation(np.resize(rng.permutation(np.unique(found)), len(rows)))
        sources[undated[rows]] = source
    return records.assign(date=dates, date_source=pd.array(sources, dtype="str"))


def _dates_by(frame: pd.DataFrame, *keys: str) -> dict[object, np.ndarray]:
    dates = frame["date"].to_numpy()
    return {key: dates[rows] for key, rows in frame.groupby(list(keys) if keys[1:] else keys[0]).indices.items()}
