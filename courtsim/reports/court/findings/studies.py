"""What `validate`, `calibrate`, `sweep` and `optimize` found."""

import numpy as np
import pandas as pd

from courtsim.kinds.court.calibrate import COST, WINDOW, Calibrated
from courtsim.kinds.court.optimize import Optimized
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.findings.fit import shopping_sentences
from courtsim.reports.court.labels import (
    CHECKED,
    SHOWN,
    in_words,
    lead_model,
    sample_title,
    shown,
    statewide,
)
from courtsim.style import number, with_interval
from estimation.intervals import Z
from estimation.sentencing.shopping.marks import Shopping
from simulator.court.measures.metrics import LASTING
from simulator.court.studies.search import GOALS
from simulator.court.studies.validation import HELD_OUT

_NO_WIN = {"ties": "about as good as one", "loses": "worse than one"}
_NOT_CLEAR = {
    "unclear": "makes no clear difference to",
    "none": "makes no difference to",
    "untested": "was not tested for its effect on",
}


def validation_answer(outcome: Validation) -> list[str]:
    rows = outcome.tables["validation"]
    rows = rows[rows["model"] == lead_model(outcome.study.experiment.models)].set_index("metric")
    prefix = HELD_OUT if HELD_OUT + "cases" in rows.index else ""
    custody, plea = (rows.loc[prefix + name] for name in ("incarceration_rate", "mean_plea_months"))
    figures = (
        f"custody for {custody['simulated']:.1%} of cases against a real {custody['observed']:.1%}, and an average "
        f"plea sentence of {plea['simulated']:.1f} months against {plea['observed']:.1f}"
    )
    if not prefix:
        return [
            f"On the records that it was fitted to, the model gives {figures}.",
            "It could not be tested on later ones.",
        ]
    outcomes = rows["against_naive"].reindex([HELD_OUT + name for name in CHECKED])
    groups = {
        result: [label for (label, _), found in zip(CHECKED.values(), outcomes, strict=True) if found == result]
        for result in ("beats", "ties", "loses")
    }
    wins = f"That model clearly beats a naive forecast on {in_words(groups['beats'])}." if groups["beats"] else ""
    rest = [f"{words} on {in_words(groups[key])}" for key, words in _NO_WIN.items() if groups[key]]
    return [
        f"On the second half of the records, a model fitted to the first gives {figures}.",
        wins or "That model does not clearly beat a naive forecast, such as the first half again, on any main figure.",
        *[f"It is {'; and '.join(rest)}."] * bool(rest),
    ]


def sweep_answer(comparisons: pd.DataFrame, points: int) -> list[str]:
    """One policy effect that is clear all over the grid and one that is clear on only part of it."""
    rows = statewide(comparisons)
    rows = rows[rows["model"] == lead_model(list(comparisons["model"].unique()))]
    sentences: dict[bool, str] = {}
    for name, metric in SHOWN.items():
        for policy, own in rows[rows["metric"] == name].groupby("policy", sort=False):
            clear = own.loc[own["verdict"] == "clear", "estimate"]
            if any(map(metric.visible, clear)):
                low, high = (metric.amount(end, True) for end in own["estimate"].agg(["min", "max"]))
                sentences.setdefault(
                    everywhere := len(clear) == points,
                    f"The effect of '{policy}' on {metric.phrase} runs from {low} to {high} {metric.step}, and is "
                    f"clear at {'each' if everywhere else f'only {len(clear):,}'} of the {points:,} settings.",
                )
    return [sentences[everywhere] for everywhere in (True, False) if everywhere in sentences]


def validation_details(outcome: Validation) -> list[str]:
    return [_evidence(outcome.samples[""].shopping), *shopping_sentences(outcome.study.shopping)] + [
        _finding(sample_title(prefix, outcome.study.model.docket.weeks), model, rows)
        for prefix, sample in outcome.samples.items()
        for model, rows in sample.statewide.groupby("model", sort=False)
    ]


