"""Theorems 1 to 3, for a choice between the mildest decision and anything harsher.

The strata are safe (0), preventable (1) and risky (2), and every effect is on the harsher decision.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from estimation.arrays import Floats
from estimation.intervals import Interval
from estimation.mapping import Mapper, serial
from estimation.risk_tool.frequentist.probit import fit_probit
from estimation.risk_tool.frequentist.weighting import Weighting, hajek, with_resamples
from estimation.risk_tool.randomisation.differences import between_arms
from estimation.risk_tool.tidy import Axes, rows, summarise
from estimation.risk_tool.trial import Trial, standardised


@dataclass(frozen=True)
class BinaryEffects:
    """Arrays are by (subgroup, stratum).

    `scaled` (theorem 1) is each effect times its stratum's share, so randomisation alone gives its sign.
    `weighting` (theorem 2) assumes that the covariates hold all the judge knows about risk.
    `strong` (theorem 3) has two strata, set by the outcome under the mildest decision: they are the safe
    and the preventable if the harsher decision always prevents the outcome.
    """

    scaled: Interval
    weighting: Weighting
    strong: Interval

    def tidy(self) -> pd.DataFrame:
        axes: Axes = {"subgroup": self.weighting.estimate.subgroups, "stratum": range(3), "decision": [1]}
        weighted = self.weighting.tidy()
        parts = [
            rows("apce_times_share", self.scaled, axes),
            weighted[weighted["metric"].isin(["stratum_share", "apce"])],
            rows("apce_strong_monotonicity", self.strong, {**axes, "stratum": range(2)}),
        ]
        return pd.concat(parts, ignore_index=True)


def binary_effects(
    trial: Trial, outcome: str, *, bootstrap: int = 0, seed: int = 1, mapper: Mapper = serial
) -> BinaryEffects:
    """Decisions above the mildest count as one."""
    trial = replace(trial, decision=np.minimum(trial.decision, 1), levels=2)
    harsh, failed = trial.decision, trial.outcomes[outcome]
    scaled = between_arms(trial, np.column_stack([-(1 - harsh) * (1 - failed), -failed, harsh * failed]))
    statistic = partial(_strong_monotonicity, trial, outcome, standardised(trial.covariates))
    strong = with_resamples(statistic, trial, bootstrap, seed, mapper)
    weighting = hajek(trial, outcome, bootstrap=bootstrap, seed=seed, mapper=mapper)
    return BinaryEffects(scaled, weighting, summarise(strong[1:], strong[0]))


def _strong_monotonicity(trial: Trial, outcome: str, covariates: Floats, weight: Floats, _counts: Floats) -> Floats:
    """The denominator, P(Y(0) = 1), comes from a probit on the cases that got the mildest decision."""
    failed, mild = trial.outcomes[outcome], trial.decision == 0
    design = np.column_stack([np.ones(len(trial)), covariates])
    seen = np.column_stack([mild & (failed == 0), mild & (failed == 1)])
    effects = np.full((len(trial.subgroups), 2), np.nan)
    for row, members in zip(effects, trial.subgroups.values(), strict=True):
        counted = weight * members
        control, treated = (counted * (trial.treated == arm) for arm in (0, 1))
        if not (control.any() and treated.any() and (counted @ seen).all()):
            continue
        used = mild & (counted > 0)
        probit = fit_probit(design[used], failed[used], counted[used])
        if probit.converged:
            risk = np.average(special.ndtr(design @ probit.coefficients), weights=counted)
            row[:] = (control / control.sum() - treated / treated.sum()) @ seen / [1 - risk, risk]
    return effects
