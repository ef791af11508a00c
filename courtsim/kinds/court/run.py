"""`run`: policies on common random numbers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.writing import check_excel_rows
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import cases_per_replication, docket_of
from courtsim.kinds.court.study import Arm, Study, prepare
from estimation.intervals import Interval
from estimation.results import results_table
from estimation.sentencing.summary import estimates_table
from scenarios.court import CourtScenario
from simulator.court.measures.metrics import MEASURES
from simulator.court.studies.parameter_draws import Uncertainty, add_estimation_error
from simulator.court.studies.precision import Precision
from simulator.court.studies.refitted import refit_figures
from simulator.court.studies.replications import Summary, run_replications
from simulator.court.studies.stability import Stability, check_stability
from simulator.court.studies.verdicts import disagreements, placebo_range, verdicts

KEYS = ["model", "policy", "metric", "group"]


@dataclass(frozen=True)
class Run:
    """`shortfall` has the half-widths that missed `precision`. `overruled` has, by scenario, the keys that
    `compare` took from the `leader`."""

    study: Study
    summary: Summary
    tables: dict[str, pd.DataFrame]
    uncertainty: Uncertainty | None
    placebos: int
    stability: list[Stability]
    shortfall: dict[str, float]
    overruled: dict[str, list[str]] = field(default_factory=dict)
    leader: str = ""


def run(scenario: CourtScenario, job: Job) -> Run:
    return run_arms({name: (scenario, keys) for name, keys in scenario.resolved_policies.items()}, job)


def run_arms(arms: dict[str, Arm], job: Job) -> Run:
    lead = next(iter(arms.values()))[0]
    if job.panel == "xlsx":
        distinct = {id(scenario): scenario for scenario, _ in arms.values()}.values()
        cases = sum(sum(cases_per_replication(scenario, docket_of(scenario, job), lead.weeks)) for scenario in distinct)
        check_excel_rows(cases * lead.replications * len(lead.sentencing_models))
    found = run_study(prepare(arms, job, refits_for(lead, len(arms) > 1)))
    found.tables["estimates"] = estimates_table(found.study.model, found.study.shopping.window_weeks)
    return found


def refits_for(scenario: CourtScenario, differences: bool) -> tuple[int, int]:
    """The numbers of draws and placebos. One replication has no interval to widen."""
    if scenario.replications == 1 and not scenario.precision:
        return 0, 0
    return scenario.parameter_draws, scenario.placebos_to_run * differences


def run_study(study: Study) -> Run:
    experiment, scenario = study.experiment, study.scenario
    summary, shortfall = _replicate(study, scenario)
    draws, placebos = refits_for(scenario, len(experiment.plans) > 1)
    again = (experiment, study.sources, summary, study.mapper)
    uncertainty = add_estimation_error(summary, refit_figures("draws", draws, *again))
    ranges, placebos_run = placebo_range(refit_figures("placebos", placebos, *again), summary.keys)
    interval = uncertainty.interval if uncertainty else summary.interval()
    kind = "simulation and estimation" if uncertainty else "simulation" if summary.replications > 1 else "none"

    figures = _figures(summary, interval, study).assign(interval=kind)
    paired = summary.keys["difference"][figures.index]
    differences = figures[paired].join(ranges).reset_index(drop=True)
    differences["verdict"] = verdicts(differences, bool(uncertainty), unsupported_policies(study))
    tables = {"results": figures[~paired].reset_index(drop=True), "comparisons": differences}
    if uncertainty:
        tables["uncertainty"] = summary.keys.assign(
            simulation_se=uncertainty.simulation_se,
            estimation_se=uncertainty.estimation_se,
            estimation_share=uncertainty.estimation_share,
        ).loc[figures.index]
    if len(experiment.plans) > 1 and len(experiment.models) > 1:
        tables["disagreements"] = disagreements(differences)
    return Run(study, summary, tables, uncertainty, placebos_run, check_stability(experiment, study.mapper), shortfall)


def unsupported_policies(study: Study) -> list[str]:
    """Those that change shopping in a court whose records show none."""
    return [
        name
        for name, plan in study.experiment.plans.items()
        for model, settings in [study.sources[name]]
        if plan.policy.shopping_keys != study.baseline.policy.shopping_keys
        and not model.shopping(settings.window_weeks).shown
    ]


def _replicate(study: Study, scenario: CourtScenario) -> tuple[Summary, dict[str, float]]:
    if not scenario.precision:
        return run_replications(study.experiment, scenario.replications, study.mapper), {}
    goal = Precision(scenario.precision.half_widths, scenario.precision.max_replications)
    if absent := set(goal.half_widths) - set(study.experiment.keys()["metric"]):
        raise InputError(
            "precision.half_widths",
            f"this scenario does not measure {listing(absent)}",
            "Add a pretrial block, or remove it.",
        )
    summary = run_replications(study.experiment, min(scenario.replications, goal.budget), study.mapper, goal.more)
    return summary, goal.shortfall(summary)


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
