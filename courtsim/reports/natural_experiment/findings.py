"""The answer, the other findings and the notes, in sentences."""

import math
from types import SimpleNamespace
from typing import Any

from casefiles.errors import listing
from courtsim.kinds.natural_experiment.run import Analysis
from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment.labels import Figures, direction, fixed_periods, interval, span
from courtsim.style import number
from estimation.natural_experiment.bounds.figures import OBSERVED

_MEANINGS = {
    "monotone": "outcomes keep rising, or keep falling, from the people likeliest to be treated to the least likely",
    "sign": "the people who are always treated have the highest outcomes or the lowest, whichever the data suggest",
    "worst-case": "unseen outcomes may be anything",
    "linear": "outcomes follow a straight line from the people likeliest to be treated to the least likely",
}
_WIDTHS: dict[object, str] = {
    None: " That width is chosen from the data, to give the lines their least mean squared error.",
    "rule-of-thumb": " That width is a rule of thumb: set `bandwidth`, and try others.",
}


def answer(study: Study, figures: Figures) -> list[str]:
    by_construction = f"{fixed_periods(study)}, so the gap there is zero by construction"
    if len(study.fixed) == 2:
        return [f"This design cannot measure discrimination: {by_construction}."]
    gaps = [_gap(figures, period) for period in figures.periods if period not in figures.fixed]
    opening = f"Among people with the same {figures.quantity}, {gaps[0]}."
    if study.fixed:
        return [opening, f"{_capital(by_construction)}."]
    change, (first, second) = figures.get(figures.lead, "discrimination_change"), figures.names.values()
    verdicts = ("shows no clear change", *(f"shifts toward more treatment for {name}" for name in (first, second)))
    return [
        opening,
        f"{_capital(gaps[1])}.",
        f"Between the two, the gap {verdicts[direction(change)]}: {first} minus {second} changes by "
        f"{span(change, signed=True)} points{interval(change)}.",
    ]


def _capital(clause: str) -> str:
    return clause[0].upper() + clause[1:]


def _gap(figures: Figures, period: str) -> str:
    row, when = figures.get(figures.lead, "discrimination", period=period), figures.periods[period]
    (_, first), (base, second) = figures.names.items()
    if not direction(row):
        return (
            f"the data do not show which group is treated more often {when}: the rate for {first} minus that for "
            f"{second} is {span(row, signed=True)} percentage points{interval(row)}"
        )
    if direction(row) < 0:
        (base, second), (_, first) = figures.names.items()
        row = SimpleNamespace(lower=-row.upper, upper=-row.lower, ci_low=-row.ci_high, ci_high=-row.ci_low)
    rate = figures.get(OBSERVED, "treatment_rate", base, period).estimate
    return (
        f"the treatment rate {when} is {span(row)} percentage points{interval(row)} higher for {first} than for "
        f"{second}, of whom {rate:.1%} are treated"
    )


def source(study: Study) -> str:
    if not (records := study.records):
        return (
            f"published figures on {sum(group.cases for group in (study.scenario.moments or {}).values()):,.0f} cases"
        )
    layout = records.layout
    count = f"{layout.rows.index.nunique():,} cases"
    if layout.design == "rd":
        return f"{count} within {records.scale.span(layout.bandwidth)} of the cut-off"
    if layout.design == "did":
        used = records.cases.loc[layout.rows.index.unique()]
        first, last = (records.scale.show(end) for end in used["time"].agg(["min", "max"]))
        return f"{count} in {used['county'].nunique():,} counties, at times from {first} to {last}"
    return count


def trust(analysis: Analysis) -> list[str]:
    study = analysis.study
    assumed = "no assumption about outcomes that are never seen"
    if study.lead != "worst-case":
        assumed = f"assuming that {_MEANINGS[study.lead]} ({study.lead})"
    basis = f"This rests on {source(study)}, and on {assumed}."
    if not study.records:
        return [basis, "The design cannot be checked without case records."]
    checks = analysis.tables["checks"]
    # Each group's own first stage is a premise, and the event study is judged as a whole.
    tests = (checks["check"] != "event_study") & ((checks["check"] != "first_stage") | (checks["variable"] != "all"))
    if not tests.any():
        return [basis, "Whether like is compared with like is not checked: list data.covariates to check it."]
    failed = analysis.failed["check"].ne("event_study").sum()
    return [basis, f"{failed or 'None'} of {tests.sum():,} checks of the design raised an alarm."]


def findings(figures: Figures, draws: int) -> list[str]:
    sentences = [_means(figures, period, when, draws) for period, when in figures.outcome_periods.items()]
    if len(figures.fixed) == 2:
        return sentences
    for assumption in figures.question.assumptions:
        if assumption != figures.lead:
            gaps = _in_each_period(figures, assumption, "discrimination")
            sentences.append(f"Under {assumption} ({_MEANINGS[assumption]}), the gap is {gaps}.")
    for value in figures.rate_metrics:
        gaps = _in_each_period(figures, figures.lead, f"discrimination_at_{value}")
        sentences.append(f"Among people whose {figures.quantity} is {value}, the gap is {gaps}.")
    if gaps := _in_each_period(figures, figures.lead, "discrimination_in_window"):
        borrowed = (
            "" if figures.lead == "worst-case" else " That takes unseen outcomes to be as they are at the cut-off."
        )
        sentences.append(f"Among all the cases in the window, the gap is {gaps.replace('just ', '')}.{borrowed}")
    raw = f"The raw gap, which does not hold the {figures.quantity} equal, is "
    sentences.append(raw + _in_each_period(figures, OBSERVED, "raw_gap") + ".")
    if adjusted := _in_each_period(figures, OBSERVED, "adjusted_gap"):
        sentences[-1] += f" Adjusted for covariates, it is {adjusted}."
    if figures.true_gaps:
        truths = zip(figures.true_gaps, figures.periods.values(), strict=False)
        gaps = " and ".join(f"{number(100 * gap, 1, signed=True)} points {when}" for gap, when in truths)
        sentences.append(f"In the population behind these synthetic cases, the true gap is {gaps}.")
    return sentences


