"""A search for calendars, at the real number of judge-days, that trade off county disparity, waiting and travel.

Several layouts of terms are each staffed at several weights on evenness against travel. Simulation then scores
each calendar, and corrects the staffing's picture of it for the next round.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from estimation.arrays import Bools, Floats
from estimation.intervals import moments
from estimation.mapping import Mapper
from estimation.streams import stream, stream_key
from simulator.court.engine.booking import SLACK
from simulator.court.engine.clock import draw_year, simulate
from simulator.court.measures.metrics import MEASURES, caseload
from simulator.court.measures.totals import tally
from simulator.court.parameters import Calendar, Rotation, Sittings
from simulator.court.seating.seats import Plan
from simulator.court.seating.staffing import Limits, Staffing
from simulator.court.seating.terms import spread_terms
from simulator.court.studies.replications import Arrays, Experiment

GOALS = ["county_disparity_months", "mean_wait_weeks", "travel_km"]
MODEL = "judge-effects"
_EVENNESS = (0.02, 0.1, 0.3, 0.6, 0.85, 0.97)
_ROUNDS, _REPLICATIONS = 4, 8


@dataclass(frozen=True)
class Search:
    """`scores` has a row for each of `calendars`: terms, evenness, GOALS and `on_frontier`. `observed` is the real
    calendar's GOALS. All come from the search's own seeds, and so flatter the winners."""

    calendars: list[Calendar]
    scores: pd.DataFrame
    observed: Floats

    def finalists(self, count: int) -> list[int]:
        """The best all round first, then the best on each goal, then those that fill the frontier's gaps."""
        rows = np.flatnonzero(self.scores["on_frontier"])
        ratios = np.nan_to_num(self.scores[GOALS].to_numpy()[rows] / np.maximum(self.observed, SLACK))
        # The worst ratio decides, and the sum breaks near-ties, as waits differ little.
        chosen = list(dict.fromkeys([np.argmin(ratios.max(axis=1) + 0.1 * ratios.sum(axis=1)), *ratios.argmin(axis=0)]))
        while len(chosen) < min(count, len(rows)):
            gaps = np.linalg.norm(ratios[:, None] - ratios[chosen], axis=2).min(axis=1)
            gaps[chosen] = -1
            chosen.append(gaps.argmax())
        return rows[chosen[:count]].tolist()


def search_calendars(experiment: Experiment, harshness: Floats, limits: Limits, mapper: Mapper) -> Search:
    """Search around the experiment's one plan, on seeds that the experiment itself never uses."""
    (plan,) = experiment.plans.values()
    experiment = replace(experiment, seed=stream_key(experiment.seed, "search"))
    layouts = _layouts(plan, limits.move_terms)
    tasks = list(product(layouts, _EVENNESS))
    calendars, rows = [], []
    for (layout, evenness), answer in zip(
        tasks, mapper(partial(_descend, experiment, layouts, harshness, limits), tasks, "Searching"), strict=True
    ):
        for index, goals in enumerate(answer["goals"]):
            calendars.append(replace(plan.calendar, sittings=Sittings.from_rows(answer[f"sittings{index}"].tolist())))
            rows.append((layout, evenness, *goals))
    scores = pd.DataFrame(rows, columns=["terms", "evenness", *GOALS]).astype(dict.fromkeys(GOALS, float))
    return Search(
        calendars, scores.assign(on_frontier=undominated(scores[GOALS].to_numpy())), _score(experiment, plan)[0]
    )


def with_calendar(plan: Plan, calendar: Calendar) -> Plan:
    return Plan(plan.court, replace(plan.policy, rotation=Rotation(calendar=calendar)))


def undominated(points: Floats) -> Bools:
    """Which of the points (n, goals) no other beats on every goal. Of equal points, the first."""
    points = np.nan_to_num(points)
    no_worse, better = (points[:, None] >= points).all(axis=2), (points[:, None] > points).any(axis=2)
    return ~(no_worse & (better | np.tri(len(points), k=-1, dtype=bool))).any(axis=1)


def _layouts(plan: Plan, move_terms: bool) -> dict[str, Calendar]:
    court = plan.court
    real = _whole_days(court.calendar)
    if not move_terms:
        return {"observed": real}
    days = real.days_per_week(len(court.counties))
    needed = court.workload / (court.workload / days).max()
    layouts = {"observed": real, "evenly spaced": spread_terms(real, days)}
    # Waiting is least when spare days go by about the square root of the caseload.
    for name, power in (("spare days by caseload", 1), ("spare days by its root", 0.5), ("spare days alike", 0)):
        extra = court.arrival_rates**power
        layouts[name] = spread_terms(real, needed + (days.sum() - needed.sum()) * extra / extra.sum())
    return layouts


def _whole_days(calendar: Calendar) -> Calendar:
    """Sittings rounded to whole days, as a clerk would write them. The total moves by at most half a day."""
    sittings = calendar.sittings.take(np.argsort(calendar.sittings.county, kind="stable"))
    days = np.diff(np.floor(np.cumsum(sittings.days) + 0.5 + SLACK), prepend=0)
    alone = np.flatnonzero(np.bincount(sittings.county, days)[sittings.county] == 0)
    days[alone[np.unique(sittings.county[alone], return_index=True)[1]]] = 1  # no county loses its only sitting
    return replace(calendar, sittings=replace(sittings, days=days).take(days > 0))


def _descend(
    experiment: Experiment, layouts: dict[str, Calendar], harshness: Floats, limits: Limits, task: tuple[str, float]
) -> Arrays:
    (plan,), (layout, evenness) = experiment.plans.values(), task
    staffing = Staffing(plan.court, layouts[layout], harshness, evenness, limits)
    rng = stream(experiment.seed, layout, str(evenness))
    answer, goals = {}, []
    for done in range(_ROUNDS):
        if not (calendar := staffing.improve(rng)):
            break
        scores, county_luck = _score(experiment, with_calendar(plan, calendar))
        answer[f"sittings{done}"] = np.column_stack(list(vars(calendar.sittings).values()))
        goals.append(scores)
        # Later steps are damped, because each new staffing shifts the shopping again.
        staffing.correction += np.nan_to_num(county_luck - staffing.county_harshness()) / (1 + done / 2)
    return answer | {"goals": np.array(goals)}


def _score(experiment: Experiment, plan: Plan) -> tuple[Floats, Floats]:
    """GOALS, and each county's mean g. The wait is by Little's law, which a starved county cannot hide from."""
    goals, county_luck = [], []
    for replication in range(_REPLICATIONS):
        history = simulate(draw_year(plan, experiment.span, experiment.seed, replication), MODEL)
        totals = tally(history)
        disparity, travel = (MEASURES[name].formula(totals["all"])[0] for name in (GOALS[0], GOALS[2]))
        goals.append([disparity, caseload(history).sum(axis=0)[1:].mean() / plan.court.arrival_rates.sum(), travel])
        county_luck.append(totals["county"].ratio("luck", "pleas"))
    return moments(np.array(goals))[0], moments(np.array(county_luck))[0]
