"""The moments of judges' rates that the model is fitted to, in the data and in simulation."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.bail.hierarchy.model import Judges, Population, normal_form_slopes

_LEAST = 1e-14
_BY_GROUP = [
    "release_mean",
    "release_variance",
    "misconduct_level",
    "misconduct_slope",
    "misconduct_residual_variance",
    "misconduct_curvature",
]
# Each stands where the parameter that it identifies stands, so one mask picks both for a specification.
MOMENTS: list[tuple[str, int | None]] = [(name, g) for name in _BY_GROUP for g in (0, 1)]
MOMENTS += [("release_covariance", None), ("misconduct_covariance", None)]


@dataclass(frozen=True)
class Moments:
    """Moments that weight judges by their `cases` (group, judge).

    The paper weights by inverse variance. But a rate's variance depends on the rate, so those weights favour
    lenient judges in the data and not in the simulation, which biases the fit.
    The regression of misconduct on release is read at `centre` (group,), which only conditions the problem.
    """

    cases: Floats
    centre: Floats
    quadratic: bool

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """Each group's weights (group, judge), and those for moments across the groups (judge,)."""
        joint = np.sqrt(self.cases.prod(axis=0))
        return self.cases / self.cases.sum(axis=1, keepdims=True), joint / joint.sum()

    def of(self, release: Floats, misconduct: Floats) -> Floats:
        """(..., 14) moments of rates (..., group, judge)."""
        return self._from_means(self._means(release - self.centre[:, None], misconduct))

    def slopes(self, release: Floats, misconduct: Floats, changes: Floats, mixes: Floats) -> Floats:
        """(direction, bench, 14) derivatives of `of`.

        `changes` (2, bench, group, term, judge) moves both rates, and `mixes` (group, term, direction) adds terms up.
        """
        x, y, (own, joint) = release - self.centre[:, None], misconduct, self._weights
        one, square = np.ones_like(x), x * x
        by_x = [own * term for term in (one, 2 * x, 3 * square, 4 * square * x, y, 2 * x * y)]
        by_y = [own * term for term in (x, square, one, 2 * y)]
        d_release, d_misconduct = changes.swapaxes(-1, -2)
        moves = np.zeros((*x.shape[:2], 12, mixes.shape[1]))
        moves[:, :, [0, 1, 2, 3, 4, 5, 8, 9]] = np.stack([*by_x, joint * one, joint * x[:, ::-1]], 2) @ d_release
        moves[:, :, [4, 5, 6, 7, 10, 11]] += np.stack([*by_y, joint * one, joint * y[:, ::-1]], 2) @ d_misconduct
        moves = moves @ mixes
        moves[:, :, [9, 11]] += moves[:, ::-1, [9, 11]]
        # What is left is a function of a few means, whose differences cost next to nothing.
        means, step = self._means(x, y)[:, None], 1e-6 * moves.transpose(2, 3, 0, 1)
        return (self._from_means(means + step) - self._from_means(means - step)) / 2e-6

    def _means(self, x: Floats, y: Floats) -> Floats:
        """(12, ..., group) weighted means of the powers and products that the moments are made of."""
        (own, joint), square = self._weights, x * x
        within = (x, square, square * x, square * square, x * y, square * y, y, y * y)
        across = (x, x * x[..., ::-1, :], y, y * y[..., ::-1, :])
        return np.array([np.einsum("...gj,gj->...g", term, own) for term in within] + [term @ joint for term in across])

    def _from_means(self, means: Floats) -> Floats:
        x, xx, xxx, xxxx, xy, xxy, y, yy, joint_x, both_x, joint_y, both_y = means

        def covariance(mean: Floats, joint: Floats, both: Floats) -> Floats:
            return (both - mean * joint[..., ::-1] - joint * mean[..., ::-1] + mean * mean[..., ::-1])[..., :1]

        # Orthogonal polynomials give the linear and the quadratic regression at once.
        variance = np.maximum(xx - x * x, _LEAST)
        skew = (xxx - x * (3 * xx - 2 * x * x)) / variance
        fourth = xxxx - x * (4 * xxx - x * (6 * xx - 3 * x * x))
        bend_variance = np.maximum(fourth - variance * (variance + skew * skew), _LEAST**2)
        together = xy - x * y
        slope, curvature = together / variance, (xxy - xx * y - (2 * x + skew) * together) / bend_variance
        level, residual = y - slope * x, yy - y * y - slope * together
        if self.quadratic:
            residual = residual - curvature**2 * bend_variance
            level = level + curvature * (x * x - variance + skew * x)
            slope = slope - curvature * (2 * x + skew)
        across = [covariance(x, joint_x, both_x), covariance(y, joint_y, both_y)]
        return np.concatenate([x + self.centre, variance, level, slope, residual, curvature, *across], axis=-1)


@dataclass(frozen=True)
class SimulatedMoments:
    """Benches drawn once, so that simulated moments are a smooth function of the parameters.

    `shocks` is (draw, 4, judge), and `errors` is (draw, 2, group, judge).
    """

    moments: Moments
    shocks: Floats
    errors: Floats
    _last: dict[bytes, Judges] = field(default_factory=dict, init=False, repr=False, compare=False)

    def _judges(self, parameters: Floats) -> Judges:
        """A search asks for the slopes where it has just asked for the moments, so the last answer is kept."""
        if (key := parameters.tobytes()) not in self._last:
            self._last.clear()
            self._last[key] = Population.from_vector(parameters).judges(self.shocks)
        return self._last[key]

    def _noisy(self, judges: Judges) -> tuple[Floats, Floats]:
        release, misconduct = judges.rates()
        return release + self.errors[:, 0], misconduct + self.errors[:, 1]

    def each(self, parameters: Floats) -> Floats:
        return self.moments.of(*self._noisy(self._judges(parameters)))

    def mean(self, parameters: Floats) -> Floats:
        return self.each(parameters).mean(axis=0)

    def slopes(self, parameters: Floats, moving: Bools) -> Floats:
        """(14, moving) derivatives of `mean`."""
        judges, (benches, _, size) = self._judges(parameters), self.shocks.shape
        # Eleven terms a group: the mean and four loadings of κ, the same of ln τ, and mean risk.
        forms = normal_form_slopes(parameters)
        mixes = np.concatenate([forms[:2], forms[2:], np.eye(len(parameters))[:2, None]], axis=1)[..., moving]
        changes = np.empty((2, benches, 2, 11, size))
        for change, slopes in zip(changes, judges.slopes(), strict=True):
            change[:, :, [0, 5, 10]] = slopes.transpose(1, 2, 0, 3)
            for first in (0, 5):
                np.multiply(change[:, :, first, None], self.shocks[:, None], out=change[:, :, first + 1 : first + 5])
        return self.moments.slopes(*self._noisy(judges), changes, mixes).mean(axis=1).T

    def first(self, draws: int) -> "SimulatedMoments":
        return replace(self, shocks=self.shocks[:draws], errors=self.errors[:draws])