def _in_each_period(figures: Figures, assumption: str, metric: str) -> str:
    rows: dict[str, Any] = {
        when: figures.get(assumption, metric, period=period)
        for period, when in figures.periods.items()
        if period not in figures.fixed
    }
    return " and ".join(f"{span(row, signed=True)} points {when}{interval(row)}" for when, row in rows.items() if row)


def _means(figures: Figures, period: str, when: str, draws: int) -> str:
    lead, (scale, digits, unit) = figures.lead, figures.outcome_scale
    rows = {name: figures.get(lead, "mean_outcome", label, period) for label, name in figures.names.items()}
    means = " and ".join(
        f"{span(row, scale, digits)}{unit} for {name}{interval(row, scale, digits)}" for name, row in rows.items()
    )
    sentence = f"The mean {' '.join(filter(None, [figures.quantity, when]))} is {means}."
    if test := figures.get(lead, "overlap_p_value", period=period):
        verdict = "The groups differ" if test.estimate < 0.05 else "The data do not show that the groups differ"
        floor = max(1 / draws, 0.001)
        p_value = f"p < {floor:.2g}" if test.estimate < floor else f"p = {test.estimate:.3f}"
        sentence += f" {verdict} in this (overlap test, {p_value})."
    return sentence


def treatment_rates(study: Study) -> list[str]:
    """What the experiment holds, before any assumption."""
    sentences = []
    for index, (name, rates) in enumerate(zip(study.names.values(), study.rates.T, strict=True)):
        count = f" ({(study.records.layout.studied['group'] == index).sum():,} cases)" if study.records else ""
        moves = " and ".join(f"{rate:.1%} {when}" for rate, when in zip(rates, study.periods.values(), strict=True))
        sentences.append(f"The treatment rate for {name}{count} is {moves}.")
    return sentences


def outcome_values(study: Study) -> str:
    values = ", ".join(f"{value:g}" for value in study.experiment.values)
    blocks = len(study.experiment.blocks)
    within = f" Bounds are found within each of {blocks} cells or cohorts, then averaged." if blocks > 1 else ""
    return f"The outcome takes the values {values}.{within}"


def reading(study: Study) -> list[str]:
    if not (records := study.records):
        return ["The input is published moments, so checks that need case records are not run."]
    cases, layout, scale = records.cases, records.layout, records.scale
    notes = [f"Read {records.reading.rows_read:,} cases from {records.reading.name}.", *records.reading.notes]
    if layout.design == "rd":
        chosen = _WIDTHS.get(study.scenario.bandwidth, "")
        notes.append(
            f"A line is fitted on each side of {scale.show(layout.cutoff)}, with a {study.scenario.kernel} kernel, to "
            f"the {len(layout.rows):,} cases within {scale.span(layout.bandwidth)} of it.{chosen} The "
            f"{(cases['running'] == layout.cutoff).sum():,} cases exactly at the cut-off count as above it."
        )
    if layout.design == "did":
        starts = cases.groupby("county")["adoption"].first()
        adopters = listing(f"{county} from {scale.show(start)}" for county, start in starts[starts < math.inf].items())
        notes.append(
            f"Reforming counties: {adopters}. Never reforming: {listing(starts.index[starts == math.inf]) or 'none'}. "
            f"{layout.rows.index.nunique():,} cases are in use, {len(layout.studied):,} of them in a county around "
            "its own reform."
        )
    return notes


def method(study: Study) -> list[str]:
    notes = []
    if study.records:
        notes.append(
            f"The adjusted gap is a linear regression on {', '.join(study.records.held)}, with a robust interval."
            if study.records.held
            else "List data.covariates to add the adjusted gap, a balance check and the first stage by subgroup."
        )
    notes += [
        "The method is Rao and Reeves (2024), “Measuring discrimination using natural experiments”. It "
        "assumes that the instrument moves everyone's treatment the same way, and affects outcomes only "
        "through it.",
        {
            "iv": "The instrument must be as good as random within each group and cell.",
            "did": "The results describe the reforming counties. Time alone must not change who is treated, "
            "and potential outcomes must follow the comparison counties' trend.",
            "rd": "The results describe cases at the cut-off, not those far from it.",
        }[study.scenario.design],
    ]
    if study.records and study.records.layout.within:
        notes.append(
            "Changes are taken within counties, and the reforming counties are held at one mix in both periods."
        )
    if study.records and study.records.layout.curvature:
        notes.append(
            "Intervals allow for curvature: they come from parabolas, so they need not centre on the estimates."
        )
    if study.question.condition_on == "treatment-effect":
        notes.append(f"Treatment is assumed to leave a person's outcome alone or to {study.question.effect[:-1]} it.")
    if len(study.experiment.values) > 2:
        notes.append("Each assumption applies to the share with each value of the outcome, one value at a time.")
    return notes


def kind_of_interval(study: Study, draws: int) -> str:
    if not draws:
        return "No intervals are shown: bounds alone leave out sampling error."
    source = "Bayesian bootstrap draws" if study.records else "normal draws with the published standard errors"
    return (
        "“a to b” gives bounds, which more cases would not close. Intervals are 95% Imbens–Manski intervals "
        f"for the true value, from {draws:,} {source}."
    )
