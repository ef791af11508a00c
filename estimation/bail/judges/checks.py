"""Tests on judges' rates: whether leniency varies at all, and whether it alone explains misconduct."""

import numpy as np
from scipy import linalg, special

from estimation.arrays import Floats
from estimation.bail.rates import JudgeRates
from estimation.bail.records.assignment import Check

KNOTS = (5, 10, 15, 20)
_JUDGES_PER_PIECE = 5
_SKILL_LEVEL = 0.05
RELIABLE = 0.7


def _fit(design: Floats, values: Floats, covariance: Floats) -> tuple[Floats, float, int]:
    """Generalised least squares: the coefficients, the χ² of what is left, and its degrees of freedom."""
    if covariance.ndim == 1:
        x, y = design / np.sqrt(covariance)[:, None], values / np.sqrt(covariance)
    else:
        ridge = 1e-10 * np.diag(covariance).mean() * np.eye(len(values))
        root = linalg.cholesky(covariance + ridge, lower=True)
        x, y = (linalg.solve_triangular(root, part, lower=True) for part in (design, values))
    coefficients, _, rank, _ = linalg.lstsq(x, y, cond=1e-10)
    return coefficients, float(np.sum((y - x @ coefficients) ** 2)), len(values) - int(rank)


def leniency_spread(rates: JudgeRates, group: int) -> Check | None:
    """Whether release rates differ by more than chance. The estimate is the share of their variance,
    weighted as in the extrapolation, that is not sampling error."""
    if not rates.errors:
        return None
    weights = np.zeros_like(rates.values)
    weights[0, group] = 1
    release, precision = rates.release[group], rates.weights[group]
    covariance = rates.errors.across_judges(weights)
    _, statistic, freedom = _fit(np.ones((len(release), 1)), release, covariance)
    in_mean = precision**2 @ covariance if covariance.ndim == 1 else precision @ covariance @ precision
    noise = precision @ rates.variance[0, group] - in_mean
    reliability = 1 - noise / max(precision @ (release - precision @ release) ** 2, noise)
    p_value = special.chdtrc(freedom, statistic) if freedom else np.nan
    return Check("leniency_spread", group, "reliability", reliability, np.nan, statistic, freedom, p_value)


def monotonicity(rates: JudgeRates, group: int, knot_counts: tuple[int, ...] = KNOTS) -> list[Check]:
    """The fit test of Frandsen, Lefgren and Leslie (table A19).

    If all judges rank defendants alike, misconduct per case (ρλ) is a smooth function of the release rate.
    """
    from scipy.interpolate import BSpline

    release, misconduct = rates.release[group], rates.misconduct[group]
    if not rates.errors or len(np.unique(release)) < 4:
        return []
    checks = []
    for knots in [k for k in knot_counts if (k + 1) * _JUDGES_PER_PIECE <= len(release)] or [0]:
        breaks = np.unique(np.quantile(release, np.linspace(0, 1, knots + 2)))
        grid = np.pad(breaks, 2, mode="edge")
        design = BSpline.design_matrix(release, grid, 2).toarray()
        # The spline's own slope is too noisy to weight by, and would hide a poor fit.
        smooth = np.polynomial.Polynomial.fit(release, release * misconduct, 2, w=np.sqrt(rates.weights[group]))
        weights = np.zeros_like(rates.values)
        weights[0, group] = smooth(release) / np.maximum(release, 0.01) - np.clip(smooth.deriv()(release), 0, 1)
        # By her own variance, a judge whose rate is low by chance would look far from the curve.
        weights[1:, group] = release * np.sqrt(rates.steady_variance[group] / rates.variance[1, group])
        _, statistic, freedom = _fit(design, release * misconduct, rates.errors.across_judges(weights))
        p_value = special.chdtrc(freedom, statistic) if freedom else np.nan
        checks.append(Check("monotonicity", group, f"{knots} knots", np.nan, np.nan, statistic, freedom, p_value))
    return checks


def skill_differs(rates: JudgeRates, samples: int = 1) -> bool:
    """Whether the first test of monotonicity rejects for either group, at 5% for both groups of all `samples`."""
    tests = [check for group in (0, 1) for check in monotonicity(rates, group, KNOTS[:1])]
    return any(check.p_value < _SKILL_LEVEL / (2 * samples) for check in tests)


def too_noisy(rates: JudgeRates) -> bool:
    """Whether sampling error is so much of the spread in a group's release rates that it flattens a curve."""
    return any((check := leniency_spread(rates, group)) and check.estimate < RELIABLE for group in (0, 1))
