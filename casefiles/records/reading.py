"""From a court's file to its cases."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import pandas as pd

from casefiles.columns import Column, Named, Reading, Recipe, adjusted, read_columns
from casefiles.errors import BadValues, InputError, listing
from casefiles.presets import PRESETS
from casefiles.reading import Source
from casefiles.records.charges import Charges, one_row_a_case
from casefiles.records.columns import COLUMNS, MAX_MONTHS, REQUIRED, TRAITS
from casefiles.records.doubts import doubts
from casefiles.table import ReadOptions, Table

Period = tuple[date, date]
_MISTYPED_YEAR = r"(?:(?:\d{3}|\d{5})(?:[/.-]\d\d?){2}|(?:\d\d?[/.-]){2}(?:\d{3}|\d{5}))(?:$|[ T])"


@dataclass(frozen=True)
class Records:
    """`frame` is indexed by the file's row numbers and holds only the traits that the file has.

    Of a row outside the period it holds the date and the judge alone, which the choice of undated rows needs.
    """

    name: str
    frame: pd.DataFrame
    synthetic: bool
    notes: list[str]
    warnings: list[str]


def read_records(
    source: Source,
    columns: Named,
    preset: str | None,
    options: ReadOptions,
    longest_months: float | None = None,
    *,
    charges: Charges = "longest",
    period: Period | None = None,
    county_names: Callable[[Table, str], pd.Series] | None = None,
) -> Records:
    """Read and clean. `columns` maps our names to the file's; None leaves a trait out."""
    known = PRESETS[preset].columns if preset else {}
    remapped = {name for name, entry in columns.items() if not _is_presets(entry, known.get(name))}
    uncapped = longest_months is None and (not preset or "sentence_months" in remapped)
    declared = adjusted(
        [column if column.name in ("date", "case", "judge") else _within(column, period) for column in COLUMNS],
        date={"convert": _days_or_never if period else None},
        county={"convert": county_names},
        sentence_months={"convert": months_short_of_life if uncapped else None},
    )
    declared = adjusted(declared, **{name: {"headings": (theirs,)} for name, theirs in known.items()})
    reading = read_columns(source, declared, columns, replace(options, life_months=longest_months), drop_blanks=False)
    table, frame = reading.table, reading.frame
    refuse_several_runs(table)
    notes = [f"{table.name}: {reading.rows_read:,} rows read.", *reading.notes]
    if preset:
        frame = PRESETS[preset].clean(frame, table, remapped, notes)
    inside = _is_inside(frame, period)
    frame, outside = frame[inside], frame[~inside]
    if frame.empty and period:
        problem = f"all {len(outside):,} rows fall outside {period[0]} to {period[1]}"
        raise InputError(table.name, problem, "Check data.period and data.columns.date.")
    if "case" in frame:
        frame = one_row_a_case(frame, charges, table.name, notes)
        outside = outside[outside["case"].isna() | ~outside.duplicated(["case", "judge"])]
    frame = cap_sentences(table.complete(frame, REQUIRED), longest_months, notes)
    frame = frame.drop(columns=[name for name in [*TRAITS, "circuit"] if name in frame and frame[name].isna().all()])
    table.warnings.extend([*doubts(frame, reading), *thin_traits(frame, columns, table.name)])
    if len(outside):
        frame = pd.concat([frame, outside[frame.columns]]).sort_index()
    return Records(table.name, frame, table.is_synthetic(), notes, table.warnings)


def _is_presets(entry: object, heading: str | None) -> bool:
    """A block on the preset's own column leaves the preset's cleaning in force."""
    if isinstance(entry, Recipe):
        return entry.constant is None and entry.columns in ((), (heading,))
    return entry == heading


def _is_inside(frame: pd.DataFrame | Reading, period: Period | None) -> pd.Series:
    first, last = map(pd.Timestamp, period or (date.min, date.max))
    return frame["date"].isna() | frame["date"].between(first, last)


def _within(column: Column, period: Period | None) -> Column:
    """A row outside the period is not read, so it can cause no error."""
    return replace(column, only=partial(_is_inside, period=period)) if period else column


def _days_or_never(table: Table, column: str) -> pd.Series:
    """A year of three or five digits is outside any period."""
    try:
        return table.dates(column)
    except BadValues:
        mistyped = table.labels(column).str.match(_MISTYPED_YEAR)
        return table.take(~mistyped).dates(column).reindex(mistyped.index, fill_value=pd.Timestamp(date.min))


def months_short_of_life(table: Table, column: str) -> pd.Series:
    months = table.numbers(column, low=0, codes=True)
    if (beyond := months > MAX_MONTHS).any():
        row = beyond.idxmax()
        problem = (
            f"{months[row]:g} months is over a century and looks like a code for life ({beyond.sum():,} such rows)"
        )
        remedy = (
            "Set data.longest_sentence_months to what such a sentence should count as, for example 720. If the terms "
            f"are days, write sentence_months: {{column: {column}, unit: days}} under data.columns."
        )
        raise InputError(table.place(row, column), problem, remedy)
    return months


def refuse_several_runs(table: Table) -> None:
    run = ["model", "policy", "replication"]
    if all(map(table.has, [*run, "case_id"])) and len(pd.concat(map(table.labels, run), axis=1).drop_duplicates()) > 1:
        problem = "this panel holds several simulated runs, which would pass for one very busy court"
        raise InputError(table.name, problem, "Keep the rows of one model, policy and replication with data.where.")


def cap_sentences(frame: pd.DataFrame, longest: float | None, notes: list[str]) -> pd.DataFrame:
    """Without a longest sentence, only consecutive terms can come to more than a century."""
    months, cap = frame["sentence_months"], longest or MAX_MONTHS
    if beyond := (months > cap).sum():
        notes.append(f"{beyond:,} sentences above {cap:g} months count as {cap:g}.")
    return frame.assign(sentence_months=months.clip(upper=cap))


def thin_traits(frame: pd.DataFrame, columns: Named, name: str) -> list[str]:
    warnings = []
    if absent := [trait for trait in TRAITS if trait not in frame and columns.get(trait, trait)]:
        warnings.append(
            f"{name} has no {listing(absent)}, so the models do without, and differences between judges "
            "may partly be differences between their cases. data.columns maps our names to yours."
        )
    if blanks := [f"{trait}: {n:,}" for trait in TRAITS if trait in frame and (n := frame[trait].isna().sum())]:
        warnings.append(
            f"{name}: rows with a missing trait are kept ({listing(blanks)}). A missing category is a "
            "level of its own, and a missing age or flag counts as the mean."
        )
    return warnings
