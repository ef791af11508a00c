"""From a scenario's policy keys, with their names and files, to the simulator's plain parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from calendars.counties import county_key
from calendars.days_off import holidays_for, monday_of
from calendars.docket import Docket
from calendars.judge_days import CRIMINAL, is_criminal, read_calendar
from calendars.names import judge_key
from casefiles.errors import InputError, listing, suggestion
from casefiles.table import ReadOptions
from courtsim.kinds.court.pretrial import pretrial_of
from scenarios.court import CourtScenario, PolicyKeys
from scenarios.court.policy import ServiceDays
from simulator.court.assembly import CourtSettings, calendar_from
from simulator.court.parameters import NOBODY, Calendar, Policy, Rotation
from simulator.court.rotation import RULES

# A file that spans the court's weeks but for this many at its ends is taken to be a calendar of those weeks.
_IDLE_WEEKS = 4


def settings_of(keys: PolicyKeys, docket: Docket) -> CourtSettings:
    counties, rates = list(docket.counties["county"]), keys.service_rates
    homes = [
        (docket.judges[judge_index(judge, docket, "homes")], counties[_county_index(county, docket, "homes")])
        for judge, county in keys.homes.items()
    ]
    choice = (rates.plea_days, rates.trial_days) if isinstance(rates, ServiceDays) else rates
    return CourtSettings(choice, keys.peak_utilisation, tuple(homes))


def policy_of(
    name: str,
    keys: PolicyKeys,
    scenario: CourtScenario,
    docket: Docket,
    notes: list[str],
    warnings: list[str],
) -> Policy:
    place, rotation = f"policy '{name}'", keys.rotation
    if rotation.policy == "circuit" and docket.counties["circuit"].isna().any():
        unknown = listing(docket.counties.loc[docket.counties["circuit"].isna(), "county"])
        raise InputError(
            place,
            f"the circuit of {unknown} is unknown",
            "Give data.counties, or the records, a circuit column.",
        )
    added = keys.added_judges
    return Policy(
        terms=keys.terms,
        rotation=Rotation(
            RULES.get(rotation.policy),
            rotation.term_weeks,
            rotation.home_probability,
            _calendar_file(keys, scenario, docket, notes, warnings) if rotation.policy == "file" else None,
        ),
        trials=keys.trials,
        shopping=keys.shopping.enabled,
        window_weeks=keys.shopping.window_weeks,
        delay_cost=keys.shopping.delay_cost_months_per_week,
        demand=keys.demand.multiplier,
        growth_per_year=keys.demand.growth_per_year,
        starting_backlog=_backlog(keys.starting_backlog, docket, f"{place}, starting_backlog"),
        added_judges=(NOBODY,) * added
        if isinstance(added, int)
        else tuple(_county_index(c, docket, f"{place}, added_judges") for c in added),
        pretrial=pretrial_of(keys.pretrial, docket, notes, warnings) if keys.pretrial else None,
    )


def unused_keys(scenario: CourtScenario) -> list[str]:
    """Warnings for rotation keys that were set and that no policy reads."""
    uses = {
        "file": lambda policy: policy == "file",
        "term_weeks": lambda policy: policy in RULES,
        "home_probability": lambda policy: policy not in ("observed", "file", "home", "circuit", "statewide"),
    }
    rotations = [keys.rotation for keys in scenario.resolved_policies.values()]
    return [
        f"rotation.{key} is set, but no policy here has a rotation.policy that uses it."
        for key, used_by in uses.items()
        if (setting := [r for r in rotations if key in r.model_fields_set])
        and not any(used_by(r.policy) for r in setting)
    ]


def judge_index(label: str, docket: Docket, place: str) -> int:
    """By the records' label, or else by the calendar's name."""
    judges = docket.judges
    linked = docket.links.dropna(subset=["judge", "calendar_judge"])
    known = {judge_key(name): judge for judge, name in zip(linked["judge"], linked["calendar_judge"], strict=True)}
    known |= {judge_key(judge): judge for judge in judges}
    if judge_key(label) not in known:
        raise InputError(place, f"there is no judge '{label}' in the records", suggestion(label, judges))
    return judges.index(known[judge_key(label)])


def _county_index(name: str, docket: Docket, place: str) -> int:
    keys = list(docket.counties["county"].map(county_key))
    if county_key(name) not in keys:
        raise InputError(
            place, f"there is no county '{name}' in the records", suggestion(name, docket.counties["county"])
        )
    return keys.index(county_key(name))


def _backlog(backlog: int | Mapping[str, int], docket: Docket, place: str) -> tuple[int, ...]:
    if not backlog:
        return ()
    if isinstance(backlog, int):
        shares = docket.records["county"].value_counts(normalize=True)[docket.counties["county"]].cumsum()
        return tuple(np.diff(np.rint(backlog * shares.to_numpy()), prepend=0).astype(int).tolist())
    counts = [0] * len(docket.counties)
    for county, count in backlog.items():
        counts[_county_index(county, docket, place)] += count
    return tuple(counts)


def _calendar_file(
    keys: PolicyKeys, scenario: CourtScenario, docket: Docket, notes: list[str], warnings: list[str]
) -> Calendar:
    data = scenario.data
    criminal = (
        data.criminal_work_types
        if data
        else [*CRIMINAL, *docket.days.loc[docket.days["criminal"], "work_type"].unique()]
    )
    work_types = [*criminal, *data.other_work_types] if data else []
    options = data.read_options() if data else ReadOptions()
    read = read_calendar(
        keys.rotation.file, docket.counties, holidays_for(data.holidays if data else None), options, work_types
    )
    warnings += read.warnings
    days = read.days[is_criminal(read.days["work_type"], criminal) & read.days["county"].notna()]

    # Calendar judges without records were never simulated, so they are passed over here too.
    judges, strangers = {}, []
    for label in days["judge"].unique():
        try:
            judges[label] = docket.judges[judge_index(label, docket, read.name)]
        except InputError:
            if label not in docket.unlinked:
                raise
            strangers.append(label)
    if strangers:
        lost = days.loc[days["judge"].isin(strangers), "share"].sum()
        notes.append(
            f"{read.name}: {len(strangers)} judges have no records, so their {lost:,.0f} criminal days are not "
            "simulated."
        )
    days = days.assign(judge=days["judge"].map(judges)).dropna(subset="judge")
    counties = list(docket.counties["county"])
    if without := sorted(set(counties) - set(days["county"])):
        raise InputError(
            read.name,
            f"{listing(without)} has cases but no criminal court",
            "Give every county at least one sitting.",
        )

    first, last = (
        (monday_of(day.date()) - docket.start).days // 7 for day in (read.days["date"].min(), read.days["date"].max())
    )
    if 0 <= first <= _IDLE_WEEKS and 0 < docket.weeks - last <= _IDLE_WEEKS and 2 * (last - first) >= docket.weeks:
        first, open_days = 0, np.array(docket.open_days, float)
    else:
        open_days = np.full(last - first + 1, 5.0)
        notes.append(f"{read.name} spans {len(open_days)} weeks, which repeat from the first measured week.")
    week = (days["date"] - pd.Timestamp(docket.start)).dt.days // 7 - first
    sittings = days.assign(week=week).groupby(["week", "county", "judge"], as_index=False).agg(days=("share", "sum"))
    return calendar_from(sittings, counties, docket.judges, open_days)
