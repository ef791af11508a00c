"""The table on each command's first screen."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.inputs import JudgeFile
from courtsim.kinds.bail.inputs.traits import spoken_pair
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.reports.bail.labels import Lookup, Row, figures_of, points, span
from courtsim.reports.bail.tables.details import samples, shown
from courtsim.result import Exhibit
from estimation.bail.hierarchy.model import BailModel
from simulator.bail.policies import POLICIES

LEAD = "answer"
# What the names in a table mean, each shown if its pattern occurs in one of them.
_METHOD_KEY = {
    "linear|quadratic": "Each curve is carried on to a judge who would release everyone.",
    "bounds": "The bounds need no curve.",
    "model": "The model is fitted to how judges' rates vary.",
}
_POLICY_KEY = {
    "no-bias|equal-signal|both": "The group in a name is judged with the other's tolerance of risk (no-bias), "
    "accuracy (equal-signal) or both.",
    "raise|lower": "Quotas close each judge's gap at equal risk (impact) or raw gap (observed) by releasing more "
    "(raise) or fewer (lower).",
    "top-fifth": "With top-fifth, only the fifth of judges with the widest gaps get one.",
}


def _key(meanings: dict[str, str], names: list[str]) -> str:
    return " ".join(meaning for pattern, meaning in meanings.items() if re.search(pattern, " ".join(names)))


def by_method(estimated: Estimated) -> Exhibit:
    study, main, (first, second) = estimated.study, figures_of(estimated), estimated.study.source.names

    def verdict(method: str, row: Row) -> str:
        if method in study.main.failures:
            return "fails"
        low, high = span(row)
        side = f"favours {first}" if low > 0 else f"favours {second}" if high < 0 else "no clear gap"
        if not study.scenario.bootstrap:
            side = f"{side} (no interval)"
        if method == "model":
            return f"{side}, if the model holds"
        return f"{side}; the curve is in doubt" if method != "bounds" and study.main.curves_in_doubt else side

    rows = [
        (
            method,
            "–" if method in study.main.failures else main.points(method, "disparate_impact", unit=""),
            verdict(method, row),
        )
        for method in sorted(shown(main), key=lambda method: method != study.lead)
        if (row := main.row(method, "disparate_impact"))
    ]
    caption = f"Percentage points, {first} minus {second}. Brackets are 95% intervals. " + _key(
        _METHOD_KEY, [method for method, *_ in rows]
    )
    return Exhibit(
        LEAD, "The gap in release at equal risk", pd.DataFrame(rows, columns=["Method", "Gap", "Verdict"]), caption
    )


def by_policy(simulated: Simulated) -> Exhibit:
    levels, changes = Lookup(simulated.levels, "policy"), Lookup(simulated.changes, "policy")
    before = levels.value("baseline", "disparate_impact")

    def verdict(policy: str) -> str:
        if not (change := changes.row(policy, "disparate_impact")):
            return "as now"
        if span(change)[0] <= 0 <= span(change)[1]:
            return "no clear change"
        left, level = levels.value(policy, "disparate_impact") / before, levels.row(policy, "disparate_impact")
        if abs(left) < 0.1:
            return "closes the gap"
        if level and span(level)[0] <= 0 <= span(level)[1]:
            return "may close it"
        return "reverses it" if left < 0 else "narrows it" if left < 1 else "widens it"

    rows = [
        {"Policy": policy, "Gap": levels.points(policy, "disparate_impact", unit="")}
        | {"Releases": points(changes.value(policy, "release_rate"), True)}
        | {"Misconduct": points(changes.value(policy, "misconduct_per_case"), True), "Verdict": verdict(policy)}
        for policy in simulated.scenario.simulated_policies
    ]
    caption = (
        f"The gap is in percentage points of release at equal risk, {' minus '.join(simulated.names)}; it is closed "
        "when under a tenth is left. Releases and misconduct are changes for every 100 defendants. "
    ) + _key(_POLICY_KEY, [name for name in simulated.scenario.simulated_policies if name in POLICIES])
    return Exhibit(LEAD, "What each policy would do", pd.DataFrame(rows), caption.strip())


def of_check(checked: Checked) -> Iterator[Exhibit]:
    source = checked.source
    columns: dict[str, Iterable[float]]
    if isinstance(source, BailModel):
        columns = {"Share of cases": [source.first_share, 1 - source.first_share]}
        columns["Misconduct if all were released"] = source.population.mean_risk
        names, release = spoken_pair(source.groups), None
    elif isinstance(source, JudgeFile):
        rates, names, release = source.rates, source.names, source.rates.release
        columns = {"Share of cases": rates.shares, "Released": release.mean(axis=1)}
        columns["Misconduct if released"] = rates.misconduct.mean(axis=1)
    else:
        cases = pd.concat([sample.cases for sample in checked.samples.values()])
        groups = cases.assign(outcome=cases["outcome"].clip(upper=1)).groupby("group")
        columns = {"Share of cases": groups.size() / len(cases), "Released": groups["released"].mean()}
        columns["Misconduct if released"] = groups["outcome"].mean()
        names, release = source.names, np.hstack([sample.release for sample in checked.samples.values()])
    table = pd.DataFrame({"Group": names} | {title: [f"{x:.1%}" for x in both] for title, both in columns.items()})
    if release is not None:
        table["Released, by judge"] = [f"{own.min():.1%} to {own.max():.1%}" for own in release]
    yield Exhibit(LEAD, "The two groups", table)
    if checked.described is not None:
        yield samples(checked.described, {})
