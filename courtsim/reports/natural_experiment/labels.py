"""How figures are looked up, named and shown."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import pandas as pd

from courtsim.kinds.natural_experiment.study import Study
from courtsim.style import number
from estimation.natural_experiment.arms import Design, Question
from estimation.natural_experiment.bounds.figures import ALL
from estimation.natural_experiment.bounds.strata import STRATA
from estimation.natural_experiment.inference import KEYS

STRATUM_NAMES = dict(zip(STRATA, ("Always-takers", "Compliers", "Never-takers"), strict=True))
_ZERO = 1e-6
_RATE = "treatment_rate_at_"


@dataclass(frozen=True)
class Figures:
    """The results table by its keys, and the names that go with it. It holds no cases, so it is cheap to send.

    `fixed` lists the periods whose gap is zero by construction. `true_gaps` has each period's, then the change.
    """

    rows: dict[tuple[str, ...], Any]
    design: Design
    question: Question
    lead: str
    names: dict[str, str]
    periods: dict[str, str]
    fixed: list[str]
    is_share: bool
    true_gaps: list[float]

    @classmethod
    def of(cls, study: Study, results: pd.DataFrame) -> "Figures":
        return cls(
            {tuple(row[key] for key in KEYS): SimpleNamespace(**row) for row in results.to_dict("records")},
            study.scenario.design,
            study.question,
            study.lead,
            study.names,
            study.periods,
            [str(arm) for arm in study.fixed],
            list(study.experiment.values) == [0, 1],
            [] if study.truth is None else study.truth.loc[study.truth["group"] == ALL, "truth"].tolist(),
        )

    @property
    def quantity(self) -> str:
        """What is held equal."""
        first, second = self.question.condition_on.split("-")
        return f"{second} if {first}" if second == "outcome" else "treatment effect"

    @property
    def outcome_scale(self) -> tuple[float, int, str]:
        """The multiplier, decimals and unit for mean outcomes."""
        if not self.is_share:
            return 1, 2, ""
        return 100, 1, " points" if self.question.condition_on == "treatment-effect" else "%"

    @property
    def outcome_periods(self) -> dict[str, str]:
        """Potential outcomes differ between the periods only under `did`."""
        return self.periods if self.design == "did" else {ALL: ""}

    @property
    def rate_metrics(self) -> dict[str, str]:
        """The metric of the treatment rate at each value of what is held equal."""
        return {key[1].removeprefix(_RATE): key[1] for key in self.rows if key[1].startswith(_RATE)}

    def stratum_metric(self, stratum: str) -> str:
        return f"{stratum}_{self.question.condition_on.replace('treatment-', '').replace('-', '_')}"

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


def direction(row: Any) -> int:
    """The sign of a figure if its interval, or failing that its bounds, leave out zero; or else 0."""
    low, high = (row.ci_low, row.ci_high) if math.isfinite(row.ci_low) else (row.lower, row.upper)
    return int(low > _ZERO) - int(high < -_ZERO)


def fixed_periods(study: Study) -> str:
    """Who is treated in the periods that leave no room for a gap."""
    return " and ".join(
        f"{'everyone' if status else 'nobody'} is treated {study.periods[str(arm)]}"
        for arm, status in study.fixed.items()
    )
