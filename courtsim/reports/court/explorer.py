"""What the page's explorer shows: each measure by county and policy, and the forecast if there is one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from calendars.counties import boundaries
from courtsim.reports.court.labels import Shown, lead_model

_LEVELS = ["estimate", "ci_low", "ci_high"]
_CHANGES = {"estimate": "change", "ci_low": "change_low", "ci_high": "change_high", "verdict": "verdict"}
_VERDICTS = {"clear": "clear", "unclear": "not clear", "none": "no change", "untested": "not tested"}
_OUTLINE_DECIMALS = 3  # about 100 metres


def content(tables: Mapping[str, pd.DataFrame], counties: pd.DataFrame, shown: Mapping[str, Shown]) -> dict[str, Any]:
    """`figures` are nested by model, policy, measure and place, and end in `columns`. Empty if no county has any."""
    results = tables["results"]
    by_county = results[results["group"].str.startswith("county=")]
    metrics = [name for name in shown if name in set(by_county["metric"])]
    if not metrics:
        return {}
    models = list(results["model"].unique())
    names = [group.removeprefix("county=") for group in by_county["group"].unique()]
    axes = {
        "model": sorted(models, key=lambda model: model != lead_model(models)),
        "policy": list(results["policy"].unique()),
        "metric": metrics,
        "group": ["all", *(f"county={name}" for name in names)],
    }
    changes = tables["comparisons"].assign(verdict=tables["comparisons"]["verdict"].map(_VERDICTS))
    keys = list(axes)
    rows = results[[*keys, *_LEVELS]].merge(changes[[*keys, *_CHANGES]].rename(columns=_CHANGES), "left", keys)
    return {
        "models": axes["model"],
        "policies": axes["policy"],
        "measures": [_measure(shown[name]) for name in metrics],
        "places": ["All counties", *names],
        "columns": [*_LEVELS, *_CHANGES.values()],
        "figures": _grid(rows, axes).tolist(),
        "forecast": _forecast(tables["forecast"], axes["policy"], metrics) if "forecast" in tables else None,
        **_map(counties.set_index("county").reindex(names).reset_index()),
    }


def _measure(shown: Shown) -> dict[str, Any]:
    phrase = shown.phrase.removeprefix("the ")
    label = phrase[0].upper() + phrase[1:]
    return {"label": label, "unit": shown.unit, "step": shown.step, "digits": shown.digits, "scale": shown.scale}


def _grid(rows: pd.DataFrame, axes: Mapping[str, list[Any]]) -> np.ndarray:
    """An axis for each key and one for the other columns, with None where there is no figure."""
    full = rows.set_index(list(axes)).reindex(pd.MultiIndex.from_product(axes.values()))
    cells = full.astype(object).where(full.notna() & ~full.isin([np.inf, -np.inf]), None)
    return cells.to_numpy().reshape(*map(len, axes.values()), -1)


def _forecast(weekly: pd.DataFrame, policies: list[str], metrics: list[str]) -> dict[str, Any]:
    axes = {"policy": policies, "metric": metrics, "date": sorted(weekly["date"].unique())}
    paths = _grid(weekly.loc[weekly["group"] == "all", [*axes, *_LEVELS]], axes).swapaxes(-1, -2)
    return {"dates": [day.date().isoformat() for day in axes["date"]], "paths": paths.tolist()}


def _map(counties: pd.DataFrame) -> dict[str, Any]:
    if counties[["lon", "lat"]].isna().any(axis=None):
        return {}
    outlines = [_outline(shape) for shape in boundaries(counties).values()]
    return {"centres": [counties["lon"].tolist(), counties["lat"].tolist()], "outlines": outlines or None}


def _outline(shape: Mapping[str, Any]) -> list[list[float | None]]:
    """Longitudes and latitudes, with None between islands."""
    polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
    points = [point for ring, *_ in polygons for point in [*np.round(ring, _OUTLINE_DECIMALS).tolist(), [None, None]]]
    return [list(each) for each in zip(*points[:-1], strict=True)]
