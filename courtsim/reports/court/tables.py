"""Small tables for people."""

import pandas as pd

from calendars.docket import Docket
from casefiles.errors import listing
from casefiles.records import TRAITS
from courtsim.kinds.court.calibrate import COST, WINDOW, Calibrated
from courtsim.kinds.court.fit import Fit
from courtsim.kinds.court.run import Run
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.findings.run import clear_effects, effects_of
from courtsim.reports.court.labels import CHECKED, SHOWN, Shown, glosses, in_words, lead_model, sample_title, statewide
from courtsim.result import Exhibit
from courtsim.style import number, with_interval
from estimation.sentencing.shopping.marks import MOMENTS
from simulator.court.measures.metrics import STANDARD_SHARES
from simulator.court.studies.validation import HELD_OUT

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
    "plea_custody_local_logit_judge_sd": ("Judges' SD, beside judge-by-county effects", 2),
    "plea_custody_local_logit_judge_county_sd": ("Judge-by-county SD, log odds of custody", 2),
    "shopping_strength": ("Strength of shopping, β", 2),
    "plea_length_log_judge_sd": ("Judges' SD, log length", 2),
    "plea_length_log_county_sd": ("Counties' SD, log length", 2),
}
_SYMBOLS = (
    "θ is the chance of custody after a trial, τ its length, and c_d what a trial costs a defendant, in months. A "
    "judge's hull is the range of her pleas, from floor to ceiling, at each θτ."
)
_LEADING = ["mean_plea_months", "incarceration_rate", "mean_wait_weeks"]
_NOUNS = {"mean_plea_months": "plea sentences", "mean_wait_weeks": "waits", "pending_caseload": "the caseload"}
_BY_RACE = {
    "mean_plea_months": SHOWN["mean_plea_months"],
    "incarceration_rate": SHOWN["incarceration_rate"],
    "mean_judge_luck_months": Shown("", "Mean luck", "months", 2),
    "mean_wait_weeks": SHOWN["mean_wait_weeks"],
    "detention_rate": Shown("", "Detained", "%", 1, 100),
    "mean_jail_days": SHOWN["mean_jail_days"],
}
_COURT_TOOLS = {
    "clearance_rate": Shown("", "Clearance", "%", 1, 100),
    **{f"disposed_within_{days}_days": Shown("", f"Within {days} days", "%", 1, 100) for days in STANDARD_SHARES},
    "mean_pending_age_weeks": Shown("", "Age of pending", "weeks", 1),
    "trial_rate": Shown("", "Trials", "%", 2, 100),
    "utilisation": Shown("", "Utilisation", "%", 1, 100),
    "judge_days": Shown("", "Court held", "days", 0),
    "counties_per_judge": Shown("", "Per judge", "counties", 1),
}
_DIGITS = {"cases": 0, "mean_plea_months": 2, "mean_sentence_months": 2, "trial_rate": 4, **dict.fromkeys(MOMENTS, 2)}


def of_run(run: Run) -> list[Exhibit]:
    experiment, replications, exhibits = run.study.experiment, run.summary.replications, []
    baseline, *others = experiment.plans
    levels, changes = run.tables["results"], statewide(run.tables["comparisons"])
    count = f"{replications:,} replications of {experiment.span.weeks:,} weeks"
    lead = lead_model(experiment.models)
    exhibits.append(_verdicts(run, lead) if others else _outcomes(levels[levels["model"] == lead]))
    for model in sorted(experiment.models, key=lambda model: model != lead):
        mine = levels[levels["model"] == model]
        caption = f"Means over {count}." + (glosses(mine["metric"]) if model == lead else "")
        exhibits.append(Exhibit(f"levels_{model}", f"Outcomes, {model} model", _wide(statewide(mine), SHOWN), caption))
        if others:
            table = _wide(changes[changes["model"] == model], SHOWN, signed=True)
            caption = "Paired by replication. ± is the 95% half-width, and * marks a clear effect."
            exhibits.append(
                Exhibit(f"differences_{model}", f"Differences from '{baseline}', {model} model", table, caption)
            )
        standard = ", ".join(f"{share:.0%} in {days} days" for days, share in STANDARD_SHARES.items())
        table = _wide(mine[mine["group"] == "all"], _COURT_TOOLS)
        caption = (
            f"NCSC CourtTools measures. The felony standard is {standard}; waits here start when a case is ready to "
            "be heard."
        )
        exhibits.append(
            Exhibit(f"performance_{model}", f"Court performance, {model} model", table, caption, terminal=False)
        )
        if len(races := mine[mine["group"].str.startswith("race=")]):
            table = _wide(
                races.assign(policy=races["policy"] + ", " + races["group"].str.removeprefix("race=")), _BY_RACE
            )
            pretrial = any(plan.policy.pretrial for plan in experiment.plans.values())
            exhibits.append(Exhibit(f"race_{model}", f"By race, {model} model", table, terminal=pretrial))
    return exhibits


def of_fit(fit: Fit) -> list[Exhibit]:
    model, table = fit.model, fit.estimates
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
    shown = pd.DataFrame(rows, columns=["Quantity", "Estimate", "SE"])
    return [Exhibit("estimates", "Main estimates", shown, "estimates.csv has them all. " + _SYMBOLS), _fit_summary(fit)]


def of_records(docket: Docket) -> list[Exhibit]:
    summary = [(name, _summary(docket.records[name])) for name in TRAITS if name in docket.records]
    return [Exhibit("traits", "Traits read", pd.DataFrame(summary, columns=["Column", "Values"]))] if summary else []


