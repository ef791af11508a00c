"""One workbook cell, which is one judge's week, to the days he or she spends on each assignment."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from calendars.counties import county_key
from calendars.days_off import monday_of, working_days
from casefiles.errors import suggestion

UNSPECIFIED = "unspecified"
COURT_WORK = ["GS", "CP", "CPNJ", "PCR", "CC", "SGJ", "AW", "Capital PCR"]
# These stand alone: they name no place and join no other type.
ABSENCES = [
    *["in chambers", "X", "XX", "Sick", "Medical", "Military", "Family Death", "Orientation School"],
    *["Leave", "Vacation", "Holiday"],
]
_ALIASES = {
    "Cap PCR": "Capital PCR",
    "chambers": "in chambers",
    "General Sessions": "GS",
    "Common Pleas": "CP",
}

_COMPANION = re.compile(r"\(\s*sitting\s+with\b[^)]*\)", re.IGNORECASE)
_TOKEN = re.compile(
    r"""(?P<circuit>\d+)\s*(?:st|nd|rd|th)?\s*cir(?:cuit)?\b
      | (?P<first>\d{1,2})(?:st|nd|rd|th)?(?:\s*[-–—]\s*(?P<last>\d{1,2})(?:st|nd|rd|th)?)?(?![\w])
      | (?P<word>[^\W_]+)
      | (?P<join>[+;])
      | (?P<comma>[,&\n])
      | (?P<other>[^\s./()\-–—'’])""",
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_PHRASE = 6


class CellError(ValueError):
    """What is wrong with a cell. The caller adds where it is."""


@dataclass
class Part:
    """One assignment in a cell. `days` are days of the month; none means the rest of the week."""

    county: str | None = None
    circuit: str | None = None
    types: list[str] = field(default_factory=list)
    days: list[tuple[int, int]] = field(default_factory=list)

    @property
    def work_type(self) -> str:
        return " ".join(self.types) or UNSPECIFIED


class Vocabulary:
    """The places and work types that cells may name. Only whole words match, so Chester is not Chesterfield."""

    def __init__(self, counties: Iterable[str], work_types: Iterable[str] = ()) -> None:
        self.phrases = {county_key(name): ("type", name) for name in [*work_types, *COURT_WORK]}
        self.phrases |= {county_key(name): ("absence", name) for name in ABSENCES}
        self.phrases |= {county_key(alias): self.phrases[county_key(name)] for alias, name in _ALIASES.items()}
        self.phrases |= {county_key(name): ("county", name) for name in counties}

    def match(self, words: list[str]) -> tuple[str, str, int]:
        """The kind and name of the longest phrase that opens `words`, and its length."""
        for length in range(min(len(words), _LONGEST_PHRASE), 0, -1):
            if found := self.phrases.get(county_key(" ".join(words[:length]))):
                return *found, length
        names = [name for _, name in self.phrases.values()]
        hint = suggestion(words[0], names)
        raise CellError(f"'{words[0]}' is not a county or a work type" + (f" ({hint})" if "?" in hint else ""))


def parse_cell(text: str, vocabulary: Vocabulary) -> list[Part]:
    """The parts of a cell, which `+`, commas or line breaks may join."""
    tokens = list(_TOKEN.finditer(_COMPANION.sub(" ", text)))
    parts: list[Part] = []
    part: Part | None = None
    position = 0
    while position < len(tokens):
        token, length = tokens[position], 1
        if token["other"]:
            raise CellError(f"'{token['other']}' has no meaning here")
        if token["join"]:
            part = None
        elif token["first"]:
            if part is None:
                raise CellError(f"day {token[0]} follows no assignment")
            part.days.append((int(token["first"]), int(token["last"] or token["first"])))
        elif not token["comma"]:
            if token["circuit"]:
                kind, name = "circuit", str(int(token["circuit"]))
            else:
                kind, name, length = vocabulary.match(_words(tokens[position:]))
            if kind != "type" or part is None or part.work_type in ABSENCES:
                part = Part(name if kind == "county" else None, name if kind == "circuit" else None)
                parts.append(part)
            elif part.days and part.types:  # "Aiken GS 3, CP 4" stays in Aiken
                part = Part(part.county, part.circuit)
                parts.append(part)
            if kind in ("type", "absence"):
                part.types.append(name)
        position += length
    if not parts:
        raise CellError("it names no assignment")
    return parts


def _words(tokens: list[re.Match[str]]) -> list[str]:
    """The run of words and numbers up to the next separator: a county may be called District 3."""
    words = []
    for token in tokens:
        if not (token["word"] or (token["first"] and not token["last"])):
            break
        words.append(token[0])
    return words


def spread(parts: list[Part], first_day: date, closed: Container[date]) -> list[tuple[date, Part, float]]:
    """(day, part, share of the day). Dated parts take their days; the others share the open days left."""
    taken = [(day, part) for part in parts if part.days for day in _dated(part, monday_of(first_day))]
    dated = {day for day, _ in taken}
    taken += [
        (day, part) for day in working_days(first_day, closed) if day not in dated for part in parts if not part.days
    ]
    sharing = Counter(day for day, _ in taken)
    return [(day, part, 1 / sharing[day]) for day, part in taken]


def _dated(part: Part, monday: date) -> list[date]:
    week = [monday + timedelta(days=offset) for offset in range(7)]
    numbers = [day.day for day in week]
    days: set[date] = set()
    for first, last in part.days:
        for number in (first, last):
            if number not in numbers:
                raise CellError(f"day {number} is not in the week of {week[0].isoformat()}")
        if numbers.index(first) > numbers.index(last):
            raise CellError(f"the days {first}-{last} run backwards")
        days.update(week[numbers.index(first) : numbers.index(last) + 1])
    return sorted(days)
