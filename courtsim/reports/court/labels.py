"""How the metrics and samples are named for people."""

from dataclasses import dataclass

import pandas as pd

from courtsim.style import with_interval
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
GLOSS = (
    "Judge luck is the SD of g, a defendant's expected plea before the judge he got less its mean over all judges. "
    "County disparity is the SD of county means of g. The racial gap is Black defendants' mean plea less others', "
    "with no adjustment for their cases."
)


def statewide(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["group"] == "all") & table["metric"].isin(SHOWN)]


def sample_title(prefix: str, weeks: int) -> str:
    return f"Fitted on the first {weeks // 2} weeks and tested on the rest" if prefix else "In sample"


def pace_of(rates: ServiceRates) -> str:
    return f"{rates.plea_days:.3f} judge-days a plea and {rates.trial_days:.1f} a trial"
