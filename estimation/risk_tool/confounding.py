"""Nonparametric sensitivity to unmeasured confounding (the appendix's proposition S1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Bools, Floats
from estimation.risk_tool.bayes.fit import BayesFit, by_subgroup
from estimation.risk_tool.bayes.model import case_probabilities
from estimation.risk_tool.strata import Comparisons, Strata, stratum_probabilities, tidy_strata
from estimation.risk_tool.trial import Trial

# A stratum gets no figures when ξ implies an impossible probability for more than this share of cases.
MOST_IMPOSSIBLE = 0.05


@dataclass(frozen=True)
class Confounded:
    """`impossible` is, by stratum, the posterior share of cases with a probability outside [0, 1]."""

    strata: Strata
    impossible: Floats

    @property
    def withheld(self) -> Bools:
        return self.impossible > MOST_IMPOSSIBLE

    def tidy(self, fairness: Comparisons = ()) -> pd.DataFrame:
        return tidy_strata(self.strata, fairness)


def stepwise_ratios(xi: float, levels: int) -> Floats:
    """Risk ratios under which each step to a harsher decision marks cases `xi` times as risky."""
    return np.broadcast_to(xi ** np.arange(levels, dtype=float), (2, levels, levels))


def confounded_probabilities(decisions: Floats, risk: Floats, ratios: Floats) -> tuple[Floats, Bools]:
    """P(D(z) = d, R = r | x) by (arm, stratum, decision, case), and where, by (stratum, case), it was capped.

    `decisions` (arm, decision, case) is P(D = d | z, x), and `risk` (decision, case) is P(Y = 1 | D = d, x).
    `ratios[z, r, d]` is ξ_rdz: the risk under decision r of those who get d, over that of those who get 0.
    """
    relative = (ratios / ratios.diagonal(axis1=1, axis2=2)[:, :, None]).swapaxes(0, 1)
    implied = relative[..., None] * risk[:, None, None]
    impossible = stratum_probabilities(implied).min(axis=(1, 2)) < -1e-12
    # The risk under the decision that a case really gets is observed, so the caps work outward from it.
    for given in range(len(risk)):
        for under in range(given - 1, -1, -1):
            implied[under, :, given] = np.clip(implied[under, :, given], implied[under + 1, :, given], 1)
        for under in range(given + 1, len(risk)):
            implied[under, :, given] = np.minimum(implied[under, :, given], implied[under - 1, :, given])
    return (stratum_probabilities(implied) * decisions).swapaxes(0, 1), impossible


def under_confounding(trial: Trial, fit: BayesFit, ratios: Floats) -> Confounded:
    """The strata if the risk ratios are `ratios`. `fit`, at ρ = 0, only describes what is observed."""
    if fit.rho:
        raise ValueError("the nonparametric analysis needs the fit at rho = 0")
    averaging = trial.averaging()
    joints, shares = [], []
    for parameters in fit.thinned():
        cases = case_probabilities(parameters, trial.covariates, 0.0)
        risk = np.cumsum(cases[0].sum(axis=1)[:0:-1], axis=0)[::-1]
        joint, impossible = confounded_probabilities(cases.sum(axis=1), risk, ratios)
        joints.append(by_subgroup(joint, averaging))
        shares.append(impossible.mean(axis=1))
    result = Confounded(Strata(tuple(trial.subgroups), np.array(joints)), np.mean(shares, axis=0))
    result.strata.joint[..., result.withheld, :] = np.nan
    return result
