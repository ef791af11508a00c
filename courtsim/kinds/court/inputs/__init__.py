"""From a scenario's `data` or `model` key to a docket and a fitted model."""

import math
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from calendars.counties import SOUTH_CAROLINA
from calendars.docket import Docket
from casefiles import presets
from casefiles.errors import InputError
from casefiles.records import COLUMNS as COLUMNS
from casefiles.records import TRAITS
from casefiles.writing import check_excel_rows
from courtsim.kinds import Job
from courtsim.kinds.court.inputs.reading import read_docket
from scenarios.court import CourtScenario, PolicyKeys
from scenarios.court.data import CourtData

if TYPE_CHECKING:  # `check` fits nothing, so the estimators load only when a model is asked for
    from courtsim.kinds.court.store import Fitted
    from estimation.caseflow.model import CaseFlow
    from estimation.sentencing.model import CourtModel

Arm = tuple[CourtScenario, PolicyKeys]
Arms = dict[str, Arm]

MAX_CASES_PER_REPLICATION = 20_000_000
MAX_COUNTY_WEEKS = 5_000_000
MAX_CASES_IN_ALL = 100_000_000_000


# The bundled state never changes, so its docket and fit outlast a command.
_SYNTHETIC: dict[object, Any] = {}


def arms_of(scenario: CourtScenario) -> Arms:
    return {name: (scenario, keys) for name, keys in scenario.resolved_policies.items()}


def docket_of(scenario: CourtScenario, job: Job) -> Docket:
    if scenario.model:
        _check_size(scenario, _saved(scenario, job).docket)
        return _saved(scenario, job).docket
    cache, key = job.cache if scenario.data else _SYNTHETIC, ("docket", _source_key(scenario))
    if key not in cache:
        cache[key] = read_docket(scenario.data, scenario) if scenario.data else _synthetic(scenario)
    _check_size(scenario, cache[key])
    return cache[key]


def model_of(scenario: CourtScenario, job: Job, draws: int = 0, placebos: int = 0) -> "CourtModel":
    """The fit, with at least so many refits of each kind."""
    from estimation.sentencing.model import Methods, fit_court, samples_of
    from estimation.sentencing.refits import with_refits
    from estimation.sentencing.service.poisson import PoissonRates, fit_poisson_rates

    cache, key = job.cache if scenario.data or scenario.model else _SYNTHETIC, ("model", _source_key(scenario))
    keys = scenario.estimation
    if not docket_of(scenario, job).has_sentences:
        remedy = "Map data.columns.judge and sentence_months. `forecast`, `run`, `validate` and `fit` need neither."
        raise InputError(
            scenario.name, "this command needs sentences and their judges, and the records have none", remedy
        )
    if key not in cache and scenario.model:
        cache[key] = _saved(scenario, job).model
    elif key not in cache:
        docket = docket_of(scenario, job)
        preset = scenario.data.preset if scenario.data else None if docket.histories else presets.SOUTH_CAROLINA
        busiest = keys.most_sentences_per_day or (presets.PRESETS[preset].busiest_day if preset else None)
        methods = Methods(keys.trial_model, keys.trial_costs, keys.local_effects, busiest, keys.other_days)
        # Adam and its import of torch take seconds, and nothing else in a fit waits on them.
        unused = partial(PoissonRates, ["whole cases spend most of a sitting on hearings"], 0)
        adam = unused if docket.histories else job.start(partial(fit_poisson_rates, samples_of(docket, methods)))
        model = with_refits(fit_court(docket, methods, PoissonRates([], 0)), draws, placebos, job.mapper)
        cache[key] = replace(model, estimates=replace(model.estimates, poisson_rates=adam()))
    cache[key] = with_refits(cache[key], draws, placebos, job.mapper)
    return cache[key]


def flow_of(scenario: CourtScenario, job: Job) -> "CaseFlow":
    """The fit of whole cases' filings, hearings and closes."""
    from estimation.caseflow.model import fit_caseflow

    histories, key = docket_of(scenario, job).histories, ("flow", _source_key(scenario))
    assert histories
    if key not in job.cache:
        job.cache[key] = _saved(scenario, job).flow if scenario.model else fit_caseflow(histories)
    return job.cache[key]


