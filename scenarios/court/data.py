"""The `data` and `estimation` blocks of a court scenario."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from calendars.counties import SOUTH_CAROLINA
from calendars.judge_days import CRIMINAL
from casefiles.records.charges import Charges
from scenarios.base import Block, DataBlock, Label, Source, describe_source, locate_source, refuse
from scenarios.columns import ColumnName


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

    date: ColumnName = "date"
    """The day of the sentence. Blank dates are imputed."""
    county: ColumnName = "county"
    """The county's name, or its code in `data.counties`."""
    judge: ColumnName = "judge"
    """The sentencing judge's name or number."""
    trial: ColumnName = "trial"
    """1 for a trial, 0 for a plea."""
    sentence_months: ColumnName = "sentence_months"
    """Months in custody; 0 for none."""
    offense_type: ColumnName | None = "offense_type"
    """A category, as text or codes."""
    seriousness: ColumnName | None = "seriousness"
    """A category, as text or codes."""
    criminal_history: ColumnName | None = "criminal_history"
    """A category, as text or codes."""
    black: ColumnName | None = "black"
    """1 if the defendant is Black."""
    male: ColumnName | None = "male"
    """1 if the defendant is male."""
    age: ColumnName | None = "age"
    """Age in years."""
    circuit: ColumnName | None = "circuit"
    """The county's circuit, if `data.counties` does not give it."""
    case: ColumnName | None = None
    """The case number. With it, rows are charges, and a case takes its longest sentence and that charge's traits."""


class CalendarColumns(Block):
    """Your names for the columns of a calendar that is a table. One set to null is left out."""

    judge: ColumnName = "judge"
    """The judge's name or number."""
    date: ColumnName = "date"
    """The day of the sitting."""
    county: ColumnName = "county"
    """Where the judge sat."""
    circuit: ColumnName | None = "circuit"
    """The county's circuit."""
    work_type: ColumnName | None = "work_type"
    """The kind of court that was held."""
    share: ColumnName | None = "share"
    """The share of the judge's day."""


class CountyColumns(Block):
    """Your names for the columns of the counties table. One set to null is left out."""

    county: ColumnName = "county"
    """The county's name."""
    circuit: ColumnName | None = "circuit"
    """Its circuit."""
    lat: ColumnName | None = "lat"
    """Its latitude, in degrees."""
    lon: ColumnName | None = "lon"
    """Its longitude, in degrees."""
    code: ColumnName | None = "code"
    """Its code in the records."""
    fips: ColumnName | None = "fips"
    """Its FIPS number."""


class CourtData(DataBlock):
    sentencing: Source
    """The records, one row for each sentenced case, or with `columns.case` for each charge."""
    calendars: Source | None = None
    """Monthly workbooks or a table of judge-days: a file or a folder. Without it, sittings come from the records."""
    preset: Literal["south-carolina-2001"] | None = None
    """Fills in the columns, cleaning and counties of a known file."""
    columns: Columns = Columns()
    """Maps our column names to yours."""
    charges: Charges = "longest"
    """With `columns.case`: whether a case takes its longest term, or the sum of its terms."""
    calendar_columns: CalendarColumns = CalendarColumns()
    """Maps our column names to those of a calendar that is a table."""
    county_columns: CountyColumns = CountyColumns()
    """Maps our column names to those of the counties table."""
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

    @model_validator(mode="after")
    def _has_effect(self) -> Self:
        if self.charges != "longest" and self.columns.case is None:
            raise refuse("nothing says which charges belong to one case", "Add data.columns.case.", "charges")
        if self.calendar_columns.model_dump(exclude_defaults=True) and self.calendars is None:
            raise refuse("there is no calendar", "Add data.calendars, or remove it.", "calendar_columns")
        if self.county_columns.model_dump(exclude_defaults=True) and isinstance(self.counties, str | None):
            raise refuse("there is no counties table", "Name one in data.counties, or remove it.", "county_columns")
        return self
