"""The study's trials: dates drawn at random, which hold a judge in the county whoever the defendants are."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from estimation.arrays import Floats
from simulator.court.engine.booking import SLACK
from simulator.court.engine.draws import county_keys, poisson_events
from simulator.court.parameters import Sittings
from simulator.court.seating.seats import Plan


def hold_for_trials(plan: Plan, sittings: Sittings, seed: int, replication: int) -> tuple[Sittings, Floats]:
    """The sittings with held judges in place, and the days of each that trials take.

    Trials start on random court days, at the county's recorded rate. One that outlasts its week keeps the judge
    if the county sits next week: the judge who was due there takes the held judge's week in exchange. Otherwise
    it takes the first days of the judge's next sitting.
    """
    if not len(sittings):
        return sittings, np.zeros(0)
    court, first_week = plan.court, int(sittings.week[0])
    days = np.zeros((len(court.counties), sittings.week[-1] - first_week + 1))
    np.add.at(days, (sittings.county, sittings.week - first_week), sittings.days)
    per_day = plan.policy.demand * court.trial_rates / np.maximum(plan.calendar.days_per_week(len(days)), SLACK)
    growth = (1 + plan.policy.growth_per_year) ** (np.maximum(first_week + np.arange(days.shape[1]), 0) / 52)
    keys = county_keys(seed, replication, "trial dates", court.counties)
    counties, weeks, luck = poisson_events(keys, first_week, days * per_day[:, None] * growth)
    starts = defaultdict(list)
    for county, week, place in zip(counties.tolist(), weeks.tolist(), luck("day").tolist(), strict=True):
        starts[week].append((county, place * days[county, week - first_week]))

    judge, taken = sittings.judge.copy(), np.zeros(len(sittings))
    owed: dict[int, float] = defaultdict(float)
    held_in: dict[int, int] = {}
    for week in range(first_week, int(sittings.week[-1]) + 1):
        rows = np.arange(*np.searchsorted(sittings.week, [week, week + 1]))
        here = sittings.county[rows]
        settled: list[int] = []
        for held, county in held_in.items():
            due = [other for other in judge[rows[here == county]].tolist() if other not in settled]
            if due and held not in due:
                mine, theirs = rows[judge[rows] == held], rows[judge[rows] == due[0]]
                judge[mine], judge[theirs] = due[0], held
            settled += [held] if due else []
        for debtor in [debtor for debtor, debt in owed.items() if debt > SLACK]:
            own = rows[judge[rows] == debtor]
            for row in own[np.argsort(sittings.county[own] != held_in.get(debtor), kind="stable")]:
                taken[row] = min(owed[debtor], sittings.days[row])
                owed[debtor] -= taken[row]
        held_in = {held: county for held, county in held_in.items() if held in settled and owed[held] > SLACK}
        for county, day in starts[week]:
            own = rows[here == county]
            ends = np.cumsum(sittings.days[own])
            position = min(int(np.searchsorted(ends, day)), len(own) - 1)
            row = own[position]
            now = min(court.trial_days[county], np.ceil(ends[position] - day), sittings.days[row] - taken[row])
            taken[row] += now
            if court.trial_days[county] - now > SLACK:
                owed[int(judge[row])] += court.trial_days[county] - now
                held_in[int(judge[row])] = county
    return replace(sittings, judge=judge), taken
