"""Simulated sentences beside the recorded ones. Both count the cases sentenced in the same weeks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.mapping import Mapper
from estimation.sentencing.model import CourtModel
from estimation.sentencing.shopping import MOMENTS, Shopping, shopping_evidence
from simulator.court.engine import NEVER, History
from simulator.court.parameters import Court, Span
from simulator.court.replications import Arrays, Experiment

RATES = ["cases", "mean_plea_months", "mean_sentence_months", "incarceration_rate", "trial_rate"]
STATEWIDE = [*RATES, *MOMENTS]


@dataclass(frozen=True)
class Yardstick:
    """The fitted harshness of each judge and stakes of each record, against which shopping is measured."""

    harshness: Floats
    stakes: Floats

    @classmethod
    def of(cls, model: CourtModel) -> "Yardstick":
        effects, records = model.estimates.judge_effects, model.docket.records
        return cls(effects.harshness(records).to_numpy(), effects.case_stakes(records))


def observed_figures(records: pd.DataFrame, model: CourtModel, court: Court, span: Span) -> tuple[Arrays, Shopping]:
    """The figures of `records` in the weeks of `span`, by the yardstick of `model`, which need not have seen them."""
    cases = pd.DataFrame(
        {
            "week": records["week"] - span.offset,
            "county": pd.Index(court.counties).get_indexer(records["county"]),
            "judge": pd.Index(court.judges).get_indexer(records["judge"]),
            "trial": records["trial"],
            "months": records["sentence_months"],
            "stakes": model.estimates.judge_effects.case_stakes(records),
        }
    )
    sittings = pd.DataFrame(vars(court.calendar.sittings))
    return _figures(cases, sittings.assign(week=sittings["week"] - span.offset), court, span, Yardstick.of(model))


def simulated_figures(
    experiments: Callable[[int], Experiment], yardstick: Yardstick, replications: int, mapper: Mapper
) -> Arrays:
    """`statewide` (replications, arms, STATEWIDE); `county` and `judge` (replications, arms, groups, RATES).

    `experiments` gives the experiment of each replication.
    """
    batches = list(
        mapper(partial(_replicate, experiments, yardstick), experiments(0).tasks(range(replications)), "Simulating")
    )
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def correlation(observed: Floats, simulated: Floats) -> float:
    """Pearson's, over the groups that have both; NaN if fewer than three do or either is constant."""
    both = np.isfinite(observed + simulated)
    if both.sum() < 3 or not np.ptp(observed[both]) or not np.ptp(simulated[both]):
        return np.nan
    return float(np.corrcoef(observed[both], simulated[both])[0, 1])


def _replicate(experiments: Callable[[int], Experiment], yardstick: Yardstick, replications: Sequence[int]) -> Arrays:
    runs = [[_of_history(history, yardstick) for _, history in experiments(r).histories(r)] for r in replications]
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
        year.plan.court,
        year.span,
        yardstick,
    )[0]


def _figures(
    cases: pd.DataFrame, sittings: pd.DataFrame, court: Court, span: Span, yardstick: Yardstick
) -> tuple[Arrays, Shopping]:
    cases, sittings = (frame[frame["week"].between(0, span.weeks - 1)] for frame in (cases, sittings))
    shopping = shopping_evidence(sittings, cases[~cases["trial"]], yardstick.harshness)
    figures = {
        "statewide": np.append(_rates(cases, np.zeros(len(cases), int), 1)[0], shopping.moments),
        "county": _rates(cases, cases["county"].to_numpy(), len(court.counties)),
        "judge": _rates(cases, cases["judge"].to_numpy(), len(court.judges)),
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
        [
            counts,
            mean(months, ~trial),
            mean(months, everyone),
            mean(months > 0, everyone),
            mean(trial, everyone),
        ]
    )
