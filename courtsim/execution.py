"""The steps that every command shares: load, check the destination, do the work, save."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from casefiles.errors import InputError, suggestion
from casefiles.folders import hidden_folder
from casefiles.writing import FORMATS
from courtsim.dispatch import command_of
from courtsim.journal import Journal
from courtsim.kinds import Job
from courtsim.result import Result
from courtsim.saving import check_destination, describe, save
from courtsim.sweeping import grid_points, sweep, swept_inputs
from courtsim.workers import Workers, use_one_thread
from scenarios.loading import ScenarioLike, load


@dataclass(frozen=True)
class Options:
    out: str | Path | None = None
    overrides: Mapping[str, Any] | None = None
    seed: int | None = None
    replications: int | None = None
    jobs: int | None = None
    scheduler: str | None = None
    panel: str | None = None
    quiet: bool = True

    def settings(self) -> dict[str, Any]:
        shortcuts = {"seed": self.seed, "replications": self.replications}
        return {
            **(self.overrides or {}),
            **{key: value for key, value in shortcuts.items() if value is not None},
        }


def execute(command: str, given: Sequence[ScenarioLike], options: Options, workers: Workers | None = None) -> Result:
    """`workers` are for a caller that has started them already."""
    with closing(workers or Workers(1 if command == "check" else options.jobs, not options.quiet)) as workers:
        return _execute(command, given, options, workers)


def _execute(command: str, given: Sequence[ScenarioLike], options: Options, workers: Workers) -> Result:
    if options.panel not in (None, *FORMATS):
        raise InputError("--panel", f"'{options.panel}' is not a panel format", suggestion(options.panel, FORMATS))
    if options.jobs is not None and options.jobs < 1:
        raise InputError("--jobs", f"{options.jobs} is not a number of cores", "Give 1 or more.")
    scenarios = [load(scenario, options.settings()) for scenario in given]
    workers.pool.preload(*_needed_by_workers(scenarios[0].kind, command, saving=options.out is not None))
    folder = None if options.out is None else Path(options.out)
    manifest = describe(command, scenarios)
    work: Callable[[Job], Result]
    if command == "sweep":
        points = grid_points(given[0], scenarios[0], options.settings())
        work = partial(sweep, points)
        scenarios += [scenario for _, scenario in points]
        manifest["inputs"] |= swept_inputs(points)
    elif command == "compare":
        work = partial(command_of(scenarios[0].kind, command), scenarios, [_short_name(s) for s in given])
    else:
        work = partial(command_of(scenarios[0].kind, command), scenarios[0])
    if command == "check" and scenarios[0].sweep:
        grid_points(given[0], scenarios[0], options.settings())
    if folder:
        check_destination(folder, command, scenarios)

    if options.scheduler:
        workers.connect(options.scheduler)
    with use_one_thread():
        journal = Journal(workers, hidden_folder(folder, json.dumps(manifest))) if folder else None
        job = Job(workers, options.panel, journal or workers, start=workers.pool.start)
        try:
            result = work(job)
        except InputError:
            if journal:
                journal.discard()
            raise
        if options.panel and not result.panel_source:
            result.warnings.append("This command simulates no panels, so --panel wrote none.")
        if command == "run" and scenarios[0].sweep:
            result.warnings.append(
                "This ran the scenario once. To run the grid under its sweep key, use `courtsim sweep`."
            )
        if journal and journal.reused:
            result.notes.append(f"An interrupted run was resumed: {journal.reused:,} finished tasks were reused.")
        result.warnings, result.notes = (
            list(dict.fromkeys(result.warnings)),
            list(dict.fromkeys(result.notes)),
        )
        result.manifest = manifest | result.manifest
        result.manifest |= {"synthetic": result.synthetic, "intervals": result.intervals}
        result.manifest |= {"warnings": result.warnings, "notes": result.notes}
        if folder and journal:
            save(result, folder, job)
            journal.discard()
    return result


def _needed_by_workers(kind: str, command: str, saving: bool) -> list[str]:
    package = f"courtsim.kinds.{kind.replace('-', '_')}"
    module = f"{package}.{'run' if command == 'sweep' else command}"
    return [module if find_spec(module) else package, *(["courtsim.report"] if saving else [])]


def _short_name(scenario: ScenarioLike) -> str:
    return str(scenario.get("name", "scenario")) if isinstance(scenario, Mapping) else Path(scenario).stem
