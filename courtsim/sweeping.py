"""A scenario of any kind, run at every point of a grid over its keys."""

import json
import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd

from casefiles.errors import InputError, listing
from courtsim.dispatch import command_of
from courtsim.kinds import Job
from courtsim.result import Exhibit, Panels, Plot, Result
from courtsim.saving import input_hashes
from courtsim.style import COLOURS, with_interval
from scenarios.base import Scenario
from scenarios.loading import ScenarioLike, load, open_document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 2_000
_MOST_PANELS, _MOST_LINES, _MOST_PLOTS, _MOST_ROWS = 6, 16, 8, 60
_TABLES = ("results", "comparisons")

Point = tuple[dict[str, Any], Scenario]


def grid_points(given: ScenarioLike, scenario: Scenario, settings: Mapping[str, Any]) -> list[Point]:
    """Every point's scenario, checked before any is run."""
    grid = dict(_axes(scenario.sweep, ""))
    if not grid:
        remedy = "Add one, such as `sweep: {shopping.window_weeks: [1, 2, 4]}`, or pass --set sweep.KEY=[...]."
        raise InputError("sweep", "the scenario has no grid", remedy)
    if (size := math.prod(map(len, grid.values()))) > MAX_POINTS:
        raise InputError("sweep", f"the grid has {size:,} points, and the limit is {MAX_POINTS:,}", "Use fewer values.")
    document = open_document(given)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    return [(point, load(document, {**settings, **point})) for point in points]


def swept_inputs(points: list[Point]) -> dict[str, str]:
    """Hashes of the files that the grid itself names."""
    named = {
        (key, _cell(value)): scenario
        for point, scenario in points
        for key, value in point.items()
        if isinstance(value, str | dict)
    }
    return {
        f"{name} where {key}={value}": digest
        for (key, value), scenario in named.items()
        for name, digest in input_hashes(scenario, under=key).items()
    }


def _axes(block: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, list[Any]]]:
    for name, values in block.items():
        key = f"{prefix}{name}"
        if isinstance(values, Mapping):
            yield from _axes(values, f"{key}.")
        elif key in ("kind", "format") or key.startswith("sweep"):
            raise InputError(f"sweep, key '{key}'", "this key cannot vary", "Remove it from the grid.")
        elif not isinstance(values, list) or not values or len(set(map(_cell, values))) < len(values):
            raise InputError(
                f"sweep, key '{key}'", f"{values!r} is not a list of different values", "Write [first, second]."
            )
        else:
            yield key, values


def _cell(value: Any) -> Any:
    """A swept value as one cell of a table."""
    return (
        value
        if isinstance(value, str | int | float) and not isinstance(value, bool)
        else json.dumps(value, default=str)
    )


def sweep(points: list[Point], job: Job) -> Result:
    labels = pd.DataFrame([{key: _cell(value) for key, value in point.items()} for point, _ in points])
    labels = labels.astype({key: "str" for key in labels if labels[key].dtype == object})
    results = [command_of(scenario.kind, "run")(scenario, job) for _, scenario in points]
    # A swept key keeps its name unless the results use that name already.
    labels = labels.rename(columns=lambda key: f"sweep.{key}" if key in results[0].results else key)
    keys = list(labels)

    def labelled(table: pd.DataFrame, index: int) -> pd.DataFrame:
        return table.assign(**{key: labels[key].iloc[index] for key in keys})[[*keys, *table.columns]]

    def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat([labelled(table, index) for index, table in enumerate(tables)], ignore_index=True)

    def chunks() -> Iterator[dict[str, pd.DataFrame]]:
        for index, result in enumerate(results):
            for chunk in result.panel_source.chunks() if result.panel_source else ():
                yield {name: labelled(rows, index) for name, rows in chunk.items()}

    headline = stacked([_headline(result) for result in results])
    source = results[0].panel_source
    swept = dict.fromkeys(keys, "A swept key")
    return Result(
        tables={
            name: stacked([r.tables[name] for r in results])
            for name in _TABLES
            if all(name in r.tables for r in results)
        },
        findings=[f"The scenario ran at {len(points):,} points of {listing(keys)}.", *_ranges(headline, keys)],
        warnings=_by_point(labels, [result.warnings for result in results]),
        notes=results[0].notes,
        synthetic=any(result.synthetic for result in results),
        intervals=" ".join(dict.fromkeys(result.intervals for result in results)),
        exhibits=[_exhibit(headline, keys)],
        plots=_plots(headline, keys),
        panel_source=source and Panels(chunks, {name: columns | swept for name, columns in source.codebook.items()}),
    )


def _headline(result: Result) -> pd.DataFrame:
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
    return rows[["metric", "estimate", "ci_low", "ci_high"]].assign(series=series)


def _by_point(labels: pd.DataFrame, warnings: list[list[str]]) -> list[str]:
    """Each warning once, with the points at which it holds unless that is all of them."""
    places: dict[str, list[str]] = {}
    for (_, point), texts in zip(labels.astype(object).iterrows(), warnings, strict=True):
        for text in dict.fromkeys(texts):
            places.setdefault(text, []).append(_where(point.to_dict()))
    return [text if len(at) == len(labels) else f"At {listing(at, 3)}: {text}" for text, at in places.items()]


def _where(point: Mapping[Any, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in point.items())


def _ranges(headline: pd.DataFrame, keys: list[str]) -> list[str]:
    sentences = []
    for metric, rows in headline.dropna(subset="estimate").groupby("metric", sort=False):
        ends = [
            f"{with_interval(row['estimate'], row['ci_low'], row['ci_high'])} ({_where(row[keys].to_dict())}; "
            f"{row['series']})"
            for row in (rows.loc[rows["estimate"].idxmin()], rows.loc[rows["estimate"].idxmax()])
        ]
        sentences.append(f"{metric} runs from {ends[0]} to {ends[1]}.")
    return sentences


def _exhibit(headline: pd.DataFrame, keys: list[str]) -> Exhibit:
    cells = headline.assign(text=[with_interval(row, float("nan"), 0) for row in headline["estimate"]])
    table = cells.pivot_table("text", [*keys, "series"], "metric", "first", sort=False).fillna("–").reset_index()
    caption = f"The first {_MOST_ROWS} of {len(table):,} rows. " if len(table) > _MOST_ROWS else ""
    return Exhibit(
        "sweep",
        "Estimates over the grid",
        table.head(_MOST_ROWS).astype(str),
        f"{caption}results.csv has the intervals.",
    )


def _plots(headline: pd.DataFrame, keys: list[str]) -> list[Plot]:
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
        axes.set(title=metric, xlabel=key)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=min(len(series), 3))
