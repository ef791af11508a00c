"""The command line. It only parses and prints; heavy imports wait until a command needs them."""

import atexit
import gc
import json
import sys
from contextlib import closing
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import typer

import courtsim
from casefiles.errors import InputError
from courtsim.console import spell_out_missing_characters

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
data = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Write synthetic inputs, or download real ones.")
app.add_typer(data, name="data")

_KINDS = "court, bail, natural-experiment or risk-tool."
ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file or a bundled name.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; without it, only print.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key.")]
Seed = Annotated[int | None, typer.Option(help="Override the scenario's seed.")]
Replications = Annotated[int | None, typer.Option(help="Override the number of replications.")]
Jobs = Annotated[int | None, typer.Option(help="Local cores to use; by default, all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Panel = Annotated[str | None, typer.Option(metavar="parquet|csv|dta|xlsx", help="Export simulated panels.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
Details = Annotated[bool, typer.Option("--details", help="Print every finding, table and note.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
DataFolder = Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")]


@app.callback(invoke_without_command=True)
def _main(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    """Estimate how a court decides from its records, and simulate what a policy would change."""
    if version:
        typer.echo(f"courtsim {courtsim.__version__}")
        raise typer.Exit


def _execute(
    command: str, scenarios: list[str], out: Path | None, settings: list[str] | None, details: bool, **rest: Any
) -> None:
    from courtsim.worker import importing
    from courtsim.workers import Workers

    with closing(Workers(1 if command == "check" else rest["jobs"], progress=not rest["quiet"])) as workers:
        if not rest.get("scheduler"):
            workers.pool.start_early()  # before the imports below, which take as long as its own
        with importing():
            from courtsim.execution import Options, execute
            from courtsim.terminal import show
            from scenarios.loading import parse_settings

        options = Options(out, parse_settings(settings or []), **rest)
        result = execute(command, scenarios, options, workers)
    show(result, out, options.quiet, details)


def _scenario_command(name: str, summary: str) -> None:
    @app.command(name, help=summary)
    def command(
        scenario: ScenarioName,
        out: Out = None,
        settings: Settings = None,
        seed: Seed = None,
        replications: Replications = None,
        jobs: Jobs = None,
        scheduler: Scheduler = None,
        panel: Panel = None,
        quiet: Quiet = False,
        details: Details = False,
    ) -> None:
        _execute(
            name,
            [scenario],
            out,
            settings,
            details,
            seed=seed,
            replications=replications,
            jobs=jobs,
            scheduler=scheduler,
            panel=panel,
            quiet=quiet,
        )


_scenario_command("run", "Run a scenario of any kind. The word `run` may be left out.")
_scenario_command("fit", "Estimate a model and save it for a scenario's `model` key.")
_scenario_command("forecast", "Forecast a court's pending cases from its filings, with a test on its own past.")
_scenario_command("validate", "Set a simulated court beside its records.")
_scenario_command("calibrate", "Choose a court's window and delay cost by simulated moments.")
_scenario_command("sweep", "Run a scenario over the grid under its `sweep` key.")
_scenario_command("optimize", "Search for calendars with less disparity, waiting and travel.")


@app.command()
def compare(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="A B ...", help="Court scenarios; the first is the baseline.")
    ],
    out: Out = None,
    settings: Settings = None,
    seed: Seed = None,
    replications: Replications = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    panel: Panel = None,
    quiet: Quiet = False,
    details: Details = False,
) -> None:
    """Run several court scenarios on common random numbers."""
    _execute(
        "compare",
        scenarios,
        out,
        settings,
        details,
        seed=seed,
        replications=replications,
        jobs=jobs,
        scheduler=scheduler,
        panel=panel,
        quiet=quiet,
    )


@app.command()
def check(scenario: ScenarioName, settings: Settings = None, quiet: Quiet = False) -> None:
    """Validate a scenario and summarise its files, without a run."""
    _execute("check", [scenario], None, settings, details=True, quiet=quiet)


@app.command()
def calendar(
    path: Annotated[Path, typer.Argument(help="A workbook, a table of judge-days, or a folder of them.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv, .parquet, .dta or .xlsx file to write.")],
    counties: Annotated[
        str, typer.Option(metavar="FILE", help="A table of the counties that cells name.")
    ] = "south-carolina",
    holidays: Annotated[str | None, typer.Option(metavar="CODE", help="Whose holidays to skip, such as US-NC.")] = None,
    work_type: Annotated[list[str] | None, typer.Option(help="A further work type that cells may name.")] = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Turn calendar workbooks into a table of judge-days."""
    from courtsim.calendar_command import convert_calendar
    from courtsim.terminal import warn

    read = convert_calendar(path, out, counties, holidays, work_type or [], force)
    warn(read.warnings)
    if not quiet:
        days = read.days
        span = f"{days['date'].min().date()} to {days['date'].max().date()}"
        typer.echo(
            "\n".join(
                [
                    *read.notes,
                    f"Wrote {len(days):,} rows for {days['judge'].nunique()} judges, {span}, to {out}",
                ]
            )
        )


@app.command()
def init(
    path: Annotated[Path | None, typer.Argument(help="The file to write; by default, scenario.yaml.")] = None,
    kind: Annotated[
        str | None,
        typer.Option(help=f"{_KINDS} Or backlog, a court to forecast. By default court, or what --from fits best."),
    ] = None,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="A table to write the scenario for.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The same as PATH.")] = None,
    force: Force = False,
) -> None:
    """Write a commented scenario to start from."""
    written = courtsim.init(path or out or "scenario.yaml", kind=kind, force=force, source=source)
    step = (
        f"Fill in its blanks, then: courtsim check {written}" if source else f"Next: courtsim run {written} --out out"
    )
    typer.echo(f"Wrote {written}. {step}")


@app.command("list")
def list_scenarios() -> None:
    """List the bundled scenarios."""
    for scenario, kind, name in courtsim.list_scenarios().to_numpy():
        typer.echo(f"{scenario:<24}{kind:<20}{name}")


@app.command()
def schema(kind: Annotated[str | None, typer.Option(help=f"{_KINDS} By default, all.")] = None) -> None:
    """Print JSON Schema for scenario files, for editors."""
    typer.echo(json.dumps(courtsim.schema(kind), indent=2))


@data.command()
def synth(
    out: DataFolder = Path("synthetic"),
    seed: Annotated[int, typer.Option(min=0, help="Which state to draw.")] = 1,
    quiet: Quiet = False,
) -> None:
    """Write synthetic records and workbooks in South Carolina's formats."""
    scenario = courtsim.data_synth(out, seed=seed)
    if not quiet:
        typer.echo(f"Wrote a synthetic state to {out}. Next: courtsim run {scenario} --out out")


@data.command()
def fetch(
    dataset: Annotated[str, typer.Argument(help="The data set.")] = "south-carolina",
    out: DataFolder = Path("south-carolina"),
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="COURTSIM_MIRROR", help="Fetch the same files from here."),
    ] = None,
) -> None:
    """Download and verify South Carolina's public records and calendars."""
    from courtsim.datasets import CREDITS

    scenario = courtsim.data_fetch(dataset, out, mirror=mirror)
    typer.echo(f"{CREDITS}\nVerified the files in {out}. Next: courtsim run {scenario} --out out")


def _with_command(arguments: list[str]) -> list[str]:
    """The arguments, with `run` in front if they start with no command."""
    commands = list(typer.main.get_command(app).commands)  # type: ignore[attr-defined]
    if not arguments or arguments[0] in (*commands, "--help", "--version"):
        return arguments
    first = arguments[0]
    if first.isalpha() and not Path(first).is_file() and get_close_matches(first, commands, cutoff=0.75):
        return arguments  # a mistyped command, which gets its own message
    return ["run", *arguments]


def main() -> None:
    spell_out_missing_characters()
    atexit.register(gc.freeze)  # a last search for garbage would only delay the exit
    try:
        app(_with_command(sys.argv[1:]), prog_name="courtsim")
    except (InputError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
