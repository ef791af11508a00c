"""One replication. SimPy keeps the clock of weeks and sittings; the booking within a week is compiled.

Time is in weeks. At the start of a week its cases arrive and book. Its sittings rise by its end, which
disposes of their pleas, and a trial ends when the last sitting that it takes rises. A whole case books in the week
in which its hearings make it ready, unless they end it first.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import simpy

from estimation.arrays import Bools, Floats, Ints
from estimation.caseflow.spells import ACQUITTAL, PLEA
from estimation.streams import stream
from simulator.court.caseflow.bench import own_judges, records_of
from simulator.court.caseflow.cases import NEVER, Cases, Demand, draw_cases, on_weekday
from simulator.court.changes import by_week
from simulator.court.engine.booking import (
    JUDGE_EFFECTS,
    OWN_JUDGE_WEEKS,
    UNBOOKED,
    Bookings,
    Diary,
    Queue,
    Rule,
    book_week,
)
from simulator.court.engine.draws import Luck, county_keys, poisson_events
from simulator.court.parameters import NO_SENTENCES, NOBODY, Sittings, Span
from simulator.court.seating.scheduled_trials import hold_for_trials
from simulator.court.seating.seats import Plan, seat_judges

WEEKS_IN_YEAR = 52
# Just inside the week, so that sittings rise before the next week's cases book.
_LAST_DAY = 0.999
# A cost of delay at which a case takes the first week that has room.
_CANNOT_WAIT = 1e4


class Defendants(NamedTuple):
    """One replication's arrivals. `rules` keeps what each sentencing model makes of them, by the size of the bench."""

    county: Ints
    week: Ints
    record: Ints
    luck: Luck
    rules: dict[tuple[str, int], tuple[Rule, Floats]]


@dataclass(frozen=True)
class Year:
    """What one replication holds before any sentencing model is applied. Cases are sorted by county and week.

    `record` is the row of the court's records that a case copies. `sittings` are sorted by county, week and judge;
    `reserved` are their days taken by scheduled trials. `stand_ins` gives, for every judge, the real judge whose
    sentences he or she passes, which differs only for added judges. `local` is each sitting's judge-by-county
    multiplier on the odds of custody. Whole `cases` keep their own order within a county, and `week` is their filing's.
    """

    plan: Plan
    span: Span
    county: Ints
    week: Ints
    record: Ints
    luck: Luck
    rules: dict[tuple[str, int], tuple[Rule, Floats]]
    detained: Bools
    sittings: Sittings
    reserved: Floats
    stand_ins: Ints
    local: Floats
    own_judge: Ints
    cases: Cases | None


@dataclass(frozen=True)
class History:
    """What became of each case. Weeks are NEVER for what had not happened by the horizon.

    The judge and sentence are known for the `sentenced`, who include those followed up after it; `judge` is −1 for
    the rest. In a smooth history, `custody` and `sentence_months` are expectations.
    `luck_months` is g: the expected plea before the case's judge, less its mean over all judges. `closed_day` is that
    of a whole case's close, follow-up included. `days_held` are each sitting's, after any change of judge-days.
    """

    year: Year
    model: str
    rule: Rule
    booked_week: Ints
    disposed_week: Ints
    sitting: Ints
    judge: Ints
    sentenced: Bools
    trial: Bools
    custody: Floats
    sentence_months: Floats
    expected_plea_months: Floats
    luck_months: Floats
    shopping_gain_months: Floats
    days_used: Floats
    days_held: Floats
    closed_day: Ints


