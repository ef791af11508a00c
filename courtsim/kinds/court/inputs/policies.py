"""From a scenario's policy keys, with their names and files, to the simulator's plain parameters."""

from collections.abc import Mapping

import numpy as np

from calendars.counties import county_key
from calendars.days_off import holidays_for
from calendars.docket import Docket
from calendars.judge_days import CRIMINAL, read_calendar
from calendars.proposals import judge_index, proposed_sittings
from casefiles.errors import InputError, listing, suggestion
from casefiles.table import ReadOptions
from courtsim.kinds.court.inputs.changes import changes_of
from courtsim.kinds.court.inputs.pretrial import pretrial_of
from scenarios.court import CourtScenario, PolicyKeys
from scenarios.court.policy import ServiceDays
from simulator.court.assembly import CourtSettings, calendar_from
from simulator.court.caseflow.bench import CLOSING_PEAK, closing_days
from simulator.court.parameters import NOBODY, Calendar, Policy, Rotation
from simulator.court.seating.rotation import RULES

_DELAY_COST = 0.1


def settings_of(keys: PolicyKeys, docket: Docket, window_weeks: int) -> CourtSettings:
    counties, rates = list(docket.counties["county"]), keys.service_rates
    homes = [
        (docket.judges[judge_index(judge, docket, "homes")], counties[_county_index(county, docket, "homes")])
        for judge, county in keys.homes.items()
    ]
    choice = (rates.plea_days, rates.trial_days) if isinstance(rates, ServiceDays) else rates
    peak = keys.peak_utilisation
    if docket.histories and not isinstance(choice, tuple):
        if choice != "auto":
            problem = f"the {choice} estimate would charge every hearing to pleas and trials"
            raise InputError("service_rates", problem, "With filing dates, use auto or give the days.")
        choice, peak = closing_days(docket), peak or CLOSING_PEAK
    return CourtSettings(choice, peak, tuple(homes), window_weeks)


def observed_keys(scenario: CourtScenario) -> PolicyKeys:
    """The real calendar and demand, with the baseline's shopping, trials and pace."""
    baseline = next(iter(scenario.resolved_policies.values()))
    kept = ("shopping", "trials", "service_rates", "peak_utilisation", "homes", "pretrial", "assignment")
    return PolicyKeys().model_copy(update={name: getattr(baseline, name) for name in kept})


def policy_of(
    name: str, keys: PolicyKeys, scenario: CourtScenario, docket: Docket, notes: list[str], warnings: list[str]
) -> Policy:
    place, rotation = f"policy '{name}'", keys.rotation
    if rotation.policy == "circuit" and docket.counties["circuit"].isna().any():
        unknown = listing(docket.counties.loc[docket.counties["circuit"].isna(), "county"])
        raise InputError(
            place, f"the circuit of {unknown} is unknown", "Give data.counties, or the records, a circuit column."
        )
    if docket.histories and not docket.histories.names_judges and (rotation.policy != "observed" or keys.homes):
        raise InputError(place, "the records name no judges to rotate", "Map data.columns.judge.")
    if keys.assignment == "individual" and not docket.histories:
        problem = "a case can keep its judge only if it is followed from its filing"
        raise InputError(place, problem, "Name the filing date in data.columns.filed, or remove `assignment`.")
    added, cost = keys.added_judges, keys.shopping.delay_cost_months_per_week
    return Policy(
        terms=keys.terms,
        rotation=Rotation(
            RULES.get(rotation.policy),
            rotation.term_weeks,
            rotation.home_probability,
            _calendar_file(keys, scenario, docket, notes, warnings) if rotation.policy == "file" else None,
            rotation.workload == "equal",
        ),
        trials=keys.trials,
        shopping=keys.shopping.enabled,
        window_weeks=keys.shopping.window_weeks,
        delay_cost=_DELAY_COST if cost is None else cost,
        shopping_rule=keys.shopping.rule,
        shopping_strength=keys.shopping.strength,
        impatience=keys.shopping.impatience_per_week,
        demand=keys.demand.multiplier,
        growth_per_year=keys.demand.growth_per_year,
        starting_backlog=_backlog(keys.starting_backlog, docket, f"{place}, starting_backlog"),
        added_judges=(NOBODY,) * added
        if isinstance(added, int)
        else tuple(_county_index(c, docket, f"{place}, added_judges") for c in added),
        pretrial=pretrial_of(keys.pretrial, docket, keys.jail_cost_per_day) if keys.pretrial else None,
        changes=changes_of(keys.changes, docket, place, lambda county: _county_index(county, docket, place)),
        individual=(keys.assignment or (docket.histories and docket.histories.assignment[0])) == "individual",
    )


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
        shares = docket.records["county"].value_counts(normalize=True)
        shares = shares.reindex(docket.counties["county"], fill_value=0).cumsum()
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
    sittings, open_days = proposed_sittings(read, criminal, docket, notes, warnings)
    return calendar_from(sittings, list(docket.counties["county"]), docket.judges, open_days)
