"""A run's tables as sentences and small tables for people."""

from dataclasses import dataclass

import pandas as pd

from casefiles.errors import listing
from courtsim.result import Exhibit, Result
from courtsim.style import number, with_interval
from simulator.court.measures import STANDARD_SHARES
from simulator.court.replications import Experiment


@dataclass(frozen=True)
class Shown:
    """How a metric reads. Shares are shown as percentages, and their differences as points."""

    phrase: str
    heading: str
    unit: str
    digits: int
    scale: float = 1

    def level(self, row: pd.Series, signed: bool = False) -> str:
        figures = (self.scale * row[name] for name in ("estimate", "ci_low", "ci_high"))
        return with_interval(*figures, digits=self.digits, signed=signed)  # type: ignore[misc]

    def visible(self, value: float) -> bool:
        return round(self.scale * value, self.digits) != 0

    def change(self, row: pd.Series) -> str:
        return f"{self.level(row, signed=True)} {'points' if self.unit == '%' else self.unit}"


SHOWN = {
    "mean_plea_months": Shown("the mean plea", "Mean plea", "months", 2),
    "incarceration_rate": Shown("incarceration", "Custody", "%", 1, 100),
    "judge_luck_months": Shown("judge luck", "Judge luck", "months", 2),
    "county_disparity_months": Shown("county disparity", "County disparity", "months", 2),
    "racial_gap_months": Shown("the racial gap in pleas", "Racial gap", "months", 2),
    "mean_wait_weeks": Shown("the mean wait", "Wait", "weeks", 2),
    "pending_caseload": Shown("the pending caseload", "Pending", "cases", 0),
    "travel_km": Shown("travel", "Travel", "km", 1),
    "mean_jail_days": Shown("jail time per arrival", "Jail", "days", 2),
    "racial_jail_gap_days": Shown("the racial gap in jail time", "Racial jail gap", "days", 2),
}
SWEPT = [
    "mean_plea_months",
    "incarceration_rate",
    "judge_luck_months",
    "county_disparity_months",
    "mean_wait_weeks",
    "travel_km",
]
_BY_RACE = {
    "mean_plea_months": SHOWN["mean_plea_months"],
    "incarceration_rate": SHOWN["incarceration_rate"],
    "mean_judge_luck_months": Shown("", "Mean g", "months", 2),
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
GLOSS = (
    "Judge luck is the SD of g, a defendant's expected plea before the judge he got less its mean over all judges. "
    "County disparity is the SD of county means of g. The racial gap is Black defendants' mean plea less others', "
    "with no adjustment for their cases."
)


def statewide(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["group"] == "all") & table["metric"].isin(SHOWN)]


def is_clear(rows: pd.DataFrame) -> pd.Series:
    return (rows["ci_low"] > 0) | (rows["ci_high"] < 0)


def describe_run(result: Result, experiment: Experiment, replications: int) -> None:
    baseline, *others = experiment.plans
    levels, changes = result.results, statewide(result.comparisons)
    sentences = [_baseline(levels, model, baseline, experiment.span.weeks) for model in experiment.models]
    sentences += [
        _effects(result.comparisons, policy, model, baseline) for policy in others for model in experiment.models
    ]
    if others and len(experiment.models) > 1:
        result.tables["disagreements"] = disagreements(result.comparisons)
        sentences.append(_disagreement(result.tables["disagreements"]))
    if "uncertainty" in result.tables:
        sentences += _shares(result.tables["uncertainty"], bool(others))
    result.findings = sentences + result.findings

    count = f"{replications:,} replications of {experiment.span.weeks:,} weeks"
    for model in experiment.models:
        mine = levels[levels["model"] == model]
        caption = f"Means over {count}." + (f" {GLOSS}" if model == experiment.models[-1] else "")
        result.exhibits.append(
            Exhibit(f"levels_{model}", f"Outcomes, {model} model", _wide(statewide(mine), SHOWN), caption)
        )
        if others:
            table = _wide(changes[changes["model"] == model], SHOWN, signed=True)
            caption = "Paired by replication. ± is the 95% half-width, and * marks an interval without zero."
            result.exhibits.append(
                Exhibit(f"differences_{model}", f"Differences from '{baseline}', {model} model", table, caption)
            )
        standard = ", ".join(f"{share:.0%} in {days} days" for days, share in STANDARD_SHARES.items())
        table = _wide(mine[mine["group"] == "all"], _COURT_TOOLS)
        caption = (
            f"NCSC CourtTools measures. The felony standard is {standard}; waits here start when a case is ready to "
            "be heard."
        )
        result.exhibits.append(
            Exhibit(f"performance_{model}", f"Court performance, {model} model", table, caption, terminal=False)
        )
        if len(races := mine[mine["group"].str.startswith("race=")]):
            table = _wide(
                races.assign(policy=races["policy"] + ", " + races["group"].str.removeprefix("race=")),
                _BY_RACE,
            )
            pretrial = any(plan.policy.pretrial for plan in experiment.plans.values())
            result.exhibits.append(Exhibit(f"race_{model}", f"By race, {model} model", table, terminal=pretrial))


def disagreements(comparisons: pd.DataFrame) -> pd.DataFrame:
    """Statewide effects whose sign differs between the two models. `clear` if neither interval holds zero."""
    rows = comparisons[comparisons["group"] == "all"]
    rows = rows.assign(clear=is_clear(rows))[["model", "policy", "metric", "estimate", "clear"]]
    both = rows[rows["model"] == "bargaining"].merge(rows[rows["model"] == "judge-effects"], on=["policy", "metric"])
    both = both[both["estimate_x"] * both["estimate_y"] < 0]
    both = both.assign(
        bargaining=both["estimate_x"],
        judge_effects=both["estimate_y"],
        clear=both["clear_x"] & both["clear_y"],
    )
    return both[["policy", "metric", "bargaining", "judge_effects", "clear"]].reset_index(drop=True)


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
                    for cell, half, clear in zip(cells, halves, is_clear(mine), strict=True)
                ]
            unit = "points" if signed and shown.unit == "%" else shown.unit
            table[f"{shown.heading} ({unit})"] = pd.Series(cells, mine["policy"].to_numpy())
    return table.fillna("–").reset_index()
