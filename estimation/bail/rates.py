"""Each judge's release and misconduct rates by group, with their sampling error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from estimation.arrays import Floats

_LEAST_VARIANCE = 0.002


@dataclass(frozen=True)
class Errors:
    """Sampling error of rates shaped (measure, group, judge).

    `covariance` is over the flattened rates. Without it the errors are independent, but for any part of `variance`
    that judges share, of which `shared` (draw, measure, group, judge) holds draws. Only `draw` uses those.
    """

    variance: Floats
    covariance: Floats | None = None
    shared: Floats | None = None

    @cached_property
    def _root(self) -> Floats:
        assert self.covariance is not None
        return matrix_root(self.covariance)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, measure, group, judge) draws of the error."""
        shocks = rng.standard_normal((count, *self.variance.shape))
        if self.shared is not None:
            mixes = rng.standard_normal((count, len(self.shared))) / np.sqrt(len(self.shared))
            own = np.maximum(self.variance - np.mean(self.shared**2, axis=0), 0)
            return shocks * np.sqrt(own) + np.tensordot(mixes, self.shared, 1)
        if self.covariance is None:
            return shocks * np.sqrt(self.variance)
        return (shocks.reshape(count, -1) @ self._root).reshape(shocks.shape)

    @cached_property
    def blocks(self) -> Floats:
        """(judge, n, n): the covariance of each judge's own n = measures × groups rates."""
        judges = self.variance.shape[-1]
        size = self.variance.size // judges
        if self.covariance is None:
            return self.variance.reshape(size, judges).T[:, :, None] * np.eye(size)
        return np.einsum("ajbj->jab", self.covariance.reshape(size, judges, size, judges))

    def across_judges(self, weights: Floats) -> Floats:
        """(judge, judge) covariance of each judge's sum of her rates times `weights`, or its diagonal alone if
        the errors are independent."""
        if self.covariance is None:
            return self.by_judge(weights)
        flat = weights.reshape(-1, weights.shape[-1])
        return np.einsum("aj,ajbk,bk->jk", flat, self.covariance.reshape(*flat.shape, *flat.shape), flat)

    def by_judge(self, weights: Floats) -> Floats:
        """The diagonal of `across_judges`."""
        if self.covariance is None:
            return (weights**2 * self.variance).sum(axis=(0, 1))
        flat = weights.reshape(-1, weights.shape[-1])
        return np.einsum("aj,jab,bj->j", flat, self.blocks, flat)