def _saved(scenario: CourtScenario, job: Job) -> "Fitted":
    from courtsim.kinds.court.store import load_fit

    assert scenario.model
    keys, key = scenario.estimation, ("saved", _source_key(scenario))
    if key not in job.cache:
        job.cache[key] = load_fit(
            scenario.model, keys.local_effects if "local_effects" in keys.model_fields_set else None
        )
    return job.cache[key]


def _source_key(scenario: CourtScenario) -> object:
    """Equal for scenarios that share a fit. The seed is no part of it: a court's estimates do not depend on one."""
    frames = [id(value) for _, value in scenario.data or () if isinstance(value, pd.DataFrame)]
    stated = bool(scenario.model) and "local_effects" in scenario.estimation.model_fields_set
    return scenario.model_dump_json(include={"data", "model", "synthetic", "estimation"}), stated, *frames


def _synthetic(scenario: CourtScenario) -> Docket:
    """The bundled state goes through the same files and readers as a real one."""
    from courtsim.kinds.court.inputs import synthetic
    from simulator.court.caseflow.synthetic import LAST_DAY, invent_histories

    if scenario.synthetic == "whole-cases":
        cases, hearings = invent_histories(synthetic.DEFAULT_SEED)
        tables = {"sentencing": cases.assign(data="synthetic"), "hearings": hearings, "as_of": LAST_DAY}
        # It has only these traits, and should not be asked for the others.
        columns = {"filed": "filed"} | {name: None for name in TRAITS if name not in cases}
        return read_docket(CourtData.model_validate(tables | {"columns": columns}), scenario)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        synthetic.write_state(folder, synthetic.DEFAULT_SEED)
        sources = {"sentencing": folder / synthetic.RECORDS, "calendars": folder / synthetic.CALENDARS}
        return read_docket(CourtData(preset="south-carolina-2001", counties=SOUTH_CAROLINA, **sources), scenario)  # type: ignore[arg-type]


def cases_per_replication(scenario: CourtScenario, docket: Docket, weeks: int) -> list[float]:
    """By policy, an upper estimate of the arrivals in `weeks` weeks."""
    weekly = len(docket.histories.cases if docket.histories else docket.records) / docket.weeks
    return [
        weekly
        * keys.demand.multiplier
        * max(1, (1 + keys.demand.growth_per_year) ** (scenario.weeks / 52))
        * weeks
        * most
        for keys in scenario.resolved_policies.values()
        for most in [math.prod(max(change.filings, 1) for change in keys.changes if change.until is None)]
    ]


def check_panel_size(arms: Arms, job: Job, models: int) -> None:
    """Before the work: whether the longest panel will fit a sheet."""
    if job.panel != "xlsx":
        return
    lead, rows = next(iter(arms.values()))[0], 0.0
    for scenario in {id(scenario): scenario for scenario, _ in arms.values()}.values():
        docket = docket_of(scenario, job)
        each = cases_per_replication(scenario, docket, lead.weeks)
        if histories := docket.histories:
            heard = max(len(histories.hearings) / len(histories.cases), 1)
            each = [heard * cases + histories.cases["closed"].isna().sum() for cases in each]
        rows += sum(each)
    check_excel_rows(rows * lead.replications * models)


def _check_size(scenario: CourtScenario, docket: Docket) -> None:
    weeks = scenario.warmup_weeks + scenario.weeks
    cases = cases_per_replication(scenario, docket, max(weeks, 5 * 52))  # the check on backlogs runs five years
    replications = max(scenario.replications, scenario.precision.max_replications if scenario.precision else 0)
    total = sum(cases_per_replication(scenario, docket, weeks)) * replications
    for size, limit, what, remedy in (
        (max(cases), MAX_CASES_PER_REPLICATION, "cases in one replication", "Lower weeks or demand."),
        (weeks * len(docket.counties), MAX_COUNTY_WEEKS, "county-weeks", "Lower weeks."),
        (total, MAX_CASES_IN_ALL, "cases in all", "Lower replications, weeks or the number of policies."),
    ):
        if size > limit:
            raise InputError(
                scenario.name, f"it would simulate about {size:,.0f} {what}, and the limit is {limit:,}", remedy
            )
