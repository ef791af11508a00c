"""What a run found."""

import numpy as np
import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.court.run import Run
from courtsim.reports.court.findings.fit import data_sentence, shopping_sentences
from courtsim.reports.court.labels import (
    SHOWN,
    lead_model,
    policy_phrase,
    statewide,
)
from simulator.court.measures.metrics import LASTING

# In order of interest to a court.
_SENTENCES = ["incarceration_rate", "mean_plea_months", LASTING, "racial_gap_months", "judge_luck_months"]
_OTHERS = ["racial_jail_gap_days", "mean_jail_days", "mean_wait_weeks", "pending_caseload", "travel_km"]
_NAMED_POLICIES = 2


def answer(run: Run) -> list[str]:
    """The weightiest clear effect of each of two policies, and what the others do."""
    model, (baseline, *others) = lead_model(run.study.experiment.models), run.study.experiment.plans
    levels = _levels(run, model, baseline)
    if not others:
        return _as_it_stands(levels, run.study.experiment.span.weeks)
    effects = effects_of(run, model)
    if (effects["verdict"] == "untested").any() and not (effects["verdict"] == "clear").any():
        return [
            "No policy's effect was tested, so any difference below may be error or chance.",
            *_as_it_stands(levels, run.study.experiment.span.weeks)[:1],
        ]
    clear = clear_effects(effects)
    if not any(clear["metric"].isin(_SENTENCES)):
        clear = clear.assign(size=(clear["estimate"] / levels["estimate"].reindex(clear["metric"]).to_numpy()).abs())
        clear = clear.sort_values("size", ascending=False, kind="stable")
    else:  # within a metric, the largest effect first
        clear = clear.assign(rank=clear["metric"].map([*_SENTENCES, *_OTHERS].index), size=-clear["estimate"].abs())
        clear = clear.sort_values(["rank", "size"], kind="stable")
    named = clear.drop_duplicates("policy")
    named = pd.concat([named.drop_duplicates("metric"), named]).drop_duplicates("policy").head(_NAMED_POLICIES)
    sentences = [_effect(run, row, levels.loc[row["metric"], "estimate"]) for _, row in named.iterrows()]
    moving = clear.loc[clear["metric"].isin(_SENTENCES), "policy"].unique()
    told = named.loc[named["metric"].isin(_SENTENCES), "policy"].tolist()
    if rest := [f"'{name}'" for name in moving if name not in told]:
        return [*sentences, f"Sentences also clearly change under {listing(rest, 4)}."]
    if len(told) == len(others):
        return sentences
    if (effects["verdict"] == "untested").any():
        return [*sentences, "Effects on sentences were not tested against placebos."]
    return [*sentences, f"No {'other ' * bool(told)}policy changes sentences by more than these records can detect."]


def effects_of(run: Run, model: str) -> pd.DataFrame:
    rows = statewide(run.tables["comparisons"])
    return rows[rows["model"] == model]


def clear_effects(effects: pd.DataFrame) -> pd.DataFrame:
    """Those that are also large enough to print."""
    visible = [SHOWN[name].visible(value) for name, value in zip(effects["metric"], effects["estimate"], strict=True)]
    return effects[(effects["verdict"] == "clear") & np.array(visible, bool)]


def trust(run: Run) -> list[str]:
    found, experiment = [data_sentence(run.study.model.docket)], run.study.experiment
    policies, model = [plan.policy for plan in experiment.plans.values()], lead_model(experiment.models)
    if any(policy.shopping and policy.rule_under(model) == "best-offer" for policy in policies):
        found.append("How much defendants shop is assumed (`best-offer`), not estimated from the records.")
    if run.uncertainty and len(policies) > 1:
        placebos = f", and an effect on sentences only if it beats {run.placebos} tries on shuffled records"
        found.append(
            f"An effect is called clear only if it survives the estimates' own error{placebos * bool(run.placebos)}."
        )
    return [*found, "The model has not been tested on later records here; `courtsim validate` does that."]


def details(run: Run) -> list[str]:
    experiment, tables = run.study.experiment, run.tables
    baseline, *others = experiment.plans
    models = sorted(experiment.models, key=lambda model: model != lead_model(experiment.models))
    sentences = [_baseline(_levels(run, model, baseline), model, baseline, experiment.span.weeks) for model in models]
    sentences += [_effects(tables["comparisons"], policy, model, baseline) for model in models for policy in others]
    sentences += [*_chance_effects(run), *shopping_sentences(run.study.shopping)]
    if "disagreements" in tables:
        sentences += _disagreement(tables["disagreements"])
    if "uncertainty" in tables:
        sentences += _shares(tables["uncertainty"], bool(others))
    if run.study.scenario.precision and not run.shortfall:
        replications = run.summary.replications
        sentences.append(f"Simulation noise came within the stated precision after {replications:,} replications.")
    return sentences


