"""The three commands, each of which gathers its parts into one result."""

from functools import partial

import pandas as pd

from casefiles.errors import InputError
from casefiles.writing import write_table
from courtsim.kinds import Job
from courtsim.kinds.bail import diagnostics, estimates, fitted_model, judges, simulation, summary
from courtsim.kinds.bail.figures import tidy_results
from courtsim.kinds.bail.store import FILE, load_model, save_model
from courtsim.kinds.bail.study import conduct
from courtsim.result import Result
from estimation.bail.hierarchy.model import BailModel
from scenarios.bail import BailScenario
from simulator.bail import NEW_YORK


def run(scenario: BailScenario, job: Job) -> Result:
    if scenario.data:
        result, model = _estimate(scenario, job, "model" in scenario.methods or bool(scenario.policy_names))
        if scenario.policy_names and not model:
            result.warnings.append("No policy was simulated, because there is no model to simulate from.")
    else:
        model = _given_model(scenario)
        result = Result(synthetic=model.synthetic, warnings=list(model.warnings))
    if model and scenario.policy_names:
        simulation.report(result, scenario, model, job)
    result.tables["results"] = tidy_results(result.tables["results"])
    result.headline = result.results.query("metric == 'disparate_impact' and variant == 'main' and method != 'bounds'")
    return result


def fit(scenario: BailScenario, job: Job) -> Result:
    if not scenario.data:
        raise InputError("courtsim fit", "this scenario has no data to fit", "Add a `data` block, or use `run`.")
    result, model = _estimate(scenario, job, not scenario.obstacle_to_model)
    if model:
        result.files[FILE] = partial(save_model, model)
        result.files["judges.parquet"] = partial(write_table, result.tables["judges"])
    else:
        reason = scenario.obstacle_to_model or "these records do not support one"
        result.warnings.append(f"No model was saved: {reason}.")
    result.tables["results"] = tidy_results(result.tables["results"])
    return result


def check(scenario: BailScenario, job: Job) -> Result:
    if scenario.data:
        return summary.of_data(scenario)
    return summary.of_model(scenario, _given_model(scenario))


def _given_model(scenario: BailScenario) -> BailModel:
    return load_model(scenario.model) if scenario.model else NEW_YORK[str(scenario.parameters)]


def _estimate(scenario: BailScenario, job: Job, with_model: bool) -> tuple[Result, BailModel | None]:
    study = conduct(scenario, with_model, job.mapper)
    result = Result({"results": pd.DataFrame()}, synthetic=study.source.synthetic, notes=list(study.source.notes))
    estimates.report(result, study)
    model = fitted_model.report(result, study)
    judges.report(result, study)
    diagnostics.report(result, study)
    result.warnings += study.warnings
    return result, model
