"""The least change of one lever, from the first day and everywhere, that meets a target."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Floats
from estimation.mapping import Mapper
from simulator.court.changes import Change, Lever
from simulator.court.measures.over_time import METRICS
from simulator.court.seating.seats import Plan
from simulator.court.studies.forecast import Outlook, forecast

# The multipliers tried, or their reciprocals. Nothing in a court's records speaks for a greater change.
STEPS = np.array([1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2])
_PROBES = 4


@dataclass(frozen=True)
class Goal:
    """`sign` is 1 where the metric must fall to `bound`, and −1 where it must rise to it, after `weeks`."""

    metric: str
    bound: float
    sign: int
    weeks: int
    lever: Lever


@dataclass(frozen=True)
class Solution:
    """The lever at which the expected figure meets the goal or, if none does, comes nearest; and what it `reaches`.

    The interval runs from the lever that a kind future needs to the one that an unkind future needs. An end that is
    beyond the multipliers tried is NaN.
    """

    estimate: float
    ci_low: float
    ci_high: float
    reachable: bool
    reaches: float


def solve(outlook: Outlook, goal: Goal, assumption: str, mapper: Mapper) -> Solution:
    """A few futures trace the figure against the lever. All of them then fix its level and spread near the answer."""
    baseline = next(iter(outlook.plans.values()))

    def figures(levers: Floats, futures: int) -> Floats:
        """(estimate and the interval's two ends, levers), signed so that lower is better and 0 meets the goal."""
        plans = {}
        for value in levers:
            change = Change(**{goal.lever: value}).assuming(assumption)
            policy = replace(baseline.policy, changes=(*baseline.policy.changes, change))
            plans[str(value)] = Plan(baseline.court, policy)
        asked = replace(outlook, plans=plans, weeks=goal.weeks, futures=futures)
        found = forecast(asked, mapper, "Solving for the target").levels
        values = np.array([found.estimate, found.ci_low, found.ci_high])[:, :, METRICS.index(goal.metric), 0, -1]
        return np.nan_to_num(goal.sign * (values - goal.bound), nan=np.inf)

    less, more = figures(np.array([0.5, 2.0]), _PROBES)[0]
    levers = STEPS if less <= more else 1 / STEPS
    curve = figures(levers, _PROBES)[0]
    guess = _crossing(levers, curve)
    guess = levers[curve.argmin()] if np.isnan(guess) else guess
    mean, *ends = figures(np.array([guess]), outlook.futures)[:, 0]
    order = np.argsort(levers)
    curve += mean - np.interp(guess, levers[order], curve[order])

    found = _crossing(levers, curve)
    if np.isnan(found):
        return Solution(levers[curve.argmin()], np.nan, np.nan, False, goal.bound + goal.sign * curve.min())
    kind, unkind = (_crossing(levers, curve + end - mean) for end in sorted(ends))
    low, high = (unkind, kind) if levers[-1] < 1 else (kind, unkind)
    return Solution(found, low, high, True, goal.bound + goal.sign * min(curve[0], 0))


def _crossing(levers: Floats, curve: Floats) -> float:
    """The first lever at which the curve is down to 0."""
    if not (curve <= 0).any():
        return np.nan
    met = int(np.argmax(curve <= 0))
    if not met or not np.isfinite(curve[met - 1]):
        return float(levers[met])
    return float(np.interp(0, curve[[met, met - 1]], levers[[met, met - 1]]))
