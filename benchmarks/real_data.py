"""The real files, found through COURTSIM_DATA."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from courtsim.kinds import Job
from courtsim.kinds.court.inputs import model_of
from estimation.sentencing.model import CourtModel
from scenarios.court import CourtScenario

NO_DATA = [("Real data", "skipped: set COURTSIM_DATA to its folder")]


def data_folder(name: str) -> Path | None:
    root = os.environ.get("COURTSIM_DATA")
    return Path(root).resolve() / name if root else None


def real_scenario() -> dict[str, Any] | None:
    """South Carolina."""
    if not (folder := data_folder("south-carolina")):
        return None
    files = {"sentencing": str(folder / "sentencing.csv.zip"), "calendars": str(folder / "calendars")}
    return {"data": {"preset": "south-carolina-2001", **files}}


@cache
def real_model() -> CourtModel:
    if not (scenario := real_scenario()):
        raise SystemExit("Set COURTSIM_DATA to the folder that holds south-carolina/.")
    return model_of(CourtScenario.model_validate(scenario), Job())
