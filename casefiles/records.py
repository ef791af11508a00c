"""Court records under our column names: one row for each sentenced case."""

from dataclasses import dataclass

import pandas as pd

from casefiles.columns import Column, Named, adjusted, read_columns
from casefiles.errors import InputError, listing
from casefiles.presets import PRESETS
from casefiles.reading import Source
from casefiles.table import ReadOptions, Table

REQUIRED = ["county", "judge", "trial", "sentence_months"]
CATEGORIES = ["offense_type", "seriousness", "criminal_history"]
TRAITS = [*CATEGORIES, "black", "male", "age"]
# A century. Anything longer is a code for life, which would swamp every mean.
MAX_MONTHS = 1200


def judge_labels(table: Table, column: str) -> pd.Series:
    """Labels in which "Judge 12", "#012" and 12 are one judge."""
    return table.labels(column).str.replace(r"(?i)^(?:judge[\s_.-]*)?(?:no\.?|#)?\s*0*(\d+)$", r"\1", regex=True)


COLUMNS = (
    Column("date", "date", blank="keep"),
    Column("county"),
    Column("judge", convert=judge_labels),
    Column("trial", "flag", meaning="trial"),
    Column("sentence_months", "number", low=0, unit="months"),
    *(Column(name, "label", "if-present", "keep") for name in CATEGORIES),
    Column("black", "flag", "if-present", "keep", meaning="black"),
    Column("male", "flag", "if-present", "keep", meaning="male"),
    Column("age", "number", "if-present", "keep", low=0, high=120, unit="years"),
    Column("circuit", "label", "if-present", "keep"),
)


@dataclass(frozen=True)
class Records:
    """`frame` is indexed by the file's row numbers and holds only the traits that the file has."""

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
) -> Records:
    """Read and clean. `columns` maps our names to the file's; None leaves a trait out."""
    named = {**(PRESETS[preset].columns if preset else {}), **columns}
    # A preset's trait that the file lacks is done without, like one of ours.
    renamed = {name: {"headings": (str(named.pop(name)),)} for name in TRAITS if name in set(named) - set(columns)}
    reading = read_columns(source, adjusted(COLUMNS, **renamed), named, options, drop_blanks=False)
    table = reading.table
    run = ["model", "policy", "replication"]
    if all(map(table.has, [*run, "case_id"])) and len(pd.concat(map(table.labels, run), axis=1).drop_duplicates()) > 1:
        problem = "this panel holds several simulated runs, which would pass for one very busy court"
        raise InputError(table.name, problem, "Keep the rows of one model, policy and replication.")
    frame = reading.frame
    notes = [f"{table.name}: {len(table):,} rows read."]
    if preset:
        remapped = {name for name in columns if columns[name] != PRESETS[preset].columns.get(name)}
        frame = PRESETS[preset].clean(frame, table, remapped, notes)
    frame = table.complete(frame, REQUIRED)
    frame = _cap_sentences(frame, longest_months, table, reading.source("sentence_months"), notes)
    frame = frame.drop(columns=[name for name in [*TRAITS, "circuit"] if name in frame and frame[name].isna().all()])
    if absent := [name for name in TRAITS if name not in frame and columns.get(name, name)]:
        table.warnings.append(
            f"{table.name} has no {listing(absent)}, so the models do without, and differences between judges "
            "may partly be differences between their cases. data.columns maps our names to yours."
        )
    if blanks := [f"{name}: {n:,}" for name in TRAITS if name in frame and (n := frame[name].isna().sum())]:
        table.warnings.append(
            f"{table.name}: rows with a missing trait are kept ({listing(blanks)}). A missing category is a "
            "level of its own, and a missing age or flag counts as the mean."
        )
    return Records(table.name, frame, table.is_synthetic(), notes, table.warnings)


def _cap_sentences(
    frame: pd.DataFrame, longest: float | None, table: Table, column: str, notes: list[str]
) -> pd.DataFrame:
    months = frame["sentence_months"]
    beyond = months > (longest or MAX_MONTHS)
    if not beyond.any():
        return frame
    if longest is None:
        row = beyond.idxmax()
        problem = (
            f"{months[row]:g} months is over a century and looks like a code for life ({beyond.sum():,} such rows)"
        )
        remedy = "Set data.longest_sentence_months to what such a sentence should count as, for example 720."
        raise InputError(table.place(row, column), problem, remedy)
    notes.append(f"{beyond.sum():,} sentences above {longest:g} months count as {longest:g}.")
    return frame.assign(sentence_months=months.clip(upper=longest))
