"""From a court's files of cases and hearings to their histories."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from casefiles.columns import Column, Named, Reading, adjusted, read_columns
from casefiles.errors import BadValues, Faults, InputError, listing
from casefiles.reading import Source
from casefiles.records.charges import Charges, one_row_a_case
from casefiles.records.columns import COLUMNS, TRAITS, judge_labels
from casefiles.records.doubts import doubts
from casefiles.records.histories.cleaning import clean_cases, clean_hearings
from casefiles.records.histories.known import OUTCOMES, SENTENCED, Histories, no_hearings
from casefiles.records.reading import Period, cap_sentences, months_short_of_life, refuse_several_runs, thin_traits
from casefiles.table import ReadOptions, Table
from casefiles.values import name_key

ONE_COUNTY = "Court"
_RUN = ("model", "policy", "replication")
_CASE = Column("case", headings=("case", "case_id"))
HEARING_COLUMNS = (
    _CASE,
    Column("date", "date"),
    Column("judge", needed="if-present", blank="keep", convert=judge_labels),
    Column("type", needed="if-present", blank="keep"),
)
_WORDS = {name: name for name in OUTCOMES} | {"acquitted": "acquittal", "dismissed": "dismissal"}
_WORDS |= {name_key("guilty plea"): "plea", "pending": "", "open": ""}
# A case of several charges has the first of these that any charge has.
_GRAVEST_FIRST = ("trial", "plea", "acquittal", "other", "dismissal")


def read_histories(
    source: Source,
    columns: Named,
    options: ReadOptions,
    hearings: Source | None,
    hearing_columns: Named,
    *,
    as_of: date | None = None,
    longest_months: float | None = None,
    charges: Charges = "longest",
    period: Period | None = None,
    county_names: Callable[[Table, str], pd.Series] | None = None,
) -> Histories:
    """Read and clean, and then forget all that came after `as_of`. `period` picks cases by their filing."""
    optional = {"needed": "if-present", "blank": "keep"}
    declared = adjusted(
        [*COLUMNS, Column("filed", "date"), Column("outcome", "label", "if-present", "keep", convert=_outcomes)],
        case={"needed": "if-named" if hearings is None else "always", "headings": _CASE.headings},
        county={"needed": "if-present", "convert": county_names},
        judge=optional,
        trial=optional,
        sentence_months={**optional, "convert": months_short_of_life if longest_months is None else None},
    )
    faults, heard = Faults(), None
    with faults.gathered():
        reading = read_columns(
            source, declared, columns, replace(options, life_months=longest_months), drop_blanks=False
        )
    if hearings is not None:
        with faults.gathered():
            other = options.for_other_tables()
            heard = read_columns(hearings, HEARING_COLUMNS, hearing_columns, other, key="data.hearing_columns")
    faults.stop()
    refuse_several_runs(reading.table)
    name, warnings = reading.name, reading.warnings
    notes = [f"{name}: {reading.rows_read:,} rows read.", *reading.notes]
    cases = _cases(reading, charges, notes)
    if period:
        inside = cases["filed"].between(*map(pd.Timestamp, period))
        if not inside.any():
            raise InputError(name, f"no case was filed from {period[0]} to {period[1]}", "Check data.period.")
        notes.append(f"{name}: {(~inside).sum():,} cases were filed outside data.period and are left out.")
        cases = cases[inside]
    cases = clean_cases(cases, name, warnings)
    if "sentence_months" in cases:
        cases = cap_sentences(cases, longest_months, notes)

    held = no_hearings()
    if heard:
        _refuse_shared_numbers(cases, name)
        named = {key: entry for key, entry in columns.items() if key == "case"}
        every = read_columns(reading.unfiltered, [_CASE], named, options.for_other_tables(), drop_blanks=False)["case"]
        notes += [f"{heard.name}: {heard.rows_read:,} rows read.", *heard.notes]
        warnings += heard.warnings
        held = clean_hearings(
            _of_same_run(heard, reading), cases, pd.Index(every.unique()), heard.name, notes, warnings
        )

    as_of = as_of or cases["filed"].max().date()
    if as_of < cases["filed"].min().date():
        problem = f"{as_of} is before the first filing, on {cases['filed'].min().date()}"
        raise InputError("data.as_of", problem, "Give a day that the records cover.")
    warnings += _lacks_open_cases(cases, as_of, name)
    outcomes_known = "outcome" in reading or "trial" in reading
    histories = Histories(cases, held, as_of, outcomes_known, reading.table.is_synthetic()).known_on(as_of)
    if later := len(cases) - len(histories.cases):
        notes.append(f"{name}: {later:,} cases were filed after {as_of}. Nothing later than that day is used.")
    of_sentences = _doubts(cases[cases["closed"] <= pd.Timestamp(as_of)], reading, columns)
    return replace(histories, notes=tuple(notes), warnings=tuple(warnings), doubts=tuple(of_sentences))


def _outcomes(table: Table, column: str) -> pd.Series:
    labels = table.labels(column)
    outcomes = labels.map({label: _WORDS.get(name_key(label)) for label in labels.dropna().unique()}).astype("str")
    if (unknown := outcomes.isna() & labels.notna()).any():
        problem = f"'{labels[unknown].iloc[0]}' is not an outcome ({unknown.sum():,} such rows)"
        remedy = f"Give each value as one of {listing(OUTCOMES)}."
        texts = labels[unknown].value_counts().index
        raise BadValues(table.place(unknown.idxmax(), column), problem, remedy, labels.index[unknown], texts, "values")
    return outcomes.mask(outcomes == "")


def _cases(reading: Reading, charges: Charges, notes: list[str]) -> pd.DataFrame:
    """A row for each case, with a county, a filing date and, if it is closed, an outcome."""
    frame, name = reading.frame.rename(columns={"date": "closed"}), reading.name
    if "county" not in frame:
        frame["county"] = pd.Series(ONE_COUNTY, frame.index, dtype="str")
        notes.append(f"{name} has no county column, so it is taken for one court.")
    if "outcome" not in frame:
        tried = frame["trial"] if "trial" in frame else pd.Series(0, frame.index)
        frame["outcome"] = tried.map({0: "plea", 1: "trial"}).astype("str")
    elif (undated := frame["closed"].isna() & frame["outcome"].notna()).any():
        rows = listing(frame.index[undated], 5)
        reading.warnings.append(
            f"{name}: {undated.sum():,} rows have an outcome and no closing date, and count as open; rows {rows}."
        )
    if (unknown := frame["closed"].notna() & frame["outcome"].isna()).any():
        notes.append(f"{name}: {unknown.sum():,} rows are closed with no outcome, which counts as `other`.")
    frame = frame.assign(outcome=frame["outcome"].mask(unknown, "other")).drop(columns="trial", errors="ignore")
    if "case" in frame and frame.dropna(subset="case").duplicated(["case", "county"]).any():
        frame = _of_charges(frame, charges, name, notes)
    frame = reading.table.complete(frame, ["county", "filed"])
    return frame.drop(columns=[name for name in [*TRAITS, "circuit"] if name in frame and frame[name].isna().all()])


def _of_charges(frame: pd.DataFrame, charges: Charges, name: str, notes: list[str]) -> pd.DataFrame:
    """A case runs from its first charge's filing to its last one's close."""
    case = frame.groupby(["case", "county"]).ngroup().fillna(pd.Series(-1 - np.arange(len(frame)), frame.index))
    rank = frame["outcome"].map({outcome: rank for rank, outcome in enumerate(_GRAVEST_FIRST)})
    whole = frame.assign(
        filed=frame["filed"].groupby(case).transform("min"),
        closed=frame["closed"]
        .groupby(case)
        .transform("max")
        .mask(frame["closed"].isna().groupby(case).transform("any")),
        outcome=rank.groupby(case).transform("min").map(dict(enumerate(_GRAVEST_FIRST))).astype("str"),
    )
    return one_row_a_case(whole, charges, name, notes)


def _refuse_shared_numbers(cases: pd.DataFrame, name: str) -> None:
    if (shared := cases["case"].duplicated() & cases["case"].notna()).any():
        problem = f"case number {cases['case'][shared].iloc[0]} is in several counties, so its hearings fit them all"
        remedy = "Write case: [COUNTY, NUMBER] under both data.columns and data.hearing_columns."
        raise InputError(f"{name}, row {shared.idxmax()}", problem, remedy)


def _of_same_run(hearings: Reading, cases: Reading) -> pd.DataFrame:
    """Of a panel of simulated hearings, those of the run that `data.where` picked from the panel of cases."""
    frame = hearings.frame
    if all(table.has(name) for table in (hearings.table, cases.table) for name in _RUN):
        same = [hearings.table.labels(name) == cases.table.labels(name).iloc[0] for name in _RUN]
        return frame[pd.concat(same, axis=1).all(axis=1)[frame.index]]
    return frame


def _lacks_open_cases(cases: pd.DataFrame, as_of: date, name: str) -> list[str]:
    """A file of closed cases alone is whole only if it was made long after."""
    slow = (cases["closed"] - cases["filed"]).quantile(0.95)
    if cases["closed"].isna().any() or cases["closed"].max() - pd.Timestamp(as_of) > slow:
        return []
    return [
        f"{name} holds no open case. If it lists closed cases alone, the pending count is far too low and cases seem "
        "quicker than they are. Export the open cases too, with a blank closing date."
    ]


def _doubts(cases: pd.DataFrame, reading: Reading, columns: Named) -> list[str]:
    if "sentence_months" not in cases or "judge" not in cases:
        return []
    sentenced = cases[cases["outcome"].isin(SENTENCED)].dropna(subset=["judge", "sentence_months"])
    sentenced = sentenced.assign(date=sentenced["closed"], trial=sentenced["outcome"] == "trial")
    return [*doubts(sentenced, reading), *thin_traits(sentenced, columns, reading.name)] if len(sentenced) else []
