"""Names for methods, samples and groups, and tidy figures as text."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN
from courtsim.style import number, with_interval
from simulator.bail.policies import Decomposition, Policy

Row = dict[str, Any]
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

    @cached_property
    def _by_key(self) -> dict[tuple[str, str, str], Row]:
        names = list(self.rows)
        rows = (dict(zip(names, cells, strict=True)) for cells in self.rows.to_numpy(object).tolist())
        return {(row[self.by], row["metric"], row["group"]): row for row in rows}

    def row(self, name: str, metric: str, group: str = "all") -> Row | None:
        return self._by_key.get((name, metric, group))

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
    def _text(row: Row | None, scale: float, digits: int, unit: str) -> str:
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


def describe(policy: Policy, names: tuple[str, str]) -> str:
    if isinstance(policy, Decomposition):
        taken = " and ".join(["tolerance of risk"] * policy.no_bias + ["accuracy"] * policy.equal_signal)
        return f"Judging {names[policy.group]} defendants with the same {taken} as {names[1 - policy.group]} defendants"
    gap = "gap at equal risk" if policy.gap == "impact" else "raw gap"
    whom = "" if policy.judge_share == 1 else f", for the {100 * policy.judge_share:g}% of judges with the widest {gap}"
    if policy.release_rates:
        kinds = {"raise": "A floor on release", "lower": "A ceiling on release", None: "A fixed release rate"}
        rates = " and ".join(f"{100 * rate:g}%" for rate in dict.fromkeys(policy.release_rates))
        return f"{kinds[policy.move]} of {rates}{whom}"
    direction = "fewer" if policy.move == "lower" else "more"
    return f"A quota that closes a judge's estimated {gap} by releasing {direction}{whom}"


def points(share: float, signed: bool = False) -> str:
    return number(100 * share, 1, signed)


def span(row: Row) -> tuple[float, float]:
    """The widest that a figure is known to run: its interval, or without one its bounds or its estimate."""
    ends = [row[name] for name in ("ci_low", "lower", "estimate", "upper", "ci_high")]
    return float(np.nanmin(ends)), float(np.nanmax(ends))
