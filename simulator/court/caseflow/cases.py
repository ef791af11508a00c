"""One replication's whole cases: those really pending and those yet to be filed, up to their dismissal or readiness."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.caseflow.drift import BLOCK_DAYS, Drift
from estimation.caseflow.hazards import Hazards
from estimation.caseflow.model import CaseFlow
from estimation.caseflow.spells import ACQUITTAL, HEARING, OPEN
from estimation.streams import stream
from simulator.court.caseflow.hearings import Levers, Rates, Starts, hear
from simulator.court.caseflow.order import SHORTEST, places_taken
from simulator.court.changes import Change, by_day
from simulator.court.engine.draws import Keys, Luck, county_keys, poisson_events

NEVER = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Lead:
    """By county, the days before its recorded close at which a case is ready, which the queue then takes up.

    Of these, `choice_days` are spent waiting for a sitting of one's choice.
    """

    days: tuple[float, ...]
    choice_days: float = 0.0


@dataclass(frozen=True)
class WholeCases:
    """What whole cases add to a court. `leads` are by sentencing model. `draws` is each judge's closes a day, relative
    to the usual, and `last_judges` holds the judge of each pending case's last hearing.

    With `wander`, every replication draws the course of filings and pace; with `redraw`, its estimates too.
    """

    flow: CaseFlow
    draws: Floats
    last_judges: Ints
    names_judges: bool
    leads: dict[str, Lead] = field(default_factory=dict)
    wander: bool = False
    redraw: bool = False


@dataclass(frozen=True)
class Demand:
    """`multiplier` scales filings, and `extra[c]` more cases are filed in county c on the eve of the day 0."""

    multiplier: float = 1.0
    growth_per_year: float = 0.0
    extra: tuple[int, ...] = ()


@dataclass(frozen=True)
class Cases:
    """Sorted by county. Within one, those that book a sitting come first, in the order in which they are ready.

    `end` indexes ENDS. On the day `leaves` a case is ready or, if it books no sitting, closes; `due` is when the
    records' pace would close it. Both are NEVER for a case that stays open. A `listed` case was ready before the day
    0, and has chosen its sitting. `number` tells apart the cases of a county that were filed on one day.
    """

    hearings: Floats
    county: Ints
    filed: Ints
    number: Ints
    end: Ints
    leaves: Ints
    due: Ints
    listed: Bools
    keys: Keys
    pending_row: Ints

    @property
    def luck(self) -> Luck:
        return Luck(self.keys)

    @cached_property
    def books(self) -> Bools:
        return (self.end > HEARING) & (self.end <= ACQUITTAL)


def draw_cases(
    whole: WholeCases,
    lead: Lead,
    changes: tuple[Change, ...],
    demand: Demand,
    days: int,
    seed: int,
    replication: int,
    with_hearings: bool = False,
) -> Cases:
    """`pending_row` is a case's row of `flow.pending`, or −1. `hearings` has (case, day, stage) if asked for."""
    flow, counties, early = whole.flow, len(whole.flow.counties), np.array(lead.days)
    if not flow.has_hearings:  # time is then taken to go with the number of hearings
        changes = tuple(replace(c, hearing_gap=c.hearing_gap * c.hearings, hearings=1.0) for c in changes)
    # A case can be brought forward from twice as far ahead.
    reach = int(days / SHORTEST) + 1 if any(change.oldest_first for change in changes) else days + 1
    reach += int(early.max())
    hazards, filings, pace = _future(whole, seed, replication, reach)
    means = flow.filing_rates[:, None] * filings[:, :days] * by_day(changes, "filings", counties, days)
    means *= demand.multiplier * (1 + demand.growth_per_year) ** (np.arange(days) / 364) * _weekdays(flow.as_of, days)
    starts, pending_row = _starts(flow, means, demand.extra, seed, replication)
    filed = starts.begun - starts.age

    factors = (hazards.by_gap, hazards.by_case, hazards.by_county)
    rates = Rates(hazards.gap_edges, hazards.age_edges, *factors, hazards.next_stage.cumsum(axis=3))
    totals = np.einsum("sgk,csak,cgk->csag", *factors)

    def follow(changes: tuple[Change, ...], log: Floats) -> tuple[Ints, Floats, Floats, int]:
        speed = pace / by_day(changes, "hearing_gap", counties, reach)
        clock = np.pad(speed.cumsum(axis=1), ((0, 0), (1, 0)))
        levers = Levers(clock, *(by_day(changes, lever, counties, reach) for lever in ("hearings", "dismissals")))
        return hear(rates, totals, levers, starts, early, float(reach), log)

    log = np.empty((0, 3))
    end, leaves, due, held = follow(changes, log)
    if with_hearings:
        follow(changes, log := np.empty((held, 3)))
    listed, leaves = leaves < 0, _from_day_zero(leaves, early[starts.county], lead.choice_days)

    if ordering := [change for change in changes if change.oldest_first]:
        marked = np.zeros((counties, reach), bool)
        for change in ordering:
            marked[change.cells()] = True
        since = np.maximum(marked.argmax(axis=1)[starts.county], filed)
        # Who can be brought forward must not depend on a change that is yet to come.
        begin = min(change.start for change in ordering)
        so_far = tuple(
            replace(c, stop=c.stop if c.stop and c.stop <= begin else None) for c in changes if c.start <= begin
        )
        usual = _from_day_zero(follow(so_far, log[:0])[1], early[starts.county], lead.choice_days)
        soonest = np.minimum(since + SHORTEST * np.maximum(usual - since, 0), leaves)
        taken = places_taken(starts.county, filed, leaves, soonest, marked)
        _move_hearings(log, since, np.minimum(leaves, reach), np.minimum(leaves[taken], reach))
        end, leaves, due, listed = end[taken], leaves[taken], due[taken], listed[taken]

    end[leaves >= days] = OPEN
    order = np.lexsort((leaves, (end <= HEARING) | (end > ACQUITTAL), starts.county))
    log[:, 0] = np.argsort(order)[log[:, 0].astype(np.int64)]
    on_day = [np.where(end == OPEN, NEVER, np.minimum(day, NEVER)).astype(np.int64) for day in (leaves, due)]
    columns: list[np.ndarray] = [starts.county, filed, _numbers(starts.county, filed), end, *on_day, listed]
    columns += [starts.keys, pending_row]
    return Cases(log, *(column[order] for column in columns))


