"""From the tables that a court scenario names to a docket."""

from functools import partial

import pandas as pd

from calendars.counties import counties_from_names, county_names, read_counties
from calendars.days_off import holidays_for
from calendars.docket import Docket, build_docket
from calendars.judge_days import read_calendar
from casefiles import presets
from casefiles.errors import Faults
from casefiles.records import read_records
from estimation.streams import stream
from scenarios.columns import named_columns
from scenarios.court import CourtScenario
from scenarios.court.data import CourtData


def read_docket(data: CourtData, scenario: CourtScenario) -> Docket:
    """Every table is tried, so that one error can name the faults of all."""
    faults, warnings = Faults(), list[str]()
    counties = records = calendar = None
    with faults.gathered():
        counties = stated_counties(data, warnings)
    with faults.gathered():
        records = read_records(
            data.sentencing,
            named_columns(data.columns),
            data.preset,
            data.read_options(),
            data.longest_sentence_months,
            charges=data.charges,
            period=data.period,
            county_names=None if counties is None else partial(county_names, counties),
        )
    if counties is None and records and not faults:
        counties = counties_from_names(records.frame["county"].dropna().unique())
    closed = holidays_for(data.holidays)
    if data.calendars is not None:
        with faults.gathered():
            work_types = [*data.criminal_work_types, *data.other_work_types]
            named = named_columns(data.calendar_columns)
            calendar = read_calendar(data.calendars, counties, closed, data.read_options(), work_types, named)
    faults.stop()
    assert records and counties is not None
    records.warnings.extend(warnings)
    rule, rng = scenario.estimation.impute_dates, stream(0, "missing dates")
    return build_docket(records, calendar, counties, closed, rng, rule, data.criminal_work_types, data.period)


def stated_counties(data: CourtData, warnings: list[str]) -> pd.DataFrame | None:
    """The counties table that the scenario or its preset gives, if any."""
    if data.counties is not None:
        return read_counties(data.counties, data.read_options(), named_columns(data.county_columns), warnings)
    return read_counties(presets.PRESETS[data.preset].counties) if data.preset else None
