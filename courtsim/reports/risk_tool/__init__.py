"""What is said of a trial of a risk score."""

from functools import partial

from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.kinds.risk_tool.panels import CODEBOOK, chunks
from courtsim.kinds.risk_tool.run import Analysis
from courtsim.reports.risk_tool import figures, findings, tables, warnings
from courtsim.reports.risk_tool.labels import Display
from courtsim.result import Panels, Result


def check(inputs: Inputs) -> Result:
    return Result(
        findings=[findings.summary(inputs)],
        warnings=warnings.of_inputs(inputs),
        notes=findings.input_notes(inputs),
        synthetic=inputs.synthetic,
        exhibits=[tables.arms_exhibit(inputs, terminal=True)],
    )


def run(analysis: Analysis) -> Result:
    inputs, display = analysis.inputs, Display(analysis)
    return Result(
        tables=analysis.tables,
        findings=findings.findings(display) or ["Nothing could be estimated; see the warnings."],
        warnings=[*warnings.of_inputs(inputs), *warnings.of_fits(analysis)],
        notes=[findings.summary(inputs), *findings.input_notes(inputs), *findings.method_notes(display)],
        synthetic=inputs.synthetic,
        intervals=findings.interval_sentence(inputs.scenario),
        exhibits=[*tables.exhibits(display), tables.arms_exhibit(inputs, terminal=False)],
        plots=figures.plots(display),
        panel_source=None if inputs.scenario.data else Panels(partial(chunks, inputs.scenario), CODEBOOK),
    )
