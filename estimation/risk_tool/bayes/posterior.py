"""The model's log posterior and its gradient, with the latent variables integrated out."""

import numpy as np
from scipy import linalg, special

from estimation.arrays import Floats
from estimation.risk_tool.bayes.model import dependence
from estimation.risk_tool.trial import Trial, standardised

PRIOR_SD = 10.0


class Posterior:
    """A function of free coordinates, in which there are no constraints and all scales are similar.

    They are the slopes on standardised covariates, then for each run of ordered cut points its first and
    the logs of its steps. The priors are the paper's, on the covariates as given. Without `ordered_risk`,
    the strata's cut points (δ) are themselves coordinates, and may cross.
    """

    def __init__(self, trial: Trial, outcome: str, rho: float, ordered_risk: bool = True) -> None:
        self.rho, self.levels, self.ordered_risk = rho, trial.levels, ordered_risk
        self.counts = np.bincount(trial.decision, minlength=trial.levels)
        self.failures = trial.outcomes[outcome].sum()
        # A case's likelihood is a quadrant of the two errors' plane, below its decision's upper cut point or,
        # for the harshest decision, above its lower one. A decision in between subtracts a second quadrant.
        # The arrays have an entry for each quadrant: one for each case, then the second ones.
        self.cases, harshest = len(trial), trial.decision == trial.levels - 1
        self.between = np.flatnonzero((trial.decision > 0) & ~harshest)
        case = np.append(np.arange(len(trial)), self.between)
        self.covariates = np.ascontiguousarray(standardised(trial.covariates)[case].T)
        self.treated, self.decision = trial.treated[case].astype(float), trial.decision[case]
        cut = np.append(trial.decision - harshest, trial.decision[self.between] - 1)
        self.cut = trial.treated[case] * (trial.levels - 1) + cut
        self.sides = 1.0 - 2.0 * np.array([harshest, trial.outcomes[outcome]])[:, case]
        self.slopes = 3 * len(self.covariates)
        runs = [trial.levels - 1, trial.levels - 1, trial.levels]
        sums = [np.tri(runs[0]), np.tri(runs[1]), np.tri(runs[2]) if ordered_risk else np.eye(runs[2])]
        self.accumulate = linalg.block_diag(np.eye(self.slopes), *sums)
        self.steps = np.flatnonzero(self.accumulate.sum(axis=1) > 1)
        self.unscale = _unscaling(trial.covariates, runs)
        self.precision = _prior_precision(len(self.covariates), trial.levels)

    def start(self) -> Floats:
        """No slopes, and cut points near the marginal rates."""
        counts = self.counts + 1
        cuts = special.ndtri(np.cumsum(counts)[:-1] / counts.sum())
        decision = np.append(cuts[0], np.log(np.diff(cuts)))
        safe = special.ndtri(1 - (self.failures + 1) / (self.cases + 2))
        later = np.full(self.levels - 1, -1 if self.ordered_risk else safe)
        return np.concatenate([np.zeros(self.slopes), decision, decision, [safe], later])

    def parameters(self, free: Floats) -> Floats:
        """The model's parameters in the order of `parameter_names`, along the last axis."""
        return self._ordered(free) @ self.unscale.T

    def __call__(self, free: Floats) -> tuple[float, Floats]:
        """The log density and its gradient; minus infinity where the data are impossible to a float."""
        with np.errstate(all="ignore"):
            ordered = self._ordered(free)
            log, gradient = self._likelihood(ordered)
            parameters = self.unscale @ ordered
            pull = self.precision @ parameters
            log += free[self.steps].sum() - parameters @ pull / 2
            gradient = (gradient - pull @ self.unscale) @ self.accumulate
            gradient[self.steps] = gradient[self.steps] * np.exp(free[self.steps]) + 1
            return (log, gradient) if np.isfinite(log + gradient.sum()) else (-np.inf, np.zeros(len(free)))

    def _ordered(self, free: Floats) -> Floats:
        values = free.copy()
        values[..., self.steps] = np.exp(free[..., self.steps])
        return values @ self.accumulate.T

    def _likelihood(self, ordered: Floats) -> tuple[float, Floats]:
        control, treated, risk = (row @ self.covariates for row in ordered[: self.slopes].reshape(3, -1))
        decision_cuts, risk_cuts = ordered[self.slopes : -self.levels], ordered[-self.levels :]
        index = control + self.treated * (treated - control)
        corners = np.array([decision_cuts[self.cut] - index, risk_cuts[self.decision] - risk])
        quadrants, by_corner = _quadrants(corners, self.sides, self.rho)
        chance = quadrants[: self.cases]
        chance[self.between] -= quadrants[self.cases :]
        by_decision, by_risk = by_corner / np.concatenate([chance, -chance[self.between]])
        by_treated = by_decision * self.treated
        gradient = [
            -(self.covariates @ (by_decision - by_treated)),
            -(self.covariates @ by_treated),
            -(self.covariates @ by_risk),
            np.bincount(self.cut, by_decision, len(decision_cuts)),
            np.bincount(self.decision, by_risk, self.levels),
        ]
        return float(np.log(chance).sum()), np.concatenate(gradient)


def _quadrants(corners: Floats, sides: Floats, rho: float) -> tuple[Floats, Floats]:
    """P(side·ε ≤ side·corner for both errors), and its derivative in each coordinate of the corner.

    `corners` and `sides` are (2, quadrant), and a side is 1 or −1.
    """
    margins = special.ndtr(sides * corners)
    chance = margins[0] * margins[1]
    if rho:
        chance += sides[0] * sides[1] * dependence(corners[0], corners[1], rho)
        margins = special.ndtr(sides * (corners - rho * corners[::-1]) / np.sqrt(1 - rho**2))
    return chance, np.exp(-0.5 * corners**2) * sides * margins[::-1] / np.sqrt(2 * np.pi)


def _unscaling(covariates: Floats, runs: list[int]) -> Floats:
    """The linear map from parameters on standardised covariates to those on the covariates as given."""
    sd = covariates.std(axis=0)
    if (np.ptp(covariates, axis=0) == 0).any():
        raise ValueError("a covariate is constant")
    shifts = np.kron(np.eye(3), covariates.mean(axis=0) / sd).repeat(runs, axis=0)
    matrix = linalg.block_diag(np.diag(np.tile(1 / sd, 3)), np.eye(sum(runs)))
    matrix[3 * len(sd) :, : 3 * len(sd)] = shifts
    return matrix


def _prior_precision(covariates: int, levels: int) -> Floats:
    """Independent normal priors on β, θ, α and δ imply this for `Parameters`, with β_Z integrated out."""
    arms = np.kron([[1, 1], [1, 2]], np.eye(covariates))
    cuts = np.eye(levels - 1)
    covariance = linalg.block_diag(arms, np.eye(covariates), cuts, cuts + 1, np.eye(levels))
    return np.linalg.inv(covariance) / PRIOR_SD**2