def calibration_answer(outcome: Calibrated) -> list[str]:
    best, fitting, grid = outcome.found.best, outcome.found.fitting, outcome.found.grid
    costs = np.isfinite(best[COST])
    cost = f", and would give {best[COST]:g} months of sentence to be done a week sooner" * int(costs)
    others = f" and delay costs from {fitting[COST].min():g} to {fitting[COST].max():g}" * int(costs)
    return [
        f"The records fit best if defendants can book up to {best[WINDOW]} weeks ahead{cost}; calibrated.yaml says so.",
        f"{len(fitting)} of the {len(grid)} settings tried fit about as well, with windows from "
        f"{fitting[WINDOW].min()} to {fitting[WINDOW].max()} weeks{others}.",
        *["Check a conclusion across them with `courtsim sweep`."] * (len(fitting) > 1),
    ]


def calibration_details(outcome: Calibrated) -> list[str]:
    made, real = outcome.found.best["shopping_elasticity"], outcome.observed.moments[0]
    return [f"The best setting's shopping elasticity is {number(made, 2)}, against {number(real, 2)} in the records."]


def search_answer(outcome: Optimized) -> list[str]:
    rows = outcome.run.tables["comparisons"].query("policy == 'calendar-1' and group == 'all'")
    rows = rows[rows["model"] == lead_model(outcome.run.study.experiment.models)].set_index("metric")
    sentences: list[str] = []
    for goal in [LASTING if LASTING in rows.index else GOALS[0], *GOALS[1:]]:
        if goal in rows.index:
            row, metric = rows.loc[goal], shown(goal)
            who = "It" if sentences else "The best calendar found, 'calendar-1',"
            size = f"{metric.step}{metric.interval(row['ci_low'], row['ci_high'])}"
            sentences.append(
                f"{who} would change {metric.phrase} by {metric.amount(row['estimate'], True)} {size}."
                if row["verdict"] == "clear"
                else f"{who} {_NOT_CLEAR[row['verdict']]} {metric.phrase}."
            )
    return sentences


def search_details(outcome: Optimized) -> list[str]:
    search = outcome.search
    return [
        f"Of {len(search.calendars)} calendars tried, {search.scores['on_frontier'].sum()} are on the frontier, and "
        f"{len(outcome.finalists)} were scored again on fresh seeds and written to calendars/. 'calendar-1' was the "
        "best all round in the search."
    ]


def _evidence(shopping: Shopping) -> str:
    slope, se = shopping.moments[0], shopping.se[0]
    if not np.isfinite(slope + se):
        return "The records cannot show shopping: no county has judges who sentence differently."
    verdict = "as shopping would cause" if slope + Z * se < 0 else "which is no clear sign of shopping"
    return (
        "In the records, within a county, the elasticity of pleas per court day to a judge's expected sentence is "
        f"{with_interval(slope, slope - Z * se, slope + Z * se, 2)} (estimation error, clustered by judge), {verdict}."
    )


def _finding(where: str, model: object, rows: pd.DataFrame) -> str:
    real, made = (rows.set_index("metric")[column] for column in ("observed", "simulated"))
    return (
        f"{where}, the {model} model gives a mean plea of {made['mean_plea_months']:.2f} months against "
        f"{real['mean_plea_months']:.2f}, incarceration of {made['incarceration_rate']:.1%} against "
        f"{real['incarceration_rate']:.1%}, trials in {made['trial_rate']:.2%} against {real['trial_rate']:.2%}, and "
        f"a shopping elasticity of {number(made['shopping_elasticity'], 2)} against "
        f"{number(real['shopping_elasticity'], 2)}. It correlates "
        f"{number(made['county_incarceration_correlation'], 2)} with counties' incarceration rates and "
        f"{number(made['judge_caseload_correlation'], 2)} with judges' caseloads."
    )
