"""The synthetic state, written in the formats of South Carolina's real files."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from calendars.counties import SOUTH_CAROLINA, read_counties
from calendars.workbooks import MONTHS
from casefiles.presets import LONGEST_MONTHS, OFFENSE_INDICATORS, POOLED_JUDGE, parole_multipliers
from casefiles.writing import write_workbook
from estimation.sentencing.aggregates import StateFigures
from estimation.streams import stream
from simulator.court.synthetic import SyntheticState, generate_state

DEFAULT_SEED = 1
RECORDS, CALENDARS = "sentencing.csv.zip", "calendars"
_LIFE = 11988
_POOLED_EVENTS = 150
_LONGEST_WITH_PAROLE = 90


def bundled_figures() -> StateFigures:
    return TypeAdapter(StateFigures).validate_json((files("scenarios") / "synthetic_state.json").read_bytes())


def write_state(folder: Path, seed: int) -> SyntheticState:
    counties = read_counties(SOUTH_CAROLINA)
    state = generate_state(bundled_figures(), counties, seed)
    with zipfile.ZipFile(folder / RECORDS, "w") as archive:
        text = _published_form(state.records, counties.set_index("county")).to_csv(index=False, lineterminator="\n")
        archive.writestr(zipfile.ZipInfo("synthetic_sentencing.csv"), text, zipfile.ZIP_DEFLATED)
    (folder / CALENDARS).mkdir()
    for title, rows in _months(state, counties, stream(seed, "civil work")):
        write_workbook(folder / CALENDARS / f"{title}.xlsx", {"Synthetic": rows}, width=28)
    return state


def _published_form(records: pd.DataFrame, counties: pd.DataFrame) -> pd.DataFrame:
    pooled = records.iloc[:: len(records) // _POOLED_EVENTS].assign(judge=POOLED_JUDGE)
    records = pd.concat([records, pooled], ignore_index=True)
    months, day = records["sentence_months"], records["date"].dt
    code_of = {multiplier: code for code, multiplier in parole_multipliers().items()}
    parole = months <= _LONGEST_WITH_PAROLE
    month, of_month, year = (part.astype("Int64").astype("string") for part in (day.month, day.day, day.year))
    return pd.DataFrame(
        {
            "date": month + "/" + of_month + "/" + year,
            "county": records["county"].map(counties["code"]),
            "circuit": records["county"].map(counties["circuit"]),
            "judge": records["judge"],
            "sgc_offcode": np.where(parole, code_of[0.25], code_of[1.0]),
            **{column: (records["offense_type"] == name).astype(int) for name, column in OFFENSE_INDICATORS.items()},
            "offser": records["seriousness"],
            "trial": records["trial"].astype(int),
            "incarc": (months > 0).astype(int),
            "crimhist": records["criminal_history"],
            **{name: records[name].astype(int) for name in ("male", "age", "black")},
            "sentence": np.select([parole, months >= LONGEST_MONTHS], [4 * months, _LIFE], months).astype(int),
            "data": "synthetic",
        }
    )


def _months(
    state: SyntheticState, counties: pd.DataFrame, rng: np.random.Generator
) -> Iterator[tuple[str, list[list[object]]]]:
    criminal = dict(
        zip(zip(state.days["judge"], state.days["date"].dt.date, strict=True), state.days["county"], strict=True)
    )
    circuits = [f"{n}{({1: 'st', 2: 'nd', 3: 'rd'}).get(n, 'th')} Cir. CPNJ" for n in range(1, 17)]
    other_work = [*(counties["county"] + " CP"), *circuits, *["in chambers"] * 20, *["X"] * 8]
    by_month: dict[str, list[list[date]]] = defaultdict(list)
    for week in state.weeks:
        by_month[f"{MONTHS[week[0].month - 1]} {week[0].year}"].append(week)
    for title, weeks in by_month.items():
        rows: list[list[object]] = [[title.upper(), *(week[0].day for week in weeks)]]
        for number, name in enumerate(state.judges["name"], 101):
            cells = []
            for week in weeks:
                days = [day for day in week if (name, day) in criminal]
                other = other_work[rng.integers(len(other_work))]
                court = f"{criminal[name, days[0]]} GS" if days else other
                cells.append(
                    f"{other} + {court} {','.join(str(day.day) for day in days)}"
                    if 0 < len(days) < len(week)
                    else court
                )
            rows.append([f"{name} {number}", *cells])
        yield title, rows