def draw_year(
    plan: Plan,
    span: Span,
    seed: int,
    replication: int,
    model: str = "",
    hearings: bool = False,
    met: dict[object, Defendants] | None = None,
) -> Year:
    """Whole cases are made ready in time for the queue of one sentencing `model`, and can list their `hearings`.

    The policies of one replication may share `met`, so that defendants whom they all meet are drawn once.
    """
    court, policy, cases = plan.court, plan.policy, None
    if court.whole:
        demand = Demand(policy.demand, policy.growth_per_year, policy.starting_backlog)
        lead = court.whole.leads[model]
        cases = draw_cases(court.whole, lead, policy.changes, demand, 7 * span.weeks, seed, replication, hearings)
        defendants = Defendants(cases.county, cases.filed // 7, records_of(court, cases), cases.luck, {})
    else:
        met = {} if met is None else met
        key = (id(court), policy.demand, policy.growth_per_year, policy.starting_backlog, policy.changes)
        if key not in met:
            met.clear()  # so that memory does not grow with the policies
            met[key] = _arrivals(plan, span, seed, replication)
        defendants = met[key]
    _, week, record, luck, _ = defendants

    detained = np.zeros(len(record), bool)
    if policy.pretrial:
        release = policy.pretrial.release(seed, replication)
        bail_judge = (luck("bail judge") * len(release)).astype(np.int64)
        detained = luck("release") >= release[bail_judge, np.maximum(court.race[record], 0)]

    sittings = seat_judges(plan, span, seed, replication)
    reserved = np.zeros(len(sittings))
    if policy.trials == "scheduled":
        sittings, reserved = hold_for_trials(plan, sittings, seed, replication)
    order = np.lexsort((sittings.judge, sittings.week, sittings.county))
    real = len(court.judges)
    copies = [stream(seed, replication, "added judge", n).integers(real) for n in range(len(policy.added_judges))]
    stand_ins = np.array([*range(real), *copies], np.int64)
    sittings, local = sittings.take(order), np.ones(len(order))
    if court.local:
        measured = sittings.days * ((sittings.week >= 0) & (sittings.week < span.weeks))
        local = court.local.multipliers(sittings.judge, sittings.county, measured, stream(seed, replication, "local"))
    own = own_judges(court.whole, cases, sittings) if court.whole and cases and policy.individual else 0 * week + NOBODY
    return Year(plan, span, *defendants, detained, sittings, reserved[order], stand_ins, local, own, cases)


def _arrivals(plan: Plan, span: Span, seed: int, replication: int) -> Defendants:
    court, policy = plan.court, plan.policy
    growth = (1 + policy.growth_per_year) ** (np.maximum(np.arange(-span.warmup, span.weeks), 0) / WEEKS_IN_YEAR)
    means = np.outer(court.arrival_rates * policy.demand, growth)
    if policy.changes:
        means[:, span.warmup :] *= by_week(policy.changes, "filings", len(means), span.weeks)
    extra = np.array(policy.starting_backlog) * (np.diff(court.first_case) > 0) if policy.starting_backlog else None
    keys = county_keys(seed, replication, "arrivals", court.counties)
    county, week, luck = poisson_events(keys, -span.warmup, means, extra)
    record = court.first_case[county] + (luck("record") * np.diff(court.first_case)[county]).astype(np.int64)
    return Defendants(county, week, record, luck, {})


def simulate(year: Year, model: str, smooth: bool = False) -> History:
    """A `smooth` history draws no sentences, for studies that want their means with the least noise."""
    sentencing, span = year.plan.court.models[model], year.span
    if (key := (model, len(year.stand_ins))) not in year.rules:
        year.rules[key] = sentencing.rule(year.record, year.luck, year.stand_ins)
    rule, mean_offer = year.rules[key]
    if year.cases and rule.kind == JUDGE_EFFECTS:  # its hearings have already shown whether a case goes to trial
        rule.cases[:, 2] = year.cases.books & (year.cases.end != PLEA)
    session = _Session(year, rule, year.plan.policy.rule_under(model) == "best-offer")
    session.env.run()  # to its last event, since a waiting one would keep these arrays alive in a cycle

    booked = session.bookings
    ended = session.rose[booked.last_sitting]
    sentenced = ended != NEVER
    judge = np.append(year.sittings.judge, 0)[booked.sitting]
    custody = sentencing.custody_chance(rule, judge, np.append(year.local, 1)[booked.sitting], booked.offer)
    tried = np.flatnonzero(booked.trial & sentenced)
    if smooth or model == NO_SENTENCES:
        months, custody[tried] = booked.offer.copy(), sentencing.trials.conviction_probability[year.record[tried]]
        months[tried] = custody[tried] * sentencing.trials.trial_sentence[year.record[tried]]
    else:
        months = sentencing.pleas(rule, year.record, year.luck, judge, custody, booked.offer)
        months[tried] = sentencing.trials.draw(year.record[tried], year.luck.of(tried))
        custody = (months > 0).astype(float)
    booked_week = np.where(booked.sitting == UNBOOKED, NEVER, booked.week - span.warmup)
    convicted, closed_day = sentenced & (model != NO_SENTENCES), np.zeros(0, np.int64)
    if (cases := year.cases) and (whole := year.plan.court.whole):
        convicted &= cases.end != ACQUITTAL
        closed_day = np.where(cases.books, np.where(sentenced, 7 * ended + cases.leaves % 7, NEVER), cases.leaves)
        closed_day = on_weekday(whole.flow.as_of, closed_day)
        ended = np.where(closed_day == NEVER, NEVER, closed_day // 7)
    expected = np.where(convicted & ~booked.trial, booked.offer, np.nan)
    return History(
        year=year,
        model=model,
        rule=rule,
        booked_week=np.where(booked_week >= span.weeks, NEVER, booked_week),
        disposed_week=np.where(ended < span.weeks, ended, NEVER),
        sitting=booked.sitting,
        judge=np.where(sentenced, judge, -1),
        sentenced=sentenced,
        trial=booked.trial & sentenced,
        custody=custody,
        sentence_months=np.where(convicted, months, np.nan),
        expected_plea_months=expected,
        luck_months=expected - mean_offer,
        shopping_gain_months=booked.first_offer - expected,
        days_used=session.days - session.diary.room,
        days_held=session.days,
        closed_day=closed_day,
    )


class _Session:
    """The SimPy processes of one replication, and the state that they share."""

    def __init__(self, year: Year, rule: Rule, best_offer: bool) -> None:
        self.year, self.rule, self.best_offer = year, rule, best_offer
        self.diary, self.queue = _diary(year), _queue(year, best_offer)
        self.days = year.sittings.days.copy()
        cases = len(year.week)
        self.bookings = Bookings(
            np.full(cases, UNBOOKED),
            np.full(cases, UNBOOKED),
            np.zeros(cases, np.int64),
            np.zeros(cases, bool),
            np.zeros(cases),
            np.zeros(cases),
        )
        # The week in which each sitting rose. The spare last entry answers for UNBOOKED.
        self.rose = np.full(len(year.sittings) + 1, NEVER)
        self.env = simpy.Environment(initial_time=-year.span.warmup)
        self.env.process(self._weeks())

    def _weeks(self) -> Generator[simpy.Event, Any, None]:
        year, env, policy, court = self.year, self.env, self.year.plan.policy, self.year.plan.court
        # Where trials are scheduled apart, a defendant who chooses one takes no time from the sitting.
        trial_days = court.trial_days if policy.trials == "queue" else np.zeros(len(court.counties))
        strength = court.shopping_strength if policy.shopping_strength is None else policy.shopping_strength
        shopping = policy.shopping and not policy.individual
        choice = (policy.window_weeks, self.best_offer, float(shopping and (self.best_offer or strength)))
        state = (self.rule, self.diary, self.queue, self.bookings, np.empty((2, len(year.sittings))))
        horizon = year.span.warmup + year.span.weeks
        in_order = np.argsort(self.diary.week, kind="stable")
        bounds = np.searchsorted(self.diary.week[in_order], np.arange(horizon + year.span.follow_up + 1)).tolist()
        staffing = self._staffing()
        for week in range(len(bounds) - 1):
            if week in staffing:
                self._restaff(week, staffing[week])
            if week < horizon or (self.queue.head < self.queue.end).any():
                book_week(week, *choice, court.plea_days, trial_days, *state)
            env.timeout(_LAST_DAY, in_order[bounds[week] : bounds[week + 1]]).callbacks.append(self._rise)
            yield env.timeout(1)

    def _staffing(self) -> dict[int, Floats]:
        """The weeks in which judge-days change, each with every county's multiplier."""
        span, plan = self.year.span, self.year.plan
        if not (changes := tuple(change for change in plan.policy.changes if change.judge_days != 1)):
            return {}
        weekly = by_week(changes, "judge_days", len(plan.court.counties), span.weeks + span.follow_up)
        moves = np.flatnonzero(np.diff(weekly, prepend=1).any(axis=0))
        return {span.warmup + week: weekly[:, week] for week in moves.tolist()}

    def _restaff(self, week: int, multipliers: Floats) -> None:
        """Nobody can book the new days before the change, and what is already booked is still heard."""
        sittings, room, ahead = self.year.sittings, self.diary.room, self.diary.week >= week
        days = np.maximum(sittings.days * multipliers[sittings.county], self.days - room)
        changed = ahead & (np.abs(days - self.days) > 1e-12)
        room[changed] += (days - self.days)[changed]
        self.days[changed] = days[changed]

    def _rise(self, sittings: simpy.Event) -> None:
        self.rose[sittings.value] = self.env.now // 1


def _diary(year: Year) -> Diary:
    sittings, counties, span = year.sittings, len(year.plan.court.counties), year.span
    week, ahead = sittings.week + year.span.warmup, max(year.plan.policy.window_weeks, OWN_JUDGE_WEEKS)
    length = max(int(week.max(initial=0)), span.warmup + span.weeks + span.follow_up + ahead) + 1
    first = np.searchsorted(sittings.county * length + week, np.arange(counties * length)).reshape(counties, length)
    by_judge = np.argsort(sittings.judge * length + week, kind="stable")
    judges_next = np.full(len(sittings), UNBOOKED)
    same = sittings.judge[by_judge[:-1]] == sittings.judge[by_judge[1:]]
    judges_next[by_judge[:-1][same]] = by_judge[1:][same]
    odds = year.plan.court.judge_effects.multipliers[year.stand_ins[sittings.judge], 0, 0] * year.local
    weights, unseen = sittings.days, year.plan.court.days_per_seen_day
    if unseen is not None:
        weights = weights * unseen[year.stand_ins[sittings.judge]]
    return Diary(first, week, sittings.judge, weights, sittings.days - year.reserved, judges_next, year.local, odds)


def _queue(year: Year, best_offer: bool) -> Queue:
    policy = year.plan.policy
    bounds = np.searchsorted(year.county, np.arange(len(year.plan.court.counties) + 1))
    # Where sittings are drawn, a month a week of detention counts as one in the log odds.
    detention = year.detained * (policy.pretrial.detention_cost if policy.pretrial else 0.0)
    delay_cost = detention + (policy.delay_cost if best_offer else policy.impatience)
    # A starting backlog is dated week −1 but appears when the warm-up has ended.
    week, ends = year.week.copy(), bounds[1:].copy()
    for start, end, count in zip(bounds[:-1], ends, () if year.cases else policy.starting_backlog, strict=False):
        cut = start + np.searchsorted(year.week[start:end], 0)
        week[max(cut - count, start) : cut] = 0
    if cases := year.cases:
        week, ends = cases.leaves // 7, bounds[:-1] + np.bincount(year.county[cases.books], minlength=len(ends))
        delay_cost = np.where(cases.listed | policy.individual, _CANNOT_WAIT, delay_cost)
    luck, odds = (year.luck("sitting"), year.luck("shopping")), year.plan.court.judge_effects.terms[year.record, 0]
    return Queue(bounds[:-1].copy(), ends, week + year.span.warmup, delay_cost, *luck, odds, year.own_judge)
