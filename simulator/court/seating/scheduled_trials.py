"""The study's trials: dates drawn at random, which hold a judge in the county whoever the defendants are."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise
from math import ceil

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

    # Lists, because each week touches only a few rows.
    judge, place, length = sittings.judge.tolist(), sittings.county.tolist(), sittings.days.tolist()
    taken, trial_days = [0.0] * len(sittings), court.trial_days.tolist()
    bounds = np.searchsorted(sittings.week, first_week + np.arange(days.shape[1] + 1)).tolist()
    owed: dict[int, float] = defaultdict(float)
    held_in: dict[int, int] = {}
    for week, (start, stop) in enumerate(pairwise(bounds), first_week):
        in_county = _grouped(place, start, stop)
        settled: list[int] = []
        for held, county in held_in.items():
            due = [judge[row] for row in in_county[county] if judge[row] not in settled]
            if due and held not in due:
                exchange = {held: due[0], due[0]: held}
                judge[start:stop] = [exchange.get(seated, seated) for seated in judge[start:stop]]
            settled += [held] if due else []
        of_judge = _grouped(judge, start, stop)
        for debtor in [debtor for debtor, debt in owed.items() if debt > SLACK]:
            for row in sorted(of_judge[debtor], key=lambda row: place[row] != held_in.get(debtor)):
                taken[row] = min(owed[debtor], length[row])
                owed[debtor] -= taken[row]
        held_in = {held: county for held, county in held_in.items() if held in settled and owed[held] > SLACK}
        for county, day in starts[week]:
            ends = list(accumulate(length[row] for row in in_county[county]))
            position = min(bisect_left(ends, day), len(ends) - 1)
            row = in_county[county][position]
            now = min(trial_days[county], ceil(ends[position] - day), length[row] - taken[row])
            taken[row] += now
            if trial_days[county] - now > SLACK:
                owed[judge[row]] += trial_days[county] - now
                held_in[judge[row]] = county
    return replace(sittings, judge=np.array(judge)), np.array(taken)


def _grouped(labels: list[int], start: int, stop: int) -> dict[int, list[int]]:
    rows = defaultdict(list)
    for row in range(start, stop):
        rows[labels[row]].append(row)
    return rows
