"""Probit regression by Newton's method, with and without a random intercept for each hearing day.

A bootstrap refits these thousands of times, often on resamples that separate, so they are small, start
from a given point and report separation instead of raising.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from estimation.arrays import Bools, Floats, Ints

_ITERATIONS = 100
_TOLERANCE = 1e-9
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class Probit:
    """`separating` marks the columns whose coefficients have no finite estimate."""

    coefficients: Floats
    converged: bool
    separating: Bools


@dataclass(frozen=True)
class DayProbit:
    """`day_effects` and `day_weights`, both (day, node), give each day's intercept given its cases."""

    coefficients: Floats
    converged: bool
    day_sd: float
    day_effects: Floats
    day_weights: Floats


def _terms(index: Floats, sign: Floats) -> tuple[Floats, Floats, Floats]:
    """Each case's log likelihood, its slope in the index, and its curvature with the sign reversed."""
    signed = sign * index
    log = special.log_ndtr(signed)
    mills = np.exp(-0.5 * signed**2 - log) / np.sqrt(2 * np.pi)
    return log, sign * mills, mills * (mills + signed)


def _uphill(information: Floats, gradient: Floats) -> Floats:
    """Newton's step, kept finite along flat directions and uphill along convex ones."""
    values, vectors = np.linalg.eigh(information)
    return vectors @ (vectors.T @ gradient / np.maximum(np.abs(values), 1e-11))


def fit_probit(design: Floats, outcome: Ints, weight: Floats, start: Floats | None = None) -> Probit:
    """Maximum likelihood, each row counted `weight` times. The columns should be on a scale near one."""
    sign = 2.0 * outcome - 1
    coefficients = np.zeros(design.shape[1]) if start is None else start
    log, slope, curvature = _terms(design @ coefficients, sign)
    for _ in range(_ITERATIONS):
        gradient = design.T @ (weight * slope)
        step = _uphill((design.T * (weight * curvature)) @ design, gradient)
        if gradient @ step < _TOLERANCE:
            # Under separation the likelihood levels off while the steps stay long.
            runaway = np.abs(design @ step).max() > 0.01
            return Probit(coefficients, True, runaway & (np.abs(step) > 0.02 * np.abs(step).max()))
        before = weight @ log
        for _ in range(40):
            log, slope, curvature = _terms(design @ (coefficients + step), sign)
            if weight @ log >= before - _TOLERANCE:
                break
            step = step / 2
        coefficients = coefficients + step
    return Probit(coefficients, False, np.zeros(len(coefficients), bool))


def fit_day_probit(design: Floats, outcome: Ints, day: Ints, day_weight: Floats, start: Floats) -> DayProbit:
    """Maximum likelihood by adaptive Gauss–Hermite quadrature. `day` indexes `day_weight`."""
    days = _Days(design, 2.0 * outcome - 1, day, day_weight)
    point, centre = np.append(start, 0.2), np.zeros(len(day_weight))  # the last entry is the days' SD
    converged = False
    for _ in range(_ITERATIONS):
        centre, nodes, log_weights = days.quadrature(point, centre)
        before, posterior, slope, curvature = days.likelihood(point, nodes, log_weights)
        gradient, information = days.derivatives(nodes, posterior, slope, curvature)
        step = _uphill(information, gradient)
        if converged := bool(gradient @ step < 1e-7):
            break
        step = step / max(1.0, 2 * abs(step[-1]))  # the nodes suit only SDs near this one
        for _ in range(40):
            if days.likelihood(point + step, nodes, log_weights)[0] >= before - _TOLERANCE:
                break
            step = step / 2
        point = point + step
    return DayProbit(point[:-1], converged, abs(float(point[-1])), point[-1] * nodes, posterior)


class _Days:
    """The likelihood of a probit whose index adds an SD times a standard normal draw for each day."""

    def __init__(self, design: Floats, sign: Floats, day: Ints, weight: Floats) -> None:
        self.design, self.sign, self.day, self.weight = design, sign, day, weight
        cases = np.arange(len(day))
        self.total = sparse.csr_array((np.ones(len(day)), (day, cases)), shape=(len(weight), len(day)))

    def quadrature(self, point: Floats, centre: Floats) -> tuple[Floats, Floats, Floats]:
        """Each day's likeliest draw, and nodes and log weights placed around it."""
        index, sd = self.design @ point[:-1], point[-1]
        for _ in range(30):
            _, slope, curvature = _terms(index + sd * centre[self.day], self.sign)
            precision = 1 + sd**2 * (self.total @ curvature)
            step = (sd * (self.total @ slope) - centre) / precision
            centre = centre + step
            if np.abs(step).max() < 1e-3:
                break
        spread = precision[:, None] ** -0.5
        nodes = centre[:, None] + spread * _NODES
        return centre, nodes, np.log(_WEIGHTS * spread) + (_NODES**2 - nodes**2) / 2

    def likelihood(self, point: Floats, nodes: Floats, log_weights: Floats) -> tuple[float, Floats, Floats, Floats]:
        index = (self.design @ point[:-1])[:, None] + point[-1] * nodes[self.day]
        log, slope, curvature = _terms(index, self.sign[:, None])
        joint = self.total @ log + log_weights
        marginal = np.logaddexp.reduce(joint, axis=1)
        return float(self.weight @ marginal), np.exp(joint - marginal[:, None]), slope, curvature

    def derivatives(self, nodes: Floats, posterior: Floats, slope: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the observed information by Louis's identity."""
        size = self.design.shape[1] + 1
        information, mean_score = np.zeros((size, size)), np.zeros((len(self.weight), size))
        columns = np.column_stack([self.design, np.empty(len(self.day))])
        for node in range(len(_NODES)):
            columns[:, -1] = nodes[self.day, node]
            mass = self.weight * posterior[:, node]
            score = self.total @ (columns * slope[:, node, None])
            information += (columns.T * (mass[self.day] * curvature[:, node])) @ columns
            information -= (score.T * mass) @ score
            mean_score += posterior[:, node, None] * score
        return self.weight @ mean_score, information + (mean_score.T * self.weight) @ mean_score
