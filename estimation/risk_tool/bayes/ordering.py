"""Do the data agree that a harsher decision never causes the outcome?

The model orders the strata's cut points, so it can only squeeze a stratum whose share the data make negative.
"""

import numpy as np
from scipy import optimize, special

from estimation.arrays import Floats
from estimation.intervals import Interval, normal_interval
from estimation.risk_tool.bayes.hamiltonian import find_peak
from estimation.risk_tool.bayes.model import Parameters
from estimation.risk_tool.bayes.posterior import Posterior
from estimation.risk_tool.strata import stratum_probabilities
from estimation.risk_tool.trial import Trial


def unordered_shares(trial: Trial, outcome: str, rho: float) -> Interval:
    """The strata's shares of all cases at the mode of the model without that order, with delta-method intervals."""
    posterior = Posterior(trial, outcome, rho, ordered_risk=False)

    def shares(free: Floats) -> Floats:
        model = Parameters.from_vector(posterior.parameters(free), trial.levels)
        risk = special.ndtr(trial.covariates @ model.risk_slopes - model.risk_cuts[:, None])
        return stratum_probabilities(risk.mean(axis=1))

    peak = find_peak(posterior, posterior.start())
    slopes = optimize.approx_fprime(peak.mode, shares, 1e-6)
    return normal_interval(shares(peak.mode), np.linalg.norm(slopes @ peak.root, axis=1))
