"""The ordinal probit model of the decision and the stratum, whose errors have correlation ρ."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from estimation.arrays import Floats
from estimation.risk_tool.strata import stratum_probabilities

MAX_RHO = 0.9


@dataclass(frozen=True)
class Parameters:
    """In the paper's symbols, with β_Z folded into the treated arm's cut points, as only that is identified.

    `decision_slopes` (arm, covariate) are β_X and β_X + β_ZX. `decision_cuts` (arm, k) are θ₀ and θ₁ − β_Z.
    `risk_slopes` are α, and `risk_cuts` (k + 1) are δ.
    """

    decision_slopes: Floats
    decision_cuts: Floats
    risk_slopes: Floats
    risk_cuts: Floats

    @classmethod
    def from_vector(cls, vector: Floats, levels: int) -> "Parameters":
        """The order is that of `parameter_names`."""
        slopes, cuts = vector[: 2 - 3 * levels].reshape(3, -1), vector[2 - 3 * levels :]
        return cls(slopes[:2], cuts[:-levels].reshape(2, -1), slopes[2], cuts[-levels:])


def parameter_names(covariates: tuple[str, ...], levels: int) -> list[tuple[str, str]]:
    """(parameter, term): all the slopes, then all the cut points."""
    slopes = ["decision_slope_control", "decision_slope_treated", "risk_slope"]
    cuts = {"decision_cut_control": 1, "decision_cut_treated": 1, "risk_cut": 0}
    return [(name, term) for name in slopes for term in covariates] + [
        (name, str(level)) for name, first in cuts.items() for level in range(first, levels)
    ]


def case_probabilities(parameters: Parameters, covariates: Floats, rho: float) -> Floats:
    """(arm, stratum, decision, case): P(D(z) = d, R = r | x)."""
    milder = parameters.decision_cuts[:, :, None] - (parameters.decision_slopes @ covariates.T)[:, None]
    prevented = parameters.risk_cuts[:, None] - covariates @ parameters.risk_slopes
    decisions = stratum_probabilities(special.ndtr(-milder).swapaxes(0, 1)).swapaxes(0, 1)
    joint = decisions[:, None] * stratum_probabilities(special.ndtr(-prevented))[:, None]
    if rho:
        # Each corner where a decision's cut meets a stratum's moves mass among the four cells around it.
        corner = dependence(milder[:, None], prevented[:, None], rho)
        joint[:, :-1, :-1] += corner
        joint[:, 1:, 1:] += corner
        joint[:, :-1, 1:] -= corner
        joint[:, 1:, :-1] -= corner
    return joint


def dependence(first: Floats, second: Floats, rho: float) -> Floats:
    """Φ₂(first, second; ρ) − Φ(first) Φ(second), by Gauss–Legendre quadrature over the correlation.

    This is the method of Drezner and Wesolowsky. Unlike SciPy's, it is fast on arrays.
    """
    product, squares = first * second, (first**2 + second**2) / 2
    total = np.zeros(product.shape)
    for sine, weight in _quadrature(rho):
        term = sine * product
        term -= squares
        term /= 1 - sine**2
        total += weight * np.exp(term, out=term)
    return total


@cache
def _quadrature(rho: float) -> list[tuple[float, float]]:
    if abs(rho) > MAX_RHO:
        raise ValueError(f"rho must lie between {-MAX_RHO} and {MAX_RHO}")
    nodes, weights = np.polynomial.legendre.leggauss(6 if abs(rho) <= 0.3 else 12 if abs(rho) <= 0.75 else 20)
    half = np.arcsin(rho) / 2
    return list(zip(np.sin(half * (nodes + 1)), weights * half / (2 * np.pi), strict=True))
