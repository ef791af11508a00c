"""Blocks, conditions and faults, written as a scenario writes them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casefiles.columns import Column, read_columns
from casefiles.columns.remedies import as_yaml
from casefiles.errors import InputError
from casefiles.options import ReadOptions
from scenarios.base import DataBlock
from scenarios.columns import ColumnBlock, named_columns
from scenarios.documents import parse_yaml
from scenarios.loading import load

LABEL, FLAG = Column("x", blank="keep"), Column("x", "flag", blank="keep", meaning="trial")
NUMBER, MONTHS = Column("x", "number", blank="keep"), Column("x", "number", blank="keep", low=0, unit="months")


def read(column, block, where=None, life=None, **cells):
    options = ReadOptions(where=DataBlock(where=where or {}).read_options().where, life_months=life)
    entry = ColumnBlock(**block) if isinstance(block, dict) else block
    return read_columns(pd.DataFrame(cells), [column], named_columns(x=entry), options)


def values(*arguments, **keys):
    return [None if pd.isna(value) else value for value in read(*arguments, **keys)["x"]]


def test_values_ignore_case_and_leave_blanks_missing():
    block = {"column": "R", "values": {"african american": 1}, "otherwise": 0, "missing": "UNKNOWN"}
    assert values(FLAG, block, R=["African American", "Asian", "Unknown", "", "#REF!"]) == [1, 0, None, None, None]


def test_values_ignore_typeset_dashes_and_quotes():
    block = {"column": "R", "values": {"Verdict - jury": 1, "Def’t pleaded": 0}}
    assert values(FLAG, block, R=["Verdict – jury", "Def't pleaded"]) == [1, 0]


def test_an_unlisted_value_is_refused_unless_otherwise_says_what_it_is():
    cells = {"x": ["a", "b", "c"]}
    with pytest.raises(InputError, match="row 2, column 'x': `values` does not list 'b', 'c'"):
        read(LABEL, {"values": {"a": "z"}}, **cells)
    assert values(LABEL, {"values": {"a": "z"}, "otherwise": "missing"}, **cells) == ["z", None, None]
    assert values(LABEL, {"values": {"a": "z"}, "otherwise": "unchanged"}, **cells) == ["z", "b", "c"]


def test_values_are_swapped_at_once_and_a_listed_na_is_a_value():
    assert values(FLAG, {"values": {1: 0, 0: 1}}, x=[True, False]) == [0, 1]
    assert values(LABEL, {"values": {"NA": "Native", "W": "White"}}, x=["NA", "W"]) == ["Native", "White"]


def test_missing_codes_match_however_they_are_written():
    assert values(NUMBER, {"missing": [-1, 99]}, x=["-1.0", "−1", "099", "9"]) == [None, None, None, 9]
    days = values(Column("x", "date", blank="keep"), {"missing": ["1900-01-01"]}, x=["1/1/1900", "6/25/2001"])
    assert days == [None, pd.Timestamp("2001-06-25")]


def test_values_are_never_evaluated():
    text = "__import__('os').getcwd()"
    assert values(LABEL, {"constant": text}, y=[1]) == [text]
    with pytest.raises(InputError, match="no row meets"):
        read(LABEL, "x", {"x": ".*"}, x=["a"])


def test_terms_in_any_unit_become_months():
    cells = {
        "x": [2, 6, 365.25, 52, None, 0, 5, "2y 6m", "Life"],
        "U": ["Year(s)", "MOS", "d", "wks", "Life"] + [""] * 4,
    }
    found = values(MONTHS, {"unit_column": "U"}, life=720, **cells)
    assert found == pytest.approx([24, 6, 12, 52 * 7 * 12 / 365.25, 720, 0, None, 30, 720])
    assert "blank for 1 terms" in read(MONTHS, {"unit_column": "U"}, life=720, **cells).warnings[0]
    assert values(MONTHS, {"unit_column": "U", "unit": "years", "units": {1: "months"}}, x=[3, 3], U=[1, None]) == [
        3,
        36,
    ]
    assert values(MONTHS, "x", x=["18 months", "3"]) == [18, 3]


def test_life_and_unknown_units_need_an_answer():
    with pytest.raises(InputError, match=r"row 1.*longest_sentence_months"):
        read(MONTHS, {"unit": "years"}, x=["LIFE", 2])
    with pytest.raises(InputError, match=r"(?s)'Dollars' is no unit of time.*units: \{Dollars: FILL IN\}"):
        read(MONTHS, {"unit_column": "U"}, x=[1], U=["Dollars"])


def test_rows_that_fail_a_blocks_condition_are_not_read():
    block = {"unit": "years", "where": {"K": ["Prison", "Jail"]}, "elsewhere": 0}
    reading = read(MONTHS, block, x=[2, "see order", 3], K=["prison", "Probation", ""])
    assert list(reading["x"]) == [24, 0, 0]
    assert len(reading.warnings) == 1 and "column 'K': it is blank in 1 rows" in reading.warnings[0]


def test_a_mistyped_value_in_a_condition_is_doubted():
    reading = read(LABEL, "K", {"K": ["Prison", "Jial"]}, K=["Prison", "Jail"])
    assert "no row has 'Jial'" in reading.warnings[0]


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"s": "open"}, [1]),
        ({"s": ""}, [3]),
        ({"s": {"not": "Sealed"}}, [1, 3, 4]),
        ({"s": {"not": ["Sealed", ""]}}, [1, 4]),
        ({"n": {"min": 0, "max": 2}}, [1, 2]),
        ({"n": {"not": {"max": 0}}}, [2, 3, 4]),
        ({"d": {"min": "2019-01-01"}}, [2, 3]),
        ({"d": "2019-01-01", "n": 2}, [2]),
    ],
)
def test_conditions(where, rows):
    cells = {"s": ["Open", "Sealed", "", "Shut"], "n": [0, 2, 3, None], "d": ["12/31/2018", "1/1/2019", "5/6/2020", ""]}
    reading = read(LABEL, "s", where, **cells)
    assert list(reading.rows) == rows and reading.left_out == {"do not meet data.where": 4 - len(rows)}
    assert f"leaves out {4 - len(rows)} of 4 rows" in reading.notes[0]


def test_a_row_that_is_left_out_causes_no_error():
    cells = {"x": [1, "see docket"], "filed": ["2020-01-01", "soon"], "kind": ["Felony", "Civil"]}
    assert values(NUMBER, "x", {"filed": {"min": "2019-01-01"}, "kind": "Felony"}, **cells) == [1]
    with pytest.raises(InputError, match="'soon' is not a date"):
        read(NUMBER, "x", {"filed": {"min": "2019-01-01"}}, **cells)


def test_every_fault_is_named_and_its_block_mends_it():
    frame = pd.DataFrame({"RESULT": ["Pled", "Jury"], "age": ["-1", "?"], "Judges": ["A", "B"]})
    columns = [Column("trial", "flag", meaning="trial"), Column("age", "number", blank="keep", low=0), Column("judge")]
    with pytest.raises(InputError, match="3 things") as caught:
        read_columns(frame, columns, {"trial": "RESULT"}, ReadOptions())
    pasted = "\n".join(line.strip() for line in str(caught.value).splitlines() if line.startswith("    "))
    blocks = parse_yaml(pasted.replace("judge: FILL IN", "judge: Judges").replace("FILL IN", "0"), "")[0]
    named = named_columns(load({"data": {"sentencing": frame, "columns": blocks}}).data.columns)
    mended = read_columns(frame, columns, named, ReadOptions())
    assert list(mended["trial"]) == [0, 1] and mended["age"].isna().all()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(max_size=12) | st.sampled_from(["1.50", "007", "null", "a: b", "2020-01-01", "x #y", "1e3", "-"]))
def test_any_text_survives_in_a_pasted_block(text):
    assert str(parse_yaml(as_yaml({"key": [text]}), "")[0]["key"][0]) == text


@pytest.mark.parametrize(
    ("cells", "doubted"),
    [([0, 1, -1], True), ([0, 1, 9], True), ([20, 45, 999], True), ([-2, -1, 3], False), ([7, 9], False)],
)
def test_a_number_that_looks_like_a_code_for_unknown_is_doubted(cells, doubted):
    assert any("missing: [" in text for text in read(NUMBER, "x", x=cells).warnings) == doubted


def test_a_flag_from_a_column_named_for_its_opposite_is_doubted():
    assert "To reverse it" in read(FLAG, "plea", plea=[0, 1]).warnings[0]


def test_only_spares_the_other_rows():
    seen = Column("y", "number", blank="keep", only=lambda reading: reading["x"] == 1)
    reading = read_columns(pd.DataFrame({"x": [1, 0], "y": [2, "none"]}), [FLAG, seen], {}, ReadOptions())
    np.testing.assert_array_equal(reading["y"], [2, np.nan])
    assert list(reading.raw("y")[0].labels("y")) == ["2", "none"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"columns": {"trial": {"valuse": {"a": 1}}}}, r"trial\.valuse.*Did you mean 'values'"),
        ({"columns": {"trial": {"otherwise": 0}}}, "no effect without `values`"),
        ({"columns": {"trial": {"constant": 1, "column": "a"}}}, "a constant cannot have `column`"),
        ({"columns": {"trial": {"values": {"": 0}}}}, "a blank always stays missing"),
        ({"columns": {"trial": {"values": {"a": 0, "A": 1}}}}, "listed twice"),
        ({"columns": {"trial": {"values": {"a": "FILL IN"}}}}, r"values\.a.*not filled in"),
        ({"columns": {"age": {"unit": "decades"}}}, "not one of the choices"),
        ({"where": {"a": {"minimum": 1}}}, r"where\.a\.minimum.*unknown"),
        ({"where": {"a": {"not": {"min": 2, "max": 1}}}}, "min 2 is above max 1"),
        ({"where": {"a": {"min": "1/2/2019"}}}, "not a number or a date"),
        ({"charges": "consecutive"}, r"data\.columns\.case"),
    ],
)
def test_a_faulty_block_is_refused_at_its_key(data, message):
    with pytest.raises(InputError, match=message):
        load({"data": {"sentencing": pd.DataFrame(), **data}})
