"""A user's case records, read into the table that the estimators take."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.matching import match
from casefiles.reading import read_table
from casefiles.table import Table
from casefiles.values import name_key
from courtsim.kinds.bail.inputs.traits import as_columns, categories, read_trait, spoken
from estimation.bail.records.regression import codes_of
from scenarios.bail import MAX_JUDGES, BailData, BailScenario, Columns
from simulator.bail import NEW_YORK
from simulator.bail.records import synthetic_records

MAX_REGRESSORS = 200
_SYNTHETIC_COLUMNS = {"strata": ["court", "month"], "person": "person"}


@dataclass(frozen=True)
class CaseFile:
    """`cases` is laid out as `estimation.bail.records.cases` describes, and the other frames share its row numbers.

    It keeps the cases that left the sample, with `released` blank.
    """

    cases: pd.DataFrame
    names: tuple[str, str]
    covariates: pd.DataFrame
    characteristics: pd.DataFrame
    subgroups: dict[str, pd.Series]
    outcomes: dict[str, pd.Series]
    decisions: dict[str, pd.Series]
    judge_traits: dict[str, pd.Series]
    warnings: list[str]
    notes: list[str]
    synthetic: bool

    @property
    def decided(self) -> pd.DataFrame:
        return self.cases[self.cases["released"].notna()]


def read_cases(scenario: BailScenario, data: BailData) -> CaseFile:
    table, columns, notes = _open(scenario, data)
    cases = pd.DataFrame({"judge": table.labels(columns.judge)})
    cases["group"] = match(table, columns.group, scenario.groups, "groups")
    if (others := cases["group"] == -1).any():
        values = listing(table.labels(columns.group)[others].value_counts().index, 5)
        table.warnings.append(f"{table.name}: {others.sum():,} rows are in neither group ({values}) and are left out.")

    covariates = {name: read_trait(table, name) for name in columns.covariates}
    strata = {name: table.labels(name) for name in columns.strata}
    if columns.region:
        cases["region"] = categories(table, columns.region)
    if columns.date:
        cases["date"] = table.dates(columns.date)
    theirs = {"judge": columns.judge, "group": columns.group, "region": columns.region, "date": columns.date}
    required = pd.DataFrame({theirs[name]: cases[name] for name in cases} | strata | covariates)
    cases = cases.loc[table.complete(required[~others]).index].astype({"group": int})
    if (judges := cases["judge"].nunique()) > MAX_JUDGES:
        problem = f"it names {judges:,} judges, and the limit is {MAX_JUDGES:,}"
        raise InputError(f"{table.name}, column '{columns.judge}'", problem, "Check data.columns.judge.")

    rows = cases.index
    cases["stratum"] = codes_of(np.zeros(len(rows)), *(labels[rows] for labels in strata.values()))
    cases["person"] = _persons(table, columns.person, rows)
    cases["released"] = _released(table, columns, rows)
    decided = replace(table, cells=table.cells.loc[rows[cases["released"] == 1]])
    cases["outcome"] = _outcome(decided, columns.misconduct, scenario.outcome_levels)
    detained = replace(table, cells=table.cells.loc[rows[cases["released"] == 0]])
    if ignored := int(detained.labels(columns.misconduct).notna().sum()):
        notes.append(
            f"'{columns.misconduct}' is filled in for {ignored:,} detained defendants. It is ignored there, "
            "because misconduct can be seen only after release."
        )
    characteristics = {name: read_trait(table, name) for name in columns.characteristics}
    for name in [*columns.characteristics, *columns.subgroups, *columns.other_decisions]:
        if blank := int(table.labels(name)[rows].isna().sum()):
            table.warnings.append(
                f"{table.name}: '{name}' is blank in {blank:,} cases, which are left out where it is used."
            )
    first, second = (" or ".join(spoken(label, columns.group) for label in group) for group in scenario.groups)
    return CaseFile(
        cases,
        (first, second),
        _regressors(table, covariates, rows),
        _regressors(table, covariates | characteristics, rows),
        {name: categories(table, name)[rows] for name in columns.subgroups},
        {name: _outcome(decided, name, None).reindex(rows) for name in columns.other_outcomes},
        {name: table.flags(name, "released")[rows] for name in columns.other_decisions},
        {name: _by_judge(read_trait(table, name)[rows], cases["judge"]) for name in columns.judge_traits},
        table.warnings,
        notes,
        data.synthetic_cases is not None or table.is_synthetic(),
    )


def _open(scenario: BailScenario, data: BailData) -> tuple[Table, Columns, list[str]]:
    columns = data.columns
    if data.synthetic_cases is None:
        named = [
            columns.judge,
            columns.group,
            columns.misconduct,
            columns.detained or columns.released or "released",
        ]
        table = read_table(data.cases, [*named, *columns.strata], data.read_options())
        return table, columns, [f"{table.name}: {len(table):,} rows were read."]
    model = NEW_YORK["nyc-baseline"]
    records = synthetic_records(model, scenario.judges or model.judges, data.synthetic_cases, scenario.seed)
    white, black = records.judges.mean_risk
    note = (
        f"{data.synthetic_cases:,} synthetic cases were drawn from nyc-baseline. Their true mean risks are "
        f"{white:.3f} and {black:.3f}, and their true disparate impact is {records.disparate_impact:.3f}."
    )
    defaults = {key: value for key, value in _SYNTHETIC_COLUMNS.items() if key not in columns.model_fields_set}
    return (
        replace(read_table(records.cases), name="the synthetic cases"),
        columns.model_copy(update=defaults),
        [note],
    )


def _persons(table: Table, column: str | None, rows: pd.Index) -> np.ndarray:
    """A case with no identifier counts as a person of its own."""
    codes = pd.factorize(table.labels(column)[rows])[0] if column else np.full(len(rows), -1)
    return codes_of(np.where(codes < 0, -1 - np.arange(len(rows)), codes))


def _released(table: Table, columns: Columns, rows: pd.Index) -> pd.Series:
    unnamed = not columns.released and not table.has("released") and table.has("detained")
    if columns.detained or unnamed:
        column = columns.detained or "detained"
        released = 1 - table.flags(column, "detained")[rows]
    else:
        column = columns.released or "released"
        released = table.flags(column, "released")[rows]
    left = table.flags(columns.left_sample)[rows] == 1 if columns.left_sample else pd.Series(False, index=rows)
    if (blank := released.isna() & ~left).any():
        table.warnings.append(
            f"{table.name}: {blank.sum():,} cases have no value in '{column}' (rows "
            f"{listing(rows[blank], 5)}). They enter only the attrition test."
        )
    released = released.mask(left)
    if released.nunique() < 2:
        state = "has a decision" if released.isna().all() else "was detained" if released.max() else "was released"
        raise InputError(f"{table.name}, column '{column}'", f"no defendant {state}", "Check data.columns.")
    return released


def _outcome(released: Table, column: str, levels: list[str] | None) -> pd.Series:
    """Misconduct among the released: 0 for none, and 1 and up for its levels."""
    place = f"{released.name}, column '{column}'"
    if levels:
        outcome = match(released, column, [[level] for level in levels], "outcome_levels")
        if (stray := outcome == -1).any():
            problem = f"'{released.labels(column)[stray].iloc[0]}' is not one of the outcome's levels"
            raise InputError(released.place(stray.idxmax(), column), problem, "Add it to outcome_levels.")
    else:
        try:
            outcome = released.flags(column)
        except InputError as error:
            hint = " For an outcome with several values, set outcome_levels." if released.has(column) else ""
            raise InputError(error.place, error.problem, error.remedy + hint) from None
    if outcome.nunique() < 2:
        problem = (
            "it is blank for every released defendant" if outcome.isna().all() else "it never varies among the released"
        )
        raise InputError(place, problem, "Give 1 or 0 for each, and check that released and detained are not swapped.")
    if (blank := outcome.isna()).any():
        released.warnings.append(
            f"{released.name}: '{column}' is blank for {blank.sum():,} of {len(blank):,} released defendants "
            f"(rows {listing(blank.index[blank], 5)}). They count toward release rates, and are assumed to "
            "be like the others who were released."
        )
    return outcome


def _regressors(table: Table, traits: dict[str, pd.Series], rows: pd.Index) -> pd.DataFrame:
    distinct = {name_key(name): trait for name, trait in traits.items()}
    frame = pd.concat([pd.DataFrame(index=rows), *(as_columns(trait[rows]) for trait in distinct.values())], axis=1)
    if frame.shape[1] > MAX_REGRESSORS:
        problem = f"the covariates and characteristics make {frame.shape[1]:,} columns, over {MAX_REGRESSORS}"
        raise InputError(table.name, problem, "Name fewer, or pool their categories.")
    return frame


def _by_judge(trait: pd.Series, judges: pd.Series) -> pd.Series:
    """Each judge's mean of a number, or her commonest category."""
    if pd.api.types.is_numeric_dtype(trait):
        return trait.groupby(judges).mean()
    return pd.crosstab(judges, trait).idxmax(axis=1).rename(trait.name)
