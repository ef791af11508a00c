"""YAML text to plain data, keeping the line of every key."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events, nodes

from casefiles.decoding import decode, read_bytes
from casefiles.errors import InputError

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 50_000

Key = tuple[str, ...]


@dataclass(frozen=True)
class Document:
    """A scenario's data, and where each key came from."""

    name: str
    data: dict[str, Any]
    folder: Path = Path()
    lines: dict[Key, int] = field(default_factory=dict)


def read_document(path: Path) -> Document:
    text, _ = decode(read_bytes(path, MAX_BYTES), path.name)
    data, lines = parse_yaml(text, path.name)
    if not isinstance(data, dict):
        problem = "this is not a scenario: it holds no 'key: value' lines"
        raise InputError(path.name, problem, "`courtsim init` writes one to start from.")
    return Document(path.name, data, path.parent, lines)


def parse_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    # Text pasted from a page or a word processor is indented with no-break spaces.
    text = text.replace("\xa0", " ")
    text = re.sub(r"(?m)^```\w*[ \t\r]*$", "", text)  # the fence around a copied example
    lines: dict[Key, int] = {}
    try:
        _check_depth(text, name)
        _walk(_yaml().compose(text), (), lines, [0], name)
        return _yaml().load(text), lines
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "Indent with spaces, write each key once, and put single quotes around text with : or #."
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise InputError(place, f"this is not valid YAML: {re.sub(r' with value .*', '', problem)}", remedy) from None


def _yaml() -> YAML:
    return YAML(typ="safe", pure=True)


def _too_big(name: str) -> InputError:
    problem = f"it nests more than {MAX_DEPTH} levels or expands to more than {MAX_VALUES:,} values"
    return InputError(name, problem, "Flatten it, and write repeated blocks out in place of aliases.")


def _check_depth(text: str, name: str) -> None:
    """Count on the event stream, because building the tree recurses."""
    if re.search(rf"(?:[\[{{]\s*){{{MAX_DEPTH + 1}}}", text):  # the scanner is quadratic in these
        raise _too_big(name)
    depth = 0
    for count, event in enumerate(_yaml().parse(text)):
        depth += isinstance(event, events.CollectionStartEvent) - isinstance(event, events.CollectionEndEvent)
        if depth > MAX_DEPTH or count > MAX_VALUES:
            raise _too_big(name)


def _walk(node: Any, key: Key, lines: dict[Key, int], seen: list[int], name: str) -> None:
    """Note each key's line. Aliases are followed, so the count is of what they expand to."""
    seen[0] += 1
    if seen[0] > MAX_VALUES or len(key) > MAX_DEPTH:
        raise _too_big(name)
    children = []
    if isinstance(node, nodes.MappingNode):
        if not all(isinstance(label, nodes.ScalarNode) for label, _ in node.value):
            raise InputError(f"{name}, line {node.start_mark.line + 1}", "a key is not plain text", "Use a word.")
        children = [(label.value, label, child) for label, child in node.value]
    elif isinstance(node, nodes.SequenceNode):
        children = [(str(index), child, child) for index, child in enumerate(node.value)]
    for part, marked, child in children:
        lines[(*key, part)] = marked.start_mark.line + 1
        _walk(child, (*key, part), lines, seen, name)
