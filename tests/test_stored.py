"""What users stored with earlier releases must still open. Add files under stored/; never edit one."""

from pathlib import Path

import pandas as pd
import pytest

import courtsim
from scenarios.catalogue import KINDS
from tests.support import statewide

STORED = Path(__file__).parent / "stored"
SCENARIOS = sorted(STORED.glob("*/*/*.yaml"))


def test_every_kind_is_kept():
    assert {path.parent.name for path in SCENARIOS} == set(KINDS)


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.relative_to(STORED).as_posix())
def test_stored_scenarios_run(path):
    result = courtsim.run(path, jobs=1)
    assert result.synthetic and result.results.select_dtypes("number").notna().any(axis=1).all() and len(result.results)


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/court")), ids=lambda path: path.parent.name)
def test_a_stored_court_model_opens_whole(folder):
    result = courtsim.run(folder / "scenario.yaml", jobs=1)
    saved = pd.read_csv(folder / "model" / "estimates.csv").drop(columns="data")
    kept = result.estimates.merge(saved[["parameter", "group"]])  # rows may be added, and nothing else
    pd.testing.assert_frame_equal(kept, saved, rtol=1e-6)
    assert statewide(result.results, "arrivals")["estimate"] == pytest.approx(600, rel=0.15)


def test_a_stored_model_of_whole_cases_opens_whole_and_forecasts(monkeypatch):
    folder = STORED / "format-2" / "court"
    monkeypatch.delattr("estimation.sentencing.refits._refit")  # its draws and placebos come from the file
    saved = pd.read_csv(folder / "whole-model" / "estimates.csv").drop(columns="data")
    kept = courtsim.run(folder / "whole-cases.yaml", jobs=1).estimates.merge(saved[["parameter", "group"]])
    pd.testing.assert_frame_equal(kept, saved, rtol=1e-6)
    still_open = pd.read_parquet(folder / "whole-model" / "cases.parquet")["closed"].isna().sum()
    assert courtsim.forecast(folder / "whole-cases.yaml", jobs=1).manifest["opening_pending"] == still_open


@pytest.mark.parametrize("local", [True, False])
def test_a_format_1_court_gains_local_effects_with_a_note_unless_told_not_to(local, tmp_path):
    keys = {"parameter_draws": 0, **({} if local else {"estimation": {"local_effects": False}})}
    result = courtsim.fit({"model": STORED / "format-1" / "court" / "model", **keys}, tmp_path, jobs=1)
    assert any("fitted again" in note for note in result.notes) == local
    assert result.estimates["parameter"].str.contains("judge_county").any() == local
    again = courtsim.run({"model": tmp_path, "parameter_draws": 0, "replications": 2}, jobs=1)
    pd.testing.assert_frame_equal(again.estimates, result.estimates)
