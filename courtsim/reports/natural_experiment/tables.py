"""The report's tables."""

from typing import Any

import pandas as pd

from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment import labels
from courtsim.reports.natural_experiment.labels import Figures, interval, outcome_periods, quantity, span
from courtsim.result import Exhibit
from courtsim.style import number, with_interval
from estimation.natural_experiment.bounds.figures import ALL, OBSERVED


def exhibits(study: Study, figures: Figures, checks: pd.DataFrame | None) -> list[Exhibit]:
    tables = [_gaps(study, figures), _means(study, figures), _strata(study, figures), _rates(study, figures)]
    return tables + ([] if checks is None else [_checks(study, checks)])


def _cell(row: Any, scale: float = 100, digits: int = 1) -> str:
    return span(row, scale, digits) + interval(row, scale, digits, " [{}, {}]") if row else "–"


def _heading(when: str) -> str:
    return when.removeprefix("with the ").capitalize()


def _gaps(study: Study, figures: Figures) -> Exhibit:
    lines: dict[str, tuple[str, str]] = {each: (each, "discrimination") for each in study.question.assumptions}
    lines |= {"raw gap": (OBSERVED, "raw_gap"), "covariate-adjusted": (OBSERVED, "adjusted_gap")}
    rows = [
        [name]
        + [_cell(figures.get(assumption, metric, period=period), digits=2) for period in "01"]
        + [_cell(figures.get(assumption, f"{metric}_change"), digits=2)]
        for name, (assumption, metric) in lines.items()
        if any(figures.get(assumption, metric, period=period) for period in "01")
    ]
    if study.truth is not None:
        truth = study.truth.loc[study.truth["group"] == ALL, "truth"]
        rows.append(["truth", *(number(100 * gap, 2) for gap in truth)])
    return Exhibit(
        "discrimination",
        f"Gap in treatment among people with the same {quantity(study)}",
        pd.DataFrame(rows, columns=["Assumption", *map(_heading, study.periods.values()), "Change"]),
        f"Percentage points, {' minus '.join(study.names.values())}. Any 95% intervals are in brackets.",
    )


def _means(study: Study, figures: Figures) -> Exhibit:
    scale, digits, unit = labels.outcome_scale(study)
    rows = []
    for assumption in study.question.assumptions:
        for period, when in outcome_periods(study).items():
            means = [figures.get(assumption, "mean_outcome", label, period) for label in study.labels]
            test = figures.get(assumption, "overlap_p_value", period=period)
            name = ", ".join(filter(None, [assumption, when]))
            rows.append([name, *(_cell(row, scale, digits) for row in means), span(test, 1, 3) if test else "–"])
    table = pd.DataFrame(rows, columns=["Assumption", *study.names.values(), "Overlap p"])
    return Exhibit("mean_outcomes", f"Mean {quantity(study)}{unit and f' ({unit.strip()})'}", table)


def _strata(study: Study, figures: Figures) -> Exhibit:
    lead, (scale, digits, unit) = study.question.assumptions[0], labels.outcome_scale(study)
    periods = outcome_periods(study)
    rows = [
        [f"{title}, {name}", _cell(figures.get(OBSERVED, f"{stratum}_share", label))]
        + [_cell(figures.get(lead, labels.stratum_metric(study, stratum), label, p), scale, digits) for p in periods]
        for label, name in study.names.items()
        for stratum, title in labels.STRATUM_NAMES.items()
    ]
    means = [f"Mean {when}".strip() + (unit and f" ({unit.strip()})") for when in periods.values()]
    return Exhibit(
        "strata",
        "Who responds to the instrument",
        pd.DataFrame(rows, columns=["Stratum", "Share (%)", *means]),
        f"Means are of the {quantity(study)}, under {lead}. Compliers are treated in one period only.",
    )


def _rates(study: Study, figures: Figures) -> Exhibit:
    lead = study.question.assumptions[0]
    rows = [
        [f"{value}, {name}", *(_cell(figures.get(lead, metric, label, period)) for period in "01")]
        for value, metric in labels.rate_metrics(figures).items()
        for label, name in study.names.items()
    ]
    table = pd.DataFrame(rows, columns=[quantity(study).capitalize(), *map(_heading, study.periods.values())])
    title = f"Treatment rate (%) by {quantity(study)}"
    return Exhibit("treatment_rates", title, table, f"Under {lead}.", terminal=False)


def _checks(study: Study, checks: pd.DataFrame) -> Exhibit:
    rows = [
        [
            f"{row.check.replace('_', ' ').capitalize()}: {row.variable}"
            + (f" at {row.position:+g} bandwidths" if row.check == "placebo" else ""),
            study.names[row.group],
            with_interval(row.estimate, row.ci_low, row.ci_high),
            number(row.p_value),
        ]
        for row in checks[checks["check"] != "event_study"].sort_values("check", kind="stable").itertuples()
    ]
    caption = "Jumps between the periods, with robust 95% intervals. Only first stages should differ from 0."
    table = pd.DataFrame(rows, columns=["Check", "Group", "Jump", "p"])
    return Exhibit("checks", "Checks of the design", table, caption, terminal=False)
