"""The commands that a user waits for, in units of the time that Python takes to import its numerical libraries."""

import compileall
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.real_data import NO_DATA, real_scenario
from benchmarks.timing import Rows, command
from courtsim.installation import PACKAGES, ROOT
from scenarios.writing import write_scenario

_UNIT = "import numpy, pandas, scipy.stats, pydantic"
_KEYS = {
    "shopping": {"window_weeks": 4, "delay_cost_months_per_week": 0.1},
    "policies": {
        "observed": {},
        "unchanged": {},
        "no-shopping": {"shopping": {"enabled": False}},
        **{name: {"rotation": {"policy": name}} for name in ("home", "circuit", "statewide")},
        "study": {"terms": "every-week", "trials": "scheduled", "rotation": {"policy": "lottery"}},
    },
}


def _unit() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", _UNIT], check=True)
    return time.perf_counter() - started


def speed(repeats: int = 5) -> Rows:
    """Seven policies under both models on South Carolina's records. The unit is timed in turn with the commands."""
    if not (records := real_scenario()):
        return NO_DATA
    for package in PACKAGES:  # as an installer does
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fresh, saved, out = folder / "records.yaml", folder / "saved.yaml", ("--out", folder / "out")
        write_scenario(records | _KEYS, "From the records", fresh)
        write_scenario({"model": str(folder / "fit")} | _KEYS, "From a saved model", saved)
        command("fit", fresh, "--out", folder / "fit")
        command("run", saved, *out)  # compiles the engine
        lines = {"check": ("check", fresh), "run": ("run", fresh, *out), "run, saved model": ("run", saved, *out)}
        turns = [[(_unit(), *command(*line)) for line in lines.values()] for _ in range(repeats)]
    unit = median(turn[0] for row in turns for turn in row)
    rows = [("The unit", f"{unit:.2f} s")]
    for label, column in zip(lines, zip(*turns, strict=True), strict=True):
        seconds, megabytes = median(turn[1] for turn in column), max(turn[2] for turn in column)
        rows.append((label, f"{seconds / unit:.1f} units; {seconds:.1f} s, {megabytes:,.0f} MB"))
    return rows
