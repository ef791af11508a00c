"""The defendant's choice of sitting, compiled.

Everything that the compiled code calls is in this file, because numba's cache notices changes to this file only.

Tie rules. Counties book in their listed order, and within a county the oldest case books first. Among best offers,
costs within TIE of the least are equal; of those the earliest week wins, and within that week one sitting is drawn, in
proportion to its days, by the case's own uniform. A defendant who would accept exactly the judge's floor pleads.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import compiled
from estimation.sentencing.bargaining.hulls import TOLERANCE

BARGAINING, JUDGE_EFFECTS = 0, 1
TIE = 1e-9
# Room for a plea is judged with this slack, in days, so that ten tenths fill one day.
SLACK = 1e-9
UNBOOKED = -1
# A case waits for its own judge if he or she sits in its county within so many weeks.
OWN_JUDGE_WEEKS = 8


class Rule(NamedTuple):
    """A sentencing model in the form that compiled code takes: `cases` (n, 3) and `judges` (J, rows, width).

    BARGAINING: cases hold θτ, θτ + c_d, and 1 if every judge would offer just that; judges hold the corners of the
    ceiling (x, y) and floor (x, y), padded with x = infinity.
    JUDGE_EFFECTS: cases hold the odds of custody, the mean length, and 1 for a trial; judges hold two multipliers.
    """

    kind: int
    cases: Floats
    judges: Floats


class Diary(NamedTuple):
    """Sittings sorted by county and week. `first[c, w]` is county c's first in week w or later, weeks from 0.

    `local` is the judge-by-county multiplier on the odds of custody, and `odds` that times the judge's own.
    """

    first: Ints
    week: Ints
    judge: Ints
    days: Floats
    room: Floats
    judges_next: Ints
    local: Floats
    odds: Floats


class Queue(NamedTuple):
    """Cases sorted by county and arrival week. `head[c]` is county c's oldest unbooked case, `end[c]` past its last.

    `delay_cost` is per week: in months among best offers, and in log odds where sittings are drawn. `odds` are of
    custody before a judge with no effect. `luck` finds a sitting, and `second_luck` leaves it for a milder one.
    `judge` is the case's own, or −1.
    """

    head: Ints
    end: Ints
    week: Ints
    delay_cost: Floats
    luck: Floats
    second_luck: Floats
    odds: Floats
    judge: Ints


class Bookings(NamedTuple):
    """By case. `offer` is the expected plea at the booked sitting and `first_offer` that without shopping."""

    sitting: Ints
    last_sitting: Ints
    week: Ints
    trial: Bools
    offer: Floats
    first_offer: Floats


@compiled(inline="always")
def _edge(judges: Floats, judge: int, row: int, x: float) -> float:
    corner = 0
    while judges[judge, row, corner + 1] <= x:
        corner += 1
    left, right = judges[judge, row, corner], judges[judge, row, corner + 1]
    low, high = judges[judge, row + 1, corner], judges[judge, row + 1, corner + 1]
    return low + (high - low) * (x - left) / (right - left)


@compiled(inline="always")
def _offer(kind: int, cases: Floats, judges: Floats, case: int, judge: int, local: float) -> float:
    if kind == BARGAINING:
        if cases[case, 2]:
            return cases[case, 1]
        ceiling = _edge(judges, judge, 0, cases[case, 0])
        return cases[case, 1] if cases[case, 1] <= ceiling + TOLERANCE else ceiling
    if cases[case, 2]:
        return 0.0  # a trial's outcome does not depend on the judge
    odds = cases[case, 0] * judges[judge, 0, 0] * local
    return odds / (1 + odds) * cases[case, 1] * judges[judge, 0, 1]


@compiled
def mean_offers(rule: Rule, bench: int) -> Floats:
    """Each case's expected plea, averaged over the first `bench` judges."""
    kind, cases, judges = rule
    means = np.zeros(len(cases))
    for case in range(len(cases)):
        for judge in range(bench):
            means[case] += _offer(kind, cases, judges, case, judge, 1.0)
    return means / bench


@compiled(inline="always")
def _draw(costs: Floats, weeks: Ints, days: Floats, start: int, stop: int, limit: float, luck: float) -> int:
    """One of the sittings that cost at most `limit`, from the earliest week that has any."""
    while costs[start] > limit:
        start += 1
    end, total = start, 0.0
    while end < stop and weeks[end] == weeks[start]:
        total += days[end] if costs[end] <= limit else 0.0
        end += 1
    left, chosen = luck * total, start
    for sitting in range(start, end):
        if costs[sitting] <= limit and left >= 0:
            chosen = sitting
            left -= days[sitting]
    return chosen


@compiled(inline="always")
def _hold(room: Floats, judges_next: Ints, sitting: int, needed: float) -> int:
    while sitting != UNBOOKED:
        taken = min(room[sitting], needed)
        room[sitting] -= taken
        needed -= taken
        if needed <= SLACK:
            break
        sitting = judges_next[sitting]
    return sitting


@compiled(inline="always")
def _pick(weights: Floats, start: int, stop: int, point: float) -> int:
    """The sitting in whose share of the weights the point falls."""
    chosen = start
    for sitting in range(start, stop):
        if weights[sitting] > 0:
            chosen = sitting
            point -= weights[sitting]
            if point < 0:
                break
    return chosen


