"""What every command returns: tables, sentences, figures and panels, not yet written anywhere."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Exhibit:
    """A small table of text for people: it goes to the report, to LaTeX and, if asked, to the terminal."""

    name: str
    title: str
    table: pd.DataFrame
    caption: str = ""
    terminal: bool = True

    @property
    def in_words(self) -> list[bool]:
        """Which columns are set to the left: the first, and any whose cells mostly start with a letter."""
        cells = self.table.astype(str).to_numpy().T
        return [not at or 2 * sum(str(cell)[:1].isalpha() for cell in own) > len(own) for at, own in enumerate(cells)]


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when the result is saved. `size` is in inches."""

    name: str
    title: str
    caption: str
    draw: Callable[["Figure"], None]
    size: tuple[float, float] = (8.0, 4.5)


@dataclass(frozen=True)
class Panels:
    """Simulated rows, made on demand so that they need not fit in memory.

    `chunks()` yields {panel name: some of its rows}. `codebook` describes every column of every panel.
    """

    chunks: Callable[[], Iterable[dict[str, pd.DataFrame]]]
    codebook: dict[str, dict[str, str]]


@dataclass
class Result:
    """The outcome of one command.

    `tables` are saved as `<name>.csv`. `findings` are plain sentences, `warnings` are reasons for doubt that bear
    on the answer, and `notes` say what was read and how. `files` write anything else, by relative name.
    `headline` picks the rows of `results` that a sweep should plot, and may give each a `label`.

    The first screen holds the `answer`, in at most three sentences, which also open `findings`; then `trust`, on the
    data and any held-out test, with the warnings; then the exhibit or plot that is named `lead`. Where both have that
    name, the terminal shows the table and the page the figure. `explorer` makes the content of a court's explorer.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list, repr=False)
    synthetic: bool = False
    intervals: str = ""
    exhibits: list[Exhibit] = field(default_factory=list, repr=False)
    plots: list[Plot] = field(default_factory=list, repr=False)
    headline: pd.DataFrame | None = field(default=None, repr=False)
    panel_source: Panels | None = field(default=None, repr=False)
    files: dict[str, Callable[[Path], object]] = field(default_factory=dict, repr=False)
    manifest: dict[str, Any] = field(default_factory=dict, repr=False)
    answer: list[str] = field(default_factory=list, repr=False)
    trust: list[str] = field(default_factory=list, repr=False)
    lead: str = field(default="", repr=False)
    explorer: Callable[[], dict[str, Any]] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.findings = list(dict.fromkeys([*self.answer, *self.findings]))
        self.notes = [note for note in self.notes if note not in self.warnings]

    def _repr_html_(self) -> str:
        from courtsim.report import first_screen

        return first_screen(self)

    @property
    def further_findings(self) -> list[str]:
        return [text for text in self.findings if text not in self.answer]

    @property
    def results(self) -> pd.DataFrame:
        return self._table("results")

    @property
    def comparisons(self) -> pd.DataFrame:
        return self._table("comparisons")

    @property
    def estimates(self) -> pd.DataFrame:
        return self._table("estimates")

    @property
    def validation(self) -> pd.DataFrame:
        return self._table("validation")

    @cached_property
    def panels(self) -> dict[str, pd.DataFrame]:
        """Every simulated panel, whole and in memory."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for chunk in self.panel_source.chunks() if self.panel_source else ():
            for name, frame in chunk.items():
                parts.setdefault(name, []).append(frame)
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise AttributeError(f"this result has no {name} table; it has: {', '.join(self.tables) or 'none'}")
        return self.tables[name]
