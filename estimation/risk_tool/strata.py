"""Principal strata and the effects within them, however they were estimated.

A case's stratum (R) is the mildest decision that prevents its outcome, or k + 1 if none does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.risk_tool.tidy import Axes, rows, summarise
from estimation.risk_tool.trial import ARMS, ratio

Comparisons = Sequence[Sequence[str]]
# A stratum with a smaller share is empty but for rounding, and has no effects.
_EMPTY = 1e-8


@dataclass(frozen=True)
class Strata:
    """`joint[..., subgroup, arm, stratum, decision]` is P(D(z) = d, R = r). Any leading axes hold draws."""

    subgroups: tuple[str, ...]
    joint: Floats

    @property
    def shares(self) -> Floats:
        """(..., subgroup, stratum): P(R = r)."""
        return self.joint.sum(axis=-1).mean(axis=-2)

    @property
    def decisions(self) -> Floats:
        """(..., subgroup, arm, stratum, decision): P(D(z) = d | R = r)."""
        share = self.joint.sum(axis=-1, keepdims=True)
        return ratio(self.joint, np.where(np.abs(share) < _EMPTY, 0, share))

    @property
    def effects(self) -> Floats:
        """(..., subgroup, stratum, decision): the average principal causal effect, APCE."""
        return np.diff(self.decisions, axis=-3)[..., 0, :, :]

    @property
    def preventing_effects(self) -> Floats:
        """(..., subgroup, stratum 1 to k): the effect on a decision harsh enough to prevent, APCEp(r)."""
        return np.triu(self.effects).sum(axis=-1)[..., 1:-1]

    def gaps(self, groups: Sequence[str]) -> Floats:
        """(..., arm, stratum): the widest gap between groups in P(D(z) ≥ d | R = r) over d, Δ_r(z)."""
        chosen = self.decisions[..., [self.subgroups.index(name) for name in groups], :, :, :]
        at_least = np.cumsum(chosen[..., :0:-1], axis=-1)
        return np.ptp(at_least, axis=-4).max(axis=-1)


def comparison_name(groups: Sequence[str]) -> str:
    return " vs ".join(groups)


def figures_of(strata: Strata, fairness: Comparisons = ()) -> dict[str, tuple[Floats, Axes]]:
    """Every figure that the strata give, by metric, with the labels of its axes."""
    levels = strata.joint.shape[-1]
    by_stratum: Axes = {"subgroup": strata.subgroups, "stratum": range(levels + 1)}
    by_decision: Axes = {**by_stratum, "decision": range(levels)}
    figures = {
        "stratum_share": (strata.shares, by_stratum),
        "apce": (strata.effects, by_decision),
        "apce_preventing": (strata.preventing_effects, {**by_stratum, "stratum": range(1, levels)}),
    }
    for arm, name in enumerate(ARMS):
        figures[f"decision_rate_{name}"] = strata.decisions[..., arm, :, :], by_decision
    if fairness:
        by_comparison = {**by_stratum, "subgroup": [comparison_name(groups) for groups in fairness]}
        control, treated = np.moveaxis(np.stack([strata.gaps(groups) for groups in fairness], axis=-3), -2, 0)
        figures["fairness_gap_control"] = control, by_comparison
        figures["fairness_gap_treated"] = treated, by_comparison
        figures["fairness_effect"] = treated - control, by_comparison
    return figures


def tidy_strata(draws: Strata, fairness: Comparisons = (), estimate: Strata | None = None) -> pd.DataFrame:
    """Rows from posterior draws, or from bootstrap draws and their `estimate`."""
    centres = figures_of(estimate, fairness) if estimate else {}
    parts = [
        rows(metric, summarise(values, centres[metric][0] if centres else None), axes)
        for metric, (values, axes) in figures_of(draws, fairness).items()
    ]
    return pd.concat(parts, ignore_index=True)


def stratum_probabilities(risk: Floats) -> Floats:
    """From P(Y(d) = 1) for each d along axis 0, to P(R = r) for each r."""
    return np.concatenate([1 - risk[:1], risk[:-1] - risk[1:], risk[-1:]])
