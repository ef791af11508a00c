"""The command line. It only parses and prints; heavy imports wait until a command needs them."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from casefiles.errors import InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file or a bundled name.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; without it, only print.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key.")
]
Seed = Annotated[int | None, typer.Option(help="Override the scenario's seed.")]
Replications = Annotated[int | None, typer.Option(help="Override the number of replications.")]
Jobs = Annotated[int | None, typer.Option(help="Local cores to use; by default, all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Panel = Annotated[str | None, typer.Option(metavar="parquet|csv|dta|xlsx", help="Export simulated panels.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


def _execute(
    command: str, scenarios: list[str], out: Path | None, settings: list[str] | None, **rest: Any
) -> None:
    from courtsim.execution import Options, execute
    from courtsim.terminal import show
    from scenarios.loading import parse_settings

    options = Options(out, parse_settings(settings or []), **rest)
    show(execute(command, scenarios, options), out, options.quiet, notes=command == "check")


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
    ) -> None:
        _execute(
            name,
            [scenario],
            out,
            settings,
            seed=seed,
            replications=replications,
            jobs=jobs,
            scheduler=scheduler,
            panel=panel,
            quiet=quiet,
        )


_scenario_command("run", "Run a scenario of any kind.")
_scenario_command("fit", "Estimate a model and save it for a scenario's `model` key.")


@app.command()
def check(scenario: ScenarioName, settings: Settings = None, quiet: Quiet = False) -> None:
    """Validate a scenario and summarise its files, without a run."""
    _execute("check", [scenario], None, settings, quiet=quiet)


def main() -> None:
    try:
        app(prog_name="courtsim")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
