"""`validate` on a court whose second half is unlike its first."""

import numpy as np
import pandas as pd
import pytest

import courtsim
from benchmarks.invented_courts import invent
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import model_of
from estimation.sentencing.model import refit_on_weeks
from scenarios.loading import load
from simulator.court.pace import service_rates

KEYS = {"replications": 4, "warmup_weeks": 6, "service_rates": {"plea_days": 0.02, "trial_days": 0.5}}


@pytest.fixture(scope="module")
def court():
    return invent(np.random.default_rng(1), np.linspace(-1.2, 1.2, 16), cases=8_000)


def later(records):
    return records["date"] >= records["date"].min().to_period("W").start_time + pd.Timedelta(weeks=20)


def test_the_held_out_fit_sees_only_the_first_half_and_is_scored_only_on_the_second(court):
    records = court.records.copy()
    records.loc[later(records) & (records["judge"] % 2 == 0), "sentence_months"] = 0
    scenario = court.scenario(**KEYS)
    scenario["data"]["sentencing"] = records
    result = courtsim.validate(scenario, jobs=1)
    rows = result.validation.set_index("metric")
    first, second = (records["sentence_months"] > 0).groupby(later(records)).mean()
    custody = rows.loc["held_out_incarceration_rate"]
    assert first - second > 0.15 and rows.loc["held_out_cases", "observed"] == later(records).sum()
    assert (custody["observed"], custody["naive"]) == pytest.approx((second, first))
    assert custody["simulated"] == pytest.approx(first, abs=0.02)
    assert result.tables["months"]["cases"].sum() == len(records)


def test_naive_forecasts_and_the_ceiling(court):
    result = courtsim.validate(court.scenario(**KEYS), jobs=1)
    row = result.validation.set_index("metric").loc["held_out_judge_incarceration_correlation"]
    halves = (
        (court.records["sentence_months"] > 0).groupby([court.records["judge"], later(court.records)]).mean().unstack()
    )
    assert row["naive"] == pytest.approx(halves[False].corr(halves[True]))
    # Two noisy halves correlate as the square of what the truth would with either.
    assert row["ceiling"] ** 2 == pytest.approx(row["naive"], abs=0.03)
    caseloads = (
        result.tables["naive"].query("metric == 'held_out_judge_caseload_correlation'").set_index("naive_method")
    )
    assert caseloads.loc[["the first half again", "days sat"], "against_naive"].tolist() == ["beats", "ties"]


def test_without_a_calendar_no_later_case_tells_where_judges_sat(court):
    model = model_of(load(court.scenario(calendar=False)), Job())
    early = refit_on_weeks(model, 20)
    sittings = early.docket.sittings()
    first, second = (sittings[sittings["week"] // 20 == half].drop(columns="week").to_numpy() for half in (0, 1))
    assert (first == second).all()
    assert service_rates(early, "assumed").plea_days == pytest.approx(
        service_rates(model, "assumed").plea_days, rel=0.2
    )


def test_calibrate_searches_the_window_alone_under_the_estimated_rule(tmp_path):
    shopped = invent(np.random.default_rng(2), np.linspace(-1, 1, 16), strength=-4, pace_sd=0.2)
    scenario = shopped.scenario(**KEYS, calibrate={"window_weeks": [1, 4]})
    grid = courtsim.calibrate(scenario, tmp_path, jobs=1).tables["calibration"].set_index("window_weeks")
    assert grid["delay_cost_months_per_week"].isna().all() and grid["distance"].idxmin() == 4 and grid.loc[4, "fits"]
    text = (tmp_path / "calibrated.yaml").read_text("utf-8")
    assert "rule: estimated" in text and "window_weeks: 4" in text and "delay_cost" not in text
