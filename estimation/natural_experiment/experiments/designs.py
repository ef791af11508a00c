"""Which cases stand in which arm, under an instrument or a cut-off; `reforms` does the same for a reform.

Cases have the columns `group` (0 for the first), `treated`, `outcome` (NaN if unseen), `weight`, `cell` (an
index) and `cluster` (an index; each case's own if there is no clustering), and those of their design.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.natural_experiment.arms import Design

Kernel = Literal["uniform", "triangular"]

SHARED = ["group", "treated", "outcome", "weight", "cell", "cluster"]


@dataclass(frozen=True)
class Layout:
    """The cases in use, with `arm`, `cohort`, `comparison` (1 in a comparison county), `unit` and `distance`.

    `distance` runs from the cut-off, in bandwidths, or from the reform, in the data's distinct times.
    Changes are taken within a `unit`: a county if `within`, or else one whole side of the comparison.
    Around a cut-off, `weight` includes the kernel and `plain` does not; intervals allow for `curvature` if asked.
    A case appears once for each cohort that uses it, under its own index. `left_out` holds sentences.
    """

    design: Design
    rows: pd.DataFrame
    cohorts: tuple[str, ...] = ("",)
    left_out: tuple[str, ...] = ()
    cutoff: float = 0.0
    bandwidth: float = 1.0
    curvature: bool = False
    within: bool = False

    @property
    def studied(self) -> pd.DataFrame:
        """The cases whose treatment the results describe."""
        return self.rows[self.rows["comparison"] == 0]


def by_instrument(cases: pd.DataFrame) -> Layout:
    """Arms from the 0-or-1 column `instrument`."""
    arm = cases["instrument"].astype(int)
    return Layout("iv", cases[SHARED].assign(arm=arm, cohort=0, comparison=0, unit=0, distance=0.0))


def by_cutoff(
    cases: pd.DataFrame, cutoff: float, bandwidth: float, kernel: Kernel = "uniform", curvature: bool = True
) -> Layout:
    """Arm 1 holds the cases whose `running` value is at the cut-off or above it."""
    distance = (cases["running"] - cutoff) / bandwidth
    closeness = kernel_weights(distance.to_numpy(), kernel)
    rows = cases[SHARED].assign(
        weight=cases["weight"] * closeness,
        plain=cases["weight"],
        arm=(distance >= 0).astype(int),
        cohort=0,
        comparison=0,
        unit=0,
        distance=distance,
    )
    return Layout("rd", rows[closeness > 0], cutoff=cutoff, bandwidth=bandwidth, curvature=curvature)


def kernel_weights(distance: Floats, kernel: Kernel) -> Floats:
    """From distances in bandwidths."""
    size = np.abs(distance)
    return np.maximum(1 - size, 0) if kernel == "triangular" else (size <= 1 + 1e-12).astype(float)


def usual_bandwidth(running: pd.Series) -> float:
    """The rule of thumb for a uniform kernel: 1.84 standard deviations times n^(-1/5)."""
    return float(1.84 * running.std(ddof=0) * len(running) ** -0.2)
