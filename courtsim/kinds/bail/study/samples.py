"""The estimation that a scenario asks for: the main sample, and each variant of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from casefiles.values import natural_order
from courtsim.kinds.bail.inputs import CaseFile, JudgeFile, read_source
from estimation.arrays import Floats
from estimation.bail.hierarchy.minimum_distance import MIN_JUDGES, ModelFit, fit_model
from estimation.bail.impact.analysis import Analysis, Estimates, analyse, average_regions
from estimation.bail.impact.statistics import Settings
from estimation.bail.judges.checks import leniency_spread, monotonicity
from estimation.bail.rates import JudgeRates
from estimation.bail.records.assignment import Check, assignment_checks, predicted_misconduct
from estimation.bail.records.cases import comparable, later_half
from estimation.bail.records.first_step import Adjustment, first_step, level_indicators
from estimation.mapping import Answer, Mapper, serial
from estimation.streams import stream_key
from scenarios.bail import BailScenario

MAIN = "main"
PLACEBO = "placebo"
HALVES = ("half=earlier", "half=later")
MAX_VARIANTS = 100
_WORTH_SENDING = 1000


@dataclass(frozen=True)
class Skipped:
    """A sample too thin to use, and the problem with it. Only a region has a count of `cases`."""

    variant: str
    problem: str
    cases: int | None = None


@dataclass
class Study:
    """`variants` holds every sample's estimates, the main one first. `parts` names those that the main
    estimates come from: the regions, or the main sample itself. `left_out` tells of each sample's lost judges,
    and `used` holds the cases of each part."""

    scenario: BailScenario
    source: CaseFile | JudgeFile
    mapper: Mapper
    with_model: bool
    variants: dict[str, Estimates] = field(default_factory=dict)
    parts: dict[str, Analysis] = field(default_factory=dict)
    checks: dict[str, list[Check]] = field(default_factory=dict)
    used: list[pd.DataFrame] = field(default_factory=list)
    fit: ModelFit | None = None
    placebo_truth: Floats | None = None
    left_out: dict[str, list[str]] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)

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
        keys, levels, at = self.scenario, self.scenario.outcome_levels or [], self.scenario.bounds_release_rate
        # Any one region can leave the main figures with nothing but bounds, so every region needs them.
        bounded = keys.lead_method == "bounds" or bool(keys.data and keys.data.columns.region)
        methods = tuple(dict.fromkeys([*keys.methods, *["bounds"] * bounded]))
        outcomes = tuple(levels) if len(levels) > 2 else Settings.outcomes
        return Settings(methods, keys.bootstrap, keys.bandwidth, at, keys.shrink_leniency, outcomes)

    @property
    def usable_fit(self) -> ModelFit | None:
        return self.fit if self.fit and "model" in self.parts[MAIN].risks else None

    @property
    def headline(self) -> str | None:
        """The method behind the judges' figures: the paper's where it worked, or the model if curves are in doubt."""
        preferred = (
            self.scenario.lead_method,
            "model" * self.main.curves_in_doubt,
            "local-linear",
            "linear",
            "quadratic",
        )
        worked = {method for method, metric, _ in self.main.figures if metric == "rescaled_release_rate"}
        return next((method for method in (*preferred, "model") if method in worked), None)

    @property
    def lead(self) -> str:
        """The method behind the answer."""
        chosen = self.scenario.lead_method
        bounded = chosen == "bounds" or (self.main.curves_in_doubt and chosen != self.headline)
        return "bounds" if bounded or not self.headline else self.headline


def regions_of(cases: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "region" not in cases:
        return {MAIN: cases}
    names = sorted(cases["region"].unique(), key=natural_order)
    return {f"region={name}": cases[cases["region"] == name] for name in names}


def conduct(scenario: BailScenario, with_model: bool, mapper: Mapper) -> Study:
    source = read_source(scenario)
    study = Study(scenario, source, mapper if _long(scenario, source) else serial, with_model)
    if isinstance(source, JudgeFile):
        study.parts[MAIN] = study.variants[MAIN] = _analyse(study, MAIN, source.rates, study.settings)
    else:
        _every_sample(study, source)
    for name, part in study.parts.items():
        rates, checks = part.statistics.rates, []
        if isinstance(source, CaseFile):
            cases = regions_of(source.cases)[name]
            cases = cases[cases["judge"].isin(rates.judges)]
            checks = assignment_checks(cases, source.characteristics)
            study.used.append(cases[cases["released"].notna()])
        for group in (0, 1):
            checks += filter(None, (leniency_spread(rates, group), *monotonicity(rates, group)))
        study.checks[name] = checks
    return study


def _long(scenario: BailScenario, source: CaseFile | JudgeFile) -> bool:
    """Whether the bootstraps together take long enough to be worth starting workers for, and keeping."""
    if isinstance(source, JudgeFile):
        return scenario.bootstrap * max(1, len(source.rates.judges) / 1000) >= _WORTH_SENDING
    samples = (1 + scenario.placebo + sum(1 for _ in _variants(scenario, source))) * len(regions_of(source.cases))
    return scenario.bootstrap * max(samples, source.cases["judge"].nunique() / 1000) >= _WORTH_SENDING


def _every_sample(study: Study, source: CaseFile) -> None:
    study.parts = _estimate(study, source, MAIN, source.decided)
    study.variants = {MAIN: _together(study.parts)} | study.parts
    for name, cases in _variants(study.scenario, source):
        try:
            study.variants[name] = _together(_estimate(study, source, name, cases))
        except InputError as error:
            study.skipped.append(Skipped(name, error.problem))
    if study.scenario.placebo:
        _placebo(study, source)


def _variants(scenario: BailScenario, source: CaseFile) -> Iterator[tuple[str, pd.DataFrame]]:
    cases = source.decided
    if (count := int(source.reading["subgroups"].nunique().sum())) > MAX_VARIANTS:
        problem = f"they make {count:,} subgroups, and the limit is {MAX_VARIANTS}"
        raise InputError("data.columns.subgroups", problem, "Name fewer columns, or pool their values.")
    for column, values in source.reading["subgroups"].items():
        for value in sorted(values.dropna().unique(), key=natural_order):
            yield f"{column}={value}", cases[values[cases.index] == value]
    for column, outcome in source.reading["other_outcomes"].items():
        yield f"outcome={column}", cases.assign(outcome=outcome)
    for column, decision in source.reading["other_decisions"].items():
        known = cases.assign(released=decision).dropna(subset="released")
        yield f"decision={column}", known.assign(outcome=known["outcome"].where(known["released"] == 1))
    if scenario.split_sample:
        later = later_half(cases)
        yield from zip(HALVES, (cases[~later], cases[later]), strict=True)


def _together(parts: dict[str, Analysis]) -> Estimates:
    analyses = list(parts.values())
    return analyses[0] if len(analyses) == 1 else average_regions(analyses)


def each_region(
    cases: pd.DataFrame, variant: str, work: Callable[[str, pd.DataFrame], Answer], skipped: list[Skipped]
) -> dict[str, Answer]:
    """`work`'s answer for each region, by name. A region too thin for it joins `skipped`."""
    answers = {}
    failure = InputError("the cases", "there are none", "Check data.columns.")
    for region, rows in regions_of(cases).items():
        name = ", ".join(part for part in (variant, region) if part != MAIN) or MAIN
        try:
            answers[name] = work(name, rows)
        except InputError as error:
            failure = error
            if region != MAIN:
                skipped.append(Skipped(name, error.problem, len(rows)))
    if not answers:
        raise failure
    return answers


