"""The table on each command's first screen."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from courtsim.kinds.bail.check import Checked
from courtsim.kinds.bail.inputs import JudgeFile
from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.reports.bail.labels import Lookup, Row, figures_of, points, span
from courtsim.reports.bail.tables.details import samples, shown
from courtsim.result import Exhibit
from estimation.bail.hierarchy.model import BailModel

LEAD = "answer"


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
    caption = f"Percentage points, {first} minus {second}. Brackets are 95% intervals."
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
        "when under a tenth is left. Releases and misconduct are changes for every 100 defendants."
    )
    return Exhibit(LEAD, "What each policy would do", pd.DataFrame(rows), caption)


def of_check(checked: Checked) -> Iterator[Exhibit]:
    source = checked.source
    columns: dict[str, Iterable[float]]
    if isinstance(source, BailModel):
        columns = {"Share of cases": [source.first_share, 1 - source.first_share], "Risk": source.population.mean_risk}
        names, release = source.groups, None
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
