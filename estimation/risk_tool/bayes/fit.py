"""The Bayesian fit of the ordinal probit model: one pooled posterior serves every subgroup."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.mapping import Mapper, serial
from estimation.risk_tool.bayes.convergence import Convergence, convergence
from estimation.risk_tool.bayes.hamiltonian import Peak, find_peak, sample
from estimation.risk_tool.bayes.model import Parameters, case_probabilities, parameter_names
from estimation.risk_tool.bayes.posterior import Posterior
from estimation.risk_tool.strata import Comparisons, Strata, tidy_strata
from estimation.risk_tool.tidy import summarise
from estimation.risk_tool.trial import Trial
from estimation.streams import stream

# Analyses that revisit every case at every draw use at most this many draws, evenly spaced.
THINNED_DRAWS = 500
# The prior matters where the posterior SD is still more than this share of the prior's.
_VAGUE = 0.2


@dataclass(frozen=True)
class Sampling:
    """`warmup` and `draws` are for each chain."""

    chains: int = 4
    warmup: int = 150
    draws: int = 600


@dataclass(frozen=True)
class BayesFit:
    """`draws` is (chain, draw, parameter), named by `names`; `strata` has one axis of all the draws.

    `prior_led` names the parameters about which the data say too little to outweigh the prior.
    """

    rho: float
    levels: int
    names: list[tuple[str, str]]
    draws: Floats
    strata: Strata
    divergences: int
    prior_led: list[tuple[str, str]]

    @cached_property
    def parameter_convergence(self) -> Convergence:
        return convergence(self.draws)

    @cached_property
    def effect_convergence(self) -> Convergence:
        """For every APCE in every subgroup."""
        return convergence(self.strata.effects.reshape(*self.draws.shape[:2], -1))

    def diagnostics(self) -> dict[str, float]:
        """The worst figures over the parameters and the effects."""
        both = pd.concat(pd.DataFrame(asdict(check)) for check in (self.parameter_convergence, self.effect_convergence))
        return {
            "draws": len(self.strata.joint),
            "max_rhat": both["rhat"].max(),
            "min_bulk_ess": both["bulk_ess"].min(),
            "min_tail_ess": both["tail_ess"].min(),
            "divergences": self.divergences,
        }

    def thinned(self) -> Iterator[Parameters]:
        pooled = self.draws.reshape(-1, len(self.names))
        stride = -(-len(pooled) // THINNED_DRAWS)
        return (Parameters.from_vector(vector, self.levels) for vector in pooled[::stride])

    def tidy(self, fairness: Comparisons = ()) -> pd.DataFrame:
        return tidy_strata(self.strata, fairness)

    def tidy_parameters(self) -> pd.DataFrame:
        figures = asdict(summarise(self.draws.reshape(-1, len(self.names))))
        names = pd.DataFrame(self.names, columns=["parameter", "term"])
        return names.assign(**figures, **asdict(self.parameter_convergence))


def fit_bayes(
    trial: Trial, outcome: str, rho: float, sampling: Sampling, *, seed: int = 1, mapper: Mapper = serial
) -> BayesFit:
    """`rho` is the assumed correlation between what moves the judge and the case's risk, given x."""
    if trial.cluster is not None or trial.weight is not None:
        raise ValueError("the model's likelihood takes neither clusters nor weights")
    posterior = Posterior(trial, outcome, rho)
    run = partial(_chain, trial, posterior, find_peak(posterior, posterior.start()), sampling, seed)
    chains = list(mapper(run, range(sampling.chains), f"Chains for {outcome}"))
    draws = posterior.parameters(np.array([chain["draws"] for chain in chains]))
    names = parameter_names(trial.covariate_names, trial.levels)
    vague = draws.std(axis=(0, 1)) > _VAGUE * np.sqrt(np.linalg.inv(posterior.precision).diagonal())
    return BayesFit(
        rho,
        trial.levels,
        names,
        draws,
        Strata(tuple(trial.subgroups), np.concatenate([chain["joint"] for chain in chains])),
        sum(int(chain["divergences"]) for chain in chains),
        [name for name, led in zip(names, vague, strict=True) if led],
    )


def _chain(
    trial: Trial, posterior: Posterior, peak: Peak, sampling: Sampling, seed: int, index: int
) -> dict[str, np.ndarray]:
    chain = sample(posterior, peak, sampling.warmup, sampling.draws, stream(seed, "chain", index))
    averaging = trial.averaging()
    joint = [
        by_subgroup(
            case_probabilities(Parameters.from_vector(vector, trial.levels), trial.covariates, posterior.rho),
            averaging,
        )
        for vector in posterior.parameters(chain.draws)
    ]
    return {"draws": chain.draws, "divergences": np.array(chain.divergences), "joint": np.array(joint)}


def by_subgroup(values: Floats, averaging: Floats) -> Floats:
    """From (..., case) to its means by (subgroup, ...)."""
    return (averaging @ values.reshape(-1, values.shape[-1]).T).reshape(-1, *values.shape[:-1])
