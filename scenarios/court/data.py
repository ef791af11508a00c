"""The `data` and `estimation` blocks of a court scenario."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema, field_validator

from calendars.counties import SOUTH_CAROLINA
from calendars.imputation import Rule
from calendars.judge_days import CRIMINAL
from estimation.sentencing.model import CostMethod, TrialMethod
from scenarios.base import Block, DataBlock, Label, Source, describe_source, locate_source, refuse


def _counties(value: object, info: ValidationInfo) -> Any:
    return value if isinstance(value, str) and value == SOUTH_CAROLINA else locate_source(value, info)


Counties = Annotated[
    Any,
    PlainValidator(_counties),
    PlainSerializer(describe_source, when_used="json"),
    WithJsonSchema({"type": "string"}),
]


class Columns(Block):
    """Your file's name for each of our columns. A trait set to null is left out."""

    date: Label = "date"
    """The day of the sentence. Blank dates are imputed."""
    county: Label = "county"
    """The county's name, or its code in `data.counties`."""
    judge: Label = "judge"
    """The sentencing judge's name or number."""
    trial: Label = "trial"
    """1 for a trial, 0 for a plea."""
    sentence_months: Label = "sentence_months"
    """Months in custody; 0 for none."""
    offense_type: Label | None = "offense_type"
    """A category, as text or codes."""
    seriousness: Label | None = "seriousness"
    """A category, as text or codes."""
    criminal_history: Label | None = "criminal_history"
    """A category, as text or codes."""
    black: Label | None = "black"
    """1 if the defendant is Black."""
    male: Label | None = "male"
    """1 if the defendant is male."""
    age: Label | None = "age"
    """Age in years."""
    circuit: Label | None = "circuit"
    """The county's circuit, if `data.counties` does not give it."""


class CourtData(DataBlock):
    sentencing: Source
    """The records, one row for each sentenced case."""
    calendars: Source | None = None
    """Monthly workbooks or a table of judge-days: a file or a folder. Without it, sittings come from the records."""
    preset: Literal["south-carolina-2001"] | None = None
    """Fills in the columns, cleaning and counties of a known file."""
    columns: Columns = Columns()
    """Maps our column names to yours."""
    counties: Counties | None = None
    """A table of county and, optionally, circuit, lat, lon and code; or `south-carolina`."""
    period: tuple[date, date] | None = None
    """The first and last days to use. By default, the weeks of the calendar, or else of the records."""
    holidays: str | list[date] | None = None
    """Closed days: a code such as US-NC, or a list of dates. By default, US federal holidays but Columbus Day."""
    criminal_work_types: list[Label] = Field(list(CRIMINAL), min_length=1)
    """The calendar's work types that hear criminal cases."""
    other_work_types: list[Label] = []
    """Further work types that workbook cells may name."""
    longest_sentence_months: float | None = Field(None, gt=0, le=1200)
    """Longer sentences, such as codes for life, count as this."""

    @field_validator("period")
    @classmethod
    def _in_order(cls, period: tuple[date, date] | None) -> tuple[date, date] | None:
        if period and period[1] < period[0]:
            raise refuse("the period ends before it starts", "Write [first day, last day].")
        return period


class Estimation(Block):
    trial_model: TrialMethod = "separate"
    """θ and τ from the study's separate logit and negative binomial, or from the hurdle model."""
    trial_costs: CostMethod = "normal"
    """The distribution from which c_d is drawn for cases that reveal only an interval."""
    impute_dates: Rule = "scheduled-days"
    """Spread undated cases over any day the judge was scheduled in the county, or only days with a sentence."""