def _levels(run: Run, model: str, policy: str) -> pd.DataFrame:
    rows = run.tables["results"]
    return rows[(rows["model"] == model) & (rows["policy"] == policy) & (rows["group"] == "all")].set_index("metric")


def _as_it_stands(levels: pd.DataFrame, weeks: int) -> list[str]:
    opening = f"Of the {levels.loc['arrivals', 'estimate']:,.0f} cases that arrive in {weeks:,} weeks"
    if not {"mean_plea_months", "mean_wait_weeks"} <= set(levels.index):
        return [f"{opening}, none ends in a plea by the last week."]
    custody, plea, wait = (
        SHOWN[name].with_unit(row["estimate"]) + SHOWN[name].interval(row["ci_low"], row["ci_high"])
        for name in ("incarceration_rate", "mean_plea_months", "mean_wait_weeks")
        for row in [levels.loc[name]]
    )
    return [
        f"{opening}, {custody} end in custody.",
        f"The average plea sentence is {plea}.",
        f"A case that is ready to be heard waits {wait}.",
    ]


def _effect(run: Run, row: pd.Series, level: float) -> str:
    metric, change, arms = SHOWN[row["metric"]], row["estimate"], run.study.arms
    baseline = next(iter(arms.values()))[1]
    who = policy_phrase(row["policy"], arms.get(row["policy"], (None, baseline))[1], baseline)
    low, high = sorted(np.sign(change) * row[["ci_low", "ci_high"]].to_numpy(float))
    part = metric.unit != "%" and 0.005 * level < abs(change) < level
    scale = f", or {abs(change) / level:.0%}, from" if part else ", from"
    return (
        f"{who} would {'raise' if change > 0 else 'cut'} {metric.phrase} by {metric.amount(abs(change))} "
        f"{metric.step}{metric.interval(low, high)}{scale} {metric.with_unit(level)}."
    )


def _baseline(rows: pd.DataFrame, model: str, policy: str, weeks: int) -> str:
    arrivals = rows.loc["arrivals", "estimate"]
    opening = f"Under '{policy}' ({model} model), {arrivals:,.0f} cases arrive in {weeks:,} weeks"
    if not {"mean_plea_months", "mean_wait_weeks"} <= set(rows.index):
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
    if (rows["verdict"] == "none").all():
        return f"{opening} differs by exactly zero."
    rows = statewide(rows)
    if clear := [
        f"{SHOWN[r['metric']].phrase} by {SHOWN[r['metric']].change(r)}" for _, r in clear_effects(rows).iterrows()
    ]:
        return f"{opening} changes {'; '.join(clear)}."
    if (rows["verdict"] == "untested").any():
        return f"{opening} was not tested."
    return f"{opening} makes no difference that these records can detect."


def _chance_effects(run: Run) -> list[str]:
    """Effects that look real until the placebos show as much."""
    rows = statewide(run.tables["comparisons"])
    apart = rows["ci_low"].gt(0) | rows["ci_high"].lt(0)
    matched = np.where(
        rows["estimate"] > 0, rows["placebo_high"] >= rows["estimate"], rows["placebo_low"] <= rows["estimate"]
    )
    return [
        f"Under '{row['policy']}', the {row['model']} model gives {metric.amount(row['estimate'], True)} {metric.step} "
        f"for {metric.phrase}. On shuffled records, where judges cannot matter, it gives "
        f"{metric.amount(row['placebo_low'], True)} to {metric.amount(row['placebo_high'], True)}, so that is no "
        "evidence."
        for _, row in rows[apart & matched].iterrows()
        for metric in [SHOWN[row["metric"]]]
        if metric.visible(row["estimate"])
    ]


def _disagreement(table: pd.DataFrame) -> list[str]:
    rows = table[table["metric"].isin(SHOWN) & table["clear"]]
    places = [
        f"{SHOWN[name].phrase} under '{policy}'" for policy, name in zip(rows["policy"], rows["metric"], strict=True)
    ]
    if places:
        return [f"The two sentencing models clearly disagree on the sign of the effect on {listing(places)}."]
    return [
        "No effect is clear in opposite directions under the two sentencing models, which is no evidence for either."
    ]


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
