"""Reasons to doubt a court's figures."""

from casefiles.errors import InputError, listing
from courtsim.kinds.court.calibrate import COST, WINDOW, Calibrated
from courtsim.kinds.court.run import Run
from courtsim.kinds.court.study import Study
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.labels import pace_of
from estimation.intervals import LEVEL
from estimation.sentencing.model import CourtModel
from estimation.sentencing.service.samples import MOST_EVENTS_IN_A_DAY
from scenarios.court import CourtScenario, PolicyKeys
from simulator.court.assembly import CourtSettings
from simulator.court.pace import ASSUMED_PLEAS_PER_TRIAL, service_rates
from simulator.court.seating.rotation import RULES
from simulator.court.studies.replications import Experiment
from simulator.court.studies.stability import Stability

_FEW_TRIALS, _FEW_PLEAS = 50, 20
_OVERDISPERSED = 1.5
_SENSITIVE = 0.25
_FEW_DRAWS = 30


def of_study(study: Study) -> list[str]:
    found = list(study.warnings)
    for name, (scenario, keys) in study.arms.items():
        model, settings = study.sources[name]
        found += [*model.docket.warnings, *doubts(model), *of_keys(scenario, keys), *_pace(model, settings)]
    return found


def of_keys(scenario: CourtScenario, *policies: PolicyKeys) -> list[str]:
    found = _unused_keys(scenario)
    if any(keys.pretrial and not keys.pretrial.model for keys in policies):
        found.append(
            "Bail judges are drawn from New York City's estimates. That this court's bail judges decide as New York's "
            "do is an assumption, which the records cannot check."
        )
    return found


def of_run(run: Run) -> list[str]:
    scenario, found = run.study.scenario, of_study(run.study)
    if scenario.precision and run.shortfall:
        goals = scenario.precision.half_widths
        misses = listing(f"{name} ±{half:.3g} against ±{goals[name]:g}" for name, half in run.shortfall.items())
        budget = scenario.precision.max_replications
        found.append(f"The budget of {budget:,} replications ran out before the stated precision: {misses}.")
    if uncertainty := run.uncertainty:
        draws = scenario.parameter_draws
        if uncertainty.failed:
            found.append(
                f"{uncertainty.failed:,} of {draws:,} bootstrap refits failed and are left out, so intervals may be "
                "too narrow."
            )
        if draws < _FEW_DRAWS:
            found.append(
                f"{draws} parameter draws measure estimation error only roughly. Use {_FEW_DRAWS} or more to publish."
            )
    found += _stability(run.study.experiment, run.stability)
    return found + [
        f"To pair the runs, '{label}' takes its {listing(keys)} from '{run.leader}'."
        for label, keys in run.overruled.items()
    ]


def of_validation(outcome: Validation) -> list[str]:
    study, early = outcome.study, outcome.early
    found = [*of_study(study), *_stability(study.experiment, outcome.stability)]
    if isinstance(early, InputError):
        return [
            *found,
            f"The first half of the records cannot be fitted alone, so nothing is held out: {early.problem}.",
        ]
    return found + [f"In the fit to the first half: {text}" for text in doubts(early) if text not in found]


def of_calibration(outcome: Calibrated) -> list[str]:
    found, warnings = outcome.found, of_study(outcome.study)
    fitting, windows, costs = found.fitting, found.grid[WINDOW].tolist(), found.grid[COST].tolist()
    if found.stakes_set_aside:
        warnings.append(
            "In the records, graver cases go to harsher judges. Shopping cannot cause that, so something else also "
            "steers cases, and the distance leaves out stakes_sorting, which is the moment that tells most about the "
            "delay cost."
        )
    if found.p_value < 1 - LEVEL:
        warnings.append(
            f"Even the best pair does not match the moments used (p = {found.p_value:.2g}). The model of "
            "shopping leaves something out, so read the pairs as the least wrong, not as measurements."
        )
    ends = [
        (WINDOW, windows[-1]),
        (COST, costs[-1]),
        *([(WINDOW, windows[0])] if windows[0] > 1 else []),
        *([(COST, costs[0])] if costs[0] else []),
    ]
    if edges := sorted({name for name, end in ends if (fitting[name] == end).any()}):
        warnings.append(
            f"Pairs at the edge of the grid fit, so {' and '.join(edges)} may not be identified. The calibrate key "
            "widens the grid."
        )
    return warnings


