"""The flow of cases, against lifelines and against courts whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter, CoxPHFitter, KaplanMeierFitter, PiecewiseExponentialFitter

from casefiles.errors import InputError
from estimation.caseflow.coverage import find_holes
from estimation.caseflow.drift import fit_drift
from estimation.caseflow.incidence import incidence
from estimation.caseflow.model import fit_caseflow
from estimation.caseflow.spells import DISMISSAL, HEARING, OPEN, PLEA, cut_spells
from tests.whole_support import COUNTIES, MONDAY, histories_of, steady_tables, week


def durations(histories):
    cases = histories.cases
    days = (cases["closed"].fillna(pd.Timestamp(histories.as_of)) - cases["filed"]).dt.days
    return days, cases["closed"].notna()


def still_open(hazards, county, ages):
    """The fitted share of a county's cases open after each age, where there are no hearings."""
    spent = np.clip(np.array(ages)[:, None] + 1 - hazards.gap_edges, 0, np.diff(hazards.gap_edges, append=10**6))
    return np.exp(-spent @ hazards.closing_rates()[county, 0, 0])


def racing_cases(rates, count, seed=0):
    """Pleas and dismissals compete at constant daily rates, `rates[county]` and a third of it."""
    rng = np.random.default_rng(seed)
    county = rng.choice(len(rates), count, p=np.array([share for _, share in rates]))
    rate = np.array([rate for rate, _ in rates])[county]
    plea, dismissal = rng.exponential(1 / rate), rng.exponential(3 / rate)
    filed = MONDAY + pd.to_timedelta(rng.integers(500, size=count), "D")
    closed = filed + pd.to_timedelta(np.minimum(plea, dismissal).astype(int), "D")
    outcome = np.where(plea < dismissal, "plea", "dismissal")
    return pd.DataFrame({"county": [f"C{c}" for c in county], "filed": filed, "date": closed, "outcome": outcome})


def test_a_history_is_cut_at_each_hearing_but_the_closing_one():
    cases = pd.DataFrame(
        {"case": [1, 2], "filed": ["2020-01-01", "2020-01-21"], "date": ["2020-01-20", None], "outcome": ["plea", None]}
    )
    hearings = pd.DataFrame({"case": [1, 1, 2], "date": ["2020-01-06", "2020-01-20", "2020-01-23"]})
    spells, _ = cut_spells(histories_of(cases, hearings, pd.Timestamp("2020-01-31").date()))
    assert spells.end.tolist() == [HEARING, PLEA, HEARING, OPEN]
    assert (spells.days.tolist(), spells.age.tolist()) == ([5, 14, 2, 8], [0, 5, 0, 2])


def test_rates_by_age_match_lifelines():
    cases = steady_tables(weekly=150, weeks=40, gaps=(35,))[0]
    histories = histories_of(cases, as_of=week(39))
    hazards, (days, closed) = fit_caseflow(histories).hazards, durations(histories)
    assert closed.mean() < 0.5
    ages = [59, 108, 150, 214]
    expected = KaplanMeierFitter().fit(days, closed).predict(ages)
    assert still_open(hazards, 0, ages) == pytest.approx(expected.to_numpy(), abs=0.006)
    bands = PiecewiseExponentialFitter([88, 109, 130, 151]).fit(days + np.where(closed, 0.5, 1), closed)
    ours = hazards.closing_rates()[0, 0, 0, np.searchsorted(hazards.gap_edges, [88, 109, 130])]
    assert ours == pytest.approx(1 / bands.params_.to_numpy()[1:4], rel=0.02)


@pytest.mark.filterwarnings("ignore:Tied event times")
def test_competing_outcomes_match_lifelines_and_the_truth():
    histories = histories_of(racing_cases([(0.006, 1)], 6000))
    days, closed = durations(histories)
    found = incidence(histories, -(10**6))
    assert found.open[[50, 200]] == pytest.approx(KaplanMeierFitter().fit(days, closed).predict([50, 200]).to_numpy())
    codes = histories.cases["outcome"].map({"plea": 1, "dismissal": 2}).fillna(0)
    theirs = AalenJohansenFitter(calculate_variance=False, seed=0).fit(days + 1, codes, 2).predict(201.5)
    assert found.closed[DISMISSAL - 1, 200] == pytest.approx(theirs, abs=0.002)
    rates = fit_caseflow(histories).hazards.by_gap[0]
    assert np.median(rates[:, [PLEA, DISMISSAL]], axis=0) == pytest.approx([0.006, 0.002], rel=0.08)


