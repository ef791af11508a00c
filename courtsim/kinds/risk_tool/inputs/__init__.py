"""From a scenario's table to a checked trial."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from casefiles.columns import Column, Reading, adjusted, read_columns
from casefiles.errors import InputError
from casefiles.reading import read_table
from casefiles.table import ReadOptions, Table
from courtsim.kinds.risk_tool.inputs import converters, design
from courtsim.kinds.risk_tool.study import refuse_oversized, synthetic_records, unmodelled_subgroups
from estimation.arrays import Bools
from estimation.risk_tool.trial import ARMS, EVERYONE, Trial, independent_columns, ranks, standardised
from scenarios.columns import named_columns, rules_of
from scenarios.risk_tool import MAX_CASES, MAX_COVARIATES, RiskToolScenario

COLUMNS = (
    Column("treated", "flag", meaning="treated", hints=("arm", "treatment", "assigned")),
    Column("decision", hints=("bail", "bond")),
    Column("day", "date", "if-present", convert=converters.read_days, hints=("hearing date", "date")),
    Column("recommendation", "flag", "if-present", hints=("advice",)),
    Column("strata", needed="if-named", hints=("site", "block", "stratum")),
    Column("cluster", needed="if-named"),
    Column("weight", "number", "if-named", low=0),
    Column("scores", needed="if-named", blank="keep", convert=converters.read_score),
    Column("outcomes", "flag", "if-named"),
    Column("covariates", needed="if-named", convert=converters.read_covariate),
)


@dataclass(frozen=True)
class Inputs:
    """`rows` are the cases' row numbers in the file, and `decisions` name the levels.

    `unmodelled` names the subgroups that the covariates do not tell apart. `scores` has categorical columns.
    """

    scenario: RiskToolScenario
    source: str
    trial: Trial
    rows: pd.Index
    decisions: list[str]
    warnings: list[str]
    notes: list[str]
    synthetic: bool
    unmodelled: list[str]
    checks: design.Checks
    scores: pd.DataFrame


def read_inputs(scenario: RiskToolScenario) -> Inputs:
    reading = _read(scenario)
    by_day = [method for method in scenario.methods if method in ("random-effects", "spillover")]
    if by_day and "day" not in reading:
        problem = f"the {by_day[0]} method needs the hearing day, and there is no column 'day'"
        raise InputError(reading.name, problem, "Name yours in data.columns.day, or remove the method.")
    design.leave_out_incomparable(reading)
    covariates, decisions = _covariates(reading), reading.extras["decision"]
    advised = [name for name in ("recommendation", *map(_own, reading["outcomes"])) if name in reading]
    advice = {name: reading[name].to_numpy(int) for name in advised if "bayes" in scenario.methods}
    trial = Trial(
        reading["treated"].to_numpy(int),
        reading["decision"].to_numpy(int),
        len(decisions),
        {name: values.to_numpy(int) for name, values in reading["outcomes"].items()},
        covariates.to_numpy(float),
        tuple(covariates.columns),
        _subgroups(scenario, reading),
        ranks(reading["day"].to_numpy()) if by_day else None,
        advice.get("recommendation"),
        {name: advice[_own(name)] for name in reading["outcomes"] if _own(name) in advice},
    )
    _refuse_empty(trial, reading, decisions)
    trial = design.with_design(trial, reading, scenario)
    checks = design.check_arms(trial, reading)
    trial = design.with_strata_as_covariates(trial, reading, scenario)
    refuse_oversized(scenario, trial)
    return Inputs(
        scenario,
        reading.name,
        trial,
        reading.rows,
        decisions,
        reading.warnings,
        reading.notes,
        scenario.data is None or reading.table.is_synthetic(),
        unmodelled_subgroups(scenario, trial),
        checks,
        pd.DataFrame({name: converters.score_bands(values) for name, values in reading["scores"].items()}),
    )


def _own(outcome: str) -> str:
    return f"recommendation for {outcome}"


def _read(scenario: RiskToolScenario) -> Reading:
    data, methods = scenario.data, set(scenario.methods)
    own = {_own(name): entry for name, entry in data.columns.recommendation_by_outcome.items()} if data else {}
    # A column that no method uses costs no case its place, though a mistyped name is an error even so.
    unused = {"needed": "if-named", "blank": "keep", "convert": Table.labels}
    columns = adjusted(
        [*COLUMNS, *(Column(name, "flag", "if-named") for name in own)],
        decision={"convert": partial(converters.read_decisions, listed=data.decisions if data else None)},
        day={} if methods & {"random-effects", "spillover"} else unused,
        **{name: {} if "bayes" in methods else unused for name in ("recommendation", *own)},
    )
    lists = {key: getattr(scenario, key) for key in ("outcomes", "covariates", "scores")}
    named = named_columns(data.columns if data else None, **lists, **own)
    # A key set to null asks for its default.
    named = {name: entry for name, entry in named.items() if entry is not None}
    source = data.cases if data else Table("the synthetic trial", read_table(synthetic_records(scenario)).cells)
    return read_columns(source, columns, named, data.read_options() if data else ReadOptions(), max_rows=MAX_CASES)


def _covariates(reading: Reading) -> pd.DataFrame:
    """The covariates as numbers, without those that add nothing."""
    if reading["covariates"].empty:
        return reading["covariates"]
    terms = pd.concat([converters.indicators(values) for _, values in reading["covariates"].items()], axis=1)
    if terms.shape[1] > MAX_COVARIATES:
        problem = f"the covariates make {terms.shape[1]} columns, and at most {MAX_COVARIATES} are allowed"
        raise InputError(reading.name, problem, "Group some categories, or leave covariates out.")
    keep = independent_columns(standardised(terms.to_numpy(float)))
    for name, values in terms.loc[:, ~keep].items():
        fault = "is constant" if values.nunique() == 1 else "is a combination of the covariates before it"
        reading.warnings.append(f"The covariate '{name}' {fault}, and is left out.")
    return terms.loc[:, keep]


def _subgroups(scenario: RiskToolScenario, reading: Reading) -> dict[str, Bools]:
    subgroups = {EVERYONE: np.ones(len(reading.rows), bool)}
    for name, conditions in scenario.subgroups.items():
        rules = rules_of(conditions)
        known = [converters.known_rows(reading.table, rule, name).loc[reading.rows] for rule in rules]
        subgroups[name] = np.all([reading.meets(rules), *known], axis=0)
        for rule, filled in zip(rules, known, strict=True):
            if blank := (~filled).sum():
                reading.warnings.append(
                    f"{reading.name}: column '{rule.column}' is empty for {blank:,} of the cases, which count in "
                    f"'{EVERYONE}' but in no subgroup that uses the column."
                )
        if not subgroups[name].any():
            raise InputError(reading.name, f"no case is in subgroup '{name}'", "Widen it, or remove it.")
    return subgroups


def _refuse_empty(trial: Trial, reading: Reading, decisions: list[str]) -> None:
    counts = trial.counts(EVERYONE)
    for arm, size in zip(ARMS, counts.sum(axis=1), strict=True):
        if size < 2:
            problem = f"the {arm} arm has {'only one case' if size else 'no cases'}"
            remedy = "A trial needs cases in which the judge saw the score (1) and did not (0)."
            raise InputError(f"{reading.name}, column '{reading.source('treated')}'", problem, remedy)
    place = f"{reading.name}, column '{reading.source('decision')}'"
    if trial.levels < 2:
        raise InputError(place, "every case has the same decision", "Check data.columns.decision.")
    for name, size in zip(decisions, counts.sum(axis=0), strict=True):
        if not size:
            remedy = "List only the decisions that occur in data.decisions."
            raise InputError(place, f"no complete case has the decision '{name}'", remedy)
    if trial.own_recommendations and (bare := [name for name in trial.outcomes if trial.advice(name) is None]):
        remedy = "Add it to data.columns.recommendation_by_outcome, or set data.columns.recommendation."
        raise InputError(reading.name, f"other outcomes have a recommendation, but '{bare[0]}' has none", remedy)
    for name, outcome in trial.outcomes.items():
        if not np.ptp(outcome):
            problem = f"the outcome is {outcome[0]} in every case"
            raise InputError(f"{reading.name}, column '{name}'", problem, "Remove it from outcomes.")
