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


def test_a_stored_court_model_opens_whole():
    folder = STORED / "format-1" / "court"
    result = courtsim.run(folder / "scenario.yaml", jobs=1)
    saved = pd.read_csv(folder / "model" / "estimates.csv").drop(columns="data")
    pd.testing.assert_frame_equal(result.estimates.reset_index(drop=True), saved, rtol=1e-6)
    assert statewide(result.results, "arrivals")["estimate"] == pytest.approx(600, rel=0.15)
