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
    """The day of the sentence, imputed where blank. With `filed`, the close, and a blank is an open case."""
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
    filed: ColumnName | None = None
    """The filing date. With it, cases are followed from filing to close, and need no judge or sentence."""
    outcome: ColumnName | None = "outcome"
    """With `filed`: plea, trial, acquittal, dismissal or other. It can stand for `trial`."""


class HearingColumns(Block):
    """Your names for the columns of the hearings. One set to null is left out."""

    case: ColumnName = "case"
    """The case number, as in the records."""
    date: ColumnName = "date"
    """The day of the hearing."""
    judge: ColumnName | None = "judge"
    """Who held it."""
    type: ColumnName | None = "type"
    """Its kind, which shows the stage that the case has reached."""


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
    hearings: Source | None = None
    """With `columns.filed`: a row for each hearing. Without a calendar, they also show who sat when."""
    hearing_columns: HearingColumns = HearingColumns()
    """Maps our column names to those of the hearings."""
    as_of: date | None = None
    """With `columns.filed`: the day on which a simulation starts, by default the last filing. Nothing later is seen."""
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
    """The first and last days to use. By default, the weeks of the calendar, or else of the records. With
    `columns.filed`, they pick cases by their filing."""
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
        for key in ("hearings", "as_of"):
            if getattr(self, key) is not None and self.columns.filed is None:
                raise refuse("the records have no filing date", "Name it in data.columns.filed.", key)
        if self.columns.filed is None and self.columns.outcome and "outcome" in self.columns.model_fields_set:
            remedy = "Name the filing date in data.columns.filed, or map `trial` in place of `outcome`."
            raise refuse("outcomes are read only with filing dates", remedy, "columns", "outcome")
        if self.columns.filed is not None and self.preset:
            raise refuse("the preset's file has no filing dates", "Remove it, and map the columns.", "preset")
        if self.hearing_columns.model_dump(exclude_defaults=True) and self.hearings is None:
            raise refuse("there are no hearings", "Add data.hearings, or remove it.", "hearing_columns")
        if self.calendar_columns.model_dump(exclude_defaults=True) and self.calendars is None:
            raise refuse("there is no calendar", "Add data.calendars, or remove it.", "calendar_columns")
        if self.county_columns.model_dump(exclude_defaults=True) and isinstance(self.counties, str | None):
            raise refuse("there is no counties table", "Name one in data.counties, or remove it.", "county_columns")
        return self
