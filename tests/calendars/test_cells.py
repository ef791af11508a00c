from collections import Counter
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calendars.cells import CellError, Vocabulary, parse_cell, spread
from calendars.days_off import holidays_for

COUNTIES = ["Marion", "Horry", "Chester", "Chesterfield", "Lee", "New Kent", "St. Mary's", "District 3"]
VOCABULARY = Vocabulary(COUNTIES)
CLOSED = holidays_for(None)
WEEK = range(23, 28)


def days(text, first=date(2001, 4, 23)):
    rows = spread(parse_cell(text, VOCABULARY), first, CLOSED)
    return {(day.day, part.county or part.circuit, part.work_type): share for day, part, share in rows}


def held(place, numbers, share=1, work="unspecified"):
    return {(number, place, work): share for number in numbers}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Marion", held("Marion", WEEK)),
        ("Marion 23, 24, 25", held("Marion", [23, 24, 25])),
        ("Marion, Horry", held("Marion", WEEK, 0.5) | held("Horry", WEEK, 0.5)),
        ("Marion 23, 24, Horry", held("Marion", [23, 24]) | held("Horry", [25, 26, 27])),
        ("Marion 23, 24, Horry 25, 26, 27", held("Marion", [23, 24]) | held("Horry", [25, 26, 27])),
        ("Marion GS 23, 10th Cir. CPNJ/PCR 24", held("Marion", [23], work="GS") | held("10", [24], work="CPNJ PCR")),
        (
            "chesterfield gs 23-24\nCHESTER County CP 25",
            held("Chesterfield", [23, 24], work="GS") | held("Chester", [25], work="CP"),
        ),
        ("Horry GS (Sitting with Lee) 26", held("Horry", [26], work="GS")),
        ("Lee GS(SGJ) CC 27 + X- 27", held("Lee", [27], 0.5, "GS SGJ CC") | held(None, [27], 0.5, "X")),
        (
            "in chambers + 8th Cir. Cap.PCR 23,24,25,26",
            held(None, [27], work="in chambers") | held("8", WEEK[:4], work="Capital PCR"),
        ),
        ("Lee GS 23, CP 24", held("Lee", [23], work="GS") | held("Lee", [24], work="CP")),
    ],
)
def test_the_five_forms_and_what_real_cells_add(text, expected):
    assert days(text) == expected


def test_days_run_over_a_year_end_and_skip_holidays():
    rows = spread(parse_cell("Lee 31,2 + Horry", VOCABULARY), date(2001, 12, 31), CLOSED)
    assert [(day.isoformat(), part.county) for day, part, _ in rows] == [
        ("2001-12-31", "Lee"),
        ("2002-01-02", "Lee"),
        ("2002-01-03", "Horry"),
        ("2002-01-04", "Horry"),
    ]


def test_a_week_may_start_on_tuesday_and_columbus_day_is_worked():
    assert days("Lee", date(2000, 9, 5)) == held("Lee", [5, 6, 7, 8])
    assert days("Lee", date(2000, 10, 9)) == held("Lee", range(9, 14))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Chestr GS", "Did you mean 'Chester'"),
        ("Lee GS 14", "day 14 is not in the week"),
        ("23, 24", "follows no assignment"),
        ("Lee 25-23", "run backwards"),
        ("Lee GS?", "'\\?' has no meaning"),
        ("Lee 2324", "'2324' is not"),
        ("()", "names no assignment"),
    ],
)
def test_a_cell_that_cannot_be_read_says_why(text, message):
    with pytest.raises(CellError, match=message):
        days(text)


@given(
    st.dates(date(1995, 1, 1), date(2030, 1, 1)),
    st.lists(
        st.tuples(st.sampled_from(COUNTIES), st.sampled_from(["GS", "CP", "GS CC"]), st.sets(st.integers(0, 4))),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([" + ", "+", ", ", "\n", "; "]),
)
def test_any_written_week_is_read_back(day, parts, joiner):
    week = [day + timedelta(days=offset - day.weekday()) for offset in range(5)]
    text = joiner.join(f"{county} {work} {','.join(str(week[d].day) for d in dated)}" for county, work, dated in parts)
    found = Counter()
    for when, part, share in spread(parse_cell(text, VOCABULARY), week[0], set()):
        found[when, part.county, part.work_type] += share

    expected = Counter()
    for offset, when in enumerate(week):
        sharing = [part for part in parts if offset in part[2]] or [part for part in parts if not part[2]]
        for county, work, _ in sharing:
            expected[when, county, work] += 1 / len(sharing)
    assert found == pytest.approx(expected)


@given(st.lists(st.sampled_from([*"+,()/-. x9", "Lee", "GS", "23", "24", "1st", "Cir.", "in chambers"]), max_size=8))
def test_any_text_is_read_or_refused_and_no_day_is_overfilled(pieces):
    try:
        rows = spread(parse_cell(" ".join(pieces), VOCABULARY), date(2001, 4, 23), CLOSED)
    except CellError as error:
        assert str(error)
    else:
        assert rows
        assert all(sum(share for other, _, share in rows if other == day) == pytest.approx(1) for day, _, _ in rows)
