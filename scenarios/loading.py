"""From a path, a bundled name or a mapping to a checked scenario."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from casefiles.errors import Faults, InputError, suggestion
from scenarios.base import Scenario, choice_of
from scenarios.catalogue import KINDS, bundled, schema_of
from scenarios.documents import Document, Key, parse_yaml, read_document
from scenarios.labels import merged_keys, respelled

ScenarioLike = str | Path | Mapping[str, Any]

_MOST_FAULTS = 30


def open_document(scenario: ScenarioLike) -> Document:
    if isinstance(scenario, Mapping):
        return Document("the scenario", dict(scenario))
    path, names = Path(scenario), bundled()
    if not path.is_file() and str(scenario) in names:
        return read_document(names[str(scenario)])
    if not path.exists():
        remedy = "Check the path." if path.suffix else suggestion(scenario, names)
        raise InputError(str(scenario), "there is no such file or bundled scenario", remedy)
    return read_document(path)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The command line's `key.path=value` settings; values are YAML."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}", "this is not a setting", "Write --set key.path=value.")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")[0]
    return overrides


def with_key(data: Any, key: Key, value: Any) -> dict[str, Any]:
    """A copy of nested mappings with one key set."""
    block = dict(data) if isinstance(data, Mapping) else {}
    name = next((name for name in block if str(name) == key[0]), key[0])
    block[name] = with_key(block.get(name), key[1:], value) if key[1:] else value
    return block


def _split(dotted: str, data: Any) -> Key:
    """A dotted key's parts. A name that the data hold may have dots of its own, as the policy 1.5 does."""
    block = {str(name): value for name, value in data.items()} if isinstance(data, Mapping) else {}
    held = [name for name in block if f"{dotted}.".startswith(f"{name}.")]
    first = max(held, key=len, default=dotted.partition(".")[0])
    return (first,) if first == dotted else (first, *_split(dotted[len(first) + 1 :], block.get(first)))


def _overridden(scenario: ScenarioLike | Document, overrides: Mapping[str, Any]) -> tuple[Document, list[Key]]:
    document = scenario if isinstance(scenario, Document) else open_document(scenario)
    keys = []
    for dotted, value in overrides.items():
        keys.append(_split(dotted, document.data))
        document = replace(document, data=with_key(document.data, keys[-1], value))
    return document, keys


def label_warnings(document: Document, scenario: Scenario, overrides: Mapping[str, Any]) -> list[str]:
    """An unquoted 16.10 has always meant the value 16.1, which is wrong where it is a code."""
    document, overridden = _overridden(document, overrides)
    return [
        f"In {_place(document, key, overridden)}, {text} is read as {label}. If your file spells it {text}, put it in "
        f"quotes; if not, write {label}."
        for key, text, label in respelled(document.data, scenario)
    ]


def load(scenario: ScenarioLike | Document, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """The checked scenario. `overrides` maps dotted keys to values."""
    overrides = overrides or {}
    document, overridden = _overridden(scenario, overrides)
    version = document.data.get("format", 1)
    if isinstance(version, int) and version > 1:
        place = _place(document, ("format",), overridden)
        raise InputError(place, f"format {version} is newer than this courtsim reads", "Upgrade courtsim.")
    data = {**document.data, "kind": choice_of(document.data.get("kind", "court"), KINDS)}
    schema = schema_of(data["kind"], _place(document, ("kind",), overridden))
    typed = {str(value) for value in overrides.values() if isinstance(value, str | Path)}
    faults = Faults()
    try:
        checked = schema.model_validate(data, context={"folder": document.folder, "typed": typed})
    except ValidationError as failure:
        found = sorted(_one_for_each_fault(failure.errors(), data), key=lambda pair: _line(document, pair[0]) or 0)
        faults.add(InputError(_place(document, key, overridden), *_explain(error)) for key, error in found)
    else:
        for key, earlier in merged_keys(data, checked):
            problem = f"'{key[-1]}' and '{earlier}' are read as the same label"
            faults.append(InputError(_place(document, key, overridden), problem, "Keep one, or rename one."))
    faults.stop()
    return checked


def _one_for_each_fault(errors: list[ErrorDetails], data: Any) -> list[tuple[Key, ErrorDetails]]:
    """Where a union gives an error for each of its members, the deepest is the most specific."""
    groups: dict[Key, list[tuple[Key, ErrorDetails]]] = {}
    for error in errors:
        key, union = _key_of(error, data)
        groups.setdefault(key if union is None else union, []).append((key, error))
    chosen = [max(group, key=lambda pair: (len(pair[0]), not _wrong_type(pair[1]))) for group in groups.values()]
    return chosen[:_MOST_FAULTS]


def _wrong_type(error: ErrorDetails) -> bool:
    return error["type"].endswith("_type")


def _key_of(error: ErrorDetails, data: Any) -> tuple[Key, Key | None]:
    """The faulty key, without the names that pydantic adds for the members of a union; and that union's key."""
    parts: list[str] = []
    union, missing = None, error["type"] == "missing"
    for part in map(str, error["loc"][:-1] if missing else error["loc"]):
        children = {}
        if isinstance(data, Mapping | list | tuple):
            children = {str(k): v for k, v in (data.items() if isinstance(data, Mapping) else enumerate(data))}
        if part in children:
            parts.append(part)
            data = children[part]
        elif union is None:
            union = tuple(parts)
    if missing:
        parts.append(str(error["loc"][-1]))
    return (*parts, *map(str, error.get("ctx", {}).get("key", ()))), union


def _line(document: Document, key: Key) -> int | None:
    return next((document.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in document.lines), None)


def _place(document: Document, key: Key, overridden: list[Key]) -> str:
    dotted = ".".join(key)
    if key and any(other[: len(key)] == key or key[: len(other)] == other for other in overridden):
        return f"the setting '{dotted}'"
    line = _line(document, key)
    return document.name + (f", line {line}" if line else "") + (f", key '{dotted}'" if dotted else "")


def _explain(error: ErrorDetails) -> tuple[str, str]:
    context = error.get("ctx", {})
    if error["type"] == "courtsim":
        return context["problem"], context["remedy"]
    if error["type"] == "missing":
        return "this key is required", "Add it; `courtsim init` writes an example."
    shown = "an empty value" if error["input"] is None else f"{error['input']!r:.80}"
    if error["type"] == "literal_error":
        choices = [choice.strip("'") for choice in context["expected"].replace(" or ", ", ").split(", ")]
        return f"{shown} is not one of the choices", suggestion(error["input"], choices)
    if error["type"] in ("model_type", "dict_type"):
        return f"{shown} is not a block of keys", "Write it as {key: value, ...}."
    if error["type"] in ("list_type", "tuple_type"):
        return f"{shown} is not a list", "Write it as [first, second]."
    return f"{shown} is not allowed", error["msg"].removeprefix("Value error, ").replace("Input", "It", 1) + "."
