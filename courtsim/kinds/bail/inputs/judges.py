"""A user's table of judges' rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.columns import Column, Reading, read_columns
from casefiles.errors import InputError, suggestion
from casefiles.reading import read_table
from casefiles.values import name_key, natural_order
from courtsim.kinds.bail.inputs.traits import read_trait, spoken_pair
from estimation.arrays import Floats
from estimation.bail.rates import Errors, JudgeRates, binomial_variance
from estimation.bail.records.cases import MIN_JUDGES, describe_judges
from scenarios.bail import MAX_JUDGES, BailData, BailScenario
from scenarios.columns import named_columns


@dataclass(frozen=True)
class JudgeFile:
    """`stated_errors` says that the table has standard errors. `few` describes the judges with too few cases."""

    rates: JudgeRates
    names: tuple[str, str]
    reading: Reading
    judge_traits: dict[str, pd.Series]
    stated_errors: bool
    few: str | None
    synthetic: bool


def read_judges(scenario: BailScenario, data: BailData) -> JudgeFile:
    if any(len(group) > 1 for group in scenario.groups):
        raise InputError("groups", "rates of several groups cannot be pooled", "Name two, or give data.cases.")
    groups = [group[0] for group in scenario.groups]
    reading = _read(data, groups)
    frame, few = reading.frame, None
    frame = frame.loc[sorted(frame.index, key=lambda row: natural_order(frame.at[row, "judge"]))]

    def pair(stem: str) -> Floats | None:
        names = [f"{stem}_{group}" for group in groups]
        return frame[names].to_numpy(float).T if names[0] in frame else None

    if (counts := pair("cases")) is not None and (thin := counts.min(axis=0) < scenario.min_cases).any():
        reason = f"heard fewer than {scenario.min_cases:,} cases of a group"
        few, frame = describe_judges(list(frame["judge"][thin]), reason, int(counts[:, thin].sum())), frame[~thin]
    if not MIN_JUDGES <= len(frame) <= MAX_JUDGES:
        problem = f"it has {len(frame):,} usable judge{'' if len(frame) == 1 else 's'}"
        raise InputError(reading.name, problem, f"The method compares from {MIN_JUDGES} to {MAX_JUDGES:,} judges.")

    values = np.array([pair("release"), pair("misconduct")])
    if (values.mean(axis=-1) == 0).any() or (values[1].mean(axis=-1) == 1).any():
        raise InputError(reading.name, "a group has the same extreme rate under every judge", "Check the columns.")
    cases, counted = pair("cases"), True
    if cases is None:
        shares = np.array(scenario.group_shares or (0.5, 0.5))
        totals = frame["cases"].to_numpy() if "cases" in frame else np.full(len(frame), scenario.cases_per_judge or 1)
        cases, counted = np.outer(shares / shares.sum(), totals), "cases" in frame or bool(scenario.cases_per_judge)
    errors = Errors(binomial_variance(values[0], values[1], cases)) if counted else None
    if stated := pair("release_se") is not None:
        errors = Errors(np.array([pair("release_se"), pair("misconduct_se")]) ** 2)
    rates = JudgeRates(tuple(frame["judge"]), values, cases, errors, counted)
    traits = {name: trait[frame.index].set_axis(frame["judge"]) for name, trait in reading["judge_traits"].items()}
    return JudgeFile(rates, spoken_pair(groups), reading, traits, stated, few, reading.table.is_synthetic())


def _columns(groups: list[str]) -> list[list[Column]]:
    """The rates, and then each optional set: standard errors, cases by group, and cases."""
    both = [(stem, group) for stem in ("release", "misconduct") for group in groups]
    spellings = [(f"{stem}_se_{group}", f"{stem}_{group}_se", f"se_{stem}_{group}") for stem, group in both]
    return [
        [Column(f"{stem}_{group}", "number", low=0, high=1) for stem, group in both],
        [Column(names[0], "number", low=1e-9, high=1, headings=names) for names in spellings],
        [Column(f"cases_{group}", "number", low=0) for group in groups],
        [Column("cases", "number", low=1)],
    ]


def _read(data: BailData, groups: list[str]) -> Reading:
    sets = _columns(groups)
    ours = {name_key(column.name): column.name for columns in sets for column in columns}
    if unknown := [name for name in data.columns.rates if name_key(name) not in ours]:
        problem = f"'{unknown[0]}' is not one of our columns"
        raise InputError("data.columns.rates", problem, suggestion(unknown[0], ours.values()))
    mapped = {ours[name_key(name)]: theirs for name, theirs in data.columns.rates.items()}
    named = named_columns(data.columns, judge_traits=data.columns.judge_traits, **mapped)
    table = read_table(
        data.judges, [*ours.values(), *map(str, [data.columns.judge, *mapped.values()])], data.read_options()
    )
    errors, by_group, total = (
        columns if any(c.name in mapped or any(map(table.has, c.headings or [c.name])) for c in columns) else []
        for columns in sets[1:]
    )
    traits = Column("judge_traits", blank="keep", convert=read_trait)
    columns = [Column("judge", needed="if-present"), *sets[0], *errors, *(by_group or total), traits]
    reading = read_columns(table, columns, named, data.read_options(), drop_blanks=False)
    if "judge" not in reading:
        reading["judge"] = pd.Series(np.arange(1, len(reading.rows) + 1), reading.rows).astype(str)
    if (again := (judges := reading["judge"]).duplicated() & judges.notna()).any():
        place = table.place(again.idxmax(), reading.source("judge"))
        raise InputError(place, f"judge {judges[again.idxmax()]} has two rows", "Give each judge one.")
    reading.drop_blanks()
    return reading