def matrix_root(covariance: Floats) -> Floats:
    """The symmetric root, with negative eigenvalues taken as zero. Unlike Cholesky's, it always exists."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@dataclass(frozen=True)
class JudgeRates:
    """`values` is (measure, group, judge): the release rate (ρ), then the share of the released with each
    level of misconduct (λ). A yes-or-no outcome has one such level.

    `cases` (group, judge) weights judges and groups. Unless `counted`, only its proportions mean anything.
    `by_own_variance` weights judges by the inverse of their estimated variances, as the paper does.
    """

    judges: tuple[str, ...]
    values: Floats
    cases: Floats
    errors: Errors | None = None
    counted: bool = True
    by_own_variance: bool = False

    @property
    def release(self) -> Floats:
        return self.values[0]

    @property
    def misconduct(self) -> Floats:
        """The rate of any misconduct among the released."""
        return self.values[1:].sum(axis=0)

    @property
    def shares(self) -> Floats:
        return self.cases.sum(axis=1) / self.cases.sum()

    @property
    def caseload(self) -> Floats:
        return self.cases.sum(axis=0) / self.cases.sum()

    @cached_property
    def variance(self) -> Floats:
        """(2, group, judge) variances of `release` and `misconduct`; zero where they are unknown."""
        variance = np.zeros((2, *self.cases.shape))
        if self.errors:
            variance[0] = self.errors.variance[0]
            for group in (0, 1):
                weights = np.zeros_like(self.values)
                weights[1:, group] = 1
                variance[1, group] = self.errors.by_judge(weights)
        return variance

    @cached_property
    def weights(self) -> Floats:
        """(group, judge) weights for misconduct rates, summing to one: the effective number released.

        A low rate has a low estimated variance, so weighting by its inverse would favour the rates that are low
        by chance.
        """
        weights = np.ones_like(self.cases)
        if self.errors:
            weights = 1 / self.variance[1] if self.by_own_variance else self._released
        return weights / weights.sum(axis=-1, keepdims=True)

    @property
    def _released(self) -> Floats:
        return self.effective_cases * np.clip(self.release, 0.01, 1)

    @cached_property
    def effective_cases(self) -> Floats:
        """(group, judge) caseloads that stand for the rates' precision, but do not move with the rates."""
        if not self.errors:
            return self.cases
        release, own = np.clip(self.release, 0.01, 1), _bernoulli(self.misconduct)
        typical = _bernoulli(self.misconduct.mean(axis=1, keepdims=True))
        if self.counted:
            # The count stands unless a judge is far less precise than it suggests, as one weakly linked is.
            return np.minimum(self.cases, 2 * np.maximum(own, typical) / (release * self.variance[1]))
        # Robust errors move with the judge's own rate and classical ones do not, so the judges must show which.
        # The error of a rate of 0 or 1 says nothing of the caseload, which is then taken to be typical.
        telling = own > _LEAST_VARIANCE
        surprise, spread = np.log(own / _bernoulli(self._on_curve)), np.log(release * self.variance[1])
        total, count = np.sum(surprise * telling, axis=1, keepdims=True), np.maximum(telling.sum(axis=1), 1)[:, None]
        surprise = (surprise - total / count) * telling
        power = np.clip(np.sum(surprise * spread) / max(np.sum(surprise**2), 1e-12), 0, 1)
        implied = typical * np.exp(power * surprise - spread)
        usual = [[np.median(row[known] if known.any() else row)] for row, known in zip(implied, telling, strict=True)]
        return np.where(telling, implied, usual)

    @cached_property
    def _on_curve(self) -> Floats:
        """(group, judge) the misconduct rate that a judge's release rate alone would suggest."""
        designs = [np.vander(release - release.mean(), 3 if len(release) >= 20 else 2) for release in self.release]
        fitted = np.array([x @ np.linalg.lstsq(x, y)[0] for x, y in zip(designs, self.misconduct, strict=True)])
        mean = self.misconduct.mean(axis=1, keepdims=True)
        return np.clip(fitted, mean / 4, 1 - (1 - mean) / 4)

    @cached_property
    def steady_variance(self) -> Floats:
        """(group, judge) the variance of `misconduct`, freed of the chance in each judge's own rate."""
        each = _bernoulli(self._on_curve)
        expected, scale = each / self._released, ((self.variance[1] * self._released).sum(1) / each.sum(1))[:, None]
        # A variance estimated from n cases falls short by one part in n.
        return expected * (np.maximum(scale, 1) if self.counted else scale * (1 + 1 / self._released))

    @property
    def inflation(self) -> float:
        """The median ratio of a release rate's variance to what its number of cases alone would give."""
        return float(np.median(self.variance[0] / binomial_variance(self.release, self.misconduct, self.cases)[0]))

    def tidy(self, groups: tuple[str, str] = ("first", "second")) -> pd.DataFrame:
        """A row for each judge, in the layout that `data.judges` reads."""
        columns = {"release": self.release, "misconduct": self.misconduct}
        if self.errors:
            columns["release_se"], columns["misconduct_se"] = np.sqrt(self.variance)
        table = {f"{name}_{group}": rates[g] for g, group in enumerate(groups) for name, rates in columns.items()}
        return pd.DataFrame({"judge": self.judges, **table})


def _bernoulli(rate: Floats) -> Floats:
    return np.maximum(rate * (1 - rate), _LEAST_VARIANCE)


def require_spread(release: Floats) -> None:
    """Refuse release rates (group, judge) that are all the same for a group."""
    if np.ptp(release, axis=1).min() < 1e-9:
        raise InputError(
            "the judges' rates",
            "there is no spread in leniency to extrapolate from: every judge releases the same share of a group",
            "Check the column of decisions, or set methods: [bounds].",
        )


def binomial_variance(release: Floats, misconduct: Floats, cases: Floats) -> Floats:
    """(2, ...) variances of the two rates. Half a case on each side keeps them above zero."""

    def variance(rate: Floats, count: Floats) -> Floats:
        smoothed = (np.clip(rate, 0, 1) * count + 0.5) / (count + 1)
        return smoothed * (1 - smoothed) / count

    return np.stack([variance(release, cases), variance(misconduct, np.maximum(cases * release, 1))])
