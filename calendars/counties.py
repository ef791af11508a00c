"""Counties, their circuits and the distances between them."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from casefiles.columns import Column, Named, read_columns
from casefiles.errors import InputError, listing, suggestion
from casefiles.reading import Source
from casefiles.table import ReadOptions, Table, respelled
from casefiles.values import as_label, name_key

SOUTH_CAROLINA = "south-carolina"
COLUMNS = ["county", "circuit", "lat", "lon", "code", "fips"]
_DECLARED = (
    Column("county", blank="keep"),
    *(Column(name, "label", "if-present", "keep") for name in ("circuit", "code", "fips")),
    Column("lat", "number", "if-present", "keep", low=-90, high=90),
    Column("lon", "number", "if-present", "keep", low=-180, high=180),
)
_DATA = Path(__file__).parent / "data"
_EARTH_RADIUS_KM = 6371.0
# Other states have a Lee, a Marion and a Union, but none shares this many names.
_NAMES_THAT_IDENTIFY_A_STATE = 15


def county_key(name: object) -> str:
    return name_key(re.sub(r"(?i)\s+(county|co\.?)$", "", str(name).strip()))


def read_counties(
    source: Source | str, options: ReadOptions | None = None, named: Named | None = None, said: list[str] | None = None
) -> pd.DataFrame:
    """A table of `COLUMNS`, of which only `county` is required. "south-carolina" names the bundled one.

    Any warnings are added to `said`.
    """
    if isinstance(source, str):
        source, options = _DATA / "south_carolina_counties.csv", None
    options = (options or ReadOptions()).for_other_tables()
    reading = read_columns(source, _DECLARED, named or {}, options, key="data.county_columns")
    if said is not None:
        said += reading.warnings
    frame = reading.frame.reindex(columns=COLUMNS).astype(dict.fromkeys(["circuit", "code", "fips"], "str"))
    frame["circuit"] = circuit_labels(frame["circuit"])
    keys = frame["county"].map(county_key, na_action="ignore")
    for column, wrong, problem in (
        ("county", keys.isna(), "the county has no name"),
        ("county", keys.duplicated(), "this county is listed twice"),
        ("code", frame["code"].duplicated() & frame["code"].notna(), "this code is listed twice"),
    ):
        if wrong.any():
            place = reading.table.place(wrong.idxmax(), reading.source(column))
            raise InputError(place, problem, "Give each county one named row.")
    return frame[COLUMNS].reset_index(drop=True)


def circuit_labels(circuits: pd.Series) -> pd.Series:
    """Labels in which "7th Circuit" and 7 are one circuit."""
    return respelled(circuits, r"(?i)^(?:circuit\s*)?(\d+)(?:st|nd|rd|th)?(?:\s*cir\w*\.?)?$")


def counties_from_names(names: Iterable[str]) -> pd.DataFrame:
    """The table for a user who gave none: South Carolina's if these are its counties, or else bare names."""
    known = read_counties(SOUTH_CAROLINA)
    spellings = {county_key(name): name for name in sorted(names, key=lambda name: (-len(name), name))}
    if len(spellings) >= _NAMES_THAT_IDENTIFY_A_STATE and set(spellings) <= set(known["county"].map(county_key)):
        return known
    frame = pd.DataFrame({"county": sorted(spellings.values())}).reindex(columns=COLUMNS)
    return frame.astype(dict.fromkeys(["county", "circuit", "code", "fips"], "str"))


def resolve_counties(labels: pd.Series, counties: pd.DataFrame, name: str) -> pd.Series:
    """County names for labels that are names, codes or FIPS numbers. `labels` is indexed by row number."""
    lookup = {
        county_key(label): county
        for column in ("fips", "code", "county")
        for label, county in zip(counties[column], counties["county"], strict=True)
        if pd.notna(label)
    }
    names = labels.map({label: lookup.get(county_key(label)) for label in labels.dropna().unique()}).astype("str")
    if (unknown := names.isna() & labels.notna()).any():
        row = unknown.idxmax()
        remedy = (
            f"{suggestion(labels[row], counties['county'])} A counties table (data.counties) gives names and codes."
        )
        others = listing(map(repr, labels[unknown].unique()[1:]))
        problem = f"'{labels[row]}' is not a known county" + (f", and nor is {others}" if others else "")
        raise InputError(f"{name}, row {row}", problem, remedy)
    return names


def county_names(counties: pd.DataFrame, table: Table, column: str) -> pd.Series:
    """A column of counties under the names that `counties` gives them."""
    labels = table.labels(column, names=True)
    # A labelled county may be known by its code alone.
    known = {county_key(label) for label in counties[["county", "code", "fips"]].stack().dropna()}
    codes = {cell.label: as_label(cell.code) for cell in table.distinct(column).labelled}
    renamed = {label: code for label, code in codes.items() if county_key(label) not in known and code in known}
    if len(renamed) == len(codes):
        labels = labels.replace(renamed)
    return resolve_counties(labels, counties, table.name)


def distances_km(counties: pd.DataFrame) -> np.ndarray:
    """Great-circle distances between centroids; all NaN unless every county has one."""
    lat, lon = (np.radians(counties[name].to_numpy(float)) for name in ("lat", "lon"))
    if np.isnan(lat + lon).any():
        return np.full((len(lat), len(lat)), np.nan)
    half = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(half))


def boundaries(counties: pd.DataFrame) -> dict[str, Any]:
    """GeoJSON shapes by county name, if the bundled map has every one of these counties."""
    features = json.loads((_DATA / "south_carolina_counties.geojson").read_text(encoding="utf-8"))["features"]
    shapes = {feature["properties"]["fips"]: feature["geometry"] for feature in features}
    if not counties["fips"].isin(shapes).all():
        return {}
    return {county: shapes[fips] for county, fips in zip(counties["county"], counties["fips"], strict=True)}
