"""Labels, workbooks and the files of statistical programs."""

import bz2
import lzma
import zipfile
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from rdata.conversion import to_r
from rdata.parser import RObjectType

from casefiles import reading
from casefiles.conditions import is_any
from casefiles.errors import InputError
from casefiles.matching import match
from casefiles.reading import read_table
from casefiles.table import ReadOptions
from tests.file_formats import WRITERS, ods_cell, write_ods


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    def make(codes, labels):
        path = tmp_path / f"a.{request.param}"
        WRITERS[request.param](pd.DataFrame({"x": codes}), path, variable_value_labels={"x": labels})
        return read_table(path)

    return make


@pytest.mark.parametrize(
    ("codes", "labels", "meaning"),
    [
        ([0, 1], {0: "Black", 1: "White"}, "black"),
        ([0, 1], {0: "0. Black", 1: "1. Any other"}, "black"),
        ([0, 1], {1: "Female"}, "male"),
        ([0, 1], {0: "Yes", 1: "No"}, None),
        ([0, 1], {0: "Treated", 1: "Control"}, None),
        ([1, 2], {1: "Yes", 2: "No"}, None),
    ],
)
def test_a_label_that_we_know_decides_a_flag(labelled, codes, labels, meaning):
    assert list(labelled(codes, labels).flags("x", meaning)) == [1, 0]


def test_other_labels_leave_the_codes_and_a_note(labelled):
    table = labelled([0, 1], {0: "Mujer", 1: "Hombre"})
    assert list(table.flags("x", "male")) == list(table.numbers("x")) == [0, 1]
    assert len(table.notes) == 1 and "code 1, 'Hombre', is taken for yes" in table.notes[0]


def test_a_scenario_may_name_a_code_or_a_label(labelled):
    table = labelled([1, 2, 3], {1: "Minor", 2: "Minor", 3: "Grave"})
    assert list(table.labels("x")) == ["Minor", "Minor", "Grave"]
    assert list(is_any(table, "x", ["minor"])) == [True, True, False]
    assert list(match(table, "x", [["2"], ["Grave"]], "groups")) == [-1, 0, 1]
    with pytest.raises(InputError, match="'Minor' is not a number"):
        table.numbers("x")


def test_code_one_is_code_one_whatever_its_label(labelled):
    table = labelled([0, 1], {0: "Yes", 1: "No"})
    assert list(is_any(table, "x", ["1"])) == [False, True] and list(is_any(table, "x", ["yes"])) == [True, False]


def test_labels_on_some_numbers(labelled):
    table = labelled([3, 6, 12, 720, 999], {720: "Life", 999: "Unknown"})
    np.testing.assert_array_equal(table.numbers("x"), [3, 6, 12, 720, np.nan])
    assert list(table.labels("x", names=True)) == ["3", "6", "12", "Life", "Unknown"]
    assert "720 (Life)" in table.warnings[0] and "999 (Unknown)" in table.warnings[1]


def test_labels_that_are_numbers_are_the_values(tmp_path):
    pd.DataFrame({"x": pd.Categorical(["12", "36"])}).to_stata(tmp_path / "a.dta")
    assert list(read_table(tmp_path / "a.dta").numbers("x")) == [12, 36]


@pytest.mark.parametrize(("form", "label"), [("tm", "2010-10"), ("tq", "2010Q4")])
def test_stata_months_and_quarters(form, label, tmp_path):
    pd.DataFrame({"t": pd.to_datetime(["2010-10-01", None])}).to_stata(tmp_path / "a.dta", convert_dates={"t": form})
    table = read_table(tmp_path / "a.dta")
    assert table.labels("t")[1] == label and list(table.dates("t")) == [pd.Timestamp("2010-10-01"), pd.NaT]


