import json
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from casefiles import folders
from casefiles.errors import InputError
from casefiles.folders import staged_file, staged_folder
from casefiles.reading import read_table
from casefiles.writing import FORMATS, TableWriter, write_table

FRAME = pd.DataFrame(
    {
        "name": ["=1+1", "<b>é", None, "-1"],
        "months": [1.25, np.nan, 0, 720],
        "week": pd.array([1, None, 3, 4], "Int64"),
        "case_id": [0, 1, 2, 5_100_000_001],
        "date": pd.to_datetime(["2001-01-02", None, "1959-12-31", "2002-03-04"]),
    }
)
OTHER_READERS = {
    "parquet": pd.read_parquet,
    "csv": pd.read_csv,
    "dta": pd.read_stata,
    "xlsx": partial(pd.read_excel, engine="openpyxl"),
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_chunks_reopen_with_their_values_and_types(suffix, tmp_path):
    path = tmp_path / f"cases.{suffix}"
    writer = TableWriter(path, {"months": "Months in custody"})
    for chunk in (FRAME[:1], FRAME[1:1], FRAME[1:]):
        writer.write(chunk)
    writer.close()
    assert list(tmp_path.iterdir()) == [path]
    back = OTHER_READERS[suffix](path)
    for column in ("months", "week", "case_id"):
        np.testing.assert_array_equal(
            back[column].to_numpy(float, na_value=np.nan), FRAME[column].to_numpy(float, na_value=np.nan)
        )
    assert list(pd.to_datetime(back["date"])) == list(FRAME["date"])
    assert list(read_table(path).labels("name").fillna("")) == ["=1+1", "<b>é", "", "-1"]


def test_stata_files_carry_labels_and_a_true_map(tmp_path):
    writer = TableWriter(tmp_path / "a.dta", {"months": "Months in custody"})
    writer.write(FRAME)
    writer.close()
    with pd.io.stata.StataReader(tmp_path / "a.dta") as reader:
        assert reader.variable_labels()["months"] == "Months in custody"
    raw = (tmp_path / "a.dta").read_bytes()
    offsets = np.frombuffer(raw, "<i8", 14, raw.index(b"<map>") + 5)
    assert [raw[at : at + 7] for at in offsets[9:]] == [b"<data>=", b"<strls>", b"<value_", b"</stata", b""]


def test_a_formula_stays_text_in_spreadsheets(tmp_path):
    write_table(FRAME, tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    write_table(FRAME, tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv")["name"].dropna()) == ["'=1+1", "<b>é", "-1"]


def publish(folder, files):
    with staged_folder(folder, {}) as stage:
        for name, text in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_text() for path in folder.rglob("*")}


def test_a_new_result_replaces_ours_and_leaves_the_users(tmp_path):
    publish(tmp_path, {"a.csv": "1", "panels/b.csv": "1"})
    (tmp_path / "notes.txt").write_text("mine")
    publish(tmp_path, {"a.csv": "2"})
    found = contents(tmp_path)
    assert list(json.loads(found.pop("manifest.json"))["files"]) == ["a.csv"]
    assert found == {"a.csv": "2", "notes.txt": "mine"}


@pytest.mark.parametrize("name", ["a.csv", "b.csv", "manifest.json", "panels"])
def test_an_edited_or_foreign_file_is_never_overwritten(name, tmp_path):
    publish(tmp_path, {"a.csv": "1"})
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name):
        publish(tmp_path, {"a.csv": "2", "b.csv": "2", "panels/c.csv": "2"})
    assert contents(tmp_path) == before


def test_a_failure_while_writing_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), staged_folder(tmp_path / "deep" / "out", {}) as stage:
        (stage / "a.csv").write_text("1")
        raise ZeroDivisionError
    assert contents(tmp_path) == {}


def test_a_failure_while_replacing_restores_the_old_result(tmp_path, monkeypatch):
    publish(tmp_path, {"a.csv": "1", "b.csv": "1"})
    before, move = contents(tmp_path), folders._move

    def failing(source, target):
        if source.parent.name == "new" and source.name == "b.csv":
            raise OSError("disk full")
        move(source, target)

    monkeypatch.setattr(folders, "_move", failing)
    with pytest.raises(OSError, match="disk full"):
        publish(tmp_path, {"a.csv": "2", "b.csv": "2"})
    assert contents(tmp_path) == before


def test_a_single_file_needs_force_to_be_replaced(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(InputError, match="--force"), staged_file(tmp_path / "a") as stage:
        stage.write_text("new")
    assert contents(tmp_path) == {"a": "mine"}
    with staged_file(tmp_path / "a", force=True) as stage:
        stage.write_text("new")
    assert contents(tmp_path) == {"a": "new"}
