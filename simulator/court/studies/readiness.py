"""The recorded time to a close already holds the wait for a sitting. So a case is made ready that much sooner."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulator.court.caseflow.cases import NEVER, Lead
from simulator.court.engine.clock import draw_year, simulate
from simulator.court.parameters import Court, Span
from simulator.court.seating.seats import Plan

_ROUNDS, _LONGEST_LEAD_DAYS = 3, 182
# A year of closes, after the cases that were ready at the start and with time for the last to be heard.
_FIRST_DAY, _LAST_DAY, _WEEKS = 28, 392, 68
_ENOUGH_CASES, _MOST_RUNS = 5_000, 4
_FOLLOWING_WEEKS = 13


def fit_leads(plan: Plan, models: Sequence[str]) -> dict[str, Lead]:
    """A case that keeps its judge waits as long under any sentencing model."""
    if plan.policy.individual:
        return dict.fromkeys(models, _fit_lead(plan, models[-1]))
    return {model: _fit_lead(plan, model) for model in models}


def _fit_lead(plan: Plan, model: str) -> Lead:
    """By county, the lead at which readiness and queueing under the plan add up to the recorded time."""
    court, policy = plan.court, plan.policy
    counties = len(court.counties)
    choice = 0.0 if policy.individual else 3.5 * (policy.window_weeks - 1)
    runs = int(np.clip(_ENOUGH_CASES / (52 * court.arrival_rates.sum() + 1), 1, _MOST_RUNS))
    days = np.zeros(counties)
    for _ in range(_ROUNDS):
        trial = plan.in_court(with_leads(court, {model: Lead(tuple(days), choice)}))
        count, waited, gained = np.zeros((3, counties))
        for run in range(runs):
            # The lead belongs to the court, so it does not depend on the scenario's seed.
            history = simulate(draw_year(trial, Span(0, _WEEKS), 0, run, model), model)
            cases = history.year.cases
            assert cases
            rows = cases.books & (cases.due >= _FIRST_DAY) & (cases.due < _LAST_DAY)
            closed = np.where(history.closed_day == NEVER, 7 * _WEEKS, history.closed_day)
            for total, values in ((count, rows), (waited, closed - cases.leaves), (gained, cases.due - cases.leaves)):
                total += np.bincount(cases.county[rows], values[rows], counties)
        # A case is never ready before its last adjournment, so a day of lead gains less than a day.
        worth = np.where(days > 1, np.clip(gained / np.maximum(count * days, 1e-9), 0.25, 1), 1)
        days = np.clip(days + (waited - gained) / np.maximum(count, 1) / worth, 0, _LONGEST_LEAD_DAYS)
    return Lead(tuple(days), choice)


def queue_delay_days(plan: Plan, model: str, weeks: int, seed: int) -> float:
    """The mean time by which the wait for a sitting makes cases outlast the pace of their hearings, in one run."""
    history = simulate(draw_year(plan, Span(0, weeks + _FOLLOWING_WEEKS), seed, 0, model), model)
    cases = history.year.cases
    assert cases
    rows = cases.books & (cases.due < 7 * weeks)
    late = np.minimum(history.closed_day, 7 * (weeks + _FOLLOWING_WEEKS)) - cases.due
    return float(late[rows].mean()) if rows.any() else 0.0


def with_leads(court: Court, leads: dict[str, Lead]) -> Court:
    assert court.whole
    return replace(court, whole=replace(court.whole, leads=leads))
