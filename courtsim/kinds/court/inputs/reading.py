"""From the tables that a court scenario names to a docket."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from calendars.counties import counties_from_names, county_names, read_counties, resolve_counties
from calendars.days_off import holidays_for
from calendars.docket import Docket, build_docket
from calendars.hearings import build_whole_docket
from calendars.judge_days import read_calendar
from casefiles import presets
from casefiles.errors import Faults
from casefiles.records import Records, read_records
from casefiles.records.histories import Histories, read_histories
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
        records = _records(data, counties)
    if counties is None and records and not faults:
        cases = records.cases if isinstance(records, Histories) else records.frame
        counties = counties_from_names(cases["county"].dropna().unique())
    closed = holidays_for(data.holidays)
    if data.calendars is not None:
        with faults.gathered():
            work_types = [*data.criminal_work_types, *data.other_work_types]
            named = named_columns(data.calendar_columns)
            calendar = read_calendar(data.calendars, counties, closed, data.read_options(), work_types, named)
    faults.stop()
    assert records and counties is not None
    if isinstance(records, Histories):
        cases = records.cases.assign(county=resolve_counties(records.cases["county"], counties, "data.sentencing"))
        records = replace(records, cases=cases, warnings=(*records.warnings, *warnings)).known_on(records.as_of)
        return build_whole_docket(records, calendar, counties, closed, data.criminal_work_types)
    records.warnings.extend(warnings)
    rule, rng = scenario.estimation.impute_dates, stream(0, "missing dates")
    return build_docket(records, calendar, counties, closed, rng, rule, data.criminal_work_types, data.period)


def _records(data: CourtData, counties: pd.DataFrame | None) -> Records | Histories:
    columns, options, longest = named_columns(data.columns), data.read_options(), data.longest_sentence_months
    names = None if counties is None else partial(county_names, counties)
    shared: dict[str, Any] = {"charges": data.charges, "period": data.period, "county_names": names}
    if data.columns.filed is None:
        return read_records(data.sentencing, columns, data.preset, options, longest, **shared)
    hearings = (data.hearings, named_columns(data.hearing_columns))
    return read_histories(
        data.sentencing, columns, options, *hearings, as_of=data.as_of, longest_months=longest, **shared
    )


def stated_counties(data: CourtData, warnings: list[str]) -> pd.DataFrame | None:
    """The counties table that the scenario or its preset gives, if any."""
    if data.counties is not None:
        return read_counties(data.counties, data.read_options(), named_columns(data.county_columns), warnings)
    return read_counties(presets.PRESETS[data.preset].counties) if data.preset else None
