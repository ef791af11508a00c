"""`run` and `compare`: policies on common random numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.writing import check_excel_rows
from courtsim.kinds import Job
from courtsim.kinds.court import fit_plots, run_plots, wording
from courtsim.kinds.court.inputs import cases_per_replication, docket_of
from courtsim.kinds.court.study import SIMULATION_ONLY, Arm, Study, prepare, stability_warnings
from courtsim.result import Panels, Result
from estimation.intervals import Interval
from estimation.results import results_table
from estimation.sentencing.summary import estimates_table
from scenarios.base import Scenario
from scenarios.court import CourtScenario
from simulator.court import panels
from simulator.court.measures import MEASURES
from simulator.court.parameter_draws import Uncertainty, add_estimation_error
from simulator.court.precision import Precision
from simulator.court.replications import Experiment, Summary, run_replications

KEYS = ["model", "policy", "metric", "group"]
_SHARED = (
    "seed",
    "replications",
    "warmup_weeks",
    "weeks",
    "sentencing_models",
    "parameter_draws",
    "precision",
)
_FEW_DRAWS = 30


def run(scenario: CourtScenario, job: Job) -> Result:
    return _simulate({name: (scenario, keys) for name, keys in scenario.resolved_policies.items()}, job)


def compare(scenarios: list[Scenario], names: list[str], job: Job) -> Result:
    if len(scenarios) < 2:
        raise InputError("courtsim compare", "there is nothing to compare with", "Name two scenarios or more.")
    arms: dict[str, Arm] = {}
    warnings = []
    for position, (name, scenario) in enumerate(zip(names, scenarios, strict=True)):
        if not isinstance(scenario, CourtScenario):
            raise InputError(name, f"this is a {scenario.kind} scenario", "Only court scenarios can be compared.")
        label = f"{name}-{position + 1}" if names.count(name) > 1 else name
        arms |= {
            f"{label}/{policy}" if len(scenario.policies) > 1 else label: (scenario, keys)
            for policy, keys in scenario.resolved_policies.items()
        }
        if differing := [key for key in _SHARED if getattr(scenario, key) != getattr(scenarios[0], key)]:
            warnings.append(f"To pair the runs, '{label}' takes its {listing(differing)} from '{names[0]}'.")
    result = _simulate(arms, job)
    result.warnings += warnings
    return result


def _simulate(arms: dict[str, Arm], job: Job) -> Result:
    lead = next(iter(arms.values()))[0]
    if job.panel == "xlsx":
        distinct = {id(scenario): scenario for scenario, _ in arms.values()}.values()
        cases = sum(sum(cases_per_replication(scenario, docket_of(scenario, job), lead.weeks)) for scenario in distinct)
        check_excel_rows(cases * lead.replications * len(lead.sentencing_models))
    study = prepare(arms, job)
    result = policy_results(study, lead)
    result.tables["estimates"] = estimates_table(study.model)
    result.plots += fit_plots.plots(study.model)
    return result


def policy_results(study: Study, scenario: CourtScenario) -> Result:
    """Simulate the study's policies, and word and draw what they show."""
    experiment, result = study.experiment, study.result()
    summary = _replicate(study, scenario, result)
    interval, kind, uncertainty = summary.figures.interval(), "simulation", None
    if scenario.parameter_draws:
        uncertainty = add_estimation_error(experiment, study.sources, summary, scenario.parameter_draws, study.mapper)
        interval, kind = uncertainty.interval, "simulation and estimation"
        _describe_draws(uncertainty, scenario.parameter_draws, result)
    elif summary.replications == 1:
        result.intervals, kind = "One replication gives no intervals: any difference may be noise.", "none"
    else:
        result.intervals = f"{SIMULATION_ONLY} parameter_draws adds estimation error."
    result.warnings += stability_warnings(experiment, study.mapper)

    figures = _figures(summary, interval, study).assign(interval=kind)
    levels, differences = (
        figures[summary.keys["difference"][figures.index] == flag].reset_index(drop=True) for flag in (False, True)
    )
    result.tables = {"results": levels, "comparisons": differences}
    if uncertainty:
        result.tables["uncertainty"] = summary.keys.assign(
            simulation_se=uncertainty.simulation_se,
            estimation_se=uncertainty.estimation_se,
            estimation_share=uncertainty.estimation_share,
        ).loc[figures.index]
    wording.describe_run(result, experiment, summary.replications)
    result.plots = run_plots.plots(result, study, summary.caseload)
    result.headline = levels[levels["metric"].isin(wording.SWEPT)]
    result.panel_source = _panels(experiment, summary.replications)
    result.manifest |= {"replications": summary.replications}
    return result


def _replicate(study: Study, scenario: CourtScenario, result: Result) -> Summary:
    if not scenario.precision:
        return run_replications(study.experiment, scenario.replications, study.mapper)
    goal = Precision(scenario.precision.half_widths, scenario.precision.max_replications)
    if absent := set(goal.half_widths) - set(study.experiment.keys()["metric"]):
        raise InputError(
            "precision.half_widths",
            f"this scenario does not measure {listing(absent)}",
            "Add a pretrial block, or remove it.",
        )
    summary = run_replications(study.experiment, min(scenario.replications, goal.budget), study.mapper, goal.more)
    if short := goal.shortfall(summary):
        misses = listing(f"{name} ±{half:.3g} against ±{goal.half_widths[name]:g}" for name, half in short.items())
        result.warnings.append(
            f"The budget of {goal.budget:,} replications ran out before the stated precision: {misses}."
        )
    else:
        result.findings.append(
            f"Simulation noise came within the stated precision after {summary.replications:,} replications."
        )
    return summary


def _describe_draws(uncertainty: Uncertainty, draws: int, result: Result) -> None:
    result.intervals = (
        f"Intervals are 95% and carry both simulation noise and estimation error, from {draws - uncertainty.failed:,} "
        "bootstrap refits. They do not cover the choice of model, window or delay cost."
    )
    if uncertainty.failed:
        result.warnings.append(
            f"{uncertainty.failed:,} of {draws:,} bootstrap refits failed and are left out, so intervals may be too "
            "narrow."
        )
    if draws < _FEW_DRAWS:
        result.warnings.append(
            f"{draws} parameter draws measure estimation error only roughly. Use {_FEW_DRAWS} or more to publish."
        )


def _figures(summary: Summary, interval: Interval, study: Study) -> pd.DataFrame:
    """Levels and differences, indexed as the summary's keys, without the figures that no replication gave."""
    units = summary.keys["metric"].map({name: measure.unit for name, measure in MEASURES.items()})
    table = results_table(summary.keys.assign(**vars(interval), unit=units), [*KEYS, "difference"]).drop(
        columns="difference"
    )
    raceless = [name for name, (model, _) in study.sources.items() if "black" not in model.docket.records]
    return table[
        np.isfinite(table["estimate"]) & ~(table["policy"].isin(raceless) & table["group"].str.startswith("race="))
    ]


def _panels(experiment: Experiment, replications: int) -> Panels:
    """Panels are simulated again when asked for. The draws are keyed, so they are the very same cases."""

    def chunks() -> Iterator[dict[str, pd.DataFrame]]:
        for replication in range(replications):
            for policy, history in experiment.histories(replication):
                yield panels.panels(history, policy, replication)

    return Panels(chunks, panels.CODEBOOK)
