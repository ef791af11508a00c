"""`calibrate`: the window, and any cost of delay, that best reproduce the shopping in the records."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.court.study import Study, prepare_as_observed
from estimation.sentencing.shopping.marks import MOMENTS, Shopping
from scenarios.court import CourtScenario
from scenarios.writing import given_keys, write_scenario
from simulator.court.studies.calibration import Calibration, calibrate_shopping
from simulator.court.studies.validation import observed_figures

WINDOW, COST = "window_weeks", "delay_cost_months_per_week"
_WINDOWS = {"best-offer": [1, 2, 3, 4, 6, 8], "estimated": [1, 2, 3, 4, 6, 8, 13, 26]}
_DELAY_COSTS = [0.01, 0.03, 0.1, 0.3, 1.0, 3.0]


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
    _, observed = observed_figures(model.docket, model, experiment.span)
    rule, grid = study.baseline.policy.rule_under("judge-effects"), scenario.calibrate
    windows = sorted(set(grid.window_weeks or _WINDOWS[rule]))
    costs = sorted(set(grid.delay_cost_months_per_week or _DELAY_COSTS)) if rule == "best-offer" else []
    found = calibrate_shopping(experiment, observed, model, windows, costs, scenario.replications, study.mapper)
    tables = {
        "calibration": found.grid,
        "moments": pd.DataFrame({"moment": list(MOMENTS), "observed": observed.moments, "se": observed.se}),
    }
    keys = given_keys(scenario)
    best = {"enabled": True, "rule": rule, WINDOW: int(found.best[WINDOW])}
    keys["shopping"] = keys.get("shopping", {}) | best | ({COST: float(found.best[COST])} if costs else {})
    files: dict[str, Callable[[Path], object]] = {
        "calibrated.yaml": partial(
            write_scenario, keys, "Written by `courtsim calibrate`, with the best fit under `shopping`."
        )
    }
    return Calibrated(study, observed, found, tables, files)
