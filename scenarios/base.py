"""What every kind of scenario shares."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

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
    model_validator,
)
from pydantic_core import PydanticCustomError

from casefiles.errors import suggestion
from casefiles.table import ReadOptions
from casefiles.values import DateOrder, Decimal, as_label, name_key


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
    spellings = (str(value), str(value).replace("\\", "/"))
    paths = [(folder / Path(spelling).expanduser()).resolve() for folder in folders for spelling in spellings]
    for path in paths:
        if path.exists():
            return path
    raise refuse(f"there is no file or folder {paths[-1]}", "Paths are relative to the scenario file.")


def locate_source(value: object, info: ValidationInfo) -> Path | pd.DataFrame:
    return value if isinstance(value, pd.DataFrame) else _locate(value, info)


def describe_source(source: Path | pd.DataFrame) -> str:
    return f"<data frame of {len(source)} rows>" if isinstance(source, pd.DataFrame) else str(source)


def _label(value: object) -> object:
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
                if isinstance(value, bool) and fields[key].annotation in (
                    int,
                    float,
                    int | None,
                    float | None,
                ):
                    raise refuse(f"{str(value).lower()} is not a number", "Write a number.", key)
                given[key] = choice_of(value, _choices(fields[key].annotation))
        return given


class DataBlock(Block):
    """The keys of every `data` block that settle what a file leaves ambiguous."""

    encoding: str | None = None
    """The code page of text files that are not Unicode, such as cp1252."""
    decimal: Decimal | None = None
    """The decimal mark, where a number such as 1,234 could be read two ways."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2001."""
    sheet: Label | None = None
    """The sheet that holds the cases, in a workbook with several."""

    def read_options(self) -> ReadOptions:
        return ReadOptions(self.encoding, self.decimal, self.date_order, self.sheet)


class Scenario(Block):
    """The keys of every kind of scenario."""

    format: Literal[1] = 1
    """The version of the scenario format."""
    kind: str
    """Which analysis to run."""
    name: Label = "Untitled scenario"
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
