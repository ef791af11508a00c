"""A result in the terminal."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from courtsim.result import Exhibit, Result
from courtsim.style import SYNTHETIC

_GAP = 2
_NARROWEST_WORDS = 16


def _console(stderr: bool = False) -> Console:
    """Users' text is never read as markup."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def show(result: Result, out: Path | None = None, quiet: bool = False, details: bool = False) -> None:
    """The first screen, and with `details` the rest. Warnings go to standard error, even when quiet."""
    if quiet:
        warn(result.warnings)
        return
    console = _console()
    console.print(result.manifest.get("name", ""), style="bold")
    if result.synthetic:
        console.print(SYNTHETIC, style="bold cyan")
    console.print()
    for text in result.answer:
        _say(console, text, "bold")
    if result.trust:
        console.print()
        _say(console, " ".join(["How far to trust it:", *result.trust]))
    warn(result.warnings)
    for exhibit in result.exhibits:
        if exhibit.name == result.lead:
            _print_exhibit(console, exhibit)
    if details:
        _print_details(console, result)
    if out:
        console.print(f"\nWrote {out}; open {out / 'report.html'}", style="green", soft_wrap=True)
    elif not details:
        console.print("\nAdd --details for more, or --out DIR for the report and its tables.", style="dim")


def _print_details(console: Console, result: Result) -> None:
    for exhibit in result.exhibits:
        if exhibit.terminal and exhibit.name != result.lead:
            _print_exhibit(console, exhibit)
    console.print()
    for text in [*result.further_findings, *result.notes]:
        _say(console, f"- {text}")
    if result.intervals:
        _say(console, result.intervals, "dim")


def _say(console: Console, text: str | Text, style: str | None = None) -> None:
    """Wrapped between words on a screen, and on one line in a file, where it may be searched."""
    console.print(text, style=style, soft_wrap=not console.is_terminal)


def warn(warnings: list[str]) -> None:
    for text in warnings:
        _say(_console(stderr=True), Text.assemble(("Warning: ", "yellow"), text))


def _print_exhibit(console: Console, exhibit: Exhibit) -> None:
    console.print(f"\n{exhibit.title}", style="bold", soft_wrap=True)
    headings = [str(heading) for heading in exhibit.table.columns]
    rows = [[str(cell) for cell in row] for row in exhibit.table.values]
    widths = [
        min(max(map(len, [*heading.split(), *(row[column] for row in rows), ""])), console.width // 2 - _GAP)
        for column, heading in enumerate(headings)
    ]
    roomy = [max(width, _in_two_lines(heading)) for width, heading in zip(widths, headings, strict=True)]
    widths = roomy if sum(roomy) + _GAP * len(roomy) <= console.width else widths
    words = exhibit.in_words
    # A last column of words wraps into the room that is left, to stay beside its figures.
    if words[-1] and (room := console.width - sum(width + _GAP for width in widths[:-1])) >= _NARROWEST_WORDS:
        widths[-1] = min(widths[-1], room)
    for part, columns in enumerate(_fitting(widths, console.width)):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
        for column in columns:
            table.add_column(
                Text(headings[column]),
                justify="left" if words[column] else "right",
                overflow="fold",
                width=widths[column],
            )
        for row in rows:
            table.add_row(*(Text(row[column]) for column in columns))
        console.print(*[""] * bool(part), table, sep="\n")
    if exhibit.caption:
        _say(console, exhibit.caption, "dim")


def _in_two_lines(heading: str) -> int:
    words = heading.split()
    return min(max(len(" ".join(words[:cut])), len(" ".join(words[cut:]))) for cut in range(len(words) + 1))


def _fitting(widths: list[int], room: int) -> list[list[int]]:
    """Columns in runs that fit the terminal, each led by the first, so that no figure is broken across lines."""
    runs = [[0]]
    for column in range(1, len(widths)):
        if len(runs[-1]) > 1 and sum(widths[other] + _GAP for other in [*runs[-1], column]) - _GAP > room:
            runs.append([0])
        runs[-1].append(column)
    return runs
