"""Posterior modes of each judge's threshold and signal quality (equation B44)."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.bail.hierarchy.model import Judges, Population
from estimation.bail.rates import Errors

# Rates that come without errors are held almost exactly, which keeps the system solvable.
_EXACT_VARIANCE = 1e-6


@dataclass(frozen=True)
class Modes:
    """`covariance` (judge, 4, 4) is of κ and ln τ in both groups, by Laplace's approximation."""

    judges: Judges
    covariance: Floats
    converged: bool

    def bias_variance(self) -> Floats:
        quality, risk = self.judges.signal_quality, self.judges.marginal_risk
        slope = risk * (1 - risk) * quality**2 * np.array([[1], [-1]])
        return self._variance(np.concatenate([slope, 2 * slope * (self.judges.threshold - 0.5)]))

    def signal_gap_variance(self) -> Floats:
        slope = self.judges.signal_quality * np.array([[1], [-1]])
        return self._variance(np.concatenate([0 * slope, slope]))

    def _variance(self, gradient: Floats) -> Floats:
        return np.maximum(np.einsum("aj,jab,bj->j", gradient, self.covariance, gradient), 0)


def posterior_modes(population: Population, values: Floats, errors: Errors | None) -> Modes:
    """Damped Gauss-Newton, in a form that allows a singular prior. `values` is (2, group, judge)."""
    count = values.shape[-1]
    errors = errors or Errors(np.full(values.shape, _EXACT_VARIANCE))
    _, root = population.normal_form()
    observed, shocks = values.reshape(4, count), np.zeros((4, count))
    damping, last_step = np.ones(count), np.zeros((4, count))
    converged = False
    for _ in range(200):
        judges = population.judges(shocks)
        slopes = _slopes(judges) @ root
        surprise = observed - np.concatenate(judges.rates()) + np.einsum("jab,bj->aj", slopes, shocks)
        explained = slopes @ slopes.transpose(0, 2, 1)
        step = np.einsum("jab,aj->bj", slopes, _solve(explained, errors, surprise)) - shocks
        if converged := bool(np.abs(step).max() < 1e-4):
            break
        overshot = (step * last_step).sum(axis=0) < -0.5 * (last_step**2).sum(axis=0)
        damping, last_step = np.where(overshot, damping / 2, np.minimum(1.2 * damping, 1)), step
        shocks = shocks + damping * step / np.maximum(np.abs(step).max(axis=0) / 2, 1)
    learned = slopes.transpose(0, 2, 1) @ np.linalg.solve(explained + errors.blocks, slopes)
    return Modes(judges, root @ (np.eye(4) - learned) @ root.T, converged)


def _solve(explained: Floats, errors: Errors, surprise: Floats) -> Floats:
    if errors.covariance is None:
        return np.linalg.solve(explained + errors.blocks, surprise.T[:, :, None])[:, :, 0].T.astype(float)
    total, each = errors.covariance.copy(), np.arange(len(explained))
    total.reshape(*surprise.shape, *surprise.shape)[:, each, :, each] += explained
    return np.linalg.solve(total, surprise.ravel()).reshape(surprise.shape).astype(float)


def _slopes(judges: Judges) -> Floats:
    """(judge, 4, 4) derivatives of both groups' (ρ, λ) with respect to their (κ, ln τ)."""
    slopes, own = np.zeros((judges.threshold.shape[1], 4, 4)), np.array(judges.slopes())[:, :2]
    for group in (0, 1):
        slopes[:, group::2, group::2] = own[:, :, group].transpose(2, 0, 1)
    return slopes
