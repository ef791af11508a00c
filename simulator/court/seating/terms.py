"""When and where court is held, apart from who sits, so that rotation policies compare at equal capacity."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Floats, Ints
from simulator.court.engine.booking import SLACK
from simulator.court.parameters import NOBODY, Calendar, Court, Policy, Sittings

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def court_terms(court: Court, policy: Policy) -> tuple[Calendar, Ints]:
    """The calendar that the policy repeats, and every judge's home, added judges last."""
    calendar = policy.rotation.calendar or court.calendar
    if policy.terms == "every-week":
        calendar = _every_week(court)
    elif policy.terms == "by-caseload":
        calendar = spread_terms(court.calendar, court.workload)
    homes = list(court.homes)
    for county in policy.added_judges:
        calendar, home = _add_judge(calendar, court, len(homes), county)
        homes.append(home)
    return calendar, np.array(homes, np.int64)


def _every_week(court: Court) -> Calendar:
    """The study's terms. With fewer judges than counties, each county gets its share of their days."""
    counties, week_days = len(court.counties), court.calendar.week_days
    share = min(1, len(court.judges) / counties)
    rows = [(week, c, NOBODY, days * share) for week, days in enumerate(week_days) if days for c in range(counties)]
    return replace(court.calendar, sittings=Sittings.from_rows(rows))


def spread_terms(calendar: Calendar, weights: Floats, term_days: int = 5) -> Calendar:
    """The calendar's judge-days, shared among counties by `weights` and spaced evenly through its weeks.

    Each week keeps its total to within a day. A county's days come in terms of up to `term_days` whole days.
    """
    weekly = np.bincount(calendar.sittings.week, calendar.sittings.days, calendar.period)
    total = float(weekly.sum())
    whole = int(np.ceil(total - SLACK))
    terms = []
    for county, days in enumerate(_apportion(whole, weights, calendar.period)):
        count = -(-days // term_days)
        lengths = np.diff(np.rint(np.linspace(0, days, count + 1)))
        # Staggered starts keep small counties from all sitting in the same week.
        phase = (county + 1) * _GOLDEN_RATIO % 1
        terms += [((index + phase) / count, county, length) for index, length in enumerate(lengths)]
    room = np.diff(np.ceil(np.cumsum(weekly) - SLACK), prepend=0)
    rows, week = [], 0
    for _, county, length in sorted(terms):
        while length:
            while not room[week]:
                week += 1
            days = min(length, room[week], calendar.week_days[week])
            rows.append((week, county, NOBODY, days))
            room[week] -= days
            length -= days
    sittings = Sittings.from_rows(rows)
    sittings.days[np.argmax(sittings.days)] -= whole - total
    return replace(calendar, sittings=sittings)


def _apportion(total: int, weights: Floats, period: int) -> Ints:
    """Whole days by largest remainder. Every county first gets one a half-year, as far as there are enough."""
    least = min(max(1, period // 26), total // len(weights))
    quota = np.maximum(total * weights / weights.sum() - least, 0)
    quota *= (total - least * len(weights)) / max(quota.sum(), SLACK)
    days = np.floor(quota).astype(np.int64)
    days[np.argsort(days - quota, kind="stable")[: total - least * len(weights) - days.sum()]] += 1
    return days + least


def _add_judge(calendar: Calendar, court: Court, judge: int, county: int) -> tuple[Calendar, int]:
    """One more judge, with the average judge's criminal days, in full weeks spaced through the calendar."""
    left = court.calendar.sittings.days.sum() / len(court.judges) * calendar.period / court.calendar.period
    weekly = np.bincount(calendar.sittings.week, calendar.sittings.days, calendar.period)
    in_term = np.flatnonzero(weekly > weekly.mean() / 4)
    count = min(len(in_term), int(np.ceil(left / calendar.week_days[in_term].min())))
    weeks = in_term[((np.arange(count) + judge * _GOLDEN_RATIO % 1) * len(in_term) / count).astype(int)]
    capacity = calendar.days_per_week(len(court.counties))
    rows = []
    for week in weeks:
        place = int(np.argmax(court.workload / np.maximum(capacity, SLACK))) if county == NOBODY else county
        days = min(left / count, calendar.week_days[week])
        rows.append((int(week), place, judge, days))
        capacity[place] += days / calendar.period
    added = Sittings.from_rows(rows)
    return replace(calendar, sittings=calendar.sittings.joined(added)), int(np.bincount(added.county).argmax())
