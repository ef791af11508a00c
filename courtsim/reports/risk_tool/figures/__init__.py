"""Which figures a run gets, and what goes in each."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from courtsim.reports.risk_tool.figures import drawing
from courtsim.reports.risk_tool.labels import ARM_NAMES, Display, where
from courtsim.result import Plot
from estimation.risk_tool.randomisation.spillover import Spillover
from estimation.risk_tool.trial import EVERYONE

_EFFECT = "With the score minus without (percentage points)"


def plots(display: Display) -> list[Plot]:
    sections = (_differences, _scores, _strata, _fairness, _sensitivity, _costs, _provision, _checks)
    return [plot for section in sections for plot in section(display)]


def _forest(name: str, title: str, caption: str, table: pd.DataFrame, axis: str = _EFFECT) -> Plot:
    """By default, a row of panels for each outcome and a line for each subgroup."""
    defaults = {"row": table["outcome"], "column": "", "label": table["subgroup"], "series": ""}
    table = table.assign(**{key: value for key, value in defaults.items() if key not in table})
    return Plot(name, title, caption, partial(drawing.draw_forest, table, axis), drawing.forest_size(table))


def _named(codes: pd.Series, names: Sequence[str]) -> list[str]:
    return [names[code] for code in codes]


def _with_truth(display: Display, table: pd.DataFrame) -> pd.DataFrame:
    keys = ["outcome", "subgroup", "metric", "stratum", "decision"]
    truth = where(display.results, {"method": "truth"})[[*keys, "estimate"]]
    return table.merge(truth.rename(columns={"estimate": "truth"}), how="left", on=keys)


def _differences(display: Display) -> Iterator[Plot]:
    if "difference" not in display.scenario.methods:
        return
    decisions, outcomes = (
        _with_truth(display, display.select("difference", f"effect_on_{what}")) for what in ("decision", "outcome")
    )
    table = pd.concat(
        [
            decisions.assign(column="Decisions", series=_named(decisions["decision"], display.decision_names())),
            outcomes.assign(column="Outcomes", series=outcomes["outcome"]),
        ]
    )
    caption = "Differences in means between the arms, which rest on the randomisation alone."
    yield _forest("differences", "What the score changed", caption, table.assign(row=""))


def _scores(display: Display) -> Iterator[Plot]:
    if "scores" not in display.tables:
        return
    caption = (
        "Each bar splits the cases with one value of the score by the judge's decision, and is as wide as they are "
        "many. Judges in the lower row did not see the score, so any slope there is agreement without influence."
    )
    for index, (name, table) in enumerate(display.tables["scores"].groupby("subgroup", sort=False)):
        title = f"Decisions at each score: {'all cases' if name == EVERYONE else name}"
        draw = partial(drawing.draw_scores, table, display.decision_names())
        yield Plot(f"scores-{index}", title, caption, draw, (max(8.0, 2.8 * table["score"].nunique()), 4.8))


def _strata(display: Display) -> Iterator[Plot]:
    for method in display.methods:
        strata, name = display.stratum_names(method), display.method_name(method)
        shares, effects = (display.select(method, metric) for metric in ("stratum_share", "apce"))
        if not display.merges_decisions(method):
            shares, effects = _with_truth(display, shares), _with_truth(display, effects)
        if method == display.method:
            shares = shares.assign(row="", column=shares["outcome"], series=_named(shares["stratum"], strata))
            caption = "A case's stratum is the mildest decision that would prevent its outcome."
            yield _forest("strata", f"Principal strata ({name})", caption, shares, "Percent of cases")
        effects = effects.assign(
            column=_named(effects["stratum"], strata),
            series=_named(effects["decision"], display.decision_names(method)),
        )
        caption = (
            "The change in the chance of each decision, within each stratum. A helpful score makes the "
            "mildest decision likelier for safe cases, and harsher ones likelier where they prevent the "
            "outcome."
        )
        yield _forest(f"effects-{method}", f"Effects within strata ({name})", caption, effects)


def _fairness(display: Display) -> Iterator[Plot]:
    titles = {"gap_control": "Gap without the score", "gap_treated": "Gap with the score", "effect": "Change"}
    table = pd.concat(
        display.select(display.method, f"fairness_{metric}").assign(column=title) for metric, title in titles.items()
    )
    if len(table):
        table = _with_truth(display, table).assign(series=_named(table["stratum"], display.stratum_names()))
        caption = (
            "The widest gap between groups in the chance of a decision at least so harsh, among cases of "
            "the same stratum. A positive change means that the score made decisions less alike across the "
            "groups."
        )
        yield _forest("fairness", "Principal fairness", caption, table, "Percentage points")


def _sensitivity(display: Display) -> Iterator[Plot]:
    sources = []
    if len(display.scenario.rho) > 1:
        meaning = "ρ is the correlation between the unrecorded parts of the decision and of the risk."
        sources.append(("rho", "ρ", meaning, where(display.tables["results"], {"method": "bayes"})))
    if display.scenario.xi:
        meaning = "Cases given each next harsher decision are ξ times as risky as like cases given the one below."
        sources.append(("xi", "ξ", meaning, display.tables["sensitivity"]))
    for key, symbol, meaning, source in sources:
        table = where(source, {"metric": "apce", "subgroup": EVERYONE}).sort_values(key, kind="stable")
        table = table.assign(
            column=_named(table["stratum"], display.stratum_names()),
            label=[f"{symbol} = {value:g}" for value in table[key]],
            series=_named(table["decision"], display.decision_names()),
        )
        title = f"Sensitivity to unmeasured confounding ({symbol})"
        yield _forest(f"sensitivity-{key}", title, f"Effects within strata, over all cases. {meaning}", table)


def _costs(display: Display) -> Iterator[Plot]:
    if display.decisions is None:
        return
    everyone = where(display.decisions, {"subgroup": EVERYONE})
    mildest = where(everyone, {"metric": "optimal_share", "decision": 0})
    if not display.trial.advised:
        mildest = mildest.assign(row="All cases")
    else:
        mildest = mildest.dropna(subset=["recommendation", "estimate"])
        mildest = mildest.assign(row=_named(mildest["recommendation"], ["Advice: mildest", "Advice: harsher"]))
    own = " The advice is the tool's on each outcome alone, where that is given." * bool(
        display.trial.own_recommendations
    )
    harsher = mildest.assign(estimate=1 - mildest["estimate"])
    yield Plot(
        "optimal-decisions",
        "When a harsher decision is best",
        "The share of cases for which some decision above the mildest has the highest expected utility. "
        "The mildest decision that prevents the outcome is worth 1, a harsher one 1 − c₁, and a failure to "
        f"prevent −c₀.{own}",
        partial(drawing.draw_costs, harsher, False, "Share of cases"),
        drawing.costs_size(harsher),
    )
    if len(against := where(everyone, {"metric": "judge_minus_tool"})):
        against = against.assign(row=against["arm"].map(ARM_NAMES))
        yield Plot(
            "judge-against-tool",
            "The judge against the tool's advice",
            "The judges' mean utility minus that of following the advice; blue favours the judges. On small "
            "grids, a star marks an interval that excludes zero.",
            partial(drawing.draw_costs, against, True, "Judge minus tool"),
            drawing.costs_size(against),
        )


def _provision(display: Display) -> Iterator[Plot]:
    if display.method != "bayes":
        return
    panels = {
        "right_decision_control": ("Right decisions", "never shown"),
        "right_decision_treated": ("Right decisions", "always shown"),
        "right_decision_best_rule": ("Right decisions", "best rule"),
        "best_rule_share_shown": ("Cases in which the score is shown", "best rule"),
    }
    table = pd.concat(
        display.select("bayes", metric).assign(column=column, series=series)
        for metric, (column, series) in panels.items()
    )
    caption = (
        "The right decision is the mildest that prevents the outcome. The best rule shows the score only "
        "where it makes that decision likelier; it is chosen on these same cases, so its gain is an upper "
        "limit."
    )
    yield _forest("provision", "When to show the score", caption, table, "Percent of cases")


def _checks(display: Display) -> Iterator[Plot]:
    if isinstance(test := display.analysis.spillover, Spillover):
        caption = (
            "Do decisions depend on the share of the previous day's cases in which the judge saw the score? "
            "Power is for this trial's own arms; the rate at ω = 0 is 5% only on average over assignments."
        )
        draw = partial(drawing.draw_spillover, test, display.tables.get("power"))
        yield Plot("spillover", "Spillover between hearing days", caption, draw, (8.0, 3.2))
    if traces := display.analysis.fits.traces:
        caption = "Draws of the effect on safe cases' chance of the mildest decision. Chains should overlap."
        size = (8.0, 0.7 + 1.1 * len(traces))
        yield Plot("chains", "The sampler's chains", caption, partial(drawing.draw_traces, traces), size)
