"""`optimize`: search for calendars, then score the finalists as policies on fresh seeds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from calendars.cells import ABSENCES
from calendars.docket import Docket
from calendars.proposals import judge_index
from casefiles.errors import InputError
from casefiles.writing import write_table, write_workbook
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of
from courtsim.kinds.court.inputs.policies import observed_keys
from courtsim.kinds.court.run import Run, refits_for, run_study
from courtsim.kinds.court.study import prepare_as_observed
from scenarios.court import CourtScenario, PolicyKeys
from scenarios.court.scenario import Optimize
from scenarios.writing import given_keys, write_scenario
from simulator.court.seating import clerk
from simulator.court.seating.staffing import Limits
from simulator.court.seating.workload import tenure
from simulator.court.studies.search import Search, search_calendars, with_calendar

_DAYS_OF_LEAVE = 3


@dataclass(frozen=True)
class Optimized:
    """`finalists` are rows of the search. Judges sit `usual_days` on average, and none `moved_days` more or less."""

    run: Run
    search: Search
    finalists: dict[str, int]
    usual_days: float
    moved_days: float
    files: dict[str, Callable[[Path], object]]


def optimize(scenario: CourtScenario, job: Job) -> Optimized:
    docket = docket_of(scenario, job)
    limits = _limits(scenario.optimize, docket)
    study = prepare_as_observed(scenario, job, refits_for(scenario, differences=True))
    if scenario.rotation.workload == "observed":
        limits = replace(limits, available=limits.available & tenure(study.baseline.court.calendar, len(docket.judges)))
    harshness = study.model.estimates.judge_effects.harshness(docket.records, travelling=True).to_numpy()
    search = search_calendars(study.experiment, harshness, limits, study.mapper)
    if not search.calendars:
        problem = "no calendar was found that staffs every sitting within these limits"
        raise InputError("optimize", problem, "Raise max_travel_km, lower shortest_posting_weeks, or free some judges.")
    finalists = {f"calendar-{rank + 1}": row for rank, row in enumerate(search.finalists(scenario.optimize.finalists))}
    plans = {name: with_calendar(study.baseline, search.calendars[row]) for name, row in finalists.items()}
    # The calendars are tuned to the estimates' errors too, so the estimates would flatter them.
    drawn, span = (
        scenario.posterior_judges is not False,
        replace(study.experiment.span, follow_up=scenario.follow_up_weeks),
    )
    experiment = replace(study.experiment, plans=study.experiment.plans | plans, span=span, posterior_judges=drawn)
    scored = run_study(
        replace(study, experiment=experiment, sources=dict.fromkeys(experiment.plans, study.sources["observed"]))
    )
    names = pd.Series({row: name for name, row in finalists.items()}, dtype="str")
    scored.tables["search"] = search.scores.assign(finalist=names)
    real = study.baseline.calendar.sittings
    usual = np.bincount(real.judge, real.days, len(docket.judges))
    moved = max(
        np.abs(np.bincount(p.calendar.sittings.judge, p.calendar.sittings.days, len(usual)) - usual).max()
        for p in plans.values()
    )
    files: dict[str, Callable[[Path], object]] = {}
    work_type = scenario.data.criminal_work_types[0] if scenario.data else "GS"
    for name, plan in plans.items():
        days = clerk.dated(plan.calendar, docket, work_type)
        files[f"calendars/{name}.csv"] = partial(
            write_table, days.assign(**({"data": "synthetic"} if docket.synthetic else {}))
        )
        files[f"calendars/{name}.xlsx"] = partial(write_workbook, sheets=clerk.monthly_sheets(days, docket), width=30)
    keys = {key: value for key, value in given_keys(scenario).items() if key not in PolicyKeys.model_fields}
    keys |= observed_keys(scenario).model_dump(mode="json", exclude_defaults=True)
    keys |= {"weeks": docket.weeks, "posterior_judges": drawn}
    keys["policies"] = {"observed": {}} | {
        name: {"rotation": {"policy": "file", "file": f"calendars/{name}.csv"}} for name in plans
    }
    files["finalists.yaml"] = partial(write_scenario, keys, "Written by `courtsim optimize`: runs its calendars.")
    return Optimized(scored, search, finalists, float(usual.mean()), float(moved), files)


def _limits(keys: Optimize, docket: Docket) -> Limits:
    if keys.max_travel_km is not None and docket.counties[["lat", "lon"]].isna().any(axis=None):
        raise InputError("optimize.max_travel_km", "distances are unknown", "Give lat and lon in data.counties.")
    available = np.ones((docket.weeks, len(docket.judges)), bool)
    leave = docket.days[docket.days["work_type"].isin(set(ABSENCES) - {"in chambers"})]
    days_off = leave.groupby(["week", "judge"])["share"].sum()
    for week, judge in days_off.index[days_off >= _DAYS_OF_LEAVE]:
        available[week, docket.judges.index(judge)] = False
    for judge, absences in keys.unavailable.items():
        for first, last in absences:
            start, end = ((day - docket.start).days // 7 for day in (first, last))
            if last < first or end < 0 or start >= docket.weeks:
                problem = f"{first} to {last} is no span within the {docket.weeks} weeks from {docket.start}"
                raise InputError(
                    f"optimize.unavailable.{judge}", problem, "Write [first day, last day] in the records' year."
                )
            available[max(start, 0) : end + 1, judge_index(judge, docket, "optimize.unavailable")] = False
    max_km = np.inf if keys.max_travel_km is None else keys.max_travel_km
    return Limits(available, max_km, keys.shortest_posting_weeks, keys.move_terms)
