"""Bounds with their intervals, and the test of whether the groups' mean outcomes overlap."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special

from casefiles.errors import InputError
from estimation.arrays import Bools, Floats
from estimation.intervals import LEVEL, Z, moments
from estimation.mapping import Mapper, serial
from estimation.natural_experiment.arms import TINY, Experiment, Question
from estimation.natural_experiment.bounds.figures import ALL, OBSERVED, Key, all_figures
from estimation.natural_experiment.bounds.strata import with_failures
from estimation.natural_experiment.checks.doubts import unsettled_directions
from estimation.natural_experiment.checks.regressions import adjusted_gap
from estimation.natural_experiment.experiments.designs import Layout
from estimation.results import results_table
from estimation.streams import stream

KEYS = ["assumption", "metric", "group", "period"]
BOUNDS = ["lower", "upper"]
# Steps to an edge of the first search grid. Its error in a draw is far below the draws' own spread.
_DRAW_STEPS = 6
_SECONDS_WORTH_WORKERS = 6
_POINT = 1e-7


@dataclass(frozen=True)
class Discrimination:
    """`bounds` is (figure, 2) and `draws` is (draw, figure, 2), each a lower and an upper bound."""

    groups: tuple[str, str]
    keys: tuple[Key, ...]
    bounds: Floats
    draws: Floats

    def tidy(self) -> pd.DataFrame:
        """`estimate` and `se` are blank where the data give only bounds."""
        rows = []
        for index, key in enumerate(self.keys):
            (lower, upper), draws = self.bounds[index], self.draws[:, index]
            draws = draws[np.isfinite(draws).all(axis=1)]
            is_point = upper - lower < _POINT
            names = key._asdict() | {"group": ALL if key.group is None else self.groups[key.group]}
            row = names | {"lower": lower, "upper": upper, "unit": _unit(key.metric)}
            if is_point:
                row |= {"estimate": lower, "upper": lower}
            if len(draws) > 1:
                row["ci_low"], row["ci_high"] = imbens_manski(lower, upper, draws)
                row["se"] = draws.mean(axis=1).std(ddof=1) if is_point else np.nan
            rows.append(row)
            if key.metric == "mean_outcome_gap" and len(draws) > 1:
                test = dict.fromkeys(["estimate", *BOUNDS], overlap_p_value(draws, is_point))
                rows.append(names | test | {"metric": "overlap_p_value", "unit": "probability"})
        return results_table(rows, KEYS, BOUNDS)


def _unit(metric: str) -> str:
    return "outcome" if any(word in metric for word in ("outcome", "effect", "intercept", "slope")) else "share"


def estimate_discrimination(
    experiment: Experiment, question: Question, draws: int = 0, seed: int = 1, mapper: Mapper = serial
) -> Discrimination:
    """Each draw decides afresh which way the instrument moves treatment, and which way outcomes run."""
    require_first_stage(experiment)
    steps = max(32, int(128 / np.sqrt(len(experiment.blocks))))  # memory grows with blocks × steps²
    arms = with_failures(experiment.arms()) if question.widen else experiment.arms()
    figures = all_figures(arms, experiment.values, question, steps)
    keys = tuple(key for key, (low, _) in figures.items() if np.isfinite(low[0]))
    bounds = np.sort([np.concatenate(figures[key]) for key in keys], axis=-1)
    draws = draws if experiment.draw_size else 0
    size = int(np.clip(2000 // len(experiment.blocks), 10, 250))
    tasks = [(start, min(size, draws - start)) for start in range(0, draws, size)]
    searches = len(experiment.blocks) * len(question.assumptions) * 3 ** (len(experiment.values) - 2)
    worth_workers = draws * (1.5e-8 * experiment.draw_size + 1e-4 * searches) > _SECONDS_WORTH_WORKERS
    # Blocks reverse direction independently, so an average over many would hide that any of them might be wrong.
    undecided = unsettled_directions(experiment, seed) if draws and len(experiment.blocks) > 1 else None
    work = partial(_draw_figures, experiment, question, undecided, arms.failed, keys, seed)
    parts = list((mapper if worth_workers else serial)(work, tasks, "Bootstrap"))
    return Discrimination(experiment.groups, keys, bounds, np.concatenate([bounds[None][:0], *parts]))


def with_adjusted_gaps(results: pd.DataFrame, layout: Layout, covariates: pd.DataFrame) -> pd.DataFrame:
    """A period has no row if the covariates leave its gap undetermined."""
    for period in (0, 1):
        if gap := adjusted_gap(layout, covariates, period):
            row = Key(OBSERVED, "adjusted_gap", None, str(period))._asdict() | {"group": ALL, "unit": "share"}
            row |= gap.figures() | dict.fromkeys(BOUNDS, gap.estimate)
            results = pd.concat([results, results_table([row], KEYS, BOUNDS)], ignore_index=True)
    return results


def require_first_stage(experiment: Experiment) -> None:
    arms = experiment.arms()
    for block, group in np.argwhere(np.abs(arms.first_stage[0]) < TINY)[:1]:
        name = experiment.blocks[block]
        problem = (
            f"there is no first stage for {experiment.groups[group]}{f' ({name})' if name else ''}: "
            f"its treatment rate is {arms.rate[0, block, 0, group]:.1%} in both periods"
        )
        remedy = "The instrument must move treatment in each group" + (
            " of every block; use coarser data.cells." if name else "; check the treatment and the instrument."
        )
        raise InputError("the experiment", problem, remedy)


def _draw_figures(
    experiment: Experiment,
    question: Question,
    undecided: Bools | None,
    failed: Bools | None,
    keys: tuple[Key, ...],
    seed: int,
    task: tuple[int, int],
) -> Floats:
    start, count = task
    arms = replace(experiment.draw(count, stream(seed, "bootstrap", start)), undecided=undecided, failed=failed)
    figures = all_figures(arms, experiment.values, question, _DRAW_STEPS)
    unseen = np.full((2, count), np.nan)
    return np.transpose([figures.get(key, unseen) for key in keys], (2, 0, 1))


def imbens_manski(lower: float, upper: float, draws: Floats) -> tuple[float, float]:
    """A 95% interval for the true value, from draws (draw, 2) of its bounds (Imbens and Manski 2004).

    Their critical value runs from two-sided for a point to one-sided for wide bounds. It picks quantiles of
    the draws, not multiples of their SD, because draws that reverse monotonicity are far from normal.
    """
    error = float(np.sqrt(moments(draws)[1].max()))
    width = max(upper - lower, 0) / max(error, TINY)
    critical = optimize.brentq(lambda c: special.ndtr(c + width) - special.ndtr(-c) - LEVEL, 0, Z + 1)
    tail = special.ndtr(-critical)
    low = np.quantile(draws[:, 0], tail, method="median_unbiased")
    high = np.quantile(draws[:, 1], 1 - tail, method="median_unbiased")
    return min(float(low), lower), max(float(high), upper)


def overlap_p_value(differences: Floats, is_point: bool) -> float:
    """The share of draws (draw, 2) in which the bounds on the groups' difference hold zero (appendix C.5).

    Draws that put the groups in the other order count too, or narrow bounds would always seem to differ.
    For a point this is the usual two-sided bootstrap p-value.
    """
    apart = max(np.mean(differences[:, 0] > 0), np.mean(differences[:, 1] < 0))
    return min(1.0, float(1 - apart) * (2 if is_point else 1))
