"""Names for methods, samples and groups, and tidy figures as text."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN
from courtsim.style import number, with_interval

METHODS = {
    "linear": "linear extrapolation",
    "quadratic": "quadratic extrapolation",
    "local-linear": "local linear extrapolation",
    "model": "the hierarchical model",
}


@dataclass(frozen=True)
class Lookup:
    """Finds a figure in tidy rows, by their method or policy (`by`), metric and group."""

    rows: pd.DataFrame
    by: str = "method"

    def row(self, name: str, metric: str, group: str = "all") -> pd.Series | None:
        rows = self.rows
        found = rows[(rows[self.by] == name) & (rows["metric"] == metric) & (rows["group"] == group)]
        return found.iloc[0] if len(found) else None

    def value(self, name: str, metric: str, group: str = "all") -> float:
        row = self.row(name, metric, group)
        return np.nan if row is None else float(row["estimate"])

    def cell(self, name: str, metric: str, group: str = "all", interval: bool = True) -> str:
        """For a table: `0.047 [0.040, 0.054]`, or `0.021 to 0.092 [0.015, 0.096]` for bounds."""
        text = self._text(self.row(name, metric, group), 1, 3, "")
        return text if interval else text.partition(" [")[0]

    def points(self, name: str, metric: str, group: str = "all", unit: str = " points") -> str:
        """For a sentence: `4.7 points [4.0, 5.4]`."""
        return self._text(self.row(name, metric, group), 100, 1, unit)

    @staticmethod
    def _text(row: pd.Series | None, scale: float, digits: int, unit: str) -> str:
        if row is None:
            return number(np.nan)
        bounded = pd.notna(row.get("lower"))
        last = row["upper" if bounded else "estimate"]
        text = with_interval(scale * last, scale * row["ci_low"], scale * row["ci_high"], digits)
        value, space, interval = text.partition(" ")
        first = f"{number(scale * row['lower'], digits)} to " if bounded else ""
        return first + value + unit + space + interval


def figures_of(estimated: Estimated, variant: str = MAIN) -> Lookup:
    rows = estimated.tables["results"]
    return Lookup(rows[rows["variant"] == variant])


def within(variant: str, form: str = "In {}: ") -> str:
    """Where something happened, which goes unsaid for the main sample."""
    return "" if variant == MAIN else form.format(variant)


def p_text(value: float, symbol: str = "") -> str:
    text = "< 0.001" if value < 0.001 else f"{'= ' if symbol else ''}{number(value)}"
    return f"{symbol} {text}".strip()
