"""Figures of a run: policy differences, counties, the calendar and the backlog."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from calendars.counties import boundaries
from casefiles.values import natural_order
from courtsim.kinds.court.run import Run
from courtsim.reports.court.findings.notes import intervals
from courtsim.reports.court.labels import SHOWN, lead_model, statewide
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.arrays import Floats
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Experiment

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

_MOST_LABELS = 60


def plots(run: Run) -> list[Plot]:
    study, levels, caseload = run.study, run.tables["results"], run.summary.caseload
    experiment, changes = study.experiment, statewide(run.tables["comparisons"])
    baseline, model = next(iter(experiment.plans)), lead_model(experiment.models)
    found = []
    if len(changes):
        height = 0.8 + -(-changes["metric"].nunique() // 4) * (0.9 + 0.3 * changes["policy"].nunique())
        found.append(
            Plot(
                "differences",
                f"Each policy against '{baseline}'",
                "Filled marks are clear effects. Grey bars span what shuffled records give, where judges cannot "
                f"matter. {intervals(run)}",
                partial(_differences, changes),
                (9.5, min(height, 30)),
            )
        )
    rows = levels[
        (levels["model"] == model) & (levels["policy"] == baseline) & levels["group"].str.startswith("county=")
    ]
    counties = study.model.docket.counties
    values = rows.assign(county=rows["group"].str.removeprefix("county=")).pivot(
        index="county", columns="metric", values="estimate"
    )
    values = values.reindex(index=counties["county"], columns=["mean_judge_luck_months", "mean_wait_weeks"])
    calendar = study.baseline.calendar
    return [
        *found,
        Plot(
            "counties",
            f"Counties under '{baseline}'",
            f"{model} model. Mean luck is how much more a county's defendants can expect from the judges they get than "
            "from the average judge.",
            partial(_counties, counties, values),
            (9.5, 3.8 if counties["lat"].notna().all() else min(1.5 + 0.16 * len(counties), 11)),
        ),
        Plot(
            "calendar",
            f"When court is held under '{baseline}'",
            f"{calendar.sittings.days.sum():,.0f} judge-days of criminal court in {calendar.period} weeks. Counties "
            "are in order of caseload.",
            partial(calendar_grid, study.baseline),
            (9, min(1.6 + 0.13 * len(counties), 9.5)),
        ),
        Plot(
            "backlog",
            "The pending caseload over time",
            "All open cases statewide at the end of each week, averaged over replications. Peaks follow weeks "
            "without court.",
            partial(_backlog, experiment, caseload),
            (9.5, 3.9),
        ),
    ]


def _differences(changes: pd.DataFrame, figure: "Figure") -> None:
    policies, models = list(changes["policy"].unique()), list(changes["model"].unique())
    metrics = [name for name in SHOWN if name in set(changes["metric"])]
    grid = figure.subplots(-(-len(metrics) // 4), 4, sharey=True, squeeze=False).ravel()
    for axes, metric in zip(grid, metrics, strict=False):
        shown = SHOWN[metric]
        axes.axvline(0, color=GREY, linewidth=0.8)
        for index, model in enumerate(models):
            rows = changes[(changes["metric"] == metric) & (changes["model"] == model)]
            y = rows["policy"].map(policies.index).to_numpy(float) + 0.3 * (index - (len(models) - 1) / 2)
            placebos = (shown.scale * rows[end] for end in ("placebo_low", "placebo_high"))
            axes.hlines(y, *placebos, color="#cccccc", linewidth=6)
            axes.hlines(
                y, shown.scale * rows["ci_low"], shown.scale * rows["ci_high"], color=COLOURS[index], label=model
            )
            faces = np.where(rows["verdict"] == "clear", COLOURS[index], "#ffffff")
            axes.scatter(
                shown.scale * rows["estimate"], y, 18, faces, marker="os"[index], edgecolors=COLOURS[index], zorder=3
            )
        axes.set(title=shown.heading, xlabel="points" if shown.unit == "%" else shown.unit)
        axes.locator_params(axis="x", nbins=4)
    for axes in grid[len(metrics) :]:
        axes.set_visible(False)
    grid[0].set_yticks(range(len(policies)), policies)
    grid[0].set_ylim(len(policies) - 0.5, -0.5)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)


def _counties(counties: pd.DataFrame, values: pd.DataFrame, figure: "Figure") -> None:
    """A map where there are shapes, dots where there are centroids, and bars otherwise."""
    mapped = counties["lat"].notna().all() and counties["lon"].notna().all()
    values = values if mapped else values.loc[sorted(values.index, key=natural_order)]
    titles = ["Mean luck (months)", "Mean wait (weeks)"]
    for axes, (name, column), title in zip(
        figure.subplots(1, 2, sharey=not mapped), values.items(), titles, strict=True
    ):
        axes.set_title(title)
        if mapped:
            figure.colorbar(
                _map(axes, counties, column.to_numpy(), name == "mean_judge_luck_months"), ax=axes, shrink=0.75
            )
        else:
            axes.barh(range(len(column)), column)
            label_rows(axes, list(column.index))


def _map(axes: "Axes", counties: pd.DataFrame, values: Floats, diverging: bool) -> "ScalarMappable":
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    largest = np.abs(values[np.isfinite(values)]).max(initial=1e-9)
    palette = colormaps["RdBu_r" if diverging else "YlOrBr"].with_extremes(bad="#dddddd")
    scale = ScalarMappable(Normalize(-largest if diverging else 0, largest), palette)
    colours = scale.to_rgba(np.ma.masked_invalid(values))
    if shapes := boundaries(counties):
        for shape, colour in zip(shapes.values(), colours, strict=True):
            for polygon in [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]:
                axes.fill(*np.transpose(polygon[0]), facecolor=colour, edgecolor=GREY, linewidth=0.4)
    else:
        axes.scatter(counties["lon"], counties["lat"], c=colours, s=110, edgecolors=GREY)
        axes.margins(0.15)
    # Name the extremes, or everything if there is little.
    order = np.argsort(values)[: np.isfinite(values).sum()]
    for index in order if len(order) <= 12 else [*order[: 2 * diverging], *order[-2:]]:
        place = counties.iloc[index]
        box = {"facecolor": "white", "alpha": 0.7, "pad": 0.5, "linewidth": 0}
        axes.annotate(
            place["county"],
            (place["lon"], place["lat"]),
            (0, 0 if shapes else 9),
            textcoords="offset points",
            ha="center",
            fontsize=7,
            bbox=box,
        )
    axes.set_aspect(1 / np.cos(np.radians(counties["lat"].mean())), adjustable="datalim")
    axes.set_axis_off()
    return scale


def label_rows(axes: "Axes", labels: list[str]) -> None:
    """Name the rows from the top, or every so many if they would not fit."""
    step = -(-len(labels) // _MOST_LABELS)
    axes.set_yticks(range(0, len(labels), step), labels[::step], fontsize=7)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def calendar_grid(plan: Plan, figure: "Figure") -> None:
    sittings, court = plan.calendar.sittings, plan.court
    days = np.zeros((len(court.counties), plan.calendar.period))
    np.add.at(days, (sittings.county, sittings.week), sittings.days)
    order = np.argsort(-court.arrival_rates, kind="stable")
    axes = figure.add_subplot()
    image = axes.imshow(
        np.ma.masked_equal(days[order], 0), aspect="auto", cmap="viridis_r", vmin=0, interpolation="nearest"
    )
    label_rows(axes, [court.counties[county] for county in order])
    axes.set_xlabel(f"Weeks from {court.start.isoformat()}")
    figure.colorbar(image, ax=axes, label="Judge-days", shrink=0.6)


def _backlog(experiment: Experiment, caseload: Floats, figure: "Figure") -> None:
    series = caseload.reshape(len(experiment.plans), len(experiment.models), -1)
    grid = figure.subplots(1, len(experiment.models), sharey=True, squeeze=False)[0]
    for column, (axes, model) in enumerate(zip(grid, experiment.models, strict=True)):
        for row in range(len(series)):
            style = ["-", "--", ":"][row // len(COLOURS) % 3]
            axes.plot(series[row, column], style, color=COLOURS[row % len(COLOURS)], linewidth=1.2 if row else 2.6)
        axes.set(title=f"{model} model", xlabel="Weeks after the warm-up")
    grid[0].set(ylabel="Open cases", ylim=(0, 1.05 * series.max() + 1))
    figure.legend(grid[0].lines, experiment.plans, loc="outside lower center", ncols=min(len(series), 4))
