"""One replication. SimPy keeps the clock of weeks, sittings and trials; the booking within a week is compiled.

Time is in weeks. At the start of a week its cases arrive and book. A sitting rises when its days are up, which
disposes of its pleas, and a trial ends when the last sitting that it takes rises.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy

from estimation.arrays import Bools, Floats, Ints
from estimation.streams import stream
from simulator.court.engine.booking import UNBOOKED, Bookings, Diary, Queue, Rule, book_week
from simulator.court.engine.draws import Luck, county_keys, poisson_events
from simulator.court.parameters import Sittings, Span
from simulator.court.seating.scheduled_trials import hold_for_trials
from simulator.court.seating.seats import Plan, seat_judges

WEEKS_IN_YEAR = 52
NEVER = np.iinfo(np.int32).max
# A little over seven, so that even a seven-day sitting rises inside its own week.
_DAYS_IN_WEEK = 7.001


@dataclass(frozen=True)
class Year:
    """What one replication holds before any sentencing model is applied. Cases are sorted by county and week.

    `record` is the row of the court's records that a case copies. `sittings` are sorted by county, week and judge;
    `reserved` are their days taken by scheduled trials. `stand_ins` gives, for every judge, the real judge whose
    sentences he or she passes, which differs only for added judges.
    """

    plan: Plan
    span: Span
    county: Ints
    week: Ints
    record: Ints
    luck: Luck
    detained: Bools
    sittings: Sittings
    reserved: Floats
    stand_ins: Ints


@dataclass(frozen=True)
class History:
    """What became of each case. Weeks are NEVER, and `judge` −1, for what had not happened by the horizon.

    `luck_months` is g: the expected plea before the case's judge, less its mean over all judges.
    """

    year: Year
    model: str
    rule: Rule
    booked_week: Ints
    disposed_week: Ints
    sitting: Ints
    judge: Ints
    trial: Bools
    sentence_months: Floats
    expected_plea_months: Floats
    luck_months: Floats
    shopping_gain_months: Floats
    days_used: Floats


def draw_year(plan: Plan, span: Span, seed: int, replication: int) -> Year:
    court, policy = plan.court, plan.policy
    growth = (1 + policy.growth_per_year) ** (np.maximum(np.arange(-span.warmup, span.weeks), 0) / WEEKS_IN_YEAR)
    county, week, luck = poisson_events(
        county_keys(seed, replication, "arrivals", court.counties),
        -span.warmup,
        np.outer(court.arrival_rates * policy.demand, growth),
        np.array(policy.starting_backlog, np.int64) * (np.diff(court.first_case) > 0)
        if policy.starting_backlog
        else None,
    )
    record = court.first_case[county] + (luck("record") * np.diff(court.first_case)[county]).astype(np.int64)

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
    return Year(plan, span, county, week, record, luck, detained, sittings.take(order), reserved[order], stand_ins)


def simulate(year: Year, model: str) -> History:
    sentencing = year.plan.court.models[model]
    rule, mean_offer = sentencing.rule(year.record, year.luck, year.stand_ins)
    session = _Session(year, rule)
    session.env.run(until=year.span.weeks)

    booked = session.bookings
    disposed_week = np.array(session.rose)[booked.sitting]
    disposed_week[booked.trial] = NEVER
    disposed_week[list(session.verdicts)] = list(session.verdicts.values())
    done = disposed_week != NEVER
    judge = np.append(year.sittings.judge, 0)[booked.sitting]
    months = sentencing.pleas(rule, year.record, year.luck, judge, booked.offer)
    tried = np.flatnonzero(booked.trial & done)
    months[tried] = sentencing.trials.draw(year.record[tried], year.luck.of(tried))
    expected = np.where(done & ~booked.trial, booked.offer, np.nan)
    return History(
        year=year,
        model=model,
        rule=rule,
        booked_week=np.where(booked.sitting == UNBOOKED, NEVER, booked.week - year.span.warmup),
        disposed_week=disposed_week,
        sitting=booked.sitting,
        judge=np.where(done, judge, -1),
        trial=booked.trial & done,
        sentence_months=np.where(done, months, np.nan),
        expected_plea_months=expected,
        luck_months=expected - mean_offer,
        shopping_gain_months=booked.first_offer - expected,
        days_used=year.sittings.days - session.diary.room,
    )


class _Session:
    """The SimPy processes of one replication, and the state that they share."""

    def __init__(self, year: Year, rule: Rule) -> None:
        self.year, self.rule = year, rule
        self.diary, self.queue = _diary(year), _queue(year)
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
        self.rose = [NEVER] * (len(year.sittings) + 1)
        self.verdicts: dict[int, int] = {}
        self.rises_at = (year.sittings.week + year.sittings.days / _DAYS_IN_WEEK).tolist()
        self.env = simpy.Environment(initial_time=-year.span.warmup)
        self.env.process(self._weeks())

    def _weeks(self) -> Generator[simpy.Event, Any, None]:
        year, env, policy, court = self.year, self.env, self.year.plan.policy, self.year.plan.court
        # Where trials are scheduled apart, a defendant who chooses one takes no time from the sitting.
        trial_days = court.trial_days if policy.trials == "queue" else np.zeros(len(court.counties))
        state = (self.rule, self.diary, self.queue, self.bookings, np.empty(len(year.sittings)))
        new_trials = np.empty(len(year.week), np.int64)
        by_week = np.argsort(self.diary.week, kind="stable")
        bounds = np.searchsorted(self.diary.week[by_week], np.arange(year.span.warmup + year.span.weeks + 1)).tolist()
        for week in range(len(bounds) - 1):
            count = book_week(
                week, policy.window_weeks, policy.shopping, court.plea_days, trial_days, *state, new_trials
            )
            for case in new_trials[:count].tolist():
                env.process(self._trial(case))
            now = env.now
            for sitting in by_week[bounds[week] : bounds[week + 1]].tolist():
                env.timeout(self.rises_at[sitting] - now, sitting).callbacks.append(self._rise)
            yield env.timeout(1)

    def _rise(self, sitting: simpy.Event) -> None:
        self.rose[sitting.value] = int(self.env.now // 1)  # type: ignore[index]

    def _trial(self, case: int) -> Generator[simpy.Event, Any, None]:
        last = self.bookings.last_sitting[case]
        if last != UNBOOKED:
            yield self.env.timeout(self.rises_at[last] - self.env.now)
            self.verdicts[case] = int(self.env.now // 1)


def _diary(year: Year) -> Diary:
    sittings, counties = year.sittings, len(year.plan.court.counties)
    week = sittings.week + year.span.warmup
    length = max(int(week.max(initial=0)), year.span.warmup + year.span.weeks + year.plan.policy.window_weeks) + 1
    first = np.searchsorted(sittings.county * length + week, np.arange(counties * length)).reshape(counties, length)
    by_judge = np.argsort(sittings.judge * length + week, kind="stable")
    judges_next = np.full(len(sittings), UNBOOKED)
    same = sittings.judge[by_judge[:-1]] == sittings.judge[by_judge[1:]]
    judges_next[by_judge[:-1][same]] = by_judge[1:][same]
    return Diary(first, week, sittings.judge, sittings.days, sittings.days - year.reserved, judges_next)


def _queue(year: Year) -> Queue:
    policy = year.plan.policy
    bounds = np.searchsorted(year.county, np.arange(len(year.plan.court.counties) + 1))
    delay_cost = policy.delay_cost + year.detained * (policy.pretrial.detention_cost if policy.pretrial else 0.0)
    # A starting backlog is dated week −1 but appears when the warm-up has ended.
    week = year.week.copy()
    for start, end, count in zip(bounds[:-1], bounds[1:], policy.starting_backlog, strict=False):
        cut = start + np.searchsorted(year.week[start:end], 0)
        week[max(cut - count, start) : cut] = 0
    return Queue(bounds[:-1].copy(), bounds[1:].copy(), week + year.span.warmup, delay_cost, year.luck("sitting"))
