"""Simulated sentences beside the recorded ones. Both count the cases sentenced in the same weeks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from calendars.docket import Docket
from casefiles.errors import InputError
from estimation.arrays import Floats
from estimation.intervals import mean_interval, moments
from estimation.mapping import Mapper
from estimation.sentencing.design import positions
from estimation.sentencing.model import CourtModel, refit_on_weeks
from estimation.sentencing.shopping.marks import MOMENTS, Shopping, shopping_evidence
from simulator.court.assembly import CourtSettings, build_court
from simulator.court.engine.clock import NEVER, History
from simulator.court.parameters import Span
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Arrays, Experiment

RATES = ["cases", "mean_plea_months", "mean_sentence_months", "incarceration_rate", "trial_rate"]
STATEWIDE = [*RATES, *MOMENTS]
HELD_OUT = "held_out_"
CORRELATIONS = {
    "county_incarceration_correlation": ("county", "incarceration_rate"),
    "county_plea_correlation": ("county", "mean_plea_months"),
    "judge_caseload_correlation": ("judge", "cases"),
    "judge_incarceration_correlation": ("judge", "incarceration_rate"),
}


@dataclass(frozen=True)
class Comparison:
    """`statewide` also has `noise_sd`, the spread of a figure over replications."""

    statewide: pd.DataFrame
    groups: pd.DataFrame
    shopping: Shopping


@dataclass(frozen=True)
class Yardstick:
    """The fitted harshness of each judge and stakes of each record, against which shopping is measured."""

    harshness: Floats
    stakes: Floats

    @classmethod
    def of(cls, model: CourtModel) -> "Yardstick":
        effects, records = model.estimates.judge_effects, model.docket.records
        return cls(effects.harshness(records).to_numpy(), effects.case_stakes(records))


def compare_with_records(
    docket: Docket, model: CourtModel, experiment: Experiment, replications: int, mapper: Mapper
) -> Comparison:
    """The docket's cases in the experiment's weeks, which the model need not have seen."""
    court = experiment.plans["observed"].court
    observed, shopping = observed_figures(docket, model, experiment.span)
    simulated = simulated_figures(experiment, Yardstick.of(model), replications, mapper)
    statewide, groups = [], []
    for arm, name in enumerate(experiment.models):
        interval = mean_interval(simulated["statewide"][:, arm])
        figures = {
            "observed": observed["statewide"],
            "simulated": interval.estimate,
            "ci_low": interval.ci_low,
            "ci_high": interval.ci_high,
        }
        noise = np.sqrt(moments(simulated["statewide"][:, arm])[1])
        errors = [np.nan] * len(RATES) + list(shopping.se)
        statewide.append(
            pd.DataFrame({"model": name, "metric": STATEWIDE, **figures, "observed_se": errors, "noise_sd": noise})
        )
        means = {kind: moments(simulated[kind][:, arm])[0] for kind in ("county", "judge")}
        found = [
            correlation(observed[kind][:, RATES.index(m)], means[kind][:, RATES.index(m)])
            for kind, m in CORRELATIONS.values()
        ]
        statewide.append(pd.DataFrame({"model": name, "metric": list(CORRELATIONS), "simulated": found}))
        for kind, labels in (("county", court.counties), ("judge", court.judges)):
            keys = {
                "model": name,
                "metric": RATES * len(labels),
                "group": np.repeat([f"{kind}={label}" for label in labels], len(RATES)),
            }
            groups.append(pd.DataFrame({**keys, "observed": observed[kind].ravel(), "simulated": means[kind].ravel()}))
    return Comparison(pd.concat(statewide, ignore_index=True), pd.concat(groups, ignore_index=True), shopping)


def held_out(full: CourtModel, settings: CourtSettings, experiment: Experiment) -> tuple[CourtModel, Experiment]:
    """A fit to the first half of the weeks, and the experiment that runs it on the second."""
    half = full.docket.weeks // 2
    if not half:
        raise InputError("validate", "the records span one week", "")
    early = refit_on_weeks(full, half)
    span = replace(experiment.span, weeks=full.docket.weeks - half, offset=half)
    models = tuple(m for m in experiment.models if m != "bargaining" or early.estimates.from_trials)
    if not models:
        raise InputError("validate", "too few of its trials ended in custody", "")
    plan = Plan(build_court(early, settings), experiment.plans["observed"].policy)
    return early, Experiment({"observed": plan}, models, span, experiment.seed)


def observed_figures(docket: Docket, model: CourtModel, span: Span) -> tuple[Arrays, Shopping]:
    """The figures of the docket in the weeks of `span`, by the yardstick of `model`, which need not have seen them."""
    counties, judges = list(model.estimates.arrivals.rates), list(model.estimates.hulls)
    cases, sittings = (
        table.assign(
            week=table["week"] - span.offset,
            county=positions(table["county"], counties),
            judge=positions(table["judge"], judges),
        )
        for table in (docket.records, docket.sittings())
    )
    stakes = model.estimates.judge_effects.case_stakes(docket.records)
    cases = cases.assign(months=cases["sentence_months"], stakes=stakes)
    return _figures(cases, sittings, len(counties), span, Yardstick.of(model))


def simulated_figures(experiment: Experiment, yardstick: Yardstick, replications: int, mapper: Mapper) -> Arrays:
    """`statewide` (replications, arms, STATEWIDE); `county` and `judge` (replications, arms, groups, RATES)."""
    tasks = experiment.tasks(range(replications))
    batches = list(mapper(partial(_replicate, experiment, yardstick), tasks, "Simulating"))
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def correlation(observed: Floats, simulated: Floats) -> float:
    """Pearson's, over the groups that have both; NaN if fewer than three do or either is constant."""
    both = np.isfinite(observed + simulated)
    if both.sum() < 3 or not np.ptp(observed[both]) or not np.ptp(simulated[both]):
        return np.nan
    return float(np.corrcoef(observed[both], simulated[both])[0, 1])


