"""What is said of a court."""

from dataclasses import replace
from functools import partial

from courtsim.kinds.court.calibrate import Calibrated
from courtsim.kinds.court.check import Check
from courtsim.kinds.court.fit import Fit
from courtsim.kinds.court.optimize import Optimized
from courtsim.kinds.court.run import Run
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court import findings, tables, warnings
from courtsim.reports.court.figures import fit as fit_figures
from courtsim.reports.court.figures import run as run_figures
from courtsim.reports.court.figures import search as search_figures
from courtsim.reports.court.figures import validation as validation_figures
from courtsim.reports.court.findings import notes
from courtsim.reports.court.labels import SWEPT
from courtsim.result import Panels, Result
from simulator.court.measures.panels import CODEBOOK
from simulator.court.studies.replications import panel_chunks


def check(outcome: Check) -> Result:
    docket, scenario = outcome.docket, outcome.scenario
    policies = scenario.resolved_policies.values()
    return Result(
        tables={"records": docket.records.copy(), "judge_days": docket.days.copy()},
        findings=findings.of_check(outcome),
        warnings=[*docket.warnings, *warnings.of_keys(scenario, *policies), *outcome.warnings],
        notes=[*docket.notes, *notes.of_keys(*policies), *outcome.notes],
        synthetic=docket.synthetic,
        exhibits=tables.of_records(docket),
    )


def fit(outcome: Fit) -> Result:
    model = outcome.model
    return Result(
        tables={"estimates": outcome.estimates},
        findings=findings.of_fit(outcome),
        warnings=[*model.docket.warnings, *warnings.doubts(model)],
        notes=notes.of_fit(model),
        synthetic=model.docket.synthetic,
        intervals="Standard errors and 95% intervals show estimation error.",
        exhibits=tables.of_fit(outcome),
        plots=fit_figures.plots(model),
        files=outcome.files,
    )


def run(outcome: Run) -> Result:
    study, levels, replications = outcome.study, outcome.tables["results"], outcome.summary.replications
    return Result(
        tables=outcome.tables,
        findings=findings.of_run(outcome),
        warnings=warnings.of_run(outcome),
        notes=notes.of_study(study),
        synthetic=study.synthetic,
        intervals=notes.intervals(outcome),
        exhibits=tables.of_run(outcome),
        plots=run_figures.plots(outcome) + fit_figures.plots(study.model) * ("estimates" in outcome.tables),
        headline=levels[levels["metric"].isin(SWEPT)],
        panel_source=Panels(partial(panel_chunks, study.experiment, replications), CODEBOOK),
        manifest={"replications": replications},
    )


compare = run


def validate(outcome: Validation) -> Result:
    return Result(
        tables=outcome.tables,
        findings=findings.of_validation(outcome),
        warnings=warnings.of_validation(outcome),
        notes=notes.of_validation(outcome),
        synthetic=outcome.study.synthetic,
        intervals=notes.SIMULATION_ONLY,
        exhibits=tables.of_validation(outcome),
        plots=validation_figures.of_validation(outcome),
    )


def calibrate(outcome: Calibrated) -> Result:
    return Result(
        tables=outcome.tables,
        findings=findings.of_calibration(outcome),
        warnings=warnings.of_calibration(outcome),
        notes=notes.of_calibration(outcome),
        synthetic=outcome.study.synthetic,
        intervals=notes.CALIBRATION_INTERVALS,
        exhibits=tables.of_calibration(outcome),
        plots=validation_figures.of_calibration(outcome.found),
        files=outcome.files,
    )


def optimize(outcome: Optimized) -> Result:
    scored = run(outcome.run)
    plots = search_figures.plots(outcome) + scored.plots
    return replace(
        scored, findings=findings.of_search(outcome), notes=notes.of_search(outcome), plots=plots, files=outcome.files
    )
