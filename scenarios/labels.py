"""Labels are text, although YAML reads some of them as numbers."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, WithJsonSchema

from casefiles.values import as_label, as_text
from scenarios.documents import Key, Spelled


def _name(value: object) -> object:
    if isinstance(value, Spelled):
        return value.text
    return as_text(value) if isinstance(value, str | int | float | date) else value


# What the user calls a policy or a subgroup: 1, 1.0 and 01 are three names. A `Label`, by contrast, points at
# something in a table, and is spelled as the table's reader spells it.
Name = Annotated[str, BeforeValidator(_name), WithJsonSchema({"type": ["string", "number"]})]


def merged_keys(given: Any, checked: Any) -> Iterator[tuple[Key, str]]:
    """Each key that became one with an earlier key when it was checked, and that earlier key."""
    for key, before, after in _side_by_side(given, checked, ()):
        if isinstance(before, Mapping) and isinstance(after, dict) and len(after) < len(before):
            first: dict[str, Any] = {}
            for name in before:
                label = _checked_key(name, after)
                if label in first:
                    yield (*key, str(name)), str(first[label])
                first[label] = name


def respelled(given: Any, checked: Any) -> Iterator[tuple[Key, str, str]]:
    """Each unquoted number that served as a label and lost its spelling, as 16.10 does: the key, text and label."""
    for key, before, after in _side_by_side(given, checked, ()):
        if isinstance(before, Spelled) and as_label(before) != as_label(before.text):
            labels = list(_texts(after))
            if as_label(before) in labels:
                yield key, before.text, as_label(before)


def _checked_key(name: object, checked: Mapping[Any, Any]) -> Any:
    return next((label for label in (as_text(name), as_label(name)) if label in checked), name)


def _side_by_side(given: Any, checked: Any, key: Key) -> Iterator[tuple[Key, Any, Any]]:
    yield key, given, checked
    if isinstance(checked, BaseModel):
        checked = {field.alias or name: getattr(checked, name) for name, field in type(checked).model_fields.items()}
    if isinstance(given, Mapping) and isinstance(checked, dict):
        for name, value in given.items():
            yield from _side_by_side(value, checked.get(_checked_key(name, checked)), (*key, str(name)))
    elif isinstance(given, list | tuple) and isinstance(checked, list | tuple):
        for index, pair in enumerate(zip(given, checked, strict=False)):
            yield from _side_by_side(pair[0], pair[1], (*key, str(index)))


def _texts(value: Any) -> Iterator[str]:
    """A lone label may have been wrapped in a list."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
