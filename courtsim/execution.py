"""The steps that every command shares: load, check the destination, do the work, save."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from casefiles.claims import claimed, orderly_exit
from casefiles.errors import InputError, suggestion
from casefiles.writing import FORMATS
from courtsim.destination import REPORT_PARTS, check_destination, expected_files, files_in
from courtsim.dispatch import command_of
from courtsim.journal import Journal, progress_folder
from courtsim.kinds import Job
from courtsim.pool import WorkerDied
from courtsim.result import Result
from courtsim.saving import describe, save
from courtsim.sweeping import grid_points, sweep, swept_inputs
from courtsim.worker import importing
from courtsim.workers import Workers, use_one_thread
from scenarios.base import Scenario, sources
from scenarios.documents import Document
from scenarios.loading import ScenarioLike, label_warnings, load, open_document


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
    if options.panel not in (None, *FORMATS):
        raise InputError("--panel", f"'{options.panel}' is not a panel format", suggestion(options.panel, FORMATS))
    if options.jobs is not None and options.jobs < 1:
        raise InputError("--jobs", f"{options.jobs} is not a number of cores", "Give 1 or more.")
    folder = None if options.out is None else Path(options.out)
    workers = workers or Workers(1 if command == "check" else options.jobs, not options.quiet)
    with claimed(folder) if folder else orderly_exit(), closing(workers):
        with importing():  # the kind's schema and commands
            plan = _plan(command, given, options)
        workers.pool.preload(*_needed_by_workers(plan.manifest["kind"], command, saving=bool(folder)))
        if folder:
            _check_destination(folder, plan, options.panel)
        if options.scheduler:
            workers.connect(options.scheduler)
        journal = Journal(workers, progress_folder(folder, plan.manifest, plan.scenarios)) if folder else None
        job = Job(workers, options.panel, journal or workers, start=workers.pool.start)
        with nullcontext() if command == "check" else use_one_thread(), _explaining_deaths(journal):
            result = plan.work(job)
            _complete(result, plan, options.panel, journal.reused if journal else 0)
            if folder and journal:
                save(result, folder, job)
                journal.discard()
    return result


@dataclass(frozen=True)
class _Plan:
    """A command that is checked and ready. `scenarios` include the points of a sweep."""

    documents: list[Document]
    scenarios: list[Scenario]
    manifest: dict[str, Any]
    warnings: list[str]
    work: Callable[[Job], Result]


def _plan(command: str, given: Sequence[ScenarioLike], options: Options) -> _Plan:
    settings, documents = options.settings(), [open_document(scenario) for scenario in given]
    scenarios = [load(document, settings) for document in documents]
    warnings = [text for pair in zip(documents, scenarios, strict=True) for text in label_warnings(*pair, settings)]
    first, manifest = scenarios[0], describe(command, scenarios)
    work: Callable[[Job], Result]
    if command == "sweep":
        points = grid_points(given[0], first, settings)
        work = partial(sweep, points)
        scenarios += [scenario for _, scenario in points]
        warnings += [text for point, one in points for text in label_warnings(documents[0], one, settings | point)]
        manifest["inputs"] |= swept_inputs(points)
    elif command == "compare":
        work = partial(command_of(first.kind, command), scenarios, [_short_name(scenario) for scenario in given])
    else:
        work = partial(command_of(first.kind, command), first)
    if command == "check" and first.sweep:
        grid_points(given[0], first, settings)
    if command == "run" and first.sweep:
        warnings.append("This ran the scenario once. To run the grid under its sweep key, use `courtsim sweep`.")
    return _Plan(documents, scenarios, manifest, warnings, work)


def _check_destination(folder: Path, plan: _Plan, panel: str | None) -> None:
    kind, command = plan.manifest["kind"], plan.manifest["command"]
    names = expected_files(kind, command, panel) + (files_in(folder, "calendars") if command == "optimize" else [])
    inputs = {document.path: f"the scenario {document.name}" for document in plan.documents if document.path}
    for scenario in plan.scenarios:
        inputs |= {source: f"the input '{key}'" for key, source in sources(scenario) if isinstance(source, Path)}
    check_destination(folder, plan.manifest, names, inputs, REPORT_PARTS)


@contextmanager
def _explaining_deaths(journal: Journal | None) -> Iterator[None]:
    try:
        yield
    except WorkerDied as death:
        if journal is None:
            remedy = "Run it again with --out, which keeps finished tasks so that a run can resume."
        elif journal.holds_progress:
            remedy = "The finished tasks are kept: give the same command again to resume."
        else:
            remedy = "No task had been kept yet, so give the same command again to start afresh."
        raise WorkerDied(
            f"{death}, and no result was written. {remedy} If memory ran out, add --jobs 1 or use a larger machine."
        ) from None


def _complete(result: Result, plan: _Plan, panel: str | None, reused: int) -> None:
    result.warnings += plan.warnings
    if panel and not result.panel_source:
        result.warnings.append("This command simulates no panels, so --panel wrote none.")
    if reused:
        result.notes.append(f"An interrupted run was resumed: {reused:,} finished tasks were reused.")
    result.warnings, result.notes = list(dict.fromkeys(result.warnings)), list(dict.fromkeys(result.notes))
    result.manifest = plan.manifest | result.manifest
    result.manifest |= {"synthetic": result.synthetic, "intervals": result.intervals}
    result.manifest |= {"warnings": result.warnings, "notes": result.notes}


def _needed_by_workers(kind: str, command: str, saving: bool) -> list[str]:
    package = f"courtsim.kinds.{kind.replace('-', '_')}"
    module = f"{package}.{'run' if command == 'sweep' else command}"
    return [module if find_spec(module) else package, *(["courtsim.report"] if saving else [])]


def _short_name(scenario: ScenarioLike) -> str:
    return str(scenario.get("name", "scenario")) if isinstance(scenario, Mapping) else Path(scenario).stem
