"""Hamiltonian Monte Carlo in coordinates that make the posterior nearly a standard normal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from estimation.arrays import Floats

Density = Callable[[Floats], tuple[float, Floats]]

_TARGET_ACCEPTANCE = 0.8
_MOST_STEPS = 64
_DIVERGENCE = 1000.0


@dataclass(frozen=True)
class Peak:
    """The posterior's mode, and a square root of the covariance of the normal that fits it there."""

    mode: Floats
    root: Floats


@dataclass(frozen=True)
class Chain:
    """`divergences` counts the trajectories after warm-up whose energy blew up."""

    draws: Floats
    divergences: int


def find_peak(density: Density, start: Floats) -> Peak:
    def objective(point: Floats) -> tuple[float, Floats]:
        log, gradient = density(point)
        return min(-log, ceiling), -gradient

    # Where the density underflows, a finite ceiling lets the line search back off.
    ceiling = 2 * abs(density(start)[0]) + 10
    options = {"maxiter": 2000, "maxcor": 40, "ftol": 1e-12}
    mode = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x
    hessian = optimize.approx_fprime(mode, lambda point: -density(point)[1], 1e-6)
    return Peak(mode, _power((hessian + hessian.T) / 2, -0.5))


def sample(density: Density, peak: Peak, warmup: int, draws: int, random: np.random.Generator) -> Chain:
    """One chain, started wider than the posterior so that R-hat can tell if chains fail to meet."""
    offset = 2 * peak.root @ random.standard_normal(len(peak.mode))
    floor = density(peak.mode)[0] - 10 * len(offset)
    while density(peak.mode + offset)[0] < floor:
        offset /= 2
    walker = _Walker(density, peak.mode + offset, peak.root, random)
    for share in (0.3, 0.4):
        points, gradients = walker.tune(round(share * warmup))
        settled = len(points) // 4
        walker.reshape(points[settled:], gradients[settled:])
    walker.tune(round(0.3 * warmup))
    kept, divergences = np.empty((draws, len(offset))), 0
    for row in kept:
        divergences += walker.move() < -_DIVERGENCE
        row[:] = walker.point
    return Chain(kept, int(divergences))


class _Walker:
    def __init__(self, density: Density, point: Floats, root: Floats, random: np.random.Generator) -> None:
        self.density, self.point, self.root, self.random = density, point, root, random
        self.log, self.gradient = density(point)
        self.step = len(point) ** -0.25

    def move(self) -> float:
        """One trajectory, accepted or not. Returns the log of its Metropolis ratio."""
        # A quarter turn, π/2, takes a standard normal to an independent point. Jitter breaks any cycle.
        count = int(min(np.ceil(self.random.uniform(1.1, 2.0) / self.step), _MOST_STEPS))
        step = self.step * self.random.uniform(0.8, 1.1)
        momentum = self.random.standard_normal(len(self.point))
        before = self.log - momentum @ momentum / 2
        point, gradient = self.point, self.gradient
        for _ in range(count):
            momentum = momentum + step / 2 * (gradient @ self.root)
            point = point + step * (self.root @ momentum)
            log, gradient = self.density(point)
            if log < before - _DIVERGENCE:
                return -np.inf
            momentum = momentum + step / 2 * (gradient @ self.root)
        change = log - momentum @ momentum / 2 - before
        if change > -self.random.exponential():
            self.point, self.log, self.gradient = point, log, gradient
        return float(change)

    def tune(self, moves: int) -> tuple[Floats, Floats]:
        """Steer the step size toward the target acceptance. Returns the points visited, with gradients."""
        visited, steps = [], []
        for move in range(moves):
            acceptance = np.exp(min(self.move(), 0))
            self.step *= np.exp((acceptance - _TARGET_ACCEPTANCE) / np.sqrt(move + 2))
            visited.append((self.point, self.gradient))
            steps.append(self.step)
        self.step = float(np.exp(np.log(steps[moves // 2 :]).mean()))
        points, gradients = np.array(visited).swapaxes(0, 1)
        return points, gradients

    def reshape(self, points: Floats, gradients: Floats) -> None:
        """Take the geometric mean of the points' covariance and the inverse of their gradients'.

        For a normal posterior the two err in opposite ways, so a few dozen points are enough.
        """
        shrink = np.eye(len(self.point)) * 10 / len(points)
        spread = np.cov(np.linalg.solve(self.root, points.T)) + shrink
        stiffness = np.cov((gradients @ self.root).T) + shrink
        half, inverse_half = _power(stiffness, 0.5), _power(stiffness, -0.5)
        self.root = self.root @ _power(inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half, 0.5)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(np.abs(values), 1e-8) ** exponent) @ vectors.T
