"""The fan of pending cases, their age, and the test on the past."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from courtsim.kinds.court.forecast import Forecast
from courtsim.kinds.court.study.whole import Prospect
from courtsim.reports.court.whole.labels import SHOWN
from courtsim.result import Plot
from courtsim.style import COLOURS, GREY
from estimation.arrays import Floats
from simulator.court.studies.backtest import COURTSIM

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PENDING = "pending_caseload"
_DASHES = ("-", "--", "-.", ":")


def of_forecast(outcome: Forecast) -> list[Plot]:
    weekly = outcome.tables["forecast"].query("group == 'all'")
    tested = _longest(outcome.tables["backtest"]).query("group == 'all' and metric == @_PENDING")
    goal = outcome.goal
    target = (outcome.tables["target"]["date"].iloc[0], goal.bound) if goal and goal.metric == _PENDING else None
    past = f" Dots are forecasts that could have been made {tested['weeks'].max()} weeks earlier." * bool(len(tested))
    others = [m for m in ("pending_over_365_days_cases", "jail_population") if (weekly["metric"] == m).any()]
    return [
        Plot(
            "pending",
            "Pending cases",
            f"The band is the baseline's 95% interval for what will happen.{past}",
            partial(_pending, weekly[weekly["metric"] == _PENDING], outcome.past, tested, target),
        ),
        *(
            Plot(
                metric,
                SHOWN[metric].phrase.removeprefix("the ").capitalize(),
                "The band is the baseline's 95% interval.",
                partial(_alone, weekly[weekly["metric"] == metric], SHOWN[metric].unit.capitalize()),
                (8, 3.6),
            )
            for metric in others
        ),
    ]


def of_run(prospect: Prospect, caseload: Floats) -> list[Plot]:
    dates = pd.date_range(prospect.flow.as_of, prospect.end, freq="7D")
    means = pd.DataFrame(caseload.T, dates.rename("date"), pd.Index(prospect.plans, name="policy"))
    rows = means.melt(value_name="estimate", ignore_index=False).reset_index().assign(ci_low=np.nan, ci_high=np.nan)
    return [Plot("pending", "Pending cases", "Means over replications.", partial(_alone, rows, "Cases pending"))]


def of_backtest(tables: dict[str, pd.DataFrame]) -> list[Plot]:
    rows = _longest(tables["backtest"]).query("group != 'all' and metric in [@_PENDING, 'closed']")
    if rows.empty:
        return []
    caption = (
        f"Each dot is a county, forecast {rows['weeks'].max()} weeks ahead from an earlier quarter's end, with its 95% "
        "interval. On the line, the forecast was right."
    )
    return [Plot("backtest", "The forecast against what happened", caption, partial(_against, rows), (8, 4))]


def _longest(backtest: pd.DataFrame) -> pd.DataFrame:
    return backtest[(backtest["method"] == COURTSIM) & (backtest["weeks"] == backtest["weeks"].max())]


def _fan(axes: "Axes", rows: pd.DataFrame, label: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    for number, (policy, own) in enumerate(rows.groupby("policy", sort=False)):
        colour = COLOURS[number % len(COLOURS)]
        # Dashes keep a policy visible where it lies on another. Matplotlib hides a label that starts with "_".
        style: dict[str, Any] = {"color": colour, "linewidth": 1.3 if number else 3.2, "label": f" {policy}"}
        axes.plot(own["date"], own["estimate"], _DASHES[number % len(_DASHES)], **style)
        if not number:
            axes.fill_between(own["date"], own["ci_low"], own["ci_high"], color=colour, alpha=0.15, linewidth=0)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator(), show_offset=False))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylabel(label)


def _pending(
    rows: pd.DataFrame,
    past: pd.Series,
    tested: pd.DataFrame,
    target: tuple[pd.Timestamp, float] | None,
    figure: "Figure",
) -> None:
    axes = figure.subplots()
    axes.plot(past.index, past, color="black", label=" Records")
    _fan(axes, rows, "Cases pending")
    dates = tested["origin"] + pd.to_timedelta(7 * tested["weeks"].astype(int), "D")
    if len(tested := tested[dates >= past.index[0]]):
        errors = [tested["estimate"] - tested["ci_low"], tested["ci_high"] - tested["estimate"]]
        axes.errorbar(
            dates[tested.index], tested["estimate"], errors, fmt="o", ms=4, color=GREY, label=" Past forecasts"
        )
    if target:
        axes.plot(*target, "x", color="black", label=" Target", clip_on=False)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=4)


def _alone(rows: pd.DataFrame, label: str, figure: "Figure") -> None:
    axes = figure.subplots()
    _fan(axes, rows, label)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=4)


def _against(rows: pd.DataFrame, figure: "Figure") -> None:
    for axes, (metric, own) in zip(figure.subplots(1, 2), rows.groupby("metric", sort=False), strict=False):
        errors = [own["estimate"] - own["ci_low"], own["ci_high"] - own["estimate"]]
        axes.errorbar(own["observed"], own["estimate"], errors, fmt="o", ms=3, elinewidth=0.6, alpha=0.7)
        limits = (0, 1.05 * max(own["observed"].max(), own["ci_high"].max(), 1))
        axes.plot(limits, limits, color=GREY, linewidth=0.8)
        axes.set(xlim=limits, ylim=limits, xlabel="What happened", ylabel="Forecast", title=SHOWN[str(metric)].heading)
