"""The report's tables."""

from typing import Any

import pandas as pd

from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment.labels import (
    STRATUM_NAMES,
    Figures,
    direction,
    interval,
    span,
)
from courtsim.result import Exhibit
from courtsim.style import number, with_interval
from estimation.natural_experiment.bounds.figures import OBSERVED

ANSWER = "answer"


def exhibits(figures: Figures, checks: pd.DataFrame | None) -> list[Exhibit]:
    tables = [table(figures) for table in (_answer, _gaps, _other_gaps, _means, _strata, _rates)]
    return tables + ([] if checks is None else [_checks(figures, checks)])


def first_stages(study: Study) -> Exhibit:
    weak = {group for doubt in study.doubts if doubt.kind == "weak" for _, group in doubt.places}
    clear = "Clear" if study.experiment.draw_size else "Not tested"
    rows = [
        [name, *(number(100 * rate, 1) for rate in rates), "Could be chance" if index in weak else clear]
        for index, (name, rates) in enumerate(zip(study.names.values(), study.rates.T, strict=True))
    ]
    table = pd.DataFrame(rows, columns=["Group", *map(_heading, study.periods.values()), "Change"])
    return Exhibit(ANSWER, "Share treated (%)", table)


def _answer(figures: Figures) -> Exhibit:
    first, second = figures.names.values()
    rows = []
    for period, when in figures.periods.items():
        row = figures.get(figures.lead, "discrimination", period=period)
        verdict = ("No clear gap", f"Higher for {first}", f"Higher for {second}")[direction(row)]
        rows.append((_heading(when), row, "Zero by construction" if period in figures.fixed else verdict))
    if not figures.fixed:
        row = figures.get(figures.lead, "discrimination_change")
        rows.append(("Change", row, ("No clear change", f"Toward {first}", f"Toward {second}")[direction(row)]))
    cells = [
        [when, span(row, signed=True), interval(row, form="{} to {}") or "–", verdict] for when, row, verdict in rows
    ]
    return Exhibit(
        ANSWER,
        f"Gap in treatment rates among people with the same {figures.quantity}",
        pd.DataFrame(cells, columns=["When", "Gap", "95% interval", "Verdict"]),
        f"Percentage points, {first} minus {second}. A gap is a range where some outcomes are never seen.",
    )


def _other_gaps(figures: Figures) -> Exhibit:
    metrics = {
        f"{figures.quantity.capitalize()} is {value}": f"discrimination_at_{value}" for value in figures.rate_metrics
    }
    caption = f"Percentage points, {' minus '.join(figures.names.values())}, under {figures.lead}."
    if figures.get(figures.lead, "discrimination_in_window", period="0"):
        metrics["Everyone on that side"] = "discrimination_in_window"
        caption += " The last row covers the whole window, and the others only cases at the cut-off."
    rows = [
        [name, *(_cell(figures.get(figures.lead, metric, period=period), digits=2) for period in "01")]
        for name, metric in metrics.items()
    ]
    table = pd.DataFrame(
        rows, columns=["Among", *(_heading(when.removeprefix("just ")) for when in figures.periods.values())]
    )
    return Exhibit("gaps_by_outcome", f"Gap in treatment at each {figures.quantity}", table, caption, terminal=False)


def _cell(row: Any, scale: float = 100, digits: int = 1) -> str:
    return span(row, scale, digits) + interval(row, scale, digits, " [{}, {}]") if row else "–"


def _heading(when: str) -> str:
    return when.removeprefix("with the ").capitalize()


def _gaps(figures: Figures) -> Exhibit:
    lines: dict[str, tuple[str, str]] = {each: (each, "discrimination") for each in figures.question.assumptions}
    lines |= {"raw gap": (OBSERVED, "raw_gap"), "covariate-adjusted": (OBSERVED, "adjusted_gap")}
    rows = [
        [name]
        + [_cell(figures.get(assumption, metric, period=period), digits=2) for period in "01"]
        + [_cell(figures.get(assumption, f"{metric}_change"), digits=2)]
        for name, (assumption, metric) in lines.items()
        if any(figures.get(assumption, metric, period=period) for period in "01")
    ]
    if figures.true_gaps:
        rows.append(["truth", *(number(100 * gap, 2) for gap in figures.true_gaps)])
    return Exhibit(
        "discrimination",
        f"Gap in treatment among people with the same {figures.quantity}",
        pd.DataFrame(rows, columns=["Assumption", *map(_heading, figures.periods.values()), "Change"]),
        f"Percentage points, {' minus '.join(figures.names.values())}. Any 95% intervals are in brackets.",
    )


def _means(figures: Figures) -> Exhibit:
    scale, digits, unit = figures.outcome_scale
    rows = []
    for assumption in figures.question.assumptions:
        for period, when in figures.outcome_periods.items():
            means = [figures.get(assumption, "mean_outcome", label, period) for label in figures.names]
            test = figures.get(assumption, "overlap_p_value", period=period)
            name = ", ".join(filter(None, [assumption, when]))
            rows.append([name, *(_cell(row, scale, digits) for row in means), span(test, 1, 3) if test else "–"])
    table = pd.DataFrame(rows, columns=["Assumption", *figures.names.values(), "Overlap p"])
    return Exhibit("mean_outcomes", f"Mean {figures.quantity}{unit and f' ({unit.strip()})'}", table)


def _strata(figures: Figures) -> Exhibit:
    lead, (scale, digits, unit) = figures.lead, figures.outcome_scale
    periods = figures.outcome_periods
    rows = [
        [f"{title}, {name}", _cell(figures.get(OBSERVED, f"{stratum}_share", label))]
        + [_cell(figures.get(lead, figures.stratum_metric(stratum), label, p), scale, digits) for p in periods]
        for label, name in figures.names.items()
        for stratum, title in STRATUM_NAMES.items()
    ]
    means = [f"Mean {when}".strip() + (unit and f" ({unit.strip()})") for when in periods.values()]
    return Exhibit(
        "strata",
        "Who responds to the instrument",
        pd.DataFrame(rows, columns=["Stratum", "Share (%)", *means]),
        f"Means are of the {figures.quantity}, under {lead}. Compliers are treated in one period only.",
    )


def _rates(figures: Figures) -> Exhibit:
    lead = figures.lead
    rows = [
        [f"{value}, {name}", *(_cell(figures.get(lead, metric, label, period)) for period in "01")]
        for value, metric in figures.rate_metrics.items()
        for label, name in figures.names.items()
    ]
    table = pd.DataFrame(rows, columns=[figures.quantity.capitalize(), *map(_heading, figures.periods.values())])
    title = f"Treatment rate (%) by {figures.quantity}"
    return Exhibit("treatment_rates", title, table, f"Under {lead}.", terminal=False)


def _checks(figures: Figures, checks: pd.DataFrame) -> Exhibit:
    rows = [
        [
            f"{row.check.replace('_', ' ').capitalize()}: {row.variable}"
            + (f" at {row.position:+g} bandwidths" if row.check == "placebo" else "")
            + (f" ({row.subgroup})" if isinstance(row.subgroup, str) else ""),
            figures.names[row.group],
            with_interval(row.estimate, row.ci_low, row.ci_high),
            number(row.p_value),
        ]
        for row in checks[checks["check"] != "event_study"].sort_values("check", kind="stable").itertuples()
    ]
    caption = "With robust 95% intervals. Only first stages should differ from 0."
    table = pd.DataFrame(rows, columns=["Check", "Group", "Jump or trend", "p"])
    return Exhibit("checks", "Checks of the design", table, caption, terminal=False)
