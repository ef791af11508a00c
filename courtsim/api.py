"""The Python API: each command as one call."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from courtsim.execution import Options, execute
from courtsim.result import Result
from scenarios.loading import ScenarioLike


def run(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    panel: str | None = None,
    quiet: bool = True,
) -> Result:
    """Run a scenario of any kind: a path, a bundled name, or a mapping with the same keys.

    `overrides` maps dotted keys to values, and a data frame can stand wherever a scenario names a table.
    Nothing is written unless `out` names a folder.
    """
    return execute(
        "run", [scenario], Options(out, overrides, seed, replications, jobs, scheduler, panel, quiet)
    )


def fit(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    quiet: bool = True,
) -> Result:
    """Estimate without simulating. A scenario's `model` key takes the folder `out`."""
    return execute("fit", [scenario], Options(out, overrides, seed, None, jobs, scheduler, None, quiet))


def check(scenario: ScenarioLike, *, overrides: Mapping[str, Any] | None = None) -> Result:
    """Validate a scenario and summarise what its files hold, without a run."""
    return execute("check", [scenario], Options(overrides=overrides))
