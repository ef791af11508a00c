"""Seats for judges who keep their real workload: their working weeks, or on new terms their days and tenure."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import compiled
from simulator.court.engine.booking import SLACK
from simulator.court.parameters import NOBODY, Calendar, Sittings

# Judges may swap a long week for a short one while each stays within this many days of her real total.
_LEEWAY_DAYS = 2
# On new terms, the weight of a squared day of imbalance against the log odds of sitting in a county.
_BALANCE = 0.5
# What it costs to split a sitting between judges, and to seat one outside her tenure.
_SPLIT, _NEVER = 1e4, 1e8


def swap_weeks(
    sittings: Sittings, remoteness: Floats, postings: Callable[[int], Ints], rng: np.random.Generator
) -> Sittings:
    """Each week, those who really sat take one another's sittings, so as to be nearest their `postings(week)`.

    What one judge held in a week passes whole to another, so that no sitting is split or added.
    """
    held = sittings.take(np.lexsort((sittings.judge, sittings.week)))
    opens = np.flatnonzero(np.diff(held.judge, prepend=-1) | np.diff(held.week, prepend=held.week[:1]))
    judge, days = held.judge[opens], np.add.reduceat(held.days, opens)
    weeks, firsts = np.unique(held.week[opens], return_index=True)
    bounds, rows = [*firsts.tolist(), len(opens)], np.append(opens, len(held))
    # Chance settles ties: each week's judges come in random order.
    shuffled = np.lexsort((rng.random(len(opens)), held.week[opens]))
    judge, own_days = judge[shuffled], days[shuffled]
    owed, taker = np.zeros(judge.max() + 1), judge.copy()
    for week, start, stop in zip(weeks.tolist(), bounds, bounds[1:], strict=False):
        present, length = judge[start:stop], days[start:stop]
        due = owed[present] + own_days[start:stop]
        costs = _swap_costs(remoteness, postings(week)[present], due, length, rows[start:], held.county, held.days)
        chosen = scipy.optimize.linear_sum_assignment(costs)[1]
        taker[start + chosen] = present
        owed[present] = due - length[chosen]
    return replace(held, judge=np.repeat(taker, np.diff(rows)))


@compiled
def _swap_costs(
    remoteness: Floats, posts: Ints, due: Floats, length: Floats, rows: Ints, county: Ints, days: Floats
) -> Floats:
    """(judges, weeks of work), in which order the solver is twice as fast. `rows` open each week of work."""
    costs = np.zeros((len(posts), len(length)))
    for judge in range(len(posts)):
        for work in range(len(length)):
            if abs(due[judge] - length[work]) > _LEEWAY_DAYS + 1e-6:
                costs[judge, work] = np.inf
            for row in range(rows[work], rows[work + 1]):
                costs[judge, work] += remoteness[county[row], posts[judge]] * days[row]
    return costs


def staff_terms(terms: Calendar, real: Calendar, habit: Floats, rng: np.random.Generator) -> Calendar:
    """New terms with a judge in every seat. Each gets about her `real` days, within her tenure, and mostly in the
    counties of her `habit`, which is (counties, judges) in logs. Seats that name a judge keep her."""
    named = terms.sittings.take(terms.sittings.judge != NOBODY)
    vacant, judges = terms.sittings.take(terms.sittings.judge == NOBODY), real.sittings.judge.max() + 1
    due, serving = _days_by_week(real, judges), tenure(real, judges)
    owed, rows = np.zeros(judges), []
    for week in range(terms.period):
        owed += due[week]
        held, spare = vacant.take(vacant.week == week), np.full(judges, terms.week_days[week])
        liking = habit[held.county, :judges] + rng.gumbel(size=(len(held), judges)) - _NEVER * ~serving[week]
        for seat in np.argsort(-held.days, kind="stable"):
            needed = held.days[seat]
            while needed > SLACK and spare.max() > SLACK:
                # Whoever is owed most, and has room for the whole sitting if anyone does.
                costs = -liking[seat] - 2 * _BALANCE * needed * owed + _SPLIT * (spare < needed - SLACK)
                judge = np.argmin(np.where(spare > SLACK, costs, np.inf))
                days = min(needed, spare[judge])
                rows.append((week, held.county[seat], int(judge), days))
                owed[judge], spare[judge], needed = owed[judge] - days, spare[judge] - days, needed - days
    return replace(terms, sittings=Sittings.from_rows(rows).joined(named))


def tenure(real: Calendar, judges: int) -> Bools:
    """(weeks, judges): from a judge's first sitting to her last. An absence at either end of the calendar counts
    as tenure if it is no longer than one that she came back from."""
    sat = _days_by_week(real, judges) > 0
    serving = np.zeros_like(sat)
    for judge in np.flatnonzero(sat.any(axis=0)):
        weeks = np.flatnonzero(sat[:, judge])
        gap = np.diff(weeks).max(initial=1)
        first, last = weeks[0], weeks[-1] + 1
        serving[0 if first < gap else first : real.period if real.period - last < gap else last, judge] = True
    return serving


def _days_by_week(real: Calendar, judges: int) -> Floats:
    days = np.zeros((real.period, judges))
    np.add.at(days, (real.sittings.week, real.sittings.judge), real.sittings.days)
    return days


def fill_seats(costs: Floats, days: Floats, week_days: float) -> list[tuple[int, int, float]]:
    """(sitting, judge, days) at least total cost, one sitting to a judge, from costs (sittings, judges).

    With more sittings than judges, the shortest go to the cheapest judges with days to spare, split if need be.
    """
    longest = np.argsort(-days, kind="stable")
    first, rest = longest[: costs.shape[1]], longest[costs.shape[1] :]
    rows, judges = scipy.optimize.linear_sum_assignment(costs[first])
    seats = list(zip(first[rows].tolist(), judges.tolist(), days[first[rows]].tolist(), strict=True))
    spare = np.full(costs.shape[1], float(week_days))
    spare[judges] -= days[first[rows]]
    for sitting in rest:
        needed = days[sitting]
        for judge in np.lexsort((costs[sitting], spare < needed - SLACK)):
            if (taken := min(needed, spare[judge])) > SLACK:
                seats.append((int(sitting), int(judge), taken))
                spare[judge] -= taken
                needed -= taken
    return seats
