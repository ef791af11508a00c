"""Differences in means between the arms, which rest on the randomisation alone."""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints
from estimation.intervals import Interval
from estimation.risk_tool.randomisation.layout import Layout
from estimation.risk_tool.tidy import rows
from estimation.risk_tool.trial import EVERYONE, Trial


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


def control_rates(trial: Trial) -> Floats:
    """Of the mildest decision and then of each outcome, over all cases without the score."""
    values = np.column_stack([trial.decision == 0, *trial.outcomes.values()])
    return Layout(trial).contrast(values, trial.subgroups[EVERYONE]).means[0]


def between_arms(trial: Trial, values: Floats | Ints) -> Interval:
    """Each column's difference in means, by subgroup. NaN where an arm has fewer than two cases or clusters."""
    layout = Layout(trial)
    found = [astuple(layout.contrast(values, members).interval()) for members in trial.subgroups.values()]
    return Interval(*np.swapaxes(found, 0, 1))
