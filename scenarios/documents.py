"""YAML text to plain data, keeping the line of every key."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events, nodes
from ruamel.yaml.error import MarkedYAMLError

from casefiles.decoding import decode, read_bytes
from casefiles.errors import InputError
from casefiles.values import as_text

MAX_BYTES = 1 << 20
MAX_DEPTH = 20
MAX_VALUES = 50_000

Key = tuple[str, ...]

_TAG = "tag:yaml.org,2002:"


class Spelled:
    """A number that remembers how it was typed, such as 01 or 1.50, in case it is a name."""

    text: str


class _SpelledInt(int, Spelled):
    pass


class _SpelledFloat(float, Spelled):
    pass


@dataclass(frozen=True)
class Document:
    """A scenario's data, and where each key came from."""

    name: str
    data: dict[str, Any]
    folder: Path = Path()
    lines: dict[Key, int] = field(default_factory=dict)
    path: Path | None = None


def read_document(path: Path) -> Document:
    text, _ = decode(read_bytes(path, MAX_BYTES), path.name)
    data, lines = parse_yaml(text, path.name)
    if not isinstance(data, dict):
        problem = "this is not a scenario: it holds no 'key: value' lines"
        raise InputError(path.name, problem, "`courtsim init` writes one to start from.")
    return Document(path.name, data, path.parent, lines, path)


def parse_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    # Text pasted from a page or a word processor is indented with no-break spaces.
    text = text.replace("\xa0", " ")
    text = re.sub(r"(?m)^```\w*[ \t\r]*$", "", text)  # the fence around a copied example
    try:
        _check_depth(text, name)
        builder = _Builder(name)
        return builder.document(text), builder.lines
    except (YAMLError, ValueError, TypeError, KeyError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        remedy = "Indent with spaces, write each key once, and put single quotes around text with : or #."
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise InputError(place, f"this is not valid YAML: {problem}", remedy) from None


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


class _Builder:
    """Plain data from YAML's nodes. Keys stay text, so that 1, 1.0 and 01 are three keys."""

    def __init__(self, name: str) -> None:
        self.lines: dict[Key, int] = {}
        self._name, self._yaml, self._values = name, _yaml(), 0

    def document(self, text: str) -> Any:
        root = self._yaml.compose(text)
        return None if root is None else self._value(root, ())

    def _count(self, depth: int) -> None:
        """Aliases are followed, so the count is of what they expand to."""
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            raise _too_big(self._name)

    def _value(self, node: Any, key: Key) -> Any:
        self._count(len(key))
        if isinstance(node, nodes.MappingNode) and node.tag == f"{_TAG}map":
            return {part: self._child(*pair, (*key, part)) for part, pair in self._entries(node, len(key)).items()}
        if isinstance(node, nodes.SequenceNode) and node.tag == f"{_TAG}seq":
            return [self._child(child, child, (*key, str(index))) for index, child in enumerate(node.value)]
        if not isinstance(node, nodes.ScalarNode):
            raise MarkedYAMLError(problem=f"a block has the tag {node.tag}", problem_mark=node.start_mark)
        value = self._yaml.constructor.construct_object(node, deep=True)
        if type(value) in (int, float) and node.value != as_text(value):
            value = _SpelledInt(value) if isinstance(value, int) else _SpelledFloat(value)
            value.text = node.value
        return value

    def _child(self, marked: Any, node: Any, key: Key) -> Any:
        self.lines[key] = marked.start_mark.line + 1
        return self._value(node, key)

    def _entries(self, node: Any, depth: int) -> dict[str, tuple[Any, Any]]:
        """A block's key and value nodes. Its own keys override those that `<<` brings in, and earlier merges later."""
        own: dict[str, tuple[Any, Any]] = {}
        merged: dict[str, tuple[Any, Any]] = {}
        for label, child in node.value:
            if not isinstance(label, nodes.ScalarNode):
                place = f"{self._name}, line {node.start_mark.line + 1}"
                raise InputError(place, "a key is not plain text", "Use a word.")
            if label.tag == f"{_TAG}merge":
                for block in child.value if isinstance(child, nodes.SequenceNode) else [child]:
                    if not isinstance(block, nodes.MappingNode):
                        raise MarkedYAMLError(problem="<< takes blocks of keys", problem_mark=label.start_mark)
                    self._count(depth)
                    merged = self._entries(block, depth + 1) | merged
            elif label.value in own:
                raise MarkedYAMLError(problem=f'found duplicate key "{label.value}"', problem_mark=label.start_mark)
            else:
                own[label.value] = label, child
        return merged | own
