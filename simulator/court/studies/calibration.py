"""The choice window and, among best offers, the cost of delay, by simulated moments."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
import scipy

from casefiles.errors import InputError
from estimation.arrays import Bools, Floats
from estimation.intervals import LEVEL, moments
from estimation.mapping import Mapper
from estimation.sentencing.model import CourtModel
from estimation.sentencing.shopping.marks import MOMENTS, Shopping
from simulator.court.engine.booking import SLACK
from simulator.court.parameters import Court
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Experiment
from simulator.court.studies.validation import Yardstick, simulated_figures

# One standard error in the time that a plea takes, as a ratio. The regression's own error on South Carolina is about
# this, and shopping biases it besides. How many pleas fit in a lenient judge's week drives the moments.
_PACE_ERROR = 1.33


@dataclass(frozen=True)
class Calibration:
    """`grid` has a row for each pair: its moments, their `distance` from the records', and whether it `fits`.

    A pair fits if it is not significantly worse than the best. `p_value` tests whether even the best matches.
    `stakes_set_aside` is true if graver cases go to harsher judges in the records. Best offers cannot give that,
    so their distance ignores it.
    """

    grid: pd.DataFrame
    p_value: float
    stakes_set_aside: bool

    @property
    def best(self) -> pd.Series:
        return self.grid.loc[self.grid["distance"].idxmin()]

    @property
    def fitting(self) -> pd.DataFrame:
        return self.grid[self.grid["fits"]].sort_values("distance")


def calibrate_shopping(
    experiment: Experiment,
    observed: Shopping,
    model: CourtModel,
    windows: list[int],
    delay_costs: list[float],
    replications: int,
    mapper: Mapper,
) -> Calibration:
    """Try every pair on the experiment's one plan and model, with common random numbers.

    Under the estimated rule there are no `delay_costs`, and each window has the β of blocks of its length.
    """
    used = np.isfinite(observed.moments) & (observed.se > 0)
    if not used.any() or np.linalg.matrix_rank(observed.covariance[np.ix_(used, used)]) < used.sum():
        problem = "the records cannot show shopping: too few judges who sentence differently share a county"
        raise InputError(
            "calibrate", problem, "Set shopping.window_weeks and the delay cost from what you know of the court."
        )
    (plan,) = experiment.plans.values()
    strengths = {window: model.shopping(window).strength for window in windows}
    if not delay_costs and plan.policy.shopping_strength is None and all(model.shopping(w).obstacle for w in windows):
        problem = f"the records cannot show shopping ({model.shopping(windows[-1]).obstacle}), so no window fits better"
        raise InputError("calibrate", problem, "Set shopping.window_weeks from what you know of the court.")

    def tried(court: Court, window: int, cost: float) -> Plan:
        policy = replace(plan.policy, shopping=True, window_weeks=window, delay_cost=cost)
        return Plan(replace(court, shopping_strength=strengths[window]), policy)

    costs = delay_costs or [np.nan]
    pairs = list(product(windows, costs))
    plans = {str(pair): tried(plan.court, *pair) for pair in pairs}
    # A run with pleas slower, and one with them faster, show how error in the service rates moves the moments.
    central = (windows[len(windows) // 2], costs[len(costs) // 2])
    plans |= {f"pace {sign}": tried(_repaced(plan.court, _PACE_ERROR**sign), *central) for sign in (1, -1)}
    # Real defendants respond to the true judges, and we measure that against noisy estimates. Simulated defendants
    # who responded to the estimates themselves would look keener, and the window would come out too short.
    experiment = replace(experiment, plans=plans, posterior_judges=True)
    figures = simulated_figures(experiment, Yardstick.of(model), replications, mapper)["statewide"]
    simulated, variance, _ = moments(figures[..., -len(MOMENTS) :])
    pace = np.nan_to_num(simulated[-2] - simulated[-1]) / 2
    simulated, variance = simulated[:-2], variance[:-2]
    # Best offers send graver cases to milder judges, since they gain most. The reverse would drag the choice.
    aside = used & (np.array(list(MOMENTS)) == "stakes_sorting") & (observed.moments > 0) & (used.sum() > 1)
    aside &= bool(delay_costs)
    used &= ~aside
    covariance = (observed.covariance + np.outer(pace, pace))[np.ix_(used, used)]
    gaps = (simulated - observed.moments)[:, used]
    noise = np.diag(np.nan_to_num(variance[:, used]).mean(axis=0)) / replications
    distance = np.einsum("pi,ij,pj->p", gaps, np.linalg.inv(covariance + noise), gaps)
    distance = np.where(np.isfinite(distance), distance, np.inf)

    grid = pd.DataFrame(pairs, columns=["window_weeks", "delay_cost_months_per_week"])
    grid[list(MOMENTS)] = simulated
    grid = grid.assign(distance=distance, fits=fitting(distance, 1 + bool(delay_costs)))
    if not delay_costs:
        grid["shopping_strength"] = plan.policy.shopping_strength or grid["window_weeks"].map(strengths)
    # Degrees of freedom are not reduced for the fit: the pair is too weakly identified to claim them.
    return Calibration(grid, float(scipy.special.chdtrc(used.sum(), distance.min())), bool(aside.any()))


def fitting(distances: Floats, parameters: int) -> Bools:
    """The confidence set: whatever is not significantly worse than the best."""
    return distances <= distances.min() + scipy.special.chdtri(parameters, 1 - LEVEL)


def _repaced(court: Court, ratio: float) -> Court:
    """Pleas take `ratio` times as long, and trials make up the difference, so that the load stays the same."""
    on_pleas = (court.arrival_rates - court.trial_rates) * court.plea_days
    on_trials = np.maximum(court.workload - on_pleas, SLACK)
    shift = np.minimum((ratio - 1) * on_pleas, 0.9 * on_trials)
    return replace(
        court,
        plea_days=court.plea_days * (1 + shift / np.maximum(on_pleas, SLACK)),
        trial_days=court.trial_days * (1 - shift / on_trials),
    )
