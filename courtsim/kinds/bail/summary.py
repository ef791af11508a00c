"""What `check` says: what was read, and what a run would do with it."""

import numpy as np

from courtsim.kinds.bail.case_file import CaseFile
from courtsim.kinds.bail.judge_file import JudgeFile
from courtsim.kinds.bail.study import MAIN, each_region, read_source
from courtsim.result import Result
from estimation.bail.hierarchy.model import BailModel
from estimation.bail.rates import require_spread
from estimation.bail.records.cases import comparable
from scenarios.bail import BailScenario


def of_model(scenario: BailScenario, model: BailModel) -> Result:
    (first, second), risk = model.groups, model.population.mean_risk
    findings = [
        f"The model is '{model.name}', in the {model.specification} specification, from {model.judges:,} "
        f"judges. Mean risk is {risk[0]:.3f} for {first} and {risk[1]:.3f} for {second}.",
        f"A run would simulate {len(scenario.policy_names) + len(scenario.quotas)} policies on "
        f"{scenario.replications:,} benches of {scenario.judges or model.judges:,} judges.",
    ]
    return Result(findings=findings, warnings=list(model.warnings), synthetic=model.synthetic)


def of_data(scenario: BailScenario) -> Result:
    source = read_source(scenario)
    result = Result(warnings=list(source.warnings), notes=list(source.notes), synthetic=source.synthetic)
    if isinstance(source, JudgeFile):
        _judges(result, scenario, source)
    else:
        _cases(result, scenario, source)
    return result


def _judges(result: Result, scenario: BailScenario, source: JudgeFile) -> None:
    rates = source.rates
    if set(scenario.methods) != {"bounds"}:
        require_spread(rates.release)
    for g, name in enumerate(source.names):
        result.findings.append(
            f"{name} defendants are {rates.shares[g]:.1%} of cases. Judges release from "
            f"{rates.release[g].min():.1%} to {rates.release[g].max():.1%} of them (mean "
            f"{rates.release[g].mean():.1%}), and misconduct among the released averages "
            f"{rates.misconduct[g].mean():.1%}."
        )


def _cases(result: Result, scenario: BailScenario, source: CaseFile) -> None:
    samples = each_region(
        source.decided,
        MAIN,
        lambda _, rows: comparable(rows, source.names, scenario.min_cases),
        result.warnings,
    )
    for region, sample in samples.items():
        cases, place = sample.cases, "" if region == MAIN else f"In {region}: "
        result.warnings += [place + text for text in sample.warnings]
        by_judge = cases.groupby(["group", "judge"])["released"].mean().unstack().to_numpy()
        if region == MAIN and set(scenario.methods) != {"bounds"}:
            require_spread(by_judge)
        result.findings.append(
            f"{place}{len(cases):,} cases can be used, with {len(sample.judges):,} judges, "
            f"{cases['stratum'].nunique():,} strata and {cases['person'].nunique():,} people."
        )
        for g, name in enumerate(source.names):
            own = cases[cases["group"] == g]
            result.findings.append(
                f"{place}{len(own):,} are of {name} defendants: {own['released'].mean():.1%} were released "
                f"(from {by_judge[g].min():.1%} to {by_judge[g].max():.1%} by judge), and "
                f"{np.mean(own['outcome'].dropna() > 0):.1%} of those committed misconduct."
            )
    if "date" in source.cases:
        dates = source.cases["date"]
        result.notes.append(f"The hearings run from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}.")
    if not source.characteristics.empty:
        means = ", ".join(f"{name} {mean:.3f}" for name, mean in source.characteristics.mean().items())
        result.notes.append(f"The means of the defendants' traits are: {means}.")
