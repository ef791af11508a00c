"""The figure of `optimize`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from courtsim.kinds.court.optimize import Optimized
from courtsim.reports.court.labels import shown
from courtsim.result import Plot
from courtsim.style import COLOURS
from simulator.court.studies.search import GOALS, Search

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(outcome: Optimized) -> list[Plot]:
    caption = (
        "Every calendar tried, on the search's own seeds. Filled dots are on the frontier, and numbers mark the "
        "finalists. Waits here are the mean caseload over arrivals (Little's law), so they count unfinished waits "
        "and can differ from the tables'."
    )
    return [Plot("frontier", "The frontier", caption, partial(_frontier, outcome.search, outcome.finalists), (9.5, 4))]


def _frontier(search: Search, finalists: dict[str, int], figure: "Figure") -> None:
    scores, observed = search.scores, dict(zip(GOALS, search.observed, strict=True))
    labels = {name: f"{shown(name).heading} ({shown(name).unit})" for name in GOALS}
    across = [name for name in ("travel_km", "mean_wait_weeks") if scores[name].notna().any()]
    for axes, goal in zip(figure.subplots(1, len(across), sharey=True, squeeze=False)[0], across, strict=True):
        for colour, (layout, rows) in zip(COLOURS, scores.groupby("terms", sort=False), strict=False):
            faces = np.where(rows["on_frontier"], colour, "#ffffff")
            axes.scatter(
                rows[goal], rows[GOALS[0]], s=16, c=faces, edgecolors=colour, linewidths=0.7, label=f"Terms: {layout}"
            )
        for name, row in finalists.items():
            axes.annotate(
                name.rpartition("-")[2],
                tuple(scores.loc[row, [goal, GOALS[0]]]),
                (3, 3),
                textcoords="offset points",
                weight="bold",
            )
        axes.plot(observed[goal], observed[GOALS[0]], "k*", markersize=11, label="The real calendar")
        axes.set_xlabel(labels[goal])
    figure.axes[0].set(ylabel=labels[GOALS[0]], ylim=(0, None))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
