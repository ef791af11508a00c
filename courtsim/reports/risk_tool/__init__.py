"""What is said of a trial of a risk score."""

from functools import partial

from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.kinds.risk_tool.panels import CODEBOOK, chunks
from courtsim.kinds.risk_tool.run import Analysis
from courtsim.reports.risk_tool import figures, findings, tables, warnings
from courtsim.reports.risk_tool.findings import answer, notes
from courtsim.reports.risk_tool.labels import Display
from courtsim.result import Panels, Result


def check(inputs: Inputs) -> Result:
    return Result(
        answer=[answer.summary(inputs)],
        trust=[answer.design(inputs)],
        warnings=[*warnings.of_arms(inputs), *warnings.of_inputs(inputs)],
        notes=notes.input_notes(inputs),
        synthetic=inputs.synthetic,
        lead="arms",
        exhibits=[*tables.of_inputs(inputs), tables.arms(inputs)],
    )


def run(analysis: Analysis) -> Result:
    inputs, display = analysis.inputs, Display(analysis)
    overview = tables.overview(display)
    return Result(
        tables=analysis.tables,
        answer=answer.answer(display),
        trust=[answer.summary(inputs), answer.design(inputs)],
        findings=findings.findings(display),
        warnings=[*warnings.of_arms(inputs), *warnings.of_inputs(inputs), *warnings.of_fits(analysis, display.method)],
        notes=[*notes.input_notes(inputs), *warnings.asides(analysis, display.method), *notes.method_notes(display)],
        synthetic=inputs.synthetic,
        intervals=notes.interval_sentence(inputs),
        lead=overview.name,
        exhibits=[*tables.exhibits(display), *tables.of_inputs(inputs), overview],
        plots=figures.plots(display),
        panel_source=None if inputs.scenario.data else Panels(partial(chunks, inputs.scenario), CODEBOOK),
    )
