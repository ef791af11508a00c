"""Whole cases up to their readiness, against Little's law and against counting by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimation.caseflow.spells import DISMISSAL
from simulator.court.caseflow.cases import NEVER, Demand, Lead, WholeCases, draw_cases
from simulator.court.changes import Change
from simulator.court.measures.over_time import METRICS, over_time
from tests.whole_support import steady_flow

# 100 filings a week, and five hearings 20 days apart.
PENDING = 100 / 7 * 100


def drawn(*changes, days=364, hearings=True, replication=0, lead=0.0, uncertain=False):
    whole = WholeCases(steady_flow(hearings), np.ones(6), np.zeros(0, int), True, wander=uncertain, redraw=uncertain)
    return draw_cases(whole, Lead((lead,) * 3, lead), changes, Demand(), days, 1, replication, with_hearings=True)


def pending(*changes, **how):
    runs = (drawn(*changes, replication=n, **how) for n in range(6))
    return np.mean([(cases.leaves == NEVER).sum() for cases in runs])


def events(cases, before):
    """All that has happened before a day, in a form that can be compared."""
    keys, heard = cases.luck.keys, cases.hearings[cases.hearings[:, 1] < before]
    left = cases.leaves < before
    return (
        set(zip(keys[cases.filed < before], cases.filed[cases.filed < before], strict=True)),
        set(zip(keys[left], cases.leaves[left], cases.books[left], strict=True)),
        set(zip(keys[heard[:, 0].astype(int)], heard[:, 1].astype(int), strict=True)),
    )


@pytest.mark.parametrize("hearings", [True, False])
def test_a_steady_court_stays_steady(hearings):
    assert pending(hearings=hearings) == pytest.approx(PENDING, rel=0.04)


@pytest.mark.parametrize(
    ("change", "hearings", "ratio"),
    [
        (Change(filings=1.3), True, 1.3),
        (Change(hearing_gap=0.7), True, 0.7),
        (Change(hearing_gap=1.25), False, 1.25),
        # Four of the five hearings are adjournments.
        (Change(hearings=0.5), True, 0.6),
        (Change(hearings=1.25), True, 1.2),
        (Change(hearings=0.5), False, 0.5),
        (Change(judge_days=1.25).assuming("capacity"), True, 0.8),
        (Change(hearing_gap=0.5, counties=(1,)), True, 5 / 6),
        (Change(stop=30, hearing_gap=0.5), True, 1),
    ],
)
def test_levers_follow_littles_law(change, hearings, ratio):
    assert pending(change, hearings=hearings) / pending(hearings=hearings) == pytest.approx(ratio, abs=0.025)


@pytest.mark.parametrize("multiplier", [0, 0.5, 3])
def test_dismissals_multiply_their_rate(multiplier):
    def share(*changes):
        ends = np.concatenate([c.end[c.leaves != NEVER] for n in range(3) for c in [drawn(*changes, replication=n)]])
        return (ends == DISMISSAL).mean()

    # At any moment the odds that a close is a dismissal are multiplied.
    usual = share()
    assert share(Change(dismissals=multiplier)) == pytest.approx(
        multiplier * usual / (1 + (multiplier - 1) * usual), abs=0.02
    )
    assert (pending(Change(dismissals=multiplier)) < pending()) == (multiplier > 1)


def test_quicker_hearings_change_when_a_case_ends_and_not_how():
    before, after = drawn(), drawn(Change(hearing_gap=0.6))
    ends = dict(zip(after.luck.keys, after.end, strict=True))
    done = before.leaves != NEVER
    assert [ends[key] for key in before.luck.keys[done]] == before.end[done].tolist()


LEVER = st.sampled_from([0.4, 1.0, 1.0, 1.7])
CHANGES = st.builds(
    Change,
    st.integers(0, 80),
    st.none() | st.integers(81, 120),
    st.sampled_from([(), (0, 2)]),
    *[LEVER] * 5,
    st.booleans(),
)


@settings(max_examples=30)
@given(CHANGES, CHANGES, st.booleans(), st.sampled_from([0.0, 12.0]))
def test_before_its_day_a_change_alters_nothing(earlier, later, uncertain, lead):
    later = replace(later, start=max(earlier.start + 1, later.start))
    one, both = (drawn(*changes, days=140, lead=lead, uncertain=uncertain) for changes in ([earlier], [earlier, later]))
    # The hearings of a case that is brought forward are spread up to its new day, wherever that falls.
    parts = 2 if earlier.oldest_first else 3
    assert events(one, later.start)[:parts] == events(both, later.start)[:parts]


def test_oldest_first_ends_as_many_cases_and_leaves_younger_ones():
    usual, ordered = drawn(), drawn(Change(start=30, oldest_first=True))
    assert np.array_equal(np.sort(usual.leaves), np.sort(ordered.leaves)) and (ordered.leaves >= ordered.filed).all()
    old = [((cases.leaves == NEVER) & (cases.filed < 364 - 150)).sum() for cases in (usual, ordered)]
    assert old[1] < 0.4 * old[0]


def test_a_longer_run_starts_as_a_shorter_one_does():
    assert events(drawn(days=70, uncertain=True), 70) == events(drawn(days=210, uncertain=True), 70)


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(-400, 34), st.integers(0, 430), st.booleans()), max_size=40))
def test_weekly_measures_match_counting_by_hand(rows):
    county, filed, days, detained = np.array(rows, int).reshape(-1, 4).T
    closed = np.maximum(filed + days, 0)
    found = dict(zip(METRICS, over_time(county, filed, closed, 2, 5, detained > 0, 10.0), strict=True))
    for group, own in enumerate([county >= 0, county == 0, county == 1]):
        for week, day in enumerate(range(6, 35, 7)):
            still, done = own & (filed <= day) & (closed > day), own & (closed <= day)
            taken = (closed - filed)[done]
            expected = {
                "pending_caseload": still.sum(),
                "filed": (own & (filed >= 0) & (filed <= day)).sum(),
                "closed": done.sum(),
                "pending_over_180_days_cases": (still & (day - filed > 180)).sum(),
                "pending_over_365_days": (day - filed[still] > 365).mean() if still.any() else np.nan,
                "median_days_to_disposition": np.median(taken) if done.any() else np.nan,
                "p90_days_to_disposition": np.quantile(taken, 0.9) if done.any() else np.nan,
                "jail_population": (still & (detained > 0)).sum(),
                "jail_cost": 10
                * (np.minimum(closed, day + 1) - np.clip(filed, 0, day + 1))[own & (detained > 0)].sum(),
            }
            assert {name: found[name][group, week] for name in expected} == pytest.approx(expected, nan_ok=True)
