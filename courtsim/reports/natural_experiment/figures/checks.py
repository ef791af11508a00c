"""Figures of the design's checks."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from courtsim.kinds.natural_experiment.inputs import Records
from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment.figures.results import group_legend
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.natural_experiment.checks.event_study import times_in_period
from estimation.natural_experiment.checks.regressions import profile
from estimation.natural_experiment.checks.table import responses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 40
_TITLES = {
    "treatment_rate": "Treatment rate",
    "treated_outcome": "Outcome of the treated",
    "untreated_outcome": "Outcome of the untreated",
}


def check_plots(study: Study, records: Records, checks: pd.DataFrame) -> list[Plot]:
    found = dict(list(checks.groupby("check")))
    plots = []
    if study.scenario.design == "rd":
        caption = "Dots are means in bins. The analysis uses each line's height at the cut-off."
        draw = partial(_discontinuity, study, records)
        plots.append(Plot("discontinuity", "Treatment and outcomes around the cut-off", caption, draw, (9, 3.6)))
    if "event_study" in found:
        width = times_in_period(records.layout.rows["distance"])
        label = "Periods since the reform" + (f" (each spans {width} of the data's times)" if width > 1 else "")
        caption = (
            "Reforming minus comparison counties, relative to period −1, with 95% intervals. Points before "
            "the reform should be near zero."
        )
        draw = partial(_series, study, found["event_study"], label, -0.5)
        plots.append(Plot("event_study", "Event study", caption, draw, (9, 3.6)))
    if "placebo" in found:
        caption = "Jumps where no rule applies, with 95% intervals. They should be near zero."
        draw = partial(_series, study, found["placebo"], "False cut-off, in bandwidths from the true one", 0)
        plots.append(Plot("placebo_cutoffs", "Placebo cut-offs", caption, draw, (9, 3.6)))
    if "first_stage" in found:
        caption = "The change in the treatment rate, with 95% intervals. A change of sign suggests defiers."
        plots.append(
            _forest(study, found["first_stage"], "First stage by subgroup", caption, "Change in share treated")
        )
    if "balance" in found:
        # Covariates come in any units, so each jump is drawn in its own standard errors.
        scaled = found["balance"].query("se > 0")
        scaled = scaled.assign(**{name: scaled[name] / scaled["se"] for name in ("estimate", "ci_low", "ci_high")})
        caption = "The jump in each covariate between the periods. Intervals should mostly include zero."
        if len(scaled):
            plots.append(_forest(study, scaled, "Balance of covariates", caption, "Jump, in standard errors"))
    return plots


def _forest(study: Study, checks: pd.DataFrame, title: str, caption: str, label: str) -> Plot:
    every = list(checks["variable"].unique())
    names = every[:_MOST_LINES]
    if len(every) > len(names):
        caption += f" The first {len(names)} of {len(every)} are drawn; checks.csv has them all."

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for index, group in enumerate(study.labels):
            rows = checks[(checks["group"] == group) & checks["variable"].isin(names)]
            heights = [names.index(name) + 0.3 * index - 0.15 for name in rows["variable"]]
            axes.hlines(heights, rows["ci_low"], rows["ci_high"], color=COLOURS[index], linewidth=1)
            axes.plot(rows["estimate"], heights, "o", color=COLOURS[index], markersize=4)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(range(len(names)), [f"{name:.50}" for name in names])
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=label)
        group_legend(figure, study)

    return Plot(checks["check"].iloc[0], title, caption, draw, (7, 1.3 + 0.3 * len(names)))


def _series(study: Study, checks: pd.DataFrame, label: str, divide: float, figure: "Figure") -> None:
    variables = list(checks.groupby("variable", sort=False))
    nudge = 0.008 * max(np.ptp(checks["position"]), 1)
    for axes, (variable, rows) in zip(figure.subplots(1, len(variables), squeeze=False)[0], variables, strict=True):
        for index, group in enumerate(study.labels):
            ours = rows[rows["group"] == group]
            positions = ours["position"] + nudge * (2 * index - 1)
            axes.vlines(positions, ours["ci_low"], ours["ci_high"], color=COLOURS[index], linewidth=1)
            axes.plot(positions, ours["estimate"], "o", color=COLOURS[index], markersize=4)
        if study.scenario.design == "did":
            axes.plot(-1, 0, "o", color=GREY, markersize=4)
            axes.locator_params(axis="x", integer=True)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.axvline(divide, color=GREY, linestyle=":")
        axes.set_title(_TITLES[variable])
    figure.supxlabel(label, fontsize=9)
    group_legend(figure, study)


def _discontinuity(study: Study, records: Records, figure: "Figure") -> None:
    rows = records.layout.rows
    shown = responses(rows, study.question.statuses)
    for axes, (name, response) in zip(figure.subplots(1, len(shown)), shown.items(), strict=True):
        for (group, _), side in rows.assign(y=response).dropna(subset="y").groupby(["group", "arm"]):
            for (distance, height), style in zip(profile(side), "o-", strict=True):
                axes.plot(distance * records.layout.bandwidth, height, style, color=COLOURS[group], markersize=3)
        axes.axvline(0, color=GREY, linestyle=":")
        axes.set_title(_TITLES[name])
    unit = "" if records.scale.unit == "numbers" else f" ({records.scale.unit})"
    figure.supxlabel(f"Distance from the cut-off{unit}", fontsize=9)
    group_legend(figure, study)
