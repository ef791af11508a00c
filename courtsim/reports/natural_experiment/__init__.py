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
        answer=findings.treatment_rates(study),
        trust=[f"This rests on {findings.source(study)}. The design's own checks come with `run`."],
        lead=tables.ANSWER,
        findings=[findings.outcome_values(study)],
        warnings=warnings.warnings(study),
        notes=findings.reading(study) + warnings.asides(study),
        synthetic=study.is_synthetic,
        exhibits=[tables.first_stages(study)],
    )


def run(analysis: Analysis) -> Result:
    study, results, cases = analysis.study, analysis.tables["results"], analysis.study.synthetic_cases
    figures = Figures.of(study, results)
    read = [*findings.treatment_rates(study), findings.outcome_values(study), *findings.reading(study)]
    return Result(
        tables=analysis.tables,
        answer=findings.answer(study, figures),
        trust=findings.trust(analysis),
        lead=tables.ANSWER,
        findings=findings.findings(figures, analysis.draws),
        warnings=warnings.warnings(study, analysis),
        notes=read + warnings.asides(study, analysis) + findings.method(study),
        synthetic=study.is_synthetic,
        intervals=findings.kind_of_interval(study, analysis.draws),
        exhibits=tables.exhibits(figures, analysis.tables.get("checks")),
        plots=result_plots(figures) + check_plots(figures, analysis),
        headline=results[results["metric"].isin(["discrimination", "discrimination_change"])],
        panel_source=None if cases is None else Panels(lambda: [{"cases": cases}], {"cases": CODEBOOK}),
    )
