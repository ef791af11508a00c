"""Which row labels in the workbooks are the same judge.

A label is a name and, usually, a number. Numbers get mistyped, so the name decides. The number only helps to
join two spellings that never share a sheet, or to part namesakes who do.
"""

import re
from collections import Counter, defaultdict
from difflib import SequenceMatcher
from itertools import combinations

from casefiles.values import as_text, name_key

_LABEL = re.compile(r"(?:(?:judge|hon)\b\.?)?\s*(?P<name>.*?)[\s,#(]*(?P<number>\d+)?\)?", re.IGNORECASE)
_MISSPELLING_RATIO = 0.8


def split_label(label: str) -> tuple[str, str]:
    """`"Cooper, TW 54"` gives `("COOPER, TW", "54")`. Either may be empty."""
    found = _LABEL.fullmatch(as_text(label))
    name, number = (found["name"], found["number"]) if found else (label, None)
    return name.upper(), str(int(number)) if number else ""


def judge_key(label: str) -> str:
    """The same for labels that differ only in case, punctuation or a title."""
    return name_key("".join(split_label(label)))


def identify_judges(sheets: list[list[str]]) -> tuple[dict[str, str], list[str]]:
    """Each label's judge, given the labels on each sheet, and notes on the spellings that were joined."""
    split = {label: split_label(label) for sheet in sheets for label in sheet}
    namesakes = set()
    for sheet in sheets:
        on_sheet = Counter(name_key(name) for name, _ in {split[label] for label in sheet})
        namesakes |= {key for key, count in on_sheet.items() if count > 1}

    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    numbers: dict[str, Counter[str]] = defaultdict(Counter)
    seen_on: dict[str, set[int]] = defaultdict(set)
    keys = {}
    for index, sheet in enumerate(sheets):
        for label in sheet:
            name, number = split[label]
            if not name or name_key(name) in namesakes:
                name = f"{name} {number}".strip()
            keys[label] = key = name_key(name)
            spellings[key][name] += 1
            numbers[key].update([number] if number else [])
            seen_on[key].add(index)
    names = {key: counts.most_common(1)[0][0] for key, counts in spellings.items()}
    usual = {key: counts.most_common(1)[0][0] for key, counts in numbers.items() if counts}

    candidates = defaultdict(list)
    for pair in combinations(sorted(names), 2):
        if not seen_on[pair[0]] & seen_on[pair[1]] and _alike(*((names[key], usual.get(key)) for key in pair)):
            # The fuller or commoner spelling survives.
            lesser, greater = sorted(pair, key=lambda key: ("," in names[key], len(seen_on[key]), key))
            candidates[lesser].append(greater)
    joined = {lesser: options[0] for lesser, options in candidates.items() if len(options) == 1}
    notes = [f"Calendar rows '{names[a]}' and '{names[b]}' are one judge." for a, b in joined.items()]

    def survivor(key: str) -> str:
        return survivor(joined[key]) if key in joined else key

    return {label: names[survivor(key)] for label, key in keys.items()}, notes


def _alike(first: tuple[str, str | None], second: tuple[str, str | None]) -> bool:
    (name, number), (other, other_number) = first, second
    if name[-1].isdigit() or other[-1].isdigit():
        return False
    if name_key(name.partition(",")[0]) == name_key(other) or name_key(other.partition(",")[0]) == name_key(name):
        return number == other_number or None in (number, other_number)
    return (
        number is not None
        and number == other_number
        and SequenceMatcher(None, name, other).ratio() >= _MISSPELLING_RATIO
    )
