"""Policies measured over many simulated benches."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from estimation.arrays import Floats
from estimation.bail.hierarchy.minimum_distance import ModelFit
from estimation.bail.hierarchy.model import BailModel, Judges, draw_populations
from estimation.bail.impact.resampling import Figure
from estimation.intervals import Interval, Z, mean_interval
from estimation.mapping import Mapper, serial
from estimation.streams import stream
from simulator.bail.bench import Replication
from simulator.bail.policies import Policy, Quota

# A measure's name, and its group: None for both together.
Measure = tuple[str, int | None]
_TASK_SIZE = 25
_PARAMETER_DRAWS = 200
_TYPICAL_JUDGES = 256
_MANY_JUDGES = 250_000


def measure(judges: Judges, first_share: float) -> dict[Measure, float]:
    """Means over judges, who count equally. A name ending in `_sd` is the spread across judges."""
    release, misconduct = judges.rates()
    shares = np.array([first_share, 1 - first_share])
    by_judge: dict[Measure, Floats] = {
        ("disparate_impact", None): judges.disparate_impact(first_share),
        ("observed_gap", None): release[0] - release[1],
        ("bias", None): judges.bias,
        **{("marginal_risk", g): judges.marginal_risk[g] for g in (0, 1)},
        **{("signal_quality", g): judges.signal_quality[g] for g in (0, 1)},
    }
    stacked = np.array(list(by_judge.values()))
    figures = dict(zip(by_judge, stacked.mean(axis=1).tolist(), strict=True))
    figures |= zip([(f"{name}_sd", g) for name, g in by_judge], stacked.std(axis=1, ddof=1).tolist(), strict=True)
    released, failed = release.mean(axis=1), (release * misconduct).mean(axis=1)
    for group, weights in ((0, np.eye(2)[0]), (1, np.eye(2)[1]), (None, shares)):
        figures["mean_risk", group] = float(weights @ judges.mean_risk)
        figures["release_rate", group] = float(weights @ released)
        figures["misconduct_rate", group] = float(weights @ failed / (weights @ released))
        figures["misconduct_per_case", group] = float(weights @ failed)
    return figures


@dataclass(frozen=True)
class Simulation:
    """`values` is (replication, policy, measure). `unconverged` counts refits that stopped short."""

    policies: tuple[str, ...]
    measures: tuple[Measure, ...]
    values: Floats
    unconverged: int

    def interval(self, uncertain: Floats | None, paired: bool) -> Interval:
        """(policy, measure) means, or if `paired` changes from the first policy. See `across_parameters`."""
        interval = mean_interval(self.values - self.values[:, :1] if paired else self.values)
        if uncertain is None:
            return interval
        spread, mean = (uncertain - uncertain[:, :1] if paired else uncertain).std(axis=0, ddof=1), interval.estimate
        half = np.hypot(interval.ci_high - mean, Z * spread)
        return Interval(mean, np.hypot(interval.se, spread), mean - half, mean + half)


def simulate_policies(
    model: BailModel, policies: dict[str, Policy], judges: int, replications: int, seed: int, mapper: Mapper = serial
) -> Simulation:
    refits = any(isinstance(policy, Quota) for policy in policies.values())
    tasks = [range(start, min(start + _TASK_SIZE, replications)) for start in range(0, replications, _TASK_SIZE)]
    work = partial(_replicate, model, list(policies.values()), judges, seed, refits)
    # Anything but many refits or very many judges takes less time than starting workers.
    run = mapper if (refits and len(tasks) > 2) or replications * judges > _MANY_JUDGES else serial
    done = list(run(work, tasks, "Simulating benches"))
    values, converged = (np.concatenate([task[name] for task in done]) for name in ("values", "converged"))
    measures = tuple(measure(Replication(model, 2, seed, 0).judges, model.first_share))
    return Simulation(tuple(policies), measures, values, int(np.sum(~converged)))


def typical_shocks(count: int, seed: int) -> Floats:
    """(4, count) evenly spread shocks, which stand for all possible judges. `count` is a power of 2."""
    from scipy.stats import qmc

    return qmc.MultivariateNormalQMC(np.zeros(4), seed=stream(seed, "bail", "typical")).random(count).T


def implications(fit: ModelFit, first_share: float, draws: int, seed: int) -> dict[Measure, Figure]:
    """Table 4: the mean and spread of marginal risk, bias and signal quality among all such judges."""
    shocks, populations = typical_shocks(4096, seed), fit.draw(stream(seed, "bail", "implications"), draws)
    point, *others = (measure(p.judges(shocks), first_share) for p in [fit.population, *populations])
    keys = [key for key in point if key[0].startswith(("bias", "marginal_risk", "signal_quality"))]
    return {key: Figure(np.asarray(point[key]), np.array([other[key] for other in others])) for key in keys}


def mean_bias(model: BailModel, seed: int) -> float:
    return float(np.mean([Replication(model, model.judges, seed, index).judges.bias for index in range(250)]))


def across_parameters(model: BailModel, policies: dict[str, Policy], seed: int) -> Floats | None:
    """(draw, policy, measure) under parameters drawn from their sampling distribution, where it is known.

    Only the spread of these draws is used, so the quotas skip the refit and know the judges.
    """
    if model.covariance is None:
        return None
    shocks, share = typical_shocks(_TYPICAL_JUDGES, seed), model.first_share
    rng, values = stream(seed, "bail", "parameter error"), []
    for population in draw_populations(model.population, model.covariance, rng, _PARAMETER_DRAWS):
        judges = population.judges(shocks)
        benches = [
            p.apply(judges, judges, share) if isinstance(p, Quota) else p.apply(judges) for p in policies.values()
        ]
        values.append([list(measure(bench, share).values()) for bench in benches])
    return np.array(values)


def _replicate(
    model: BailModel, policies: list[Policy], judges: int, seed: int, refits: bool, indices: range
) -> dict[str, np.ndarray]:
    draws = [Replication(model, judges, seed, index) for index in indices]
    values = [[list(measure(draw.under(policy), model.first_share).values()) for policy in policies] for draw in draws]
    return {"values": np.array(values), "converged": np.array([not refits or draw.refit[1] for draw in draws])}
