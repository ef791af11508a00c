"""The kinds of figure: grids of intervals, mosaics of decisions, grids of costs, traces and the spillover test."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from courtsim.reports.risk_tool.labels import ARM_NAMES
from courtsim.style import COLOURS, GREY, number
from estimation.arrays import Floats
from estimation.risk_tool.randomisation.spillover import LEVEL, Spillover

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "o^sDvP*X"


def forest_size(table: pd.DataFrame) -> tuple[float, float]:
    line = 0.12 + 0.07 * table["series"].nunique()
    height = table["row"].nunique() * (0.35 + line * table["label"].nunique())
    return max(8.0, 1.9 * table["column"].nunique()), 1.1 + min(height, 40)


def draw_forest(table: pd.DataFrame, axis_label: str, figure: "Figure") -> None:
    """Intervals in percent, in panels by `row` and `column`, on lines by `label`, coloured by `series`.

    Where the table has a `truth`, a cross marks it.
    """
    rows, columns, labels, series = (list(table[key].unique()) for key in ("row", "column", "label", "series"))
    grid = figure.subplots(len(rows), len(columns), sharex=True, squeeze=False)
    legend = {}
    for (row, column, name), part in table.groupby(["row", "column", "series"], sort=False):
        axes, order = grid[rows.index(row), columns.index(column)], series.index(name)
        beside = list(table.loc[table["column"] == column, "series"].unique())
        offset = 0.75 * ((beside.index(name) + 0.5) / len(beside) - 0.5)
        height = part["label"].map(labels.index).to_numpy() + offset
        colour = COLOURS[order % len(COLOURS)]
        axes.hlines(height, 100 * part["ci_low"], 100 * part["ci_high"], color=colour, linewidth=1.1)
        marker = _MARKERS[order % len(_MARKERS)]
        (legend[name],) = axes.plot(100 * part["estimate"], height, marker, color=colour, markersize=3.5)
        if "truth" in part and part["truth"].notna().any():
            (legend["truth"],) = axes.plot(100 * part["truth"], height, "x", color="black", markersize=4)
    for (row, column), axes in np.ndenumerate(grid):
        axes.axvline(0, color=GREY, linewidth=0.7, zorder=0)
        axes.set_yticks(*((range(len(labels)), labels) if column == 0 else ([],)))
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.locator_params("x", nbins=4)
        for line in range(0, len(labels), 2):
            axes.axhspan(line - 0.5, line + 0.5, color="#f2f2f2", linewidth=0, zorder=-1)
        if row == 0:
            axes.set_title(columns[column], fontsize=9)
        if column == 0:
            axes.set_ylabel(rows[row], fontweight="bold")
    figure.supxlabel(axis_label, fontsize=9)
    if len(legend) > 1:
        names = sorted(legend, key=lambda name: name == "truth")
        figure.legend(
            [legend[name] for name in names],
            names,
            loc="outside upper center",
            ncols=6 if max(map(len, names)) < 14 else 4,
        )


def draw_scores(table: pd.DataFrame, decisions: list[str], figure: "Figure") -> None:
    """Mosaics of the decisions, with a row of panels for each arm and a column for each score."""
    from matplotlib import colormaps

    scores = list(table["score"].unique())
    grid = figure.subplots(2, len(scores), sharey=True, squeeze=False)
    colours = colormaps["Blues"](np.linspace(0.25, 0.95, len(decisions)))
    for (arm, score), part in table.groupby(["arm", "score"], sort=False):
        axes = grid[int(arm == "control"), scores.index(score)]
        cases, shares = (part[name].to_numpy().reshape(-1, len(decisions)) for name in ("cases", "share"))
        seen = cases.any(axis=1)
        widths, values = cases[seen].sum(axis=1) / max(cases.sum(), 1), part["value"].unique()[seen]
        # Gaps keep the labels of rare values apart.
        middles = np.cumsum(widths + 0.04) - widths / 2
        tops = 100 * shares[seen].cumsum(axis=1)
        bars = [
            axes.bar(middles, height, widths, top - height, color=colour)
            for height, top, colour in zip(100 * shares[seen].T, tops.T, colours, strict=True)
        ]
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if sum(map(len, values)) > 30 else {}
        axes.set_xticks(middles, values, **slant)
        axes.set_ylim(0, 100)
    for axes, score in zip(grid[0], scores, strict=True):
        axes.set_title(score)
    for axes, arm in zip(grid[:, 0], ("treated", "control"), strict=True):
        axes.set_ylabel(ARM_NAMES[arm], fontweight="bold")
    figure.supylabel("Percent of cases", fontsize=9)
    figure.legend(bars, decisions, loc="outside upper center", ncols=4)


def costs_size(table: pd.DataFrame) -> tuple[float, float]:
    return max(6.0, 1.2 + 2.4 * table["outcome"].nunique()), 0.8 + 2.0 * table["row"].nunique()


def draw_costs(table: pd.DataFrame, signed: bool, scale_label: str, figure: "Figure") -> None:
    """Heat maps over the costs, in panels by `row` and outcome. If `signed`, clear signs are starred."""
    rows, outcomes = list(table["row"].unique()), list(table["outcome"].unique())
    grid = figure.subplots(len(rows), len(outcomes), sharex=True, sharey=True, squeeze=False)
    top = max(table["estimate"].abs().max(), 1e-3) if signed else 1
    table = table.assign(clear=signed & ((table["ci_low"] > 0) | (table["ci_high"] < 0)))
    for (row, outcome), part in table.groupby(["row", "outcome"], sort=False):
        axes = grid[rows.index(row), outcomes.index(outcome)]
        values, clear = (
            part.pivot(index="harshness_cost", columns="outcome_cost", values=name) for name in ("estimate", "clear")
        )
        colours = "RdBu" if signed else "Blues"
        image = axes.imshow(values, colours, vmin=-top * signed, vmax=top, origin="lower", aspect="auto")
        for set_ticks, costs in ((axes.set_xticks, values.columns), (axes.set_yticks, values.index)):
            shown = range(0, len(costs), 1 + len(costs) // 8)
            set_ticks(shown, [f"{costs[position]:g}" for position in shown])
        for (y, x), value in np.ndenumerate(values.to_numpy()) if max(values.shape) <= 6 else ():
            colour = "white" if abs(value) > 0.6 * top else "black"
            text = number(value, 2) + "*" * int(clear.iloc[y, x])
            axes.text(x, y, text, ha="center", va="center", color=colour, fontsize=7, in_layout=False)
    for axes, outcome in zip(grid[0], outcomes, strict=True):
        axes.set_title(outcome)
    for axes, row in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(row, fontweight="bold")
    figure.supxlabel("Cost of the outcome (c₀)", fontsize=9)
    figure.supylabel("Cost of needless harshness (c₁)", fontsize=9)
    figure.colorbar(image, ax=grid, label=scale_label, shrink=0.8)


def draw_traces(traces: dict[str, Floats], figure: "Figure") -> None:
    grid = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
    for axes, (outcome, chains) in zip(grid, traces.items(), strict=True):
        axes.plot(100 * chains.T, linewidth=0.4, alpha=0.7)
        axes.set_title(outcome, loc="left", fontsize=9)
    grid[-1].set_xlabel("Draw")
    figure.supylabel("Percentage points", fontsize=9)


def draw_spillover(test: Spillover, power: pd.DataFrame | None, figure: "Figure") -> None:
    left, *right = figure.subplots(1, 1 if power is None else 2, squeeze=False)[0]
    heights, edges = np.histogram(test.redrawn, 60, density=True)
    left.stairs(heights, edges, fill=True, color=COLOURS[5])
    left.axvline(test.slope, color=COLOURS[1])
    left.set(xlabel="Slope on the previous day's treated share", ylabel="Density over redrawn arms")
    left.set_title(f"Observed slope {number(test.slope)}, p = {test.p_value:.2g}")
    if power is not None:
        right[0].fill_between(power["log_odds"], power["ci_low"], power["ci_high"], alpha=0.25, linewidth=0)
        right[0].plot(power["log_odds"], power["estimate"], "o-", markersize=3.5)
        right[0].axhline(LEVEL, color=GREY, linewidth=0.7)
        right[0].set(xlabel="Spillover in log odds (ω)", ylabel="Share of trials that reject at 5%")
        right[0].set(title="Power", ylim=(0, 1.02))
