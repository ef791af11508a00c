"""`optimize`: search for calendars, then score the finalists as policies on fresh seeds."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from calendars.cells import ABSENCES
from calendars.docket import Docket
from casefiles.errors import InputError
from casefiles.writing import write_table, write_workbook
from courtsim.kinds import Job
from courtsim.kinds.court import clerk
from courtsim.kinds.court.inputs import docket_of
from courtsim.kinds.court.policies import judge_index
from courtsim.kinds.court.running import policy_results
from courtsim.kinds.court.study import observed_keys, prepare_as_observed
from courtsim.kinds.court.wording import SHOWN
from courtsim.result import Plot, Result
from courtsim.style import COLOURS
from scenarios.court import CourtScenario, PolicyKeys
from scenarios.court.scenario import Optimize
from scenarios.writing import given_keys, write_scenario
from simulator.court.search import GOALS, MODEL, Search, search_calendars, with_calendar
from simulator.court.staffing import Limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAYS_OF_LEAVE = 3


def optimize(scenario: CourtScenario, job: Job) -> Result:
    docket = docket_of(scenario, job)
    limits = _limits(scenario.optimize, docket)
    study = prepare_as_observed(scenario, job)
    harshness = study.model.estimates.judge_effects.harshness(docket.records).to_numpy()
    search = search_calendars(study.experiment, harshness, limits, study.mapper)
    if not search.calendars:
        problem = "no calendar was found that staffs every sitting within these limits"
        raise InputError("optimize", problem, "Raise max_travel_km, lower shortest_posting_weeks, or free some judges.")
    finalists = {f"calendar-{rank + 1}": row for rank, row in enumerate(search.finalists(scenario.optimize.finalists))}
    plans = {name: with_calendar(study.baseline, search.calendars[row]) for name, row in finalists.items()}
    experiment = replace(study.experiment, plans=study.experiment.plans | plans)
    result = policy_results(
        replace(study, experiment=experiment, sources=dict.fromkeys(experiment.plans, study.sources["observed"])),
        scenario,
    )

    names = pd.Series({row: name for name, row in finalists.items()}, dtype="str")
    result.tables["search"] = search.scores.assign(finalist=names)
    result.findings = [_opening(search, len(finalists)), *_best(result), *result.findings]
    real = study.baseline.calendar.sittings
    usual = np.bincount(real.judge, real.days, len(docket.judges))
    moved = max(
        np.abs(np.bincount(p.calendar.sittings.judge, p.calendar.sittings.days, len(usual)) - usual).max()
        for p in plans.values()
    )
    result.notes += [
        f"The search uses the {MODEL} model. It keeps each judge's criminal days near the real number, "
        f"{usual.mean():.0f} on average; the largest change in any finalist is {moved:.0f}. Civil work is assumed to "
        "fit around them.",
        "The calendars are tuned to estimated judge effects, so the gain in county disparity would be smaller in the "
        "real court. parameter_draws shows how uncertain it is. Travel is from inferred homes unless `homes` gives "
        "them.",
    ]
    caption = (
        "Every calendar tried, on the search's own seeds. Filled dots are on the frontier, and numbers mark the "
        "finalists. Waits here are the mean caseload over arrivals (Little's law), so they count unfinished waits "
        "and can differ from the tables'."
    )
    result.plots.insert(0, Plot("frontier", "The frontier", caption, partial(_frontier, search, finalists), (9.5, 4)))

    work_type = scenario.data.criminal_work_types[0] if scenario.data else "GS"
    for name, plan in plans.items():
        days = clerk.dated(plan.calendar, docket, work_type)
        result.files[f"calendars/{name}.csv"] = partial(
            write_table, days.assign(**({"data": "synthetic"} if docket.synthetic else {}))
        )
        result.files[f"calendars/{name}.xlsx"] = partial(
            write_workbook, sheets=clerk.monthly_sheets(days, docket), width=30
        )
    keys = {key: value for key, value in given_keys(scenario).items() if key not in PolicyKeys.model_fields}
    keys |= observed_keys(scenario).model_dump(mode="json", exclude_defaults=True) | {"weeks": docket.weeks}
    keys["policies"] = {"observed": {}} | {
        name: {"rotation": {"policy": "file", "file": f"calendars/{name}.csv"}} for name in plans
    }
    result.files["finalists.yaml"] = partial(
        write_scenario, keys, "Written by `courtsim optimize`: runs its calendars."
    )
    return result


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


def _opening(search: Search, finalists: int) -> str:
    return (
        f"Of {len(search.calendars)} calendars tried, {search.scores['on_frontier'].sum()} are on the frontier, and "
        f"{finalists} were scored again on fresh seeds and written to calendars/. 'calendar-1' was the best all round "
        "in the search."
    )


def _best(result: Result) -> list[str]:
    rows = result.comparisons.query("policy == 'calendar-1' and group == 'all'")
    sentences = []
    for model, mine in rows[rows["metric"].isin(GOALS)].groupby("model", sort=False):
        parts = []
        for _, row in mine.iterrows():
            low, high = np.nan_to_num([row["ci_low"], row["ci_high"]])
            verdict = "better" if high < 0 else "worse" if low > 0 else "not clearly different"
            parts.append(f"{verdict} on {SHOWN[row['metric']].phrase} ({SHOWN[row['metric']].change(row)})")
        sentences.append(f"Against the real calendar ({model} model), 'calendar-1' is {'; '.join(parts)}.")
    return sentences


def _frontier(search: Search, finalists: dict[str, int], figure: "Figure") -> None:
    scores, observed = search.scores, dict(zip(GOALS, search.observed, strict=True))
    labels = {name: f"{SHOWN[name].heading} ({SHOWN[name].unit})" for name in GOALS}
    across = [name for name in ("travel_km", "mean_wait_weeks") if scores[name].notna().any()]
    for axes, goal in zip(figure.subplots(1, len(across), sharey=True, squeeze=False)[0], across, strict=True):
        for colour, (layout, rows) in zip(COLOURS, scores.groupby("terms", sort=False), strict=False):
            faces = np.where(rows["on_frontier"], colour, "#ffffff")
            axes.scatter(
                rows[goal], rows[GOALS[0]], s=16, c=faces, edgecolors=colour, linewidths=0.7, label=f"Terms: {layout}"
            )
        for name, row in finalists.items():
            axes.annotate(
                name.rpartition("-")[2],
                tuple(scores.loc[row, [goal, GOALS[0]]]),
                (3, 3),
                textcoords="offset points",
                weight="bold",
            )
        axes.plot(observed[goal], observed[GOALS[0]], "k*", markersize=11, label="The real calendar")
        axes.set_xlabel(labels[goal])
    figure.axes[0].set(ylabel=labels[GOALS[0]], ylim=(0, None))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
