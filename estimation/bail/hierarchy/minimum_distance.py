"""Simulated minimum distance for the hierarchical model (appendix B8).

The search runs on a few of the simulated benches. Their gap from the mean of all the benches is then
measured and taken off the target, and the search repeated, which reaches the solution for all of them at
a small part of the cost.
"""

from dataclasses import dataclass, field
from math import ceil

import numpy as np
import pandas as pd
import scipy

from estimation.arrays import Bools, Floats
from estimation.bail.hierarchy.model import HIGHEST, LOWEST, PARAMETERS, Population, Specification, draw_populations
from estimation.bail.hierarchy.moments import MOMENTS, Moments, SimulatedMoments
from estimation.bail.rates import Errors, JudgeRates
from estimation.streams import stream

MIN_JUDGES = 20
DRAWS = 500
# Large benches need fewer draws, and would otherwise fill the memory.
_MOST_JUDGES, _FEWEST_DRAWS = 500_000, 100
# Distances are in standard deviations of the moments.
MATCHED = 0.1
_REJECTED = 3.5
_SEARCH_JUDGES = 3000
_FIXED = {"monotone": [8, 9, 10, 11, 13], "baseline": [10, 11], "full": []}


def free_parameters(specification: Specification) -> Bools:
    """Which parameters are estimated, and so which moments are targeted."""
    return ~np.isin(np.arange(len(PARAMETERS)), _FIXED[specification])


@dataclass(frozen=True)
class Search:
    """The few benches to search on, their `gap` from all the benches, and each moment's SD."""

    few: SimulatedMoments
    free: Bools
    gap: Floats
    scale: Floats
    _first: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def near(cls, parameters: Floats, simulated: SimulatedMoments, free: Bools) -> "Search":
        few = simulated.first(ceil(_SEARCH_JUDGES / simulated.shocks.shape[-1]))
        each = simulated.each(parameters)
        gap = each.mean(axis=0) - few.mean(parameters)
        return cls(few, free, gap, np.maximum(each.std(axis=0), 1e-12))

    def _whole(self, values: Floats) -> Floats:
        parameters = np.zeros(len(self.free))
        parameters[self.free] = values
        return parameters

    def _misses(self, values: Floats, observed: Floats) -> Floats:
        return ((self.few.mean(self._whole(values)) + self.gap - observed) / self.scale)[self.free]

    def _slopes(self, values: Floats, observed: Floats) -> Floats:
        if (slopes := self._first.get(values.tobytes())) is None:
            slopes = self.few.slopes(self._whole(values), self.free)
        if not self._first:  # refits all set out from one point
            self._first[values.tobytes()] = slopes
        return (slopes / self.scale[:, None])[self.free]

    def solve(self, observed: Floats, start: Floats, gain: float = 1e-4) -> tuple[Floats, float, bool]:
        """The closest parameters, the distance left, and whether the search ended by itself.

        It ends when a step cuts the squared distance by less than the share `gain`.
        """
        from scipy import optimize

        low, high = LOWEST[self.free], HIGHEST[self.free]
        inside = np.clip(start[self.free], low + 1e-3, high - 1e-3)
        found = optimize.least_squares(
            self._misses, inside, self._slopes, bounds=(low, high), ftol=gain, gtol=1e-2, max_nfev=80, args=(observed,)
        )
        return self._whole(found.x), float(np.sqrt(2 * found.cost)), found.status > 0


