"""What is measured in each replication. A new measure is one function of the totals, with its registration."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from estimation.arrays import Floats
from simulator.court.engine.clock import History
from simulator.court.measures.over_time import UNITS
from simulator.court.measures.totals import RACES, STANDARD_DAYS, Grouping, Totals, tally
from simulator.court.seating.seats import Plan

STATE: tuple[Grouping, ...] = ("all",)
CASES: tuple[Grouping, ...] = ("all", "county", "race")
DISPOSED: tuple[Grouping, ...] = (*CASES, "judge")
SITTINGS: tuple[Grouping, ...] = ("all", "county", "judge")
STANDARD_SHARES = dict(zip(STANDARD_DAYS, (0.75, 0.90, 0.98), strict=True))
LASTING = "lasting_county_disparity_months"

Formula = Callable[[Totals], Floats]


@dataclass(frozen=True)
class Measure:
    """A `sentence` metric includes the follow-up, and its differences must beat the placebos. A `whole` one
    needs filing dates."""

    unit: str
    groupings: tuple[Grouping, ...]
    meaning: str
    formula: Formula
    pretrial: bool
    sentence: bool = False
    whole: bool = False


MEASURES: dict[str, Measure] = {}


def _add(
    name: str, unit: str, groupings: tuple[Grouping, ...], meaning: str, formula: Formula, pretrial: bool = False
) -> None:
    MEASURES[name] = Measure(unit, groupings, meaning, formula, pretrial)


def _sentence(name: str, unit: str, groupings: tuple[Grouping, ...], meaning: str, formula: Formula) -> None:
    MEASURES[name] = Measure(unit, groupings, meaning, formula, pretrial=False, sentence=True)


def _whole(name: str, meaning: str) -> None:
    formula, pretrial = itemgetter(f"last_{name}"), name.startswith("jail")
    MEASURES[name] = Measure(
        UNITS[name], ("all", "county"), f"{meaning}. Needs filing dates", formula, pretrial, whole=True
    )


def _ratio(top: str, bottom: str, scale: float = 1) -> Formula:
    return lambda totals: scale * totals.ratio(top, bottom)


def _racial_gap(top: str, bottom: str, scale: float = 1) -> Formula:
    return lambda totals: scale * np.diff(totals.parts["race"].ratio(top, bottom))


def _judge_luck(totals: Totals) -> Floats:
    return np.sqrt(np.maximum(totals.ratio("luck_squared", "pleas") - totals.ratio("luck", "pleas") ** 2, 0))


def _county_disparity(totals: Totals) -> Floats:
    counties = totals.parts["county"]
    squares = np.nansum(counties["pleas"] * (counties.ratio("luck", "pleas") - totals.ratio("luck", "pleas")) ** 2)
    return np.sqrt(squares / np.where(totals["pleas"] > 0, totals["pleas"], np.nan))


# fmt: off
_add("arrivals", "cases", CASES, "Cases that arrive after the warm-up", lambda t: t["arrivals"])
_add("disposed", "cases", DISPOSED, "Arrivals sentenced by the last week", lambda t: t["disposed"])
_add("pending", "cases", CASES, "Arrivals not sentenced by the last week", lambda t: t["arrivals"] - t["disposed"])
_add("unsentenced", "cases", CASES, "Arrivals still open after the follow-up, which the sentence metrics miss",
     lambda t: t["unsentenced"])
_sentence("trial_rate", "share", DISPOSED, "Cases that went to trial", _ratio("trials", "sentenced"))
_sentence("incarceration_rate", "share", DISPOSED, "Cases given custody", _ratio("custody", "sentenced"))
_sentence("plea_incarceration_rate", "share", DISPOSED, "Pleas given custody", _ratio("plea_custody", "pleas"))
_sentence("mean_plea_months", "months", DISPOSED, "Mean plea sentence, zeros included", _ratio("plea_months", "pleas"))
_sentence("mean_sentence_months", "months", DISPOSED, "Mean over pleas and trials", _ratio("months", "sentenced"))
_add("mean_wait_weeks", "weeks", DISPOSED, "Arrival to sentence, among the disposed", _ratio("wait_weeks", "waited"))
_sentence("judge_luck_months", "months", CASES, "SD of g over pleas", _judge_luck)
_sentence("mean_judge_luck_months", "months", DISPOSED, "Mean of g over pleas", _ratio("luck", "pleas"))
_sentence(LASTING, "months", STATE, "The part of county disparity that recurs in every replication; needs two",
          lambda _: np.full(1, np.nan))  # filled in across replications, by studies.lasting
_sentence("county_disparity_months", "months", STATE,
          "Caseload-weighted SD of county means of g, one run's luck included", _county_disparity)
_sentence("shopping_gain_months", "months", CASES, "Expected plea saved against the sitting taken without shopping",
          _ratio("shopping_gain", "pleas"))
_sentence("shopping_rate", "share", CASES, "Pleas that gain anything by shopping", _ratio("shopped", "pleas"))
_sentence("racial_gap_months", "months", STATE, "Mean plea, Black defendants minus others; no adjustment for cases",
          _racial_gap("plea_months", "pleas"))
_sentence("racial_luck_gap_months", "months", STATE, "Mean g, Black defendants minus others",
          _racial_gap("luck", "pleas"))
_sentence("beyond_hull_rate", "share", STATE, "Cases past their judge's largest θτ (bargaining only)",
          _ratio("extrapolated", "sentenced"))
_add("clearance_rate", "ratio", CASES, "All cases closed in the measured weeks, over arrivals",
     _ratio("closed", "arrivals"))
for _days, _share in STANDARD_SHARES.items():
    _add(f"disposed_within_{_days}_days", "share", CASES,
         f"Of all cases closed after the warm-up; the standard is {_share:.0%}", _ratio(f"closed_{_days}", "closed"))
_add("pending_caseload", "cases", CASES, "All cases open at the end, whenever they arrived", lambda t: t["open"])
_add("backlog", "cases", CASES, "Cases that are ready and have no sitting booked at the end", lambda t: t["unbooked"])
_add("mean_pending_age_weeks", "weeks", CASES, "Mean age of the pending caseload", _ratio("open_weeks", "open"))
_add("pending_over_365_days", "share", CASES, "Pending caseload more than a year old", _ratio("open_365", "open"))
_add("judge_days", "days", SITTINGS, "Days of criminal court held", lambda t: t["days"])
_add("utilisation", "share", SITTINGS, "Judge-days spent on pleas and trials", _ratio("days_used", "days"))
_add("counties_per_judge", "counties", ("all", "judge"), "Counties visited by a judge who sits",
     _ratio("counties", "judges"))
_add("home_share", "share", SITTINGS, "Judge-days in the judge's home county", _ratio("days_at_home", "days"))
_add("travel_km", "km", SITTINGS, "One-way distance from home, averaged over judge-days", _ratio("day_km", "days"))
_add("detention_rate", "share", CASES, "Arrivals detained before trial", _ratio("detained", "arrivals"), pretrial=True)
_add("jail_days", "days", CASES, "Days in jail before sentence or the horizon, over all arrivals",
     lambda t: 7 * t["jail_weeks"], pretrial=True)
_add("mean_jail_days", "days", CASES, "Jail days per arrival", _ratio("jail_weeks", "arrivals", 7), pretrial=True)
_add("racial_jail_gap_days", "days", STATE, "Jail days per arrival, Black defendants minus others",
     _racial_gap("jail_weeks", "arrivals", 7), pretrial=True)
_whole("filed", "Cases filed in the measured weeks")
_whole("closed", "All cases closed in the measured weeks")
_whole("pending_over_180_days", "Pending caseload more than 180 days old")
_whole("pending_over_180_days_cases", "The number of those")
_whole("pending_over_365_days_cases", "Pending cases more than a year old")
_whole("median_days_to_disposition", "Filing to close, over all cases closed in the measured weeks")
_whole("p90_days_to_disposition", "The 90th percentile of the same")
_whole("jail_population", "Open cases detained at the end")
_whole("jail_cost", "All days in jail in the measured weeks, at `jail_cost_per_day`")
# fmt: on


def _measures(plan: Plan) -> dict[str, Measure]:
    pretrial, whole = bool(plan.policy.pretrial), bool(plan.court.whole)
    return {name: entry for name, entry in MEASURES.items() if entry.pretrial <= pretrial and entry.whole <= whole}


def figure_keys(plan: Plan) -> list[tuple[str, str]]:
    """The (metric, group) of each figure that `measure` returns."""
    labels = {"county": plan.court.counties, "judge": plan.judges, "race": RACES}
    groups = {"all": ["all"]} | {kind: [f"{kind}={name}" for name in names] for kind, names in labels.items()}
    return [
        (name, group) for name, entry in _measures(plan).items() for kind in entry.groupings for group in groups[kind]
    ]


def measure(history: History) -> Floats:
    totals = tally(history)
    entries = _measures(history.year.plan).values()
    return np.concatenate([entry.formula(totals[kind]) for entry in entries for kind in entry.groupings])


def weekly_counts(history: History, weeks: np.ndarray) -> Floats:
    """How many cases reach `weeks` in each county and week, (counties, weeks + 1). Column 0 is the warm-up."""
    year = history.year
    counties, width = len(year.plan.court.counties), year.span.weeks + 2
    cells = year.county * width + np.clip(weeks + 1, 0, width - 1)
    return np.bincount(cells, minlength=counties * width).reshape(counties, width)[:, :-1].astype(float)


def caseload(history: History) -> Floats:
    """Open cases by county at the end of the warm-up and of each week after it, (counties, weeks + 1)."""
    return np.cumsum(weekly_counts(history, history.year.week) - weekly_counts(history, history.disposed_week), axis=1)
