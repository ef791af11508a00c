"""Who takes each sitting: the policy's calendar, unrolled over the simulated weeks with a judge in every seat."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from casefiles.errors import InputError
from estimation.arrays import Floats, Ints
from estimation.streams import stream
from simulator.court.engine.booking import SLACK
from simulator.court.parameters import NOBODY, Bench, Calendar, Court, Policy, PostingRule, Sittings, Span
from simulator.court.seating.terms import court_terms

# Beyond the window, so that a trial begun in the last weeks has sittings to run into.
_SPARE_WEEKS = 8
_FAR = 1e5

# The county, judge and days of each seat in one week.
Seats = tuple[Ints, Ints, Floats]


@dataclass(frozen=True)
class Plan:
    """A policy in a court: what all its replications share."""

    court: Court
    policy: Policy

    @cached_property
    def _terms(self) -> tuple[Calendar, Ints]:
        return court_terms(self.court, self.policy)

    @property
    def calendar(self) -> Calendar:
        return self._terms[0]

    @property
    def homes(self) -> Ints:
        return self._terms[1]

    @cached_property
    def judges(self) -> tuple[str, ...]:
        return (*self.court.judges, *(f"added-{n + 1}" for n in range(len(self.policy.added_judges))))

    @cached_property
    def sorted_homes(self) -> Ints:
        return np.sort(self.homes)

    @cached_property
    def seats_by_post(self) -> dict[int, Seats]:
        """By week of the calendar, seats with a place in `sorted_homes` for a judge. Filled as they are solved."""
        return {}

    @cached_property
    def distances_differ(self) -> bool:
        """False where counties have no coordinates or share them, so that many are equally near."""
        return bool(((self.court.distances_km > 0).sum(axis=1) == len(self.court.counties) - 1).all())

    @cached_property
    def remoteness(self) -> Floats:
        """Between counties: kilometres, or without them one step to leave a county and another to leave a circuit."""
        court, rule = self.court, self.policy.rotation.rule
        abroad = court.circuits[:, None] != court.circuits
        steps = 1.0 - np.eye(len(abroad)) + abroad if np.isnan(court.distances_km).any() else court.distances_km
        return steps + _FAR * abroad if rule and rule.within_circuits else steps


def seat_judges(plan: Plan, span: Span, seed: int, replication: int) -> Sittings:
    """The sittings of weeks −warm-up to past the horizon, sorted by week."""
    calendar, rotation = plan.calendar, plan.policy.rotation
    weeks = np.arange(-span.warmup, span.weeks + plan.policy.window_weeks + _SPARE_WEEKS)
    sittings = _unroll(calendar, weeks, span.offset)
    if not rotation.rule and (sittings.judge != NOBODY).all():
        return sittings

    bounds = np.searchsorted(sittings.week, [*weeks, weeks[-1] + 1])
    habit = None if rotation.rule else _habits(plan)
    seats: list[Seats] = []
    term, postings = None, plan.homes
    for week, start, stop in zip(weeks.tolist(), bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        held, of_calendar = sittings.take(np.arange(start, stop)), (week + span.offset) % calendar.period
        if rotation.rule and week // rotation.term_weeks != term:
            term = week // rotation.term_weeks
            postings = _post(plan, rotation.rule, term, stream(seed, replication, "postings", term))
        rng = stream(seed, replication, "seats", week)
        if habit is None:
            seats.append(_nearest(plan, of_calendar, held, postings, rng))
        else:
            seats.append(_seats(plan, of_calendar, held, _as_observed(plan, habit, of_calendar, held, rng)))
    county, judge, days = (np.concatenate(column) for column in zip(*seats, strict=True))
    return Sittings(np.repeat(weeks, [len(week[0]) for week in seats]), county, judge, days)


def _nearest(plan: Plan, week: int, held: Sittings, postings: Ints, rng: np.random.Generator) -> Seats:
    """The week's sittings go to the judges posted nearest, and chance settles ties."""
    jitter = rng.random(len(postings))
    ranked = np.lexsort((jitter, postings))
    posts = postings[ranked]

    def solve(tie_break: Floats | float) -> Seats:
        return _seats(plan, week, held, (plan.remoteness[held.county[:, None], posts] + tie_break) * held.days[:, None])

    # Where judges only swap homes, the same posts serve the same sittings every year, whoever holds them.
    if plan.distances_differ and np.array_equal(posts, plan.sorted_homes):
        if week not in plan.seats_by_post:
            plan.seats_by_post[week] = solve(0)
        county, post, days = plan.seats_by_post[week]
    else:
        county, post, days = solve(1e-4 * jitter[ranked])
    return county, ranked[post], days


