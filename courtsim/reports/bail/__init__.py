"""What is said of each bail command."""

from dataclasses import replace
from functools import partial

from casefiles.writing import write_table
from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.run import Run
from courtsim.kinds.bail.store import FILE, save_model
from courtsim.kinds.bail.study import Estimated
from courtsim.reports.bail import figures, warnings
from courtsim.reports.bail.findings import answer, details, notes
from courtsim.reports.bail.tables import details as tables
from courtsim.reports.bail.tables import leads
from courtsim.result import Panels, Result


def check(checked: Checked) -> Result:
    return Result(
        answer=list(answer.of_check(checked)),
        trust=[answer.trust_check(checked)],
        lead=leads.LEAD,
        findings=list(details.of_check(checked)),
        warnings=warnings.of_check(checked),
        notes=list(notes.of_check(checked)),
        exhibits=list(leads.of_check(checked)),
        synthetic=checked.source.synthetic,
    )


def fit(estimated: Estimated) -> Result:
    said, study = [next(answer.of_estimates(estimated)), answer.of_fit(estimated)], estimated.study
    result = _gather(Run(estimated, None, estimated.tables), said)
    if estimated.model and study.fit:
        model = replace(estimated.model, warnings=tuple(warnings.of_model(study, study.fit)))
        result.files[FILE] = partial(save_model, model)
        result.files["judges.parquet"] = partial(write_table, result.tables["judges"])
    else:
        reason = study.scenario.obstacle_to_model or "these records do not support one"
        result.warnings.append(f"No model was saved: {reason}.")
    return result


def run(outcome: Run) -> Result:
    estimated, simulated = outcome.estimated, outcome.simulated
    said = list(answer.of_estimates(estimated)) if estimated else [answer.of_baseline(simulated)] if simulated else []
    if simulated and (policies := list(answer.of_policies(simulated))):
        said = [said[0], *policies][:3]
    result = _gather(outcome, said)
    if estimated and estimated.study.scenario.policy_names and not simulated:
        result.warnings.insert(0, "No policy was simulated, because there is no model to simulate from.")
    result.headline = result.results.query("metric == 'disparate_impact' and variant == 'main' and method != 'bounds'")
    return result


def _gather(outcome: Run, said: list[str]) -> Result:
    estimated, simulated = outcome.estimated, outcome.simulated
    intervals = " ".join(notes.intervals(estimated, simulated))
    result = Result(outcome.tables, answer=said, lead=leads.LEAD, intervals=intervals)
    if estimated:
        result.synthetic = estimated.study.source.synthetic
        result.trust += answer.trust_estimates(estimated.study)
        result.findings += details.of_estimates(estimated)
        result.notes += [*notes.of_estimates(estimated.study), *warnings.minor(estimated)]
        result.warnings += warnings.of_estimates(estimated)
        result.exhibits += [*([] if simulated else [leads.by_method(estimated)]), *tables.of_estimates(estimated)]
        result.plots += figures.of_estimates(estimated)
    if simulated:
        result.synthetic, result.panel_source = simulated.model.synthetic, Panels(*simulated.panels)
        result.trust[1:] = answer.trust_policies(simulated)
        result.findings += details.of_policies(simulated)
        result.notes += notes.of_policies(simulated)
        result.warnings += warnings.of_policies(simulated)
        result.exhibits += [leads.by_policy(simulated), *tables.of_policies(simulated)]
        result.plots.append(figures.of_policies(simulated))
    return result
