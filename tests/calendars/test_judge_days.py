from datetime import date

import pandas as pd
import pytest

import courtsim
from calendars.judge_days import is_criminal
from calendars.names import identify_judges
from casefiles.errors import InputError
from casefiles.writing import write_workbook

JULY = [["JULY 2000", 3, 10], ["ASH 12", "Aiken GS", "X 10 + Lee CP"], ["OAK 7", None, "in chambers"]]


def read(tmp_path, *books):
    for index, rows in enumerate(books):
        write_workbook(tmp_path / f"book{index}.xlsx", {"Sheet1": rows})
    return courtsim.calendar(tmp_path)


def test_a_workbook_becomes_judge_days(tmp_path):
    days = read(tmp_path, JULY)
    assert list(days.columns) == ["judge", "date", "county", "circuit", "work_type", "share"]
    aiken = days[days["county"] == "Aiken"]
    assert list(aiken["date"].dt.day) == [3, 5, 6, 7]
    assert set(aiken["circuit"]) == {"2"}
    assert days.groupby("judge")["share"].sum().to_dict() == {"ASH": 9, "OAK": 5}


@pytest.mark.parametrize(
    "rows",
    [
        [["Master calendar"], [], *JULY],
        [[None, *row] for row in JULY],
        [[date(2000, 7, 1), 3.0, "10"], *JULY[1:]],
        [["Jul-00", date(2000, 7, 3), date(2000, 7, 10)], *JULY[1:]],
        [JULY[0], [" ash  12", "AIKEN gs ", "x 10, lee cp"], [], JULY[2]],
        [*JULY, [], ["Prepared by the clerk"]],
    ],
)
def test_workbooks_as_people_save_them(rows, tmp_path):
    (tmp_path / "a").mkdir(), (tmp_path / "b").mkdir()
    pd.testing.assert_frame_equal(read(tmp_path / "a", rows), read(tmp_path / "b", JULY))


@pytest.mark.parametrize("suffix", ["csv", "parquet", "dta", "xlsx"])
def test_the_tidy_form_reads_back_as_written(suffix, tmp_path):
    (tmp_path / "books").mkdir()
    days = read(tmp_path / "books", JULY)
    courtsim.calendar(tmp_path / "books", tmp_path / f"days.{suffix}")
    pd.testing.assert_frame_equal(courtsim.calendar(tmp_path / f"days.{suffix}"), days)


def test_rows_without_shares_split_their_day_and_too_many_are_refused():
    rows = pd.DataFrame({"judge": 1, "date": "2001-03-19", "county": ["Horry", "Greenville"]})
    assert list(courtsim.calendar(rows)["share"]) == [0.5, 0.5]
    with pytest.raises(InputError, match="judge 1 works 2 days on 2001-03-19"):
        courtsim.calendar(rows.assign(share=1))


@pytest.mark.parametrize(
    ("books", "message"),
    [
        ([[JULY[0], ["ASH", "Aikn GS", "Lee GS 3"]]], r"(?s)cell B2: 'Aikn GS'.*cell C2: 'Lee GS 3'"),
        ([[JULY[0], [None, "Aiken GS"]]], "cell B2: 'Aiken GS' has no judge"),
        ([[JULY[0], ["ASH", "X", "X", "Lee GS"]]], "cell D2: 'Lee GS' has no week"),
        ([[["JULY 2002", 5, 12], JULY[1]]], "does not start a new working week of July 2002"),
        ([JULY, [JULY[0], ["ASH 12", "Lee GS"]]], "contradicts 'Aiken GS'"),
        ([[["name", "value"], ["a", 1]]], "not a calendar in either form"),
        ([], "holds no calendars"),
    ],
)
def test_faults_name_their_cell(books, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *books)


def test_the_name_decides_and_the_number_helps():
    sheets = [
        ["COOPER 54", "COOPER, GT", "MILLING 117", "NICHOLSON 117", "SMITH 1", "SMITH 2", "KITTREDGE 104"],
        ["COOPER, TW 54", "COOPER, GT 126", "MILLING 119", "Nicholson", "SMITH 1", "KITTRIDGE 104"],
    ]
    judges, _ = identify_judges(sheets)
    assert judges["COOPER 54"] == judges["COOPER, TW 54"] != judges["COOPER, GT"] == judges["COOPER, GT 126"]
    assert judges["MILLING 117"] == judges["MILLING 119"] != judges["NICHOLSON 117"] == judges["Nicholson"]
    assert judges["SMITH 1"] != judges["SMITH 2"]
    assert judges["KITTREDGE 104"] == judges["KITTRIDGE 104"]


def test_which_work_is_criminal():
    kinds = pd.Series(["GS", "GS CC", "GS SGJ", "CP", "Criminal", "non-criminal", "unspecified"])
    assert list(is_criminal(kinds)) == [True, True, False, False, True, False, False]
    assert is_criminal(kinds, ["GS", "SGJ"])[2]
    assert is_criminal(pd.Series(["unspecified"])).all()
