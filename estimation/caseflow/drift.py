"""Where a rate stands now and how far it may wander, from counts in blocks of four weeks.

Observed over expected is a random walk plus noise, once for the state and once for each county within it. The state
also has a yearly season. The sizes of these parts are averaged over a grid, by how well each explains the counts.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from estimation.arrays import Floats

BLOCK_DAYS, BLOCKS_IN_YEAR = 28, 13
# Two years tell a season from a passing change. Before that, a season only counts as noise.
BLOCKS_FOR_SEASON = 2 * BLOCKS_IN_YEAR
_STEP_SDS = (0.002, 0.005, 0.01, 0.02, 0.04, 0.08)
_NOISE_SDS = (0, 0.03, 0.06, 0.12, 0.24)
_SEASON_SDS = (0, 0.05, 0.1, 0.2)
_DISPERSIONS = (1, 1.5, 2.25, 3.5)
_SEASON_WIDTH = 0.7
_UNSEEN, _LOWEST = 1e8, 0.05


@dataclass(frozen=True)
class Drift:
    """Multipliers of the expected count. Entry 0 is the state's, and the counties' multiply it.

    `level` is where each stands, with error `level_sd`. Every block adds a step of `step_sd`, which lasts, and noise
    of `noise_sd`, which does not. `season` holds the state's factor for each block of the coming year.
    """

    level: Floats
    level_sd: Floats
    step_sd: Floats
    noise_sd: Floats
    season: Floats

    def path(self, blocks: int, rng: np.random.Generator | None = None, sign: int = 1) -> Floats:
        """(counties, blocks): the expected multipliers or, with `rng`, one course that they may take."""
        paths = np.repeat(self.level[:, None], blocks, axis=1)
        if rng:
            # Block by block, so that a longer path starts as a shorter one does.
            error, shocks = rng.standard_normal(len(paths)), rng.standard_normal((blocks, 2, len(paths))).T
            level, step, noise = self.level_sd[:, None], self.step_sd[:, None], self.noise_sd[:, None]
            shift = level * error[:, None] + step * shocks[:, 0].cumsum(axis=1) + noise * shocks[:, 1]
            paths *= np.exp(sign * shift - (level**2 + step**2 * np.arange(1, blocks + 1) + noise**2) / 2)
        return paths[1:] * paths[0] * np.resize(self.season, blocks)


def fit_drift(observed: Floats, expected: Floats) -> Drift:
    """Both are (counties, blocks), and end where the records do. A block that expects 0 is unknown."""
    observed = np.where(expected > 0, observed, 0)
    # Nor can a short record rule a season out.
    seasons = _SEASON_SDS if observed.shape[1] >= BLOCKS_FOR_SEASON else _SEASON_SDS[1:]
    grid: list[tuple[float, ...]] = list(product(_STEP_SDS, _NOISE_SDS, seasons, [1]))
    state = _smooth(observed.sum(axis=0, keepdims=True), expected.sum(axis=0, keepdims=True), grid)
    level, level_sd, step_sd, noise_sd, season = state

    within = expected * observed.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-9)
    grid = list(product(_STEP_SDS, _NOISE_SDS[::2], [0], _DISPERSIONS))
    own = _smooth(observed, within, grid)
    # A county that is most of the state can hardly differ from it.
    apart = np.sqrt(1 - expected.sum(axis=1) / expected.sum())
    return Drift(
        np.append(level, own[0]),
        np.append(level_sd, own[1] * apart),
        np.append(step_sd, own[2] * apart),
        np.append(noise_sd, own[3] * apart),
        np.maximum(1 + season[0] / level[0], _LOWEST),
    )


def _smooth(observed: Floats, expected: Floats, grid: list[tuple[float, ...]]) -> tuple[Floats, ...]:
    """Gaussian process regression of each row. Returns level, level_sd, step_sd and noise_sd by row, and the season."""
    rows, blocks = observed.shape
    seen = expected > 0
    ratio = np.where(seen, observed / np.where(seen, expected, 1) - 1, 0)
    chance = np.where(seen, 1 / np.where(seen, expected, 1), _UNSEEN)
    # The walk is measured back from the last block, whose level is the unknown of interest.
    ago = np.arange(blocks)[::-1]
    walk, yearly = np.minimum.outer(ago, ago), _yearly(ago[:, None] - ago)
    ahead = _yearly(1 + np.arange(BLOCKS_IN_YEAR)[:, None] + ago) * (blocks >= BLOCKS_FOR_SEASON)
    usual = expected.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)

    scores, answers, seasons = [], [], []
    for step, noise, season, dispersion in grid:
        covariance = (
            1 + step**2 * walk + season**2 * yearly + np.eye(blocks) * (noise**2 + dispersion * chance[:, None])
        )
        solved = np.linalg.solve(covariance, np.stack([ratio, np.ones_like(ratio)], axis=2))
        scores.append(-((ratio * solved[..., 0]).sum() + np.linalg.slogdet(covariance)[1].sum()) / 2)
        # The part of the season that is not foreseen lasts some three blocks, so it counts as that much more noise.
        unforeseen = season**2 * (3 if blocks < BLOCKS_FOR_SEASON else BLOCKS_IN_YEAR / blocks)
        passing = noise**2 + unforeseen + (dispersion - 1) / np.maximum(usual, 1)
        answers.append([*solved.sum(axis=1).T, np.full(rows, step**2), passing])
        seasons.append(season**2 * solved[..., 0] @ ahead.T)
    weights = np.exp(np.array(scores) - max(scores))
    weights /= weights.sum()
    shift, explained, steps, noises = np.tensordot(weights, np.array(answers), 1)
    variance = np.maximum(1 - explained, 0) + weights @ (np.array(answers)[:, 0] - shift) ** 2
    level = np.maximum(1 + shift, _LOWEST)
    level_sd = np.sqrt(np.log1p(np.minimum(variance / level**2, 1)))
    return level, level_sd, np.sqrt(steps), np.sqrt(np.log1p(noises)), np.tensordot(weights, np.array(seasons), 1)


def _yearly(apart: np.ndarray) -> Floats:
    """The correlation of a season between blocks so far apart. It has mean zero over a year."""

    def near(blocks: np.ndarray) -> Floats:
        return np.exp(-2 * (np.sin(np.pi * blocks / BLOCKS_IN_YEAR) / _SEASON_WIDTH) ** 2)

    mean = near(np.arange(BLOCKS_IN_YEAR)).mean()
    return (near(apart) - mean) / (1 - mean)
