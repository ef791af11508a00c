"""Reading whole cases and their hearings."""

from datetime import date
from io import StringIO

import pandas as pd
import pytest

from casefiles.errors import InputError
from tests.whole_support import histories_of, steady_tables, week


def table(text):
    return pd.read_csv(StringIO(text), dtype="str")


def test_impossible_dates_are_counted_and_reported():
    cases, hearings = steady_tables(weekly=10, weeks=40)
    cases = cases.astype({"filed": "str", "date": "str"})
    cases.loc[[0, 1], "date"] = "2017-01-01"
    cases.loc[2, ["filed", "date"]] = "2081-05-01", None
    cases.loc[3, "date"] = "9999-12-31"
    extra = table("case,date\n4,2017-06-01\n99999,2018-03-01\n99998,2018-03-01\n3,2918-01-01\n5,2021-01-01")
    found = histories_of(cases, pd.concat([hearings.astype("str"), extra], ignore_index=True))
    said = " ".join([*found.warnings, *found.notes])
    for words in (
        "2 cases close before their filing",
        "1 cases are filed far in the future",
        "1 cases close far in the future and count as open",
        "1 hearings are dated before their case's filing",
        "2 hearings are for an unknown case",
        "1 hearings are dated far in the future",
        "1 hearings come after their case's close",
        f"{(hearings['case'] < 3).sum()} hearings are left out with their cases",
    ):
        assert words in said
    assert len(found.cases) == len(cases) - 3 and found.as_of < week(40)
    assert found.cases.set_index("case")["closed"].isna()["3"]


def test_nothing_after_the_day_is_kept_nor_the_order_of_the_file():
    cases, hearings = steady_tables(weekly=10, weeks=60)
    cases["seriousness"], day = cases["case"] % 3, pd.Timestamp(week(40))
    known = cases[cases["filed"] <= day].sample(frac=1, random_state=0)
    for name in ("outcome", "judge", "sentence_months", "seriousness", "date"):
        known[name] = known[name].where(known["date"] <= day)
    whole = histories_of(cases, hearings, week(40))
    then = histories_of(known, hearings[hearings["date"] <= day][::-1], week(40))
    pd.testing.assert_frame_equal(whole.cases, then.cases)
    pd.testing.assert_frame_equal(whole.hearings, then.hearings)


def test_a_case_runs_from_its_first_charge_to_its_last():
    charges = table(
        "case,filed,date,outcome,sentence_months\n"
        "A,2020-01-05,2020-03-01,dismissed,\nA,2020-01-01,2020-02-01,plea,6\n"
        "B,2020-01-02,2020-02-01,dismissal,\nB,2020-01-02,,,\n"
    )
    first, second = histories_of(charges, as_of=date(2020, 6, 1), case="case").cases.to_dict("records")
    assert (first["filed"].day, first["closed"].month, first["outcome"], first["sentence_months"]) == (1, 3, "plea", 6)
    assert pd.isna(second["closed"]) and pd.isna(second["outcome"])


def test_trial_stands_for_outcome_and_neither_is_needed():
    cases = table(
        "filed,date,trial\n2020-01-01,2020-02-01,1\n2020-01-02,2020-02-01,0\n2020-01-03,2020-02-01,\n2020-03-01,,"
    )
    assert histories_of(cases).cases["outcome"].dropna().tolist() == ["trial", "plea", "other"]
    assert not histories_of(cases.drop(columns="trial")).outcomes_known


def test_a_file_of_closed_cases_alone_is_doubted():
    cases = steady_tables(weekly=10, weeks=60)[0]
    assert "no open case" in " ".join(histories_of(cases[cases["date"] <= pd.Timestamp(week(60))]).warnings)
    assert not histories_of(cases, as_of=week(40)).warnings


@pytest.mark.parametrize(
    ("cases", "hearings", "message"),
    [
        ("filed,date,outcome\n2020-01-01,2020-02-01,Nolle", None, "(?s)'Nolle' is not an outcome.*values"),
        ("filed,date\n2020-02-01,2020-01-01", None, "every case closes before its filing"),
        ("case,filed,date\n1,2020-01-01,", "case,date\nCR-1,2020-01-05", "none of its case numbers"),
        ("case,county,filed,date\n1,A,2020-01-01,\n1,B,2020-01-01,", "case,date\n1,2020-01-05", "several counties"),
        ("filed,date\n2020-01-01,", "case,date\n1,2020-01-05", "case"),
    ],
)
def test_refusals(cases, hearings, message):
    with pytest.raises(InputError, match=message):
        histories_of(table(cases), hearings and table(hearings))
