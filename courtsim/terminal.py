"""A result in the terminal."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from courtsim.result import Exhibit, Result
from courtsim.style import SYNTHETIC

_GAP = 2


def _console(stderr: bool = False) -> Console:
    """Users' text is never read as markup."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def show(result: Result, out: Path | None = None, quiet: bool = False, notes: bool = False) -> None:
    """Warnings go to standard error, even when quiet."""
    console = _console()
    if not quiet:
        console.print(result.manifest.get("name", ""), style="bold")
        if result.synthetic:
            console.print(SYNTHETIC, style="bold cyan")
        for exhibit in result.exhibits:
            if exhibit.terminal:
                _print_exhibit(console, exhibit)
        console.print()
        for text in result.findings + (result.notes if notes else []):
            console.print(f"- {text}", soft_wrap=True)
        if result.intervals:
            console.print(result.intervals, style="dim", soft_wrap=True)
    warn(result.warnings)
    if out and not quiet:
        console.print(f"\nWrote {out}; open {out / 'report.html'}", style="green", soft_wrap=True)


def warn(warnings: list[str]) -> None:
    for text in warnings:
        _console(stderr=True).print(Text.assemble(("Warning: ", "yellow"), text), soft_wrap=True)


def _print_exhibit(console: Console, exhibit: Exhibit) -> None:
    console.print(f"\n{exhibit.title}", style="bold", soft_wrap=True)
    headings = [str(heading) for heading in exhibit.table.columns]
    rows = [[str(cell) for cell in row] for row in exhibit.table.values]
    widths = [
        min(max(map(len, [*heading.split(), *(row[column] for row in rows), ""])), console.width // 2 - _GAP)
        for column, heading in enumerate(headings)
    ]
    for part, columns in enumerate(_fitting(widths, console.width)):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
        for column in columns:
            table.add_column(
                Text(headings[column]), justify="right" if column else "left", overflow="fold", width=widths[column]
            )
        for row in rows:
            table.add_row(*(Text(row[column]) for column in columns))
        console.print(*[""] * bool(part), table, sep="\n")
    if exhibit.caption:
        console.print(exhibit.caption, style="dim", soft_wrap=True)


def _fitting(widths: list[int], room: int) -> list[list[int]]:
    """Columns in runs that fit the terminal, each led by the first, so that no figure is broken across lines."""
    runs = [[0]]
    for column in range(1, len(widths)):
        if len(runs[-1]) > 1 and sum(widths[other] + _GAP for other in [*runs[-1], column]) - _GAP > room:
            runs.append([0])
        runs[-1].append(column)
    return runs
