"""Synthetic prosecutions under a lottery, a reform or a cut-off, and the true figures for them.

Each case has a rank from 0 to 1, and the office prosecutes the lowest ranks. The chance of reoffending is a
straight line in the rank, and prosecution never lowers it, so every assumption on offer holds.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.natural_experiment.arms import Condition, Design, Effect
from estimation.streams import stream

GROUPS = ("white", "minority")
QUARTERS = 12
CUTOFF, BANDWIDTH = 50.0, 20.0
_WHITE_SHARE = 0.6
_COUNTIES = np.array(["Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir"])
# By group: the share prosecuted when the office is strict and when it is lenient.
_STRICT, _LENIENT = np.array([0.90, 0.89]), np.array([0.70, 0.60])
# By status (dismissed, prosecuted) and group: the chance of reoffending at rank 0, and its rise to rank 1.
_RISK = np.array([[0.08, 0.14], [0.16, 0.27]])
_RISE = np.array([[0.24, 0.26], [0.36, 0.40]])
# Each status's share of the trend; and the added risk in counties that never reform.
_TREND_PART = np.array([0.6, 1.0])
_ELSEWHERE = 0.04
# How far the prosecution rate and the risk climb over one bandwidth of the score.
_SCORE_RATE, _SCORE_RISK = 0.04, 0.05

CODEBOOK = {
    "group": "The defendant's group",
    "treated": "1 if prosecuted",
    "outcome": "1 if the defendant reoffended",
    "outcome_if_treated": "1 if the defendant would reoffend when prosecuted; never seen in real records",
    "outcome_if_untreated": "1 if the defendant would reoffend when dismissed; never seen in real records",
    "prior_record": "1 if the defendant has a prior record",
    "age": "The defendant's age in years",
    "instrument": "1 if the changed policy applied to the case",
    "running": "The score on which the policy turns",
    "county": "The county",
    "time": "The quarter, from 1",
}


@dataclass(frozen=True)
class Office:
    """`trend` is the rise in the chance of reoffending from the first quarter to the last, for `did`."""

    design: Design = "iv"
    cases: int = 100_000
    prosecution: Effect = "lowers"
    trend: float = 0.1
    staggered: bool = False

    @property
    def rates(self) -> Floats:
        """The share prosecuted: (arm, group)."""
        return np.array([_STRICT, _LENIENT] if self.prosecution == "lowers" else [_LENIENT, _STRICT])

    @property
    def adoption(self) -> Floats:
        """The quarter in which each county reforms; half never do."""
        return np.array([5, 7, 9, *[np.inf] * 3] if self.staggered else [7, 7, 7, *[np.inf] * 3])

    def drift(self, quarter: np.ndarray) -> Floats:
        """The trend's part in the risk by then: (status, ...)."""
        return np.multiply.outer(_TREND_PART, self.trend * (quarter - 1) / (QUARTERS - 1))


def prosecutions(office: Office, seed: int) -> pd.DataFrame:
    """One row for each case, with the columns of `CODEBOOK` that the design uses."""
    rng, size = stream(seed, "prosecutions"), office.cases
    group = (rng.random(size) >= _WHITE_SHARE).astype(int)
    rank, luck = rng.random((2, size))
    risk = _RISK[:, group] + _RISE[:, group] * rank
    extra_rate: Floats | float = 0.0
    design: dict[str, np.ndarray]
    if office.design == "iv":
        arm = rng.integers(2, size=size)
        design = {"instrument": arm}
    elif office.design == "rd":
        distance = rng.uniform(-1.25, 1.25, size)
        arm, extra_rate = (distance >= 0).astype(int), _SCORE_RATE * distance
        risk += _SCORE_RISK * distance
        design = {"running": CUTOFF + BANDWIDTH * distance}
    else:
        county, quarter = rng.integers(len(_COUNTIES), size=size), rng.integers(1, QUARTERS + 1, size)
        arm = (quarter >= office.adoption[county]).astype(int)
        risk += office.drift(quarter) + _ELSEWHERE * np.isinf(office.adoption[county])
        design = {"county": _COUNTIES[county], "time": quarter, "instrument": arm}
    treated = rank < office.rates[arm, group] + extra_rate
    if_untreated, if_treated = (luck < risk).astype(int)
    return pd.DataFrame(
        {
            "group": np.array(GROUPS)[group],
            "treated": treated.astype(int),
            "outcome": np.where(treated, if_treated, if_untreated),
            "outcome_if_treated": if_treated,
            "outcome_if_untreated": if_untreated,
            "prior_record": (rng.random(size) < 0.5 - 0.3 * rank + 0.15 * group).astype(int),
            "age": np.round(18 + rng.gamma(3, 4, size)),
            **design,
        }
    )


def truth(office: Office, condition_on: Condition) -> pd.DataFrame:
    """The population's `mean_outcome`, `discrimination` and its change, keyed as in the results."""
    mix = {"treated-outcome": [0, 1], "untreated-outcome": [1, 0], "treatment-effect": [-1, 1]}[condition_on]
    start, rise = mix @ _RISK, mix @ _RISE
    shares = np.array([_WHITE_SHARE, 1 - _WHITE_SHARE])
    rows, gaps = [], []
    for period, rate in enumerate(office.rates):
        shift = np.zeros((1, 1))
        if office.design == "did":  # each cohort's mean quarter, before or after its reform
            first = office.adoption[np.isfinite(office.adoption)]
            shift = (mix @ office.drift((first + QUARTERS * period) / 2))[:, None]
        mean = start + shift + rise / 2
        with_one = (start + shift + rise * rate / 2) * rate / mean
        with_zero = (1 - start - shift - rise * rate / 2) * rate / (1 - mean)
        pooled = mean @ shares
        gaps.append(np.mean(pooled * (with_one @ [1, -1]) + (1 - pooled) * (with_zero @ [1, -1])))
        rows.append(("discrimination", "all", str(period), gaps[-1]))
        if office.design == "did" or period:
            when = str(period) if office.design == "did" else "all"
            rows += [("mean_outcome", name, when, mean[:, g].mean()) for g, name in enumerate(GROUPS)]
    rows.append(("discrimination_change", "all", "all", gaps[1] - gaps[0]))
    return pd.DataFrame(rows, columns=["metric", "group", "period", "truth"])
