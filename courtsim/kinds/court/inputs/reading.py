"""From the tables that a court scenario names to a docket."""

from dataclasses import replace

from calendars.counties import counties_from_names, read_counties
from calendars.days_off import holidays_for
from calendars.docket import Docket, build_docket
from calendars.judge_days import read_calendar
from casefiles import presets
from casefiles.records import read_records
from estimation.streams import stream
from scenarios.columns import named_columns
from scenarios.court import CourtScenario
from scenarios.court.data import CourtData


def read_docket(data: CourtData, scenario: CourtScenario) -> Docket:
    options = data.read_options()
    columns = named_columns(data.columns)
    records = read_records(data.sentencing, columns, data.preset, options, data.longest_sentence_months)
    if data.counties is not None:
        counties = read_counties(data.counties, replace(options, sheet=None))
    elif data.preset:
        counties = read_counties(presets.PRESETS[data.preset].counties)
    else:
        counties = counties_from_names(records.frame["county"].unique())
    closed, calendar = holidays_for(data.holidays), None
    if data.calendars is not None:
        work_types = [*data.criminal_work_types, *data.other_work_types]
        calendar = read_calendar(data.calendars, counties, closed, options, work_types)
    rule, rng = scenario.estimation.impute_dates, stream(0, "missing dates")
    return build_docket(records, calendar, counties, closed, rng, rule, data.criminal_work_types, data.period)
