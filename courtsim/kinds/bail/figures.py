"""The results table of a bail scenario, and its figures as text."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from courtsim.result import Result
from courtsim.style import number, with_interval
from estimation.results import results_table

KEYS = ["method", "policy", "metric", "group", "variant"]
_UNITS = {"scaling_factor": "ratio", "signal_quality": "1 / SD of noise"}


def add_results(result: Result, rows: pd.DataFrame) -> None:
    result.tables["results"] = pd.concat([result.tables.get("results"), rows], ignore_index=True)


def tidy_results(rows: pd.DataFrame) -> pd.DataFrame:
    units = [
        next((unit for stem, unit in _UNITS.items() if metric.startswith(stem)), "share") for metric in rows["metric"]
    ]
    return results_table(rows.assign(unit=units), KEYS, ["lower", "upper"])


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

    def cell(self, name: str, metric: str, group: str = "all") -> str:
        """For a table: `0.047 [0.040, 0.054]`, or `0.021 to 0.092 [0.015, 0.096]` for bounds."""
        return self._text(self.row(name, metric, group), 1, 3, "")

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
