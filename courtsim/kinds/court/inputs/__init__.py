"""From a scenario's `data` or `model` key to a docket and a fitted model."""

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
from courtsim.kinds import Job
from courtsim.kinds.court.inputs.reading import read_docket
from scenarios.court import CourtScenario
from scenarios.court.data import CourtData

if TYPE_CHECKING:  # `check` fits nothing, so the estimators load only when a model is asked for
    from estimation.sentencing.model import CourtModel

MAX_CASES_PER_REPLICATION = 20_000_000
MAX_COUNTY_WEEKS = 5_000_000
MAX_CASES_IN_ALL = 100_000_000_000


# The bundled state never changes, so its docket and fit outlast a command.
_SYNTHETIC: dict[object, Any] = {}


def docket_of(scenario: CourtScenario, job: Job) -> Docket:
    if scenario.model:
        return model_of(scenario, job).docket
    cache, key = job.cache if scenario.data else _SYNTHETIC, ("docket", _source_key(scenario))
    if key not in cache:
        cache[key] = read_docket(scenario.data, scenario) if scenario.data else _synthetic(scenario)
    _check_size(scenario, cache[key])
    return cache[key]


def model_of(scenario: CourtScenario, job: Job, draws: int = 0, placebos: int = 0) -> "CourtModel":
    """The fit, with at least so many refits of each kind."""
    from courtsim.kinds.court.store import load_model
    from estimation.sentencing.model import Methods, fit_court, samples_of
    from estimation.sentencing.refits import with_refits
    from estimation.sentencing.service.poisson import PoissonRates, fit_poisson_rates

    cache, key = job.cache if scenario.data or scenario.model else _SYNTHETIC, ("model", _source_key(scenario))
    keys = scenario.estimation
    if key not in cache and scenario.model:
        cache[key] = load_model(
            scenario.model, keys.local_effects if "local_effects" in keys.model_fields_set else None
        )
    elif key not in cache:
        docket, preset = docket_of(scenario, job), scenario.data.preset if scenario.data else presets.SOUTH_CAROLINA
        busiest = keys.most_sentences_per_day or (presets.PRESETS[preset].busiest_day if preset else None)
        methods = Methods(keys.trial_model, keys.trial_costs, keys.local_effects, busiest, keys.other_days)
        # Adam and its import of torch take seconds, and nothing else in a fit waits on them.
        adam = job.start(partial(fit_poisson_rates, samples_of(docket, methods)))
        model = with_refits(fit_court(docket, methods, PoissonRates([], 0)), draws, placebos, job.mapper)
        cache[key] = replace(model, estimates=replace(model.estimates, poisson_rates=adam()))
    _check_size(scenario, cache[key].docket)
    cache[key] = with_refits(cache[key], draws, placebos, job.mapper)
    return cache[key]


def _source_key(scenario: CourtScenario) -> object:
    """Equal for scenarios that share a fit. The seed is no part of it: a court's estimates do not depend on one."""
    frames = [id(value) for _, value in scenario.data or () if isinstance(value, pd.DataFrame)]
    stated = bool(scenario.model) and "local_effects" in scenario.estimation.model_fields_set
    return scenario.model_dump_json(include={"data", "model", "estimation"}), stated, *frames


def _synthetic(scenario: CourtScenario) -> Docket:
    """The bundled state goes through the same files and readers as a real one."""
    from courtsim.kinds.court.inputs import synthetic

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        synthetic.write_state(folder, synthetic.DEFAULT_SEED)
        sources = {"sentencing": folder / synthetic.RECORDS, "calendars": folder / synthetic.CALENDARS}
        return read_docket(CourtData(preset="south-carolina-2001", counties=SOUTH_CAROLINA, **sources), scenario)  # type: ignore[arg-type]


def cases_per_replication(scenario: CourtScenario, docket: Docket, weeks: int) -> list[float]:
    """By policy, an upper estimate of the arrivals in `weeks` weeks."""
    weekly = len(docket.records) / docket.weeks
    return [
        weekly * keys.demand.multiplier * max(1, (1 + keys.demand.growth_per_year) ** (scenario.weeks / 52)) * weeks
        for keys in scenario.resolved_policies.values()
    ]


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
