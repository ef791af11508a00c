"""The compiled engine against a plain one, its invariants under any policy, and queueing theory."""

from dataclasses import replace

import ciw
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.court.engine.clock import NEVER, draw_year, simulate
from simulator.court.engine.local_terms import LocalTerms
from simulator.court.measures.metrics import MEASURES, figure_keys, measure
from simulator.court.measures.panels import panels
from simulator.court.parameters import Calendar, Policy, Pretrial, Rotation, Sittings, Span
from simulator.court.seating.rotation import RULES
from simulator.court.seating.seats import Plan
from tests.simulator.court.engine.plain_engine import plain_outcomes
from tests.support import toy_court, toy_model

SHAPES = [(1, 1), (4, 5), (6, 3)]
MODELS = ["bargaining", "judge-effects"]


@st.composite
def years(draw):
    counties, judges = draw(st.sampled_from(SHAPES))
    policy = Policy(
        terms=draw(st.sampled_from(["observed", "every-week", "by-caseload"])),
        rotation=Rotation(
            draw(st.sampled_from([None, *RULES.values()])),
            draw(st.integers(1, 5)),
            draw(st.floats(0, 1)),
            equal_workload=draw(st.booleans()),
        ),
        trials=draw(st.sampled_from(["queue", "scheduled"])),
        shopping=draw(st.booleans()),
        window_weeks=draw(st.integers(1, 6)),
        delay_cost=draw(st.sampled_from([0, 0.1, 2])),
        shopping_rule=draw(st.sampled_from([None, "estimated", "best-offer"])),
        shopping_strength=draw(st.sampled_from([-6.0, 0.0, 2.0])),
        impatience=draw(st.sampled_from([0, 0.4])),
        demand=draw(st.sampled_from([0.01, 1, 2.5])),
        growth_per_year=draw(st.sampled_from([0, 0.5])),
        starting_backlog=draw(st.sampled_from([(), (40,) * counties])),
        added_judges=draw(st.sampled_from([(), (-1, 0)])),
        pretrial=draw(st.sampled_from([None, Pretrial(lambda *_: np.array([[0.8, 0.5]]), 0.5)])),
    )
    span = Span(
        draw(st.integers(0, 5)), draw(st.integers(1, 14)), draw(st.integers(0, 25)), draw(st.sampled_from([0, 3]))
    )
    return draw_year(Plan(toy_court(counties, judges), policy), span, draw(st.integers(0, 99)), 0)


def figures(history):
    return pd.Series(measure(history), pd.MultiIndex.from_tuples(figure_keys(history.year.plan)))


@settings(max_examples=120)
@given(years(), st.sampled_from(MODELS))
def test_every_case_ends_as_in_the_plain_engine(year, model):
    history, court = simulate(year, model), year.plan.court
    fitted = toy_model(len(court.counties), len(court.judges), 300 * len(court.judges))
    plain = plain_outcomes(year, model, fitted, history.rule)
    assert [case.week for case in plain] == list(history.disposed_week)
    assert [case.judge for case in plain] == list(history.judge)
    assert [case.trial for case in plain] == list(history.trial)
    for name in ("sentence_months", "luck_months", "shopping_gain_months"):
        np.testing.assert_allclose([getattr(case, name) for case in plain], getattr(history, name), atol=1e-6)


