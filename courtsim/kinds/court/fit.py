"""`fit`: estimation alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from calendars.docket import Docket
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of, flow_of, model_of
from courtsim.kinds.court.store import Fitted, model_files
from estimation.caseflow.model import CaseFlow
from estimation.caseflow.summary import flow_estimates
from estimation.sentencing.model import CourtModel
from estimation.sentencing.shopping.choice import Choice
from estimation.sentencing.summary import estimates_table
from scenarios.court import CourtScenario


@dataclass(frozen=True)
class Fit:
    model: CourtModel
    estimates: pd.DataFrame
    harshness: pd.Series
    shopping: Choice
    files: dict[str, Callable[[Path], object]]


@dataclass(frozen=True)
class WholeFit:
    """`estimates` and `files` hold those of the `sentences` too, if there are any."""

    docket: Docket
    flow: CaseFlow
    sentences: Fit | None
    estimates: pd.DataFrame
    files: dict[str, Callable[[Path], object]]


def fit(scenario: CourtScenario, job: Job) -> Fit | WholeFit:
    docket = docket_of(scenario, job)
    if not docket.histories:
        return _of_sentences(scenario, job, None)
    flow = flow_of(scenario, job)
    sentences = _of_sentences(scenario, job, flow) if docket.has_sentences else None
    estimates = pd.concat(
        [flow_estimates(flow, docket.histories), sentences and sentences.estimates], ignore_index=True
    )
    files = sentences.files if sentences else model_files(Fitted(docket, None, flow))
    return WholeFit(docket, flow, sentences, estimates, files)


def _of_sentences(scenario: CourtScenario, job: Job, flow: CaseFlow | None) -> Fit:
    model = model_of(scenario, job, scenario.parameter_draws, scenario.placebos_to_run)
    window = next(iter(scenario.resolved_policies.values())).shopping.window_weeks
    harshness = model.estimates.judge_effects.harshness(model.docket.records)
    kept = replace(
        model, draws=model.draws[: scenario.parameter_draws], placebos=model.placebos[: scenario.placebos_to_run]
    )
    files = model_files(Fitted(model.docket, model if scenario.model else kept, flow))
    return Fit(model, estimates_table(model, window), harshness, model.shopping(window), files)
