"""Signs that records were read without error, and yet are not what the models take them for."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from casefiles.columns import Reading
from casefiles.columns.units import LIFE, unit_of
from casefiles.errors import listing
from casefiles.records.columns import CASE_HEADINGS
from casefiles.table import Table
from casefiles.values import heading_words, name_key

# With fewer cases, an extreme share may be chance.
_ENOUGH_CASES = 50
_SAMPLE_ROWS = 5_000
_ROOM = re.compile(r"(?i)(branch|br|dep(artmen)?t|div(ision)?|(court)?room|part|court|seat)\b\W*\w{1,3}")
_NOT_CUSTODY = re.compile(r"(?i)probation|suspended|supervis|community|conditional discharge|^fine")
_CASE_KEYS = {"case", "casenum", "casenbr", "docketno", "docketnumber", "docketid", *map(name_key, CASE_HEADINGS)}


def doubts(cases: pd.DataFrame, reading: Reading) -> Iterator[str]:
    """A sentence for each thing about the cases that is beyond belief."""
    table = reading.table
    unused = [name for name in table.columns if name_key(name) not in map(name_key, reading.used)]
    sample = table.take(table.cells.index[:: max(1, len(table) // _SAMPLE_ROWS)])
    unused = sample.readable(unused)
    for doubt in (
        _unit(sample, unused, reading),
        _repeated_cases(table.take(cases.index), unused, cases) if "case" not in reading else None,
        _shared_judges(cases),
        *(_rates(cases, sample, unused) if len(cases) >= _ENOUGH_CASES else ()),
        _cohort(cases["date"].dropna()) if "filed" not in reading else None,
    ):
        if doubt:
            yield f"{table.name}: {doubt}"


def unit_columns(table: Table, columns: list[str]) -> list[str]:
    """Those that mostly hold units of time, other than months alone."""
    found = []
    for column in columns:
        counts = table.labels(column).value_counts()
        if 0 < len(counts) <= 20:
            units = counts.groupby([unit_of(text) or "" for text in counts.index]).sum()
            # M and W may be a sex or a race, so single letters count only among D, M and Y.
            lettered = counts.index.str.len().max() == 1 and (
                "" in units or len({"days", "months", "years"} & set(units.index)) < 2
            )
            if units.get("", 0) < 0.2 * counts.sum() and set(units.index) - {"", "months", LIFE} and not lettered:
                found.append(column)
    return found


def kind_columns(table: Table, columns: list[str]) -> list[str]:
    """Those that seem to say whether a term is served in custody."""
    few = (column for column in columns if len(table.distinct(column).texts) <= 40)
    return [column for column in few if any(map(is_not_custody, filter(None, table.distinct(column).texts)))]


def is_not_custody(kind: str) -> bool:
    return bool(_NOT_CUSTODY.search(kind))


def unit_in_heading(heading: str) -> str | None:
    units = {unit_of(word) for word in heading_words(heading) if len(word) > 1} - {None, LIFE}
    return units.pop() if len(units) == 1 else None


def _unit(table: Table, unused: list[str], reading: Reading) -> str | None:
    if "sentence_months" in reading.in_units:
        return None
    term = reading.source("sentence_months")
    if found := unit_columns(table, unused):
        return (
            f"column '{found[0]}' looks like a unit ({listing(table.labels(found[0]).value_counts().index, 4)}), but "
            f"every term is read as months. If it is theirs, write sentence_months: {{column: {term}, unit_column: "
            f"{found[0]}}} under data.columns."
        )
    if (unit := unit_in_heading(term)) not in (None, "months"):
        return f"column '{term}' is read as months. If it holds {unit}, give it a block with `unit: {unit}`."
    return None


def _repeated_cases(table: Table, unused: list[str], cases: pd.DataFrame) -> str | None:
    for column in table.readable(name for name in unused if name_key(name) in _CASE_KEYS):
        numbers = pd.DataFrame({"case": table.labels(column), "county": cases["county"]}).dropna()
        if again := numbers.duplicated().sum():
            return (
                f"{again:,} rows repeat a case number in column '{column}', and each counts as a case. If the rows "
                f"are charges, write case: {column} under data.columns."
            )
    return None


def _shared_judges(cases: pd.DataFrame) -> str | None:
    """A person may drive to a second county on the odd day, but not on most."""
    seen = cases[["judge", "date", "county"]].drop_duplicates()
    days = (seen.dropna().groupby(["judge", "date"]).size() > 1).groupby("judge").agg(["sum", "mean"])
    counties = seen.groupby("judge")["county"].nunique()
    shared = set(days.index[(days["sum"] >= 10) & (days["mean"] > 0.5)])
    shared |= {judge for judge in counties.index[counties > 1] if _ROOM.fullmatch(judge)}
    if not shared:
        return None
    return (
        f"one judge label seems to cover several people, in different counties: {listing(sorted(shared), 5)}. If so, "
        "join the county's column to the judge's, as in judge: [COUNTY, BRANCH]."
    )


def _rates(cases: pd.DataFrame, table: Table, unused: list[str]) -> Iterator[str]:
    months = cases["sentence_months"]
    if (custody := (months > 0).mean()) > 0.95:
        kinds = "".join(f" Column '{column}' may say which are." for column in kind_columns(table, unused)[:1])
        yield (
            f"{custody:.1%} of cases get custody, which is beyond belief for a whole court. Terms of probation may be "
            f"counted as custody, or cases without custody be absent or blank.{kinds} A block with `where` and "
            "`elsewhere: 0` mends that."
        )
    elif custody == 0:
        yield "no case gets custody. Check data.columns.sentence_months."
    elif (median := months[months > 0].median()) > 120:
        yield f"half of the terms of custody exceed {median:,.0f} months. If they are days, give them `unit: days`."
    if (trials := cases["trial"].mean()) > 0.5:
        yield f"{trials:.1%} of cases are trials, where most courts try under a tenth. Check that 1 is not a plea."


def _cohort(dates: pd.Series) -> str | None:
    """Cases filed within a span are sentenced slowly at first, and for years after it."""
    if len(dates) < 10 * _ENOUGH_CASES:
        return None
    days = np.sort(dates.to_numpy("datetime64[D]").astype(int))
    run = np.concatenate([[0], np.cumsum(np.diff(days) > 91)])  # a stray date is no part of the shape
    days = days[run == run[len(run) // 2]]
    counts = np.bincount((days - days[0]) // 28)[:-1]
    if len(counts) < 8:
        return None
    peak = np.sort(counts)[-3:].mean()
    if counts[0] > peak / 2 or counts[-max(2, len(counts) // 8) :].mean() > peak / 3:
        return None
    busy = days[0] + 28 * np.flatnonzero(counts >= 0.7 * peak)
    first, last = (np.datetime64(int(day), "D") for day in (busy[0], busy[-1] + 27))
    return (
        f"sentences climb from {counts[0]:,} in the first four weeks to {peak:,.0f}, and tail off to {counts[-1]:,}. "
        "The file looks like a cohort of filings, whose thin ends understate the court's pace. Set data.period to "
        f"the busy span, about [{first}, {last}], or name the filing date in data.columns.filed."
    )
