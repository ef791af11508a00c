"""Reasons for doubt, the gravest first. `minor` holds those that change no answer, and so become notes."""

from collections.abc import Iterator

from casefiles.errors import listing
from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.inputs import CaseFile, JudgeFile
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN, PLACEBO, Skipped, Study
from courtsim.reports.bail.labels import METHODS, Lookup, figures_of, p_text, within
from estimation.bail.hierarchy.minimum_distance import MATCHED, MIN_JUDGES, ModelFit
from estimation.bail.hierarchy.model import PARAMETERS, BailModel
from estimation.bail.impact.analysis import Estimates
from estimation.bail.judges.checks import RELIABLE
from estimation.bail.records.assignment import LEVEL, balance_p_value
from scenarios.bail import BailScenario

_FEW_JUDGES = 20
_STRONG_F = 10
_WEAK_LINKS = 4
_MISFIT = 3
# In New York the distance is about five.
_FAR = 10


def of_estimates(estimated: Estimated) -> Iterator[str]:
    study = estimated.study
    for name in study.parts:
        yield from (within(name) + text for text in _design(study, name))
    if study.main.skill_differs and study.headline:
        yield _skill(study)
    for name, estimates in study.variants.items():
        yield from _failures(name, estimates)
    yield from _extrapolation(study, figures_of(estimated))
    if study.placebo_truth is not None:
        yield from _placebo(study, figures_of(estimated, PLACEBO))
    if study.fit and (study.usable_fit or not study.fit.matches):  # any other failure is already explained
        yield from of_model(study, study.fit)
    if study.usable_fit and not study.parts[MAIN].within_bounds("model"):
        yield "The model's mean risk lies outside the logical bounds, though by no more than its sampling error."
    yield from _by_judge(estimated)
    yield from _read(study.scenario, study.source)
    yield from _left_out(study.left_out, study.skipped)
    if study.with_model and not study.fit:
        judges = len(study.parts[MAIN].statistics.rates.judges)
        yield f"The model was not fitted: it needs at least {MIN_JUDGES} judges, and there are {judges}."


def of_check(checked: Checked) -> list[str]:
    judges = {name: sample.warnings for name, sample in checked.samples.items()}
    if isinstance(checked.source, BailModel):
        return list(checked.source.warnings)
    return [*_read(checked.scenario, checked.source), *_left_out(judges, checked.skipped)]


def of_policies(simulated: Simulated) -> Iterator[str]:
    yield from simulated.model.warnings
    if simulated.unconverged:
        yield (
            f"In {simulated.unconverged:,} of {simulated.scenario.replications:,} replications the refit did not "
            "converge; their quotas come from the closest fit found."
        )


def _read(scenario: BailScenario, source: CaseFile | JudgeFile) -> Iterator[str]:
    reading, name = source.reading, source.reading.name
    yield from reading.warnings
    if isinstance(source, JudgeFile):
        yield from (f"Left out: {text}." for text in source.left_out)
        if source.zero_errors:
            stand_in = "binomial errors" if source.rates.counted else "their column's median"
            yield f"{name}: {source.zero_errors:,} standard errors are zero, and were replaced by {stand_in}."
        if source.counts_by_group and scenario.group_shares:
            yield f"group_shares is ignored, because {name} counts each group's cases."
        elif not source.counts_by_group and not scenario.group_shares:
            yield "Nothing gives the groups' shares of cases, so they are taken as equal. Set group_shares."
        if not source.rates.errors:
            yield (
                f"{name} has no standard errors or caseloads, so judges count equally and their noise "
                "cannot be told from differences in skill. Either can put the rate of misconduct if all were released "
                "outside its interval. Add those columns, or set cases_per_judge."
            )
        return
    stayed = reading["left_sample"] != 1 if "left_sample" in reading else True
    if len(rows := reading.rows[reading["released"].isna() & stayed]):
        yield (
            f"{name}: {len(rows):,} cases have no value in '{reading.source('released')}' (rows {listing(rows, 5)}). "
            "They enter only the attrition test."
        )
    released = source.cases["released"] == 1
    for column, outcome in [(reading.source("misconduct"), reading["misconduct"]), *reading["other_outcomes"].items()]:
        if len(rows := reading.rows[released & outcome.isna()]):
            yield (
                f"{name}: '{column}' is blank for {len(rows):,} of {released.sum():,} released defendants (rows "
                f"{listing(rows, 5)}). They count toward release rates, and are assumed to be like the others who "
                "were released."
            )
    for key in ("characteristics", "subgroups", "other_decisions"):
        for column, blank in reading[key].isna().sum().items():
            if blank:
                yield f"{name}: '{column}' is blank in {blank:,} cases, which are left out where it is used."