def test_a_large_county_keeps_its_cox_ratio_and_a_small_one_is_shrunk():
    counties = [(0.005, 0.3), (0.0075, 0.3), (0.006, 0.2), (0.0055, 0.198), (0.05, 0.002)]
    histories = histories_of(racing_cases(counties, 6000))
    days, closed = durations(histories)
    table = pd.get_dummies(histories.cases["county"], drop_first=True).assign(days=days, closed=closed)
    cox = CoxPHFitter().fit(table, "days", "closed").hazard_ratios_
    hazards = fit_caseflow(histories).hazards
    ours = [np.log(still_open(hazards, c, [200]))[0] / np.log(still_open(hazards, 0, [200]))[0] for c in (1, 4)]
    assert ours[0] == pytest.approx(cox["C1"], rel=0.03)
    assert 1.2 < ours[1] < 0.8 * cox["C4"]


def test_counties_that_do_not_differ_are_not_made_to():
    fits = [fit_caseflow(histories_of(racing_cases([(0.006, 0.05)] * 20, 4000, seed))).hazards for seed in range(5)]
    fitted = np.log([[-np.log(still_open(fit, county, [200]))[0] for county in range(20)] for fit in fits])
    assert fitted.std(axis=1).mean() < 0.3 / np.sqrt(150)  # a third of what chance puts in each county's own rate


def test_a_file_of_the_cases_open_since_a_day_is_not_taken_for_a_slow_court():
    cases = racing_cases([(0.003, 1)], 20_000)
    cases["date"] += (shift := pd.to_timedelta(np.random.default_rng(1).integers(4, size=len(cases)) * 500, "D"))
    cases["filed"] += shift
    since = MONDAY + pd.Timedelta(days=1700)
    histories = histories_of(cases[cases["date"] >= since])
    flow = fit_caseflow(histories)
    assert flow.start.older_cases and abs((flow.date_of(flow.start.day) - since.date()).days) <= 2
    assert still_open(flow.hazards, 0, [250, 600]) == pytest.approx(np.exp(-0.004 * np.array([250, 600])), abs=0.025)
    assert 7 * flow.filing_rates[0] == pytest.approx(70, rel=0.05) and flow.unseen == 0


def test_young_records_are_told_from_old_and_a_stray_filing_does_not_age_them():
    cases = steady_tables(gaps=(35,))[0]
    cases.loc[0, ["filed", "date"]] = pd.Timestamp("2009-03-01"), pd.Timestamp("2009-06-01")
    young, old = (histories_of(cases, as_of=week(weeks)) for weeks in (36, 120))
    assert fit_caseflow(young).unseen > 0.15 > 0.005 > fit_caseflow(old).unseen


def test_a_hole_does_not_lower_the_rate_of_filings():
    cases = steady_tables(weekly=60)[0]
    lost = (cases["county"] == "South") & cases["filed"].between("2019-07-10", "2019-11-20")
    flow = fit_caseflow(histories_of(cases[~lost], as_of=week(104)))
    assert [COUNTIES[c] for c in np.flatnonzero(flow.holes.any(axis=1))] == ["South"]
    rates = 7 * flow.filing_rates * flow.filings.path(13).mean(axis=1)
    assert rates == pytest.approx([20, 20, 20], rel=0.08)


def test_chance_alone_makes_no_hole():
    rng = np.random.default_rng(0)
    assert not find_holes(rng.poisson(np.geomspace(0.1, 300, 300)[:, None], (300, 52)).astype(float)).any()


@pytest.mark.parametrize(("blocks", "seasonal"), [(39, True), (20, False)])
def test_a_season_is_forecast_from_two_years_on(blocks, seasonal):
    season = 1 + 0.25 * np.sin(2 * np.pi * np.arange(blocks + 13) / 13)
    counts = np.random.default_rng(0).poisson(300 * season[:blocks], (3, blocks)).astype(float)
    path = fit_drift(counts, np.full(counts.shape, 300.0)).path(13).mean(axis=0)
    assert path == pytest.approx(season[blocks:] if seasonal else np.ones(13), abs=0.05 if seasonal else 0.1)


def test_a_wandering_rate_is_followed_and_its_intervals_hold():
    rng = np.random.default_rng(0)
    truth = 80 * np.exp(rng.normal(0, 0.04, (150, 33)).cumsum(axis=1))
    counts = rng.poisson(truth[:, :26]).astype(float)
    usual = counts.mean(axis=1, keepdims=True)
    drift, later = fit_drift(counts, np.repeat(usual, 26, axis=1)), truth[:, 26:].mean(axis=1)
    futures = usual * np.array([drift.path(7, rng).mean(axis=1) for _ in range(200)]).T
    assert np.abs(futures.mean(axis=1) - later).mean() < 0.75 * np.abs(usual[:, 0] - later).mean()
    low, high = np.quantile(futures, [0.025, 0.975], axis=1)
    assert 0.88 < ((low < later) & (later < high)).mean() < 0.995


def test_too_few_closes_are_refused():
    with pytest.raises(InputError, match="too few to show how long"):
        fit_caseflow(histories_of(steady_tables()[0], as_of=week(4)))
