"""The columns of a trial's records that can be written in more than one way."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from casefiles.conditions import Rule, is_any
from casefiles.errors import InputError, listing, suggestion
from casefiles.table import Table
from casefiles.values import as_flag, name_key, natural_order
from scenarios.risk_tool import MAX_LEVELS

_MAX_CATEGORIES = 50
_RARE_CATEGORY = 5
_MOST_SCORE_VALUES = 15
_RISK_WORDS = {"verylow": 0, "low": 1, "medium": 2, "moderate": 2, "high": 3, "veryhigh": 4}
_NUMBER = re.compile(r"[+\-−]?[\d.,' ]*\d[.,]?([eE][+-]?\d+)?%?")


def _mostly_numbers(labels: pd.Series) -> bool:
    """So that one mistyped number is an error, and does not turn its column into categories."""
    counts = labels.value_counts()
    return 2 * sum(count for label, count in counts.items() if _NUMBER.fullmatch(label)) > counts.sum()


def _flags_if_any(table: Table, column: str, meaning: str | None = None) -> pd.Series | None:
    with suppress(InputError):
        return table.flags(column, meaning)
    return None


def read_decisions(table: Table, column: str, listed: list[str] | None) -> tuple[pd.Series, list[str]]:
    """Each case's level, 0 for the mildest, and the name of each level."""
    labels, place = table.labels(column), f"{table.name}, column '{column}'"
    if listed:
        levels = pd.Series(np.nan, index=labels.index)
        for level, name in enumerate(listed):
            levels[is_any(table, column, [name])] = level
        if (unknown := labels.notna() & levels.isna()).any():
            row = unknown.idxmax()
            problem = f"'{labels[row]}' is not in data.decisions"
            raise InputError(table.place(row, column), problem, suggestion(labels[row], listed))
        return levels, listed
    remedy = "List the decisions in data.decisions, from mildest to harshest."
    if "releas" in column.casefold() and not labels.str.casefold().eq("detained").any():
        table.warnings.append(
            f"{place}: yes or a higher number is read as the harsher decision. If it means release, "
            "list the decisions in data.decisions, from mildest to harshest."
        )
    if not _mostly_numbers(labels):
        flags = _flags_if_any(table, column, "detained")
        if flags is None:
            found = listing(sorted(labels.dropna().unique(), key=natural_order))
            raise InputError(place, f"the order of the decisions is not known ({found})", remedy)
        return flags, [str(next(iter(labels[flags == level]), level)) for level in (0, 1)]
    numbers = table.numbers(column)
    values = np.unique(numbers.dropna())
    if len(values) > MAX_LEVELS:
        problem = f"it has {len(values):,} different values, and at most {MAX_LEVELS} decisions are allowed"
        raise InputError(place, problem, "Group them into a few levels, with 0 for the mildest.")
    if (np.diff(values) != 1).any():
        found = listing(f"{value:g}" for value in values)
        problem = f"the decisions ({found}) are not consecutive, so a level is empty or a value is mistyped"
        raise InputError(place, problem, f"Correct the values. If they are right: {remedy.lower()}")
    return numbers - values[0], [f"{value:g}" for value in values]


def read_days(table: Table, column: str) -> pd.Series:
    """Numbers that rise with time."""
    labels = table.labels(column)
    dotted = labels.str.fullmatch(r"\d+\.\d+\.\d+").any()
    if _mostly_numbers(labels) and not dotted:
        return table.numbers(column)
    return (table.dates(column) - pd.Timestamp(0)).dt.days.astype(float)


def read_covariate(table: Table, column: str) -> pd.Series:
    """Numbers, or text where the column holds categories."""
    labels = table.labels(column)
    if _mostly_numbers(labels):
        return table.numbers(column)
    if (flags := _flags_if_any(table, column)) is not None:
        return flags
    if labels.nunique() > _MAX_CATEGORIES:
        problem = f"it has {labels.nunique():,} categories, and at most {_MAX_CATEGORIES} are allowed"
        raise InputError(f"{table.name}, column '{column}'", problem, "Group them, or leave the covariate out.")
    counts = labels.value_counts()
    if len(rare := counts[counts < _RARE_CATEGORY]):
        table.warnings.append(
            f"{table.name}, column '{column}': fewer than {_RARE_CATEGORY} cases have the category "
            f"{listing(map(repr, rare.index))}. Correct any that is mistyped, and merge the rest."
        )
    return labels


def indicators(values: pd.Series) -> pd.DataFrame:
    """A covariate as columns of numbers. The commonest category is the baseline."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_frame()
    counts = values.value_counts()
    baseline, *others = sorted(counts.index, key=lambda label: (-counts[label], natural_order(label)))
    return pd.DataFrame({f"{values.name}={label}": 1.0 * (values == label) for label in others or [baseline]})


def read_score(table: Table, column: str) -> pd.Series:
    """Numbers, or the names of a few levels."""
    labels = table.labels(column)
    if _mostly_numbers(labels):
        return table.numbers(column)
    if labels.nunique() > _MOST_SCORE_VALUES:
        problem = f"a score in words may have {_MOST_SCORE_VALUES} levels, and this has {labels.nunique():,}"
        raise InputError(f"{table.name}, column '{column}'", problem, "Group them, or remove it from scores.")
    return labels


def score_bands(values: pd.Series) -> pd.Series:
    """A score as categories in order: its own values, or its deciles if it has many. Blanks come last."""
    if not pd.api.types.is_numeric_dtype(values):
        order = sorted(
            values.dropna().unique(), key=lambda label: (_RISK_WORDS.get(name_key(label), 9), natural_order(label))
        )
        bands = values.astype(pd.CategoricalDtype(order))
    else:
        many = values.nunique() > _MOST_SCORE_VALUES
        groups = values.groupby(np.ceil(10 * values.rank(pct=True, method="max")) if many else values)
        limits = list(zip(groups.min(), groups.max(), strict=True))
        digits = next(n for n in range(4, 18) if len({f"{low:.{n}g}" for low, _ in limits}) == len(limits))
        names = [" to ".join(dict.fromkeys(f"{limit:.{digits}g}" for limit in band)) for band in limits]
        bands = pd.Series(pd.Categorical.from_codes(groups.ngroup().fillna(-1).astype(int), names), values.index)
    return bands.cat.add_categories("(blank)").fillna("(blank)") if bands.hasnans else bands


def known_rows(table: Table, rule: Rule, subgroup: str) -> pd.Series:
    """The rows that a subgroup's rule can place. A value that no row has is an error."""
    labels, place = table.labels(rule.column), f"{table.name}, column '{rule.column}'"
    for value in filter(None, rule.values):
        if not is_any(table, rule.column, [value]).any():
            problem = f"no case has the value '{value}', which subgroup '{subgroup}' asks for"
            raise InputError(place, problem, suggestion(value, sorted(labels.dropna().unique(), key=natural_order)))
        guessed = name_key(rule.column) == "sex" and _is_yes_or_no(labels.dropna().iloc[0]) != _is_yes_or_no(value)
        if guessed and _flags_if_any(table, rule.column) is not None:
            table.warnings.append(f"{place}: 1 is taken to mean male, and 0 female.")
    return labels.notna() | ("" in rule.values)


def _is_yes_or_no(value: str) -> bool:
    with suppress(ValueError):
        return as_flag(value, "") in (0, 1)
    return False