def _left_out(judges: dict[str, list[str]], skipped: list[Skipped]) -> Iterator[str]:
    yield from (within(name) + text for name, texts in judges.items() for text in texts)
    for sample in skipped:
        if sample.cases is not None:
            yield f"Left out: {sample.variant} ({sample.cases:,} cases), because {sample.problem}."
        elif sample.variant == PLACEBO:
            yield f"There is no placebo: {sample.problem}."
        else:
            yield f"There are no estimates for {sample.variant}: {sample.problem}."


def _failures(variant: str, estimates: Estimates) -> Iterator[str]:
    """One warning for each reason, however many methods it stops."""
    for reason in dict.fromkeys(failure.reason for failure in estimates.failures.values()):
        *others, last = (METHODS[method] for method, failure in estimates.failures.items() if failure.reason == reason)
        subject = f"{', '.join(others)} and {last} fail and are" if others else f"{last} fails and is"
        yield f"{within(variant)}{subject.capitalize()} not used: {reason}."


def minor(estimated: Estimated) -> Iterator[str]:
    study = estimated.study
    yield from _says_little(study, figures_of(estimated), [method for method in METHODS if method != study.lead])
    if study.usable_fit and (limited := _at_limit(study.usable_fit, by_group=False)):
        yield limited


def _skill(study: Study) -> str:
    text = (
        "Judges differ in skill, so a curve through their rates can miss mean risk (the rate of misconduct if all were "
        "released) by far more than its interval."
    )
    if study.lead != "bounds":
        return f"{text} Remove lead_method to lead with the bounds."
    if study.usable_fit:
        return f"{text} The model allows for that, if its form is right."
    possible = not (study.with_model or study.scenario.obstacle_to_model)
    return f"{text} Quote the bounds{', or add model to methods, which allows for it' * possible}."


def _says_little(study: Study, main: Lookup, methods: list[str]) -> Iterator[str]:
    detained = [1 - main.value("observed", "release_rate", label) for label in study.labels]
    for method in filter(METHODS.__contains__, methods):
        rows = [main.row(method, "mean_risk", label) for label in study.labels]
        if any(row and row["ci_high"] - row["ci_low"] > d for row, d in zip(rows, detained, strict=True)):
            yield f"{METHODS[method].capitalize()} says little: its interval for mean risk is wider than logic allows."


def _at_limit(fit: ModelFit, by_group: bool) -> str:
    """For each group's own parameters, or else for the correlations across groups."""
    stuck = [name for (name, g), at in zip(PARAMETERS, fit.at_limit, strict=True) if at and (g is not None) == by_group]
    names = ", ".join(dict.fromkeys(stuck))
    return names and f"The model's fit lies on the edge of its range for {names}, which has no standard error."


def _extrapolation(study: Study, main: Lookup) -> Iterator[str]:
    yield from _says_little(study, main, [study.lead])
    chosen = study.scenario.bounds_release_rate
    for name, part in study.parts.items():
        if part.risks and part.statistics.reach > _FAR:
            yield (
                f"Full release lies {part.statistics.reach:.0f} standard deviations of leniency beyond the lenient "
                f"judges{within(name, ' in {}')}, so the point estimates rest on the assumed curve. Rely on the bounds."
            )
        if chosen and chosen > (lenient := part.statistics.lenient_rates.min()):
            yield (
                f"bounds_release_rate is {chosen:g}, but few or no judges{within(name, ' in {}')} release more than "
                f"{lenient:.2f} of one group, so the bounds themselves rest on extrapolation."
            )


