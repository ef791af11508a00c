"""What was read and how it was used."""

import numpy as np

from casefiles.errors import listing
from courtsim.kinds.court.calibrate import Calibrated
from courtsim.kinds.court.inputs.policies import observed_keys
from courtsim.kinds.court.optimize import Optimized
from courtsim.kinds.court.run import Run
from courtsim.kinds.court.study import Study
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.labels import pace_of
from courtsim.reports.court.warnings.fit import doubts, of_shopping
from estimation.sentencing.model import CourtModel
from estimation.sentencing.shopping.marks import MOMENTS
from scenarios.court import PolicyKeys
from simulator.court.assembly import CourtSettings
from simulator.court.pace import service_rates
from simulator.court.parameters import Court
from simulator.court.seating.rotation import RULES
from simulator.court.studies.search import MODEL

SIMULATION_ONLY = "Intervals are 95% and show simulation noise only: they take the fitted court as true."
_MOMENTS = [f"{name}: {meaning}." for name, meaning in MOMENTS.items()]
CALIBRATION_INTERVALS = (
    "The settings that fit are a nominal 95% confidence set. It allows for sampling error in the records' moments, "
    "clustered by judge, for simulation noise, and for an error of a third in the time that a plea takes."
)


def of_study(study: Study, as_observed: bool = False) -> list[str]:
    notes, scenario = list(study.notes), study.scenario
    for name, (_, keys) in study.arms.items():
        model, settings = study.sources[name]
        notes += [*of_keys(keys), *of_model(model), *_pace(model, settings, study.experiment.plans[name].court)]
        # Whatever of these bears on the answer is a warning as well, and is then shown as one.
        notes += [
            *doubts(model),
            *of_shopping(model, model.shopping(settings.window_weeks)),
            *_unplaced(model, settings),
        ]
        notes += _workload(keys)
    first, *others = scenario.resolved_policies.values()
    if as_observed and (others or observed_keys(scenario).model_dump(mode="json") != first.model_dump(mode="json")):
        notes.append("This command starts from the observed calendar and demand, whatever policies the scenario lists.")
    return notes


def of_model(model: CourtModel) -> list[str]:
    upgraded = (
        "The saved model had no judge-by-county effects, so the judge-effects model was fitted again with them, from "
        "its own rows. Its stored estimates are unchanged. estimation.local_effects: false runs it as it was saved."
    )
    return [*model.docket.notes, *[upgraded] * model.upgraded]


def _unplaced(model: CourtModel, settings: CourtSettings) -> list[str]:
    choice = model.shopping(settings.window_weeks)
    return [
        f"The estimate of shopping leaves out {choice.unplaced:,} pleas whose judge has no sitting in that county "
        f"within the block of {choice.window_weeks} weeks."
    ] * bool(choice.unplaced)


def _workload(keys: PolicyKeys) -> list[str]:
    return [
        "Under a rotation, each judge keeps her real working weeks and days, so those who sit in a week fill its "
        "sittings wherever they are, even outside their circuit. rotation.workload: equal lets anyone sit in any week."
    ] * (keys.rotation.policy in RULES and keys.rotation.workload == "observed" and keys.terms != "every-week")


def of_keys(*policies: PolicyKeys) -> list[str]:
    return [
        "Detention depends on race and the bail judge alone, not on the offence. It raises the cost of delay and "
        "does not change the plea itself. Defendants of unknown race are treated as the non-Black group."
    ] * any(keys.pretrial for keys in policies)


def of_fit(model: CourtModel) -> list[str]:
    notes = [
        *of_model(model),
        "This folder holds case-level rows and the judges' names. It is as sensitive as the records.",
    ]
    if pooled := model.estimates.trial_model.pooled:
        notes.append(
            "The length of custody after trial is fitted on trials that ended in custody, and levels with too few are "
            f"pooled: {listing(pooled)}."
        )
    return notes


def of_validation(outcome: Validation) -> list[str]:
    notes = of_study(outcome.study, as_observed=True)
    if isinstance(outcome.early, CourtModel):
        rates = service_rates(outcome.early, outcome.study.sources["observed"][1].service_rates)
        notes.append(f"The fit to the first half takes {rates.plea_days:.3f} days for a plea.")
    return [
        *notes,
        *_MOMENTS,
        "In sample, county and judge incarceration rates are partly built in by their fitted effects. Under "
        "estimated shopping, so are judges' caseloads and the shopping figures."
        + " The records hold no arrest dates, so waits cannot be validated."
        * (not outcome.study.model.docket.histories),
    ]


def of_calibration(outcome: Calibrated) -> list[str]:
    return [*of_study(outcome.study, as_observed=True), "Calibration uses the judge-effects model.", *_MOMENTS]


def of_search(outcome: Optimized) -> list[str]:
    return [
        *of_study(outcome.run.study, as_observed=True),
        f"The search uses the {MODEL} model. It keeps each judge's criminal days near the real number, "
        f"{outcome.usual_days:.0f} on average; the largest change in any finalist is {outcome.moved_days:.0f}. "
        "Civil work is assumed to fit around them.",
        "The calendars are tuned to estimated judge effects, so they are scored on draws from those estimates' errors."
        if outcome.run.study.experiment.posterior_judges
        else "The calendars are scored on the judge effects that they were tuned to, so a real court would gain less.",
        "Travel is from inferred homes unless `homes` gives them.",
    ]


def intervals(run: Run) -> str:
    draws = run.uncertainty.draws if run.uncertainty else 0
    return replication_intervals(draws, run.summary.replications, "bootstrap refits")


def replication_intervals(draws: int, replications: int, drawn: str) -> str:
    if draws:
        return (
            "Intervals are 95% and carry both simulation noise and estimation error, from "
            f"{draws:,} {drawn}. They do not cover the choice of model or window."
        )
    if replications == 1:
        return "One replication gives no intervals: any difference may be noise."
    return f"{SIMULATION_ONLY} parameter_draws adds estimation error."


def _pace(model: CourtModel, settings: CourtSettings, court: Court) -> list[str]:
    rates = service_rates(model, settings.service_rates)
    source = rates.source if isinstance(rates.source, str) else "as given"
    # The pace of whole cases is set otherwise, and is described with them.
    notes = [] if model.docket.histories else [f"The simulation uses {pace_of(rates)} ({source})."]
    speed = rates.plea_days / court.plea_days * (not model.docket.histories)
    if faster := [f"{court.counties[c]} ×{speed[c]:.1f}" for c in np.argsort(-speed) if speed[c] > 1.05]:
        notes.append(
            f"At that pace some counties would use more than {settings.peak:.0%} of their real days, yet "
            f"they cleared their cases, so they take pleas faster under every policy: {listing(faster)}."
        )
    if np.isnan(court.distances_km).any():
        notes.append("Travel is not measured, because data.counties does not give lat and lon for every county.")
    return notes
