"""A scenario of any kind, run at every point of a grid over its keys."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import pandas as pd

from casefiles.errors import InputError, listing
from courtsim.dispatch import command_of
from courtsim.kinds import Job
from courtsim.reports import sweep as said
from courtsim.result import Panels, Result
from courtsim.saving import input_hashes
from scenarios.base import Scenario
from scenarios.loading import ScenarioLike, load, open_document

MAX_POINTS = 2_000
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

    headline = stacked([said.headline_of(result) for result in results])
    source = results[0].panel_source
    swept = dict.fromkeys(keys, "A swept key")
    shared = [name for name in _TABLES if all(name in result.tables for result in results)]
    tables = {name: stacked([result.tables[name] for result in results]) for name in shared}
    effects = []
    if points[0][1].kind == "court" and len(tables.get("comparisons", ())):
        from courtsim.reports.court.findings.studies import sweep_answer

        effects = sweep_answer(tables["comparisons"], len(points))
    return Result(
        tables=tables,
        answer=[*effects, *said.answer(headline, keys)][:3],
        trust=[f"The scenario ran at {len(points):,} points of {listing(keys)}.", *results[0].trust[:1]],
        lead="sweep",
        findings=said.ranges(headline, keys),
        warnings=said.by_point(labels, [result.warnings for result in results]),
        notes=results[0].notes,
        synthetic=any(result.synthetic for result in results),
        intervals=" ".join(dict.fromkeys(result.intervals for result in results)),
        exhibits=[said.exhibit(headline, keys)],
        plots=said.plots(headline, keys),
        panel_source=source and Panels(chunks, {name: columns | swept for name, columns in source.codebook.items()}),
    )
