"""Terms, rotation, pace and scheduled trials."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.court.engine.clock import draw_year
from simulator.court.pace import ServiceRates, county_pace
from simulator.court.parameters import Bench, Calendar, Policy, Rotation, Sittings, Span
from simulator.court.seating.rotation import RULES
from simulator.court.seating.seats import Plan
from simulator.court.seating.terms import spread_terms
from simulator.court.seating.workload import fill_seats
from simulator.court.studies.search import undominated
from tests.support import toy_court


def seats(policy, court=None, weeks=52):
    year = draw_year(Plan(court or toy_court(), policy), Span(0, weeks), 1, 0)
    table = pd.DataFrame(vars(year.sittings)).assign(home=year.plan.homes[year.sittings.judge], reserved=year.reserved)
    return table[table["week"] < weeks]


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("shape", [(4, 5), (6, 3)])
def test_trap_rotation_changes_who_sits_and_never_when(name, shape):
    observed, rotated = (seats(Policy(rotation=Rotation(rule)), toy_court(*shape)) for rule in (None, RULES[name]))
    pd.testing.assert_series_equal(*(table.groupby(["week", "county"])["days"].sum() for table in (observed, rotated)))
    assert list(observed["judge"]) != list(rotated["judge"])


def four_homes(**rotation):
    """Four judges, one at home in each county, and court everywhere every week."""
    court = replace(toy_court(), judges=tuple("abcd"), homes=np.arange(4), local=None)
    return seats(Policy("every-week", Rotation(RULES[rotation.pop("name")], **rotation)), court, weeks=400)


def test_home_circuit_and_statewide_keep_judges_where_they_say():
    home, circuit, statewide = (four_homes(name=name) for name in ("home", "circuit", "statewide"))
    assert (home["county"] == home["home"]).all()
    assert (circuit["county"] // 2 == circuit["home"] // 2).all()
    assert (circuit["county"] == circuit["home"]).mean() == pytest.approx(1 / 2, abs=0.05)
    assert np.abs(pd.crosstab(statewide["judge"], statewide["county"], normalize="index") - 1 / 4).max(axis=None) < 0.08


@pytest.mark.parametrize("name", RULES)
def test_seats_do_not_depend_on_which_replications_ran_before(name):
    court, policy = toy_court(6, 3), Policy(rotation=Rotation(RULES[name], equal_workload=True))
    used = Plan(court, policy)
    draw_year(used, Span(3, 20), 7, 0)
    first, second = (vars(draw_year(plan, Span(0, 52), 1, 5).sittings) for plan in (used, Plan(court, policy)))
    assert used.seats_by_post
    np.testing.assert_equal(first, second)


@pytest.mark.parametrize("homes, km", [([0, 0], 10), ([1, 2], 0), ([1, 2], np.nan)])
def test_judges_who_are_equally_near_share_the_sittings(homes, km):
    court = replace(
        toy_court(),
        judges=("a", "b"),
        homes=np.array(homes),
        circuits=np.zeros(4, int),
        distances_km=km * (1 - np.eye(4)),
        calendar=Calendar(Sittings.from_rows([(0, 0, 0, 5)]), np.array([5.0])),
    )
    table = seats(Policy(rotation=Rotation(RULES["home"], equal_workload=True)), replace(court, local=None), weeks=1000)
    assert table["judge"].mean() == pytest.approx(1 / 2, abs=0.05)


def test_a_posting_lasts_its_term():
    table = four_homes(name="statewide", term_weeks=5)
    assert table.groupby(["judge", table["week"] // 5])["county"].nunique().max() == 1
    assert table.groupby("judge")["county"].nunique().min() == 4


@pytest.mark.parametrize("chance", [0, 0.3, 1])
def test_the_lottery_keeps_a_judge_home_with_its_probability(chance):
    homes = np.arange(5000)
    postings = RULES["lottery"].post(Bench((), (), homes, homes, None, chance, 0), np.random.default_rng(0))
    assert sorted(postings) == list(homes)
    assert (postings == homes).mean() == pytest.approx(chance, abs=0.02)


@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=8), st.lists(st.floats(0, 30), min_size=4, max_size=20))
def test_spread_terms_keep_the_days_and_follow_the_weights(weights, weekly):
    weekly, weights = np.array([20, *weekly]), np.array(weights)
    calendar = Calendar(
        Sittings.from_rows([(w, 0, 0, days) for w, days in enumerate(weekly)]), np.full(len(weekly), 5.0)
    )
    spread = spread_terms(calendar, weights).sittings
    assert spread.days.sum() == pytest.approx(weekly.sum()) and 0 < spread.days.min() <= spread.days.max() <= 5
    assert np.abs(np.bincount(spread.week, spread.days, len(weekly)) - weekly).max() < 2
    shares = np.bincount(spread.county, spread.days, len(weights))
    assert shares.min() > 0 and np.abs(shares - weekly.sum() * weights / weights.sum()).max() < 2 + len(weights)


@given(st.integers(1, 4), st.lists(st.floats(0.1, 5), min_size=1, max_size=9), st.integers(0, 99))
def test_seats_are_all_filled_whenever_the_days_allow(judges, days, seed):
    days = np.array(days) * min(1, 5 * judges / sum(days))
    sitting, judge, taken = np.array(fill_seats(np.random.default_rng(seed).random((len(days), judges)), days, 5.0)).T
    np.testing.assert_allclose(np.bincount(sitting.astype(int), taken), days, atol=1e-6)
    assert np.bincount(judge.astype(int), taken).max() <= 5 + 1e-9


def test_an_added_judge_brings_the_average_days():
    base, more = seats(Policy(), weeks=26), seats(Policy(added_judges=(2,)), weeks=26)
    added = more[more["judge"] == 5]
    assert added["days"].sum() == pytest.approx(base["days"].sum() / 5) and set(added["county"]) == {2}


def test_a_county_can_do_what_it_really_did_and_others_keep_the_states_pace():
    calendar = Calendar(Sittings.from_rows([(0, county, county, 1) for county in range(4)]), np.array([5.0]))
    pleas, trials = np.array([0.1, 0.8, 1, 30]), np.array([0, 0.02, 0.5, 0])
    plea_days, trial_days = county_pace(calendar, pleas, trials, ServiceRates(1, 10, "regression"), 0.9)
    assert (plea_days[0], trial_days[0], trial_days[1]) == (1, 10, 10)
    assert (pleas * plea_days + trials * trial_days <= 0.9 * np.floor(1 / plea_days + 1e-9) * plea_days + 1e-9).all()


def test_scheduled_trials_come_at_the_recorded_rate_and_hold_their_judge():
    court = replace(toy_court(), trial_rates=np.full(4, 0.05), trial_days=np.full(4, 11.0))
    table = seats(Policy("every-week", Rotation(RULES["statewide"]), "scheduled"), court, weeks=3000)
    assert table["reserved"].sum() / 11 == pytest.approx(4 * 0.05 * 3000, rel=0.1)
    table = table.sort_values(["county", "week"])
    before = table.groupby("county").shift()
    begun = (before["reserved"] > 0) & (before.groupby(table["county"])["reserved"].shift() == 0)
    assert begun.sum() > 300 and (table["judge"] == before["judge"])[begun].all()
    assert (table["judge"] == before["judge"])[before["reserved"] == 0].mean() < 0.3


def test_the_frontier_drops_what_is_beaten_or_repeated():
    assert list(undominated(np.array([[1.0, 3], [2, 2], [2, 3], [1, 3], [3, 1]]))) == [True, True, False, False, True]


def changing_bench():
    """Judge 0 leaves after a year and judge 1 then joins. Judge 2 is a reserve, and judge 3 sits single days."""
    rng, rows = np.random.default_rng(0), []
    for week in range(104):
        present = [(int(week >= 52), 5), (3, 1), (4, rng.integers(3, 6)), *[(2, 5)] * (week % 10 == 0)]
        rows += [(week, (week + seat) % 4, judge, days) for seat, (judge, days) in enumerate(present)]
    return replace(toy_court(), calendar=Calendar(Sittings.from_rows(rows), np.full(104, 5.0)))


@pytest.mark.parametrize("name", RULES)
def test_a_rotation_keeps_each_judges_weeks_and_days(name):
    real, moved, equal = (
        seats(Policy(rotation=rotation), changing_bench(), 104)
        for rotation in (Rotation(), Rotation(RULES[name]), Rotation(RULES[name], equal_workload=True))
    )
    assert set(map(tuple, moved[["week", "judge"]].to_numpy())) == set(map(tuple, real[["week", "judge"]].to_numpy()))
    assert len(moved.merge(real, on=["week", "county", "judge"])) < 0.9 * len(real)
    days = [table.groupby("judge")["days"].sum() for table in (real, moved, equal)]
    assert (days[1] - days[0]).abs().max() <= 2 < 50 < (days[2] - days[0]).abs().max()


@pytest.mark.parametrize("rule", [None, RULES["statewide"]])
def test_new_terms_keep_each_judges_days_and_tenure(rule):
    real, new = (seats(p, changing_bench(), 104) for p in (Policy(), Policy("by-caseload", Rotation(rule))))
    assert new.query("judge == 0")["week"].max() < 52 <= new.query("judge == 1")["week"].min()
    assert (new.groupby("judge")["days"].sum() - real.groupby("judge")["days"].sum()).abs().max() <= 8
