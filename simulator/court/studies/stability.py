"""Whether backlogs settle, and whether the warm-up is long enough for them to.

One year cannot tell growth from season and noise, so the same replications are also started years earlier.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.arrays import Floats
from estimation.mapping import Mapper
from simulator.court.engine.clock import WEEKS_IN_YEAR, History, draw_year, simulate
from simulator.court.parameters import Span
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Arrays, Experiment

_REPLICATIONS = 2
_YEARS = 4
_SETTLED_SHARE = 0.8


@dataclass(frozen=True)
class Stability:
    """`growing`: cases a year by county, where the backlog grows. `warmed`: the share of the other counties'
    settled caseload that the warm-up reaches."""

    policy: str
    model: str
    growing: dict[str, float]
    warmed: float

    @property
    def warmup_too_short(self) -> bool:
        return self.warmed < _SETTLED_SHARE


def check_stability(experiment: Experiment, mapper: Mapper) -> list[Stability]:
    found: list[Stability] = []
    if any(plan.court.whole for plan in experiment.plans.values()):  # they start from the real caseload
        return found
    answers = mapper(partial(_probe, experiment), list(experiment.plans), "Checking backlogs")
    for (name, plan), answer in zip(experiment.plans.items(), answers, strict=True):
        yearly = plan.court.arrival_rates * plan.policy.demand * WEEKS_IN_YEAR
        for index, model in enumerate(experiment.models):
            growth, settled, reached = (answer[key][index] for key in ("growth", "settled", "reached"))
            # A stable queue wanders too, by an amount that rises with the root of its caseload.
            grows = (growth.mean(axis=0) > np.maximum(0.03 * yearly, 1.5 * np.sqrt(yearly))) & (growth.min(axis=0) > 0)
            growing = {plan.court.counties[c]: float(growth[:, c].mean()) for c in np.flatnonzero(grows)}
            # The constant keeps a handful of cases from deciding.
            warmed = (reached[:, ~grows].sum() + 10) / (settled[:, ~grows].sum() + 10)
            found.append(Stability(name, model, growing, float(warmed)))
    return found


def _probe(experiment: Experiment, name: str) -> Arrays:
    """Arrays of (models, replications, counties). Demand is held at the level of the last week."""
    plan, span = experiment.plans[name], experiment.span
    policy = plan.policy
    demand = policy.demand * (1 + policy.growth_per_year) ** (span.weeks / WEEKS_IN_YEAR)
    steady = Plan(plan.court, replace(policy, demand=demand, growth_per_year=0.0, starting_backlog=(), changes=()))
    # A whole number of calendars, so that both counts fall in the same season.
    weeks = -(-_YEARS * WEEKS_IN_YEAR // plan.calendar.period) * plan.calendar.period
    counts = np.zeros((3, len(experiment.models), _REPLICATIONS, len(plan.court.counties)))
    for replication in range(_REPLICATIONS):
        long, short = (
            draw_year(steady, Span(warmup, 1, span.offset), experiment.seed, replication)
            for warmup in (max(span.warmup, weeks + WEEKS_IN_YEAR), span.warmup)
        )
        for index, model in enumerate(experiment.models):
            history = simulate(long, model)
            counts[:, index, replication] = (
                _open(history, -weeks),
                _open(history, 0),
                _open(simulate(short, model), 0),
            )
    return {"growth": (counts[1] - counts[0]) * WEEKS_IN_YEAR / weeks, "settled": counts[1], "reached": counts[2]}


def _open(history: History, week: int) -> Floats:
    year = history.year
    waiting = (year.week < week) & (history.disposed_week >= week)
    return np.bincount(year.county[waiting], minlength=len(year.plan.court.counties)).astype(float)
