"""What is said of a sweep, in any kind."""

from collections.abc import Mapping
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING, Any

import pandas as pd

from casefiles.errors import listing
from courtsim.result import Exhibit, Plot, Result
from courtsim.style import COLOURS, number, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_LINES, _MOST_PLOTS, _MOST_ROWS = 6, 16, 8, 60


def headline_of(result: Result) -> pd.DataFrame:
    """Metric, series and figures of the rows to plot: the kind's choice, or else the first few that have no group."""
    rows = result.results if result.headline is None else result.headline
    if "group" in rows and (rows["group"] == "all").any():
        rows = rows[rows["group"] == "all"]
    rows = rows[rows["metric"].isin(rows["metric"].unique()[:_MOST_PANELS])]
    if "lower" in rows:  # bounds have no estimate, so each end is a series
        bounds = rows[rows["estimate"].isna()]
        ends = [bounds.assign(estimate=bounds[end], end=end) for end in ("lower", "upper")]
        rows = pd.concat([rows.dropna(subset="estimate"), *ends]).sort_index(kind="stable")[["end", *rows.columns]]
    others = [name for name in rows.columns[: rows.columns.get_loc("estimate")] if name != "metric"]
    series = [
        ", ".join(str(cell) for cell in row if pd.notna(cell) and cell != "all")
        for row in rows[others].to_numpy(object)
    ]
    labels = rows["label"] if "label" in rows else "the " + rows["metric"].str.replace("_", " ")
    return rows[["estimate", "ci_low", "ci_high"]].assign(metric=labels, series=series)


def answer(headline: pd.DataFrame, keys: list[str]) -> list[str]:
    """How far the first series of the first two measures moves over the grid."""
    sentences = []
    for metric, rows in list(headline.dropna(subset="estimate").groupby("metric", sort=False))[:2]:
        series = rows["series"].iloc[0]
        own = rows[rows["series"] == series]
        low, high = own.loc[own["estimate"].idxmin()], own.loc[own["estimate"].idxmax()]
        opening = f"{_heading(metric)}{f', for {series},' * bool(series)}"
        if number(low["estimate"]) == number(high["estimate"]):
            sentences.append(f"{opening} stays at {number(low['estimate'])} over the grid.")
            continue
        ends = [f"{number(row['estimate'])} at {_where(row[keys].to_dict())}" for row in (low, high)]
        overlap = ", and the two 95% intervals overlap" * bool(low["ci_high"] >= high["ci_low"])
        sentences.append(f"{opening} runs from {ends[0]} to {ends[1]}{overlap}.")
    return sentences or ["No point of the grid gave an estimate."]


def _short(label: str) -> str:
    return _heading(label.removeprefix("the "))


def _heading(label: object) -> str:
    return str(label)[0].upper() + str(label)[1:]


def by_point(labels: pd.DataFrame, warnings: list[list[str]]) -> list[str]:
    """Each warning once, with the points at which it holds unless that is all of them."""
    places: dict[str, list[str]] = {}
    for (_, point), texts in zip(labels.astype(object).iterrows(), warnings, strict=True):
        for text in dict.fromkeys(texts):
            places.setdefault(text, []).append(_where(point.to_dict()))
    return [text if len(at) == len(labels) else f"At {listing(at, 3)}: {text}" for text, at in places.items()]


def _where(point: Mapping[Any, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in point.items())


def ranges(headline: pd.DataFrame, keys: list[str]) -> list[str]:
    sentences = []
    for metric, rows in headline.dropna(subset="estimate").groupby("metric", sort=False):
        ends = [
            f"{with_interval(row['estimate'], row['ci_low'], row['ci_high'])} ({_where(row[keys].to_dict())}; "
            f"{row['series']})"
            for row in (rows.loc[rows["estimate"].idxmin()], rows.loc[rows["estimate"].idxmax()])
        ]
        sentences.append(f"Over all series, {metric} runs from {ends[0]} to {ends[1]}.")
    return sentences


def exhibit(headline: pd.DataFrame, keys: list[str]) -> Exhibit:
    cells = headline.assign(text=[number(row) for row in headline["estimate"]])
    cells["metric"] = cells["metric"].map(_short)
    table = cells.pivot_table("text", [*keys, "series"], "metric", "first", sort=False).fillna("–").reset_index()
    caption = f"The first {_MOST_ROWS} of {len(table):,} rows. " if len(table) > _MOST_ROWS else ""
    return Exhibit(
        "sweep",
        "Estimates over the grid",
        table.head(_MOST_ROWS).astype(str),
        f"{caption}results.csv has the intervals.",
    )


def plots(headline: pd.DataFrame, keys: list[str]) -> list[Plot]:
    """The first key runs along the axis, and each setting of the others has its own figure."""
    parts = list(headline.groupby(keys[1:], sort=False)) if keys[1:] else [((), headline)]
    return [
        Plot(
            f"sweep_{index + 1}",
            f"Results by {keys[0]}" + (f" at {_where(dict(zip(keys[1:], values, strict=True)))}" if values else ""),
            "Bars are 95% intervals."
            + (f" The first {_MOST_PLOTS} of {len(parts)} settings are drawn." if len(parts) > _MOST_PLOTS else "")
            + (f" The first {_MOST_LINES} series are drawn." if rows["series"].nunique() > _MOST_LINES else ""),
            partial(_draw, rows, keys[0]),
            (9, 6),
        )
        for index, (values, rows) in enumerate(parts[:_MOST_PLOTS])
    ]


def _draw(rows: pd.DataFrame, key: str, figure: "Figure") -> None:
    metrics, series = rows["metric"].unique(), list(rows["series"].unique()[:_MOST_LINES])
    numeric = pd.api.types.is_numeric_dtype(rows[key])
    rows = rows.sort_values(key, kind="stable") if numeric else rows
    handles = {}
    for position, metric in enumerate(metrics):
        axes = figure.add_subplot(-(-len(metrics) // 3), min(len(metrics), 3), position + 1)
        for index, name in enumerate(series):
            line = rows[(rows["metric"] == metric) & (rows["series"] == name)]
            colour, marker = COLOURS[index % len(COLOURS)], "os"[index // len(COLOURS)]
            (handles[name],) = axes.plot(
                line[key], line["estimate"], color=colour, marker=marker, markersize=3, linewidth=numeric
            )
            axes.vlines(line[key], line["ci_low"], line["ci_high"], color=colour, linewidth=1)
        axes.set(title=fill(_short(metric), 34), xlabel=key)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=min(len(series), 3))
