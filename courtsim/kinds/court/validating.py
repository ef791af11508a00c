"""`validate`: the simulated court beside the real one, in sample and on weeks that the fit never saw."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court import validation_plots
from courtsim.kinds.court.study import Study, prepare_as_observed, stability_warnings
from courtsim.result import Exhibit, Plot, Result
from courtsim.style import number, with_interval
from estimation.intervals import Z, mean_interval, moments
from estimation.sentencing.model import CourtModel, refit_on_weeks
from estimation.sentencing.shopping import MOMENTS, Shopping
from estimation.sentencing.summary import doubts
from scenarios.court import CourtScenario
from simulator.court.assembly import build_court
from simulator.court.pace import service_rates
from simulator.court.replications import Experiment
from simulator.court.seating import Plan
from simulator.court.validation import (
    RATES,
    STATEWIDE,
    Yardstick,
    correlation,
    observed_figures,
    simulated_figures,
)

HELD_OUT = "held_out_"
_CORRELATIONS = {
    "county_incarceration_correlation": ("county", "incarceration_rate"),
    "county_plea_correlation": ("county", "mean_plea_months"),
    "judge_caseload_correlation": ("judge", "cases"),
    "judge_incarceration_correlation": ("judge", "incarceration_rate"),
}
_DIGITS = {
    "cases": 0,
    "mean_plea_months": 2,
    "mean_sentence_months": 2,
    "trial_rate": 4,
    **dict.fromkeys(MOMENTS, 2),
}


@dataclass(frozen=True)
class _Comparison:
    statewide: pd.DataFrame
    groups: pd.DataFrame
    shopping: Shopping


def validate(scenario: CourtScenario, job: Job) -> Result:
    study = prepare_as_observed(scenario, job)
    result = study.result()
    result.warnings += stability_warnings(study.experiment, study.mapper)
    samples = {"": _compare(study, study.model, study.experiment, scenario.replications)}
    half = study.model.docket.weeks // 2
    try:
        samples[HELD_OUT] = _held_out(study, half, scenario.replications, result)
    except InputError as error:
        result.warnings.append(
            f"The first half of the records cannot be fitted alone, so nothing is held out: {error.problem}."
        )

    result.tables = {
        name: pd.concat(
            [getattr(c, part).assign(metric=lambda t, p=prefix: p + t["metric"]) for prefix, c in samples.items()],
            ignore_index=True,
        )
        for name, part in (("validation", "statewide"), ("validation_groups", "groups"))
    }
    shopping = samples[""].shopping
    result.findings = [_evidence(shopping)]
    for prefix, comparison in samples.items():
        where = f"Fitted on the first {half} weeks and tested on the rest" if prefix else "In sample"
        result.findings += [
            _finding(where, model, rows) for model, rows in comparison.statewide.groupby("model", sort=False)
        ]
        result.exhibits.append(Exhibit(f"{prefix}validation", where, _side_by_side(comparison.statewide)))
        caption = (
            "Each dot is a county or a judge: its records against the mean of the replications. On the line they agree."
        )
        draw = partial(validation_plots.scatters, comparison.groups, comparison.statewide, _CORRELATIONS)
        result.plots.append(
            Plot(f"{prefix}validation", where, caption, draw, (10, 0.5 + 2.6 * len(study.experiment.models)))
        )
    if np.isfinite(shopping.moments[0]):
        caption = "Each dot is a judge in a county, sized by days sat. The line is the Poisson fit with county effects."
        result.plots.append(
            Plot(
                "shopping",
                "Evidence of shopping in the records",
                caption,
                partial(validation_plots.shopping, shopping),
                (7, 4.2),
            )
        )
    result.notes += [f"{name}: {meaning}." for name, meaning in MOMENTS.items()]
    result.notes.append(
        "In sample, county and judge incarceration rates are partly built in by their fitted effects. Judges' "
        "caseloads and the shopping figures are not fitted. The records hold no arrest dates, so waits cannot be "
        "validated."
    )
    return result


def _held_out(study: Study, half: int, replications: int, result: Result) -> _Comparison:
    ((full, settings),) = study.sources.values()
    early = refit_on_weeks(full, half)
    known = set(doubts(full))
    result.warnings += [f"In the fit to the first half: {text}" for text in doubts(early) if text not in known]
    court = build_court(early, settings)
    result.notes.append(
        f"The fit to the first half takes {service_rates(early, settings.service_rates).plea_days:.3f} days for a plea."
    )
    span = replace(study.experiment.span, weeks=full.docket.weeks - half, offset=half)
    models = tuple(m for m in study.experiment.models if m != "bargaining" or early.estimates.from_trials)
    if not models:
        raise InputError("validate", "too few of its trials ended in custody", "")
    experiment = Experiment({"observed": Plan(court, study.baseline.policy)}, models, span, study.experiment.seed)
    return _compare(study, early, experiment, replications)


def _compare(study: Study, model: CourtModel, experiment: Experiment, replications: int) -> _Comparison:
    court = experiment.plans["observed"].court
    observed, shopping = observed_figures(study.model.docket.records, model, court, experiment.span)
    simulated = simulated_figures(lambda _: experiment, Yardstick.of(model), replications, study.mapper)
    statewide, groups = [], []
    for arm, name in enumerate(experiment.models):
        interval = mean_interval(simulated["statewide"][:, arm])
        figures = {
            "observed": observed["statewide"],
            "simulated": interval.estimate,
            "ci_low": interval.ci_low,
            "ci_high": interval.ci_high,
        }
        errors = [np.nan] * len(RATES) + list(shopping.se)
        statewide.append(pd.DataFrame({"model": name, "metric": STATEWIDE, **figures, "observed_se": errors}))
        means = {kind: moments(simulated[kind][:, arm])[0] for kind in ("county", "judge")}
        found = [
            correlation(observed[kind][:, RATES.index(m)], means[kind][:, RATES.index(m)])
            for kind, m in _CORRELATIONS.values()
        ]
        statewide.append(pd.DataFrame({"model": name, "metric": list(_CORRELATIONS), "simulated": found}))
        for kind, labels in (("county", court.counties), ("judge", court.judges)):
            keys = {
                "model": name,
                "metric": RATES * len(labels),
                "group": np.repeat([f"{kind}={label}" for label in labels], len(RATES)),
            }
            groups.append(pd.DataFrame({**keys, "observed": observed[kind].ravel(), "simulated": means[kind].ravel()}))
    return _Comparison(pd.concat(statewide, ignore_index=True), pd.concat(groups, ignore_index=True), shopping)


def _evidence(shopping: Shopping) -> str:
    slope, se = shopping.moments[0], shopping.se[0]
    if not np.isfinite(slope + se):
        return "The records cannot show shopping: no county has judges who sentence differently."
    verdict = "as shopping would cause" if slope + Z * se < 0 else "which is no clear sign of shopping"
    return (
        "In the records, within a county, the elasticity of pleas per court day to a judge's expected sentence is "
        f"{with_interval(slope, slope - Z * se, slope + Z * se, 2)} (estimation error, clustered by judge), {verdict}."
    )


def _finding(where: str, model: object, rows: pd.DataFrame) -> str:
    real, made = (rows.set_index("metric")[column] for column in ("observed", "simulated"))
    return (
        f"{where}, the {model} model gives a mean plea of {made['mean_plea_months']:.2f} months against "
        f"{real['mean_plea_months']:.2f}, incarceration of {made['incarceration_rate']:.1%} against "
        f"{real['incarceration_rate']:.1%}, trials in {made['trial_rate']:.2%} against {real['trial_rate']:.2%}, and "
        f"a shopping elasticity of {number(made['shopping_elasticity'], 2)} against "
        f"{number(real['shopping_elasticity'], 2)}. It correlates "
        f"{number(made['county_incarceration_correlation'], 2)} with counties' incarceration rates and "
        f"{number(made['judge_caseload_correlation'], 2)} with judges' caseloads."
    )


def _side_by_side(statewide: pd.DataFrame) -> pd.DataFrame:
    table = {}
    for model, rows in statewide.groupby("model", sort=False):
        digits = [_DIGITS.get(name, 3) for name in rows["metric"]]
        table["Metric"] = list(rows["metric"])
        table["Records"] = list(map(number, rows["observed"], digits))
        table[str(model)] = list(map(with_interval, rows["simulated"], rows["ci_low"], rows["ci_high"], digits))
    return pd.DataFrame(table)
