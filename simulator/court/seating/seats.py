"""Who takes each sitting: the policy's calendar, unrolled over the simulated weeks with a judge in every seat."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from casefiles.errors import InputError
from estimation.arrays import Floats, Ints
from estimation.streams import stream
from simulator.court.parameters import NOBODY, Bench, Calendar, Court, Policy, PostingRule, Sittings, Span
from simulator.court.seating.terms import court_terms
from simulator.court.seating.workload import fill_seats, staff_terms, swap_weeks

# Beyond the window, so that a trial begun in the last weeks has sittings to run into.
_SPARE_WEEKS = 8
_FAR = 1e5
# Every refit of the court runs these replications again, so their seats are kept.
REPEATED_REPLICATIONS = 2

# The county, judge and days of each seat in one week.
Seats = tuple[Ints, Ints, Floats]


@dataclass(frozen=True)
class Plan:
    """A policy in a court: what all its replications share."""

    court: Court
    policy: Policy

    def in_court(self, court: Court) -> "Plan":
        """The same terms and seats, in another fit of the same court."""
        plan = Plan(court, self.policy)
        shared = ("_terms", "seated", "seats_by_post", "remoteness", "distances_differ")
        vars(plan).update({name: getattr(self, name) for name in shared})
        return plan

    @cached_property
    def seated(self) -> dict[tuple[Span, int, int], Sittings]:
        """By span, seed and replication."""
        return {}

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
    """The sittings of weeks −warm-up to past the horizon and its follow-up, sorted by week."""
    key = (span, seed, replication)
    if key in plan.seated:
        return plan.seated[key]
    calendar, rotation = plan.calendar, plan.policy.rotation
    weeks = np.arange(-span.warmup, span.weeks + span.follow_up + plan.policy.window_weeks + _SPARE_WEEKS)
    equal, vacant = rotation.equal_workload or plan.policy.terms == "every-week", NOBODY in calendar.sittings.judge
    if vacant and not equal:
        calendar = staff_terms(calendar, plan.court.calendar, _habits(plan), stream(seed, replication, "roster"))
    sittings = _unroll(calendar, weeks, span.offset)
    if equal and (rotation.rule or vacant):
        sittings = _share_equally(plan, sittings, weeks, span.offset, seed, replication)
    elif (rule := rotation.rule) and len(sittings):
        of_term = cache(lambda term: _post(plan, rule, term, stream(seed, replication, "postings", term)))
        rng = stream(seed, replication, "seats")
        sittings = swap_weeks(sittings, plan.remoteness, lambda week: of_term(week // rotation.term_weeks), rng)
    if replication < REPEATED_REPLICATIONS:
        plan.seated[key] = sittings
    return sittings


def _share_equally(plan: Plan, sittings: Sittings, weeks: Ints, offset: int, seed: int, replication: int) -> Sittings:
    """Any judge may sit in any week."""
    calendar, rotation = plan.calendar, plan.policy.rotation
    bounds = np.searchsorted(sittings.week, [*weeks, weeks[-1] + 1])
    habit = None if rotation.rule else _habits(plan)
    seats: list[Seats] = []
    term, postings = None, plan.homes
    for week, start, stop in zip(weeks.tolist(), bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        held, of_calendar = sittings.take(np.arange(start, stop)), (week + offset) % calendar.period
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
