"""What is said of a natural experiment."""

from courtsim.kinds.natural_experiment.run import Analysis
from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment import findings, tables, warnings
from courtsim.reports.natural_experiment.figures import check_plots, result_plots
from courtsim.reports.natural_experiment.labels import Figures
from courtsim.result import Panels, Result
from simulator.natural_experiment.prosecution import CODEBOOK


def check(study: Study) -> Result:
    return Result(
        findings=findings.summary(study),
        warnings=warnings.of_inputs(study),
        notes=findings.reading(study),
        synthetic=study.truth is not None or bool(study.records and study.records.reading.table.is_synthetic()),
    )


def run(analysis: Analysis) -> Result:
    study, read, cases = analysis.study, check(analysis.study), analysis.study.synthetic_cases
    results, checks = analysis.tables["results"], analysis.tables.get("checks")
    figures = Figures.of(results)
    return Result(
        tables=analysis.tables,
        findings=findings.findings(study, figures, analysis.draws),
        warnings=read.warnings + warnings.of_analysis(analysis),
        notes=read.findings + read.notes + findings.method(study),
        synthetic=read.synthetic,
        intervals=findings.kind_of_interval(study, analysis.draws),
        exhibits=tables.exhibits(study, figures, checks),
        plots=result_plots(study, figures) + (check_plots(study, study.records, checks) if study.records else []),
        headline=results[results["metric"].isin(["discrimination", "discrimination_change"])],
        panel_source=None if cases is None else Panels(lambda: [{"cases": cases}], {"cases": CODEBOOK}),
    )