def _placebo(study: Study, figures: Lookup) -> Iterator[str]:
    for method in (*METHODS, "bounds"):
        missed = []
        for name, label in zip(study.source.names, study.labels, strict=True):
            row, truth = figures.row(method, "mean_risk", label), figures.value("observed", "mean_risk", label)
            if row is not None and (truth < row["ci_low"] or truth > row["ci_high"]):
                missed.append(name)
        if missed:
            yield (
                f"In the placebo, the {method} interval misses the known mean for {' and '.join(missed)} "
                "defendants, so it may miss their true mean risk too."
            )


def of_model(study: Study, fit: ModelFit) -> Iterator[str]:
    """These are also saved with the model."""
    if not fit.matches:
        yield (
            f"The {fit.specification} model fails and is not used: no parameters reproduce the judges' "
            f"rates. The closest miss by {fit.distance:.1f} standard errors."
        )
        return
    if not fit.converged:
        yield "The model's fit did not converge. Try more `starts`, or a simpler specification."
    if not fit.identified:
        yield "The model is not identified: different starts fit equally well with different mean risks."
    elif fit.vague:
        yield "The model is only weakly identified by these judges, so even its intervals are rough."
    if limited := _at_limit(fit, by_group=True):
        yield limited
    if not fit.at_limit.any() and fit.distance > 5 * MATCHED:
        yield f"The model misses the moments that it targets by {fit.distance:.1f} standard errors."
    table = fit.fit_check(study.source.names)
    if len(missed := table[table["z"].abs() > _MISFIT]):
        moments = ", ".join(f"{row.moment} ({row.group}, z = {row.z:.1f})" for row in missed.itertuples())
        yield f"The {fit.specification} model does not reproduce {moments}, so it may be the wrong model."
    if not study.parts[MAIN].statistics.rates.errors:
        yield (
            "The model took the judges' rates as exact, so any noise in them passes for differences "
            "between judges. Its simulations assume New York's caseloads unless cases_per_judge is set."
        )


def _by_judge(estimated: Estimated) -> Iterator[str]:
    study = estimated.study
    if not estimated.judges.modes_converged:
        yield "The search for the judges' posterior modes did not converge; treat them as rough."
    if study.headline and study.scenario.split_sample and not estimated.judges.halves_compared:
        yield "The halves are not compared judge by judge: that needs both of them, and no regions."
    reported = set(estimated.tables["judge_traits"]["regression"] if "judge_traits" in estimated.tables else ())
    if study.headline and (skipped := [name for name in study.source.judge_traits if name not in reported]):
        yield f"No regression uses {', '.join(skipped)}: too few judges have it, or it does not vary."


def _design(study: Study, part: str) -> Iterator[str]:
    checks, rates = study.checks[part], study.parts[part].statistics.rates
    if (p_value := balance_p_value(checks)) < LEVEL:
        yield (
            f"Defendants' traits predict their judge's leniency ({p_text(p_value, 'p')}), so assignment does "
            "not look random within these strata and every estimate is in doubt. Check data.columns.strata."
        )
    for check in (check for check in checks if check.group is None):
        if check.check == "attrition" and check.p_value < LEVEL:
            yield (
                "Cases leave the sample at different rates under lenient and strict judges "
                f"({p_text(check.p_value, 'p')}), so the cases that remain may not be comparable."
            )
        if check.check == "first_stage" and check.statistic < _STRONG_F**0.5:
            yield f"A judge's leniency in other cases barely predicts release (t = {check.statistic:.1f})."
    noisy = [c for c in checks if c.check == "leniency_spread" and c.estimate < RELIABLE]
    if noisy and study.headline not in (None, "model") and not study.scenario.shrink_leniency:
        worst = min(noisy, key=lambda check: check.estimate)
        yield (
            f"Sampling error makes up {1 - worst.estimate:.0%} of the spread in release rates for "
            f"{study.source.names[worst.group or 0]} defendants, which flattens the curves. Compare with "
            "`shrink_leniency: true` and with the model."
        )
    if len(rates.judges) < _FEW_JUDGES:
        yield f"With only {len(rates.judges)} judges, intervals may be too short and tests unreliable."
    if isinstance(study.source, CaseFile) and rates.inflation > _WEAK_LINKS:
        yield (
            f"The typical judge's rates are {rates.inflation**0.5:.1f} times as uncertain as her caseload "
            "suggests. Some judges probably share few strata with the rest, so the comparison rests on "
            "few cases. Consider wider strata, or data.columns.region."
        )
