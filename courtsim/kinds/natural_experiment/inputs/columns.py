"""Columns whose reading takes judgement: groups, the instrument, outcomes, covariates, times and scores."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from casefiles.matching import match
from casefiles.table import Table
from casefiles.values import DateOrder, as_date, as_flag, as_number, date_order, name_key

_SIDES = {"before": 0.0, "pre": 0.0, "below": 0.0, "after": 1.0, "post": 1.0, "above": 1.0}
_PERIODS = {
    "quarters": (re.compile(r"(\d{4})[ -]?q([1-4])", re.IGNORECASE), 4, "{}Q{}"),
    "months": (re.compile(r"(\d{4})[-/m](0?[1-9]|1[0-2])", re.IGNORECASE), 12, "{}-{:02d}"),
}
_NEVER = ["never", "inf", "infinity"]
_EPOCH = date(1970, 1, 1)


def _flag(label: str, meaning: str = "") -> float | None:
    with suppress(ValueError):
        return as_flag(label, meaning)
    return None


def read_groups(table: Table, column: str, groups: list[str]) -> pd.Series:
    """0 for the first group, 1 for the second, 2 for any other, and NaN where blank."""
    return match(table, column, [[group] for group in groups], "groups").replace(-1, 2)


def read_treated(table: Table, column: str) -> pd.Series:
    """The column's own name settles words such as released and detained."""
    with suppress(InputError):
        return table.flags(column)
    return table.flags(column, "treated")


def read_instrument(table: Table, column: str) -> pd.Series:
    if table.distinct(column).is_labelled_flag:
        return table.flags(column, "treated")
    labels = table.labels(column)
    found = {label: _SIDES.get(label.casefold(), _flag(label, "treated")) for label in labels.dropna().unique()}
    if odd := [label for label, value in found.items() if value is None]:
        problem = f"the instrument is not binary: it holds {listing(sorted(found))}"
        remedy = "Code it 0 and 1. For a score with a cut-off, use design: rd."
        raise InputError(table.place((labels == odd[0]).idxmax(), column), problem, remedy)
    return labels.map(found).astype(float)


def read_outcome(table: Table, column: str) -> pd.Series:
    try:
        return table.numbers(column)
    except InputError:
        if _is_mostly_numbers(table.labels(column), beyond_flags=True):
            raise
        return table.flags(column)


def read_covariate(table: Table, column: str) -> pd.Series:
    """Numbers, 0 and 1 for a flag, or else the text of categories."""
    try:
        return table.numbers(column)
    except InputError:
        labels = table.labels(column)
        if labels.nunique() > 8 and _is_mostly_numbers(labels):
            raise
    with suppress(InputError):
        return table.flags(column)
    return labels


def _is_mostly_numbers(labels: pd.Series, beyond_flags: bool = False) -> bool:
    """If so, the rest are slips that should be reported as such."""
    distinct = labels.dropna().drop_duplicates()
    numbers = distinct.str.fullmatch(r"[-+−]?[\d.,\s]+%?")
    return bool((numbers & ~distinct.isin(["0", "1"])).any() if beyond_flags else numbers.mean() > 0.5)


@dataclass(frozen=True)
class Scale:
    """How a column of times or scores is counted, so that a scenario's values are counted alike."""

    unit: Literal["numbers", "days", "months", "quarters"] = "numbers"
    order: DateOrder | None = None

    def read(self, text: str, key: str) -> float:
        with suppress(ValueError):
            if self.unit == "numbers":
                word = _SIDES.get(text.casefold(), _flag(text))
                return as_number(text, "point") if word is None else word
            if self.unit != "days":
                return _period(text, self.unit)
            if (order := self.order or date_order(text) or "month-first") != "either":
                return float((as_date(text, order) - _EPOCH).days)
        example = {"numbers": "12.5", "days": "2010-10-01", "months": "2010-10", "quarters": "2010Q4"}
        problem = f"'{text}' does not fit its column, which holds {self.unit.replace('days', 'dates')}"
        raise InputError(f"the key '{key}'", problem, f"Write it like {example[self.unit]}.")

    def show(self, value: float) -> str:
        if self.unit == "numbers":
            return f"{value:.10g}"
        if self.unit == "days":
            return (_EPOCH + timedelta(days=value)).isoformat()
        _, in_year, form = _PERIODS[self.unit]
        return form.format(int(value // in_year), int(value % in_year) + 1)

    def span(self, length: float) -> str:
        return f"{length:,.4g}" + ("" if self.unit == "numbers" else f" {self.unit}")


def _period(text: str, unit: str) -> float:
    pattern, in_year, _ = _PERIODS[unit]
    if not (found := pattern.fullmatch(text)):
        raise ValueError(text)
    return int(found[1]) * in_year + int(found[2]) - 1.0


def read_scale(table: Table, column: str, example: str | None) -> tuple[pd.Series, Scale]:
    """Times or scores as numbers. `example` is the scenario's own value on this scale, if it has one."""
    order = table.options.date_order
    # Excel's day counts and dates such as 20101001 look like numbers, so a date in the scenario decides.
    if not (example and re.fullmatch(r"\d{4}-\d\d?-\d\d?", example)):
        try:
            return table.numbers(column), Scale()
        except InputError:
            labels = table.labels(column)
            distinct = labels.dropna().unique()
            if _is_mostly_numbers(labels) and not any(text.count(".") == 2 for text in distinct):
                raise
        if all(name_key(text) in _SIDES or _flag(text) is not None for text in distinct):
            return read_instrument(table, column), Scale()
        for scale in (Scale("quarters"), Scale("months")):
            with suppress(ValueError):
                return labels.map({text: _period(text, scale.unit) for text in distinct}).astype(float), scale
    return (table.dates(column) - pd.Timestamp(_EPOCH)).dt.days.astype(float), Scale("days", order)


def read_adoption(table: Table, column: str, scale: Scale, zero_is_a_time: bool) -> pd.Series:
    """Times on the scale of the time column, and infinity for never."""
    labels = table.labels(column)
    zero = labels.str.fullmatch(r"0+([.,]0*)?")
    if zero_is_a_time and zero.any():
        table.warnings.append(
            f"{table.name}: 0 in '{column}' is read as never adopting, although times run from below 0. If a county "
            "adopts at time 0, use the key `adoption`."
        )
    stated = table.take(~(labels.isna() | zero | labels.str.casefold().isin(_NEVER)))
    if not len(stated):
        return pd.Series(np.inf, labels.index)
    times, found = read_scale(stated, column, _EPOCH.isoformat() if scale.unit == "days" else None)
    if found.unit != scale.unit:
        problem = f"it holds {found.unit}, but the times are {scale.unit}".replace("days", "dates")
        raise InputError(table.place(times.index[0], column), problem, "Write both the same way, with 0 for never.")
    return times.reindex(labels.index, fill_value=np.inf)
