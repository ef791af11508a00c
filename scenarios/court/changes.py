"""Changes that start on a date, and the target that `courtsim forecast` solves for."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from casefiles.errors import suggestion
from scenarios.base import Block, Label, choice_of, refuse
from simulator.court.changes import LEVERS, Lever
from simulator.court.measures.over_time import METRICS

MAX_WEEKS = 5_200


def _when(value: Any) -> date | int:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = str(value).strip()
    if text.isdecimal() and int(text) <= MAX_WEEKS:
        return int(text)
    try:
        return datetime.fromisoformat(text).date()
    except ValueError:
        remedy = f"Write a date such as 2025-09-01, or a week from 0 to {MAX_WEEKS}."
        raise refuse(f"'{value}' is neither a date nor a week's number", remedy) from None


_WHEN = {"anyOf": [{"type": "string", "format": "date"}, {"type": "integer", "minimum": 0}]}
When = Annotated[date | int, BeforeValidator(_when), WithJsonSchema(_WHEN)]


class Change(Block):
    """Levers multiply what the records show, and each other where changes overlap."""

    start: When = Field(0, alias="from")
    """The first day, or the first week, counted from 0."""
    until: When | None = None
    """The last day or week. By default the change lasts."""
    counties: list[Label] = []
    """Where it applies. By default, everywhere."""
    filings: float = Field(1.0, ge=0, le=20)
    """New cases."""
    hearing_gap: float = Field(1.0, ge=0.05, le=100)
    """The time from one hearing to the next."""
    hearings: float = Field(1.0, ge=0, le=20)
    """The number of adjourned hearings in a case."""
    dismissals: float = Field(1.0, ge=0, le=100)
    """The rate at which open cases are dismissed."""
    judge_days: float = Field(1.0, ge=0, le=20)
    """Days of criminal court. On whole cases the policy runs twice, as `(habit)` and `(capacity)`."""
    order: Literal["as-due", "oldest-first"] = "as-due"
    """Which cases are ended first."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.model_fields_set & {*LEVERS, "order"}:
            raise refuse("this change has no lever", f"Add one of {', '.join(LEVERS)} or order.")
        if type(self.until) is type(self.start) and self.until < self.start:  # type: ignore[operator]
            raise refuse("the change ends before it starts", "Make `until` later than `from`.", "until")
        return self


class Target(Block):
    """A statewide figure to reach, and the lever to reach it with, on top of the baseline."""

    metric: str = Field("pending_caseload", json_schema_extra={"enum": list(METRICS)})
    """One of the forecast's metrics."""
    at_most: float | None = Field(None, ge=0)
    """The highest value that meets the target."""
    at_least: float | None = Field(None, ge=0)
    """The lowest, in place of `at_most`."""
    by: When | None = None
    """The date, or the number of weeks ahead. By default, the forecast's last date."""
    lever: Lever
    """What to change, everywhere and from the first day."""

    @field_validator("metric")
    @classmethod
    def _known(cls, name: str) -> str:
        if (name := choice_of(name, METRICS)) not in METRICS:
            raise refuse(f"'{name}' is not a metric of the forecast", suggestion(name, METRICS))
        return name

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise refuse("a target needs one bound", "Give either at_most or at_least.")
        if self.metric.startswith("pending_over") and self.metric.endswith("days") and self.bound > 1:
            raise refuse(f"{self.metric} is a share", f"Write 10% as 0.1, or use {self.metric}_cases.", "metric")
        return self

    @property
    def bound(self) -> float:
        return self.at_least or 0.0 if self.at_most is None else self.at_most
