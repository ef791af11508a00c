"""How the forecast's metrics, levers and dates read."""

from datetime import date

import pandas as pd

from courtsim.reports.court.labels import Shown
from courtsim.style import number

SHOWN = {
    "pending_caseload": Shown("the pending caseload", "Pending", "cases", 0),
    "filed": Shown("filings", "Filed", "cases", 0),
    "closed": Shown("the number of cases closed", "Closed", "cases", 0),
    "pending_over_180_days": Shown("the share of pending cases over 180 days old", "Over 180 days", "%", 1, 100),
    "pending_over_365_days": Shown("the share of pending cases over a year old", "Over a year", "%", 1, 100),
    "pending_over_180_days_cases": Shown("the number of cases over 180 days old", "Over 180 days", "cases", 0),
    "pending_over_365_days_cases": Shown("the number of cases over a year old", "Over a year", "cases", 0),
    "median_days_to_disposition": Shown("the median time to disposition", "Median time", "days", 0),
    "p90_days_to_disposition": Shown("the 90th percentile of time to disposition", "90th percentile", "days", 0),
    "clearance_rate": Shown("the clearance rate", "Clearance", "%", 1, 100),
    "jail_population": Shown("the jail population", "In jail", "people", 0),
    "jail_cost": Shown("the cost of jail", "Jail cost", "", 0),
}
LEVERS = {
    "filings": "filings",
    "hearing_gap": "the time between hearings",
    "hearings": "adjournments",
    "dismissals": "the rate of dismissals",
    "judge_days": "judge-days",
}
ASSUMING = {"habit": "if hearings keep their gaps", "capacity": "if hearings grow in step with judge-days"}
METHODS = {"courtsim": "This forecast", "no-change": "No change", "same-flows": "Same flows"}


def day(when: date | pd.Timestamp) -> str:
    return f"{when.day} {when:%B %Y}"


def amount(metric: str, value: float) -> str:
    shown = SHOWN[metric]
    return f"{number(shown.scale * value, shown.digits)}{'' if shown.unit == '%' else ' '}{shown.unit}".strip()


def by_state(table: pd.DataFrame) -> pd.DataFrame:
    """The statewide rows of results or comparisons, by policy and metric."""
    return table[table["group"] == "all"].set_index(["policy", "metric"]).sort_index()
