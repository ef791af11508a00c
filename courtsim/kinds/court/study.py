"""One or more scenarios made ready to simulate, with all that must be said about the courts behind them."""

from dataclasses import dataclass, field, replace

import numpy as np

from casefiles.errors import InputError, listing
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of, model_of
from courtsim.kinds.court.policies import policy_of, settings_of, unused_keys
from courtsim.result import Result
from estimation.mapping import Mapper
from estimation.sentencing.model import CourtModel
from estimation.sentencing.summary import doubts
from scenarios.court import CourtScenario, PolicyKeys
from simulator.court.assembly import CourtSettings, build_court
from simulator.court.pace import ASSUMED_PLEAS_PER_TRIAL, service_rates
from simulator.court.parameter_draws import Sources
from simulator.court.parameters import Court, Span
from simulator.court.replications import Experiment
from simulator.court.rotation import BUILT_IN
from simulator.court.seating import Plan
from simulator.court.stability import check_stability

Arm = tuple[CourtScenario, PolicyKeys]
SIMULATION_ONLY = "Intervals are 95% and show simulation noise only: they take the fitted court as true."


@dataclass(frozen=True)
class Study:
    experiment: Experiment
    sources: Sources
    mapper: Mapper
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def model(self) -> CourtModel:
        """The baseline's fit."""
        return next(iter(self.sources.values()))[0]

    @property
    def baseline(self) -> Plan:
        return next(iter(self.experiment.plans.values()))

    def result(self) -> Result:
        """A result that so far holds only what is said of the inputs."""
        synthetic = any(model.docket.synthetic for model, _ in self.sources.values())
        return Result(
            notes=list(self.notes),
            warnings=list(self.warnings),
            synthetic=synthetic,
            intervals=SIMULATION_ONLY,
        )


def prepare(arms: dict[str, Arm], job: Job) -> Study:
    """The first arm's scenario sets the seed, the weeks and the sentencing models."""
    lead = next(iter(arms.values()))[0]
    notes: list[str] = []
    warnings: list[str] = []
    # Every name and file is checked before the fit, which is the slow step.
    chosen = {
        name: (policy_of(name, keys, scenario, docket, notes, warnings), settings_of(keys, docket))
        for name, (scenario, keys) in arms.items()
        for docket in [docket_of(scenario, job)]
    }
    plans, sources = {}, {}
    for name, (scenario, _) in arms.items():
        model, (policy, settings) = model_of(scenario, job), chosen[name]
        if (id(model), settings) not in job.cache:
            job.cache[id(model), settings] = build_court(model, settings)
        plans[name], sources[name] = Plan(job.cache[id(model), settings], policy), (model, settings)
        notes += model.docket.notes
        warnings += [*model.docket.warnings, *doubts(model), *unused_keys(scenario)]
        _describe_pace(model, settings, plans[name].court, notes, warnings)

    models: list[str] = list(lead.sentencing_models)
    if "bargaining" in models and not all(model.estimates.from_trials for model, _ in sources.values()):
        if "sentencing_models" in lead.model_fields_set:
            problem = "the bargaining model needs θ and τ, and too few trials ended in custody to estimate them"
            raise InputError("sentencing_models", problem, "Use [judge-effects].")
        models.remove("bargaining")
    # A policy written in Python can be edited without the scenario changing, so its tasks are never reused.
    built_in = all(keys.rotation.policy in BUILT_IN for _, keys in arms.values())
    experiment = Experiment(plans, tuple(models), Span(lead.warmup_weeks, lead.weeks), lead.seed)
    return Study(experiment, sources, job.resumable if built_in else job.mapper, notes, warnings)


def observed_keys(scenario: CourtScenario) -> PolicyKeys:
    """The real calendar and demand, with the baseline's shopping, trials and pace."""
    baseline = next(iter(scenario.resolved_policies.values()))
    kept = ("shopping", "trials", "service_rates", "peak_utilisation", "homes", "pretrial")
    return PolicyKeys().model_copy(update={name: getattr(baseline, name) for name in kept})


def prepare_as_observed(scenario: CourtScenario, job: Job) -> Study:
    """Those keys over the real weeks."""
    baseline = next(iter(scenario.resolved_policies.values()))
    keys = observed_keys(scenario)
    study = prepare({"observed": (scenario, keys)}, job)
    if len(scenario.policies) > 1 or keys.model_dump(mode="json") != baseline.model_dump(mode="json"):
        study.notes.append(
            "This command starts from the observed calendar and demand, whatever policies the scenario lists."
        )
    span = Span(scenario.warmup_weeks, study.model.docket.weeks)
    return replace(study, experiment=replace(study.experiment, span=span))


def stability_warnings(experiment: Experiment, mapper: Mapper) -> list[str]:
    checks, warnings = check_stability(experiment, mapper), []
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


def _describe_pace(
    model: CourtModel, settings: CourtSettings, court: Court, notes: list[str], warnings: list[str]
) -> None:
    rates = service_rates(model, settings.service_rates)
    pace = f"{rates.plea_days:.3f} judge-days a plea and {rates.trial_days:.1f} a trial"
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
    else:
        notes.append(f"The simulation uses {pace} ({rates.source if isinstance(rates.source, str) else 'as given'}).")
    speed = rates.plea_days / court.plea_days
    if faster := [f"{court.counties[c]} ×{speed[c]:.1f}" for c in np.argsort(-speed) if speed[c] > 1.05]:
        notes.append(
            f"At that pace some counties would use more than {settings.peak_utilisation:.0%} of their real days, yet "
            f"they cleared their cases, so they take pleas faster under every policy: {listing(faster)}."
        )
    if np.isnan(court.distances_km).any():
        notes.append("Travel is not measured, because data.counties does not give lat and lon for every county.")
