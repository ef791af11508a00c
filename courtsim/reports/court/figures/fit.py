"""Figures of a fit: judges' effects and hulls, and the diagnostics of θ, τ, c_d and the service rates."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from courtsim.reports.court.figures.run import label_rows
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.intervals import Z
from estimation.sentencing.bargaining.trial_costs import EXACT
from estimation.sentencing.model import CourtModel
from estimation.sentencing.service.poisson import PoissonRates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HULLS_SHOWN, _WORK_TYPES_SHOWN = 6, 12


def plots(model: CourtModel, table: pd.DataFrame) -> list[Plot]:
    """`table` is that of the estimates."""
    model, estimates = CourtModel(model.docket, model.estimates), model.estimates  # a worker needs no refits
    rows = table[table["parameter"].str.startswith("work_type_")]
    pleas = rows.pivot(index="group", columns="parameter", values="estimate").rename(
        columns=lambda name: name.removeprefix("work_type_")
    )
    pleas = pleas.sort_values("pleas", ascending=False)
    found = [
        Plot(
            "judge_effects",
            "How judges differ on like cases",
            "Shrunken effects on pleas, given case traits and county, with 95% posterior intervals.",
            partial(_judge_effects, model),
            (8, min(1.6 + 0.12 * len(estimates.hulls), 9)),
        )
    ]
    if estimates.from_trials:
        found += [
            Plot(
                "hulls",
                "Plea floors and ceilings in the bargaining model",
                "Judges from the lowest mean ceiling to the highest. Dots are pleas; a few outlying ones set each "
                "floor and ceiling. They are held flat (dashed) beyond the gravest case that a judge heard.",
                partial(_hulls, model),
                (9, 5.4 if len(estimates.hulls) > 3 else 3),
            ),
            Plot(
                "trial_fit",
                "Trial sentences and trial costs",
                "Left: fitted against real sentences, for trials that ended in custody. Right: trial costs and the "
                "fitted distributions, which are used only for cases that reveal an interval.",
                partial(_trials, model),
                (9, 3.6),
            ),
        ]
    if len(work := pleas.query("pleas > 0").head(_WORK_TYPES_SHOWN)) > 1:
        caption = (
            "The work types with the most pleas, and their numbers of days. Other work can be as busy as criminal "
            "court on the days when it has a sentence, but seldom has one (the study's figures 3 and 4)."
        )
        size = (8, 1.2 + 0.25 * len(work))
        found.append(Plot("work_types", "Pleas a day by work type", caption, partial(_work_types, work), size))
    if estimates.poisson_rates.grid:
        verdict = "not identified" if estimates.poisson_rates.doubts else "identified"
        found.append(
            Plot(
                "service_likelihood",
                f"The Poisson service rate is {verdict}",
                "The log likelihood of clean days, each curve against its own peak. The study's iteration holds demand "
                "while it picks capacity; a curve that ends flat means that unlimited capacity fits as well as any.",
                partial(_likelihood, estimates.poisson_rates),
                (8, 3.8),
            )
        )
    return found


def _judge_effects(model: CourtModel, figure: "Figure") -> None:
    fit = model.estimates.judge_effects
    order = np.argsort(list(fit.custody.judges.values.values()))[::-1]
    titles = {"Odds of custody": fit.custody.judges, "Length of custody": fit.length.judges}
    for axes, (title, effects) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        values = np.array(list(effects.values.values()))[order]
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.errorbar(
            values, range(len(order)), xerr=Z * np.array(effects.se)[order], fmt="o", markersize=2.5, linewidth=0.9
        )
        axes.set(title=f"{title} (SD {effects.sd:.2f})", xlabel="Log ratio to the average judge")
        label_rows(axes, [list(effects.values)[judge] for judge in order])
    figure.axes[0].set_ylabel("Judge")


def _hulls(model: CourtModel, figure: "Figure") -> None:
    records, expected, hulls = model.docket.records, model.cases.expected_at_trial, model.estimates.hulls
    ranked = sorted(hulls, key=lambda judge: hulls[judge].plea_ceiling(expected).mean())
    shown = [ranked[index] for index in np.unique(np.linspace(0, len(ranked) - 1, _HULLS_SHOWN).round().astype(int))]
    grid = figure.subplots(-(-len(shown) // 3), min(len(shown), 3), sharex=True, sharey=True, squeeze=False).ravel()
    for axes, judge in zip(grid, shown, strict=False):
        mine = ((records["judge"] == judge) & ~records["trial"]).to_numpy()
        axes.plot(expected[mine], records["sentence_months"][mine], ".", color=GREY, markersize=2.5, rasterized=True)
        for edge, colour, name in (
            (hulls[judge].upper, COLOURS[1], "Ceiling"),
            (hulls[judge].lower, COLOURS[0], "Floor"),
        ):
            axes.plot(*np.transpose(edge), color=colour, label=name)
            axes.plot([edge[-1][0], expected.max()], [edge[-1][1]] * 2, "--", color=colour, linewidth=0.9)
        axes.set_title(f"Judge {judge}, {mine.sum():,} pleas")
    grid[0].legend(loc="upper left")
    figure.supxlabel("Expected sentence at trial (months)", fontsize=9)
    figure.supylabel("Plea (months)", fontsize=9)


def _trials(model: CourtModel, figure: "Figure") -> None:
    records, cases = model.docket.records, model.cases
    left, right = figure.subplots(1, 2)
    jailed = (records["trial"] & (records["sentence_months"] > 0)).to_numpy()
    left.plot(cases.trial_sentence[jailed], records["sentence_months"][jailed], ".", markersize=4, alpha=0.6)
    left.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    left.set(xlabel="Fitted sentence (months)", ylabel="Sentence after trial (months)")
    if len(exact := cases.revealed.bound[cases.revealed.side == EXACT]):
        edges = np.linspace(np.quantile(exact, 0.02) - 1, np.quantile(exact, 0.995) + 1, 61)
        right.stairs(
            np.histogram(exact, edges)[0] / len(exact), edges, fill=True, color="#cccccc", label="Exact values"
        )
        for name, fit in model.estimates.costs.items():
            right.plot((edges[1:] + edges[:-1]) / 2, np.diff(fit.cdf(edges)), label=name.capitalize())
        right.legend()
    right.set(xlabel="Cost of trial (months)", ylabel="Share of cases")


def _likelihood(rates: PoissonRates, figure: "Figure") -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    axes = figure.add_subplot()
    curves = {f"Demand held at {demand:.1f} a day": heights for demand, heights in rates.held}
    for name, heights in (curves | {"Profile: demand follows capacity": rates.profile}).items():
        axes.plot(rates.grid, np.array(heights) - max(heights), label=name)
    axes.plot(rates.ends, np.zeros(len(rates.ends)), "kv", markersize=5, label="Where Adam stops")
    axes.set(xscale="log", xlabel="Pleas that a judge can take in a day", ylabel="Log likelihood less its peak")
    axes.set_yscale("symlog", linthresh=10)
    axes.set_ylim(top=3)
    axes.set_xticks(
        [tick for tick in (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500) if rates.grid[0] <= tick <= rates.grid[-1]]
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside right center")


def _work_types(work: pd.DataFrame, figure: "Figure") -> None:
    titles = {"pleas_per_sentencing_day": "On days with a sentence", "pleas_per_day": "On all days"}
    labels = [
        name.removeprefix("work_type=") + (f" ({days:,.0f})" if days > 0 else "") for name, days in work["days"].items()
    ]
    for axes, (column, title) in zip(figure.subplots(1, 2, sharex=True, sharey=True), titles.items(), strict=True):
        axes.barh(range(len(work)), work[column])
        axes.set(title=title, xlabel="Pleas a day")
        label_rows(axes, labels)