def on_weekday(as_of: date, days: Ints) -> Ints:
    """Each day, or for a weekend the nearest weekday of the same simulated week."""
    open_days = np.flatnonzero(_weekdays(as_of, 7))
    nearest = open_days[np.abs(np.arange(7)[:, None] - open_days).argmin(axis=1)]
    return np.where(days == NEVER, NEVER, days - days % 7 + nearest[days % 7])


def _weekdays(as_of: date, days: int) -> Floats:
    """Weights with mean 1 that put a week's filings on its weekdays."""
    return ((as_of.weekday() + 1 + np.arange(days)) % 7 < 5) * 7 / 5


def _future(whole: WholeCases, seed: int, replication: int, days: int) -> tuple[Hazards, Floats, Floats]:
    """The hazards, and the multipliers of filings and pace (counties, days). Replications mirror in pairs."""
    flow, pair, sign = whole.flow, replication // 2, 1 - 2 * (replication % 2)

    def path(drift: Drift, purpose: str) -> Floats:
        drift = drift if whole.redraw else replace(drift, level_sd=0 * drift.level_sd)
        rng = stream(seed, "future", pair, purpose) if whole.wander else None
        return np.repeat(drift.path(-(-days // BLOCK_DAYS), rng, sign), BLOCK_DAYS, axis=1)[:, :days]

    hazards = flow.hazards.perturbed(stream(seed, "future", pair, "hazards"), sign) if whole.redraw else flow.hazards
    return hazards, path(flow.filings, "filings"), path(flow.pace, "pace")


def _starts(flow: CaseFlow, means: Floats, extra: tuple[int, ...], seed: int, replication: int) -> tuple[Starts, Ints]:
    """The real pending cases and the new ones, by county and in order of filing."""
    pending, none = flow.pending, np.zeros((len(means), 0))
    counts = np.bincount(pending.county, minlength=len(means))
    old = poisson_events(county_keys(seed, replication, "pending", flow.counties), 0, none, counts)[2]
    keys = county_keys(seed, replication, "filings", flow.counties)
    county, day, new = poisson_events(keys, 0, means, np.array(extra, np.int64) if extra else None)
    zeros = np.zeros(len(county), np.int64)
    columns = [
        np.append(real, drawn)
        for real, drawn in zip(
            (pending.county, pending.stage, pending.age, pending.begun, old.keys, np.arange(len(old.keys))),
            (county, zeros, zeros, day, new.keys, zeros - 1),
            strict=True,
        )
    ]
    order = np.argsort(columns[0], kind="stable")
    return Starts(*(column[order] for column in columns[:-1])), columns[-1][order]


def _from_day_zero(leaves: Floats, lead: Floats, choice_days: float) -> Floats:
    """Cases that chose their sitting before the day 0 are heard at a falling rate, as the later ones' rate rises."""
    waited = np.clip(-leaves / np.maximum(lead, 1), 0, 1)
    return np.where(leaves < 0, 2 * np.minimum(lead, choice_days) * (1 - np.sqrt(waited)), leaves)


def _numbers(county: Ints, filed: Ints) -> Ints:
    first = np.flatnonzero(np.append(True, (np.diff(county) != 0) | (np.diff(filed) != 0))[: len(county)])
    return np.arange(len(county)) - np.repeat(first, np.diff(first, append=len(county)))


def _move_hearings(log: Floats, since: Ints, old: Floats, new: Floats) -> None:
    """Stretch each case's hearings after the day `since`, so that they lead up to its new day and not its old."""
    case = log[:, 0].astype(np.int64)
    stretch = np.maximum(new - since, 0) / np.maximum(old - since, 1e-9)
    later = log[:, 1] > since[case]
    log[later, 1] = (since[case] + (log[:, 1] - since[case]) * stretch[case])[later]
