"""A user's case records, read into the table that the estimators take."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from casefiles.columns import Column, Reading, adjusted, read_columns
from casefiles.errors import InputError
from casefiles.matching import match
from casefiles.reading import read_table
from casefiles.table import Table
from casefiles.values import name_key
from courtsim.kinds.bail.inputs.traits import as_columns, categories, leave_out_other_groups, read_trait, spoken
from estimation.bail.records.regression import codes_of
from scenarios.bail import MAX_JUDGES, BailData, BailScenario
from scenarios.columns import named_columns
from simulator.bail import NEW_YORK
from simulator.bail.records import Records, synthetic_records

MAX_REGRESSORS = 200
GROUP = " group"  # no heading starts with a space


def _released(reading: Reading) -> pd.Series:
    left = reading["left_sample"] == 1 if "left_sample" in reading else False
    return (reading["released"].mask(left | (reading["group"] == -1))) == 1


def _outcome(table: Table, column: str, levels: list[str] | None = None) -> pd.Series:
    """Misconduct among the released: 0 for none, and 1 and up for its levels."""
    if levels:
        outcome = match(table, column, [[level] for level in levels], "outcome_levels")
        if (stray := outcome == -1).any():
            problem = f"'{table.labels(column)[stray].iloc[0]}' is not one of the outcome's levels"
            raise InputError(table.place(stray.idxmax(), column), problem, "Add it to outcome_levels.")
    else:
        try:
            outcome = table.flags(column)
        except InputError as error:
            hint = " For an outcome with several values, set outcome_levels." if table.has(column) else ""
            raise InputError(error.place, error.problem, error.remedy + hint) from None
    if len(outcome) and outcome.nunique() < 2:
        problem = "never varies among the released" if outcome.nunique() else "is blank for every released defendant"
        remedy = "Give 1 or 0 for each, and check that released and detained are not swapped."
        raise InputError(f"{table.name}, column '{column}'", f"it {problem}", remedy)
    return outcome


COLUMNS = (
    Column("judge", hints=("magistrate", "judge_id")),
    Column("group", hints=("race", "black", "ethnicity")),
    Column("left_sample", "flag", "if-named", "keep"),
    Column("released", "flag", blank="keep", headings=("released", "detained"), hints=("release", "out")),
    Column("misconduct", "flag", blank="keep", convert=_outcome, only=_released, hints=("rearrest", "fta")),
    Column("strata", needed="if-named", hints=("court",)),
    Column("person", needed="if-named", blank="keep", hints=("defendant", "defendant_id")),
    Column("region", needed="if-named", convert=categories),
    Column("date", "date", "if-named"),
    Column("covariates", needed="if-named", convert=read_trait),
    Column("characteristics", needed="if-named", blank="keep", convert=read_trait),
    Column("subgroups", needed="if-named", blank="keep", convert=categories),
    Column("other_outcomes", "flag", "if-named", "keep", convert=_outcome, only=_released),
    Column("other_decisions", "flag", "if-named", "keep", meaning="released"),
    Column("judge_traits", needed="if-named", blank="keep", convert=read_trait),
)


@dataclass(frozen=True)
class CaseFile:
    """`cases` is laid out as `estimation.bail.records.cases` describes, and shares its row numbers with `reading`.

    It keeps the cases that left the sample, with `released` blank. `ignored` counts the detained who have an
    outcome, and `truth` is known for cases that were drawn here. `everyone` holds the `GROUP`, decisions and traits of
    every row of either group, usable or not.
    """

    cases: pd.DataFrame
    names: tuple[str, str]
    reading: Reading
    everyone: pd.DataFrame
    covariates: pd.DataFrame
    characteristics: pd.DataFrame
    judge_traits: dict[str, pd.Series]
    ignored: int
    truth: Records | None
    synthetic: bool

    @property
    def decided(self) -> pd.DataFrame:
        return self.cases[self.cases["released"].notna()]


def read_cases(scenario: BailScenario, data: BailData) -> CaseFile:
    reading, truth = _read(scenario, data)
    leave_out_other_groups(reading)
    everyone = _everyone(reading)
    reading.drop_blanks()
    cases = reading.frame.filter(["judge", "group", "region", "date", "released"]).astype({"group": int})
    if (judges := cases["judge"].nunique()) > MAX_JUDGES:
        problem = f"it names {judges:,} judges, and the limit is {MAX_JUDGES:,}"
        raise InputError(f"{reading.name}, column '{reading.source('judge')}'", problem, "Check data.columns.judge.")
    if "left_sample" in reading:
        cases["released"] = cases["released"].mask(reading["left_sample"] == 1)
    if (released := cases["released"]).nunique() < 2:
        state = "has a decision" if released.isna().all() else "was detained" if released.max() else "was released"
        place = f"{reading.name}, column '{reading.source('released')}'"
        raise InputError(place, f"no defendant {state}", "Check data.columns.")
    cases["outcome"] = reading["misconduct"]
    cases["stratum"] = codes_of(np.zeros(len(cases)), *dict(reading["strata"]).values())
    # A case with no identifier counts as a person of its own.
    persons = pd.factorize(reading["person"])[0] if "person" in reading else np.full(len(cases), -1)
    cases["person"] = codes_of(np.where(persons < 0, -1 - np.arange(len(cases)), persons))
    first, second = (" or ".join(spoken(label, str(data.columns.group)) for label in g) for g in scenario.groups)
    table, column = reading.raw("misconduct")
    ignored = int(table.take(released == 0).labels(column).notna().sum())
    regressors = _regressors(reading, "covariates"), _regressors(reading, "covariates", "characteristics")
    traits = {name: _by_judge(trait, cases["judge"]) for name, trait in reading["judge_traits"].items()}
    synthetic = truth is not None or table.is_synthetic()
    return CaseFile(cases, (first, second), reading, everyone, *regressors, traits, ignored, truth, synthetic)


def _read(scenario: BailScenario, data: BailData) -> tuple[Reading, Records | None]:
    given, source, truth = data.columns, data.cases, None
    named: dict[str, Any] = {name: [] for name, value in given if value == []} | dict(named_columns(given))
    if data.synthetic_cases:
        model = NEW_YORK["nyc-baseline"]
        truth = synthetic_records(model, scenario.judges or model.judges, data.synthetic_cases, scenario.seed)
        source = replace(read_table(truth.cases), name="the synthetic cases")
        named |= {"strata": ["court", "month"], "person": "person"} | dict(named_columns(given))
    named["released"] = named.get("detained") or named.get("released")

    def decision(table: Table, column: str) -> pd.Series:
        detained = given.detained or (not given.released and column == "detained")
        return 1 - table.flags(column, "detained") if detained else table.flags(column, "released")

    columns = adjusted(
        COLUMNS,
        group={"convert": partial(match, wanted=scenario.groups, key="groups")},
        released={"convert": decision},
        misconduct={"convert": partial(_outcome, levels=scenario.outcome_levels)},
    )
    named = {name: entry for name, entry in named.items() if entry is not None}
    return read_columns(source, columns, named, data.read_options(), drop_blanks=False), truth


def _everyone(reading: Reading) -> pd.DataFrame:
    rows = reading["group"].notna()
    ours = reading.frame.filter(["released", "left_sample"]).assign(**{GROUP: reading["group"]})
    ours["misconduct"] = (reading["misconduct"] > 0).astype(float).where(reading["misconduct"].notna())
    lists = ("other_decisions", "other_outcomes", "covariates", "characteristics")
    theirs = [as_columns(trait, first=True) for key in lists for _, trait in reading[key].items()]
    table = pd.concat([ours, *theirs], axis=1)[rows]
    return table.loc[:, ~table.columns.duplicated()]


def _regressors(reading: Reading, *lists: str) -> pd.DataFrame:
    distinct = {name_key(name): trait for key in lists for name, trait in reading[key].items()}
    frame = pd.concat([pd.DataFrame(index=reading.rows), *map(as_columns, distinct.values())], axis=1)
    if frame.shape[1] > MAX_REGRESSORS:
        problem = f"the covariates and characteristics make {frame.shape[1]:,} columns, over {MAX_REGRESSORS}"
        raise InputError(reading.name, problem, "Name fewer, or pool their categories.")
    return frame


def _by_judge(trait: pd.Series, judges: pd.Series) -> pd.Series:
    """Each judge's mean of a number, or her commonest category."""
    if pd.api.types.is_numeric_dtype(trait):
        return trait.groupby(judges).mean()
    return pd.crosstab(judges, trait).idxmax(axis=1).rename(trait.name)
