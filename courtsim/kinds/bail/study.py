"""The estimation that a scenario asks for: the main sample, and each variant of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from casefiles.values import natural_order
from courtsim.kinds.bail.case_file import CaseFile, read_cases
from courtsim.kinds.bail.judge_file import JudgeFile, read_judges
from estimation.arrays import Floats
from estimation.bail.hierarchy.minimum_distance import MIN_JUDGES, ModelFit, fit_model
from estimation.bail.impact.analysis import Analysis, Estimates, analyse, average_regions
from estimation.bail.impact.statistics import Settings
from estimation.bail.rates import JudgeRates
from estimation.bail.records.assignment import predicted_misconduct
from estimation.bail.records.cases import comparable, later_half
from estimation.bail.records.first_step import Adjustment, first_step, level_indicators
from estimation.mapping import Answer, Mapper
from estimation.streams import stream_key
from scenarios.bail import BailScenario

MAIN = "main"
PLACEBO = "placebo"
HALVES = ("half=earlier", "half=later")
MAX_VARIANTS = 100


@dataclass
class Study:
    """`variants` holds every sample's estimates, the main one first. `parts` names those that the main
    estimates come from: the regions, or the main sample itself."""

    scenario: BailScenario
    source: CaseFile | JudgeFile
    mapper: Mapper
    variants: dict[str, Estimates] = field(default_factory=dict)
    parts: dict[str, Analysis] = field(default_factory=dict)
    fit: ModelFit | None = None
    placebo_truth: Floats | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def main(self) -> Estimates:
        return self.variants[MAIN]

    @property
    def labels(self) -> tuple[str, str]:
        """The groups as tables name them."""
        first, second = ("+".join(group) for group in self.scenario.groups)
        return first, second

    @property
    def settings(self) -> Settings:
        scenario, levels = self.scenario, self.scenario.outcome_levels or []
        settings = Settings(
            tuple(dict.fromkeys(scenario.methods)),
            scenario.bootstrap,
            scenario.bandwidth,
            scenario.bounds_release_rate,
            scenario.shrink_leniency,
        )
        return replace(settings, outcomes=tuple(levels)) if len(levels) > 2 else settings

    @property
    def usable_fit(self) -> ModelFit | None:
        return self.fit if self.fit and "model" in self.parts[MAIN].risks else None

    @property
    def headline(self) -> str | None:
        """The method behind the first finding and the judges' figures: the paper's, where it worked."""
        preferred = ("local-linear", "linear", "quadratic", "model")
        return next((m for m in preferred if (m, "disparate_impact", None) in self.main.figures), None)

    def warn(self, variant: str, texts: list[str]) -> None:
        self.warnings += [text if variant == MAIN else f"In {variant}: {text}" for text in texts]


def read_source(scenario: BailScenario) -> CaseFile | JudgeFile:
    assert scenario.data is not None
    return (read_cases if scenario.data.judges is None else read_judges)(scenario, scenario.data)


def regions_of(cases: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "region" not in cases:
        return {MAIN: cases}
    names = sorted(cases["region"].unique(), key=natural_order)
    return {f"region={name}": cases[cases["region"] == name] for name in names}


def conduct(scenario: BailScenario, with_model: bool, mapper: Mapper) -> Study:
    source = read_source(scenario)
    study = Study(scenario, source, mapper, warnings=list(source.warnings))
    if isinstance(source, JudgeFile):
        study.parts[MAIN] = study.variants[MAIN] = _analyse(study, MAIN, source.rates, study.settings, with_model)
        return study
    if (count := sum(values.nunique() for values in source.subgroups.values())) > MAX_VARIANTS:
        problem = f"they make {count:,} subgroups, and the limit is {MAX_VARIANTS}"
        raise InputError("data.columns.subgroups", problem, "Name fewer columns, or pool their values.")
    study.parts = _estimate(study, source, MAIN, source.decided, with_model)
    study.variants = {MAIN: _together(study.parts)} | study.parts
    for name, cases in _variants(scenario, source):
        try:
            study.variants[name] = _together(_estimate(study, source, name, cases))
        except InputError as error:
            study.warnings.append(f"There are no estimates for {name}: {error.problem}.")
    if scenario.placebo:
        _placebo(study, source)
    return study


def _variants(scenario: BailScenario, source: CaseFile) -> Iterator[tuple[str, pd.DataFrame]]:
    cases = source.decided
    for column, values in source.subgroups.items():
        for value in sorted(values.dropna().unique(), key=natural_order):
            yield f"{column}={value}", cases[values[cases.index] == value]
    for column, outcome in source.outcomes.items():
        yield f"outcome={column}", cases.assign(outcome=outcome)
    for column, decision in source.decisions.items():
        known = cases.assign(released=decision).dropna(subset="released")
        yield f"decision={column}", known.assign(outcome=known["outcome"].where(known["released"] == 1))
    if scenario.split_sample:
        later = later_half(cases)
        yield from zip(HALVES, (cases[~later], cases[later]), strict=True)


def _together(parts: dict[str, Analysis]) -> Estimates:
    analyses = list(parts.values())
    return analyses[0] if len(analyses) == 1 else average_regions(analyses)


def each_region(
    cases: pd.DataFrame, variant: str, work: Callable[[str, pd.DataFrame], Answer], warnings: list[str]
) -> dict[str, Answer]:
    """`work`'s answer for each region, by name. A region too thin for it is left out, with a warning."""
    answers = {}
    failure = InputError("the cases", "there are none", "Check data.columns.")
    for region, rows in regions_of(cases).items():
        name = ", ".join(part for part in (variant, region) if part != MAIN) or MAIN
        try:
            answers[name] = work(name, rows)
        except InputError as error:
            failure = error
            if region != MAIN:
                warnings.append(f"Left out: {name} ({len(rows):,} cases), because {error.problem}.")
    if not answers:
        raise failure
    return answers