@settings(max_examples=120)
@given(years(), st.sampled_from(MODELS))
def test_invariants(year, model):
    history, sittings, plan = simulate(year, model), year.sittings, year.plan
    done = history.disposed_week != NEVER
    assert (history.disposed_week[done] >= year.week[done]).all() and (
        history.disposed_week[done] < year.span.weeks
    ).all()
    assert (sittings.county[history.sitting[done]] == year.county[done]).all()
    assert (sittings.week[history.sitting[done]] - history.booked_week[done] < plan.policy.window_weeks).all()
    assert (history.sentence_months[done] >= 0).all() and history.sentenced[done].all()
    assert plan.policy.rule_under(model) == "estimated" or not (history.shopping_gain_months < -1e-9).any()
    assert ((history.days_used > -1e-9) & (history.days_used < sittings.days + 1e-9)).all()
    for county in range(len(plan.court.counties)):  # the backlog goes first
        assert (np.diff(history.booked_week[year.county == county]) >= 0).all()

    worked = pd.DataFrame(vars(sittings)).groupby(["week", "judge"])["days"].sum()
    week_of_calendar = (worked.index.get_level_values("week") + year.span.offset) % plan.calendar.period
    assert (worked <= plan.calendar.week_days[week_of_calendar] + 1e-9).all()
    offered = np.bincount(plan.calendar.sittings.week, plan.calendar.sittings.days, plan.calendar.period)
    held = worked.groupby("week").sum()
    np.testing.assert_allclose(held, offered[(held.index + year.span.offset) % plan.calendar.period])

    found, tables = figures(history), panels(history, "p", 0)
    cases = tables["cases"]
    assert (
        found["arrivals", "all"] == len(cases) == cases["case_id"].nunique() == tables["county_weeks"]["arrivals"].sum()
    )
    assert found["pending", "all"] == (cases["outcome"] == "pending").sum()
    assert found["disposed", "all"] == cases["judge"].notna().sum() == tables["county_weeks"]["disposed"].sum()
    assert found["pending_caseload", "all"] == tables["county_weeks"].groupby("county")["pending_caseload"].last().sum()


def test_measures_are_their_definitions_on_the_panel():
    policy = Policy(demand=2, shopping_strength=-4, pretrial=Pretrial(lambda *_: np.array([[0.8, 0.5]]), 0.5))
    history = simulate(draw_year(Plan(toy_court(), policy), Span(0, 60), 1, 0), "judge-effects")
    found, tables = figures(history), panels(history, "p", 0)
    cases, sat = tables["cases"], tables["judge_weeks"]
    done, pleas = cases[cases["outcome"] != "pending"], cases[cases["outcome"] == "plea"]
    wait, g = done["disposed_week"] - done["arrival_week"], pleas["judge_luck_months"]
    by_race = pleas.groupby("black")["sentence_months"].mean()
    expected = {
        "trial_rate": done["trial"].mean(),
        "incarceration_rate": (done["sentence_months"] > 0).mean(),
        "mean_plea_months": pleas["sentence_months"].mean(),
        "mean_wait_weeks": wait.mean(),
        "judge_luck_months": g.std(ddof=0),
        "county_disparity_months": g.groupby(pleas["county"]).transform("mean").std(ddof=0),
        "shopping_gain_months": pleas["shopping_gain_months"].mean(),
        "racial_gap_months": by_race[1] - by_race[0],
        "racial_luck_gap_months": g[pleas["black"] == 1].mean() - g[pleas["black"] == 0].mean(),
        "clearance_rate": len(done) / len(cases),
        "disposed_within_90_days": (7 * wait <= 90).mean(),
        "mean_pending_age_weeks": (60 - cases.loc[cases["outcome"] == "pending", "arrival_week"]).mean(),
        "jail_days": (7 * (cases["disposed_week"].fillna(60) - cases["arrival_week"]) * cases["detained"]).sum(),
        "utilisation": sat["days_used"].sum() / sat["days"].sum(),
        "counties_per_judge": sat.groupby("judge")["county"].nunique().mean(),
    }
    assert {name: found[name, "all"] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert found["travel_km", "all"] == pytest.approx(np.average(sat["travel_km"], weights=sat["days"]), abs=0.05)
    assert found["mean_plea_months", "judge=3"] == pytest.approx(
        pleas.loc[pleas["judge"] == "3", "sentence_months"].mean()
    )
    assert (found["detention_rate", "race=black"], found["detention_rate", "race=non-black"]) == pytest.approx(
        (0.5, 0.2), abs=0.03
    )


def one_county(rate, rows, plea_days, trial_days=1.0, chance_of_trial=0.0, alike=False):
    """A court of one county with the given (week, judge, days) sittings, under the judge-effects model."""
    court = toy_court()
    effects = court.models["judge-effects"]
    terms = np.column_stack([effects.terms[:, :2], np.full(len(effects.terms), chance_of_trial)])
    effects = replace(
        effects, terms=terms, multipliers=np.ones_like(effects.multipliers) if alike else effects.multipliers
    )
    sittings = Sittings.from_rows([(week, 0, court.judges.index(judge), days) for week, judge, days in rows])
    return replace(
        court,
        counties=("Only",),
        homes=np.zeros(5, int),
        calendar=Calendar(sittings, np.full(sittings.week.max() + 1, 5.0)),
        arrival_rates=np.array([rate]),
        plea_days=np.array([plea_days]),
        trial_days=np.array([trial_days]),
        first_case=np.array([0, len(court.cases)]),
        models={"judge-effects": effects},
        local=None,
    )


def run(court, weeks, **policy):
    policy = {"shopping_rule": "best-offer"} | policy
    return simulate(draw_year(Plan(court, Policy(**policy)), Span(0, weeks), 3, 0), "judge-effects")


def mean_wait(history):
    return (history.disposed_week - history.year.week)[history.disposed_week != NEVER].mean()


@pytest.mark.parametrize("window", [1, 4])
def test_one_plea_a_week_waits_as_in_pollaczek_khinchine(window):
    history = run(one_county(0.6, [(0, "1", 5)], plea_days=5), 100_000, window_weeks=window)
    assert mean_wait(history) == pytest.approx(0.6 / (2 * (1 - 0.6)), rel=0.04)


def test_five_pleas_a_week_wait_as_in_ciws_md5_queue():
    """By Crommelin's argument, a weekly batch of c has the queue of c servers who each take a week."""
    ciw.seed(1)
    queue = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(3.5)],
            service_distributions=[ciw.dists.Deterministic(1)],
            number_of_servers=[5],
        )
    )
    queue.simulate_until_max_time(25_000)
    theirs = np.mean([record.waiting_time for record in queue.get_all_records()])
    assert mean_wait(run(one_county(3.5, [(0, "1", 5)], plea_days=1), 100_000)) == pytest.approx(theirs, rel=0.06)


