"""What the records hold, and what a fit found in them."""

import numpy as np

from calendars.docket import Docket
from calendars.imputation import RECORDED
from casefiles.errors import listing
from courtsim.kinds.court.check import Check
from courtsim.kinds.court.fit import Fit
from courtsim.style import number, with_interval
from estimation.intervals import Z
from estimation.sentencing.shopping.choice import Choice


def of_check(check: Check) -> list[str]:
    return [f"The scenario is valid. Its policies are {listing(check.scenario.policies)}.", *contents(check.docket)[:2]]


def answer(fit: Fit) -> list[str]:
    harshness, choice = fit.harshness, fit.shopping
    spread = (
        f"On the same cases, the mildest judge's pleas would average {harshness.min():.1f} months and the harshest's "
        f"{harshness.max():.1f}."
    )
    if choice.obstacle:
        return [spread, "These records cannot show whether defendants shop for judges."]
    if choice.shown:
        low, high = (np.expm1(-(choice.strength + side * choice.half_width) / 10) for side in (1, -1))
        return [
            spread,
            f"A judge who is ten points less likely to give custody gets {np.expm1(-choice.strength / 10):.0%} more "
            f"pleas a day (95% interval {low:.0%} to {high:.0%}), as shopping would cause.",
        ]
    return [spread, "Milder judges do not clearly get more pleas, so the records show no shopping."]


def details(fit: Fit) -> list[str]:
    sd, se = fit.estimates.set_index("parameter").loc["plea_custody_logit_judge_sd", ["estimate", "se"]]
    spread = with_interval(sd, max(sd - Z * se, 0), sd + Z * se, 2)
    judges = f"Judges' standard deviation in the log odds of custody is {spread}."
    return [*contents(fit.model.docket), judges, *shopping_sentences(fit.shopping)]


def shopping_sentences(choice: Choice) -> list[str]:
    if choice.obstacle:
        return []
    strength, half = choice.strength, choice.half_width
    return [
        f"The strength of shopping is {with_interval(strength, strength - half, strength + half, 1)}: the change in "
        "the log odds of going to a judge, from no chance of custody before her to a certainty. It comes from "
        f"{choice.pleas:,} pleas that had a choice within {choice.window_weeks} weeks, and its error is taken over "
        f"their {choice.judges} judges."
    ]


def _cases(docket: Docket) -> str:
    return "sentenced cases" if docket.histories else "cases"


def data_sentence(docket: Docket) -> str:
    return (
        f"It rests on {len(docket.records):,} {'synthetic ' * docket.synthetic}{_cases(docket)}, "
        f"{len(docket.judges):,} judges and {len(docket.counties):,} counties, over {docket.weeks:,} weeks from "
        f"{docket.start.isoformat()}."
    )


def contents(docket: Docket) -> list[str]:
    if not docket.has_sentences:
        return []
    records, sittings = docket.records, docket.sittings()
    months, trial = records["sentence_months"], records["trial"]
    return [
        f"The records hold {len(records):,} {_cases(docket)}, {len(docket.judges):,} judges and "
        f"{len(docket.counties):,} counties over {docket.weeks:,} weeks from {docket.start.isoformat()}; "
        f"{(records['date_source'] != RECORDED).sum():,} cases have no date.",
        f"{trial.sum():,} ({trial.mean():.2%}) are trials, {(months > 0).mean():.1%} get custody, and the mean "
        f"sentence is {months.mean():.2f} months, or {number(months[~trial].mean(), 2)} among pleas.",
        f"Criminal court is held on {sittings['days'].sum():,.0f} judge-days, in "
        f"{sittings.groupby(['week', 'county']).ngroups:,} of {docket.weeks * len(docket.counties):,} county-weeks.",
    ]
