"""The commands, from a scenario to its result."""

from dataclasses import replace

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.natural_experiment import cautions, wording
from courtsim.kinds.natural_experiment.check_plots import check_plots
from courtsim.kinds.natural_experiment.exhibits import exhibits
from courtsim.kinds.natural_experiment.plots import result_plots
from courtsim.kinds.natural_experiment.records import Records
from courtsim.kinds.natural_experiment.study import Study, open_study
from courtsim.result import Panels, Result
from estimation.natural_experiment.bounds import ALL, OBSERVED
from estimation.natural_experiment.checks import design_checks
from estimation.natural_experiment.inference import BOUNDS, KEYS, estimate_discrimination
from estimation.natural_experiment.regressions import adjusted_gap
from estimation.results import results_table
from scenarios.natural_experiment import NaturalExperimentScenario
from simulator.natural_experiment.prosecution import CODEBOOK

_ENOUGH_DRAWS = 200
_SWEPT = ["discrimination", "discrimination_change"]


def check(scenario: NaturalExperimentScenario, job: Job) -> Result:
    return _summary(scenario, open_study(scenario))


def run(scenario: NaturalExperimentScenario, job: Job) -> Result:
    study = open_study(scenario)
    result = _summary(scenario, study)
    found = estimate_discrimination(study.experiment, study.question, scenario.bootstrap, scenario.seed, job.mapper)
    result.tables["results"] = replace(found, groups=study.labels).tidy()
    draws = len(found.draws) if len(found.draws) > 1 else 0
    if 0 < draws < _ENOUGH_DRAWS:
        result.warnings.append(f"With only {draws} draws the intervals are rough; use bootstrap: 1000.")
    if study.records:
        _add_regressions(result, study, study.records)
    if (cases := study.synthetic_cases) is not None:
        result.tables["truth"] = study.truth
        result.panel_source = Panels(lambda: [{"cases": cases}], {"cases": CODEBOOK})
    result.headline = result.results[result.results["metric"].isin(_SWEPT)]
    figures = wording.Figures.of(result.results)
    result.notes = result.findings + result.notes + wording.method(study)
    result.findings = wording.findings(study, figures, draws)
    result.intervals = wording.kind_of_interval(study, draws)
    result.exhibits = exhibits(study, figures, result.tables.get("checks"))
    result.plots = result_plots(study, figures) + result.plots
    return result


def _summary(scenario: NaturalExperimentScenario, study: Study) -> Result:
    result = Result(findings=wording.summary(study), synthetic=study.truth is not None)
    if study.records:
        result.synthetic |= study.records.synthetic
        result.notes += study.records.notes
        result.warnings += study.records.warnings
    else:
        result.notes.append("The input is published moments, so checks that need case records are not run.")
    if not study.experiment.draw_size:
        result.warnings.append(
            "The moments have no standard errors, so there are no intervals and no test of the first stage."
        )
    result.warnings += cautions.doubts(study, scenario.seed)
    return result


def _add_regressions(result: Result, study: Study, records: Records) -> None:
    checks = design_checks(
        records.layout, records.covariates, records.cell_columns, study.labels, study.question.statuses
    )
    result.tables["checks"] = checks
    result.warnings += cautions.failed_checks(study, checks)
    result.plots += check_plots(study, records, checks)
    held = [*records.covariates, *records.cell_columns]
    if not held:
        result.notes.append(
            "List data.covariates to add the adjusted gap, a balance check and the first stage by subgroup."
        )
        return
    result.notes.append(f"The adjusted gap is a linear regression on {', '.join(held)}, with a robust interval.")
    for period, when in study.periods.items():
        if (gap := adjusted_gap(records.layout, records.covariates, int(period))) is None:
            result.warnings.append(
                f"There is no adjusted gap {when}: the covariates give away the group, or are mostly missing."
            )
            continue
        keys = dict(zip(KEYS, (OBSERVED, "adjusted_gap", ALL, period), strict=True))
        row = {**keys, **gap.figures(), **dict.fromkeys(BOUNDS, gap.estimate), "unit": "share"}
        result.tables["results"] = pd.concat([result.results, results_table([row], KEYS, BOUNDS)], ignore_index=True)
