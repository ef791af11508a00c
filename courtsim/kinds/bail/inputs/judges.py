"""A user's table of judges' rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.errors import InputError, suggestion
from casefiles.reading import read_table
from casefiles.table import Table
from casefiles.values import name_key, natural_order
from courtsim.kinds.bail.inputs.traits import read_trait, spoken
from estimation.arrays import Floats
from estimation.bail.rates import Errors, JudgeRates, binomial_variance
from estimation.bail.records.cases import MIN_JUDGES, describe_judges
from scenarios.bail import MAX_JUDGES, BailData, BailScenario

_STEMS = ("release", "misconduct", "release_se", "misconduct_se", "cases")


@dataclass(frozen=True)
class JudgeFile:
    rates: JudgeRates
    names: tuple[str, str]
    judge_traits: dict[str, pd.Series]
    warnings: list[str]
    notes: list[str]
    synthetic: bool


def read_judges(scenario: BailScenario, data: BailData) -> JudgeFile:
    if any(len(group) > 1 for group in scenario.groups):
        raise InputError("groups", "rates of several groups cannot be pooled", "Name two, or give data.cases.")
    groups = [group[0] for group in scenario.groups]
    ours = [f"{stem}_{group}" for stem in _STEMS for group in groups] + ["cases"]
    mapped = {name_key(name): theirs for name, theirs in data.columns.rates.items()}
    for name in data.columns.rates:
        if name_key(name) not in map(name_key, ours):
            raise InputError("data.columns.rates", f"'{name}' is not one of our columns", suggestion(name, ours))
    table = read_table(data.judges, [data.columns.judge, *ours, *mapped.values()], data.read_options())
    frame = table.complete(_numbers(table, ours, mapped).assign(judge=_judges(table, data)))
    frame = frame.loc[sorted(frame.index, key=lambda row: natural_order(frame.at[row, "judge"]))]

    def pair(stem: str) -> Floats | None:
        names = [f"{stem}_{group}" for group in groups]
        return frame[names].to_numpy(float).T if names[0] in frame else None

    if (counts := pair("cases")) is not None and (few := counts.min(axis=0) < scenario.min_cases).any():
        reason = f"heard fewer than {scenario.min_cases:,} cases of a group"
        table.warnings.append(
            f"Left out: {describe_judges(list(frame['judge'][few]), reason, int(counts[:, few].sum()))}."
        )
        frame = frame[~few]
    if not MIN_JUDGES <= len(frame) <= MAX_JUDGES:
        problem = f"it has {len(frame):,} usable judge{'' if len(frame) == 1 else 's'}"
        raise InputError(table.name, problem, f"The method compares from {MIN_JUDGES} to {MAX_JUDGES:,} judges.")

    values = np.array([pair("release"), pair("misconduct")])
    if (values.mean(axis=-1) == 0).any() or (values[1].mean(axis=-1) == 1).any():
        raise InputError(table.name, "a group has the same extreme rate under every judge", "Check the columns.")
    cases, counted = _cases(scenario, table, frame, pair("cases"))
    if pair("release_se") is not None:
        errors, note = (
            Errors(np.array([pair("release_se"), pair("misconduct_se")]) ** 2),
            "their standard errors",
        )
    elif counted:
        errors, note = (
            Errors(binomial_variance(values[0], values[1], cases)),
            "binomial errors at their caseloads",
        )
    else:
        errors, note = None, "no standard errors"
        table.warnings.append(
            f"{table.name} has no standard errors or caseloads, so judges count equally and their noise "
            "cannot be told from real differences. There are no posteriors, and noise may flatten the "
            "extrapolation. Add those columns, or set cases_per_judge."
        )
    traits = {name: read_trait(table, name)[frame.index].set_axis(frame["judge"]) for name in data.columns.judge_traits}
    return JudgeFile(
        JudgeRates(tuple(frame["judge"]), values, cases, errors, counted),
        (spoken(groups[0], "group"), spoken(groups[1], "group")),
        traits,
        table.warnings,
        [f"{table.name}: the rates of {len(frame):,} judges were read, with {note}."],
        table.is_synthetic(),
    )


def _numbers(table: Table, ours: list[str], mapped: dict[str, str]) -> pd.DataFrame:
    """The rates, and each optional set of columns if any of the set is there."""

    def theirs(name: str) -> str:
        stem, se, group = name.partition("_se_")
        spellings = [name, f"{stem}_{group}_se", f"se_{stem}_{group}"] if se else [name]
        return mapped.get(name_key(name)) or next(filter(table.has, spellings), name)

    def given(names: list[str]) -> list[str]:
        return names if any(name_key(name) in mapped or table.has(theirs(name)) for name in names) else []

    columns = {name: table.numbers(theirs(name), 0, 1) for name in ours[:4]}
    columns |= {name: table.numbers(theirs(name), 1e-9, 1) for name in given(ours[4:8])}
    columns |= {name: table.numbers(theirs(name), 0) for name in given(ours[8:10])}
    if not given(ours[8:10]):
        columns |= {name: table.numbers(theirs(name), 1) for name in given(ours[10:])}
    return pd.DataFrame(columns)


def _judges(table: Table, data: BailData) -> pd.Series:
    column = data.columns.judge
    if not table.has(column) and "judge" not in data.columns.model_fields_set:
        return pd.Series(np.arange(1, len(table) + 1), index=table.cells.index).astype(str)
    judges = table.labels(column)
    if (again := judges.duplicated() & judges.notna()).any():
        row = again.idxmax()
        raise InputError(table.place(row, column), f"judge {judges[row]} has two rows", "Give each judge one.")
    return judges


def _cases(scenario: BailScenario, table: Table, frame: pd.DataFrame, counts: Floats | None) -> tuple[Floats, bool]:
    """Cases by group and judge, and whether they are real numbers of cases."""
    if counts is not None:
        if scenario.group_shares:
            table.warnings.append(f"group_shares is ignored, because {table.name} counts each group's cases.")
        return counts, True
    if not scenario.group_shares:
        table.warnings.append(
            "Nothing gives the groups' shares of cases, so they are taken as equal. Set group_shares."
        )
    shares = np.array(scenario.group_shares or (0.5, 0.5))
    totals = frame["cases"].to_numpy() if "cases" in frame else np.full(len(frame), scenario.cases_per_judge or 1)
    return np.outer(shares / shares.sum(), totals), "cases" in frame or bool(scenario.cases_per_judge)
