"""The Hájek estimator: weight each case by its chance of being in a stratum, then compare the arms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from estimation.arrays import Floats, Ints
from estimation.mapping import Mapper, serial
from estimation.risk_tool.frequentist.probit import fit_day_probit, fit_probit
from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.strata import Comparisons, Strata, stratum_probabilities, tidy_strata
from estimation.risk_tool.tidy import rows, summarise
from estimation.risk_tool.trial import Trial, independent_columns, ratio, standardised
from estimation.streams import stream

_RESAMPLES_PER_TASK = 50
# A function of each case's weight, and of how many times the resample counts it.
Statistic = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class OutcomeFit:
    """How one subgroup's probit went.

    `separating` names the terms with no finite estimate, and `confounded` the covariates that the
    decision and the other covariates determine. `empty` lists the strata that have no effects, and `failed`
    counts the resamples that gave none in some other stratum.
    """

    converged: bool
    separating: tuple[str, ...]
    confounded: tuple[str, ...]
    shares: Floats
    empty: Ints
    failed: int


@dataclass(frozen=True)
class Weighting:
    """`fits` lacks the subgroups where an arm is empty or the outcome never varies; their figures are NaN.

    `day_sd` is the SD of the hearing-day effects by subgroup, the estimate first and then its resamples.
    """

    estimate: Strata
    resamples: Strata
    fits: dict[str, OutcomeFit]
    day_sd: Floats | None

    def tidy(self, fairness: Comparisons = ()) -> pd.DataFrame:
        table = tidy_strata(self.resamples, fairness, self.estimate)
        if self.day_sd is None:
            return table
        spread = summarise(self.day_sd[1:], self.day_sd[0])
        axes = {"subgroup": self.estimate.subgroups}
        return pd.concat([table, rows("day_sd", spread, axes, "probit")], ignore_index=True)


class _Subgroup:
    """The probit of the outcome on the decision and covariates within one subgroup, arms pooled."""

    def __init__(self, trial: Trial, outcome: str, name: str, day_effects: bool) -> None:
        self.cases = np.flatnonzero(trial.subgroups[name])
        self.levels, self.outcome = trial.levels, trial.outcomes[outcome][self.cases]
        self.treated, self.decision = trial.treated[self.cases], trial.decision[self.cases]
        self.day = trial.hearing_days()[self.cases] if day_effects else None
        covariates = standardised(trial.covariates[self.cases])
        design = np.column_stack([np.eye(self.levels)[self.decision], covariates])
        keep = independent_columns(design)
        keep[: self.levels] = True
        self.design = design[:, keep]
        names = np.array(trial.covariate_names, dtype=object)
        terms = np.array([f"decision {level}" for level in range(self.levels)] + list(names))[keep]
        probit = fit_probit(self.design, self.outcome, np.ones(len(self.cases)))
        self.start = None if probit.separating.any() else probit.coefficients
        separating = probit.separating.copy()
        if separating[: self.levels].all() and separating[self.levels :].any():
            separating[: self.levels] = False  # they only offset the centring of a separating covariate
        self.separating = tuple(map(str, terms[separating]))
        self.confounded = tuple(names[independent_columns(covariates) & ~keep[self.levels :]])

    def estimable(self, weight: Floats) -> bool:
        used = weight[self.cases] > 0
        return bool(used.any() and np.ptp(self.treated[used]) and np.ptp(self.outcome[used]))

    def estimate(self, weight: Floats, counts: Floats) -> tuple[Floats, float] | None:
        """P(D(z) = d, R = r) by (arm, stratum, decision), and the days' SD. None if the fit fails."""
        if not self.estimable(weight):
            return None
        used = weight[self.cases] > 0
        weight, decision = weight[self.cases][used], self.decision[used]
        if (fitted := self._risk(np.flatnonzero(used), weight, counts[self.cases][used])) is None:
            return None
        risk, day_sd = fitted
        risk[np.bincount(decision, minlength=self.levels) == 0] = np.nan
        scores = stratum_probabilities(risk) * weight
        cells = np.eye(2 * self.levels)[self.treated[used] * self.levels + decision]
        totals = (scores @ cells).reshape(-1, 2, self.levels).swapaxes(0, 1)
        shares = scores.sum(axis=1, keepdims=True) / weight.sum()
        # An empty stratum keeps its share of zero; `Strata` gives it no effects.
        return np.nan_to_num(ratio(totals, totals.sum(axis=2, keepdims=True))) * shares, day_sd

    def _risk(self, used: Ints, weight: Floats, counts: Floats) -> tuple[Floats, float] | None:
        """P(Y(d) = 1 | x) by (decision, case)."""
        design, outcome = self.design[used], self.outcome[used]
        plain = fit_probit(design, outcome, weight, self.start)
        if self.day is None:
            return (special.ndtr(self._index(design, plain.coefficients)), np.nan) if plain.converged else None
        _, first, day = np.unique(self.day[used], return_index=True, return_inverse=True)
        mixed = fit_day_probit(design, outcome, day, counts[first], plain.coefficients)
        risk = special.ndtr(self._index(design, mixed.coefficients)[..., None] + mixed.day_effects[day])
        return ((risk * mixed.day_weights[day]).sum(axis=-1), mixed.day_sd) if mixed.converged else None

    def _index(self, design: Floats, coefficients: Floats) -> Floats:
        return coefficients[: self.levels, None] + design[:, self.levels :] @ coefficients[self.levels :]