def test_spss_months_user_missing_codes_and_portable_files(tmp_path):
    frame = pd.DataFrame({"t": [date(2010, 10, 1)] * 2, "x": [1.0, 99]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", missing_ranges={"x": [99]}, variable_format={"t": "MOYR8"})
    table = read_table(tmp_path / "a.sav")
    assert table.labels("t")[1] == "2010-10" and list(table.numbers("x").isna()) == [False, True]
    pyreadstat.write_por(frame[["x"]], tmp_path / "a.por")
    assert list(read_table(tmp_path / "a.por").numbers("x")) == [1, 99]


def test_r_dates_times_factors_and_labels(tmp_path):
    def vector(values, **attributes):
        """An R object. A new converter each time writes no references to earlier symbols."""
        if isinstance(values, dict):
            kind, value = RObjectType.VEC, list(values.values())
            attributes["names"] = list(values)
        else:
            plain = to_r.ConverterFromPythonToR().convert_to_r_object(np.array(values))
            kind, value = plain.info.type, plain.value
        pairs = [
            (to_r.ConverterFromPythonToR().convert_to_r_sym(key), vector(item) if isinstance(item, list) else item)
            for key, item in attributes.items()
        ]
        listed = to_r.build_r_list(pairs) if pairs else None
        return to_r.build_r_object(kind, value=value, is_object="class" in attributes, attributes=listed)

    columns = {
        "day": vector([11498.0, np.nan], **{"class": ["Date"]}),
        "time": vector([11499.0 * 86400 + 3600] * 2, tzone=["America/New_York"], **{"class": ["POSIXct", "POSIXt"]}),
        "race": vector([0.0, 1], labels=vector([0.0, 1], names=["Black", "White"]), **{"class": ["haven_labelled"]}),
        "kind": vector([2, 1], levels=["a", "b"], **{"class": ["factor"]}),
    }
    tibble = vector(columns, **{"row.names": [1, 2], "class": ["tbl_df", "tbl", "data.frame"]})
    data = replace(rdata.conversion.convert_python_to_r_data(None), object=tibble)
    rdata.unparser.unparse_file(tmp_path / "a.rds", data, file_type="rds")
    table = read_table(tmp_path / "a.rds")
    assert table.dates("day")[1] == table.dates("time")[1] == pd.Timestamp("2001-06-25")
    assert list(table.flags("race", "black")) == [1, 0] and list(table.labels("kind")) == ["b", "a"]


def test_an_r_file_with_several_frames(tmp_path):
    rdata.write_rda(tmp_path / "a.rda", {"a": pd.DataFrame({"x": [1.0]}), "b": pd.DataFrame({"y": [2.0]}), "n": 3})
    assert read_table(tmp_path / "a.rda", ["y"]).columns == ["y"]
    assert read_table(tmp_path / "a.rda", ["y"], ReadOptions(sheet="a")).columns == ["x"]
    with pytest.raises(InputError, match=r"several data frames.*data\.sheet"):
        read_table(tmp_path / "a.rda")


@pytest.mark.parametrize("form", ["dta", "sav", "xpt", "xls", "xlsx", "ods", "rds", "csv.bz2", "csv.xz"])
def test_a_file_that_is_cut_short_is_refused(form, tmp_path):
    path = tmp_path / f"a.{form}"
    WRITERS[form](pd.DataFrame({"x": np.arange(5.0), "y": 1.0}), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"cannot be (read|opened)"):
        read_table(path)


@pytest.mark.parametrize("pack", [bz2.compress, lambda raw: lzma.compress(raw, preset=0)])
def test_a_stream_that_expands_hugely_is_refused(pack, tmp_path):
    (tmp_path / "a").write_bytes(pack(b"0" * (33 << 20)))
    with pytest.raises(InputError, match="exceed the limit"):
        read_table(tmp_path / "a")


@pytest.mark.parametrize("form", ["csv", "xlsx", "dta", "sav", "xpt", "parquet"])
def test_the_row_limit_is_kept_before_the_table_is_built(form, tmp_path, monkeypatch):
    path = tmp_path / f"a.{form}"
    WRITERS[form](pd.DataFrame({"x": np.arange(10.0), "y": 1.0}), path)
    assert len(read_table(path, max_rows=10)) == 10
    for builder in ("cells_under", "_from_frame"):
        monkeypatch.setattr(reading, builder, None)
    with pytest.raises(InputError, match="more than 9 rows"):
        read_table(path, max_rows=9)


def workbook(path, *rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(path)
    return path


def test_merged_cells_fill_their_rows_and_columns(tmp_path):
    rows = [[None, "Cases of 2001"], [], [None, "county", "a", "b"], [None, "Lee", 1, 2], [None, None, 3]]
    xlsx = workbook(
        tmp_path / "a.xlsx", *rows, change=lambda b: [*map(b.active.merge_cells, ["B1:D1", "B4:B5", "C5:D5"])]
    )
    old = xlwt.Workbook()
    sheet = old.add_sheet("Cases")
    for top, bottom, left, right, value in [
        (2, 2, 1, 1, "county"),
        (2, 2, 3, 3, "b"),
        (3, 4, 1, 1, "Lee"),
        (3, 3, 3, 3, 2),
        (4, 4, 2, 3, 3),
    ]:
        sheet.write_merge(top, bottom, left, right, value)
    old.save(tmp_path / "a.xls")
    covered, down, across = (
        "<table:covered-table-cell/>",
        *(f' table:number-{n}-spanned="2"' for n in ("rows", "columns")),
    )
    cells = [[ods_cell("Lee", down), ods_cell(1), ods_cell(2)], [covered, ods_cell(3, across), covered]]
    write_ods([[ods_cell(None)], [ods_cell(None)], map(ods_cell, rows[2][1:]), *cells], tmp_path / "a.ods")
    for path in (xlsx, tmp_path / "a.xls", tmp_path / "a.ods"):
        table = read_table(path, ["county", "b"])
        assert table.labels("county").to_dict() == {4: "Lee", 5: "Lee"} and list(table.numbers("b")) == [2, 3]


def test_a_workbook_keeps_its_own_date_system(tmp_path):
    rows = ["typed", "counted"], [date(2001, 6, 25), (date(2001, 6, 25) - date(1904, 1, 1)).days]
    new = workbook(tmp_path / "a.xlsx", *rows, change=lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    old = xlwt.Workbook()
    old.dates_1904, sheet = True, old.add_sheet("Cases")
    sheet.write(0, 0, "counted"), sheet.write(1, 0, rows[1][1])
    old.save(tmp_path / "a.xls")
    for path, column in ((new, "typed"), (new, "counted"), (tmp_path / "a.xls", "counted")):
        assert read_table(path).dates(column).item() == pd.Timestamp("2001-06-25")


@pytest.mark.parametrize("form", ["csv", "xlsx", "dta"])
def test_spreadsheet_errors_are_missing(form, tmp_path):
    errors = ["#REF!", "#N/A", "#DIV/0!", "#NAME?", "#VALUE!", "#BEZUG!", "Err:502", "#####"]
    WRITERS[form](pd.DataFrame({"judge": [*errors, "#12"], "y": 1}), tmp_path / f"a.{form}")
    assert list(read_table(tmp_path / f"a.{form}").labels("judge").dropna()) == ["#12"]


def test_a_formula_without_a_result_names_its_cell(tmp_path):
    def stored(name, *results):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["x", "y"]), sheet.write_column(1, 0, [1, 2])
            for row, result in enumerate(results, 1):
                sheet.write_formula(row, 1, "=A2-1", None, result)
        return tmp_path / name

    write_ods([map(ods_cell, "xy"), [ods_cell(1), ods_cell(None, ' table:formula="of:=[.A2]"')]], tmp_path / "a.ods")
    for path in workbook(tmp_path / "a.xlsx", ["x", "y"], [1, "=A2-1"]), stored("zeros.xlsx", 0, 0), tmp_path / "a.ods":
        table = read_table(path)
        assert table.numbers("x")[2] == 1
        with pytest.raises(InputError, match=r"cell B2 of sheet .* formula with no stored result"):
            table.numbers("y")
    assert list(read_table(stored("results.xlsx", 0, 5)).numbers("y")) == [0, 5]


def test_a_hidden_sheet_is_passed_over_with_a_warning_unless_it_is_named(tmp_path):
    def hide(book):
        sheet = book.create_sheet("Old")
        sheet.append(["x", "y"]), sheet.append([9, 9])
        sheet.sheet_state = "hidden"

    path = workbook(tmp_path / "a.xlsx", ["x", "y"], [1, 2], change=hide)
    assert read_table(path).numbers("x").item() == 1 and "'Old' is hidden" in read_table(path).warnings[0]
    assert read_table(path, (), ReadOptions(sheet="old")).numbers("x").item() == 9


def test_a_stray_cell_far_from_the_table_is_refused_but_mere_formatting_is_not(tmp_path):
    path = workbook(tmp_path / "a.xlsx", ["x"], [1], change=lambda book: book.active.cell(900_000, 100, "oops"))
    with pytest.raises(InputError, match="spans more than"):
        read_table(path)
    workbook(path, ["x"], [1], change=lambda book: setattr(book.active.cell(900_000, 100), "number_format", "0.0"))
    assert len(read_table(path)) == 1


def test_what_only_looks_like_a_workbook_is_named(tmp_path):
    (tmp_path / "a.xls").write_text("<html><table><tr><td>1</td></tr></table></html>")
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", "")
    for name, message in ("a.xls", "web page"), ("a.xlsb", "binary workbook"):
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / name)
