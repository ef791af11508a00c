"""One simulated bench of bail judges, what an analyst would estimate about it, and a policy's effect."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from casefiles.errors import InputError, suggestion
from estimation.arrays import Floats
from estimation.bail.hierarchy.minimum_distance import DRAWS, MIN_JUDGES, Search, free_parameters, simulate_moments
from estimation.bail.hierarchy.model import BailModel, Judges, Population
from estimation.bail.hierarchy.modes import posterior_modes
from estimation.bail.hierarchy.moments import Moments
from estimation.bail.rates import Errors, binomial_variance
from estimation.streams import stream
from simulator.bail.new_york import NEW_YORK
from simulator.bail.policies import POLICIES, Policy, Quota

# Searching on from here moves the parameters by far less than their sampling error.
_LEAST_GAIN = 0.01


def _average_rates(model: BailModel) -> tuple[Floats, Floats]:
    release, misconduct = model.population.judges(np.zeros((4, 1))).rates()
    return release, misconduct


def _cases(model: BailModel, judges: int) -> Floats:
    """The model's caseloads, which repeat if there are more judges."""
    return np.array([np.resize(group, judges) for group in model.cases])


@lru_cache(maxsize=8)
def _errors(model: BailModel, judges: int) -> Errors:
    return Errors(binomial_variance(*_average_rates(model), _cases(model, judges)))


@lru_cache(maxsize=8)
def _search(model: BailModel, judges: int, seed: int) -> Search:
    """The simulated benches behind the refit are the same in every replication, so they are drawn once."""
    moments = Moments(_cases(model, judges), _average_rates(model)[0][:, 0], model.specification == "full")
    simulated = simulate_moments(moments, _errors(model, judges), DRAWS, stream(seed, "bail", "refit"))
    return Search.near(model.population.vector(), simulated, free_parameters(model.specification))


@dataclass(frozen=True)
class Replication:
    """One draw of judges. Every policy acts on the same judges and the same estimates of them."""

    model: BailModel
    size: int
    seed: int
    index: int

    @cached_property
    def judges(self) -> Judges:
        shocks = stream(self.seed, "bail", "judges", self.index).standard_normal((self.size, 4))
        return self.model.population.judges(shocks.T)

    @cached_property
    def refit(self) -> tuple[Judges, bool]:
        """Posterior modes from noisy rates and a model fitted to them, and whether both converged.

        A bench too small to fit takes the model's own parameters as its prior.
        """
        errors = _errors(self.model, self.size)
        noise = errors.draw(stream(self.seed, "bail", "errors", self.index), 1)[0]
        values = np.stack(self.judges.rates()) + noise
        population, converged = self.model.population, True
        if self.size >= MIN_JUDGES:
            search = _search(self.model, self.size, self.seed)
            found, _, converged = search.solve(search.few.moments.of(*values), population.vector(), _LEAST_GAIN)
            population = Population.from_vector(found)
        modes = posterior_modes(population, values, errors)
        return modes.judges, converged and modes.converged

    def under(self, policy: Policy) -> Judges:
        if isinstance(policy, Quota):
            return policy.apply(self.judges, self.refit[0], self.model.first_share)
        return policy.apply(self.judges)


@dataclass(frozen=True)
class Bench:
    """`release_probability[judge, group, potential]` holds δ₀ and δ₁; `mean_risk[group]` holds μ.

    Groups are in the order of `groups`: white and then Black in the New York models.
    """

    groups: tuple[str, str]
    mean_risk: Floats
    release_probability: Floats


def draw_bench(model: BailModel | str, policy: str, judges: int, seed: int, replication: int) -> Bench:
    """A bench under a named policy. The same seed and replication give the same judges under any policy."""
    if isinstance(model, str):
        if model not in NEW_YORK:
            raise InputError("bail parameters", f"'{model}' is not bundled", suggestion(model, NEW_YORK))
        model = NEW_YORK[model]
    if policy not in POLICIES:
        raise InputError("bail policy", f"'{policy}' is not a policy", suggestion(policy, POLICIES))
    if judges < 1:
        raise InputError("bail judges", f"{judges} is too few", "Give 1 or more.")
    bench = Replication(model, judges, seed, replication).under(POLICIES[policy])
    probability = np.stack([bench.release_if_safe.T, bench.release_if_risky.T], axis=-1)
    return Bench(model.groups, bench.mean_risk, probability)
