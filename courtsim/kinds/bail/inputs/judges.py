"""A user's table of judges' rates, with a row for each judge or for each judge and group."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from casefiles.columns import Column, Reading, read_columns
from casefiles.errors import InputError, suggestion
from casefiles.matching import match
from casefiles.reading import read_table
from casefiles.table import Table
from casefiles.values import name_key, natural_order
from courtsim.kinds.bail.inputs.traits import leave_out_other_groups, read_trait, spoken_pair
from estimation.arrays import Floats
from estimation.bail.rates import Errors, JudgeRates, binomial_variance
from estimation.bail.records.cases import MIN_JUDGES, describe_judges
from scenarios.bail import MAX_JUDGES, BailData, BailScenario
from scenarios.columns import named_columns

# The reading, a row of rates and a row of traits for each judge, and the judges that were lost.
_ByJudge = tuple[Reading, pd.DataFrame, pd.DataFrame, list[str]]


@dataclass(frozen=True)
class JudgeFile:
    """`stated_errors` says that the table has standard errors. `left_out` describes the judges that were lost,
    and `zero_errors` counts the standard errors of zero that were replaced."""

    rates: JudgeRates
    names: tuple[str, str]
    reading: Reading
    judge_traits: dict[str, pd.Series]
    stated_errors: bool
    counts_by_group: bool
    left_out: list[str]
    zero_errors: int
    synthetic: bool


def read_judges(scenario: BailScenario, data: BailData) -> JudgeFile:
    if any(len(group) > 1 for group in scenario.groups):
        raise InputError("groups", "rates of several groups cannot be pooled", "Name two, or give data.cases.")
    groups = [group[0] for group in scenario.groups]
    expected = [column.name for columns in (*_columns(groups), *_columns(None)) for column in columns]
    expected += [str(entry) for entry in (data.columns.judge, data.columns.group, *data.columns.rates.values())]
    table = read_table(data.judges, expected, data.read_options())
    reading, frame, traits, left_out = (_long if _is_long(table, data, groups) else _wide)(table, data, groups)
    frame = frame.loc[sorted(frame.index, key=lambda row: natural_order(frame.at[row, "judge"]))]

    def pair(stem: str) -> Floats | None:
        names = [f"{stem}_{group}" for group in groups]
        return frame[names].to_numpy(float).T if names[0] in frame else None

    if (counts := pair("cases")) is not None and (thin := counts.min(axis=0) < scenario.min_cases).any():
        reason = f"heard fewer than {scenario.min_cases:,} cases of a group"
        left_out.append(describe_judges(list(frame["judge"][thin]), reason, int(counts[:, thin].sum())))
        frame = frame[~thin]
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
    stated, zeros = pair("release_se") is not None, 0
    if stated:
        variance = np.array([pair("release_se"), pair("misconduct_se")]) ** 2
        if not variance.any(axis=-1).all():
            raise InputError(reading.name, "a column of standard errors holds only zeros", "Correct it, or drop it.")
        # The usual formula gives a rate of 0 or 1 no error at all, though it may come from very few cases.
        typical = np.nanmedian(np.where(variance > 0, variance, np.nan), axis=-1, keepdims=True)
        stand_in = errors.variance if errors else typical
        errors, zeros = Errors(np.where(variance > 0, variance, stand_in)), int(np.sum(variance == 0))
    return JudgeFile(
        JudgeRates(tuple(frame["judge"]), values, cases, errors, counted),
        spoken_pair(groups),
        reading,
        {name: trait[frame.index].set_axis(frame["judge"]) for name, trait in traits.items()},
        stated,
        pair("cases") is not None,
        left_out,
        zeros,
        table.is_synthetic(),
    )


def _columns(groups: list[str] | None) -> list[list[Column]]:
    """The rates, and then each optional set: standard errors, cases by group, and cases. Long form has no groups."""
    ends = [f"_{group}" for group in groups] if groups else [""]
    both = [(stem, end) for stem in ("release", "misconduct") for end in ends]
    rates = [
        (stem + end, f"{stem}_rate{end}", *(["released"] if stem + end == "release" else [])) for stem, end in both
    ]
    errors = [(f"{stem}_se{end}", f"{stem}{end}_se", f"se_{stem}{end}", f"{stem}_rate_se{end}") for stem, end in both]
    return [
        *([Column(names[0], "number", low=0, high=1, headings=names) for names in one] for one in (rates, errors)),
        [Column(f"cases{end}", "number", low=0) for end in ends],
        [Column("cases", "number", low=1)] if groups else [],
    ]


def _is_long(table: Table, data: BailData, groups: list[str]) -> bool:
    given, first = data.columns, _columns(groups)[0][0]
    if name_key(first.name) in map(name_key, given.rates) or any(map(table.has, first.headings)):
        if stray := sorted({"group", "released", "misconduct"} & set(given.model_dump(exclude_defaults=True))):
            problem = f"{table.name} has a row for each judge, so this key has no use"
            raise InputError(f"data.columns.{stray[0]}", problem, "Remove it, and name columns under `rates`.")
        return False
    return "group" in given.model_fields_set or table.has("group")


def _read(table: Table, data: BailData, sets: list[list[Column]], *keys: Column) -> Reading:
    ours = {name_key(column.name): column.name for columns in sets for column in columns}
    if unknown := [name for name in data.columns.rates if name_key(name) not in ours]:
        problem = f"'{unknown[0]}' is not one of our columns"
        raise InputError("data.columns.rates", problem, suggestion(unknown[0], ours.values()))
    mapped = {"release": data.columns.released} if data.columns.released else {}
    mapped |= {ours[name_key(name)]: theirs for name, theirs in data.columns.rates.items()}
    errors, by_group, total = (
        columns if any(c.name in mapped or any(map(table.has, c.headings or [c.name])) for c in columns) else []
        for columns in sets[1:]
    )
    columns = [*keys, *sets[0], *errors, *(by_group or total), Column("judge_traits", blank="keep", convert=read_trait)]
    named = named_columns(data.columns, judge_traits=data.columns.judge_traits, **mapped)
    return read_columns(table, columns, named, data.read_options(), drop_blanks=False)


def _refuse_repeats(reading: Reading, keys: list[str], remedy: str) -> None:
    rows = reading.frame[keys].dropna()
    if (again := rows.duplicated()).any():
        place, judge = reading.table.place(again.idxmax(), reading.source("judge")), rows.at[again.idxmax(), "judge"]
        raise InputError(place, f"judge {judge} has two rows{' for one group' * (len(keys) > 1)}", remedy)


def _wide(table: Table, data: BailData, groups: list[str]) -> _ByJudge:
    reading = _read(table, data, _columns(groups), Column("judge", needed="if-present"))
    if "judge" not in reading:
        reading["judge"] = pd.Series(np.arange(1, len(reading.rows) + 1), reading.rows).astype(str)
    _refuse_repeats(reading, ["judge"], "Give each judge one.")
    reading.drop_blanks()
    return reading, reading.frame, reading["judge_traits"], []


def _long(table: Table, data: BailData, groups: list[str]) -> _ByJudge:
    group = Column("group", convert=partial(match, wanted=[[name] for name in groups], key="groups"))
    reading = _read(table, data, _columns(None), Column("judge"), group)
    leave_out_other_groups(reading)
    _refuse_repeats(reading, ["judge", "group"], "Give each judge one row for each group.")
    reading.drop_blanks()
    rows = reading.frame
    first, second = (
        rows[rows["group"] == g].drop(columns="group").set_index("judge").add_suffix(f"_{name}")
        for g, name in enumerate(groups)
    )
    frame, lone = first.join(second, how="inner").reset_index(), first.index.symmetric_difference(second.index)
    traits = reading["judge_traits"].groupby(rows["judge"]).first().reindex(frame["judge"]).reset_index(drop=True)
    return reading, frame, traits, [describe_judges(list(lone), "had rates for one group only")] if len(lone) else []