def _seats(plan: Plan, week: int, held: Sittings, costs: Floats) -> Seats:
    sitting, judge, days = np.reshape(fill_seats(costs, held.days, plan.calendar.week_days[week]), (-1, 3)).T
    return held.county[sitting.astype(np.int64)], judge.astype(np.int64), days


def fill_seats(costs: Floats, days: Floats, week_days: float) -> list[tuple[int, int, float]]:
    """(sitting, judge, days) at least total cost, one sitting to a judge, from costs (sittings, judges).

    With more sittings than judges, the shortest go to the cheapest judges with days to spare, split if need be.
    """
    longest = np.argsort(-days, kind="stable")
    first, rest = longest[: costs.shape[1]], longest[costs.shape[1] :]
    rows, judges = linear_sum_assignment(costs[first])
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


def _unroll(calendar: Calendar, weeks: Ints, offset: int) -> Sittings:
    order = np.argsort(calendar.sittings.week, kind="stable")
    bounds = np.searchsorted(calendar.sittings.week[order], np.arange(calendar.period + 1))
    source = (weeks + offset) % calendar.period
    counts = np.diff(bounds)[source]
    rows = order[np.arange(counts.sum()) + np.repeat(bounds[source] - (np.cumsum(counts) - counts), counts)]
    return replace(calendar.sittings.take(rows), week=np.repeat(weeks, counts))


def _post(plan: Plan, rule: PostingRule, term: int, rng: np.random.Generator) -> Ints:
    court, rotation = plan.court, plan.policy.rotation
    bench = Bench(
        plan.judges,
        court.counties,
        plan.homes.copy(),
        court.circuits,
        court.distances_km,
        rotation.home_probability,
        term,
    )
    postings = np.asarray(rule.post(bench, rng))
    whole = postings.dtype.kind in "iu" and postings.shape == plan.homes.shape
    if not whole or postings.min() < 0 or postings.max() >= len(court.counties):
        remedy = f"Return {len(plan.homes)} whole numbers from 0 to {len(court.counties) - 1}, one for each judge."
        raise InputError("rotation.policy", "the policy did not return a county for every judge", remedy)
    return postings


def _habits(plan: Plan) -> Floats:
    """The log of the days that each judge really sat in each county, (counties, judges)."""
    observed = plan.court.calendar.sittings
    days = np.full((len(plan.court.counties), len(plan.homes)), 1e-3)
    np.add.at(days, (observed.county, observed.judge), observed.days)
    return np.log(days)


def _as_observed(plan: Plan, habit: Floats, week: int, seats: Sittings, rng: np.random.Generator) -> Floats:
    """Costs for new terms: whoever really sat there that week, or else a judge drawn by days sat in the county."""
    observed = plan.court.calendar.sittings
    weight = habit.copy()
    weight[observed.county[observed.week == week], observed.judge[observed.week == week]] += 100
    costs = -weight[seats.county] - rng.gumbel(size=(len(seats), len(plan.homes)))
    named = np.flatnonzero(seats.judge != NOBODY)
    costs[named, seats.judge[named]] = -_FAR
    return costs
