"""The places where a scenario names a column."""

from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, ValidationInfo, model_validator

from casefiles.columns import Entry, Named, Recipe
from casefiles.columns.units import unit_of
from casefiles.values import name_key
from scenarios.base import Block, Label, Value, filled, listed, refuse
from scenarios.base import Conditions as Conditions
from scenarios.base import rules_of as rules_of


def _cell(value: Any) -> Any:
    return filled(value.item() if isinstance(value, np.generic) else value)


def _unit(word: Any) -> Any:
    return unit_of(word) or filled(word) if isinstance(word, str) else word


Cell = Annotated[bool | int | float | str | date, BeforeValidator(_cell)]
Unit = Annotated[Literal["hours", "days", "weeks", "months", "years"], BeforeValidator(_unit)]
UnitOrLife = Annotated[Literal["hours", "days", "weeks", "months", "years", "life"], BeforeValidator(_unit)]


class ColumnBlock(Block):
    """A column that is made from the file's."""

    column: Label | Annotated[list[Label], Field(min_length=1, max_length=10)] | None = None
    """The file's column; by default, the one with our name. The values of a list of columns are joined."""
    name: Label | None = None
    """What results call it; by default, the file's name for it."""
    constant: Cell | None = None
    """The same value in every row, in place of a column."""
    values: dict[Value, Cell | None] | None = Field(None, min_length=1, max_length=10_000)
    """Your values to ours, whatever the letter case. One that is not listed is refused."""
    otherwise: Cell | None = None
    """What the values that are not listed become: a value, `missing` or `unchanged`."""
    missing: Annotated[list[Value], BeforeValidator(listed)] = Field([], max_length=1000)
    """Codes that stand for no value, such as -1 or 99."""
    unit: Unit | None = None
    """The unit of a length of time. With `unit_column`, that of the rows where it is blank."""
    unit_column: Label | None = None
    """The column that holds each row's unit."""
    units: dict[Value, UnitOrLife] = Field({}, max_length=100)
    """What the codes in `unit_column` mean, where they are not the usual words."""
    where: Conditions = Field({}, max_length=50)
    """The rows in which to read the column, written as `data.where` is."""
    elsewhere: Cell | None = None
    """The value in the other rows; by default, missing."""

    _ours: str = ""

    def __str__(self) -> str:
        return self.name or " / ".join(listed(self.column or self._ours))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = {key for key, value in self if value not in (None, [], {})}
        for key, needs in (("otherwise", "values"), ("elsewhere", "where"), ("units", "unit_column")):
            if key in given and needs not in given:
                raise refuse(f"it has no effect without `{needs}`", f"Add `{needs}`, or remove it.", key)
        for key in ("column", "values", "missing"):
            if {key, "constant"} <= given:
                raise refuse(f"a constant cannot have `{key}`", "Keep one of the two.", key)
        seen: dict[str, Any] = {}
        for theirs, ours in (self.values or {}).items():
            if not theirs:
                remedy = "To give blanks a value, write where: {COLUMN: {not: ''}} and put it under `elsewhere`."
                raise refuse("a blank always stays missing", remedy, "values")
            if seen.setdefault(theirs.casefold(), ours) != ours:
                raise refuse("letter case is ignored, so this value is listed twice", "Keep one.", "values", theirs)
        return self

    def recipe(self) -> Recipe:
        return Recipe(
            str(self),
            tuple(listed(self.column or [])),
            self.constant,
            self.values,
            self.otherwise,
            tuple(self.missing),
            self.unit,
            self.unit_column,
            self.units,
            rules_of(self.where),
            self.elsewhere,
            self.model_dump(mode="json", by_alias=True, exclude_unset=True),
        )


def _block(given: Any, info: ValidationInfo) -> Any:
    """A list of names is short for a block that joins them."""
    if not isinstance(given, dict | list | tuple):
        return given
    block = ColumnBlock.model_validate(given if isinstance(given, dict) else {"column": given})
    block._ours = info.field_name or ""
    return block


def _told_apart(entries: list[Any]) -> list[Any]:
    for index, entry in enumerate(entries):
        if isinstance(entry, ColumnBlock):
            if not entry.column and (entry.constant is None or not entry.name):
                key = "column" if entry.constant is None else "name"
                raise refuse(f"a block in a list needs `{key}`", "Add it.", index)
            if any(other != entry and name_key(other) == name_key(entry) for other in entries):
                raise refuse(f"two entries are called '{entry}'", "Give this one a `name`.", index)
    return entries


ColumnName = Annotated[Label | ColumnBlock, BeforeValidator(_block)]
ColumnList = Annotated[list[ColumnName], BeforeValidator(listed), AfterValidator(_told_apart)]


def named_columns(columns: BaseModel | None = None, **more: Any) -> Named:
    """The entries of a `columns` block that the scenario sets, and any `more`, as the reader takes them."""
    given = {name: getattr(columns, name) for name in columns.model_fields_set} if columns else {}
    return {
        name: list(map(_entry, value)) if isinstance(value, list) else None if value is None else _entry(value)
        for name, value in (given | more).items()
        if not isinstance(value, dict)
    }


def _entry(value: str | ColumnBlock) -> Entry:
    return value.recipe() if isinstance(value, ColumnBlock) else value
