"""How many judge-days a plea and a trial take, in the state and in each county."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from casefiles.errors import InputError
from estimation.arrays import Floats
from estimation.sentencing.model import CourtModel
from simulator.court.engine.booking import SLACK
from simulator.court.parameters import Calendar

RateChoice = Literal["auto", "adam", "regression", "assumed"] | tuple[float, float]

# When the records identify no rates, they are taken to be as in South Carolina's regression.
ASSUMED_PLEAS_PER_TRIAL, ASSUMED_UTILISATION = 50, 2 / 3
PEAK_UTILISATION = 0.9
# South Carolina's busiest counties kept up through days of mass pleas. A jury trial is harder to hurry.
_FASTEST_PLEAS = 3


@dataclass(frozen=True)
class ServiceRates:
    """Judge-days for a plea and for a trial. `source` is what `auto` came to."""

    plea_days: float
    trial_days: float
    source: RateChoice


def service_rates(model: CourtModel, choice: RateChoice) -> ServiceRates:
    poisson, regression = model.estimates.poisson_rates, model.estimates.regression_rates
    if choice == "auto":
        choice = "adam" if not poisson.doubts else "regression" if regression.identified else "assumed"
    if choice == "adam":
        days = (1 / poisson.pleas_per_day, 1 / poisson.trials_per_day)
    elif choice == "regression":
        days = (regression.plea_days, regression.trial_days)
    elif choice == "assumed":
        work = np.where(model.docket.records["trial"], ASSUMED_PLEAS_PER_TRIAL, 1).sum()
        plea = float(ASSUMED_UTILISATION * model.sittings["days"].sum() / work)
        days = (plea, plea * ASSUMED_PLEAS_PER_TRIAL)
    else:
        days = choice
    if not (days[0] > 0 and days[1] > 0):
        problem = f"the {choice} estimate gives no positive time for a plea and a trial on these records"
        raise InputError("service_rates", problem, "Use auto, or give {plea_days: ..., trial_days: ...}.")
    return ServiceRates(*days, choice)


def county_pace(
    calendar: Calendar, pleas: Floats, trials: Floats, statewide: ServiceRates, peak: float
) -> tuple[Floats, Floats]:
    """Days per plea and per trial by county, given its weekly `pleas` and `trials`.

    Every county cleared its real cases, so one that would be busier than `peak` at the state's pace must work
    faster. Pleas speed up first, and trials only beyond that.
    """
    sittings, counties = calendar.sittings, len(pleas)
    usable = calendar.days_per_week(counties)
    on_pleas, on_trials = (
        np.maximum(pleas * statewide.plea_days, SLACK),
        np.maximum(trials * statewide.trial_days, SLACK),
    )
    allowed = peak * usable
    while True:
        plea_scale = np.clip((allowed - on_trials) / on_pleas, 1 / _FASTEST_PLEAS, 1)
        both = np.minimum(1, allowed / (plea_scale * on_pleas + on_trials))
        plea_days, trial_days = statewide.plea_days * plea_scale * both, statewide.trial_days * both
        # The end of a sitting that is too short for one more plea is lost.
        each = plea_days[sittings.county]
        usable = np.bincount(sittings.county, np.floor(sittings.days / each + SLACK) * each, counties) / calendar.period
        short = (pleas * plea_days + trials * trial_days > peak * usable + SLACK) & (pleas > 0)
        if not short.any():
            return plea_days, trial_days
        allowed[short] *= 0.995
