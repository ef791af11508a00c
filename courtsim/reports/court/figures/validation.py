"""Figures of `validate` and `calibrate`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.labels import sample_title
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY, number
from estimation.sentencing.shopping.marks import Shopping
from simulator.court.studies.calibration import Calibration
from simulator.court.studies.validation import CORRELATIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {"incarceration_rate": "incarceration", "mean_plea_months": "mean plea", "cases": "caseload"}
_HIGHEST_RATIO = 3


def of_validation(outcome: Validation) -> list[Plot]:
    study, evidence = outcome.study, outcome.samples[""].shopping
    caption = (
        "Each dot is a county or a judge: its records against the mean of the replications. On the line they agree."
    )
    found = [
        Plot(
            f"{prefix}validation",
            sample_title(prefix, study.model.docket.weeks),
            caption,
            partial(_scatters, sample.groups, sample.statewide),
            (10, 0.5 + 2.6 * len(study.experiment.models)),
        )
        for prefix, sample in outcome.samples.items()
    ]
    caption = (
        "Dated records. Where busy months have less custody, terms may be clearing light cases from a standing pool."
    )
    found.append(
        Plot("months", "Cases and custody by month", caption, partial(_months, outcome.tables["months"]), (8, 4))
    )
    if np.isfinite(evidence.moments[0]):
        caption = "Each dot is a judge in a county, sized by days sat. The line is the Poisson fit with county effects."
        found.append(
            Plot("shopping", "Evidence of shopping in the records", caption, partial(_shopping, evidence), (7, 4.2))
        )
    return found


def of_calibration(found: Calibration) -> list[Plot]:
    caption = (
        "The chi-squared distance between simulated and recorded moments. Shaded settings fit, and the best is in bold."
    )
    draw = _calibration_grid if found.grid["delay_cost_months_per_week"].notna().any() else _calibration_bars
    return [Plot("calibration", "Which settings fit", caption, partial(draw, found), (7, 4))]


def _scatters(groups: pd.DataFrame, statewide: pd.DataFrame, figure: "Figure") -> None:
    models, values = list(groups["model"].unique()), statewide.set_index(["model", "metric"])["simulated"]
    grid = figure.subplots(len(models), len(CORRELATIONS), squeeze=False)
    for row, model in enumerate(models):
        for axes, (name, (kind, metric)) in zip(grid[row], CORRELATIONS.items(), strict=True):
            both = groups[(groups["metric"] == metric) & groups["group"].str.startswith(f"{kind}=")]
            mine = both[both["model"] == model]
            top = 1.05 * np.nan_to_num(both[["observed", "simulated"]].to_numpy()).max() or 1
            axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
            axes.plot(mine["observed"], mine["simulated"], "o", color=COLOURS[row], markersize=3, alpha=0.7)
            axes.set_title(f"{kind.capitalize()} {_TITLES[metric]}, r = {number(values[model, name], 2)}", fontsize=9)
            axes.set(xlim=(0, top), ylim=(0, top), xlabel="Records")
        grid[row, 0].set_ylabel(f"Simulated, {model}")


def _shopping(evidence: Shopping, figure: "Figure") -> None:
    pairs = evidence.pairs[evidence.pairs["even_pleas"] > 0]
    sums = pairs.assign(x=np.log(pairs["harshness"]) * pairs["days"]).groupby("county")[["x", "days"]].transform("sum")
    relative = pairs["harshness"] / np.exp(sums["x"] / sums["days"])
    ratio = pairs["pleas"] / pairs["even_pleas"]
    axes = figure.add_subplot()
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.scatter(
        relative, ratio.clip(upper=_HIGHEST_RATIO), s=120 * pairs["days"] / pairs["days"].max(), alpha=0.4, linewidths=0
    )
    line = np.linspace(relative.min(), relative.max())
    axes.plot(
        line,
        line ** evidence.moments[0],
        color=COLOURS[1],
        label=f"Elasticity {evidence.moments[0]:.2f} (SE {evidence.se[0]:.2f})",
    )
    axes.set(
        xlabel="The judge's expected sentence, over the county's average",
        ylabel=f"Pleas per day, over the county's (capped at {_HIGHEST_RATIO})",
        ylim=(-0.05, _HIGHEST_RATIO + 0.1),
    )
    axes.legend()


def _calibration_bars(calibration: Calibration, figure: "Figure") -> None:
    grid, axes = calibration.grid, figure.add_subplot()
    heights = grid["distance"].where(np.isfinite(grid["distance"]), 0)
    shades = np.where(grid["fits"], COLOURS[5], "#ffffff")
    bars = axes.bar(grid["window_weeks"].astype(str), heights, color=shades, edgecolor=GREY)
    labels = axes.bar_label(bars, [number(distance, 1) for distance in grid["distance"]])
    labels[grid["distance"].argmin()].set_fontweight("bold")
    axes.set(xlabel="Window (weeks)", ylabel="Distance from the records")


def _calibration_grid(calibration: Calibration, figure: "Figure") -> None:
    grid = calibration.grid.set_index(["window_weeks", "delay_cost_months_per_week"])
    distance, fits = grid["distance"].unstack(), grid["fits"].unstack()
    axes = figure.add_subplot()
    axes.imshow(fits.to_numpy(float), cmap="Blues", vmin=0, vmax=2.5, aspect="auto", origin="lower")
    for (row, column), value in np.ndenumerate(distance.to_numpy()):
        weight = "bold" if value == calibration.best["distance"] else "normal"
        axes.text(column, row, number(value, 1), ha="center", va="center", fontweight=weight)
    axes.set_xticks(range(distance.shape[1]), [f"{cost:g}" for cost in distance.columns])
    axes.set_yticks(range(len(distance)), list(distance.index))
    axes.set(xlabel="Cost of delay (months per week)", ylabel="Window (weeks)")


def _months(months: pd.DataFrame, figure: "Figure") -> None:
    volume, custody = figure.subplots(2, 1, sharex=True)
    volume.bar(range(len(months)), months["cases"])
    custody.plot(100 * months["incarceration_rate"], "o-", color=COLOURS[1], markersize=3)
    step = -(-len(months) // 12)
    custody.set_xticks(range(0, len(months), step), months["month"][::step], fontsize=7)
    volume.set_ylabel("Cases")
    custody.set(ylabel="Custody (%)", ylim=(0, None))
