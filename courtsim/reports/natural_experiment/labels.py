"""How figures are looked up, named and shown."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from courtsim.kinds.natural_experiment.study import Study
from courtsim.style import number
from estimation.natural_experiment.bounds.figures import ALL
from estimation.natural_experiment.bounds.strata import STRATA
from estimation.natural_experiment.inference import KEYS

STRATUM_NAMES = dict(zip(STRATA, ("Always-takers", "Compliers", "Never-takers"), strict=True))
_RATE = "treatment_rate_at_"


@dataclass(frozen=True)
class Figures:
    """The results table, by its keys."""

    rows: dict[tuple[str, ...], Any]

    @classmethod
    def of(cls, results: pd.DataFrame) -> "Figures":
        return cls({tuple(getattr(row, key) for key in KEYS): row for row in results.itertuples()})

    def get(self, assumption: str, metric: str, group: str = ALL, period: str = ALL) -> Any:
        """The row, or None. A figure that does not change between periods answers for each."""
        return self.rows.get((assumption, metric, group, period)) or self.rows.get((assumption, metric, group, ALL))


def span(row: Any, scale: float = 100, digits: int = 1, signed: bool = False) -> str:
    """A figure or its bounds."""
    low, high = (number(end * scale, digits, signed) for end in (row.lower, row.upper))
    return low if low == high else f"{low} to {high}"


def interval(row: Any, scale: float = 100, digits: int = 1, form: str = " (95% interval {} to {})") -> str:
    if not math.isfinite(row.ci_low):
        return ""
    return form.format(number(row.ci_low * scale, digits), number(row.ci_high * scale, digits))


def outcome_scale(study: Study) -> tuple[float, int, str]:
    """The multiplier, decimals and unit for mean outcomes."""
    if list(study.experiment.values) != [0, 1]:
        return 1, 2, ""
    return 100, 1, " points" if study.question.condition_on == "treatment-effect" else "%"


def outcome_periods(study: Study) -> dict[str, str]:
    """Potential outcomes differ between the periods only under `did`."""
    return study.periods if study.scenario.design == "did" else {ALL: ""}


def quantity(study: Study) -> str:
    """What is held equal."""
    first, second = study.question.condition_on.split("-")
    return f"{second} if {first}" if second == "outcome" else "treatment effect"


def stratum_metric(study: Study, stratum: str) -> str:
    return f"{stratum}_{study.question.condition_on.replace('treatment-', '').replace('-', '_')}"


def rate_metrics(figures: Figures) -> dict[str, str]:
    """The metric of the treatment rate at each value of what is held equal."""
    return {key[1].removeprefix(_RATE): key[1] for key in figures.rows if key[1].startswith(_RATE)}
