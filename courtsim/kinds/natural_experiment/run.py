"""The bounds with their intervals, and the checks of the design."""

from dataclasses import dataclass, replace

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.natural_experiment.study import Study, open_study
from estimation.arrays import Floats
from estimation.natural_experiment.checks.table import design_checks, failures, profiles
from estimation.natural_experiment.inference import estimate_discrimination, with_adjusted_gaps
from scenarios.natural_experiment import NaturalExperimentScenario


@dataclass(frozen=True)
class Analysis:
    """`tables` holds `results`, with `checks` for case records and `truth` for synthetic ones.

    `failed` holds the checks that raise an alarm, and `profiles` the means and lines around a cut-off.
    """

    study: Study
    tables: dict[str, pd.DataFrame]
    draws: int
    failed: pd.DataFrame
    profiles: dict[str, list[tuple[int, Floats, Floats]]]


def run(scenario: NaturalExperimentScenario, job: Job) -> Analysis:
    study = open_study(scenario)
    found = estimate_discrimination(study.experiment, study.question, scenario.bootstrap, scenario.seed, job.mapper)
    tables = {"results": replace(found, groups=study.labels).tidy()}
    failed, lines = pd.DataFrame(), {}
    if records := study.records:
        tables["checks"] = design_checks(
            records.layout,
            records.cases,
            records.covariates,
            records.cell_columns,
            study.labels,
            study.question.statuses,
        )
        failed = failures(tables["checks"], records.layout)
        if scenario.design == "rd":
            lines = profiles(records.layout, study.question.statuses)
        if records.held:
            tables["results"] = with_adjusted_gaps(tables["results"], records.layout, records.covariates)
    if study.truth is not None:
        tables["truth"] = study.truth
    return Analysis(study, tables, len(found.draws) if len(found.draws) > 1 else 0, failed, lines)
