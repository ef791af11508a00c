"""From a scenario's table to a checked trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.reading import read_table
from casefiles.table import Table
from courtsim.kinds.risk_tool import columns
from courtsim.kinds.risk_tool.doubts import design_doubts
from courtsim.kinds.risk_tool.synthetic import synthetic_records
from estimation.arrays import Bools
from estimation.risk_tool.trial import ARMS, EVERYONE, Trial, independent_columns, standardised
from scenarios.risk_tool import MAX_CASES, MAX_COVARIATES, Columns, RiskToolScenario

# Stored probabilities of one Bayesian fit or bootstrap, and cases times iterations in a whole run.
_MAX_STORED = 50_000_000
_MAX_WORK = 20_000_000_000


@dataclass(frozen=True)
class Inputs:
    """`rows` are the cases' row numbers in the file, and `decisions` name the levels."""

    trial: Trial
    rows: pd.Index
    decisions: list[str]
    summary: str
    notes: list[str]
    warnings: list[str]
    synthetic: bool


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
    _refuse_oversized(scenario, trial)
    summary = (
        f"Read {len(trial):,} cases from {table.name}: the judge saw the score in {trial.treated.sum():,} "
        f"and did not in {len(trial) - trial.treated.sum():,}."
    )
    warnings = table.warnings + design_doubts(scenario, trial, decisions)
    return Inputs(
        trial,
        rows,
        decisions,
        summary,
        _notes(trial, decisions),
        warnings,
        scenario.data is None or table.is_synthetic(),
    )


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


def case_iterations(scenario: RiskToolScenario, trial: Trial) -> int:
    """A rough size of the run. Two million take about a second."""
    sampler, members = scenario.sampler, sum(int(group.sum()) for group in trial.subgroups.values())
    costs = {
        "bayes": len(trial) * len(scenario.rho) * sampler.chains * (sampler.warmup + sampler.draws),
        "frequentist": 2 * members * scenario.bootstrap,
        "binary": 4 * members * scenario.bootstrap,
        "random-effects": 16 * members * scenario.bootstrap,
    }
    return len(trial.outcomes) * sum(costs.get(method, 0) for method in scenario.methods)


def _refuse_oversized(scenario: RiskToolScenario, trial: Trial) -> None:
    draws = scenario.sampler.chains * scenario.sampler.draws if "bayes" in scenario.methods else 0
    stored = max(draws, scenario.bootstrap) * len(trial.subgroups) * 2 * trial.levels * (trial.levels + 1)
    if stored > _MAX_STORED:
        problem = f"it would hold {stored:,} probabilities at once, and the limit is {_MAX_STORED:,}"
        raise InputError("the scenario", problem, "Use fewer sampler.draws, resamples or subgroups.")
    if (work := case_iterations(scenario, trial)) > _MAX_WORK:
        problem = f"its cases times its iterations come to {work:,}, and the limit is {_MAX_WORK:,}"
        raise InputError("the scenario", problem, "Use fewer outcomes, values of rho, draws or resamples.")


def _notes(trial: Trial, decisions: list[str]) -> list[str]:
    notes = [
        f"Decisions, from mildest to harshest: {listing(decisions)}. The tables number them from 0.",
        f"Covariates: {listing(trial.covariate_names, MAX_COVARIATES) or 'none'}.",
    ]
    if trial.day is not None:
        notes.append(f"The cases fall on {trial.day.max() + 1:,} hearing days.")
    if trial.recommendation is not None:
        notes.append(f"The tool advises more than the mildest decision in {trial.recommendation.sum():,} cases.")
    return notes
