"""`calibrate`: the window and the cost of delay that best reproduce the shopping in the records."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.court.study import Study, prepare_as_observed
from estimation.sentencing.shopping import MOMENTS, Shopping
from scenarios.court import CourtScenario
from scenarios.writing import given_keys, write_scenario
from simulator.court.studies.calibration import Calibration, calibrate_shopping
from simulator.court.studies.validation import observed_figures

WINDOW, COST = "window_weeks", "delay_cost_months_per_week"


@dataclass(frozen=True)
class Calibrated:
    study: Study
    observed: Shopping
    found: Calibration
    tables: dict[str, pd.DataFrame]
    files: dict[str, Callable[[Path], object]]


def calibrate(scenario: CourtScenario, job: Job) -> Calibrated:
    study = prepare_as_observed(scenario, job)
    # Under bargaining hardly anyone shops, so no pair could be told from another.
    experiment, model = replace(study.experiment, models=("judge-effects",)), study.model
    _, observed = observed_figures(model.docket.records, model, study.baseline.court, experiment.span)
    windows, costs = (
        sorted(set(scenario.calibrate.window_weeks)),
        sorted(set(scenario.calibrate.delay_cost_months_per_week)),
    )
    found = calibrate_shopping(experiment, observed, model, windows, costs, scenario.replications, study.mapper)
    tables = {
        "calibration": found.grid,
        "moments": pd.DataFrame({"moment": list(MOMENTS), "observed": observed.moments, "se": observed.se}),
    }
    keys = given_keys(scenario)
    keys["shopping"] = {"enabled": True, WINDOW: int(found.best[WINDOW]), COST: float(found.best[COST])}
    files: dict[str, Callable[[Path], object]] = {
        "calibrated.yaml": partial(
            write_scenario, keys, "Written by `courtsim calibrate`, with the best pair under `shopping`."
        )
    }
    return Calibrated(study, observed, found, tables, files)
