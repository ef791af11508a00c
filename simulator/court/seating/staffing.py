"""Judges for a fixed set of terms, chosen to even out counties' harshness and to keep travel short."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from simulator.court.engine.booking import SLACK
from simulator.court.parameters import Calendar, Court, Sittings
from simulator.court.seating.workload import fill_seats

_FORBIDDEN = 1e6
_MOST_SWEEPS = 12
# Judges' criminal days 10% off their real ones, in root mean square, cost a tenth of either goal.
_WORKLOAD_WEIGHT = 10.0

Seats = list[tuple[int, int, float]]


@dataclass(frozen=True)
class Limits:
    """`available` is (weeks, judges). In each block of `posting_weeks` a judge sits in one county."""

    available: Bools
    max_km: float = np.inf
    posting_weeks: int = 1
    move_terms: bool = True


@dataclass(frozen=True)
class _Block:
    """The posts of some weeks. A post is one seat in one county, and `rows` are its sittings."""

    rows: list[Ints]
    county: Ints
    days: Floats
    km: Floats
    forbidden: Bools
    shared_days: float


class Staffing:
    """Block coordinate descent: each block in turn gets its best assignment, given all the others.

    A county's harshness is taken as the mean over its court days of its judges', plus a correction for shopping
    that the caller learns by simulation. `evenness` weighs its spread against travel, from 0 to 1.
    """

    def __init__(self, court: Court, terms: Calendar, harshness: Floats, evenness: float, limits: Limits) -> None:
        self.court, self.terms, self.harshness = court, terms, harshness - harshness.mean()
        real = court.calendar.sittings
        distances = np.nan_to_num(court.distances_km)[:, court.homes]
        self.blocks = _blocks(terms, distances, limits)
        self.seats: list[Seats] = [[] for _ in self.blocks]
        self.county_days = np.bincount(terms.sittings.county, terms.sittings.days, len(court.counties))
        self.shares = court.arrival_rates / court.arrival_rates.sum()
        self.usual_days = np.bincount(real.judge, real.days, len(court.judges))
        self.correction = np.zeros(len(court.counties))
        # Each goal is measured against what the real calendar, or chance, would give.
        self.spread_weight = evenness / max(self.harshness.var() / 4, SLACK)
        self.km_weight = (1 - evenness) / max(real.days @ distances[real.county, real.judge], real.days.sum())
        self.days_weight = _WORKLOAD_WEIGHT / (self.usual_days.mean() ** 2 * len(court.judges))
        self.harsh_days, self.judge_days = np.zeros(len(court.counties)), np.zeros(len(court.judges))
        self.km_days = self.breaches = 0.0

    def county_harshness(self) -> Floats:
        return self.harsh_days / self.county_days + self.correction

    def improve(self, rng: np.random.Generator) -> Calendar | None:
        """The calendar after descending to a local best, or None if the limits cannot be kept."""
        for sweep in range(_MOST_SWEEPS):
            start = self._loss()
            for index in rng.permutation(len(self.blocks)):
                self._reseat(index)
            if sweep and start - self._loss() < 1e-4:
                break
        rows = []
        for block, seats in zip(self.blocks, self.seats, strict=True):
            if self.breaches > 0.5 or sum(days for _, _, days in seats) < block.days.sum() - 1e-6:
                return None
            for post, judge, days in seats:
                held = self.terms.sittings.take(block.rows[post])
                portions = held.days * days / block.days[post]
                rows += [
                    (week, block.county[post], judge, part) for week, part in zip(held.week, portions, strict=True)
                ]
        return replace(self.terms, sittings=Sittings.from_rows(sorted(rows)))

    def _reseat(self, index: int) -> None:
        block, old, before = self.blocks[index], self.seats[index], self._loss()
        own = np.zeros(len(block.days))
        for post, judge, days in old:
            own[post] += days * self.harshness[judge]
        means = self.county_harshness()
        change = (block.days[:, None] * self.harshness - own[:, None]) / self.county_days[block.county, None]
        gaps = (means - self.shares @ means)[block.county, None] + change
        self._count(block, old, -1)
        length = block.days[:, None]
        costs = (
            self.spread_weight * self.shares[block.county, None] * gaps**2
            + self.km_weight * length * block.km
            + self.days_weight * length * (2 * (self.judge_days - self.usual_days) + length)
            + _FORBIDDEN * block.forbidden
        )
        new = fill_seats(costs, block.days, block.shared_days)
        self._count(block, new, 1)
        # Two posts in one county each assume that the other stays, so a step can make things worse.
        if old and self._loss() > before:
            self._count(block, new, -1)
            self._count(block, old, 1)
        else:
            self.seats[index] = new

    def _count(self, block: _Block, seats: Seats, sign: int) -> None:
        for post, judge, days in seats:
            self.harsh_days[block.county[post]] += sign * days * self.harshness[judge]
            self.judge_days[judge] += sign * days
            self.km_days += sign * days * block.km[post, judge]
            self.breaches += sign * int(block.forbidden[post, judge])

    def _loss(self) -> float:
        means = self.county_harshness()
        spread = self.shares @ (means - self.shares @ means) ** 2
        workload = ((self.judge_days - self.usual_days) ** 2).sum()
        return float(
            self.spread_weight * spread
            + self.km_weight * self.km_days
            + self.days_weight * workload
            + _FORBIDDEN * self.breaches
        )


def _blocks(terms: Calendar, distances: Floats, limits: Limits) -> list[_Block]:
    sittings = terms.sittings
    posts: dict[int, dict[tuple[int, int], list[int]]] = {}
    taken: dict[tuple[int, int], int] = {}
    for row in np.argsort(-sittings.days, kind="stable").tolist():
        week, county = int(sittings.week[row]), int(sittings.county[row])
        seat = taken[week, county] = taken.get((week, county), -1) + 1
        posts.setdefault(week // limits.posting_weeks, {}).setdefault((county, seat), []).append(row)
    blocks = []
    for number, held in sorted(posts.items()):
        rows, counties = [np.array(rows) for rows in held.values()], np.array([county for county, _ in held])
        away = np.array([~limits.available[sittings.week[post]].all(axis=0) for post in rows])
        days, km = np.array([sittings.days[post].sum() for post in rows]), distances[counties]
        # Only weekly postings let a judge split a week between counties.
        shared = terms.week_days[number] if limits.posting_weeks == 1 else 0.0
        blocks.append(_Block(rows, counties, days, km, away | (km > limits.max_km), shared))
    return blocks