def doubts(model: CourtModel) -> list[str]:
    """Every fit that did not converge, is not identified, or rests on very little."""
    estimates, found = model.estimates, []
    trials = int(model.docket.records["trial"].sum())
    if not estimates.from_trials:
        found.append(
            "Too few trials ended in custody to estimate θ and τ, which are not identified. All cases stand in for "
            "trials, so trial sentences are probably too short, and the bargaining model cannot run."
        )
    elif trials < _FEW_TRIALS:
        found.append(f"θ and τ rest on only {trials} trials, so trial sentences and the bargaining model are rough.")
    fits = {
        **{
            f"{name} model of θ and τ": fit.conviction.converged and fit.length.converged
            for name, fit in estimates.trials.items()
        },
        **{f"{name} distribution of trial costs": fit.converged for name, fit in estimates.costs.items()},
        "judge-effects model": estimates.judge_effects.converged,
    }
    found += [f"The {name} did not converge; do not rely on its estimates." for name, good in fits.items() if not good]
    if thin := [judge for judge, hull in estimates.hulls.items() if hull.pleas < _FEW_PLEAS]:
        found.append(
            f"Judge {listing(thin)} heard fewer than {_FEW_PLEAS} pleas. A hull from so few is too small, which makes "
            "a judge look lenient in the bargaining model; a judge with none gets the whole court's hull."
        )
    return found + _service_doubts(model)


def _service_doubts(model: CourtModel) -> list[str]:
    poisson, found = model.estimates.poisson_rates, []
    full, trimmed = model.estimates.regression_rates, model.estimates.trimmed_regression_rates
    spread = f"Clean days have mean {poisson.mean:.1f} pleas and variance {poisson.variance:.1f}, far from Poisson."
    overdispersed = poisson.variance > _OVERDISPERSED * poisson.mean
    if poisson.doubts:
        reasons = "; ".join(poisson.doubts)
        found.append(
            f"The Poisson service rates (Adam) are not identified: {reasons}.{' ' + spread if overdispersed else ''}"
        )
    elif overdispersed:
        found.append(f"{spread} Prefer service_rates: regression to the Adam estimates.")
    if not full.identified:
        found.append(
            "The regression does not identify the service rates: days sat do not clearly rise with both pleas and "
            "trials."
        )
    elif abs(trimmed.plea_days / full.plea_days - 1) > _SENSITIVE:
        found.append(
            f"The regression's service rates lean on judges with more than {MOST_EVENTS_IN_A_DAY} sentences in a day. "
            f"Without those judge-county pairs, a plea takes {trimmed.plea_days:.3f} days and a trial "
            f"{trimmed.trial_days:.1f}."
        )
    return found


def _unused_keys(scenario: CourtScenario) -> list[str]:
    """Warnings for rotation keys that were set and that no policy reads."""
    uses = {
        "file": lambda policy: policy == "file",
        "term_weeks": lambda policy: policy in RULES,
        "home_probability": lambda policy: policy not in ("observed", "file", "home", "circuit", "statewide"),
    }
    rotations = [keys.rotation for keys in scenario.resolved_policies.values()]
    return [
        f"rotation.{key} is set, but no policy here has a rotation.policy that uses it."
        for key, used_by in uses.items()
        if (setting := [r for r in rotations if key in r.model_fields_set])
        and not any(used_by(r.policy) for r in setting)
    ]


def _stability(experiment: Experiment, checks: list[Stability]) -> list[str]:
    warnings = []
    for policy in experiment.plans:
        unstable = [check for check in checks if check.policy == policy and check.growing]
        growth = {county: rate for check in unstable for county, rate in check.growing.items()}
        if growth:
            counties = listing(
                f"{county} (about {growth[county]:,.0f} cases a year)"
                for county in sorted(growth, key=lambda county: -growth[county])
            )
            warnings.append(
                f"Under '{policy}' ({listing(check.model for check in unstable)}) the backlog is not stable: it keeps "
                f"growing in {counties}. Its pending counts depend on how long the run is, and its mean wait is too "
                "low, because the longest waits have not ended."
            )
    if short := [check for check in checks if check.warmup_too_short]:
        warnings.append(
            f"The warm-up of {experiment.span.warmup} weeks is too short for "
            f"{listing(dict.fromkeys(check.policy for check in short))}: the pending caseload reaches only "
            f"{min(check.warmed for check in short):.0%} of its settled level, so waits are understated. Raise "
            "warmup_weeks."
        )
    return warnings


def _pace(model: CourtModel, settings: CourtSettings) -> list[str]:
    warnings = []
    rates = service_rates(model, settings.service_rates)
    pace = pace_of(rates)
    if rates.source == "assumed":
        warnings.append(
            f"No service rates are identified, so the simulation assumes {pace}: a trial as long as "
            f"{ASSUMED_PLEAS_PER_TRIAL} pleas, and a third of court days idle, as in South Carolina. Waits and "
            "backlogs rest on that. Set service_rates to {plea_days: ..., trial_days: ...} if you know better."
        )
    elif rates.source == "adam" and model.estimates.poisson_rates.doubts:
        warnings.append(f"As asked, the simulation uses Adam's service rates, though they are not identified: {pace}.")
    elif rates.source == "regression" and settings.service_rates == "auto":
        warnings.append(f"In place of Adam's service rates, the simulation uses the regression's: {pace}.")
    return warnings
