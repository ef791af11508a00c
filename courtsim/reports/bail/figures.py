"""The extrapolation, the distribution across judges, and the comparison of policies."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study.samples import MAIN, Study
from courtsim.reports.bail.labels import METHODS, Lookup, within
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.bail.impact.analysis import Analysis
from estimation.bail.impact.extrapolation import CURVES
from estimation.bail.judges.posteriors import chance_positive, profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD_STYLES = dict(zip(METHODS, zip(COLOURS, ("-", "--", "-.", ""), strict=False), strict=True))


def of_estimates(study: Study) -> Iterator[Plot]:
    for index, (name, part) in enumerate(study.parts.items(), start=1):
        suffix, place = "" if name == MAIN else f"-{index}", within(name, ", {}")
        caption = "Each dot is a judge. Mean risk is a curve's height where everyone is released; the thick bar "
        caption += "there shows the bounds."
        draw = partial(_extrapolation, part, study.source.names)
        yield Plot(f"extrapolation{suffix}", f"Release and misconduct by judge{place}", caption, draw)
        if study.headline:
            caption = "Posterior distributions across judges, net of sampling error."
            if part.statistics.rates.errors is None:
                caption = "Judges' estimates as they stand. With no standard errors, the spread includes their noise."
            draw = partial(_distribution, part, study.headline, study.source.names)
            yield Plot(f"distribution{suffix}", f"Disparate impact by judge{place}", caption, draw, (7, 3.8))


def of_policies(simulated: Simulated) -> Plot:
    caption = "Dots are means over judges; bars reach one standard deviation across judges to each side."
    height = 1.4 + 0.27 * len(simulated.scenario.simulated_policies)
    return Plot("policies", "The policies compared", caption, partial(_policies, simulated), (9.5, height))


def _extrapolation(analysis: Analysis, names: tuple[str, str], figure: "Figure") -> None:
    statistics, data = analysis.statistics, analysis.statistics.data
    scatters, limits = statistics.scatters(data), statistics.risk_bounds(data, statistics.bounded_at)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    heights = [*statistics.rates.misconduct.ravel(), *np.ravel([limit.ends for limit in limits])]
    for group, (axes, scatter) in enumerate(zip(panels, scatters, strict=True)):
        sizes = np.clip(12 * scatter.weights / scatter.weights.mean(), 3, 50)
        axes.scatter(scatter.release, scatter.misconduct.sum(axis=0), sizes, GREY, alpha=0.5, linewidths=0)
        axes.plot([1, 1], limits[group].ends, color="#cccccc", lw=9, solid_capstyle="butt", label="bounds", zorder=0)
        shown = [m for m in _METHOD_STYLES if m in analysis.risks or (m in CURVES and m in analysis.failures)]
        for index, method in enumerate(shown):
            colour, line = _METHOD_STYLES[method]
            label = method + (" (fails)" if method in analysis.failures else "")
            if method in CURVES:
                axes.plot(*analysis.curve(method, group), line, color=colour, label=label)
            if method in analysis.risks:
                interval, at = analysis.figures[method, "mean_risk", group].interval(), 1.022 + 0.012 * index
                axes.plot(at, interval.estimate, "o", color=colour, ms=4, label=None if line else label)
                axes.plot([at, at], [interval.ci_low, interval.ci_high], color=colour, lw=1.2)
        axes.set(title=f"{names[group]} defendants", xlabel="Release rate")
    margin = 0.12 * np.ptp(heights)
    panels[0].set(ylabel="Misconduct rate among the released", ylim=(min(heights) - margin, max(heights) + margin))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _distribution(analysis: Analysis, method: str, names: tuple[str, str], figure: "Figure") -> None:
    statistics, axes = analysis.statistics, figure.subplots()
    data = statistics.data
    effects = {
        "Observed gap": statistics.judge_gaps(data),
        f"Disparate impact ({method})": statistics.judge_impacts(data, analysis.risks[method]),
    }
    everything = np.concatenate([values for values, _ in effects.values()])
    for colour, (name, (values, variance)) in zip((GREY, COLOURS[0]), effects.items(), strict=True):
        if variance is None:
            span = everything.min(), everything.max()
            axes.hist(values, 40, range=span, density=True, color=colour, alpha=0.5, label=name)
            continue
        posterior, grid, heights = profile(values, variance)
        share = chance_positive(posterior).mean()
        summary = f"mean {posterior.prior_mean:.3f}, SD {posterior.prior_sd:.3f}, {share:.0%} above zero"
        axes.plot(grid, heights, color=colour, label=f"{name}: {summary}")
        axes.fill_between(grid, heights, color=colour, alpha=0.15, linewidth=0)
    axes.axvline(0, color="black", lw=0.8)
    axes.set(xlabel=f"Release rate, {names[0]} minus {names[1]}", ylabel="Density of judges", ylim=(0, None))
    figure.legend(loc="outside lower center")


def _policies(simulated: Simulated, figure: "Figure") -> None:
    levels, shown = Lookup(simulated.levels, "policy"), list(simulated.scenario.simulated_policies)
    groups, names = simulated.model.groups, simulated.names
    panels, rows = figure.subplots(1, 4, sharey=True), np.arange(len(shown))

    def values(metric: str, group: str = "all") -> list[float]:
        return [levels.value(policy, metric, group) for policy in shown]

    for axes, metric, title in zip(panels, ("disparate_impact", "bias"), ("Disparate impact", "Bias"), strict=False):
        axes.errorbar(values(metric), rows, xerr=values(f"{metric}_sd"), fmt="o", color="black", ecolor="#bbbbbb", ms=4)
        axes.axvline(0, color="black", lw=0.8)
        axes.set(title=title, xlabel=f"{names[0]} minus {names[1]}")
    rates = {"release_rate": "Release rate", "misconduct_rate": "Misconduct if released"}
    for axes, (metric, title) in zip(panels[2:], rates.items(), strict=True):
        for colour, marker, group, name in zip(COLOURS, "os", groups, names, strict=False):
            axes.plot(values(metric, group), rows, marker, color=colour, ms=4, alpha=0.85, label=name)
            axes.axvline(levels.value("baseline", metric, group), color=colour, lw=0.6, ls=":")
        axes.set(title=title, xlabel="dotted: baseline")
    for axes in panels:
        axes.grid(axis="y", color="#eeeeee")
        axes.set_axisbelow(True)
    panels[0].set_yticks(rows, shown)
    panels[0].set_ylim(len(shown) - 0.5, -0.5)
    figure.legend(*panels[2].get_legend_handles_labels(), loc="outside lower right", ncols=2)
