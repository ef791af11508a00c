"""The steps that every command shares: load, check the destination, do the work, save."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from casefiles.errors import InputError, suggestion
from casefiles.writing import FORMATS
from courtsim.kinds import Job, command_of
from courtsim.result import Result
from courtsim.saving import check_destination, describe, save
from courtsim.workers import Workers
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


def execute(command: str, given: Sequence[ScenarioLike], options: Options) -> Result:
    if options.panel not in (None, *FORMATS):
        raise InputError(
            "--panel", f"'{options.panel}' is not a panel format", suggestion(options.panel, FORMATS)
        )
    if options.jobs is not None and options.jobs < 1:
        raise InputError("--jobs", f"{options.jobs} is not a number of cores", "Give 1 or more.")
    scenarios = [load(scenario, options.settings()) for scenario in given]
    work = command_of(scenarios[0].kind, command)
    folder = None if options.out is None else Path(options.out)
    if folder:
        check_destination(folder, command, scenarios)
    manifest = describe(command, scenarios)
    workers = Workers(options.jobs, options.scheduler, not options.quiet)
    # Threaded linear algebra adds in a different order on each machine, and our matrices are small.
    with threadpool_limits(1):
        result = work(scenarios if command == "compare" else scenarios[0], Job(workers, options.panel))
        if options.panel and not result.panel_source:
            result.warnings.append("This scenario simulates no panels, so --panel wrote none.")
        result.warnings = list(dict.fromkeys(result.warnings))
        result.manifest = manifest | result.manifest
        result.manifest |= {"synthetic": result.synthetic, "intervals": result.intervals}
        result.manifest |= {"warnings": result.warnings, "notes": result.notes}
        if folder:
            save(result, folder, options.panel)
    return result
