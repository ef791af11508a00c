"""`kind: risk-tool`: evaluate a pretrial risk score from a randomised trial."""

from courtsim.kinds import Job
from courtsim.kinds.risk_tool.analysis import analyse
from courtsim.kinds.risk_tool.display import Display
from courtsim.kinds.risk_tool.exhibits import arms_exhibit, exhibits
from courtsim.kinds.risk_tool.figures import plots
from courtsim.kinds.risk_tool.findings import findings, interval_sentence, method_notes
from courtsim.kinds.risk_tool.inputs import read_inputs
from courtsim.kinds.risk_tool.synthetic import panels
from courtsim.result import Result
from scenarios.risk_tool import RiskToolScenario

__all__ = ["check", "run"]


def check(scenario: RiskToolScenario, job: Job) -> Result:
    inputs = read_inputs(scenario)
    return Result(
        findings=[inputs.summary],
        warnings=inputs.warnings,
        notes=inputs.notes,
        synthetic=inputs.synthetic,
        exhibits=[arms_exhibit(inputs, terminal=True)],
    )


def run(scenario: RiskToolScenario, job: Job) -> Result:
    inputs = read_inputs(scenario)
    analysis = analyse(scenario, inputs, job.mapper)
    display = Display(scenario, inputs, analysis)
    return Result(
        tables=display.tables,
        findings=findings(display) or ["Nothing could be estimated; see the warnings."],
        warnings=inputs.warnings + analysis.warnings,
        notes=[inputs.summary, *inputs.notes, *method_notes(display)],
        synthetic=inputs.synthetic,
        intervals=interval_sentence(scenario),
        exhibits=[*exhibits(display), arms_exhibit(inputs, terminal=False)],
        plots=plots(display),
        panel_source=None if scenario.data else panels(scenario),
    )