def of_validation(outcome: Validation) -> list[Exhibit]:
    return _against_naive(outcome) + [
        Exhibit(
            f"{prefix}validation",
            sample_title(prefix, outcome.study.model.docket.weeks),
            _side_by_side(sample.statewide),
        )
        for prefix, sample in outcome.samples.items()
    ]


def of_calibration(outcome: Calibrated) -> list[Exhibit]:
    observed, fitting = outcome.observed, outcome.found.fitting
    rows = [
        [
            "Records",
            "",
            *(f"{number(m, 2)} (SE {number(se, 2)})" for m, se in zip(observed.moments, observed.se, strict=True)),
            "",
        ]
    ]
    rows += [
        [
            str(r[WINDOW]),
            f"{r[COST]:g}".replace("nan", "–"),
            *(number(r[name], 2) for name in MOMENTS),
            number(r["distance"], 1),
        ]
        for _, r in fitting.iterrows()
    ]
    return [
        Exhibit(
            "calibration",
            "Every setting that fits",
            pd.DataFrame(rows, columns=["Window", "Delay cost", *MOMENTS, "Distance"]),
        )
    ]


def _wide(rows: pd.DataFrame, metrics: dict[str, Shown], signed: bool = False) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index(rows["policy"].unique(), name="Policy"))
    for name, shown in metrics.items():
        if len(mine := rows[rows["metric"] == name]):
            cells = [number(shown.scale * value, shown.digits, signed) for value in mine["estimate"]]
            if signed:
                halves = shown.scale * (mine["ci_high"] - mine["estimate"])
                cells = [
                    f"{cell}{'*' * clear} ±{number(half, shown.digits)}"
                    if half > 0 and (round(half, shown.digits) or cell[0] in "+-")
                    else cell
                    for cell, half, clear in zip(cells, halves, mine["verdict"] == "clear", strict=True)
                ]
            unit = "points" if signed and shown.unit == "%" else shown.unit
            table[f"{shown.heading} ({unit})"] = pd.Series(cells, mine["policy"].to_numpy())
    return table.fillna("–").reset_index()


def _summary(column: pd.Series) -> str:
    if pd.api.types.is_numeric_dtype(column):
        return f"mean {column.mean():.3f}, from {column.min():g} to {column.max():g}"
    return listing((f"{level} ({count:,})" for level, count in column.value_counts().items()), 5)


def _side_by_side(statewide: pd.DataFrame) -> pd.DataFrame:
    table = {}
    for model, rows in statewide.groupby("model", sort=False):
        digits = [_DIGITS.get(name, 3) for name in rows["metric"]]
        table["Metric"] = list(rows["metric"])
        table["Records"] = list(map(number, rows["observed"], digits))
        table[str(model)] = list(map(with_interval, rows["simulated"], rows["ci_low"], rows["ci_high"], digits))
    return pd.DataFrame(table)


def _verdicts(run: Run, model: str) -> Exhibit:
    effects = effects_of(run, model)
    table = _wide(effects, {name: SHOWN[name] for name in _LEADING[:2]}, signed=True)
    table["Verdict"] = [_verdict(effects[effects["policy"] == name]) for name in table["Policy"]]
    caption = "± is the half-width of a 95% interval, and * marks a clear effect." + glosses(
        clear_effects(effects)["metric"]
    )
    return Exhibit("verdicts", f"Each policy against '{next(iter(run.study.experiment.plans))}'", table, caption)


def _verdict(effects: pd.DataFrame) -> str:
    moves: dict[str, list[str]] = {}
    for name, value in clear_effects(effects)[["metric", "estimate"]].to_numpy():
        size = f" by {SHOWN[name].amount(abs(value))} {SHOWN[name].step}"
        moves.setdefault("raises" if value > 0 else "cuts", []).append(
            _NOUNS.get(name, SHOWN[name].heading.lower()) + size
        )
    if moves:
        return "Clearly " + "; ".join(f"{verb} {in_words(things)}" for verb, things in moves.items())
    verdicts = set(effects["verdict"])
    return "Not tested" if "untested" in verdicts else "No change" if verdicts == {"none"} else "No clear change"


def _outcomes(levels: pd.DataFrame) -> Exhibit:
    table = _wide(statewide(levels), {name: SHOWN[name] for name in [*_LEADING, "pending_caseload"]})
    return Exhibit("verdicts", "The simulated court", table)


def _fit_summary(fit: Fit) -> Exhibit:
    harshness = fit.harshness.quantile([0, 0.25, 0.5, 0.75, 1])
    judges = ["Mildest", "A quarter are milder", "Middle", "A quarter are harsher", "Harshest"]
    table = pd.DataFrame({"Judge": judges, "Average plea (months)": [number(value, 1) for value in harshness]})
    return Exhibit("judges", "What judges would give on the same cases", table)


def _against_naive(outcome: Validation) -> list[Exhibit]:
    table = outcome.tables["validation"]
    table = table[table["model"] == lead_model(outcome.study.experiment.models)].set_index("metric")
    rows = [
        [
            label.capitalize() + ", correlation" * name.endswith("correlation"),
            number(row["ceiling" if name.endswith("correlation") else "observed"], digits),
            *(number(row[column], digits) for column in ("simulated", "naive")),
            row["against_naive"],
        ]
        for name, (label, digits) in CHECKED.items()
        if HELD_OUT + name in table.index and pd.notna((row := table.loc[HELD_OUT + name])["against_naive"])
    ]
    caption = (
        "The target is the real figure, or the best correlation that sampling noise allows. The naive forecast is the "
        "first half again, or for caseloads the best of three in naive.csv. A gap within noise is a tie."
    )
    shown = pd.DataFrame(rows, columns=["Second half", "Target", "Model", "Naive", "The model"])
    return [Exhibit("naive", "The model against a naive forecast", shown, caption)] * bool(rows)
