import numpy as np
import pandas as pd
import pytest

import courtsim
from calendars.imputation import impute_dates
from calendars.linking import link_judges
from casefiles.errors import InputError
from tests.support import toy_scenario, toy_tables


def test_names_are_linked_to_numbers_by_their_weeks():
    records, calendar, _ = toy_tables()
    names = dict(zip("12345", ["YEW", "ASH", "OAK", "FIG", "BAY"], strict=True))
    spare = calendar[:3].assign(judge="IDLE")
    links = link_judges(records, pd.concat([calendar.assign(judge=calendar["judge"].map(names)), spare]))
    assert links.dropna(subset="judge").set_index("judge")["calendar_judge"].to_dict() == names
    assert (links.dropna(subset="judge")["margin"] > 0).all()
    assert list(links.loc[links["judge"].isna(), "calendar_judge"]) == ["IDLE"]


def test_equal_numbers_are_not_trusted_when_the_weeks_disagree():
    records, calendar, _ = toy_tables()
    renumbered = dict(zip("12345", "23451", strict=True))
    links = link_judges(records, calendar.assign(judge=calendar["judge"].map(renumbered)))
    assert links.set_index("judge")["calendar_judge"].to_dict() == renumbered


def day(number):
    return pd.Timestamp(2001, 1, number)


@pytest.mark.parametrize(
    ("county", "rule", "source", "days"),
    [
        ("A", "scheduled-days", "scheduled in the county", {2, 3}),
        ("A", "sentencing-days", "sentencing day in the county", {2}),
        ("B", "scheduled-days", "scheduled in the circuit", {2, 3, 4}),
        ("C", "scheduled-days", "seen in the records", {9}),
        ("D", "sentencing-days", "any criminal day", {2, 3}),
    ],
)
def test_missing_dates_widen_step_by_step_and_spread_evenly(county, rule, source, days):
    calendar = pd.DataFrame(
        {
            "judge": "1",
            "date": [day(2), day(3), day(4)],
            "county": ["A", "A", None],
            "circuit": "1",
            "criminal": [True, True, False],
        }
    )
    records = pd.DataFrame({"judge": "1", "county": ["A", "C", *[county] * 7], "date": [day(2), day(9), *[pd.NaT] * 7]})
    circuits = pd.Series({"A": "1", "B": "1", "C": "2", "D": "3"})
    filled = impute_dates(records, calendar, circuits, rule, np.random.default_rng(0))
    assert list(filled["date_source"]) == ["recorded"] * 2 + [source] * 7
    counts = filled["date"][2:].dt.day.value_counts()
    assert set(counts.index) == days and counts.max() - counts.min() <= 1


def changed(**tables):
    scenario = toy_scenario()
    for name, change in tables.items():
        scenario["data"][name] = change(scenario["data"].get(name))
    return scenario


def stray(records):
    return records.assign(date=records["date"].mask(records.index == 4, pd.Timestamp("1910-01-04")))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"calendars": lambda days: days[days["county"] != "Cedar"]}, "Cedar has cases but no criminal court"),
        ({"calendars": lambda days: days[days["date"].dt.month != 3]}, "nothing for the weeks of 2010-03-01"),
        ({"calendars": lambda days: days[days["date"].dt.month < 6]}, "fall outside 2010-01-04 to"),
        ({"calendars": lambda days: days.assign(work_type="Felony")}, "data.criminal_work_types"),
        (
            {"sentencing": lambda rows: rows.replace({"county": {"Cedar": "Ceder"}})},
            "'Ceder' is not a known county. Did you mean 'Cedar'",
        ),
        ({"sentencing": stray, "calendars": lambda _: None}, "row 5: there are no events between 1910"),
    ],
)
def test_records_and_calendars_that_do_not_fit_together_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        courtsim.check(changed(**tables))


def test_a_stray_date_does_not_stretch_the_year():
    result = courtsim.check(changed(sentencing=stray))
    assert "over 26 weeks" in result.findings[1]
    assert any("1 events are dated outside" in text and "rows 5" in text for text in result.warnings)


def test_a_shorter_period_keeps_its_share_of_the_undated():
    scenario = changed(
        sentencing=lambda rows: rows.assign(date=rows["date"].mask(rows.index % 2 == 0)),
        period=lambda _: ["2010-01-04", "2010-04-04"],
    )
    result = courtsim.check(scenario)
    assert (result.tables["records"]["date_source"] != "recorded").mean() == pytest.approx(0.5, abs=0.03)
    assert "over 13 weeks" in result.findings[1] and any("of 1,250 undated" in text for text in result.warnings)


def test_without_a_calendar_sittings_are_the_days_with_sentences():
    scenario = changed(calendars=lambda _: None)
    result = courtsim.check(scenario)
    assert (
        result.tables["judge_days"]["share"].sum() == scenario["data"]["sentencing"].groupby(["judge", "date"]).ngroups
    )
    assert any("no calendar" in text for text in result.warnings)
