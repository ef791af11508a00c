"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others, 2021)."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from estimation.arrays import Floats
from estimation.risk_tool.trial import ratio

MAX_RHAT = 1.01
MIN_EFFECTIVE_DRAWS = 400


@dataclass(frozen=True)
class Convergence:
    """One entry per quantity; NaN for a constant. `tail_ess` is the smaller for the 5% and 95% quantiles."""

    rhat: Floats
    bulk_ess: Floats
    tail_ess: Floats


def convergence(draws: Floats) -> Convergence:
    """`draws` is (chain, draw, quantity)."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    low, median, high = np.quantile(split, [0.05, 0.5, 0.95], axis=(0, 1))
    bulk = _normal_scores(split)
    return Convergence(
        np.fmax(_rhat(bulk), _rhat(_normal_scores(np.abs(split - median)))),
        _effective_size(bulk),
        np.fmin(_effective_size(1.0 * (split <= low)), _effective_size(1.0 * (split <= high))),
    )


def _normal_scores(draws: Floats) -> Floats:
    ranks = stats.rankdata(draws.reshape(-1, draws.shape[-1]), axis=0)
    return special.ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within chains, and overall."""
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (1 - 1 / draws.shape[1]) + draws.mean(axis=1).var(axis=0, ddof=1)


def _rhat(draws: Floats) -> Floats:
    within, overall = _variances(draws)
    return np.sqrt(ratio(overall, within))


def _effective_size(draws: Floats) -> Floats:
    """By Geyer's initial monotone sequence, and never more than the number of draws."""
    chains, length, _ = draws.shape
    spectrum = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0), axis=0)[: length - length % 2] / length
    within, overall = _variances(draws)
    correlation = 1 - ratio(within - covariance, overall)
    correlation[0] = 1
    pairs = np.maximum(np.minimum.accumulate(correlation[::2] + correlation[1::2]), 0)
    return chains * length / np.maximum(2 * pairs.sum(axis=0) - 1, 1)
