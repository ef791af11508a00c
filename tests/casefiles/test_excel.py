"""Our workbooks, read back by two other libraries."""

import tempfile
import zipfile
from datetime import date

import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from casefiles import excel
from casefiles.writing import write_table, write_workbook

TEXT = st.text(st.sampled_from("<>&\"'=+# \n\r\tθé😀1a"), min_size=1)
NUMBER = st.floats(allow_nan=False, allow_infinity=False)
ROW = st.tuples(
    *(st.none() | kind for kind in (TEXT, NUMBER, st.dates(date(1900, 3, 1)))), st.integers(-(2**53), 2**53)
)


def by_calamine(path):
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return [tuple(None if cell == "" else cell for cell in row) for row in rows]


def by_openpyxl(path):
    rows = openpyxl.load_workbook(path).active.iter_rows()
    return [tuple(cell.value.date() if cell.is_date else cell.value for cell in row) for row in rows]


@settings(max_examples=25)
@given(st.lists(ROW, max_size=7))
def test_any_cells_come_back_exactly(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(excel, "_BATCH_ROWS", 3)
    head = ("text", "number", "day", "count")
    frame = pd.DataFrame(rows, columns=head).astype({"text": "str", "number": float, "day": "datetime64[s]"})
    write_table(frame, tmp_path / "a.xlsx")
    write_workbook(tmp_path / "b.xlsx", {"<a/b> & c": [head, *rows]})
    for name in ("a.xlsx", "b.xlsx"):
        assert by_calamine(tmp_path / name) == by_openpyxl(tmp_path / name) == [head, *rows]


def test_wide_sheets_and_what_excel_cannot_hold(tmp_path):
    row = [*range(703), float("inf"), "a\x00b", date(1850, 1, 2)]
    write_workbook(tmp_path / "a.xlsx", {"one": [row], "two": []})
    assert by_openpyxl(tmp_path / "a.xlsx") == [(*range(703), None, "a b", "1850-01-02")]


def test_a_sheet_too_large_for_a_plain_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 5_000)
    write_table(pd.DataFrame({"a": range(500)}), tmp_path / "a.xlsx")
    assert by_calamine(tmp_path / "a.xlsx")[-1] == (499,)


def test_rows_need_no_temporary_folder_and_no_python_call_for_each_cell(tmp_path, monkeypatch):
    calls, content = [], excel._content
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    monkeypatch.setattr(excel, "_content", lambda value: calls.append(value) or content(value))
    write_table(pd.DataFrame({"case": range(5_000), "county": "Elm"}), tmp_path / "a.xlsx")
    assert calls == ["case", "county", "Elm"] and len(by_calamine(tmp_path / "a.xlsx")) == 5_001
