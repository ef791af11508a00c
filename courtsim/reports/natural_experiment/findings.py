"""The findings, in sentences."""

import math
from typing import Any

from casefiles.errors import listing
from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment.labels import Figures, interval, outcome_periods, outcome_scale, quantity, span
from courtsim.style import number
from estimation.natural_experiment.bounds.figures import OBSERVED

_MEANINGS = {
    "monotone": "outcomes run one way from always-takers through compliers to never-takers",
    "sign": "outcomes run one way across the strata, and only the direction is taken from the data",
    "worst-case": "unseen outcomes may be anything",
    "linear": "outcomes are a straight line in the propensity to be treated",
}


def findings(study: Study, figures: Figures, draws: int) -> list[str]:
    lead, *others = study.question.assumptions
    sentences = [_gap(study, figures.get(lead, "discrimination", period=p), when) for p, when in study.periods.items()]
    change = figures.get(lead, "discrimination_change")
    sentences.append(
        f"From the first of these periods to the second, the gap ({' minus '.join(study.names.values())}) "
        f"changes by {span(change, signed=True)} points{interval(change)}. "
        f"These figures rest on the {lead} assumption: {_MEANINGS[lead]}."
    )
    for assumption in others:
        gaps = _in_each_period(study, figures, assumption, "discrimination")
        sentences.append(f"Under {assumption} ({_MEANINGS[assumption]}), the gap is {gaps}.")
    sentences += [_means(study, figures, period, when, draws) for period, when in outcome_periods(study).items()]
    raw = f"The raw gap, which does not hold the {quantity(study)} equal, is "
    sentences.append(raw + _in_each_period(study, figures, OBSERVED, "raw_gap") + ".")
    if adjusted := _in_each_period(study, figures, OBSERVED, "adjusted_gap"):
        sentences[-1] += f" Adjusted for covariates, it is {adjusted}."
    if study.truth is not None:
        truth = study.truth[study.truth["metric"] == "discrimination"]
        gaps = " and ".join(
            f"{number(100 * row.truth, 1, signed=True)} points {study.periods[row.period]}"
            for row in truth.itertuples()
        )
        sentences.append(f"In the population behind these synthetic cases, the true gap is {gaps}.")
    return sentences


def _gap(study: Study, row: Any, when: str) -> str:
    first, second = study.names.values()
    opening = f"{when.capitalize()}, among people with the same {quantity(study)},"
    if row.lower > 0 or row.upper < 0:
        side = "higher" if row.lower > 0 else "lower"
        size = " to ".join(dict.fromkeys(number(100 * end, 1) for end in sorted(map(abs, (row.lower, row.upper)))))
        doubt = " The interval includes zero, so this could be chance." if row.ci_low <= 0 <= row.ci_high else ""
        return (
            f"{opening} the treatment rate is {size} percentage points {side} for {first} than for {second}"
            f"{interval(row, form=' (95% interval for the gap {} to {})')}.{doubt}"
        )
    unclear = " The data do not show which group is treated more often." if row.upper > row.lower else ""
    return (
        f"{opening} the treatment rate for {first} minus that for {second} is {span(row, signed=True)} "
        f"percentage points{interval(row)}.{unclear}"
    )


def _in_each_period(study: Study, figures: Figures, assumption: str, metric: str) -> str:
    rows = {when: figures.get(assumption, metric, period=period) for period, when in study.periods.items()}
    return " and ".join(f"{span(row, signed=True)} points {when}{interval(row)}" for when, row in rows.items() if row)


def _means(study: Study, figures: Figures, period: str, when: str, draws: int) -> str:
    lead, (scale, digits, unit) = study.question.assumptions[0], outcome_scale(study)
    rows = {name: figures.get(lead, "mean_outcome", label, period) for label, name in study.names.items()}
    means = " and ".join(
        f"{span(row, scale, digits)}{unit} for {name}{interval(row, scale, digits)}" for name, row in rows.items()
    )
    sentence = f"The mean {' '.join(filter(None, [quantity(study), when]))} is {means}."
    if test := figures.get(lead, "overlap_p_value", period=period):
        verdict = "The groups differ" if test.estimate < 0.05 else "The data do not show that the groups differ"
        floor = max(1 / draws, 0.001)
        p_value = f"p < {floor:.2g}" if test.estimate < floor else f"p = {test.estimate:.3f}"
        sentence += f" {verdict} in this (overlap test, {p_value})."
    return sentence


def summary(study: Study) -> list[str]:
    """What the experiment holds, before any assumption."""
    sentences = []
    for index, name in enumerate(study.names.values()):
        rates = study.experiment.arms().overall_rate[:, index]
        count = f" ({(study.records.layout.studied['group'] == index).sum():,} cases)" if study.records else ""
        moves = " and ".join(f"{rate:.1%} {when}" for rate, when in zip(rates, study.periods.values(), strict=True))
        sentences.append(f"The treatment rate for {name}{count} is {moves}.")
    values = ", ".join(f"{value:g}" for value in study.experiment.values)
    blocks = len(study.experiment.blocks)
    within = f" Bounds are found within each of {blocks} cells or cohorts, then averaged." if blocks > 1 else ""
    return [*sentences, f"The outcome takes the values {values}.{within}"]


def reading(study: Study) -> list[str]:
    if not (records := study.records):
        return ["The input is published moments, so checks that need case records are not run."]
    cases, layout, scale = records.cases, records.layout, records.scale
    notes = [f"Read {records.reading.rows_read:,} cases from {records.reading.name}."]
    if layout.design == "rd":
        chosen = "" if study.scenario.bandwidth else " That width is a rule of thumb: set `bandwidth`, and try others."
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
