"""From a scenario's dates and names to the simulator's dated changes and target."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

from calendars.docket import Docket
from casefiles.errors import InputError
from scenarios.court import changes as keys
from simulator.court.changes import ASSUMPTIONS, LEVERS, Change
from simulator.court.parameters import Policy
from simulator.court.studies.target import Goal

_NEEDS_FILINGS = "Name the filing date in data.columns.filed."


def first_day(docket: Docket) -> date:
    """The first day of the measured weeks."""
    return docket.histories.as_of + timedelta(days=1) if docket.histories else docket.start


def changes_of(
    given: list[keys.Change], docket: Docket, place: str, county_index: Callable[[str], int]
) -> tuple[Change, ...]:
    changes = []
    for change in given:
        levers = {lever: getattr(change, lever) for lever in LEVERS}
        for lever in (lever for lever, value in levers.items() if value != 1):
            _check_lever(lever, docket, place)
        start, stop = _day(change.start, docket), None
        if change.until is not None:
            stop = _day(change.until, docket) + (1 if isinstance(change.until, date) else 7)
            if stop <= max(start, 0):
                problem = f"a change ends before it starts, or before the first simulated day, {first_day(docket)}"
                raise InputError(place, problem, "Make `until` later.")
        counties = tuple(sorted(set(map(county_index, change.counties))))
        changes.append(Change(max(start, 0), stop, counties, **levers, oldest_first=change.order == "oldest-first"))
    return tuple(changes)


def variants(name: str, policy: Policy, docket: Docket) -> dict[str, Policy]:
    """The records cannot say whether more judge-days bring more hearings, so such a policy runs both ways."""
    if not docket.histories or all(change.judge_days == 1 for change in policy.changes):
        return {name: policy}
    return {
        f"{name} ({assumption})": replace(policy, changes=tuple(c.assuming(assumption) for c in policy.changes))
        for assumption in ASSUMPTIONS
    }


def goal_of(target: keys.Target, docket: Docket, baseline: Policy, weeks: int) -> Goal:
    _check_lever(target.lever, docket, "target.lever")
    if target.by is not None:
        weeks = (_day(target.by, docket) + 1) // 7 if isinstance(target.by, date) else target.by
    if not 1 <= weeks <= keys.MAX_WEEKS:
        problem = f"{target.by} is not between one week and a century after {first_day(docket) - timedelta(days=1)}"
        raise InputError("target.by", problem, "Give a date after data.as_of.")
    if target.metric.startswith("jail") and not baseline.pretrial:
        raise InputError("target.metric", f"the baseline does not measure {target.metric}", "Add a pretrial block.")
    if target.metric == "jail_cost" and baseline.pretrial and baseline.pretrial.cost_per_day is None:
        raise InputError("target.metric", "a day in jail has no price", "Add pretrial.jail_cost_per_day.")
    return Goal(target.metric, target.bound, -1 if target.at_most is None else 1, weeks, target.lever)


def _day(when: date | int, docket: Docket) -> int:
    return (when - first_day(docket)).days if isinstance(when, date) else 7 * when


def _check_lever(lever: str, docket: Docket, place: str) -> None:
    if not docket.histories and lever not in ("filings", "judge_days"):
        raise InputError(place, f"{lever} acts before a case is ready, and these records start after", _NEEDS_FILINGS)
    if docket.histories and lever == "dismissals" and not (docket.histories.cases["outcome"] == "dismissal").any():
        raise InputError(place, "the records show no dismissals to multiply", "Map data.columns.outcome.")
