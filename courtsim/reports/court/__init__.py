"""What is said of a court."""

from dataclasses import replace
from functools import partial

from courtsim.kinds.court.calibrate import Calibrated
from courtsim.kinds.court.check import Check
from courtsim.kinds.court.fit import Fit, WholeFit
from courtsim.kinds.court.optimize import Optimized
from courtsim.kinds.court.run import Run, RunWithoutSentences
from courtsim.kinds.court.validate import Validation, WholeValidation
from courtsim.reports.court import explorer, tables, warnings, whole
from courtsim.reports.court.figures import fit as fit_figures
from courtsim.reports.court.figures import run as run_figures
from courtsim.reports.court.figures import search as search_figures
from courtsim.reports.court.figures import validation as validation_figures
from courtsim.reports.court.findings import fit as fit_findings
from courtsim.reports.court.findings import notes, studies
from courtsim.reports.court.findings import run as run_findings
from courtsim.reports.court.labels import BY_COUNTY, swept
from courtsim.reports.court.warnings.fit import doubts, of_shopping
from courtsim.result import Panels, Result
from simulator.court.measures.panels import codebook
from simulator.court.studies.replications import panel_chunks


def check(outcome: Check) -> Result:
    docket, scenario = outcome.docket, outcome.scenario
    policies = scenario.resolved_policies.values()
    result = Result(
        tables={"records": docket.records.copy(), "judge_days": docket.days.copy()},
        answer=fit_findings.of_check(outcome),
        findings=fit_findings.contents(docket),
        lead="traits",
        warnings=[*docket.warnings, *warnings.of_keys(scenario, *policies), *outcome.warnings],
        notes=[*docket.notes, *notes.of_keys(*policies), *outcome.notes],
        synthetic=docket.synthetic,
        exhibits=tables.of_records(docket),
    )
    return whole.check(outcome, result)


def fit(outcome: Fit | WholeFit) -> Result:
    if isinstance(outcome, WholeFit):
        return whole.fit(outcome, fit(outcome.sentences) if outcome.sentences else None)
    model = outcome.model
    return Result(
        tables={"estimates": outcome.estimates},
        answer=fit_findings.answer(outcome),
        trust=[fit_findings.data_sentence(model.docket)],
        lead="judges",
        findings=fit_findings.details(outcome),
        warnings=[*model.docket.warnings, *of_shopping(model, outcome.shopping), *doubts(model)],
        notes=notes.of_fit(model),
        synthetic=model.docket.synthetic,
        intervals="Standard errors and 95% intervals show estimation error.",
        exhibits=tables.of_fit(outcome),
        plots=fit_figures.plots(model, outcome.estimates),
        files=outcome.files,
    )


def run(outcome: Run | RunWithoutSentences) -> Result:
    if isinstance(outcome, RunWithoutSentences):
        return whole.run_without_sentences(outcome)
    study, levels, replications = outcome.study, outcome.tables["results"], outcome.summary.replications
    fitted = fit_figures.plots(study.model, outcome.tables["estimates"]) if "estimates" in outcome.tables else []
    result = Result(
        tables=outcome.tables,
        answer=run_findings.answer(outcome),
        trust=run_findings.trust(outcome),
        lead="verdicts",
        findings=run_findings.details(outcome),
        warnings=warnings.of_run(outcome),
        notes=notes.of_study(study),
        synthetic=study.synthetic,
        intervals=notes.intervals(outcome),
        exhibits=tables.of_run(outcome),
        plots=run_figures.plots(outcome) + fitted,
        headline=swept(levels),
        panel_source=Panels(partial(panel_chunks, study.experiment, replications), codebook(study.baseline.court)),
        manifest={"replications": replications},
        explorer=partial(explorer.content, outcome.tables, study.model.docket.counties, BY_COUNTY),
    )
    return whole.added_to_run(result, outcome)


compare, forecast = run, whole.forecast


def validate(outcome: Validation | WholeValidation) -> Result:
    if isinstance(outcome, WholeValidation):
        return whole.validate(outcome, validate(outcome.sentences) if outcome.sentences else None)
    return Result(
        tables=outcome.tables,
        answer=studies.validation_answer(outcome),
        trust=[fit_findings.data_sentence(outcome.study.model.docket)],
        lead="naive" if len(outcome.tables["naive"]) else "validation",
        findings=studies.validation_details(outcome),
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
        answer=studies.calibration_answer(outcome),
        trust=[fit_findings.data_sentence(outcome.study.model.docket)],
        lead="calibration",
        findings=studies.calibration_details(outcome),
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
        scored,
        answer=studies.search_answer(outcome),
        findings=studies.search_details(outcome) + run_findings.details(outcome.run),
        notes=notes.of_search(outcome),
        plots=plots,
        files=outcome.files,
    )
