"""A result in the terminal."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from courtsim.result import Exhibit, Result
from courtsim.style import SYNTHETIC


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
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, column in enumerate(exhibit.table.columns):
        table.add_column(Text(str(column)), justify="right" if index else "left", overflow="fold")
    for row in exhibit.table.values:
        table.add_row(*(Text(str(cell)) for cell in row))
    console.print(f"\n{exhibit.title}", style="bold", soft_wrap=True)
    console.print(table)
    if exhibit.caption:
        console.print(exhibit.caption, style="dim", soft_wrap=True)
