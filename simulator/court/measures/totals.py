"""Sums over one replication's cases and sittings, by group. Every measure is a function of these."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import compiled
from simulator.court.engine.clock import NEVER, History
from simulator.court.measures.over_time import METRICS, over_time

Grouping = Literal["all", "county", "judge", "race"]
RACES = ("non-black", "black")
# The felony time standard's limits (National Center for State Courts, Model Time Standards, 2011).
STANDARD_DAYS = (90, 180, 365)

# The first three lines count cases that arrive after the warm-up: to the horizon, and then with their follow-up. The
# last counts every case that the court handles in the measured weeks, whenever it arrived, as CourtTools does.
# Whole cases have no warm-up, and few new ones end in time, so waits and sentences count the older ones too.
_SUMS = (
    *["arrivals", "disposed", "wait_weeks", "detained", "jail_weeks"],
    *["sentenced", "trials", "custody", "months", "extrapolated"],
    *["pleas", "plea_custody", "plea_months", "luck", "luck_squared", "shopping_gain", "shopped"],
    *["closed", "closed_90", "closed_180", "closed_365", "open", "open_weeks", "open_365", "unbooked"],
    *["waited", "unsentenced"],
)


@dataclass(frozen=True)
class Totals:
    """`sums[name]` has one entry for each group. `parts` gives the statewide totals their breakdowns."""

    sums: dict[str, Floats]
    parts: dict[str, "Totals"]

    def __getitem__(self, name: str) -> Floats:
        return self.sums[name]

    def ratio(self, top: str, bottom: str) -> Floats:
        """NaN where there is nothing to divide by."""
        return self[top] / np.where(self[bottom] > 0, self[bottom], np.nan)


def tally(history: History) -> dict[Grouping, Totals]:
    year, court = history.year, history.year.plan.court
    sizes = (len(court.counties), len(year.stand_ins), len(RACES))
    groups = (year.county, history.judge, court.race[year.record])
    extrapolated = court.models[history.model].extrapolated(history.rule, history.judge)
    horizon, measured, ready = year.span.weeks, year.week >= 0, np.ones(len(year.week), bool)
    days = 7 * (np.minimum(history.disposed_week, horizon) - year.week)
    if year.cases:
        days = np.minimum(history.closed_day, 7 * horizon - 1) - year.cases.filed
        measured, ready = ready, year.cases.books
    table = _case_sums(
        groups, sizes, horizon, year.week, days, measured, ready, history.booked_week, history.disposed_week,
        history.trial, year.detained, history.custody, history.sentence_months, history.luck_months,
        history.shopping_gain_months, extrapolated,
    )  # fmt: skip
    county, judge, race = (dict(zip(_SUMS, part.T, strict=True)) for part in np.split(table, np.cumsum(sizes)[:-1]))

    measured = (year.sittings.week >= 0) & (year.sittings.week < horizon)
    sittings = year.sittings.take(measured)
    home = year.plan.homes[sittings.judge]
    held = history.days_held[measured]
    by_sitting = {
        "days": held,
        "days_used": history.days_used[measured],
        "days_at_home": held * (home == sittings.county),
        "day_km": held * court.distances_km[home, sittings.county],
    }
    own = own_share(history)[measured]
    for name, values in by_sitting.items():
        county[name] = np.bincount(sittings.county, values, sizes[0])
        judge[name] = np.bincount(sittings.judge, values * own, sizes[1])
    visits = np.unique(sittings.judge * sizes[0] + sittings.county) // sizes[0]
    judge["counties"] = np.bincount(visits, minlength=sizes[1]).astype(float)
    judge["judges"] = (judge["counties"] > 0).astype(float)

    parts = {"county": Totals(county, {}), "judge": Totals(judge, {}), "race": Totals(race, {})}
    whole = Totals({name: values.sum(keepdims=True) for name, values in (judge | county).items()}, parts)
    if year.cases:
        for name, values in zip(METRICS, weekly(history)[..., -1], strict=True):
            whole.sums[f"last_{name}"], county[f"last_{name}"] = values[:1], values[1:]
    return {"all": whole, "county": parts["county"], "judge": parts["judge"], "race": parts["race"]}


def own_share(history: History) -> Floats:
    """By sitting, the share of its days that its judge sat. Relief judges sat those that a change added."""
    days = history.year.sittings.days
    return np.divide(days, history.days_held, out=np.ones(len(days)), where=history.days_held > days)


def weekly(history: History) -> Floats:
    """Whole cases' caseload, (METRICS, the state and then each county, weeks)."""
    year, pretrial = history.year, history.year.plan.policy.pretrial
    assert year.cases
    detained, cost = (year.detained, pretrial.cost_per_day) if pretrial else (None, None)
    counties = len(year.plan.court.counties)
    return over_time(year.county, year.cases.filed, history.closed_day, counties, year.span.weeks, detained, cost)


@compiled
def _case_sums(
    groups: tuple[Ints, Ints, Ints],
    sizes: tuple[int, int, int],
    horizon: int,
    arrived: Ints,
    days: Ints,
    measured: Bools,
    ready: Bools,
    booked: Ints,
    disposed: Ints,
    trial: Bools,
    detained: Bools,
    custody: Floats,
    months: Floats,
    luck: Floats,
    gain: Floats,
    extrapolated: Floats,
) -> Floats:
    """(counties + judges + races, _SUMS). Each case fills one row, in the order of _SUMS, which its groups add up."""
    table = np.zeros((sizes[0] + sizes[1] + sizes[2], len(_SUMS)))
    row = np.zeros(len(_SUMS))
    for case in range(len(arrived)):
        if disposed[case] < 0:
            continue
        done = disposed[case] != NEVER
        weeks = min(disposed[case], horizon) - arrived[case]
        counted = arrived[case] >= 0
        sentenced = measured[case] and not np.isnan(months[case])
        plea = sentenced and not trial[case]
        row[0] = counted
        row[1] = counted and done
        row[2] = weeks if measured[case] and done else 0.0
        row[3] = counted and detained[case]
        row[4] = weeks if counted and detained[case] else 0.0
        row[5] = sentenced
        row[6] = sentenced and trial[case]
        row[7] = custody[case] if sentenced else 0.0
        row[8] = months[case] if sentenced else 0.0
        row[9] = extrapolated[case] if sentenced else 0.0
        row[10] = plea
        row[11] = custody[case] if plea else 0.0
        row[12] = months[case] if plea else 0.0
        row[13] = luck[case] if plea else 0.0
        row[14] = row[13] ** 2
        row[15] = gain[case] if plea else 0.0
        row[16] = row[15] > 1e-9
        row[17] = done
        for index in range(3):
            row[18 + index] = done and days[case] <= STANDARD_DAYS[index]
        row[21] = not done
        row[22] = 0.0 if done else days[case] / 7
        row[23] = not done and days[case] > STANDARD_DAYS[2]
        row[24] = ready[case] and booked[case] == NEVER
        row[25] = measured[case] and done
        row[26] = measured[case] and ready[case] and groups[1][case] < 0
        offset = 0
        for kind in range(3):
            group = groups[kind][case]
            if group >= 0:
                for column in range(len(row)):
                    table[offset + group, column] += row[column]
            offset += sizes[kind]
    return table
