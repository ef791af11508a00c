"""What every kind of scenario shares."""

import os
import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

import pandas as pd
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from casefiles.errors import suggestion
from casefiles.options import ReadOptions, Rule
from casefiles.values import FILL_IN, DateOrder, Decimal, as_label, as_text, name_key
from scenarios.labels import Name


def refuse(problem: str, remedy: str, *key: str | int) -> PydanticCustomError:
    """An error to raise from a validator. `key` leads from the block being checked to the faulty key."""
    return PydanticCustomError("courtsim", "{problem}", {"problem": problem, "remedy": remedy, "key": key})


def _locate(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise refuse(f"{value!r} is not a path", "Name a file or folder.")
    context = info.context or {}
    folders = [context.get("folder", Path())]
    if str(value) in context.get("typed", ()):  # a path given with --set may be relative to the terminal
        folders.insert(0, Path())
    spellings = [str(value), str(value).replace("\\", "/")]
    # Path.expanduser raises for a name such as ~$book.xlsx.
    spellings += [os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111
    paths = [(folder / spelling).resolve() for folder in folders for spelling in spellings]
    for path in paths:
        if path.exists():
            return path
    raise refuse(f"there is no file or folder {paths[-1]}", "Paths are relative to the scenario file.")


def locate_source(value: object, info: ValidationInfo) -> Path | pd.DataFrame:
    return value if isinstance(value, pd.DataFrame) else _locate(value, info)


def describe_source(source: Path | pd.DataFrame) -> str:
    return f"<data frame of {len(source)} rows>" if isinstance(source, pd.DataFrame) else str(source)


def filled(value: object, *key: str) -> object:
    if isinstance(value, str) and value == FILL_IN:
        raise refuse("this blank is not filled in yet", f"Put a value in place of {FILL_IN}.", *key)
    return value


def _label(value: object) -> object:
    filled(value)
    return as_label(value) if isinstance(value, str | int | float) else value


_AS_TEXT = (PlainSerializer(describe_source, when_used="json"), WithJsonSchema({"type": "string"}))
# In order: a path that exists; a table, as a file or a data frame; a name that YAML may read as a number.
Location = Annotated[Path, PlainValidator(_locate), _AS_TEXT[0], _AS_TEXT[1]]
Source = Annotated[Any, PlainValidator(locate_source), _AS_TEXT[0], _AS_TEXT[1]]
Label = Annotated[str, BeforeValidator(_label), WithJsonSchema({"type": ["string", "number"]})]


def choice_of(value: Any, choices: Iterable[Any]) -> Any:
    """The choice that a text spells, whatever its case and punctuation; or else the value as it is."""
    if not isinstance(value, str):
        return value
    return next((choice for choice in choices if name_key(choice) == name_key(value)), value)


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return (
        [choice for member in get_args(annotation) for choice in _choices(member)]
        if get_origin(annotation) in (Union, UnionType)
        else []
    )


class Block(BaseModel):
    """A block of keys. An unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(
        defer_build=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        str_strip_whitespace=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            given = dict(given)
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in given.items():
                if key not in fields:
                    raise refuse("this key is unknown", suggestion(key, fields), key)
                filled(value, key)
                if isinstance(value, bool) and fields[key].annotation in (
                    int,
                    float,
                    int | None,
                    float | None,
                ):
                    raise refuse(f"{str(value).lower()} is not a number", "Write a number.", key)
                given[key] = choice_of(value, _choices(fields[key].annotation))
        return given


def _value(value: object) -> object:
    return "" if value is None else _label(as_text(value) if isinstance(value, date) else value)


def listed(value: Any) -> Any:
    """One entry may be written without brackets."""
    return value if isinstance(value, list | tuple) else [value]


Value = Annotated[str, BeforeValidator(_value), WithJsonSchema({"type": ["string", "number", "boolean"]})]
Values = Annotated[list[Value], Field(min_length=1, max_length=1000)]


class Range(Block):
    """The rows whose number or date lies between two limits, both included."""

    min: float | date | None = None
    """The smallest value."""
    max: float | date | None = None
    """The largest value."""

    @field_validator("min", "max", mode="before")
    @classmethod
    def _is_a_limit(cls, limit: Any) -> Any:
        if isinstance(limit, datetime):
            return limit.date()
        if isinstance(limit, bool) or (isinstance(limit, str) and not re.fullmatch(r"[-+\d.e]+", limit)):
            raise refuse(f"{as_text(limit)} is not a number or a date", "Write it like 12.5 or 2019-01-31.")
        return limit

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        limits: list[Any] = [limit for limit in (self.min, self.max) if limit is not None]
        if not limits:
            raise refuse("the range has no limit", "Give min, max or both.")
        if len({type(limit) for limit in limits}) > 1:
            raise refuse("one limit is a date and the other a number", "Write dates as 2019-01-31.", "min")
        if limits[0] > limits[-1]:
            raise refuse(f"min {as_label(self.min)} is above max {as_label(self.max)}", "Swap them.", "min")
        return self


class Not(Block):
    """The rows that do not meet a condition."""

    excluded: Range | Values | Value = Field(alias="not")
    """A value, a list of values or `{min, max}`."""


def _condition(given: Any) -> Any:
    """The keys decide which block this is, so that an error speaks of that one."""
    return (Not if "not" in given else Range).model_validate(given) if isinstance(given, dict) else given


Condition = Annotated[Range | Not | Values | Value, BeforeValidator(_condition)]
Conditions = dict[Label, Condition]


def rules_of(conditions: Conditions) -> tuple[Rule, ...]:
    """The conditions as the reader takes them."""
    rules = []
    for column, condition in conditions.items():
        test = condition.excluded if isinstance(condition, Not) else condition
        negated = isinstance(condition, Not)
        if isinstance(test, Range):
            rules.append(Rule(column, (), test.min, test.max, negated))
        else:
            rules.append(Rule(column, tuple(listed(test)), negated=negated))
    return tuple(rules)


class DataBlock(Block):
    """The keys of every `data` block that pick rows and settle what a file leaves ambiguous."""

    encoding: str | None = None
    """The code page of text files that are not Unicode, such as cp1252."""
    decimal: Decimal | None = None
    """The decimal mark, where a number such as 1,234 could be read two ways."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2001."""
    sheet: Label | None = None
    """The sheet that holds the cases, in a workbook with several; or the data frame, in an R file."""
    where: Conditions = Field({}, max_length=50)
    """The rows to use. Each column maps to a value, a list, `{min, max}` or `{not: ...}`, and all must hold."""

    def read_options(self) -> ReadOptions:
        return ReadOptions(self.encoding, self.decimal, self.date_order, self.sheet, rules_of(self.where))


class Scenario(Block):
    """The keys of every kind of scenario."""

    format: Literal[1] = 1
    """The version of the scenario format."""
    kind: str
    """Which analysis to run."""
    name: Name = "Untitled scenario"
    """The title of the report."""
    seed: int = Field(1, ge=0)
    """Fixes every random draw."""
    sweep: dict[str, Any] = {}
    """For `courtsim sweep`: dotted keys, each with a list of the values to try."""


def sources(value: object, key: str = "") -> Iterator[tuple[str, Path | pd.DataFrame]]:
    """Every file, folder and data frame that a scenario names, with its key."""
    if isinstance(value, Path | pd.DataFrame):
        yield key, value
    elif isinstance(value, BaseModel | dict | list | tuple):
        items = (
            value if isinstance(value, BaseModel) else value.items() if isinstance(value, dict) else enumerate(value)
        )
        for name, item in items:
            yield from sources(item, f"{key}.{name}".lstrip("."))
