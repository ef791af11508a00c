"""The Python API: each command as one call.

A scenario is a path, a bundled name, or a mapping with the same keys as the YAML. `overrides` maps dotted keys to
values, and a data frame can stand wherever a scenario names a table. Nothing is written unless `out` is given.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from casefiles.errors import InputError
from casefiles.folders import staged_file
from courtsim import datasets
from courtsim.execution import Options, execute
from courtsim.result import Result
from scenarios import catalogue
from scenarios.loading import ScenarioLike, open_document

if TYPE_CHECKING:
    from simulator.court.seating.rotation import Post


class Command(Protocol):
    def __call__(
        self,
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
    ) -> Result: ...


def _command(name: str, summary: str) -> Command:
    def command(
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
        return execute(name, [scenario], Options(out, overrides, seed, replications, jobs, scheduler, panel, quiet))

    command.__name__ = command.__qualname__ = name
    command.__doc__ = summary
    return command


run = _command("run", "Run a scenario of any kind.")
fit = _command("fit", "Estimate without simulating. A scenario's `model` key takes the folder `out`.")
validate = _command("validate", "Set a simulated court beside its records, in sample and held out.")
forecast = _command("forecast", "Forecast a court's pending cases from its filings, with a test on its own past.")
calibrate = _command("calibrate", "Choose a court's window and delay cost by simulated moments.")
sweep = _command("sweep", "Run a scenario at every point of the grid under its `sweep` key.")
optimize = _command("optimize", "Search for judge calendars that trade off disparity, waiting and travel.")


def compare(
    scenarios: Sequence[ScenarioLike],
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
    """Run a list of court scenarios on common random numbers, with the first as the baseline."""
    if isinstance(scenarios, str | Path | Mapping) or not scenarios:
        raise InputError("courtsim.compare", "it takes a list of scenarios", "Call it as compare([first, second]).")
    return execute("compare", scenarios, Options(out, overrides, seed, replications, jobs, scheduler, panel, quiet))


def check(scenario: ScenarioLike, *, overrides: Mapping[str, Any] | None = None) -> Result:
    """Validate a scenario and summarise what its files hold, without a run."""
    return execute("check", [scenario], Options(overrides=overrides))


def calendar(
    path: str | Path | pd.DataFrame,
    out: str | Path | None = None,
    *,
    counties: str | Path | pd.DataFrame = "south-carolina",
    holidays: str | Sequence[date] | None = None,
    work_types: Sequence[str] = (),
    force: bool = False,
) -> pd.DataFrame:
    """Workbooks as judge-days: judge, date, county, circuit, work_type, share."""
    from courtsim.calendar_command import convert_calendar

    read = convert_calendar(path, out, counties, holidays, work_types, force)
    for text in read.warnings:
        warnings.warn(text, stacklevel=2)
    return read.days


def init(
    path: str | Path = "scenario.yaml",
    *,
    kind: str | None = None,
    force: bool = False,
    source: str | Path | pd.DataFrame | None = None,
) -> Path:
    """Write a commented scenario: a court that runs as it stands, or one of another `kind`.

    With a table as `source`, it is drafted for that table, with marked blanks to fill, in the kind that fits it best.
    """
    text = catalogue.starter("court" if kind is None else kind)
    source = Path(source) if isinstance(source, str) else source
    with staged_file(Path(path), force, [source]) as stage:
        if source is not None:
            from courtsim.drafting import draft_scenario

            text = draft_scenario(source, kind, Path(path).parent)
        stage.write_text(text, encoding="utf-8")
    return Path(path)


def list_scenarios() -> pd.DataFrame:
    """The bundled scenarios: scenario, kind, name."""
    documents = {name: open_document(path).data for name, path in catalogue.bundled().items()}
    table = pd.DataFrame(
        [(name, data["kind"], data["name"]) for name, data in documents.items()],
        columns=["scenario", "kind", "name"],
    )
    return table.sort_values(
        "kind", key=lambda kinds: kinds.map(list(catalogue.KINDS).index), kind="stable", ignore_index=True
    )


def schema(kind: str | None = None) -> dict[str, Any]:
    """JSON Schema for one kind of scenario, or for all."""
    return catalogue.json_schema(kind)


def data_synth(out: str | Path, *, seed: int = 1) -> Path:
    """Write synthetic records and workbooks in South Carolina's formats. Returns a scenario that runs on them."""
    return datasets.synthesise(Path(out), seed)


def data_fetch(dataset: str, out: str | Path, *, mirror: str | None = None) -> Path:
    """Download and verify a public data set. Returns a scenario that runs on it."""
    return datasets.fetch(dataset, Path(out), mirror)


def rotation_policy(name: str, *, within_circuits: bool = False) -> Callable[["Post"], "Post"]:
    """A decorator that makes a function `(bench, rng) -> county of each judge` available as `rotation.policy`."""
    from simulator.court.seating.rotation import BUILT_IN, register

    if name in BUILT_IN:
        raise InputError("courtsim.rotation_policy", f"'{name}' is a built-in policy", "Choose another name.")
    return register(name, within_circuits)
