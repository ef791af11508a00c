"""The first screen: what the score did, and what that rests on."""

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.reports.risk_tool.labels import Display, is_clear, unlike_arms
from courtsim.style import number
from estimation.risk_tool.randomisation.spillover import LEVEL, Spillover
from estimation.risk_tool.tidy import stands_out


def answer(display: Display) -> list[str]:
    sections = (_unlike, _overall, _fairness, _safe, _spillover)
    sentences = list(islice((sentence for section in sections for sentence in section(display)), 3))
    return sentences or ["Nothing could be estimated; see the warnings."]


def summary(inputs: Inputs) -> str:
    cases, treated = len(inputs.trial), inputs.trial.treated.sum()
    return (
        f"Read {cases:,} cases from {inputs.source}: the judge saw the score in {treated:,} "
        f"and did not in {cases - treated:,}."
    )


def design(inputs: Inputs) -> str:
    """What the comparison of the arms allows for, and whether they are alike."""
    trial, compared = inputs.trial, len(inputs.checks.balance)
    allowed = [
        f"{groups.max() + 1:,} {name}"
        for name, groups in (("strata", trial.block), ("clusters", trial.cluster))
        if groups is not None and groups.any()
    ] + ["the cases' weights"] * (trial.weight is not None)
    opening = f"Allowing for {' and '.join(allowed)}, the" if allowed else "The"
    if unlike_arms(inputs):
        return f"{opening} two arms are less alike than a random draw would make them."
    if not compared:
        return f"{opening} two arms are taken to be alike: list covariates to have that checked."
    traits = "the one trait" if compared == 1 else f"all {compared} traits"
    return f"{opening} two arms are alike, within chance, in {traits} compared."


def _change(row: pd.Series) -> str:
    """Signed, so that the figure lies inside its interval."""
    text = f"{number(100 * row['estimate'], 1, True)} percentage points"
    if not row["ci_low"] < row["ci_high"]:
        return text
    return f"{text} (95% interval {number(100 * row['ci_low'], 1)} to {number(100 * row['ci_high'], 1)})"


def _verdict(row: pd.Series, among: int = 1) -> str:
    """Of the clearest figure `among` so many."""
    if not row["ci_low"] < row["ci_high"]:
        return "with no interval to judge it by"
    if not is_clear(row):
        return "which could be chance"
    if stands_out(row["estimate"], row["ci_low"], row["ci_high"], among):
        return "which is more than chance would explain"
    return f"which is suggestive, but as the clearest of {among} comparisons could be chance"


def _clearest(table: pd.DataFrame) -> pd.Series:
    """An interval that excludes zero comes first, and then the most standard errors."""
    clear = table.apply(is_clear, axis=1)
    ranked = table.assign(clear=clear, size=table["estimate"].abs() / table["se"].where(table["se"] > 0))
    return ranked.sort_values(["clear", "size"], ascending=False, kind="stable").iloc[0]


def _unlike(display: Display) -> Iterator[str]:
    if names := unlike_arms(display.analysis.inputs):
        yield (
            f"Cases with and without the score already differed in {listing(names, 3)}, so the changes here may not "
            "be the score's doing."
        )


def _overall(display: Display) -> Iterator[str]:
    if (table := display.overall().dropna(subset="estimate")).empty:
        return
    mildest, outcomes = table.iloc[0], table.iloc[1:]
    yield (
        f"Without the score, {mildest['rate']:.0%} of cases got the mildest decision; showing it to judges changed "
        f"that by {_change(mildest)}, {_verdict(mildest)}."
    )
    row, count = _clearest(outcomes), len(outcomes)
    chosen = f", the clearest change among {count} outcomes" * (count > 1)
    yield (
        f"Without the score, {row['rate']:.1%} of cases had {row['outcome']}; showing it changed that by "
        f"{_change(row)}{chosen}, {_verdict(row, count)}."
    )


def _fairness(display: Display) -> Iterator[str]:
    table = display.select(display.method, "fairness_effect", {"stratum": 0}).dropna(subset="estimate")
    if len(table):
        row = _clearest(table)
        yield (
            f"Among cases that would have no {row['outcome']} whatever the decision, the score changed the gap in "
            f"harsh decisions, {row['subgroup']}, by {_change(row)}, {_verdict(row, len(table))}."
        )


def _safe(display: Display) -> Iterator[str]:
    if len(table := display.safe_effects().dropna(subset="estimate")):
        row = _clearest(table)
        yield (
            f"For cases that would have no {row['outcome']} whatever the decision, the score changed the chance of "
            f"the mildest one by {_change(row)}, {_verdict(row, len(table))}."
        )


def _spillover(display: Display) -> Iterator[str]:
    if isinstance(test := display.analysis.spillover, Spillover):
        found = "a" if test.p_value <= LEVEL else "no"
        yield f"There is {found} sign that one day's scores sway the next day's decisions."
