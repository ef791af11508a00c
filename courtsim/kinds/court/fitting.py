"""`fit` and `check`."""

import pandas as pd

from calendars.docket import Docket
from calendars.imputation import RECORDED
from casefiles.errors import listing
from casefiles.records import TRAITS
from courtsim.kinds import Job
from courtsim.kinds.court import fit_plots
from courtsim.kinds.court.inputs import docket_of, model_of
from courtsim.kinds.court.policies import policy_of, settings_of, unused_keys
from courtsim.kinds.court.store import model_files
from courtsim.result import Exhibit, Result
from courtsim.style import number, with_interval
from estimation.intervals import Z
from estimation.sentencing.summary import doubts, estimates_table
from scenarios.court import CourtScenario

_MAIN_ESTIMATES = {
    "mean_conviction_probability": ("θ, mean over all cases", 3),
    "conviction_cross_validated_auc": ("θ, cross-validated AUC", 3),
    "conviction_split_auc": ("θ, AUC on one 75/25 split", 3),
    "trial_sentence_dispersion": ("τ, dispersion", 3),
    "mean_expected_trial_months": ("θτ, mean (months)", 1),
    "pleas_on_ceiling": ("Pleas on their judge's ceiling", 0),
    "share_with_zero_floor": ("Cases whose floor is zero", 3),
    "share_beyond_hull": ("Case-judge pairs beyond the hull", 3),
    "trial_cost_normal_mean": ("c_d, normal mean (months)", 1),
    "trial_cost_normal_sd": ("c_d, normal SD (months)", 1),
    "trial_cost_normal_implied_trial_rate": ("Trial rate if c_d were drawn afresh, normal", 3),
    "trial_cost_mixture_implied_trial_rate": ("Trial rate if c_d were drawn afresh, mixture", 3),
    "arrivals_per_week": ("Arrivals a week", 1),
    "adam_pleas_per_day": ("Pleas a day, Adam", 2),
    "adam_trials_per_day": ("Trials a day, Adam", 3),
    "regression_plea_days": ("Days a plea, regression", 3),
    "regression_trial_days": ("Days a trial, regression", 2),
    "plea_custody_logit_judge_sd": ("Judges' SD, log odds of custody", 2),
    "plea_custody_logit_county_sd": ("Counties' SD, log odds of custody", 2),
    "plea_length_log_judge_sd": ("Judges' SD, log length", 2),
    "plea_length_log_county_sd": ("Counties' SD, log length", 2),
}


def fit(scenario: CourtScenario, job: Job) -> Result:
    model = model_of(scenario, job)
    docket, table = model.docket, estimates_table(model)
    main = table[table["group"] == "all"].set_index("parameter")
    unidentified = bool(model.estimates.poisson_rates.doubts)
    rows = [
        (
            label + " (not identified)" * (unidentified and name.startswith("adam")),
            *(number(main.loc[name, c], digits) for c in ("estimate", "se")),
        )
        for name, (label, digits) in _MAIN_ESTIMATES.items()
        if name in main.index
    ]
    harshness = model.estimates.judge_effects.harshness(docket.records)
    sd, se = main.loc["plea_custody_logit_judge_sd", ["estimate", "se"]]
    notes = [
        *docket.notes,
        "This folder holds case-level rows and the judges' names. It is as sensitive as the records.",
    ]
    if pooled := model.estimates.trial_model.pooled:
        notes.append(
            f"τ is fitted on trials that ended in custody, and levels with too few are pooled: {listing(pooled)}."
        )
    return Result(
        tables={"estimates": table},
        findings=[
            *_contents(docket),
            f"On the same cases, judges' expected pleas run from {harshness.min():.1f} to {harshness.max():.1f} "
            f"months. Their SD in the log odds of custody is {with_interval(sd, max(sd - Z * se, 0), sd + Z * se, 2)}.",
        ],
        warnings=[*docket.warnings, *doubts(model)],
        notes=notes,
        synthetic=docket.synthetic,
        intervals="Standard errors and 95% intervals show estimation error.",
        exhibits=[
            Exhibit(
                "estimates",
                "Main estimates",
                pd.DataFrame(rows, columns=["Quantity", "Estimate", "SE"]),
                "estimates.csv has them all.",
            )
        ],
        plots=fit_plots.plots(model),
        files=model_files(model),
    )


def check(scenario: CourtScenario, job: Job) -> Result:
    docket = docket_of(scenario, job)
    result = Result(
        notes=list(docket.notes),
        warnings=[*docket.warnings, *unused_keys(scenario)],
        synthetic=docket.synthetic,
    )
    for name, keys in scenario.resolved_policies.items():
        policy_of(name, keys, scenario, docket, result.notes, result.warnings)
        settings_of(keys, docket)
    result.findings = [
        f"The scenario is valid. Its policies are {listing(scenario.policies)}.",
        *_contents(docket),
    ]
    result.tables = {"records": docket.records.copy(), "judge_days": docket.days.copy()}
    summary = [(name, _summary(docket.records[name])) for name in TRAITS if name in docket.records]
    if summary:
        result.exhibits = [Exhibit("traits", "Traits read", pd.DataFrame(summary, columns=["Column", "Values"]))]
    return result


def _contents(docket: Docket) -> list[str]:
    records, sittings = docket.records, docket.sittings()
    months, trial = records["sentence_months"], records["trial"]
    return [
        f"The records hold {len(records):,} cases, {len(docket.judges):,} judges and {len(docket.counties):,} "
        f"counties over {docket.weeks:,} weeks from {docket.start.isoformat()}; "
        f"{(records['date_source'] != RECORDED).sum():,} cases have no date.",
        f"{trial.sum():,} ({trial.mean():.2%}) are trials, {(months > 0).mean():.1%} get custody, and the mean "
        f"sentence is {months.mean():.2f} months, or {number(months[~trial].mean(), 2)} among pleas.",
        f"Criminal court is held on {sittings['days'].sum():,.0f} judge-days, in "
        f"{sittings.groupby(['week', 'county']).ngroups:,} of {docket.weeks * len(docket.counties):,} county-weeks.",
    ]


def _summary(column: pd.Series) -> str:
    if pd.api.types.is_numeric_dtype(column):
        return f"mean {column.mean():.3f}, from {column.min():g} to {column.max():g}"
    return listing((f"{level} ({count:,})" for level, count in column.value_counts().items()), 5)
