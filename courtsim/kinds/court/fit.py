"""`fit`: estimation alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.court.inputs import model_of
from courtsim.kinds.court.store import model_files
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


def fit(scenario: CourtScenario, job: Job) -> Fit:
    model = model_of(scenario, job, scenario.parameter_draws, scenario.placebos_to_run)
    window = next(iter(scenario.resolved_policies.values())).shopping.window_weeks
    harshness = model.estimates.judge_effects.harshness(model.docket.records)
    kept = replace(
        model, draws=model.draws[: scenario.parameter_draws], placebos=model.placebos[: scenario.placebos_to_run]
    )
    files = model_files(model if scenario.model else kept)
    return Fit(model, estimates_table(model, window), harshness, model.shopping(window), files)