def _estimate(
    study: Study, source: CaseFile, variant: str, cases: pd.DataFrame, with_model: bool = False
) -> dict[str, Analysis]:
    scenario, settings = study.scenario, study.settings
    if variant.startswith("outcome="):
        settings = replace(settings, outcomes=Settings.outcomes)
    covariates = None if source.covariates.empty else source.covariates
    adjustment = Adjustment(covariates, scenario.judge_time_effects, scenario.judge_time_by_group)

    def estimate(name: str, rows: pd.DataFrame) -> Analysis:
        sample = comparable(rows, source.names, scenario.min_cases)
        step = first_step(sample, level_indicators(sample.cases, len(settings.outcomes) - 1), adjustment)
        study.warn(name, sample.warnings + step.warnings)
        return _analyse(study, name, step.rates, settings, with_model)

    return each_region(cases, variant, estimate, study.warnings)


def _analyse(study: Study, name: str, rates: JudgeRates, settings: Settings, with_model: bool) -> Analysis:
    scenario, fit = study.scenario, None
    if with_model and len(rates.judges) < MIN_JUDGES:
        study.warnings.append(
            f"The model was not fitted: it needs at least {MIN_JUDGES} judges, and there are {len(rates.judges)}."
        )
    elif with_model:
        fit = study.fit = fit_model(rates, scenario.specification, scenario.seed, scenario.starts)
    usable = fit if fit and fit.matches else None
    return analyse(rates, settings, stream_key(scenario.seed, name), usable, study.mapper)


def _placebo(study: Study, source: CaseFile) -> None:
    """The placebo is itself a function of the covariates, so its rates are adjusted for strata alone."""
    settings = replace(study.settings, outcomes=Settings.outcomes)

    def estimate(name: str, rows: pd.DataFrame) -> tuple[Analysis, Floats]:
        sample = comparable(rows, source.names, study.scenario.min_cases)
        predicted, truth = predicted_misconduct(sample.cases, source.characteristics)
        seen = np.where(sample.cases["outcome"].notna(), predicted, np.nan)
        return _analyse(study, name, first_step(sample, seen[None], Adjustment()).rates, settings, False), truth

    complete = source.decided[source.characteristics.notna().all(axis=1)[source.decided.index]]
    try:
        parts = each_region(complete, PLACEBO, estimate, study.warnings)
    except InputError as error:
        study.warnings.append(f"There is no placebo: {error.problem}.")
        return
    study.variants[PLACEBO] = _together({name: part for name, (part, _) in parts.items()})
    study.placebo_truth = sum(truth * part.cases for part, truth in parts.values()) / study.variants[PLACEBO].cases
