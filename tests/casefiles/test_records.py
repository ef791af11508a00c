import re

import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.columns import Recipe
from casefiles.errors import InputError
from casefiles.records import read_records
from casefiles.table import ReadOptions
from scenarios.columns import named_columns
from scenarios.loading import load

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
    block = {"sentence_months": Recipe("sentence_months", missing=("11988",))}
    assert list(read(raw, block, "south-carolina-2001").frame["sentence_months"]) == [5, 0]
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


def read_data(frame, **data):
    data = load({"data": {"sentencing": frame, **data}}).data
    named, longest = named_columns(data.columns), data.longest_sentence_months
    return read_records(frame, named, None, data.read_options(), longest, charges=data.charges, period=data.period)


CHARGES = pd.DataFrame(
    {
        "no": ["a", "a", "a", "b", "b", "a", None, None],
        "county": ["Lee"] * 5 + ["York"] * 3,
        "sentence_months": [6, 24, None, 0, 0, 3, 1, 2],
        "seriousness": [1, 2, 3, 4, 5, 6, 7, 8],
        "trial": [0, 0, 0, 1, 0, 0, 0, 0],
    }
).assign(date="2001-01-02", judge=1)


@pytest.mark.parametrize(("charges", "months"), [("longest", 24), ("consecutive", 30)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_case_takes_its_longest_charge_in_any_order(charges, months, order):
    records = read_data(CHARGES[::order], columns={"case": "no"}, charges=charges)
    found = dict(zip(records.frame["seriousness"], records.frame["sentence_months"], strict=True))
    assert found == {"2": months, "4": 0, "6": 3, "7": 1, "8": 2}
    assert any("8 charges make 5 cases" in note for note in records.notes)


def test_rows_outside_the_period_cause_no_error_and_are_counted():
    days = ["2001-01-02", "0201-01-02", "20011-01-02", "1/13/201", "9999-12-31", "2001-01-03"]
    frame = pd.DataFrame({"date": days, "trial": [0, "?", "?", "?", "?", 1], "judge": [1, 1, None, 1, 1, 1]})
    data = {"sentencing": frame.assign(county="Lee", sentence_months=1), "period": ["2001-01-01", "2001-01-31"]}
    result = courtsim.check({"data": data})
    assert len(result.tables["records"]) == 2 and any("4 events are dated outside" in w for w in result.warnings)


def plausible(cases=2000):
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(730, size=cases), "D")
    place = rng.integers(3, size=cases)
    frame = pd.DataFrame({"date": days, "county": place, "judge": place, "trial": rng.random(cases) < 0.03})
    return frame.assign(sentence_months=12 * (rng.random(cases) < 0.4), case_number=range(cases), sex="M"), rng


def test_plausible_records_raise_no_doubt():
    assert [text for text in read_data(plausible()[0]).warnings if "has no offense_type" not in text] == []


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda f, r: {"sentence_months": 9, "KIND": r.choice(["Prison", "Probation"], len(f))}, "100.0% of.*'KIND'"),
        (lambda f, r: {"sentence_months": 0}, "no case gets custody"),
        (lambda f, r: {"sentence_months": 30 * f["sentence_months"]}, "If they are days"),
        (lambda f, r: {"U": r.choice(["Year(s)", "Months"], len(f))}, "'U' looks like a unit"),
        (lambda f, r: {"trial": ~f["trial"]}, "are trials"),
        (lambda f, r: {"case_number": f["case_number"] // 4}, "repeat a case number"),
        (lambda f, r: {"judge": "Branch 1"}, "several people"),
        (lambda f, r: {"judge": 1}, "several people"),
        (lambda f, r: {"date": f["date"] + pd.to_timedelta(r.gamma(2, 120, len(f)).round(), "D")}, "cohort of filings"),
    ],
)
def test_what_is_beyond_belief_is_doubted(change, doubt):
    frame, rng = plausible()
    assert any(re.search(doubt, text) for text in read_data(frame.assign(**change(frame, rng))).warnings)


def test_joined_columns_part_judges_who_share_a_label():
    records = read_data(plausible()[0].assign(judge="Branch 1"), columns={"judge": ["county", "judge"]})
    assert set(records.frame["judge"]) == {f"{county} / Branch 1" for county in range(3)}
    assert not any("several people" in text for text in records.warnings)
