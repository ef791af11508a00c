"""Each case's way through its hearings, compiled.

A case lives on its county's clock, which runs faster when gaps between hearings are cut. Its age, its gaps and so its
outcome are measured on that clock, so a quicker court changes when a case ends and not how.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.caseflow.spells import ACQUITTAL, DISMISSAL, HEARING, OPEN
from estimation.compiled import compiled
from simulator.court.engine.draws import Keys, mix, unit

# The draws of one spell.
_GAP, _END, _STAGE, _ADJOURNMENT, _REPRIEVED, _DISMISSED = range(6)
_SPELL_DRAWS = 8


class Rates(NamedTuple):
    """As in `Hazards`, with `next_stage` summed along its last axis."""

    gap_edges: Ints
    age_edges: Ints
    by_gap: Floats
    by_case: Floats
    by_county: Floats
    next_stage: Floats


class Levers(NamedTuple):
    """By county and day. `clock` is read at the start of each day, and has one more. Past the end the last holds."""

    clock: Floats
    hearings: Floats
    dismissals: Floats


class Starts(NamedTuple):
    """By case, its current spell: its stage, the case's age when it began, and the day on which it began."""

    county: Ints
    stage: Ints
    age: Ints
    begun: Ints
    keys: Keys


@compiled(inline="always")
def _day(clock: Floats, county: int, reading: float) -> float:
    """The time at which a county's clock shows `reading`."""
    if reading <= 0:
        return reading
    low, high = 0, clock.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if clock[county, middle] <= reading:
            low = middle
        else:
            high = middle
    return low + (reading - clock[county, low]) / (clock[county, high] - clock[county, low])


@compiled(inline="always")
def _on(lever: Floats, county: int, day: float) -> float:
    return 1.0 if day < 0 else lever[county, int(min(day, lever.shape[1] - 1))]


@compiled(inline="always")
def _wait(edges: Ints, rates: Floats, since: float, hazard: float) -> float:
    """The gap at which `hazard` has accrued, from the gap `since` and at `rates` by band."""
    for gap in range(len(edges)):
        end = edges[gap + 1] if gap + 1 < len(edges) else np.inf
        if since < end and rates[gap] > 0:
            since = max(since, edges[gap])
            if hazard < rates[gap] * (end - since):
                return since + hazard / rates[gap]
            hazard -= rates[gap] * (end - since)
    return np.inf


@compiled(inline="always")
def _band(edges: Ints, days: float) -> int:
    band = 0
    while band + 1 < len(edges) and edges[band + 1] <= days:
        band += 1
    return band


@compiled
def _dismissal(
    edges: Ints,
    rates: Floats,
    levers: Levers,
    county: int,
    layer: int,
    key: np.uint64,
    reading: float,
    gap: float,
    leave: float,
) -> float:
    """The gap at the first further dismissal. These come in layers, each at the recorded `rates`, and a lever of 2.5
    keeps all of the first and half of the second. So no draw depends on the lever of a later day."""
    key = mix(key, layer)
    while reading + np.floor(gap) < leave:
        key = mix(key, 0)
        gap = _wait(edges, rates, gap, -np.log(unit(key)))
        day = _day(levers.clock, county, reading + np.floor(min(gap, 1e9)))
        if layer + unit(mix(key, 1)) < _on(levers.dismissals, county, day):
            break
    return np.floor(gap)


@compiled
def hear(
    rates: Rates, totals: Floats, levers: Levers, starts: Starts, lead: Floats, last_day: float, log: Floats
) -> tuple[Ints, Floats, Floats, int]:
    """Follow every case until it ends or `last_day` passes. `totals[county, stage, age, gap]` sums the rates.

    Returns each case's end, or OPEN; the day on which it leaves, dismissed or ready; the day on which the records'
    pace would close it; and the number of adjourned hearings, whose (case, day, stage) fill `log` as far as it goes.
    A case is ready `lead[county]` days before that close, to leave time for the queue, but never before its last
    adjournment. So a day of readiness can be negative.
    """
    gap_edges, age_edges, by_gap, by_case, by_county, next_stage = rates
    clock, hearings, dismissals = levers
    count = len(starts.county)
    ends, leaves, closes = np.full(count, OPEN), np.full(count, np.inf), np.full(count, np.inf)
    most_dismissals = np.array([dismissals[county].max() for county in range(len(dismissals))])
    dismissing, held = np.empty(len(gap_edges)), 0
    for case in range(count):
        county, stage, age, begun = starts.county[case], starts.stage[case], starts.age[case], starts.begun[case]
        # Events fall at noon. An open case is known to have had none from its last hearing to the day 0.
        reading = begun + 0.5 if begun < 0 else (clock[county, begun] + clock[county, begun + 1]) / 2
        since, day, reprieved, spell = float(max(-begun, 0)), begun + 0.5, 0.0, 0
        while day < last_day:
            key = mix(starts.keys[case], _SPELL_DRAWS * spell + (1 << 40))
            spell += 1
            aged = _band(age_edges, age)
            since = max(since, 1.0 if stage else 0.0)
            wait = _wait(gap_edges, totals[county, stage, aged], since, -np.log(unit(mix(key, _GAP))))
            gap = np.floor(min(wait, 1e9))
            band = _band(gap_edges, gap)
            end, left = -1, unit(mix(key, _END)) * totals[county, stage, aged, band]
            while left >= 0 and end + 1 < by_gap.shape[2]:
                end += 1
                left -= by_gap[stage, band, end] * by_case[county, stage, aged, end] * by_county[county, band, end]
            leave = reading + (max(gap - lead[county], reprieved) if HEARING < end <= ACQUITTAL else gap)
            # With fewer adjournments this one may be skipped, and the wait for it. With more it may be repeated.
            times = int(_on(hearings, county, day) + unit(mix(key, _ADJOURNMENT))) if end == HEARING else 1

            if times and most_dismissals[county] > 1:
                for each in range(len(gap_edges)):
                    dismissing[each] = by_gap[stage, each, DISMISSAL] * by_county[county, each, DISMISSAL]
                    dismissing[each] *= by_case[county, stage, aged, DISMISSAL]
                spare = mix(key, _DISMISSED)
                for layer in range(1, int(np.ceil(most_dismissals[county]))):
                    early = _dismissal(gap_edges, dismissing, levers, county, layer, spare, reading, since, leave)
                    if reading + early < leave:
                        end, gap, leave = DISMISSAL, early, reading + early

            due = _day(clock, county, reading + gap)
            if end == DISMISSAL and unit(mix(key, _REPRIEVED)) >= _on(dismissals, county, due):
                since, day, reprieved = wait, due, gap
                continue
            if end != HEARING:
                ends[case], leaves[case], closes[case] = end, _day(clock, county, leave), due
                break

            following, left = 0, unit(mix(key, _STAGE))
            while following + 1 < next_stage.shape[3] and next_stage[county, stage, aged, following] < left:
                following += 1
            reading += 0.0 if times else reprieved
            for _ in range(times):
                reading += gap
                day = _day(clock, county, reading)
                if held < len(log):
                    log[held, 0], log[held, 1], log[held, 2] = case, day, following
                held += 1
            stage, age, since, reprieved = following, age + int(gap), 0.0, 0.0
    return ends, leaves, closes, held
