"""A scenario in the making, and its text."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from casefiles.columns import Column
from casefiles.columns.guesses import guess_columns, holds_dates
from casefiles.columns.remedies import MOST_VALUES, as_yaml, flag_values
from casefiles.errors import BadValues, InputError
from casefiles.table import Table
from casefiles.values import FILL_IN

_SHOWN = 5


@dataclass
class Draft:
    """`columns`, `data` and `keys` are the three levels of the scenario; each maps a key to its value and comment."""

    kind: str
    table: Table
    table_key: str = "cases"
    guesses: dict[str, str] = field(default_factory=dict)
    columns: dict[str, tuple[Any, str]] = field(default_factory=dict)
    data: dict[str, tuple[Any, str]] = field(default_factory=dict)
    keys: dict[str, tuple[Any, str]] = field(default_factory=dict)
    ideas: list[str] = field(default_factory=list)
    found: list[bool] = field(default_factory=list)
    lists_others: bool = True

    @property
    def fit(self) -> tuple[float, int]:
        """The share of the needed columns that have a guess, and then their number."""
        return sum(self.found) / len(self.found), sum(self.found)

    def guess(self, hints: Mapping[str, Iterable[str]], *more: Column) -> dict[str, Column]:
        """Guess the kind's columns that `hints` names, with those further hints, and any `more`."""
        declared = import_module(f"courtsim.kinds.{self.kind.replace('-', '_')}.inputs").COLUMNS
        columns = [replace(c, hints=(*c.hints, *hints[c.name])) for c in declared if c.name in hints] + list(more)
        self.guesses = guess_columns(self.table, columns)
        return {column.name: column for column in columns}

    def add(self, column: Column, about: str = "", undirected: bool = False) -> None:
        """Write a column's entry. One that is needed, as `about` says it is, gets a blank if there is no guess.

        In an `undirected` flag, such as race, nothing says what a plain 1 stands for.
        """
        heading = self.guesses.get(column.name)
        self.found += [heading is not None] * bool(about)
        if heading is None:
            if about:
                self.columns[column.name] = FILL_IN, f"{about}; the file's columns are listed below"
            return
        entry: dict[str, Any] = {"column": heading}
        try:
            if column.type == "flag":
                entry |= self._flag(heading, column.meaning or heading, undirected)
            elif column.type == "date" or (column.type == "number" and not column.convert):
                replace(column, convert=None).read(self.table, heading)
        except BadValues as error:
            entry["missing"] = error.texts[:MOST_VALUES]
        except InputError as error:
            self.settle(error)
        self.columns[column.name] = entry, self.commonest(heading)

    def settle(self, error: InputError) -> None:
        """Leave a blank for the key that settles what the file leaves ambiguous."""
        for key, choices in (("date_order", "day-first or month-first"), ("decimal", "point or comma")):
            if f"data.{key}" in error.remedy:
                self.data[key] = FILL_IN, f"{choices}: {error.problem}"

    def _flag(self, heading: str, meaning: str, undirected: bool) -> dict[str, Any]:
        values = flag_values(self.table, heading, meaning)
        with suppress(BadValues):
            self.table.flags(heading, meaning)
            if not undirected or FILL_IN in flag_values(self.table, heading, "").values():
                return {}
            values = dict.fromkeys(values, FILL_IN)
        return {"values": values} | ({"otherwise": FILL_IN} if len(values) == MOST_VALUES else {})

    def commonest(self, heading: str) -> str:
        """What a column holds. Where nearly every value differs, as names do, none is quoted."""
        counts = self.table.labels(heading).value_counts()
        if len(counts) > 20:
            with suppress(InputError):
                if holds_dates(self.table, heading):
                    days = self.table.dates(heading)
                    return f"dates from {days.min().date()} to {days.max().date()}"
                if counts.iloc[0] < 0.01 * counts.sum() and ((numbers := self.table.numbers(heading)) % 1 > 0).any():
                    return f"numbers from {numbers.min():g} to {numbers.max():g}"
            if counts.iloc[0] < 10 or 5 * len(counts) > counts.sum() > 1000:
                return f"{len(counts):,} different values"
        shown = ", ".join(f"{as_yaml(text[:30])} ({count:,})" for text, count in counts[:_SHOWN].items())
        return shown + (f" and {len(counts) - _SHOWN:,} more" if len(counts) > _SHOWN else "") or "blank"

    def text(self, path: str) -> str:
        sheet = self.table.options.sheet
        data = ({"sheet": (sheet, "")} if sheet else {}) | self.data
        columns = {name: (_shortened(entry), about) for name, (entry, about) in self.columns.items()}
        used = {self.guesses.get(name) for name in self.columns}
        others = [f"#   {as_yaml(name)}: {self.commonest(name)}" for name in self.table.readable() if name not in used]
        lines = [
            f"# Drafted from {len(self.table):,} rows. Check each guess, fill the blanks marked in capitals, and then",
            "# run `courtsim check` on this file. The comments give each column's commonest values.",
            "format: 1",
            f"kind: {self.kind}",
            f"name: {as_yaml(self.table.name)}",
            "",
            "data:",
            f"  {self.table_key}: {path}",
            *_lines(data, "  "),
            *(["  columns:", *_lines(columns, "    ")] if columns else []),
            "",
            *_lines(self.keys, ""),
            *(["", *(f"# {idea}" for idea in self.ideas)] if self.ideas else []),
            *(["", "# The file's columns that are not named above:", *others] if others and self.lists_others else []),
        ]
        return "\n".join(lines) + "\n"


def _shortened(entry: Any) -> Any:
    return entry["column"] if isinstance(entry, dict) and list(entry) == ["column"] else entry


def _lines(entries: Mapping[str, tuple[Any, str]], indent: str) -> Iterator[str]:
    for key, (value, about) in entries.items():
        comment = f"  # {''.join(filter(str.isprintable, about))}" if about else ""
        if isinstance(value, dict) and len(value) > 1:
            yield f"{indent}{as_yaml(key)}:{comment}"
            notes = {inner: (item, _ADVICE.get(inner, "") if indent == "    " else "") for inner, item in value.items()}
            yield from _lines(notes, indent + "  ")
        else:
            yield f"{indent}{as_yaml(key)}: {as_yaml(value)}{comment}"


_ADVICE = {
    "values": "yours to ours; write missing for a value that is unknown",
    "missing": "these cannot be read, and would count as blank",
    "units": "days, weeks, months, years or life",
}
