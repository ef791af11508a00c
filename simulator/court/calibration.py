"""The choice window and the cost of delay by simulated moments."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from casefiles.errors import InputError
from estimation.intervals import LEVEL, Z, moments
from estimation.mapping import Mapper
from estimation.sentencing.shopping import MOMENTS, Shopping
from simulator.court.replications import Experiment
from simulator.court.seating import Plan
from simulator.court.validation import Yardstick, simulated_figures

_PARAMETERS = 2


@dataclass(frozen=True)
class Calibration:
    """`grid` has a row for each pair: its moments, their `distance` from the records', and whether it `fits`.

    A pair fits if it is not significantly worse than the best. `p_value` tests whether even the best matches.
    `set_aside` names the moments that no pair could approach, which the distance leaves out.
    """

    grid: pd.DataFrame
    p_value: float
    set_aside: list[str]

    @property
    def best(self) -> pd.Series:
        return self.grid.loc[self.grid["distance"].idxmin()]


def calibrate_shopping(
    experiment: Experiment,
    observed: Shopping,
    yardstick: Yardstick,
    windows: list[int],
    delay_costs: list[float],
    replications: int,
    mapper: Mapper,
) -> Calibration:
    """Try every pair on the experiment's one plan and model, with common random numbers."""
    used = np.isfinite(observed.moments) & (observed.se > 0)
    if not used.any() or np.linalg.matrix_rank(observed.covariance[np.ix_(used, used)]) < used.sum():
        problem = "the records cannot show shopping: too few judges who sentence differently share a county"
        raise InputError(
            "calibrate",
            problem,
            "Set shopping.window_weeks and the delay cost from what you know of the court.",
        )
    (plan,) = experiment.plans.values()
    pairs = list(product(windows, delay_costs))
    plans = {
        str(pair): Plan(plan.court, replace(plan.policy, shopping=True, window_weeks=pair[0], delay_cost=pair[1]))
        for pair in pairs
    }
    figures = simulated_figures(replace(experiment, plans=plans), yardstick, replications, mapper)["statewide"]
    simulated, variance, _ = moments(figures[..., -len(MOMENTS) :])
    # A moment that no pair can approach reflects something other than shopping, and would only drag the choice.
    reached = (np.abs(simulated - observed.moments) <= Z * observed.se).any(axis=0)
    reached |= (simulated > observed.moments).any(axis=0) & (simulated < observed.moments).any(axis=0)
    aside = used & ~reached if (used & reached).any() else np.zeros_like(used)
    used &= ~aside
    covariance = observed.covariance[np.ix_(used, used)]
    gaps = (simulated - observed.moments)[:, used]
    noise = np.diag(np.nan_to_num(variance[:, used]).mean(axis=0)) / replications
    distance = np.einsum("pi,ij,pj->p", gaps, np.linalg.inv(covariance + noise), gaps)
    distance = np.where(np.isfinite(distance), distance, np.inf)

    grid = pd.DataFrame(pairs, columns=["window_weeks", "delay_cost_months_per_week"])
    grid[list(MOMENTS)] = simulated
    grid = grid.assign(distance=distance, fits=distance <= distance.min() + special.chdtri(_PARAMETERS, 1 - LEVEL))
    # Degrees of freedom are not reduced for the fit: the pair is too weakly identified to claim them.
    return Calibration(grid, float(special.chdtrc(used.sum(), distance.min())), np.array(list(MOMENTS))[aside].tolist())
