"""The hierarchical model of marginal treatment effects.

A judge sees misconduct potential plus normal noise, and releases when that signal is below her threshold.
Arrays end in (group, judge).
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from estimation.arrays import Bools, Floats
from estimation.bail.rates import matrix_root
from estimation.disparate_impact import weighted_gap

Specification = Literal["monotone", "baseline", "full"]
Pair = tuple[float, float]


@dataclass(frozen=True)
class Judges:
    """Each group's mean risk (μ), and each judge's threshold (κ) and signal quality (τ) by group."""

    mean_risk: Floats
    threshold: Floats
    signal_quality: Floats

    @cached_property
    def release_if_safe(self) -> Floats:
        """δ₀"""
        return scipy.special.ndtr(self.threshold * self.signal_quality)

    @cached_property
    def release_if_risky(self) -> Floats:
        """δ₁"""
        return scipy.special.ndtr((self.threshold - 1) * self.signal_quality)

    def rates(self) -> tuple[Floats, Floats]:
        """The release rate, and the misconduct rate among the released."""
        risk = self.mean_risk[:, None]
        joint = risk * self.release_if_risky
        release = joint + (1 - risk) * self.release_if_safe
        return release, joint / np.maximum(release, 1e-300)

    def slopes(self) -> tuple[Floats, Floats]:
        """The derivatives of each of `rates` with respect to κ, ln τ and μ, along a new first axis."""
        threshold, quality, risk = self.threshold, self.signal_quality, self.mean_risk[:, None]
        release, misconduct = self.rates()
        safe, risky = (quality * np.exp(-(((threshold - y) * quality) ** 2) / 2) / np.sqrt(2 * np.pi) for y in (0, 1))
        of_safe = np.array([(1 - risk) * safe, (1 - risk) * safe * threshold, -self.release_if_safe])
        of_risky = np.array([risk * risky, risk * risky * (threshold - 1), self.release_if_risky])
        return of_safe + of_risky, (of_risky - misconduct * (of_safe + of_risky)) / np.maximum(release, 1e-12)

    @property
    def marginal_log_odds(self) -> Floats:
        return scipy.special.logit(self.mean_risk)[:, None] + self.signal_quality**2 * (self.threshold - 0.5)

    @cached_property
    def marginal_risk(self) -> Floats:
        """The misconduct rate of defendants whom the judge only just releases (π)."""
        return scipy.special.expit(self.marginal_log_odds)

    @property
    def bias(self) -> Floats:
        first, second = self.marginal_risk
        return first - second

    def pooled_risk(self, first_share: float) -> float:
        return float(self.mean_risk @ [first_share, 1 - first_share])

    def disparate_impact(self, first_share: float) -> Floats:
        safe, risky = self.release_if_safe, self.release_if_risky
        return weighted_gap((safe[0], risky[0]), (safe[1], risky[1]), self.pooled_risk(first_share))


def moved_to(judges: Judges, release: Floats, risk: Floats, moved: Bools) -> Judges:
    """The judges, with each `moved` threshold set to release that share of a group whose mean risk is `risk`."""
    threshold, risks = judges.threshold.copy(), np.broadcast_to(risk, moved.shape)
    threshold[moved] = threshold_for(release[moved], judges.signal_quality[moved], risks[moved])
    return replace(judges, threshold=threshold)


def threshold_for(release: Floats, signal_quality: Floats, risk: Floats | float) -> Floats:
    """The threshold at which a judge releases this share of a group whose mean risk is `risk`."""
    target = np.clip(release, 1e-9, 1 - 1e-9)

    def rate(threshold: Floats) -> Floats:
        safe, risky = (scipy.special.ndtr((threshold - mean) * signal_quality) for mean in (0, 1))
        return (1 - risk) * safe + risk * risky

    def slope(threshold: Floats) -> Floats:
        safe, risky = threshold * signal_quality, (threshold - 1) * signal_quality
        density = (1 - risk) * np.exp(-(safe**2) / 2) + risk * np.exp(-(risky**2) / 2)
        return np.maximum(density * signal_quality / np.sqrt(2 * np.pi), 1e-300)

    # The rate lies between δ₁ and δ₀, which brackets the threshold within one unit. Halve, then use Newton.
    low, steps = scipy.special.ndtri(target) / signal_quality, 0.5 ** np.arange(1, 8)
    for step in steps:
        low = np.where(rate(low + step) < target, low + step, low)
    threshold = low + steps[-1] / 2
    for _ in range(3):
        threshold = np.clip(threshold - (rate(threshold) - target) / slope(threshold), low, low + steps[-1])
    return threshold


@dataclass(frozen=True)
class Population:
    """The distribution of judges. Pairs hold the first group's value and the second's.

    In the paper's symbols the fields are μ, α, γ, δ, ψ and β: κ ~ N(γ, δ²) and ln τ = α + βκ + N(0, ψ²).
    The correlations are across groups, of κ and of the residual in ln τ.
    """

    mean_risk: Pair
    log_signal_intercept: Pair
    threshold_mean: Pair
    threshold_sd: Pair
    log_signal_sd: Pair = (0.0, 0.0)
    log_signal_slope: Pair = (0.0, 0.0)
    threshold_correlation: float = 0.0
    log_signal_correlation: float = 0.0

    def vector(self) -> Floats:
        *pairs, first, second = vars(self).values()
        return np.array([*pairs, (first, second)], float).ravel()

    @classmethod
    def from_vector(cls, vector: Floats) -> "Population":
        v = vector.tolist()
        return cls(*((v[i], v[i + 1]) for i in range(0, 12, 2)), v[12], v[13])  # type: ignore[call-arg,arg-type]

    def normal_form(self) -> tuple[Floats, Floats]:
        """The mean (4,) and a root (4, 4) of the covariance of both groups' κ, then both groups' ln τ."""
        form = _normal_forms(self.vector())
        return form[:, 0], form[:, 1:]

    def judges(self, shocks: Floats) -> Judges:
        """The judges that standard normal `shocks` (..., 4, judge) stand for."""
        mean, root = self.normal_form()
        traits = mean[:, None] + root @ shocks
        return Judges(np.array(self.mean_risk), traits[..., :2, :], np.exp(traits[..., 2:, :]))


def _normal_forms(vectors: Floats) -> Floats:
    """(4, 5, ...) the mean beside the root, for parameters (14, ...) in the order of `Population.vector`."""
    _, intercept, centre, threshold_sd, signal_sd, slope, correlations = vectors.reshape(7, 2, *vectors.shape[1:])
    form = np.zeros((4, 5, *vectors.shape[1:]))
    for row, sd, correlation in zip((0, 2), (threshold_sd, signal_sd), correlations, strict=True):
        form[row, row + 1] = sd[0]
        form[row + 1, row + 1 : row + 3] = sd[1] * correlation, sd[1] * np.sqrt(1 - correlation**2)
    form[:2, 0] = centre
    form[2:] += slope[:, None] * form[:2]
    form[2:, 0] += intercept
    return form


def normal_form_slopes(parameters: Floats) -> Floats:
    """(4, 5, 14) derivatives of the mean and root in `Population.normal_form`."""
    here, steps = parameters[:, None], 1e-6 * np.eye(len(parameters))
    return (_normal_forms(here + steps) - _normal_forms(here - steps)) / 2e-6


# The name and group (None for both) of each element of `Population.vector`, and its permitted range.
PARAMETERS = [(field.name, g) for field in fields(Population)[:6] for g in (0, 1)] + [
    (field.name, None) for field in fields(Population)[6:]
]
LOWEST = Population((1e-3,) * 2, (-5, -5), (-10, -10), (0, 0), (0, 0), (-4, -4), -0.999, -0.999).vector()
HIGHEST = Population((0.999,) * 2, (5, 5), (15, 15), (5, 5), (1.5, 1.5), (4, 4), 0.999, 0.999).vector()


def draw_populations(
    estimate: Population, covariance: ArrayLike, rng: np.random.Generator, count: int
) -> list[Population]:
    """Draws from an estimate's sampling distribution, kept within the permitted range."""
    errors = rng.standard_normal((count, len(PARAMETERS))) @ matrix_root(np.asarray(covariance, float))
    return [Population.from_vector(v) for v in np.clip(estimate.vector() + errors, LOWEST, HIGHEST)]


@dataclass(frozen=True)
class BailModel:
    """All that a simulation needs. `cases` holds, for each group, the number of cases of each judge.

    `covariance` is the sampling covariance of `population.vector()`, where it is known.
    """

    name: str
    groups: tuple[str, str]
    first_share: float
    specification: Specification
    population: Population
    cases: tuple[tuple[float, ...], tuple[float, ...]]
    covariance: tuple[tuple[float, ...], ...] | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def judges(self) -> int:
        return len(self.cases[0])