def hajek(
    trial: Trial,
    outcome: str,
    *,
    day_effects: bool = False,
    bootstrap: int = 0,
    seed: int = 1,
    mapper: Mapper = serial,
) -> Weighting:
    """With `day_effects`, the probit has a random intercept for each day, and no resample splits a day."""
    names = tuple(trial.subgroups)
    groups = [_Subgroup(trial, outcome, name, day_effects) for name in names]
    if day_effects and trial.weight is not None:
        raise ValueError("the probit with day effects takes no weights")
    packed = with_resamples(partial(_estimate_all, groups), trial, bootstrap, seed, mapper, day_effects)
    joint = packed[..., :-1].reshape(*packed.shape[:2], 2, trial.levels + 1, trial.levels)
    estimate, resamples = Strata(names, joint[0]), Strata(names, joint[1:])
    empty = np.isnan(estimate.effects[..., 0])
    failed = (np.isnan(resamples.effects[..., 0]) & ~empty).sum(axis=0).max(axis=1)
    fits = {
        name: OutcomeFit(bool(np.isfinite(found).any()), group.separating, group.confounded, *strata)
        for name, group, found, *strata in zip(
            names, groups, packed[0], estimate.shares, map(np.flatnonzero, empty), failed, strict=True
        )
        if group.estimable(np.ones(len(trial)))
    }
    return Weighting(estimate, resamples, fits, packed[..., -1] if day_effects else None)


def _estimate_all(groups: list[_Subgroup], weight: Floats, counts: Floats) -> Floats:
    """A row for each subgroup: its joint probabilities, flattened, then its days' SD."""
    levels = groups[0].levels
    packed = np.full((len(groups), 2 * (levels + 1) * levels + 1), np.nan)
    for row, group in zip(packed, groups, strict=True):
        if found := group.estimate(weight, counts):
            row[:] = np.append(*found)
    return packed


def with_resamples(
    statistic: Statistic, trial: Trial, count: int, seed: int, mapper: Mapper, by_day: bool = False
) -> Floats:
    """A statistic with a row for each subgroup, on the trial itself and then on `count` resamples."""
    layout, draws = Layout(trial, by_day), range(count)
    tasks = [draws[first : first + _RESAMPLES_PER_TASK] for first in draws[::_RESAMPLES_PER_TASK]]
    batches = mapper(partial(_resample, statistic, layout, seed), tasks, "Bootstrap") if tasks else ()
    whole = statistic(layout.weights(), np.ones(len(layout.arm)))
    found = np.concatenate([whole[None], *(batch["statistics"] for batch in batches)])
    # An arm that is one unit never varies, which would pass for precision.
    found[1:, [not layout.comparable(members) for members in trial.subgroups.values()]] = np.nan
    return found


def _resample(statistic: Statistic, layout: Layout, seed: int, draws: range) -> dict[str, Floats]:
    samples = (layout.resample(stream(seed, "bootstrap", draw)) for draw in draws)
    return {"statistics": np.array([statistic(layout.weights(counts), counts) for counts in samples])}
