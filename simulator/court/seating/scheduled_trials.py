"""The study's trials: dates drawn at random, which hold a judge in the county whoever the defendants are."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import compiled
from simulator.court.engine.booking import SLACK
from simulator.court.engine.draws import county_keys, poisson_events
from simulator.court.parameters import NOBODY, Sittings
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
    by_week = np.argsort(weeks, kind="stable")
    starts = (counties[by_week], (luck("day") * days[counties, weeks - first_week])[by_week])
    rows, trials = (
        np.searchsorted(of, first_week + np.arange(days.shape[1] + 1)) for of in (sittings.week, weeks[by_week])
    )
    judge, taken = sittings.judge.copy(), np.zeros(len(sittings))
    _hold(judge, sittings.county, sittings.days, taken, rows, starts, trials, court.trial_days)
    return replace(sittings, judge=judge), taken


@compiled
def _hold(
    judge: Ints,
    place: Ints,
    length: Floats,
    taken: Floats,
    rows: Ints,
    starts: tuple[Ints, Floats],
    trials: Ints,
    trial_days: Floats,
) -> None:
    """Changes `judge` and fills `taken`. `rows` and `trials` bound each week's sittings, and its `starts`: a county,
    and a day among all that it sits."""
    owed, held_in = np.zeros(judge.max() + 1), np.full(judge.max() + 1, NOBODY)
    held = [NOBODY][:0]
    for week in range(len(rows) - 1):
        sittings = range(rows[week], rows[week + 1])
        settled = _keep_in_county(
            judge[sittings.start : sittings.stop], place[sittings.start : sittings.stop], held, held_in
        )
        owes = owed > SLACK
        for in_county in (True, False):
            for row in sittings:
                if owes[judge[row]] and (place[row] == held_in[judge[row]]) == in_county:
                    taken[row] = min(owed[judge[row]], length[row])
                    owed[judge[row]] -= taken[row]
        held_in[~settled | (owed <= SLACK)] = NOBODY
        held = [one for one in held if held_in[one] != NOBODY]
        for trial in range(trials[week], trials[week + 1]):
            county, day, end, row = starts[0][trial], starts[1][trial], 0.0, NOBODY
            for other in sittings:
                if place[other] == county and (row == NOBODY or end < day):
                    row, end = other, end + length[other]
            now = min(trial_days[county], np.ceil(end - day), length[row] - taken[row])
            taken[row] += now
            if trial_days[county] - now > SLACK:
                owed[judge[row]] += trial_days[county] - now
                if held_in[judge[row]] == NOBODY:
                    held.append(judge[row])
                held_in[judge[row]] = county


@compiled
def _keep_in_county(judge: Ints, place: Ints, held: list[int], held_in: Ints) -> Bools:
    """Exchanges one week's judges so that each of the `held` stays. Marks, by judge, those whose county sits."""
    settled = np.zeros(len(held_in), np.bool_)
    for one in held:
        due = judge[(place == held_in[one]) & ~settled[judge]]
        if len(due) and not (due == one).any():
            leaving = judge == due[0]
            judge[judge == one] = due[0]
            judge[leaving] = one
        settled[one] = len(due) > 0
    return settled
