"""What each command found, in sentences."""

import numpy as np
import pandas as pd

from calendars.docket import Docket
from calendars.imputation import RECORDED
from casefiles.errors import listing
from courtsim.kinds.court.calibrate import COST, WINDOW, Calibrated
from courtsim.kinds.court.check import Check
from courtsim.kinds.court.fit import Fit
from courtsim.kinds.court.optimize import Optimized
from courtsim.kinds.court.run import Run
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.labels import SHOWN, sample_title, statewide
from courtsim.style import number, with_interval
from estimation.intervals import Z
from estimation.sentencing.shopping import Shopping
from simulator.court.studies.search import GOALS, Search
from simulator.court.studies.verdicts import is_clear


def of_run(run: Run) -> list[str]:
    experiment, tables = run.study.experiment, run.tables
    baseline, *others = experiment.plans
    sentences = [_baseline(tables["results"], model, baseline, experiment.span.weeks) for model in experiment.models]
    sentences += [
        _effects(tables["comparisons"], policy, model, baseline) for policy in others for model in experiment.models
    ]
    if "disagreements" in tables:
        sentences.append(_disagreement(tables["disagreements"]))
    if "uncertainty" in tables:
        sentences += _shares(tables["uncertainty"], bool(others))
    if run.study.scenario.precision and not run.shortfall:
        sentences.append(
            f"Simulation noise came within the stated precision after {run.summary.replications:,} replications."
        )
    return sentences


def of_fit(fit: Fit) -> list[str]:
    harshness, docket = fit.harshness, fit.model.docket
    sd, se = fit.estimates.set_index("parameter").loc["plea_custody_logit_judge_sd", ["estimate", "se"]]
    return [
        *_contents(docket),
        f"On the same cases, judges' expected pleas run from {harshness.min():.1f} to {harshness.max():.1f} "
        f"months. Their SD in the log odds of custody is {with_interval(sd, max(sd - Z * se, 0), sd + Z * se, 2)}.",
    ]


def of_check(check: Check) -> list[str]:
    return [f"The scenario is valid. Its policies are {listing(check.scenario.policies)}.", *_contents(check.docket)]


def of_validation(outcome: Validation) -> list[str]:
    return [_evidence(outcome.samples[""].shopping)] + [
        _finding(sample_title(prefix, outcome.study.model.docket.weeks), model, rows)
        for prefix, sample in outcome.samples.items()
        for model, rows in sample.statewide.groupby("model", sort=False)
    ]


def of_calibration(outcome: Calibrated) -> list[str]:
    found, observed, best, fitting = outcome.found, outcome.observed, outcome.found.best, outcome.found.fitting
    return [
        f"The best pair is window_weeks: {best[WINDOW]} and delay_cost_months_per_week: {best[COST]:g}. Its "
        f"shopping elasticity is {number(best['shopping_elasticity'], 2)}, against {number(observed.moments[0], 2)} "
        "in the records. calibrated.yaml uses it.",
        f"{len(fitting)} of {len(found.grid)} pairs fit about as well, with windows from {fitting[WINDOW].min()} to "
        f"{fitting[WINDOW].max()} weeks and delay costs from {fitting[COST].min():g} to {fitting[COST].max():g}. "
        "Check a conclusion across them with `courtsim sweep`.",
    ]


def of_search(outcome: Optimized) -> list[str]:
    return [_opening(outcome.search, len(outcome.finalists)), *_best(outcome.run), *of_run(outcome.run)]


def _baseline(levels: pd.DataFrame, model: str, policy: str, weeks: int) -> str:
    rows = levels[(levels["model"] == model) & (levels["policy"] == policy) & (levels["group"] == "all")].set_index(
        "metric"
    )
    opening = (
        f"Under '{policy}' ({model} model), {rows.loc['arrivals', 'estimate']:,.0f} cases arrive in {weeks:,} weeks"
    )
    if "mean_plea_months" not in rows.index:
        return f"{opening}, and no plea is taken."
    plea, custody, wait = (
        SHOWN[name].level(rows.loc[name]) for name in ("mean_plea_months", "incarceration_rate", "mean_wait_weeks")
    )
    return (
        f"{opening}. The mean plea is {plea} months, {custody} per cent get custody, "
        f"{rows.loc['trial_rate', 'estimate']:.1%} go to trial, and the mean wait is {wait} weeks."
    )


def _effects(comparisons: pd.DataFrame, policy: str, model: str, baseline: str) -> str:
    rows = comparisons[(comparisons["model"] == model) & (comparisons["policy"] == policy)]
    opening = f"Against '{baseline}', '{policy}' ({model} model)"
    if (rows["estimate"] == 0).all():
        return f"{opening} differs by exactly zero."
    rows = statewide(rows).set_index("metric")
    if rows["se"].isna().all():
        return f"{opening} cannot be judged without more replications."
    clear = [
        f"{shown.phrase} by {shown.change(rows.loc[name])}"
        for name, shown in SHOWN.items()
        if is_clear(rows).get(name) and shown.visible(rows.loc[name, "estimate"])
    ]
    return (
        f"{opening} changes {'; '.join(clear)}."
        if clear
        else f"{opening} makes no difference that can be told from noise."
    )


def _disagreement(table: pd.DataFrame) -> str:
    rows = table[table["metric"].isin(SHOWN)]
    places = [
        f"{SHOWN[metric].phrase} under '{policy}'"
        for policy, metric in zip(rows["policy"], rows["metric"], strict=True)
    ]
    clear = [place for place, flag in zip(places, rows["clear"], strict=True) if flag]
    unclear = [place for place in places if place not in clear]
    if not places:
        return "The two sentencing models do not disagree on the sign of any of these effects."
    first = (
        f"The two sentencing models clearly disagree on the sign of the effect on {listing(clear)}." if clear else ""
    )
    second = (
        f"The models' estimates disagree in sign, though within noise for at least one, on {listing(unclear, 5)}."
        if unclear
        else ""
    )
    return f"{first} {second} disagreements.csv lists them.".strip().replace("  ", " ")


def _shares(uncertainty: pd.DataFrame, differences: bool) -> list[str]:
    rows = statewide(uncertainty[uncertainty["difference"] == differences])
    shares = rows.groupby("metric", sort=False)["estimation_share"].median().dropna()
    parts = ", ".join(f"{SHOWN[name].phrase} {share:.0%}" for name, share in shares.items())
    what = "policy differences" if differences else "figures"
    return (
        [f"The share of variance that comes from estimation, not simulation, in the median of these {what}: {parts}."]
        if parts
        else []
    )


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


def _opening(search: Search, finalists: int) -> str:
    return (
        f"Of {len(search.calendars)} calendars tried, {search.scores['on_frontier'].sum()} are on the frontier, and "
        f"{finalists} were scored again on fresh seeds and written to calendars/. 'calendar-1' was the best all round "
        "in the search."
    )


def _best(run: Run) -> list[str]:
    rows = run.tables["comparisons"].query("policy == 'calendar-1' and group == 'all'")
    sentences = []
    for model, mine in rows[rows["metric"].isin(GOALS)].groupby("model", sort=False):
        parts = []
        for _, row in mine.iterrows():
            low, high = np.nan_to_num([row["ci_low"], row["ci_high"]])
            verdict = "better" if high < 0 else "worse" if low > 0 else "not clearly different"
            parts.append(f"{verdict} on {SHOWN[row['metric']].phrase} ({SHOWN[row['metric']].change(row)})")
        sentences.append(f"Against the real calendar ({model} model), 'calendar-1' is {'; '.join(parts)}.")
    return sentences