def test_ties_go_to_the_earliest_week_and_then_by_days():
    court = one_county(40, [(0, "1", 1), (0, "2", 4), (1, "3", 5)], plea_days=0.001, alike=True)
    history = run(court, 200, delay_cost=0.0)
    assert mean_wait(history) == 0
    assert np.mean(history.judge[history.year.week % 2 == 0] == court.judges.index("1")) == pytest.approx(0.2, abs=0.02)


def test_a_defendant_waits_for_a_lenient_judge_only_if_it_pays_and_is_allowed():
    court = one_county(20, [(0, "5", 5), (1, "1", 5)], plea_days=0.001)

    def before_the_harsh(**policy):
        return np.mean(run(court, 40, **policy).judge == court.judges.index("5"))

    assert before_the_harsh(delay_cost=0.001) == 0
    assert (
        0.45
        < before_the_harsh(delay_cost=100.0)
        == before_the_harsh(window_weeks=1)
        == before_the_harsh(shopping=False)
    )


def test_a_long_trial_holds_its_judge_into_later_weeks():
    court = one_county(0.0, [(0, "1", 5)], plea_days=0.1, trial_days=12, chance_of_trial=1)
    history = run(court, 6, starting_backlog=(2,))
    assert list(history.disposed_week) == [2, 4]
    assert list(history.days_used[:6]) == [5, 5, 5, 5, 4, 0]


def test_more_demand_or_a_longer_warm_up_leaves_existing_cases_unchanged():
    def cases(span, **policy):
        year = draw_year(Plan(toy_court(), Policy(**policy)), span, 0, 2)
        return set(zip(year.luck.keys, year.county, year.week, year.record, strict=True))

    base = cases(Span(2, 10))
    assert base < cases(Span(2, 10), demand=1.2) and base < cases(Span(9, 10))
    assert base < cases(Span(2, 10), starting_backlog=(5, 5, 5, 5))


