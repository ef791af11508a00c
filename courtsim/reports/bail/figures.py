"""The extrapolation, the distribution across judges, and the comparison of policies."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN
from courtsim.reports.bail.labels import METHODS, Lookup, figures_of, within
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.arrays import Floats
from estimation.bail.impact.analysis import Analysis
from estimation.bail.impact.extrapolation import CURVES, Scatter
from estimation.bail.judges.posteriors import chance_positive, profile
from estimation.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each judge's effect, and its variance where that is known.
_Effects = tuple[Floats, Floats | None]
_METHOD_STYLES = dict(zip(METHODS, zip(COLOURS, ("-", "--", "-.", ""), strict=False), strict=True))


def of_estimates(estimated: Estimated) -> Iterator[Plot]:
    study = estimated.study
    for index, (name, part) in enumerate(study.parts.items(), start=1):
        suffix, place = "" if name == MAIN else f"-{index}", within(name, ", {}")
        caption = "Each dot is a judge. Mean risk is a curve's height where everyone is released; the thick bar "
        caption += "there shows the bounds."
        draw = partial(_extrapolation, [_group(part, g, name) for g, name in enumerate(study.source.names)])
        yield Plot(f"extrapolation{suffix}", f"Release and misconduct by judge{place}", caption, draw)
        if study.headline:
            statistics = part.statistics
            gaps = statistics.judge_gaps(statistics.data)
            impacts = statistics.judge_impacts(statistics.data, part.risks[study.headline])
            caption = (
                "Left: posterior distributions across judges, net of sampling error. Right: each dot is a judge. The "
                "line is flatter than the dots, because it leaves out the error that the two measures share."
            )
            if statistics.rates.errors is None:
                caption = "Judges' estimates as they stand. With no standard errors, the spread includes their noise."
            slope = figures_of(estimated, name).value(study.headline, "forecast_coefficient")
            draw = partial(_distribution, gaps, impacts, slope, study.headline, study.source.names)
            yield Plot(f"distribution{suffix}", f"Disparate impact by judge{place}", caption, draw, (8, 4))


def of_policies(simulated: Simulated) -> Plot:
    caption = "Dots are means over judges; bars reach one standard deviation across judges to each side."
    shown, levels = list(simulated.scenario.simulated_policies), Lookup(simulated.levels, "policy")
    draw = partial(_policies, levels, shown, simulated.model.groups, simulated.names)
    return Plot("policies", "The policies compared", caption, draw, (9.5, 1.4 + 0.27 * len(shown)))


@dataclass(frozen=True)
class _Group:
    """All that one panel of the extrapolation shows, which is far smaller than the analysis."""

    name: str
    judges: Scatter
    bounds: Floats
    curves: dict[str, tuple[Floats, list[float]]]
    risks: dict[str, Interval]


def _group(analysis: Analysis, group: int, name: str) -> _Group:
    statistics, data = analysis.statistics, analysis.statistics.data
    bounds = statistics.risk_bounds(data, statistics.bounded_at)[group].ends
    curves = {m: analysis.curve(m, group) for m in CURVES if m in analysis.risks or m in analysis.failures}
    risks = {method: analysis.figures[method, "mean_risk", group].interval() for method in analysis.risks}
    return _Group(name, statistics.scatters(data)[group], bounds, curves, risks)


def _extrapolation(groups: list[_Group], figure: "Figure") -> None:
    panels, heights = figure.subplots(1, 2, sharex=True, sharey=True), []
    for axes, group in zip(panels, groups, strict=True):
        judges, misconduct = group.judges, group.judges.misconduct.sum(axis=0)
        heights += [*misconduct, *group.bounds]
        sizes = np.clip(12 * judges.weights / judges.weights.mean(), 3, 50)
        axes.scatter(judges.release, misconduct, sizes, GREY, alpha=_faint(len(sizes)), linewidths=0)
        axes.plot([1, 1], group.bounds, color="#cccccc", lw=9, solid_capstyle="butt", label="bounds", zorder=0)
        for index, method in enumerate(m for m in METHODS if m in group.risks or m in group.curves):
            (colour, line), label = _METHOD_STYLES[method], method + ("" if method in group.risks else " (fails)")
            if method in group.curves:
                axes.plot(*group.curves[method], line, color=colour, label=label)
            if interval := group.risks.get(method):
                at = 1.022 + 0.012 * index
                axes.plot(at, interval.estimate, "o", color=colour, ms=4, label=None if line else label)
                axes.plot([at, at], [interval.ci_low, interval.ci_high], color=colour, lw=1.2)
        axes.set(title=f"{group.name} defendants", xlabel="Release rate")
    margin = 0.12 * np.ptp(heights)
    panels[0].set(ylabel="Misconduct rate among the released", ylim=(min(heights) - margin, max(heights) + margin))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _faint(dots: int) -> float:
    return float(np.clip(300 / dots, 0.08, 0.5))


def _distribution(
    gaps: _Effects, impacts: _Effects, slope: float, method: str, names: tuple[str, str], figure: "Figure"
) -> None:
    axes, beside = figure.subplots(1, 2, width_ratios=[3, 2])
    effects = {"Observed gap": gaps, f"Disparate impact ({method})": impacts}
    known = gaps[0] if gaps[1] is None else profile(gaps[0], gaps[1])[0].mean
    beside.scatter(known, impacts[0], 9, GREY, alpha=_faint(len(known)), linewidths=0)
    beside.set(xlabel="Observed gap" + ", posterior" * (gaps[1] is not None), ylabel="Disparate impact")
    if np.isfinite(slope):
        ends, label = np.array([known.min(), known.max()]), f"Forecast coefficient {slope:.2f}"
        beside.plot(ends, impacts[0].mean() + slope * (ends - known.mean()), color=COLOURS[1], label=label)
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


def _policies(
    levels: Lookup, shown: list[str], groups: tuple[str, str], names: tuple[str, str], figure: "Figure"
) -> None:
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
