"""The moments of judges' rates that the model is fitted to, in the data and in simulation."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Floats
from estimation.bail.hierarchy.model import Population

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

    def of(self, release: Floats, misconduct: Floats) -> Floats:
        """(..., 14) moments of rates (..., group, judge)."""

        weights, joint = self.cases / self.cases.sum(axis=1, keepdims=True), np.sqrt(self.cases.prod(axis=0))

        def mean(values: Floats) -> Floats:
            return np.einsum("...gj,gj->...g", values, weights)[..., None]

        def covariance(centred: Floats) -> Floats:
            return ((centred[..., 0, :] * centred[..., 1, :]) @ (joint / joint.sum()))[..., None]

        # Orthogonal polynomials give the linear and the quadratic regression at once.
        middle, level = mean(release), mean(misconduct)
        x, y = release - middle, misconduct - level
        square = x * x
        variance = np.maximum(mean(square), 1e-300)
        skew = mean(square * x) / variance
        bend = square - variance - skew * x
        bend_variance = np.maximum(mean(bend * bend), 1e-300)
        slope, curvature = mean(x * y) / variance, mean(bend * y) / bend_variance
        residual = mean(y * y) - slope**2 * variance
        offset = self.centre[:, None] - middle
        level = level + slope * offset
        if self.quadratic:
            residual = residual - curvature**2 * bend_variance
            level = level + curvature * (offset**2 - variance - skew * offset)
            slope = slope + curvature * (2 * offset - skew)
        by_group = [middle, variance, level, slope, residual, curvature]
        return np.concatenate([m[..., 0] for m in by_group] + [covariance(x), covariance(y)], axis=-1)


@dataclass(frozen=True)
class SimulatedMoments:
    """Benches drawn once, so that simulated moments are a smooth function of the parameters.

    `shocks` is (draw, 4, judge), and `errors` is (draw, 2, group, judge).
    """

    moments: Moments
    shocks: Floats
    errors: Floats

    def each(self, parameters: Floats) -> Floats:
        release, misconduct = Population.from_vector(parameters).judges(self.shocks).rates()
        return self.moments.of(release + self.errors[:, 0], misconduct + self.errors[:, 1])

    def mean(self, parameters: Floats) -> Floats:
        return self.each(parameters).mean(axis=0)

    def first(self, draws: int) -> "SimulatedMoments":
        return replace(self, shocks=self.shocks[:draws], errors=self.errors[:draws])
