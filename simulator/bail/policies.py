"""The policies: the paper's decompositions (table 5) and release quotas (table 6)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from estimation.arrays import Floats
from estimation.bail.hierarchy.model import Judges, Pair, moved_to


@dataclass(frozen=True)
class Decomposition:
    """Each judge treats `group` with the marginal risk or signal quality that she has for the other."""

    group: int = 0
    no_bias: bool = False
    equal_signal: bool = False

    def apply(self, judges: Judges) -> Judges:
        if not (self.no_bias or self.equal_signal):
            return judges
        own, other = self.group, 1 - self.group
        threshold, quality = judges.threshold.copy(), judges.signal_quality.copy()
        quality[own] = quality[other if self.equal_signal else own]
        log_odds = judges.marginal_log_odds[other if self.no_bias else own]
        threshold[own] = 0.5 + (log_odds - scipy.special.logit(judges.mean_risk[own])) / quality[own] ** 2
        return replace(judges, threshold=threshold, signal_quality=quality)


@dataclass(frozen=True)
class Quota:
    """Release rates set for the `judge_share` of judges whose estimated `gap` is widest.

    Without `release_rates`, the quota closes the estimated gap by raising the group on the low side or
    lowering the other. With them, it is a floor (`raise`), a ceiling (`lower`) or exact (no `move`).
    """

    gap: Literal["impact", "observed"] = "impact"
    move: Literal["raise", "lower"] | None = None
    judge_share: float = 1.0
    release_rates: Pair | None = None

    def targets(self, believed: Judges, first_share: float) -> Floats:
        """(group, judge) quotas, set from what is believed about the judges. NaN where there is none."""
        risk = believed.mean_risk[:, None]
        # Disparate impact is the gap that would be observed if both groups had the pooled risk.
        mix = np.full((2, 1), believed.pooled_risk(first_share)) if self.gap == "impact" else risk
        compared = (1 - mix) * believed.release_if_safe + mix * believed.release_if_risky
        width = np.abs(compared[0] - compared[1])
        chosen = np.argsort(np.argsort(-width, kind="stable")) < max(1, round(self.judge_share * len(width)))
        if self.release_rates:
            return np.where(chosen, np.array(self.release_rates)[:, None], np.nan)
        other = compared[::-1]
        moved = compared > other if self.move == "lower" else compared < other
        closing = moved_to(believed, other, mix, chosen & moved)
        return np.where(chosen & moved, closing.rates()[0], np.nan)

    def apply(self, judges: Judges, believed: Judges, first_share: float) -> Judges:
        """Each judge moves her threshold until she meets her quota. Her signal quality stays."""
        quota = self.targets(believed, first_share)
        bound = ~np.isnan(quota)
        if self.release_rates and self.move:
            release, _ = judges.rates()
            bound &= release < quota if self.move == "raise" else release > quota
        return moved_to(judges, quota, judges.mean_risk[:, None], bound)


Policy = Decomposition | Quota

POLICIES: dict[str, Policy] = {
    "baseline": Decomposition(),
    **{
        f"{name}-{change}": Decomposition(group, change != "equal-signal", change != "no-bias")
        for name, group in (("black", 1), ("white", 0))
        for change in ("no-bias", "equal-signal", "both")
    },
    **{
        f"{gap}-{move}{suffix}": Quota(gap, move, share)  # type: ignore[arg-type]
        for suffix, share in (("", 1.0), ("-top-fifth", 0.2))
        for gap in ("impact", "observed")
        for move in ("raise", "lower")
    },
}
POLICY_NAMES = tuple(POLICIES)
