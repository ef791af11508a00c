"""`calibrate`: the window and the cost of delay that best reproduce the shopping in the records."""

from dataclasses import replace
from functools import partial

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.court.study import prepare_as_observed
from courtsim.kinds.court.validation_plots import calibration_grid
from courtsim.result import Exhibit, Plot, Result
from courtsim.style import number
from estimation.intervals import LEVEL
from estimation.sentencing.shopping import MOMENTS
from scenarios.court import CourtScenario
from scenarios.writing import given_keys, write_scenario
from simulator.court.calibration import calibrate_shopping
from simulator.court.validation import observed_figures

_WINDOW, _COST = "window_weeks", "delay_cost_months_per_week"


def calibrate(scenario: CourtScenario, job: Job) -> Result:
    study = prepare_as_observed(scenario, job)
    # Under bargaining hardly anyone shops, so no pair could be told from another.
    experiment, model = replace(study.experiment, models=("judge-effects",)), study.model
    _, observed = observed_figures(model.docket.records, model, study.baseline.court, experiment.span)
    windows, costs = (
        sorted(set(scenario.calibrate.window_weeks)),
        sorted(set(scenario.calibrate.delay_cost_months_per_week)),
    )
    found = calibrate_shopping(experiment, observed, model, windows, costs, scenario.replications, study.mapper)
    best, fitting = found.best, found.grid[found.grid["fits"]].sort_values("distance")

    result = study.result()
    result.intervals = (
        "The pairs that fit are a nominal 95% confidence set. It allows for sampling error in the records' moments, "
        "clustered by judge, for simulation noise, and for an error of a third in the time that a plea takes. In "
        "tests on a known court, estimated service rates made the best window about a week too short, and the set "
        "too narrow."
    )
    result.findings = [
        f"The best pair is window_weeks: {best[_WINDOW]} and delay_cost_months_per_week: {best[_COST]:g}. Its "
        f"shopping elasticity is {number(best['shopping_elasticity'], 2)}, against {number(observed.moments[0], 2)} "
        "in the records. calibrated.yaml uses it.",
        f"{len(fitting)} of {len(found.grid)} pairs fit about as well, with windows from {fitting[_WINDOW].min()} to "
        f"{fitting[_WINDOW].max()} weeks and delay costs from {fitting[_COST].min():g} to {fitting[_COST].max():g}. "
        "Check a conclusion across them with `courtsim sweep`.",
    ]
    if found.stakes_set_aside:
        result.warnings.append(
            "In the records, graver cases go to harsher judges. Shopping cannot cause that, so something else also "
            "steers cases, and the distance leaves out stakes_sorting, which is the moment that tells most about the "
            "delay cost."
        )
    if found.p_value < 1 - LEVEL:
        result.warnings.append(
            f"Even the best pair does not match the moments used (p = {found.p_value:.2g}). The model of "
            "shopping leaves something out, so read the pairs as the least wrong, not as measurements."
        )
    ends = [
        (_WINDOW, windows[-1]),
        (_COST, costs[-1]),
        *([(_WINDOW, windows[0])] if windows[0] > 1 else []),
        *([(_COST, costs[0])] if costs[0] else []),
    ]
    if edges := sorted({name for name, end in ends if (fitting[name] == end).any()}):
        result.warnings.append(
            f"Pairs at the edge of the grid fit, so {' and '.join(edges)} may not be identified. The calibrate key "
            "widens the grid."
        )
    result.notes += [
        "Calibration uses the judge-effects model.",
        *(f"{name}: {meaning}." for name, meaning in MOMENTS.items()),
    ]
    result.tables = {
        "calibration": found.grid,
        "moments": pd.DataFrame({"moment": list(MOMENTS), "observed": observed.moments, "se": observed.se}),
    }

    rows = [
        [
            "Records",
            "",
            *(f"{number(m, 2)} (SE {number(se, 2)})" for m, se in zip(observed.moments, observed.se, strict=True)),
            "",
        ]
    ]
    rows += [
        [
            str(r[_WINDOW]),
            f"{r[_COST]:g}",
            *(number(r[name], 2) for name in MOMENTS),
            number(r["distance"], 1),
        ]
        for _, r in fitting.iterrows()
    ]
    result.exhibits = [
        Exhibit(
            "calibration",
            "Every pair that fits",
            pd.DataFrame(rows, columns=["Window", "Delay cost", *MOMENTS, "Distance"]),
        )
    ]
    caption = (
        "The chi-squared distance between simulated and recorded moments. Shaded pairs fit, and the best is in bold."
    )
    result.plots = [Plot("calibration", "Which pairs fit", caption, partial(calibration_grid, found), (7, 4))]

    keys = given_keys(scenario)
    keys["shopping"] = {"enabled": True, _WINDOW: int(best[_WINDOW]), _COST: float(best[_COST])}
    result.files = {
        "calibrated.yaml": partial(
            write_scenario, keys, "Written by `courtsim calibrate`, with the best pair under `shopping`."
        )
    }
    return result
