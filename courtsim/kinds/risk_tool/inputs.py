"""From a scenario's table to a checked trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from casefiles.reading import read_table
from casefiles.table import Table
from courtsim.kinds.risk_tool import columns
from courtsim.kinds.risk_tool.study import refuse_oversized, synthetic_records, unmodelled_subgroups
from estimation.arrays import Bools
from estimation.risk_tool.randomisation.spillover import arms_cluster_by_day
from estimation.risk_tool.trial import ARMS, EVERYONE, Trial, independent_columns, standardised
from scenarios.risk_tool import MAX_CASES, MAX_COVARIATES, Columns, RiskToolScenario


@dataclass(frozen=True)
class Inputs:
    """`rows` are the cases' row numbers in the file, and `decisions` name the levels."""

    scenario: RiskToolScenario
    source: str
    trial: Trial
    rows: pd.Index
    decisions: list[str]
    warnings: list[str]
    synthetic: bool
    unmodelled: list[str]
    arms_cluster_by_day: bool


def read_inputs(scenario: RiskToolScenario) -> Inputs:
    names = scenario.data.columns if scenario.data else Columns()
    table = _table(scenario, names)
    day, advice = _optional_columns(scenario, table, names)
    levels, decisions = columns.read_decisions(
        table, names.decision, scenario.data.decisions if scenario.data else None
    )
    roles = {"treated": table.flags(names.treated, "treated"), "decision": levels.rename(names.decision)}
    if day:
        roles["day"] = columns.read_days(table, day)
    if advice:
        roles["advice"] = table.flags(advice)
    outcomes = {name: table.flags(name) for name in scenario.outcomes}
    covariates = [columns.read_covariate(table, name) for name in scenario.covariates]
    needed = {values.name: values for values in [*roles.values(), *outcomes.values(), *covariates]}
    rows = table.complete(pd.DataFrame(needed)).index
    cases = {role: values.loc[rows].to_numpy() for role, values in roles.items()}
    design = _design(table, [values.loc[rows] for values in covariates], rows)
    trial = Trial(
        cases["treated"].astype(int),
        cases["decision"].astype(int),
        len(decisions),
        {name: values.loc[rows].to_numpy(int) for name, values in outcomes.items()},
        design.to_numpy(float),
        tuple(design.columns),
        _subgroups(scenario, table, rows),
        np.unique(cases["day"], return_inverse=True)[1] if day else None,
        cases["advice"].astype(int) if advice else None,
    )
    _refuse_empty(trial, table.name, names, decisions)
    refuse_oversized(scenario, trial)
    synthetic, clustered = scenario.data is None or table.is_synthetic(), bool(day) and arms_cluster_by_day(trial)
    unmodelled = unmodelled_subgroups(scenario, trial)
    return Inputs(scenario, table.name, trial, rows, decisions, table.warnings, synthetic, unmodelled, clustered)


def _table(scenario: RiskToolScenario, names: Columns) -> Table:
    if scenario.data is None:
        return Table("the synthetic trial", read_table(synthetic_records(scenario)).cells)
    expect = [names.treated, names.decision, *scenario.outcomes, *scenario.covariates]
    table = read_table(scenario.data.cases, expect, scenario.data.read_options())
    if len(table) > MAX_CASES:
        problem = f"it has {len(table):,} rows, and at most {MAX_CASES:,} are allowed"
        raise InputError(table.name, problem, "Analyse a random sample of the hearing days.")
    return table


def _optional_columns(scenario: RiskToolScenario, table: Table, names: Columns) -> tuple[str | None, str | None]:
    """The day's and the recommendation's columns. One that no method uses costs no case its place."""
    for named in filter(None, (names.day, names.recommendation)):
        table.labels(named)  # a mistyped name is an error even so
    day = names.day or ("day" if table.has("day") else None)
    advice = names.recommendation or ("recommendation" if table.has("recommendation") else None)
    by_day = [method for method in scenario.methods if method in ("random-effects", "spillover")]
    if by_day and not day:
        problem = f"the {by_day[0]} method needs the hearing day, and there is no column 'day'"
        raise InputError(table.name, problem, "Name yours in data.columns.day, or remove the method.")
    return day if by_day else None, advice if "bayes" in scenario.methods else None


def _design(table: Table, covariates: list[pd.Series], rows: pd.Index) -> pd.DataFrame:
    """The covariates as numbers, without those that add nothing."""
    if not covariates:
        return pd.DataFrame(index=rows)
    design = pd.concat(map(columns.indicators, covariates), axis=1)
    if design.shape[1] > MAX_COVARIATES:
        problem = f"the covariates make {design.shape[1]} columns, and at most {MAX_COVARIATES} are allowed"
        raise InputError(table.name, problem, "Group some categories, or leave covariates out.")
    keep = independent_columns(standardised(design.to_numpy(float)))
    for name, values in design.loc[:, ~keep].items():
        fault = "is constant" if values.nunique() == 1 else "is a combination of the covariates before it"
        table.warnings.append(f"The covariate '{name}' {fault}, and is left out.")
    return design.loc[:, keep]


def _subgroups(scenario: RiskToolScenario, table: Table, rows: pd.Index) -> dict[str, Bools]:
    subgroups = {EVERYONE: np.ones(len(rows), bool)}
    for name, conditions in scenario.subgroups.items():
        subgroups[name] = np.ones(len(rows), bool)
        for column, condition in conditions.items():
            subgroups[name] &= columns.read_condition(table, column, condition, name).loc[rows].to_numpy(bool)
            if blank := table.labels(column).loc[rows].isna().sum():
                table.warnings.append(
                    f"{table.name}: column '{column}' is empty for {blank:,} of the cases, which count in "
                    f"'{EVERYONE}' but in no subgroup that uses the column."
                )
        if not subgroups[name].any():
            raise InputError(table.name, f"no case is in subgroup '{name}'", "Widen it, or remove it.")
    return subgroups


def _refuse_empty(trial: Trial, file: str, names: Columns, decisions: list[str]) -> None:
    counts = trial.counts(EVERYONE)
    for arm, size in zip(ARMS, counts.sum(axis=1), strict=True):
        if size < 2:
            problem = f"the {arm} arm has {'only one case' if size else 'no cases'}"
            remedy = "A trial needs cases in which the judge saw the score (1) and did not (0)."
            raise InputError(f"{file}, column '{names.treated}'", problem, remedy)
    place = f"{file}, column '{names.decision}'"
    if trial.levels < 2:
        raise InputError(place, "every case has the same decision", "Check data.columns.decision.")
    for name, size in zip(decisions, counts.sum(axis=0), strict=True):
        if not size:
            remedy = "List only the decisions that occur in data.decisions."
            raise InputError(place, f"no complete case has the decision '{name}'", remedy)
    for name, outcome in trial.outcomes.items():
        if not np.ptp(outcome):
            problem = f"the outcome is {outcome[0]} in every case"
            raise InputError(f"{file}, column '{name}'", problem, "Remove it from outcomes.")