def simulate_moments(moments: Moments, errors: Errors, draws: int, rng: np.random.Generator) -> SimulatedMoments:
    judges = errors.variance.shape[-1]
    draws = min(draws, max(_MOST_JUDGES // judges, _FEWEST_DRAWS))
    shocks = rng.standard_normal((draws, 4, judges))
    return SimulatedMoments(moments, shocks, errors.draw(rng, draws))


@dataclass(frozen=True)
class ModelFit:
    """`covariance` is zero for parameters that are fixed or on the edge of their range (`at_limit`).

    `misfit` is each moment's miss in standard errors. `solutions` holds the mean risks reached from each
    start that fitted about as well as the best.
    """

    specification: Specification
    population: Population
    covariance: Floats
    at_limit: Bools
    converged: bool
    distance: float
    observed: Floats
    simulated: Floats
    misfit: Floats
    starts: int
    solutions: Floats
    condition: float

    @property
    def matches(self) -> bool:
        """Whether the moments that were targeted are met as closely as chance would allow."""
        return self.distance < _REJECTED

    @property
    def identified(self) -> bool:
        """Whether the starts that fit equally well agree on mean risk."""
        return np.ptp(self.solutions, axis=0).max() <= max(0.01, np.sqrt(np.diag(self.covariance)[:2].max()))

    @property
    def vague(self) -> bool:
        """A standard error of 1 leaves any parameter as good as unknown: a correlation spans only 2."""
        se = np.sqrt(np.diag(self.covariance))
        return se[:2].max() > 0.05 or se.max() > 1 or self.condition > 1e4

    def tidy(self, groups: tuple[str, str] = ("first", "second")) -> pd.DataFrame:
        se = np.sqrt(np.diag(self.covariance))
        table = _labelled("parameter", PARAMETERS, groups)
        table = table.assign(estimate=self.population.vector(), se=np.where(se > 0, se, np.nan))
        return table[free_parameters(self.specification)].reset_index(drop=True)

    def fit_check(self, groups: tuple[str, str] = ("first", "second")) -> pd.DataFrame:
        return _labelled("moment", MOMENTS, groups).assign(
            targeted=free_parameters(self.specification),
            observed=self.observed,
            simulated=self.simulated,
            z=self.misfit,
        )

    def draw(self, rng: np.random.Generator, count: int) -> list[Population]:
        return draw_populations(self.population, self.covariance, rng, count)


def _labelled(title: str, names: list, groups: tuple[str, str]) -> pd.DataFrame:
    return pd.DataFrame([(n, "all" if g is None else groups[g]) for n, g in names], columns=[title, "group"])


def fit_model(
    rates: JudgeRates, specification: Specification = "baseline", seed: int = 1, starts: int = 5, draws: int = DRAWS
) -> ModelFit:
    """Fit to the rates of a yes-or-no outcome. Rates without errors are taken as exact."""
    free = free_parameters(specification)
    moments = Moments(rates.effective_cases, rates.release.mean(axis=1), specification == "full")
    errors = rates.errors or Errors(np.zeros_like(rates.values))
    simulated = simulate_moments(moments, errors, draws, stream(seed, "bail", "moments"))
    observed = moments.of(rates.release, rates.misconduct)

    guesses = [_guess(observed, share) * free for share in (0.5, *np.linspace(0.15, 0.9, starts - 1))]
    search = Search.near(guesses[0], simulated, free)
    reached = [search.solve(observed, guess) for guess in guesses]
    best, closest, _ = min(reached, key=lambda solution: solution[1])
    solutions = np.array([found[:2] for found, distance, _ in reached if distance < closest + MATCHED])

    converged = False
    for _ in range(8):
        search = Search.near(best, simulated, free)
        before = search.few.mean(best)
        best, _, ended = search.solve(observed, best)
        if np.abs((search.few.mean(best) - before) / search.scale)[free].max() < MATCHED / 4:
            converged = ended
            break

    each = simulated.each(best)
    scale = np.maximum(each.std(axis=0), 1e-12)
    misses = (observed - each.mean(axis=0)) / scale
    at_limit = free & (np.minimum(best - LOWEST, HIGHEST - best) < 2e-3)
    # A correlation means nothing once either of its standard deviations is zero.
    at_limit[12:] |= free[12:] & [at_limit[6:8].any(), at_limit[8:10].any()]
    moving = free & ~at_limit
    slopes = simulated.first(4 * len(search.few.shocks)).slopes(best, moving) / scale[:, None]
    influence = np.zeros((len(best), len(observed)))
    influence[np.ix_(moving, free)] = np.linalg.pinv(slopes[free])
    spread = np.cov((each / scale).T) * (1 + 1 / len(each))
    # Fitting absorbs part of an untargeted moment's error, so its miss has a variance of its own.
    left = np.eye(len(observed)) - slopes @ influence[moving]
    miss_sd = np.sqrt(np.maximum(np.diag(left @ spread @ left.T), 1e-6))
    return ModelFit(
        specification,
        Population.from_vector(best),
        influence @ spread @ influence.T,
        at_limit,
        converged,
        float(np.linalg.norm(misses[free])),
        observed,
        each.mean(axis=0),
        np.where(free, misses, misses / miss_sd),
        starts,
        solutions,
        float(np.linalg.cond(slopes[free] / np.maximum(np.linalg.norm(slopes[free], axis=0), 1e-300))),
    )


def _guess(observed: Floats, detained_share: float) -> Floats:
    """Parameters that match the average judge if the detained's risk lies this far above the released's."""
    release, misconduct = np.clip(observed[:2], 0.02, 0.98), np.clip(observed[4:6], 0.005, 0.98)
    risk = misconduct + (1 - release) * (1 - misconduct) * detained_share
    safe = scipy.special.ndtri(release * (1 - misconduct) / (1 - risk))
    risky = scipy.special.ndtri(release * misconduct / risk)
    quality = safe - risky
    sd = np.clip(3 * np.sqrt(observed[2:4]) / quality, 0.02, 2)
    guess = np.concatenate([risk, np.log(quality), safe / quality, sd, [0.15, 0.15, 0, 0, 0.5, 0]])
    return np.clip(guess, LOWEST, HIGHEST)