def test_arrivals_are_poisson_and_grow_as_asked():
    court = one_county(30, [(0, "1", 5)], plea_days=0.01)
    counts = np.bincount(draw_year(Plan(court, Policy()), Span(0, 5000), 0, 0).week)
    assert (counts.mean(), counts.var()) == pytest.approx((30, 30), rel=0.06)
    yearly = np.bincount(draw_year(Plan(court, Policy(demand=20, growth_per_year=0.1)), Span(0, 104), 0, 0).week // 52)
    assert yearly[1] / yearly[0] == pytest.approx(1.1, abs=0.025)


def test_trap_a_case_before_its_own_judge_gets_its_own_plea_and_a_tie_with_the_floor_pleads():
    history = simulate(draw_year(Plan(toy_court(1, 1), Policy()), Span(0, 200), 0, 0), "bargaining")
    model = toy_model(1, 1, 300)
    real = model.docket.records.iloc[history.year.record]
    done, plea = history.disposed_week != NEVER, ~real["trial"].to_numpy()
    assert (real["sentence_months"].to_numpy() == model.cases.plea_floor[history.year.record])[plea].mean() > 0.3
    assert (history.trial == ~plea)[done].all()
    np.testing.assert_allclose(history.sentence_months[done & plea], real["sentence_months"][done & plea], atol=1e-6)


def test_sittings_are_drawn_by_days_custody_and_impatience():
    court = one_county(400, [(0, "1", 1), (0, "5", 4), (1, "3", 2)], plea_days=1e-5)
    history = run(court, 200, shopping_rule="estimated", shopping_strength=-3, impatience=0.5, window_weeks=2)
    even = history.year.week % 2 == 0
    judges = [court.judges.index(name) for name in "153"]
    odds = history.rule.cases[even, :1] * court.judge_effects.multipliers[judges, 0, 0]
    weights = np.array([1, 4, 2 * np.exp(-0.5)]) * np.exp(-3 * odds / (1 + odds))
    expected = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0)
    assert [np.mean(history.judge[even] == judge) for judge in judges] == pytest.approx(expected, abs=0.007)
    ended = run(court, 200, shopping_rule="estimated", shopping_strength=-3, impatience=0.5, shopping=False)
    assert np.nansum(np.abs(ended.shopping_gain_months)) == 0


def test_the_follow_up_counts_those_who_wait_for_a_mild_judge_and_changes_no_count():
    court = one_county(200, [(0, "5", 5), (1, "5", 5), (2, "1", 5)], plea_days=1e-4)
    plan = Plan(court, Policy(shopping_rule="best-offer", delay_cost=0.0))
    cut, followed, long = (
        simulate(draw_year(plan, span, 1, 0), "judge-effects") for span in (Span(0, 2), Span(0, 2, 0, 26), Span(0, 9))
    )
    assert np.isnan(figures(cut)["mean_plea_months", "all"]) and figures(followed)["unsentenced", "all"] == 0
    assert figures(followed)["mean_plea_months", "all"] == pytest.approx(
        long.sentence_months[long.year.week < 2].mean()
    )
    counts = [name for name, entry in MEASURES.items() if not (entry.sentence or entry.pretrial or entry.whole)]
    counts.remove("unsentenced")
    pd.testing.assert_series_equal(figures(cut)[counts], figures(followed)[counts])
    for name, panel in panels(cut, "p", 0).items():
        pd.testing.assert_frame_equal(panel, panels(followed, "p", 0)[name])


def test_a_rotation_leaves_each_county_the_level_of_its_local_terms():
    rng = np.random.default_rng(0)
    fitted = np.where(rng.random((30, 3)) < 0.2, rng.normal(0, 0.3, (30, 3)), np.nan)
    fitted[0] = [-2, 0.1, 1]
    days = np.where(np.isnan(fitted), 0, 5.0) + 100 * (np.arange(30) == 0)[:, None]
    local = LocalTerms.of(fitted, days, np.full(30, 0.5), np.array([0, 10, 20, 30]))

    def custody(weights, seed):
        judge, county = np.nonzero(weights)
        odds = 0.5 * local.multipliers(judge, county, weights[judge, county], np.random.default_rng(seed))
        return odds, np.bincount(county, weights[judge, county] * odds / (1 + odds)) / weights.sum(axis=0)

    (real_odds, real), (odds, rotated), (others, _) = (
        custody(days, 1),
        custody(days * 0 + 1, 1),
        custody(days * 0 + 1, 2),
    )
    np.testing.assert_allclose(real_odds, 0.5 * np.exp(fitted[days > 0]), rtol=1e-4)
    assert rotated == pytest.approx(real, abs=1e-4) and real[0] < 0.15
    assert np.log(odds / others).std() > 0.5  # drawn afresh
