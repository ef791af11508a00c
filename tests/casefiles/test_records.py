import pandas as pd
import pytest

from casefiles.errors import InputError
from casefiles.records import read_records
from casefiles.table import ReadOptions

ROWS = pd.DataFrame(
    {"date": "2001-01-02", "county": "Lee", "judge": [1, 1, 2], "trial": 0, "sentence_months": [3, 3, 0]}
)


def read(frame, columns=None, preset=None, longest=None):
    return read_records(frame, columns or {}, preset, ReadOptions(), longest)


def test_without_the_preset_judge_one_and_identical_rows_are_kept():
    assert list(read(ROWS).frame["judge"]) == ["1", "1", "2"]


def test_the_preset_gives_expected_minimum_months():
    # Code 4 has multiplier 0.25 and 9999 has none.
    raw = pd.DataFrame({"judge": [1, 2, 2, 2], "sentence": [8, 18, 11988, 0], "sgc_offcode": [4, 4, 4, 9999]})
    raw = raw.assign(date="2001-01-02", county=1, trial=0)
    assert list(read(raw, preset="south-carolina-2001").frame["sentence_months"]) == [5, 720, 0]
    with pytest.raises(InputError, match=r"row 4.*no parole multiplier is known for offence code 9999"):
        read(raw.assign(sentence=6), preset="south-carolina-2001")


def test_a_code_for_life_is_refused_until_the_user_says_what_it_counts_as():
    life = ROWS.assign(sentence_months=[3, 9999, 0])
    with pytest.raises(InputError, match=r"row 2.*longest_sentence_months"):
        read(life)
    assert read(life, longest=600).frame["sentence_months"].max() == 600


def test_missing_values_are_reported_and_only_required_ones_cost_the_row():
    records = read(ROWS.assign(judge=[1, None, 2], age=[None, 30, 40]))
    assert list(records.frame.index) == [1, 3]
    assert any("1 of 3 rows are left out" in text for text in records.warnings)
    assert any("kept (age: 1)" in text for text in records.warnings)
    assert any("has no offense_type" in text for text in records.warnings)


def test_a_mapped_column_must_exist():
    with pytest.raises(InputError, match="no column 'RACE'"):
        read(ROWS, {"black": "RACE"})


def test_a_panel_of_several_runs_is_not_taken_for_one_court():
    with pytest.raises(InputError, match="several simulated runs"):
        read(ROWS.assign(model="m", policy="p", replication=[1, 1, 2], case_id=0))
