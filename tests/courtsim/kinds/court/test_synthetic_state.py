"""The bundled state, and a round trip through a court whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest

import courtsim
from benchmarks.court import round_trip, true_pace
from casefiles.folders import folder_hashes
from courtsim.kinds.court.inputs.synthetic import bundled_figures
from scenarios.loading import load
from tests.support import statewide


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    return folder, courtsim.fit(courtsim.data_synth(folder / "data"), folder / "fit", overrides={"parameter_draws": 0})


def test_its_files_go_through_the_real_pipeline_and_give_back_its_judges(state):
    folder, fit = state
    truth = pd.read_csv(folder / "data" / "true_judge_effects.csv", index_col="judge")
    links = pd.read_csv(folder / "fit" / "links.csv", index_col="judge")
    assert links["calendar_judge"].to_dict() == truth["name"].to_dict()
    found = fit.estimates.set_index(["parameter", "group"])["estimate"]
    effects = found["plea_custody_logit_judge_effect"][[f"judge={judge}" for judge in truth.index]]
    assert np.corrcoef(effects, truth["custody_effect"])[0, 1] > 0.93
    assert found["plea_custody_logit_judge_sd", "all"] == pytest.approx(bundled_figures().judge_sds[0], abs=0.06)
    assert found["arrivals_per_week", "all"] == pytest.approx(17_516 / 52)


def test_it_resembles_the_real_state_and_every_output_says_that_it_is_synthetic(state, main, tmp_path):
    status, printed, _ = main(
        "study",
        "--set",
        f"model={state[0] / 'fit'}",
        "--set",
        "parameter_draws=0",
        "--replications",
        2,
        "--jobs",
        1,
        "--out",
        tmp_path,
        "--panel",
        "parquet",
    )
    results = pd.read_csv(tmp_path / "results.csv")
    assert statewide(results, "incarceration_rate")["estimate"] == pytest.approx(0.375, abs=0.03)
    assert statewide(results, "mean_plea_months")["estimate"] == pytest.approx(12.4, abs=1.5)
    assert (
        status == 0
        and "Synthetic data" in printed
        and "Synthetic data" in (tmp_path / "report.html").read_text("utf-8")
    )
    assert json.loads((tmp_path / "manifest.json").read_text("utf-8"))["synthetic"]
    assert set(results["data"]) == set(pd.read_parquet(tmp_path / "panels" / "cases.parquet")["data"]) == {"synthetic"}


def test_a_scenario_without_data_runs_on_that_state(state):
    keys = {"replications": 2, "weeks": 8, "parameter_draws": 0}
    bundled, saved = (courtsim.run(scenario, jobs=1) for scenario in (keys, keys | {"model": str(state[0] / "fit")}))
    assert bundled.synthetic
    pd.testing.assert_frame_equal(bundled.results, saved.results)


def test_another_seed_is_another_state(state, tmp_path):
    courtsim.data_synth(tmp_path, seed=0)
    assert folder_hashes(tmp_path)["sentencing.csv.zip"] != folder_hashes(state[0] / "data")["sentencing.csv.zip"]


@pytest.mark.parametrize("name", ["demo", "choice-window", "home-probability", "backlog-shock", "bail-and-rotation"])
def test_bundled_scenarios_run_and_their_policies_differ(name):
    result = courtsim.run(
        name, replications=2, overrides={"sentencing_models": ["judge-effects"], "parameter_draws": 0}, jobs=1
    )
    differing = result.comparisons.query("estimate != 0")["policy"].unique()
    assert list(differing) == list(load(name).policies)[1:]


def test_a_round_trip_recovers_the_judges_and_the_window(state, tmp_path):
    trip = round_trip(state[0] / "fit", state[0] / "data" / "calendars", tmp_path, seed=1)
    assert trip["correlation"] > 0.93 and trip["slope"] == pytest.approx(1, abs=0.12)

    # The benchmark measures how often the set holds the true delay cost, and what estimating the pace costs.
    grid = {"window_weeks": [1, 2, 4, 8], "delay_cost_months_per_week": [0.01, 0.1, 1]}
    scenario = {"model": tmp_path / "fit", "service_rates": true_pace(state[0] / "fit"), "calibrate": grid}
    scenario["peak_utilisation"] = 0.9  # as in the true court
    pairs = courtsim.calibrate(scenario, tmp_path / "out", seed=1001, replications=6, jobs=1).tables["calibration"]
    assert set(pairs.loc[pairs["fits"], "window_weeks"]) == {4}
    assert load(tmp_path / "out" / "calibrated.yaml").shopping.window_weeks == 4
    assert courtsim.check(tmp_path / "out" / "calibrated.yaml").synthetic
