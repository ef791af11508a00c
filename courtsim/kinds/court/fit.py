"""`fit`: estimation alone."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.court.inputs import model_of
from courtsim.kinds.court.store import model_files
from estimation.sentencing.model import CourtModel
from estimation.sentencing.summary import estimates_table
from scenarios.court import CourtScenario


@dataclass(frozen=True)
class Fit:
    model: CourtModel
    estimates: pd.DataFrame
    harshness: pd.Series
    files: dict[str, Callable[[Path], object]]


def fit(scenario: CourtScenario, job: Job) -> Fit:
    model = model_of(scenario, job)
    harshness = model.estimates.judge_effects.harshness(model.docket.records)
    return Fit(model, estimates_table(model), harshness, model_files(model))
