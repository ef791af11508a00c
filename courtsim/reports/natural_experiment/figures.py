"""Figures of the results, and of the design's checks."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from courtsim.kinds.natural_experiment.inputs import Records
from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment import labels
from courtsim.reports.natural_experiment.labels import Figures, outcome_periods, quantity
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.natural_experiment.bounds.figures import OBSERVED
from estimation.natural_experiment.checks.event_study import times_in_period
from estimation.natural_experiment.checks.regressions import profile
from estimation.natural_experiment.checks.table import responses

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BARS = "Thick bars are bounds, dots are points, and thin lines are 95% intervals."
_CURVES = {"mto": "Outcome if treated (MTO)", "muo": "Outcome if untreated (MUO)", "mte": "Treatment effect (MTE)"}
_MOST_LINES = 40
_TITLES = {
    "treatment_rate": "Treatment rate",
    "treated_outcome": "Outcome of the treated",
    "untreated_outcome": "Outcome of the untreated",
}


def result_plots(study: Study, figures: Figures) -> list[Plot]:
    lead = study.question.assumptions[0]
    plots = [
        Plot(
            "discrimination",
            f"The gap in treatment among people with the same {quantity(study)}",
            f"{_BARS} Grey gaps do not hold the {quantity(study)} equal."
            + (" The dashed line is the truth." if study.truth is not None else ""),
            partial(_gaps, study, figures),
            (9, 3.2),
        ),
        Plot(
            "strata",
            f"Mean {quantity(study)} of always-takers, compliers and never-takers",
            f"Under {lead}. Each stratum is as wide as its share of the group. A line is an estimate, a "
            "shaded box gives bounds, and a whisker is a 95% interval.",
            partial(_strata, study, figures),
            (8, 0.6 + 2.7 * len(outcome_periods(study))),
        ),
        Plot(
            "treatment_rates",
            f"Treatment rates by group and {quantity(study)}",
            f"Under {lead}. {_BARS}",
            partial(_rates, study, figures),
            (8, 1.6 + 0.6 * len(labels.rate_metrics(figures))),
        ),
    ]
    if curves := [curve for curve in _CURVES if any(key[1] == f"{curve}_slope" for key in figures.rows)]:
        caption = "The straight lines that linear assumes. Cases to the left are the first to be treated."
        draw = partial(_curves, study, figures, curves)
        plots.append(Plot("marginal_curves", "Marginal outcomes and effects", caption, draw, (9, 3.4)))
    return plots


def _legend(figure: "Figure", study: Study) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], color=colour, linewidth=3) for colour in COLOURS[:2]]
    figure.legend(handles, list(study.names.values()), loc="outside upper center", ncols=2)


def _bar(axes: "Axes", row: Any, height: float, colour: str) -> None:
    if row is None:
        return
    axes.plot([100 * row.ci_low, 100 * row.ci_high], [height] * 2, color=colour, linewidth=1)
    if np.isfinite(row.estimate):
        axes.plot(100 * row.estimate, height, "o", color=colour)
    else:  # an outline keeps very narrow bounds in sight
        axes.barh(height, 100 * (row.upper - row.lower), 0.22, 100 * row.lower, color=colour, edgecolor=colour)
    axes.use_sticky_edges = False


def _gaps(study: Study, figures: Figures, figure: "Figure") -> None:
    lines: dict[str, tuple[str, str, str]] = {
        each: (each, "discrimination", COLOURS[2]) for each in study.question.assumptions
    }
    lines["raw"] = (OBSERVED, "raw_gap", GREY)
    if any(key[1] == "adjusted_gap" for key in figures.rows):
        lines["covariate-adjusted"] = (OBSERVED, "adjusted_gap", GREY)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for index, (period, title) in enumerate((study.periods | {"all": "change"}).items()):
        axes, suffix = panels[index], "_change" if period == "all" else ""
        for height, (assumption, metric, colour) in enumerate(lines.values()):
            _bar(axes, figures.get(assumption, metric + suffix, period=period), height, colour)
        axes.axvline(0, color="black", linewidth=0.6)
        if study.truth is not None:
            truth = study.truth.loc[study.truth["group"] == "all", "truth"].iloc[index]
            axes.axvline(100 * truth, color="black", linestyle="--", linewidth=0.9)
        axes.set_title(title.capitalize())
    panels[0].set_yticks(range(len(lines)), list(lines))
    panels[0].set_ylim(len(lines) - 0.5, -0.5)
    figure.supxlabel(f"{' minus '.join(study.names.values())} (percentage points)", fontsize=9)


def _strata(study: Study, figures: Figures, figure: "Figure") -> None:
    periods = outcome_periods(study)
    panels = figure.subplots(len(periods), 2, sharex=True, sharey=True, squeeze=False)
    colours = dict(zip(labels.STRATUM_NAMES, (COLOURS[2], COLOURS[4], COLOURS[3]), strict=True))
    for row_of_panels, (period, when) in zip(panels, periods.items(), strict=True):
        for axes, (label, name) in zip(row_of_panels, study.names.items(), strict=True):
            left = 0.0
            for stratum, colour in colours.items():
                right = left + figures.get(OBSERVED, f"{stratum}_share", label).estimate
                row = figures.get(study.question.assumptions[0], labels.stratum_metric(study, stratum), label, period)
                if row:
                    axes.fill_between([left, right], row.lower, row.upper, color=colour, alpha=0.3, linewidth=0)
                    axes.hlines([row.lower, row.upper], left, right, color=colour, linewidth=2)
                    axes.plot([(left + right) / 2] * 2, [row.ci_low, row.ci_high], color=colour, linewidth=1)
                left = right
            axes.set_title(", ".join(filter(None, [name, when])))
        row_of_panels[0].set_ylabel(f"Mean {quantity(study)}")
    handles = [panels[0, 0].plot([], [], color=colour, linewidth=3)[0] for colour in colours.values()]
    figure.legend(handles, list(labels.STRATUM_NAMES.values()), loc="outside upper center", ncols=3)
    figure.supxlabel("Share of the group, from the first to be treated to the last", fontsize=9)


def _rates(study: Study, figures: Figures, figure: "Figure") -> None:
    metrics, lead = labels.rate_metrics(figures), study.question.assumptions[0]
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (period, when) in zip(panels, study.periods.items(), strict=True):
        for height, metric in enumerate(metrics.values()):
            for index, label in enumerate(study.labels):
                _bar(axes, figures.get(lead, metric, label, period), height + 0.3 * index - 0.15, COLOURS[index])
        axes.set(title=when.capitalize(), xlabel="Treated (%)")
    panels[0].set_yticks(range(len(metrics)), list(metrics))
    panels[0].set(ylabel=quantity(study).capitalize(), ylim=(len(metrics) - 0.5, -0.5))
    _legend(figure, study)


def _curves(study: Study, figures: Figures, curves: list[str], figure: "Figure") -> None:
    periods = outcome_periods(study)
    for axes, curve in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
        for index, label in enumerate(study.labels):
            for period in periods:
                start, slope = (figures.get("linear", f"{curve}_{p}", label, period) for p in ("intercept", "slope"))
                if start:
                    ends = [start.estimate, start.estimate + slope.estimate]
                    axes.plot([0, 1], ends, "--" if period == "0" else "-", color=COLOURS[index])
        axes.set_title(_CURVES[curve])
    dashes = " (dashed before the reform, solid after)" if len(periods) > 1 else ""
    figure.supxlabel(f"Share of the group treated{dashes}", fontsize=9)
    _legend(figure, study)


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
        _legend(figure, study)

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
    _legend(figure, study)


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
    _legend(figure, study)