def _estimate(study: Study, source: CaseFile, variant: str, cases: pd.DataFrame) -> dict[str, Analysis]:
    scenario, settings = study.scenario, study.settings
    if variant.startswith("outcome="):
        settings = replace(settings, outcomes=Settings.outcomes)
    covariates = None if source.covariates.empty else source.covariates
    adjustment = Adjustment(covariates, scenario.judge_time_effects, scenario.judge_time_by_group)

    def estimate(name: str, rows: pd.DataFrame) -> Analysis:
        sample = comparable(rows, source.names, scenario.min_cases)
        step = first_step(sample, level_indicators(sample.cases, len(settings.outcomes) - 1), adjustment)
        study.left_out[name] = sample.warnings + step.warnings
        return _analyse(study, name, step.rates, settings)

    return each_region(cases, variant, estimate, study.skipped)


def _analyse(study: Study, name: str, rates: JudgeRates, settings: Settings) -> Analysis:
    scenario, fit = study.scenario, None
    rates = replace(rates, by_own_variance=scenario.judge_weights == "inverse-variance")
    if study.with_model and name == MAIN and len(rates.judges) >= MIN_JUDGES:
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
        return _analyse(study, name, first_step(sample, seen[None], Adjustment()).rates, settings), truth

    complete = source.decided[source.characteristics.notna().all(axis=1)[source.decided.index]]
    try:
        parts = each_region(complete, PLACEBO, estimate, study.skipped)
    except InputError as error:
        study.skipped.append(Skipped(PLACEBO, error.problem))
        return
    study.variants[PLACEBO] = _together({name: part for name, (part, _) in parts.items()})
    study.placebo_truth = sum(truth * part.cases for part, truth in parts.values()) / study.variants[PLACEBO].cases
