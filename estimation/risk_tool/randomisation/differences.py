"""Differences in means between the arms, which rest on the randomisation alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints
from estimation.intervals import Interval, normal_interval
from estimation.risk_tool.tidy import rows
from estimation.risk_tool.trial import Trial


@dataclass(frozen=True)
class Differences:
    """Treated minus control: `decisions` by (subgroup, decision), `outcomes` by (subgroup, outcome)."""

    subgroups: tuple[str, ...]
    outcome_names: tuple[str, ...]
    decisions: Interval
    outcomes: Interval

    def tidy(self) -> pd.DataFrame:
        levels = range(self.decisions.estimate.shape[1])
        parts = [
            rows("effect_on_decision", self.decisions, {"subgroup": self.subgroups, "decision": levels}),
            rows(
                "effect_on_outcome",
                self.outcomes,
                {"subgroup": self.subgroups, "outcome": self.outcome_names},
            ),
        ]
        return pd.concat(parts, ignore_index=True)


def differences(trial: Trial) -> Differences:
    return Differences(
        tuple(trial.subgroups),
        tuple(trial.outcomes),
        between_arms(trial, np.eye(trial.levels)[trial.decision]),
        between_arms(trial, np.column_stack(list(trial.outcomes.values()))),
    )


def between_arms(trial: Trial, values: Floats | Ints) -> Interval:
    """Each column's difference in means by subgroup, with Neyman's standard error.

    NaN where an arm has fewer than two cases.
    """
    estimate, variance = np.full((2, len(trial.subgroups), values.shape[1]), np.nan)
    for group, members in enumerate(trial.subgroups.values()):
        control, treated = (values[members & (trial.treated == arm)] for arm in (0, 1))
        if min(len(control), len(treated)) >= 2:
            estimate[group] = treated.mean(axis=0) - control.mean(axis=0)
            variance[group] = sum(arm.var(axis=0, ddof=1) / len(arm) for arm in (control, treated))
    return normal_interval(estimate, np.sqrt(variance))