@compiled(inline="always")
def _shop(
    plain: Floats,
    tilted: Floats,
    odds: Floats,
    start: int,
    stop: int,
    own: float,
    strength: float,
    drawn: int,
    luck: float,
) -> int:
    """A draw by plain × exp(strength × chance of custody) that leaves the one `drawn` by `plain` as seldom as can be.

    So nobody moves to a judge whom shopping makes less likely, and policies that differ a little move few cases.
    """
    plain_total = tilted_total = 0.0
    for sitting in range(start, stop):
        tilted[sitting] = 0.0
        if plain[sitting] > 0:
            chance = own * odds[sitting] / (1 + own * odds[sitting])
            tilted[sitting] = plain[sitting] * np.exp(strength * chance)
            plain_total += plain[sitting]
            tilted_total += tilted[sitting]
    scale = plain_total / tilted_total
    stays = tilted[drawn] * scale / plain[drawn]
    if luck < stays:
        return drawn
    gained = 0.0
    for sitting in range(start, stop):
        tilted[sitting] = max(tilted[sitting] * scale - plain[sitting], 0.0)
        gained += tilted[sitting]
    return _pick(tilted, start, stop, gained * (luck - stays) / (1 - stays)) if gained > 0 else drawn


@compiled(inline="always")
def _own_sitting(judges: Ints, room: Floats, start: int, stop: int, judge: int, needed: float) -> tuple[int, bool]:
    """The judge's first sitting with room, or UNBOOKED; and whether the judge sits at all."""
    sits = False
    for sitting in range(start, stop):
        if judges[sitting] == judge:
            if room[sitting] >= needed:
                return sitting, True
            sits = True
    return UNBOOKED, sits


@compiled(error_model="numpy")
def book_week(
    week: int,
    window: int,
    best_offer: bool,
    strength: float,
    plea_days: Floats,
    trial_days: Floats,
    rule: Rule,
    diary: Diary,
    queue: Queue,
    bookings: Bookings,
    scratch: Floats,
) -> None:
    """Book every waiting case that finds room in the window.

    A case takes the `best_offer`, or else draws a sitting with β = `strength`. Either way, a strength of zero ends
    shopping. A trial takes what is left of its sitting, then the free days of its judge's next sittings, wherever
    they are. A case with its own judge waits for that judge, and others pass it. `scratch` is (2, sittings).
    """
    kind, cases, judges = rule
    first, weeks, sitting_judges, days, room, judges_next, local, sitting_odds = diary
    head, end, arrived, delay_cost, luck, second_luck, case_odds, own_judge = queue
    booked, last_sitting, booked_week, trial, offer, first_offer = bookings
    costs, tilted = scratch[0], scratch[1]
    for county in range(len(head)):
        start, stop = first[county, week], first[county, week + window]
        needed = plea_days[county] - SLACK
        for case in range(head[county], end[county]):
            while start < stop and room[start] < needed:
                start += 1
            if arrived[case] > week or (start == stop and own_judge[case] < 0):
                break
            chosen, sits = UNBOOKED, False
            if own_judge[case] >= 0 and booked[case] == UNBOOKED:
                soonest, ahead = first[county, week], first[county, week + OWN_JUDGE_WEEKS]
                chosen, sits = _own_sitting(sitting_judges, room, soonest, ahead, own_judge[case], needed)
            if booked[case] != UNBOOKED or (chosen == UNBOOKED and (sits or start == stop)):
                continue
            if sits:
                unshopped = chosen
            elif best_offer:
                least = np.inf
                for sitting in range(start, stop):
                    costs[sitting] = np.inf
                    if room[sitting] >= needed:
                        plea = _offer(kind, cases, judges, case, sitting_judges[sitting], local[sitting])
                        costs[sitting] = plea + (weeks[sitting] - week) * delay_cost[case]
                        least = min(least, costs[sitting])
                chosen = unshopped = _draw(costs, weeks, days, start, stop, 1e300, luck[case])
                if strength:
                    chosen = _draw(costs, weeks, days, start, stop, least + TIE, luck[case])
            else:
                total = 0.0
                for sitting in range(start, stop):
                    costs[sitting] = days[sitting] if room[sitting] >= needed else 0.0
                    if delay_cost[case]:
                        costs[sitting] *= np.exp((weeks[start] - weeks[sitting]) * delay_cost[case])
                    total += costs[sitting]
                chosen = unshopped = _pick(costs, start, stop, luck[case] * total)
                if strength and not (kind == JUDGE_EFFECTS and cases[case, 2]):
                    own = case_odds[case]
                    chosen = _shop(costs, tilted, sitting_odds, start, stop, own, strength, chosen, second_luck[case])
            judge = sitting_judges[chosen]
            booked[case] = last_sitting[case] = chosen
            booked_week[case] = week
            offer[case] = first_offer[case] = _offer(kind, cases, judges, case, judge, local[chosen])
            if chosen != unshopped:
                first_offer[case] = _offer(kind, cases, judges, case, sitting_judges[unshopped], local[unshopped])
            if kind == BARGAINING:
                trial[case] = (
                    not cases[case, 2] and cases[case, 1] < _edge(judges, judge, 2, cases[case, 0]) - TOLERANCE
                )
            else:
                trial[case] = cases[case, 2] > 0
            if trial[case]:
                last_sitting[case] = _hold(room, judges_next, chosen, trial_days[county])
            else:
                room[chosen] = max(room[chosen] - plea_days[county], 0.0)
        while head[county] < end[county] and booked[head[county]] != UNBOOKED:
            head[county] += 1
