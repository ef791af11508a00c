"""How the metrics and samples are named for people."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from courtsim.style import number, with_interval
from scenarios.court import PolicyKeys
from simulator.court.measures.metrics import LASTING
from simulator.court.pace import ServiceRates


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
        return f"{self.level(row, signed=True)} {self.step}"

    @property
    def step(self) -> str:
        return "points" if self.unit == "%" else self.unit

    def amount(self, value: float, signed: bool = False) -> str:
        return number(self.scale * value, self.digits, signed)

    def with_unit(self, value: float) -> str:
        return self.amount(value) + ("%" if self.unit == "%" else f" {self.unit}")

    def interval(self, low: float, high: float) -> str:
        return f" (95% interval {self.amount(low)} to {self.amount(high)})" * (self.amount(low) != self.amount(high))


SHOWN = {
    "mean_plea_months": Shown("the average plea sentence", "Mean plea", "months", 2),
    "incarceration_rate": Shown("the share given custody", "Custody", "%", 1, 100),
    LASTING: Shown("the lasting differences that judges make between counties", "County disparity", "months", 2),
    "judge_luck_months": Shown("how much a sentence depends on the judge", "Judge luck", "months", 2),
    "racial_gap_months": Shown("the racial gap in pleas", "Racial gap", "months", 2),
    "mean_wait_weeks": Shown("the average wait", "Wait", "weeks", 2),
    "pending_caseload": Shown("the pending caseload", "Pending", "cases", 0),
    "travel_km": Shown("judges' travel", "Travel", "km", 1),
    "mean_jail_days": Shown("jail time per arrival", "Jail", "days", 2),
    "racial_jail_gap_days": Shown("the racial gap in jail time", "Racial jail gap", "days", 2),
}
# One run's disparity, which is all that a search or a single replication has.
YEARS_DISPARITY = Shown("the differences that judges make between counties", "County disparity", "months", 2)
BY_COUNTY = SHOWN | {
    "mean_judge_luck_months": Shown("how much harsher than average its judges are", "Mean luck", "months", 2),
    "trial_rate": Shown("the share that go to trial", "Trials", "%", 2, 100),
    "clearance_rate": Shown("the clearance rate", "Clearance", "%", 1, 100),
    "judge_days": Shown("the days of court held", "Court held", "days", 0),
}
SWEPT = ["mean_plea_months", "incarceration_rate", "judge_luck_months", LASTING, "mean_wait_weeks", "travel_km"]
GLOSSES = {
    LASTING: "County disparity is how far counties' average pleas differ, year after year, because of the judges that "
    "they get (a standard deviation).",
    "judge_luck_months": "Judge luck is how far a defendant's expected plea depends on which judge takes it (a "
    "standard deviation).",
    "racial_gap_months": "The racial gap is Black defendants' mean plea less others', with no adjustment for their "
    "cases.",
}
# The held-out figures that a first screen shows.
CHECKED = {
    "mean_plea_months": ("the average plea sentence", 2),
    "incarceration_rate": ("the share given custody", 3),
    "county_incarceration_correlation": ("which counties give custody", 2),
    "judge_incarceration_correlation": ("which judges give custody", 2),
    "judge_caseload_correlation": ("judges' caseloads", 2),
}
_ROTATIONS = {
    "home": "Keeping judges near home",
    "circuit": "Rotating judges within circuits",
    "statewide": "Rotating judges statewide",
    "lottery": "Posting judges by lottery",
}


def shown(metric: str) -> Shown:
    return SHOWN.get(metric, YEARS_DISPARITY)


def glosses(metrics: Iterable[str]) -> str:
    """What any of these means, where its heading does not say."""
    wanted = set(metrics)
    return "".join(f" {text}" for name, text in GLOSSES.items() if name in wanted)


def swept(levels: pd.DataFrame) -> pd.DataFrame:
    """What a sweep plots, with the lead model and the weightiest metrics first."""
    rows = levels[levels["metric"].isin(SWEPT)]
    rows = rows.sort_values("metric", key=lambda names: names.map(SWEPT.index), kind="stable")
    rows = rows.sort_values("model", key=lambda models: models != "judge-effects", kind="stable")
    return rows.assign(label=[SHOWN[n].phrase + f" ({SHOWN[n].unit})" * (SHOWN[n].unit != "%") for n in rows["metric"]])


def lead_model(models: Sequence[str]) -> str:
    """The model that a report leads with. Bargaining's effects are often no larger than its placebos'."""
    return "judge-effects" if "judge-effects" in models else models[0]


def policy_phrase(name: str, keys: PolicyKeys, baseline: PolicyKeys) -> str:
    """What a policy does, where it does one familiar thing; with its name."""
    changed = [key for key in PolicyKeys.model_fields if repr(getattr(keys, key)) != repr(getattr(baseline, key))]
    if changed == ["rotation"] and keys.rotation.policy in _ROTATIONS.keys() - {baseline.rotation.policy}:
        return f"{_ROTATIONS[keys.rotation.policy]} ('{name}')"
    if changed == ["shopping"] and baseline.shopping.enabled and not keys.shopping.enabled:
        return f"Ending judge shopping ('{name}')"
    return f"The policy '{name}'"


def in_words(items: Iterable[str], last: str = "and") -> str:
    *head, tail = items
    return f"{', '.join(head)} {last} {tail}" if head else tail


def statewide(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["group"] == "all") & table["metric"].isin(SHOWN)]


def sample_title(prefix: str, weeks: int) -> str:
    return f"Fitted on the first {weeks // 2} weeks and tested on the rest" if prefix else "In sample"


def pace_of(rates: ServiceRates) -> str:
    return f"{rates.plea_days:.3f} judge-days a plea and {rates.trial_days:.1f} a trial"