def _replicate(experiment: Experiment, yardstick: Yardstick, replications: Sequence[int]) -> Arrays:
    runs = [[_of_history(history, yardstick) for _, history in experiment.histories(r)] for r in replications]
    return {name: np.array([[arm[name] for arm in run] for run in runs]) for name in runs[0][0]}


def _of_history(history: History, yardstick: Yardstick) -> Arrays:
    year = history.year
    cases = pd.DataFrame(
        {
            "week": history.disposed_week,
            "county": year.county,
            "judge": history.judge,
            "trial": history.trial,
            "months": history.sentence_months,
            "stakes": yardstick.stakes[year.record],
        }
    )
    return _figures(
        cases[cases["week"] != NEVER],
        pd.DataFrame(vars(year.sittings)),
        len(year.plan.court.counties),
        year.span,
        yardstick,
    )[0]


def _figures(
    cases: pd.DataFrame, sittings: pd.DataFrame, counties: int, span: Span, yardstick: Yardstick
) -> tuple[Arrays, Shopping]:
    cases, sittings = (frame[frame["week"].between(0, span.weeks - 1)] for frame in (cases, sittings))
    shopping = shopping_evidence(sittings, cases[~cases["trial"]], yardstick.harshness)
    figures = {
        "statewide": np.append(_rates(cases, np.zeros(len(cases), int), 1)[0], shopping.moments),
        "county": _rates(cases, cases["county"].to_numpy(), counties),
        "judge": _rates(cases, cases["judge"].to_numpy(), len(yardstick.harshness)),
    }
    return figures, shopping


def _rates(cases: pd.DataFrame, groups: np.ndarray, size: int) -> Floats:
    trial, months = cases["trial"].to_numpy(), cases["months"].to_numpy()

    def mean(values: np.ndarray, among: np.ndarray) -> Floats:
        count = np.bincount(groups, among, size)
        return np.bincount(groups, values * among, size) / np.where(count > 0, count, np.nan)

    everyone = np.ones(len(cases))
    counts = np.bincount(groups, minlength=size)
    return np.column_stack(
        [counts, mean(months, ~trial), mean(months, everyone), mean(months > 0, everyone), mean(trial, everyone)]
    )
