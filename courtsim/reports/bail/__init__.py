"""What is said of each bail command."""

from dataclasses import replace
from functools import partial

from casefiles.writing import write_table
from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.run import Run
from courtsim.kinds.bail.store import FILE, save_model
from courtsim.kinds.bail.study import Estimated
from courtsim.reports.bail import figures, findings, tables, warnings
from courtsim.result import Result


def check(checked: Checked) -> Result:
    said, doubts, notes = findings.of_check(checked), warnings.of_check(checked), findings.check_notes(checked)
    return Result(findings=list(said), warnings=doubts, notes=list(notes), synthetic=checked.source.synthetic)


def fit(estimated: Estimated) -> Result:
    result, study = _gather(Run(estimated, None, estimated.tables)), estimated.study
    if estimated.model and study.fit:
        model = replace(estimated.model, warnings=tuple(warnings.of_model(study, study.fit)))
        result.files[FILE] = partial(save_model, model)
        result.files["judges.parquet"] = partial(write_table, result.tables["judges"])
    else:
        reason = study.scenario.obstacle_to_model or "these records do not support one"
        result.warnings.append(f"No model was saved: {reason}.")
    return result


def run(outcome: Run) -> Result:
    result = _gather(outcome)
    if outcome.estimated and outcome.estimated.study.scenario.policy_names and not outcome.simulated:
        result.warnings.append("No policy was simulated, because there is no model to simulate from.")
    result.headline = result.results.query("metric == 'disparate_impact' and variant == 'main' and method != 'bounds'")
    return result


def _gather(outcome: Run) -> Result:
    result = Result(outcome.tables, intervals=" ".join(findings.intervals(outcome.estimated, outcome.simulated)))
    if estimated := outcome.estimated:
        result.synthetic = estimated.study.source.synthetic
        result.findings += findings.of_estimates(estimated)
        result.notes += findings.estimate_notes(estimated.study)
        result.warnings += warnings.of_estimates(estimated)
        result.exhibits += tables.of_estimates(estimated)
        result.plots += figures.of_estimates(estimated.study)
    if simulated := outcome.simulated:
        result.synthetic, result.panel_source = simulated.model.synthetic, simulated.panels
        result.findings += findings.of_policies(simulated)
        result.notes += findings.policy_notes(simulated)
        result.warnings += warnings.of_policies(simulated)
        result.exhibits += tables.of_policies(simulated)
        result.plots.append(figures.of_policies(simulated))
    return result
