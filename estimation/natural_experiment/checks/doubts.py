"""Signs, in the moments themselves, that an experiment cannot bear the assumptions put on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.natural_experiment.arms import TINY, TREATED, UNTREATED, Arms, Experiment, Question, ratio
from estimation.natural_experiment.bounds import strata
from estimation.natural_experiment.experiments.sampled import Sampled
from estimation.streams import stream

WEAK_F = 10
FEW_CASES = 30
_DRAWS = 200
_UNSETTLED = 0.05

Kind = Literal[
    "weak",
    "opposite",
    "drift",
    "no-anchors",
    "few-anchors",
    "unsettled",
    "complier-outside",
    "monotone-fails",
    "line-outside",
    "value-unseen",
    "effect-contradicted",
]


@dataclass(frozen=True)
class Doubt:
    """One kind of doubt, with a telling figure for each (block, group) where it arises."""

    kind: Kind
    places: dict[tuple[int, int], float]
    status: int | None = None


def find_doubts(experiment: Experiment, question: Question, seed: int) -> list[Doubt]:
    arms = strata.with_failures(experiment.arms()) if question.widen else experiment.arms()
    draws = _trial_draws(experiment, seed) if experiment.draw_size else None
    doubts = list(_first_stage(arms, draws))
    for status in question.statuses:
        doubts += _outcomes(experiment, arms, draws, question, status)
    if question.condition_on == "treatment-effect":
        seen = [strata.observe(arms, status) for status in (TREATED, UNTREATED)]
        boxes = [[strata.extrapolate(side, each) for side in seen] for each in question.assumptions]
        most = np.min([strata.affected(treated, untreated, question.effect)[1] for treated, untreated in boxes], 0)
        worst = np.where(strata.shares(arms) > TINY, most, 0).min(axis=-1)[0].min(axis=1)
        doubts.append(_doubt("effect-contradicted", worst < -TINY, -worst))
    return [doubt for doubt in doubts if doubt.places]


def collapses(experiment: Experiment, question: Question) -> bool:
    """Whether the first assumption would extrapolate from a compliers' mean that is impossible."""
    failed = np.array(strata.with_failures(experiment.arms()).failed)[list(question.statuses)]
    return question.widen and question.assumptions[0] in ("monotone", "linear") and bool(failed.any())


def fixed_arms(experiment: Experiment) -> dict[int, int]:
    """The arms in which everyone has the same status, and that status. Their gap is zero by construction."""
    if isinstance(experiment, Sampled):  # a line's intercept can reach 0 or 1 although some cases differ
        amounts = experiment.counts[:, 0].sum(axis=(0, 2, 4))
    else:
        rate = experiment.arms().overall_rate
        amounts = np.stack([1 - rate, rate], axis=-1).sum(axis=1)
    return {arm: int(statuses.argmax()) for arm, statuses in enumerate(amounts) if statuses.min() < TINY}


def unsettled_directions(experiment: Experiment, seed: int) -> Bools:
    """Where sampling error could well have reversed monotonicity: (status, block, group, value)."""
    arms, draws = experiment.arms(), _trial_draws(experiment, seed)
    return np.array([strata.reversals(arms, draws, status) > _UNSETTLED for status in (0, 1)])


def _trial_draws(experiment: Experiment, seed: int) -> Arms:
    return experiment.draw(_DRAWS, stream(seed, "doubts"))


def _doubt(kind: Kind, arises: Bools, figure: Floats, status: int | None = None) -> Doubt:
    places = {(int(block), int(group)): float(figure[block, group]) for block, group in np.argwhere(arises)}
    return Doubt(kind, places, status)


def _first_stage(arms: Arms, draws: Arms | None) -> Iterator[Doubt]:
    stage = arms.first_stage[0]
    yield _doubt("opposite", np.full(stage.shape, stage.min() < 0 < stage.max()), stage)
    if draws is None:
        return
    strength = ratio(stage**2, draws.first_stage.var(axis=0, ddof=1), otherwise=np.inf)
    yield _doubt("weak", strength < WEAK_F, strength)
    if arms.drift is not None and draws.drift is not None:
        drift = arms.drift[0]
        clear = np.abs(drift) > 2.58 * draws.drift.std(axis=0, ddof=1)
        yield _doubt("drift", clear & (np.abs(drift) > 0.1 * np.abs(stage)), drift)


def _outcomes(
    experiment: Experiment, arms: Arms, draws: Arms | None, question: Question, status: int
) -> Iterator[Doubt]:
    seen = strata.observe(arms, status)
    anchored = seen.anchor_share[0, :, 0, :, 0] > TINY
    extrapolated = (seen.anchor_share + seen.complier_share)[0, :, 0, :, 0] < 1 - TINY
    outside, furthest = _furthest_outside(seen.complier)
    fails = outside & extrapolated & question.widen & ("monotone" in question.assumptions)
    yield _doubt("monotone-fails", fails, furthest, status)
    yield _doubt("complier-outside", outside & ~fails, furthest, status)
    present = np.nan_to_num(arms.outcomes[0, :, :, :, status]).max(axis=1) > 0
    yield _doubt("value-unseen", ~present.all(axis=-1), experiment.values[present.argmin(axis=-1)], status)
    if "linear" in question.assumptions:
        ends = np.concatenate([seen.line(0.0), seen.line(1.0)], axis=2)
        yield _doubt("line-outside", *_furthest_outside(ends), status)
    if set(question.assumptions) == {"worst-case"}:
        return
    yield _doubt("no-anchors", ~anchored & extrapolated, np.zeros(anchored.shape), status)
    if isinstance(experiment, Sampled):
        fewest = experiment.counts[:, 0, :, :, status, :-1].sum(axis=-1).min(axis=1)
        yield _doubt("few-anchors", anchored & extrapolated & (fewest < FEW_CASES), fewest, status)
    if draws is not None and {"monotone", "sign"} & set(question.assumptions):
        turned = strata.reversals(arms, draws, status).max(axis=-1)
        yield _doubt("unsettled", extrapolated & (turned > _UNSETTLED), turned, status)


def _furthest_outside(shares: Floats) -> tuple[Bools, Floats]:
    """Whether each block and group has a share outside [0, 1] in any period, and the worst such share."""
    shares = np.nan_to_num(shares[0], nan=0.5)
    if shares.shape[-1] == 2:
        shares = shares[..., 1:]  # the mean of a 0-or-1 outcome
    low, high = shares.min(axis=(1, 3)), shares.max(axis=(1, 3))
    return (low < -TINY) | (high > 1 + TINY), np.where(-low > high - 1, low, high)
