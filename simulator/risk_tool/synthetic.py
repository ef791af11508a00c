"""A trial drawn from the ordinal probit model, so that its true effects are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.risk_tool.bayes.model import Parameters
from estimation.streams import stream

COVARIATES = ("male", "white", "age", "prior_convictions", "felony")
OUTCOMES = ("failure_to_appear", "new_arrest")

_JUDGE = np.array([0.15, -0.05, -0.005, 0.15, 0.5])
# Shown the score, the judge weighs the record more, and is harsher on men and milder on women.
_SCORE = np.array([0.35, 0.0, -0.005, 0.12, 0.0])
_SCORE_SHIFT = -0.15
_SCORE_CUTS = (-0.4, -0.1, 0.2, 0.5, 0.9)
_RISK = {
    "failure_to_appear": (np.array([0.0, -0.1, -0.01, 0.2, -0.15]), 0.1),
    "new_arrest": (np.array([0.25, 0.0, -0.02, 0.3, 0.2]), 0.25),
}


@dataclass(frozen=True)
class Design:
    """`effect` scales what the score does to decisions, and `rho` is the unmeasured confounding.

    `day_sd` is the part of the risk's unit error that a hearing day's cases share.
    """

    cases: int = 2000
    levels: int = 3
    rho: float = 0.0
    effect: float = 1.0
    day_sd: float = 0.0
    cases_per_day: int = 8


def true_parameters(design: Design, outcome: str) -> Parameters:
    cuts = 0.6 + 1.4 * np.arange(design.levels - 1) / (design.levels - 1)
    slopes, first_cut = _RISK[outcome]
    return Parameters(
        np.array([_JUDGE, _JUDGE + design.effect * _SCORE]),
        np.array([cuts, cuts - design.effect * _SCORE_SHIFT]),
        slopes,
        first_cut + np.linspace(0, 1, design.levels),
    )


def synthetic_cases(design: Design, seed: int) -> pd.DataFrame:
    """A row for each case: what a court would record, both potential decisions, the strata and the score."""
    if design.rho**2 + design.day_sd**2 > 1:
        raise ValueError("rho and day_sd together exceed the risk's unit variance")
    random, size = stream(seed, "synthetic trial"), design.cases
    cases = pd.DataFrame(
        {
            "day": np.arange(size) // design.cases_per_day + 1,
            "treated": random.integers(2, size=size),
            "male": random.binomial(1, 0.7, size),
            "white": random.binomial(1, 0.5, size),
            "age": 18 + random.gamma(2, 7, size).astype(int),
            "prior_convictions": np.minimum(random.geometric(0.45, size) - 1, 6),
            "felony": random.binomial(1, 0.4, size),
        }
    )
    covariates, leaning = cases[list(COVARIATES)].to_numpy(float), random.standard_normal(size)
    judge = true_parameters(design, OUTCOMES[0])
    control, treated = (
        np.searchsorted(cuts, covariates @ slopes + leaning)
        for slopes, cuts in zip(judge.decision_slopes, judge.decision_cuts, strict=True)
    )
    score = 1 + np.searchsorted(_SCORE_CUTS, covariates @ _RISK["new_arrest"][0])
    cases["recommendation"] = (score > 3).astype(int)
    cases["decision"] = np.where(cases["treated"], treated, control)
    hidden = {"decision_control": control, "decision_treated": treated}
    for outcome in OUTCOMES:
        model = true_parameters(design, outcome)
        error = _risk_error(design, leaning, cases["day"].to_numpy(), random)
        hidden[f"{outcome}_stratum"] = np.searchsorted(model.risk_cuts, covariates @ model.risk_slopes + error)
        cases[outcome] = (hidden[f"{outcome}_stratum"] > cases["decision"]).astype(int)
    return cases.assign(**hidden, risk_score=score)


def _risk_error(design: Design, leaning: Floats, day: np.ndarray, random: np.random.Generator) -> Floats:
    shared, own = random.standard_normal(day.max() + 1)[day], random.standard_normal(len(day))
    return design.rho * leaning + design.day_sd * shared + np.sqrt(1 - design.rho**2 - design.day_sd**2) * own
