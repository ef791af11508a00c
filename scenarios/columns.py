"""The places where a scenario names a column, and its conditions on rows."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, Field, WithJsonSchema, model_validator

from casefiles.columns import Entry, Named
from casefiles.conditions import Rule
from casefiles.values import as_label
from scenarios.base import Block, Label, refuse


def _value(value: object) -> object:
    return "" if value is None else as_label(value) if isinstance(value, str | int | float | date) else value


def _listed(value: Any) -> Any:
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


Condition = Range | Not | Values | Value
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
            rules.append(Rule(column, tuple(_listed(test)), negated=negated))
    return tuple(rules)


class ColumnBlock(Block):
    """A column that is made from the file's. As text, it is the name that results give it."""

    column: Label
    """The file's column."""

    def __str__(self) -> str:
        return self.column


ColumnName = Label | ColumnBlock
ColumnList = Annotated[list[ColumnName], BeforeValidator(_listed)]


def named_columns(columns: BaseModel | None = None, **more: Any) -> Named:
    """The entries of a `columns` block that the scenario sets, and any `more`, as the reader takes them."""
    given = {name: getattr(columns, name) for name in columns.model_fields_set} if columns else {}
    return {
        name: list(map(_entry, value)) if isinstance(value, list) else None if value is None else _entry(value)
        for name, value in (given | more).items()
        if not isinstance(value, dict)
    }


def _entry(value: str | ColumnBlock) -> Entry:
    return str(value)
