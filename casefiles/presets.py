"""Known files: how each becomes a table of court records under our names."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from importlib.resources import files

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.table import Table

SOUTH_CAROLINA = "south-carolina-2001"
LONGEST_MONTHS = 720
OFFENSE_INDICATORS = {
    "homicide": "of_hom",
    "rape": "of_rape",
    "robbery": "of_rob",
    "assault": "of_asslt",
    "burglary": "of_burg",
    "drug distribution": "of_dstrb",
    "drug possession": "of_possn",
    "theft": "of_theft",
    "fraud": "of_fraud",
    "other": "of_other",
}
POOLED_JUDGE = "1"


@dataclass(frozen=True)
class Preset:
    """`columns` maps our names to the file's. `clean` gets the mapped records and the names the user remapped.

    `busiest_day` is the most sentences in a judge's day that the source's study believes.
    """

    columns: dict[str, str]
    counties: str
    clean: Callable[[pd.DataFrame, Table, set[str], list[str]], pd.DataFrame]
    busiest_day: int | None = None


def parole_multipliers() -> dict[str, float]:
    """By offence code, the share of a sentence served before parole (Hester and Hartman 2017)."""
    text = (files("casefiles") / "data" / "south_carolina_parole_multipliers.csv").read_text(encoding="utf-8")
    return {row["sgc_offcode"]: float(Fraction(row["multiplier"])) for row in csv.DictReader(text.splitlines())}


def _offense_types(table: Table, rows: pd.Index, notes: list[str]) -> pd.Series:
    marks = pd.DataFrame({name: table.flags(column) for name, column in OFFENSE_INDICATORS.items()}).loc[rows] == 1
    count = marks.sum(axis=1)
    if (count > 1).any():
        raise InputError(f"{table.name}, row {count.idxmax()}", "several of_* columns are 1", "Mark one offence type.")
    if (count == 0).any():
        notes.append(f"No offence type is marked in row {listing(rows[count == 0], 5)}; it counts as 'other'.")
    return marks.idxmax(axis=1).mask(count == 0, "other").astype("str")


def _clean_south_carolina(records: pd.DataFrame, table: Table, remapped: set[str], notes: list[str]) -> pd.DataFrame:
    if "judge" not in remapped and (pooled := records["judge"] == POOLED_JUDGE).any():
        notes.append(f"Judge 1 pools several judges in this data set, so its {pooled.sum():,} events are left out.")
        records = records[~pooled]
    if "offense_type" not in remapped and any(map(table.has, OFFENSE_INDICATORS.values())):
        records = records.assign(offense_type=_offense_types(table, records.index, notes))
    if "sentence_months" in remapped:
        return records
    codes = table.labels("sgc_offcode")[records.index]
    multiplier = codes.map(parole_multipliers())
    imposed = records["sentence_months"]
    if (unknown := multiplier.isna() & (imposed > 0) & codes.notna()).any():
        problem = f"no parole multiplier is known for offence code {listing(codes[unknown].unique())}"
        remedy = "Correct the code, or map data.columns.sentence_months to a column of expected minimum months."
        raise InputError(table.place(unknown.idxmax(), "sgc_offcode"), problem, remedy)
    notes.append(
        "Sentences are expected minimum months: the term times its parole multiplier, rounded up, at most "
        f"{LONGEST_MONTHS}."
    )
    if unneeded := (multiplier.isna() & (imposed == 0)).sum():
        notes.append(f"{unneeded:,} events have no multiplier, and need none because they got no custody.")
    # Rounding first keeps 0.85 × 20 at 17, whatever the last bit of the product.
    served = np.ceil((imposed * multiplier).round(9)).clip(upper=LONGEST_MONTHS)
    return records.assign(sentence_months=served.mask(imposed == 0, 0.0))


PRESETS = {
    SOUTH_CAROLINA: Preset(
        columns={
            "sentence_months": "sentence",
            "seriousness": "offser",
            "criminal_history": "crimhist",
        },
        counties="south-carolina",
        clean=_clean_south_carolina,
        busiest_day=35,
    )
}


def preset_for(table: Table) -> str | None:
    """The preset whose file this is, by its columns."""
    marks = ["sgc_offcode", *OFFENSE_INDICATORS.values(), *PRESETS[SOUTH_CAROLINA].columns.values()]
    return SOUTH_CAROLINA if all(map(table.has, marks)) else None
