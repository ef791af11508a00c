"""Figures of the results, and of the design's checks."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from courtsim.kinds.natural_experiment.run import Analysis
from courtsim.reports.natural_experiment.labels import STRATUM_NAMES, Figures
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.arrays import Floats
from estimation.natural_experiment.bounds.figures import OBSERVED
from estimation.natural_experiment.experiments.reforms import times_in_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BARS = "Thick bars are bounds, dots are points, and thin lines are 95% intervals."
_CURVES = {"mto": "Outcome if treated (MTO)", "muo": "Outcome if untreated (MUO)", "mte": "Treatment effect (MTE)"}
_MOST_LINES = 40
_TRENDS = {
    "trend_in_comparison": "Trends in treatment in the comparison counties",
    "trend_between_counties": "Trends in outcomes: reforming minus comparison counties",
    "trend_between_subgroups": "Trends in outcomes: each subgroup minus the rest",
}
_TITLES = {
    "treatment_rate": "Treatment rate",
    "treated_outcome": "Outcome of the treated",
    "untreated_outcome": "Outcome of the untreated",
}


def result_plots(figures: Figures) -> list[Plot]:
    lead = figures.lead
    plots = [
        Plot(
            "discrimination",
            f"The gap in treatment among people with the same {figures.quantity}",
            f"{_BARS} Grey gaps do not hold the {figures.quantity} equal."
            + (" The dashed line is the truth." if figures.true_gaps else ""),
            partial(_gaps, figures),
            (9, 3.2),
        ),
        Plot(
            "strata",
            f"Mean {figures.quantity} of always-takers, compliers and never-takers",
            f"Under {lead}. Each stratum is as wide as its share of the group. A line is an estimate, a "
            "shaded box gives bounds, and a whisker is a 95% interval.",
            partial(_strata, figures),
            (8, 0.6 + 2.7 * len(figures.outcome_periods)),
        ),
        Plot(
            "treatment_rates",
            f"Treatment rates by group and {figures.quantity}",
            f"Under {lead}. {_BARS}",
            partial(_rates, figures),
            (8, 1.6 + 0.6 * len(figures.rate_metrics)),
        ),
    ]
    if curves := [curve for curve in _CURVES if any(key[1] == f"{curve}_slope" for key in figures.rows)]:
        caption = "The straight lines that linear assumes. Cases to the left are the first to be treated."
        draw = partial(_curves, figures, curves)
        plots.append(Plot("marginal_curves", "Marginal outcomes and effects", caption, draw, (9, 3.4)))
    return plots


def _legend(figure: "Figure", figures: Figures) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], color=colour, linewidth=3) for colour in COLOURS[:2]]
    figure.legend(handles, list(figures.names.values()), loc="outside upper center", ncols=2)


def _bar(axes: "Axes", row: Any, height: float, colour: str) -> None:
    if row is None:
        return
    axes.plot([100 * row.ci_low, 100 * row.ci_high], [height] * 2, color=colour, linewidth=1)
    if np.isfinite(row.estimate):
        axes.plot(100 * row.estimate, height, "o", color=colour)
    else:  # an outline keeps very narrow bounds in sight
        axes.barh(height, 100 * (row.upper - row.lower), 0.22, 100 * row.lower, color=colour, edgecolor=colour)
    axes.use_sticky_edges = False


def _gaps(figures: Figures, figure: "Figure") -> None:
    lines: dict[str, tuple[str, str, str]] = {
        each: (each, "discrimination", COLOURS[2]) for each in figures.question.assumptions
    }
    lines["raw"] = (OBSERVED, "raw_gap", GREY)
    if any(key[1] == "adjusted_gap" for key in figures.rows):
        lines["covariate-adjusted"] = (OBSERVED, "adjusted_gap", GREY)
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for index, (period, title) in enumerate((figures.periods | {"all": "change"}).items()):
        axes, suffix = panels[index], "_change" if period == "all" else ""
        for height, (assumption, metric, colour) in enumerate(lines.values()):
            _bar(axes, figures.get(assumption, metric + suffix, period=period), height, colour)
        axes.axvline(0, color="black", linewidth=0.6)
        if figures.true_gaps:
            axes.axvline(100 * figures.true_gaps[index], color="black", linestyle="--", linewidth=0.9)
        axes.set_title(title.capitalize())
    panels[0].set_yticks(range(len(lines)), list(lines))
    panels[0].set_ylim(len(lines) - 0.5, -0.5)
    figure.supxlabel(f"{' minus '.join(figures.names.values())} (percentage points)", fontsize=9)


def _strata(figures: Figures, figure: "Figure") -> None:
    periods = figures.outcome_periods
    panels = figure.subplots(len(periods), 2, sharex=True, sharey=True, squeeze=False)
    colours = dict(zip(STRATUM_NAMES, (COLOURS[2], COLOURS[4], COLOURS[3]), strict=True))
    for row_of_panels, (period, when) in zip(panels, periods.items(), strict=True):
        for axes, (label, name) in zip(row_of_panels, figures.names.items(), strict=True):
            left = 0.0
            for stratum, colour in colours.items():
                right = left + figures.get(OBSERVED, f"{stratum}_share", label).estimate
                row = figures.get(figures.lead, figures.stratum_metric(stratum), label, period)
                if row:
                    axes.fill_between([left, right], row.lower, row.upper, color=colour, alpha=0.3, linewidth=0)
                    axes.hlines([row.lower, row.upper], left, right, color=colour, linewidth=2)
                    axes.plot([(left + right) / 2] * 2, [row.ci_low, row.ci_high], color=colour, linewidth=1)
                left = right
            axes.set_title(", ".join(filter(None, [name, when])))
        row_of_panels[0].set_ylabel(f"Mean {figures.quantity}")
    handles = [panels[0, 0].plot([], [], color=colour, linewidth=3)[0] for colour in colours.values()]
    figure.legend(handles, list(STRATUM_NAMES.values()), loc="outside upper center", ncols=3)
    figure.supxlabel("Share of the group, from the first to be treated to the last", fontsize=9)


def _rates(figures: Figures, figure: "Figure") -> None:
    metrics, lead = figures.rate_metrics, figures.lead
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (period, when) in zip(panels, figures.periods.items(), strict=True):
        for height, metric in enumerate(metrics.values()):
            for index, label in enumerate(figures.names):
                _bar(axes, figures.get(lead, metric, label, period), height + 0.3 * index - 0.15, COLOURS[index])
        axes.set(title=when.capitalize(), xlabel="Treated (%)")
    panels[0].set_yticks(range(len(metrics)), list(metrics))
    panels[0].set(ylabel=figures.quantity.capitalize(), ylim=(len(metrics) - 0.5, -0.5))
    _legend(figure, figures)


def _curves(figures: Figures, curves: list[str], figure: "Figure") -> None:
    periods = figures.outcome_periods
    for axes, curve in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
        for index, label in enumerate(figures.names):
            for period in periods:
                start, slope = (figures.get("linear", f"{curve}_{p}", label, period) for p in ("intercept", "slope"))
                if start:
                    ends = [start.estimate, start.estimate + slope.estimate]
                    axes.plot([0, 1], ends, "--" if period == "0" else "-", color=COLOURS[index])
        axes.set_title(_CURVES[curve])
    dashes = " (dashed before the reform, solid after)" if len(periods) > 1 else ""
    figure.supxlabel(f"Share of the group treated{dashes}", fontsize=9)
    _legend(figure, figures)


def check_plots(figures: Figures, analysis: Analysis) -> list[Plot]:
    if not (records := analysis.study.records):
        return []
    found = dict(list(analysis.tables["checks"].groupby("check")))
    plots = []
    if figures.design == "rd":
        caption = "Dots are means in bins. The analysis uses each line's height at the cut-off."
        draw = partial(_discontinuity, figures, analysis.profiles, records.scale.unit)
        plots.append(Plot("discontinuity", "Treatment and outcomes around the cut-off", caption, draw, (9, 3.6)))
    if "event_study" in found:
        width = times_in_period(records.layout.rows["distance"])
        label = "Periods since the reform" + (f" (each spans {width} of the data's times)" if width > 1 else "")
        caption = (
            "Reforming minus comparison counties, relative to period −1, with 95% intervals. Points before "
            "the reform should be near zero."
        )
        draw = partial(_series, figures, found["event_study"], label, -0.5)
        plots.append(Plot("event_study", "Event study", caption, draw, (9, 3.6)))
    for check, title in _TRENDS.items():
        if check in found:
            rows = found[check]
            if rows["variable"].nunique() > 1:
                rows = rows.assign(subgroup=rows["variable"].str.removesuffix("_outcome") + ": " + rows["subgroup"])
            caption = "Linear trends before the reform, with 95% intervals. They should be near zero."
            axis = f"{title}\n(change in one period)"
            plots.append(_forest(figures, rows.assign(variable=rows["subgroup"]), title, caption, axis))
    if "placebo" in found:
        caption = "Jumps where no rule applies, with 95% intervals. They should be near zero."
        draw = partial(_series, figures, found["placebo"], "False cut-off, in bandwidths from the true one", 0)
        plots.append(Plot("placebo_cutoffs", "Placebo cut-offs", caption, draw, (9, 3.6)))
    if "first_stage" in found:
        caption = "The change in the treatment rate, with 95% intervals. A change of sign suggests defiers."
        plots.append(
            _forest(figures, found["first_stage"], "First stage by subgroup", caption, "Change in share treated")
        )
    if "balance" in found:
        # Covariates come in any units, so each jump is drawn in its own standard errors.
        scaled = found["balance"].query("se > 0")
        scaled = scaled.assign(**{name: scaled[name] / scaled["se"] for name in ("estimate", "ci_low", "ci_high")})
        caption = "The jump in each covariate between the periods. Intervals should mostly include zero."
        if len(scaled):
            plots.append(_forest(figures, scaled, "Balance of covariates", caption, "Jump, in standard errors"))
    return plots


def _forest(figures: Figures, checks: pd.DataFrame, title: str, caption: str, label: str) -> Plot:
    every = list(checks["variable"].unique())
    names = every[:_MOST_LINES]
    if len(every) > len(names):
        caption += f" The first {len(names)} of {len(every)} are drawn; checks.csv has them all."

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for index, group in enumerate(figures.names):
            rows = checks[(checks["group"] == group) & checks["variable"].isin(names)]
            heights = [names.index(name) + 0.3 * index - 0.15 for name in rows["variable"]]
            axes.hlines(heights, rows["ci_low"], rows["ci_high"], color=COLOURS[index], linewidth=1)
            axes.plot(rows["estimate"], heights, "o", color=COLOURS[index], markersize=4)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(range(len(names)), [f"{name:.50}" for name in names])
        axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=label)
        _legend(figure, figures)

    return Plot(checks["check"].iloc[0], title, caption, draw, (7, 1.3 + 0.3 * len(names)))


def _series(figures: Figures, checks: pd.DataFrame, label: str, divide: float, figure: "Figure") -> None:
    variables = list(checks.groupby("variable", sort=False))
    nudge = 0.008 * max(np.ptp(checks["position"]), 1)
    for axes, (variable, rows) in zip(figure.subplots(1, len(variables), squeeze=False)[0], variables, strict=True):
        for index, group in enumerate(figures.names):
            ours = rows[rows["group"] == group]
            positions = ours["position"] + nudge * (2 * index - 1)
            axes.vlines(positions, ours["ci_low"], ours["ci_high"], color=COLOURS[index], linewidth=1)
            axes.plot(positions, ours["estimate"], "o", color=COLOURS[index], markersize=4)
        if figures.design == "did":
            axes.plot(-1, 0, "o", color=GREY, markersize=4)
            axes.locator_params(axis="x", integer=True)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.axvline(divide, color=GREY, linestyle=":")
        axes.set_title(_TITLES[variable])
    figure.supxlabel(label, fontsize=9)
    _legend(figure, figures)


def _discontinuity(
    figures: Figures, profiles: dict[str, list[tuple[int, Floats, Floats]]], unit: str, figure: "Figure"
) -> None:
    for axes, (name, sides) in zip(figure.subplots(1, len(profiles)), profiles.items(), strict=True):
        for group, means, line in sides:
            axes.plot(*means, "o", color=COLOURS[group], markersize=3)
            axes.plot(*line, color=COLOURS[group])
        axes.axvline(0, color=GREY, linestyle=":")
        axes.set_title(_TITLES[name])
    figure.supxlabel("Distance from the cut-off" + ("" if unit == "numbers" else f" ({unit})"), fontsize=9)
    _legend(figure, figures)
