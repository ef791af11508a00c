"""Mean risk: the misconduct rate that a judge who released everyone would see, or bounds on it."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from estimation.arrays import Floats

# Each curve's degree, and the fewest judges that it needs.
CURVES = {"linear": (1, 3), "quadratic": (2, 5), "local-linear": (1, 5)}


def rule_of_thumb(release: Floats, at: float) -> float:
    """Half the distance from `at` to the judge who is J^(4/5)-th nearest to it.

    A rule built on the spread of release rates alone would rest the answer at 1 on two or three judges.
    """
    distances = np.sort(np.abs(release - at))
    return max(float(distances[ceil(len(release) ** 0.8) - 1]) / 2, 1e-6)


@dataclass(frozen=True)
class Scatter:
    """One group's judges: `release` (judge,), `misconduct` (level, judge) and regression `weights`."""

    release: Floats
    misconduct: Floats
    weights: Floats

    def curve(self, method: str, at: float = 1.0, bandwidth: float | None = None) -> Floats:
        """(level,) misconduct rates on the fitted curve, at the release rate `at`."""
        distance, weights = self.release - at, self.weights
        if method == "local-linear":
            exponent = (distance / (bandwidth or rule_of_thumb(self.release, at))) ** 2 / 2
            weights = weights * np.exp(exponent.min() - exponent)
        root = np.sqrt(weights / weights.sum())[:, None]
        design = np.vander(distance, CURVES[method][0] + 1, increasing=True)
        return np.linalg.lstsq(design * root, self.misconduct.T * root, rcond=1e-12)[0][0]

    def bounds(self, at: float) -> "RiskBounds":
        shares = np.clip(self.curve("local-linear", at), 0, 1)
        return RiskBounds(at * shares / max(shares.sum(), 1), 1 - at)


@dataclass(frozen=True)
class RiskBounds:
    """Equation B19. A lenient judge sees `seen` (level,) misconduct per case, and detains `detained`."""

    seen: Floats
    detained: float

    @property
    def ends(self) -> Floats:
        """The least and the greatest risk of any misconduct."""
        return self.seen.sum() + np.array([0, self.detained])

    def holds(self, risk: Floats, slack: float = 0.0) -> bool:
        """Whether the detained could make up the difference between `risk` (level,) and what is seen."""
        return bool(np.all(risk + slack > self.seen) and risk.sum() - slack <= self.ends[1])

    def nearest(self, risk: Floats) -> Floats:
        extra = np.maximum(risk - self.seen, 0)
        return self.seen + extra * min(1, self.detained / max(extra.sum(), 1e-300))
