"""The study's Poisson fixed point for the service rates (μ_p, μ_t), by Adam, with a check that it is identified.

A day's pleas are the lesser of demand, Poisson(θ), and capacity, Poisson(μ_p). θ depends on the days left after
trials, and so on μ_t, which depends on μ_p. The study alternates between them until they settle.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from estimation.arrays import Floats
from estimation.intervals import Z
from estimation.sentencing.service.samples import ServiceSamples

# Multiples of the mean pleas on a clean day.
STARTS = (0.75, 1.25, 2.0, 3.0)
_GRID = np.geomspace(0.5, 20, 160)
_ROUNDS, _STEPS, _LEARNING_RATE = 12, 60, 0.05
_AGREEMENT = 0.02
_FEWEST_DAYS = 30


@dataclass(frozen=True)
class PoissonRates:
    """Cases per judge-day. `doubts` is empty if they are identified.

    `profile` is the log likelihood along `grid`, with μ_t and θ following μ_p. `held` pairs each θ at which the
    exact iteration ends with the log likelihood at that θ. `ends` is where Adam stopped from each start.
    """

    doubts: list[str]
    clean_days: int
    mean: float = np.nan
    variance: float = np.nan
    pleas_per_day: float = np.nan
    pleas_per_day_se: float = np.nan
    trials_per_day: float = np.nan
    trials_per_day_se: float = np.nan
    ends: list[float] = field(default_factory=list)
    grid: list[float] = field(default_factory=list)
    profile: list[float] = field(default_factory=list)
    held: list[tuple[float, list[float]]] = field(default_factory=list)


def log_likelihood(counts: Floats, capacity: Any, demand: Any) -> Any:
    """Of `counts[s − 1]` days with s pleas, for tensors of rates (m,). Days without a plea are never sampled."""
    import torch

    pleas = torch.arange(1, len(counts) + 1, dtype=torch.float64)
    support = torch.arange(len(counts) + 60 + 2 * int(max(capacity.detach().max(), demand.max())), dtype=torch.float64)

    def tables(rate: Any) -> tuple[Any, Any]:
        exactly = support * rate.log()[:, None] - rate[:, None] - torch.lgamma(support + 1)
        return exactly[:, 1 : len(pleas) + 1], exactly.flip(1).logcumsumexp(1).flip(1)

    (served, can_serve), (wanted, want) = tables(capacity), tables(demand)
    chance = torch.logaddexp(wanted + can_serve[:, 1 : len(pleas) + 1], served + want[:, 2 : len(pleas) + 2])
    return (chance - can_serve[:, 1:2] - want[:, 1:2]) @ torch.as_tensor(counts, dtype=torch.float64)


def fit_poisson_rates(samples: ServiceSamples) -> PoissonRates:
    clean = samples.clean_pleas
    if (clean > 0).sum() < _FEWEST_DAYS:
        return PoissonRates([f"only {(clean > 0).sum()} clean days have a plea"], len(clean))
    if not samples.trial_totals[0] or not samples.trial_totals[2]:
        return PoissonRates(["no judge has two trials in one county"], len(clean))
    import torch

    counts, mean = np.bincount(clean)[1:].astype(float), float(clean.mean())
    grid = mean * _GRID

    def likelihood(capacity: Floats, demand: Floats) -> Floats:
        return log_likelihood(counts, torch.as_tensor(capacity), torch.as_tensor(demand)).numpy()

    def exact_step(capacity: float) -> float:
        """The best μ_p at the θ that `capacity` implies; infinite if the likelihood just keeps rising."""
        demand = _demand(samples, np.array([capacity]))
        heights = likelihood(grid, demand)
        if heights.max() - heights[-1] < 1e-6:
            return np.inf
        near = grid[max(int(heights.argmax()) - 1, 0)], grid[heights.argmax() + 1]
        return float(scipy.optimize.minimize_scalar(lambda at: -likelihood(np.array([at]), demand)[0], bounds=near).x)

    ends = _adam_fixed_point(samples, counts, mean * np.array(STARTS))
    rate = float(ends[np.argmax(likelihood(ends, _demand(samples, ends)))])
    demand = _demand(samples, np.array([rate]))
    path = [rate]
    for _ in range(8):
        path.append(exact_step(path[-1]))

    doubts = []
    if np.ptp(ends) > _AGREEMENT * rate:
        doubts.append(
            f"Adam stops anywhere from {ends.min():.1f} to {ends.max():.1f} pleas a day, depending on its start"
        )
    if not np.allclose(path[-2:], rate, rtol=_AGREEMENT):
        visited = " and ".join(dict.fromkeys("infinity" if np.isinf(at) else f"{at:.1f}" for at in sorted(path[-2:])))
        doubts.append(f"the exact iteration leaves that answer for {visited}")
    if likelihood(np.array([rate]), demand)[0] - likelihood(grid[-1:], demand)[0] < Z**2 / 2:
        doubts.append("unlimited capacity fits about as well")
    trial_days = _trial_days(samples, np.array([rate]))[0]
    if trial_days <= 0:
        doubts.append("it leaves no days for trials")

    se, trial_se = (np.nan, np.nan) if doubts else _errors(samples, rate, exact_step, likelihood)
    return PoissonRates(
        doubts,
        len(clean),
        mean,
        float(clean.var(ddof=1)),
        rate,
        se,
        float(1 / trial_days) if trial_days > 0 else np.nan,
        trial_se,
        ends.tolist(),
        grid.tolist(),
        likelihood(grid, _demand(samples, grid)).tolist(),
        [
            (float(at), likelihood(grid, np.array([at])).tolist())
            for at in np.unique(_demand(samples, np.array(path[-2:])).round(1))
        ],
    )


def _trial_days(samples: ServiceSamples, capacity: Floats) -> Floats:
    """1/μ_t: the days that pleas leave over, per trial."""
    days, pleas, trials = samples.trial_totals
    return (days - pleas / capacity) / trials


def _demand(samples: ServiceSamples, capacity: Floats) -> Floats:
    """θ: pleas for each day not spent in trial. Trials are held to between none and 95% of all days."""
    days, pleas, trials = samples.totals
    return pleas / (days - np.clip(trials * _trial_days(samples, capacity), 0, 0.95 * days))


def _adam_fixed_point(samples: ServiceSamples, counts: Floats, starts: Floats) -> Floats:
    """All starts at once: their losses are separate, and Adam scales each coordinate alone."""
    import torch
    from torch.optim.adam import adam  # the Adam class imports torch's compiler, which takes longer than the fit

    log_rate = torch.tensor(np.log(starts), requires_grad=True)
    settings: dict[str, Any] = {
        "beta1": 0.8,
        "beta2": 0.9,
        "eps": 1e-8,
        "weight_decay": 0.0,
        "amsgrad": False,
        "maximize": False,
    }
    for done in range(_ROUNDS):
        demand = torch.as_tensor(_demand(samples, log_rate.detach().exp().numpy()))
        state: Any = [torch.zeros_like(log_rate)], [torch.zeros_like(log_rate)], [], [torch.tensor(0.0)]
        for _ in range(_STEPS):
            slope = torch.autograd.grad(-log_likelihood(counts, log_rate.exp(), demand).sum() / counts.sum(), log_rate)
            with torch.no_grad():
                adam([log_rate], list(slope), *state, lr=_LEARNING_RATE * 0.75**done, **settings)
    return log_rate.detach().exp().numpy()


def _errors(samples: ServiceSamples, rate: float, exact_step: Any, likelihood: Any) -> tuple[float, float]:
    """From the curvature, widened by the feedback through θ. The totals of days and cases are taken as given."""
    step = 0.01 * rate
    heights = likelihood(rate + step * np.array([-1.0, 0.0, 1.0]), _demand(samples, np.array([rate])))
    feedback = (exact_step(rate + step) - exact_step(rate - step)) / (2 * step)
    se = step / np.sqrt(2 * heights[1] - heights[0] - heights[2]) / abs(1 - feedback)
    _, pleas, trials = samples.trial_totals
    trial_days = _trial_days(samples, np.array([rate]))[0]
    # The trials' count is Poisson too, and usually matters more than μ_p does.
    relative = np.hypot(pleas * se / rate**2 / trials / trial_days, 1 / np.sqrt(trials))
    return float(se), float(relative / trial_days)
