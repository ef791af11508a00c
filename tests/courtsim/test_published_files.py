"""In every kind, a file as it is published gives what its clean twin gives."""

import re
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from tests.file_formats import WRITERS
from tests.support import toy_tables


@cache
def clean():
    rng, size = np.random.default_rng(0), 3000
    white, arm, judge = rng.integers(2, size=size), rng.integers(2, size=size), rng.integers(8, size=size)
    yes = (rng.random(size) < 0.25 + 0.2 * arm + 0.1 * white + 0.03 * judge).astype(int)
    bad = (rng.random(size) < 0.3 + 0.1 * white).astype(int)
    frame = pd.DataFrame({"judge": judge, "group": np.where(white, "white", "black"), "arm": arm, "yes": yes})
    return frame.assign(bad=bad, age=rng.integers(18, 70, size))


def scenario(kind, cases, group="group", arm="arm", yes="yes", bad="bad", age="age", **data):
    columns, keys = {
        "bail": (
            {"group": group, "released": yes, "misconduct": bad, "covariates": [age]},
            {"groups": ["white", "black"], "methods": ["bounds"], "bootstrap": 0},
        ),
        "natural-experiment": (
            {"group": group, "instrument": arm, "treated": yes, "outcome": bad},
            {"groups": ["white", "black"], "bootstrap": 0},
        ),
        "risk-tool": (
            {"treated": arm, "decision": yes},
            {"outcomes": [bad], "covariates": [age], "subgroups": {"w": {"group": "white"}}, "methods": ["difference"]},
        ),
    }[kind]
    return {"kind": kind, "data": {"cases": cases, "columns": columns, **data}, **keys}


def run(kind, cases, **keys):
    return (
        courtsim.fit(scenario(kind, cases, **keys), jobs=1)
        if kind == "bail"
        else courtsim.run(scenario(kind, cases, **keys), jobs=1)
    )


@cache
def expected(kind):
    return run(kind, clean()).results


KINDS = pytest.mark.parametrize("kind", ["bail", "natural-experiment", "risk-tool"])


@KINDS
def test_blocks_and_where(kind):
    frame = clean()
    messy = frame.assign(
        RACE=frame["group"].map({"white": "Cauc.", "black": "Afr. Am."}),
        arm=frame["arm"].map({0: "B", 1: "A"}),
        yes=frame["yes"].map({0: "Denied", 1: "Granted"}),
        bad=2 - frame["bad"],
        age=frame["age"].astype(str),
        DIVISION="Felony",
    )
    messy = pd.concat([messy, messy[:40].assign(DIVISION="Civil", yes="?", age="?")])
    result = run(
        kind,
        messy,
        group={"column": "RACE", "values": {"Cauc.": "white", "Afr. Am.": "black"}},
        arm={"column": "arm", "values": {"A": 1}, "otherwise": 0},
        yes={"column": "yes", "values": {"granted": 1, "denied": 0}},
        bad={"column": "bad", "values": {1: 1, 2: 0}},
        age={"column": "age", "missing": [-1]},
        where={"DIVISION": "Felony"},
    )
    pd.testing.assert_frame_equal(result.results, expected(kind))
    assert any("leaves out 40 of 3,040 rows" in text for text in result.notes)


@KINDS
def test_labels_that_reverse_their_codes(kind, tmp_path):
    frame = clean()
    coded = frame.assign(group=(frame["group"] == "white") * 1, yes=1 - frame["yes"], bad=1 - frame["bad"])
    labels = {"group": {0: "Black", 1: "White"}, "yes": {0: "Yes", 1: "No"}, "bad": {0: "Yes", 1: "No"}}
    labels |= {"arm": {0: "Lost the draw", 1: "Won the draw"}, "age": {18: "18 or under"}}
    coded.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    result = run(kind, tmp_path / "a.dta")
    pd.testing.assert_frame_equal(result.results, expected(kind))
    assert kind == "bail" or any("'Won the draw', is taken for yes" in text for text in result.notes)


@KINDS
def test_check_names_every_fault(kind):
    with pytest.raises(InputError, match="2 things") as caught:
        courtsim.check(scenario(kind, clean().assign(yes="Granted").drop(columns="bad")))
    assert "Granted" in str(caught.value) and "no column 'bad'" in str(caught.value)


@cache
def court():
    records, calendar, counties = toy_tables(counties=3, judges=3, weeks=8, cases=150)
    records = records.assign(
        date=records["date"].where(records.index > 3), age=records["age"].where(records.index > 5) / 2 + 10
    )
    return {"sentencing": records, "calendars": calendar, "counties": counties}


@cache
def court_tables():
    return courtsim.check({"data": court()}).tables


def assert_same_court(data):
    for name, table in courtsim.check({"data": data}).tables.items():
        pd.testing.assert_frame_equal(table, court_tables()[name])


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_court(form, tmp_path):
    paths = {key: tmp_path / f"{key}.{form}" for key in court()}
    for key, path in paths.items():
        WRITERS[form](court()[key], path)
    assert_same_court(paths)


def test_calendars_and_counties_take_blocks_too():
    records, calendar, counties = court().values()
    data = {
        "sentencing": records.assign(KEEP=1),
        "where": {"KEEP": 1},
        "calendars": calendar.rename(columns={"judge": "WHO", "date": "DAY"}),
        "calendar_columns": {"judge": "WHO", "date": {"column": "DAY"}},
        "counties": counties.rename(columns={"county": "NAME"}),
        "county_columns": {"county": "NAME"},
    }
    assert_same_court(data)


def test_check_names_the_faults_of_every_table():
    records, calendar, counties = court().values()
    faulty = records.assign(trial="Pled", sentence_months=9999, county="Nowhere")
    with pytest.raises(InputError, match=r"(?s)4 things.*Nowhere.*Pled.*code for life.*someday"):
        courtsim.check(
            {"data": {"sentencing": faulty, "calendars": calendar.assign(date="someday"), "counties": counties}}
        )


def test_a_calendar_workbook_loses_no_sitting_without_a_word(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "March 2001.xlsx"
    for row in ["MARCH 2001", 5, 12, 19, 26], ["ASH 12", "Marion GS", None, None, "#REF!"], ["Subject to change"]:
        book.active.append(row)
    book.active.merge_cells("B2:D2"), book.active.merge_cells("A3:E3")
    book.create_sheet("Draft").sheet_state = "hidden"
    book.save(path)
    with pytest.warns(UserWarning) as said:
        assert list(courtsim.calendar(path)["county"]) == ["Marion"] * 15
    assert re.search(r"'Draft' is hidden.*1 cells .* hold an error", " ".join(str(text.message) for text in said))
    book.active["E2"] = "=B2"
    book.save(path)
    with pytest.raises(InputError, match=r"cell E2 .* no stored result"):
        courtsim.calendar(path)
