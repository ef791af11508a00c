"""The bandwidth that gives lines at a cut-off their least mean squared error.

The three-step plug-in rule of Calonico, Cattaneo and Titiunik (2014). They choose it for one jump. The bounds use
the height of several lines, so here every step minimises the sum of those lines' errors.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints
from estimation.natural_experiment.experiments.designs import Kernel, kernel_weights

_NORMAL_REFERENCE = {"uniform": 1.843, "triangular": 2.576}
# A quartic takes five running values, and a triangular kernel gives none of its weight to the furthest.
FEWEST_VALUES = 6
_FEWEST_CASES = 30


@dataclass(frozen=True)
class Side:
    """One response on one side of the cut-off. `distance` is never negative."""

    distance: Floats
    response: Floats
    weight: Floats
    cluster: Ints

    def fit(self, order: int, power: int, width: float, kernel: Kernel) -> tuple[float, float, float]:
        """A local polynomial's coefficient of one power, its variance, and its bias for each unit of the next order."""
        weight = self.weight * kernel_weights(self.distance / width, kernel)
        near = weight > 0
        scaled, response, root = self.distance[near] / width, self.response[near], np.sqrt(weight[near])
        terms = np.vander(scaled, order + 1, increasing=True)
        solver = np.linalg.pinv(terms * root[:, None]) * root
        pull = solver[power] / width**power
        scores = np.bincount(self.cluster[near], pull * (response - terms @ (solver @ response)))
        return pull @ response, float(scores @ scores), pull @ (scaled * width) ** (order + 1)


def best_bandwidth(cases: pd.DataFrame, cutoff: float, kernel: Kernel, statuses: tuple[int, ...]) -> float:
    """For each group's treatment rate, and its outcomes among those with these statuses."""
    distance, sides = cases["running"] - cutoff, []
    outcomes = cases.loc[cases["treated"].isin(statuses), "outcome"]
    span = outcomes.max() - outcomes.min() or 1
    for _, rows in cases.assign(distance=distance.abs()).groupby(["group", distance >= 0]):
        parts = [(rows, rows["treated"])]
        for status in statuses:
            seen = rows[(rows["treated"] == status) & rows["outcome"].notna()]
            # An outcome bears on the gap in proportion to the share of cases that show it.
            parts.append((seen, seen["outcome"] / span * len(seen) / len(rows)))
        sides += [
            Side(part["distance"].to_numpy(), y.to_numpy(float), part["weight"].to_numpy(), part["cluster"].to_numpy())
            for part, y in parts
            if len(part) >= _FEWEST_CASES
        ]
    # With too little to estimate curvature from, every case is used.
    everything = float(distance.abs().max()) * (2 if kernel == "triangular" else 1)
    return plug_in(sides, pilot_bandwidth(distance.to_numpy(), kernel), kernel) or everything


def pilot_bandwidth(running: Floats, kernel: Kernel) -> float:
    """Silverman's rule, counting each running value once."""
    quartiles = float(np.ptp(np.quantile(running, [0.25, 0.75]))) / 1.349
    return _NORMAL_REFERENCE[kernel] * min(running.std(), quartiles or np.inf) * len(np.unique(running)) ** -0.2


def plug_in(sides: list[Side], pilot: float, kernel: Kernel, reach: int = 10) -> float | None:
    """The width takes in at least `reach` running values of each side. None if no side varies over enough."""
    usable = [(side, np.unique(side.distance)) for side in sides if np.ptp(side.response) > 0]
    usable = [(side, values) for side, values in usable if len(values) >= FEWEST_VALUES]
    if not usable:
        return None
    least = max(values[:reach][-1] for _, values in usable)
    most = max(values[-1] for _, values in usable)
    pilot, width = float(np.clip(pilot, least, most)), most
    # Each step finds the width at which to estimate the derivative that biases the next.
    for order, power in ((3, 3), (2, 2), (1, 0)):
        variance = squared_bias = 0.0
        for side, _ in usable:
            _, noise, constant = side.fit(order, power, pilot, kernel)
            bend, doubt, _ = side.fit(order + 1, order + 1, width, kernel)
            variance += noise
            # The doubt keeps a bend that is near zero by chance from giving an endless width.
            squared_bias += constant**2 * (bend**2 + 3 * doubt * (order < 3))
        balance = (2 * power + 1) * variance / (2 * (order + 1 - power) * squared_bias) if squared_bias else np.inf
        width = float(np.clip(pilot * balance ** (1 / (2 * order + 3)), least, most))
    return width
