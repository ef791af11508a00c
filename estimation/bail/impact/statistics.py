"""Every figure that one set of judges' rates gives, so that a bootstrap draw can give them all again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import Floats
from estimation.bail.impact import rescaling
from estimation.bail.impact.extrapolation import RiskBounds, Scatter, rule_of_thumb
from estimation.bail.impact.resampling import Draw
from estimation.bail.judges.posteriors import chance_positive
from estimation.bail.rates import JudgeRates
from estimation.shrinkage import shrink

# A metric, and its group: None for a figure that compares the groups.
Metric = tuple[str, int | None]
Figures = dict[Metric, Floats]
_JUDGE_SUMMARIES = ("judge_{}_mean", "judge_{}_sd", "judge_{}_share_positive")
_LENIENT = 0.95


@dataclass(frozen=True)
class Settings:
    """`outcomes` names no misconduct and then each level. `bounds_at` is the release rate ρ̄ of B19."""

    methods: tuple[str, ...] = ("linear", "quadratic", "local-linear", "bounds")
    bootstrap: int = 500
    bandwidth: float | None = None
    bounds_at: float | None = None
    shrink_leniency: bool = False
    outcomes: tuple[str, ...] = ("safe", "risky")


@dataclass(frozen=True)
class Statistics:
    """Whatever is chosen from the data (weights, shrinkage, where to bound) stays fixed across draws."""

    rates: JudgeRates
    settings: Settings

    @cached_property
    def _leniency(self) -> tuple[Floats, Floats]:
        """Posterior release rates (group, judge), and the weight that each gives the judge's own rate."""
        release, variance = self.rates.release, self.rates.variance[0]
        if not self.rates.errors:
            return release, np.ones_like(release)
        shrunk = [shrink(release[g], variance[g]) for g in (0, 1)]
        return np.array([s.mean for s in shrunk]), np.array([s.variance for s in shrunk]) / variance

    @cached_property
    def lenient_rates(self) -> Floats:
        """(group,) the highest release rate that several judges truly reach."""
        return np.clip(np.quantile(self._leniency[0], _LENIENT, axis=1), 0, 1)

    @property
    def bounded_at(self) -> Floats:
        chosen = self.settings.bounds_at
        return self.lenient_rates if chosen is None else np.full(2, chosen)

    @property
    def reach(self) -> float:
        """How many standard deviations of leniency full release lies beyond the lenient judges."""
        return float(np.max((1 - self.lenient_rates) / np.maximum(self.rates.release.std(axis=1), 1e-9)))

    @property
    def data(self) -> Draw:
        return Draw(self.rates.values)

    @property
    def bandwidths(self) -> Floats:
        """(group,) the local linear bandwidths at full release."""
        return np.array([self.settings.bandwidth or rule_of_thumb(s.release, 1.0) for s in self.scatters(self.data)])

    def by_bandwidth(self) -> Floats:
        """Rows of a multiple of the bandwidths, those, both mean risks, and disparate impact if they are possible."""
        scatters, limits, rows = self.scatters(self.data), self.risk_bounds(self.data, self.lenient_rates), []
        for multiple in (0.5, 0.75, 1, 1.5, 2, 4):
            widths = multiple * self.bandwidths
            risk = np.array([s.curve("local-linear", 1.0, h) for s, h in zip(scatters, widths, strict=True)]).T
            possible = all(limit.holds(risk[:, g]) for g, limit in enumerate(limits))
            first, second = rescaling.rescaled_release(self.rates.values, risk, self.rates.shares) @ self.rates.caseload
            rows.append([multiple, *widths, *risk.sum(axis=0), first - second if possible else np.nan])
        return np.array(rows)

    def scatters(self, draw: Draw) -> list[Scatter]:
        release, misconduct = draw.values[0], draw.values[1:] + draw.scatter
        if self.settings.shrink_leniency:
            posterior, weight = self._leniency
            release = posterior + weight * (release - self.rates.release)
        return [Scatter(release[g], misconduct[:, g], self.rates.weights[g] * draw.weights) for g in (0, 1)]

    def extrapolate(self, draw: Draw, method: str) -> Floats:
        """(level, group) mean risk."""
        return np.array([s.curve(method, 1.0, self.settings.bandwidth) for s in self.scatters(draw)]).T

    def risk_bounds(self, draw: Draw, at: Floats) -> list[RiskBounds]:
        return [scatter.bounds(rate) for scatter, rate in zip(self.scatters(draw), at, strict=True)]

    def _caseload(self, draw: Draw) -> Floats:
        weights = self.rates.caseload * draw.weights
        return weights / weights.sum()

    def judge_gaps(self, draw: Draw) -> tuple[Floats, Floats | None]:
        """Each judge's observed gap, and its sampling variance where that is known."""
        return draw.values[0, 0] - draw.values[0, 1], self._variance(self._gap_gradient)

    def judge_impacts(self, draw: Draw, risk: Floats) -> tuple[Floats, Floats | None]:
        """Each judge's disparate impact, and its sampling variance for given mean risks."""
        first, second = rescaling.rescaled_release(draw.values, risk, self.rates.shares)
        return first - second, self._variance(rescaling.impact_gradient(self.rates.values, risk, self.rates.shares))

    def impact_with_gap(self, risk: Floats) -> Floats | None:
        """The covariance of the errors in each judge's disparate impact and her observed gap."""
        impact, gap = rescaling.impact_gradient(self.rates.values, risk, self.rates.shares), self._gap_gradient
        errors = self.rates.errors
        return (errors.by_judge(impact + gap) - errors.by_judge(impact - gap)) / 4 if errors else None

    @cached_property
    def _gap_gradient(self) -> Floats:
        gradient = np.zeros_like(self.rates.values)
        gradient[0] = [[1], [-1]]
        return gradient

    def _variance(self, gradient: Floats) -> Floats | None:
        return self.rates.errors.by_judge(gradient) if self.rates.errors else None

    def observed(self, draw: Draw) -> Figures:
        released = rescaling.released_shares(draw.values) @ self._caseload(draw)
        release = released.sum(axis=0)
        return {
            **_by_group("release_rate", release),
            **_by_group("misconduct_rate", 1 - released[0] / release),
            ("observed_gap", None): release[0] - release[1],
            **judge_summaries("gap", *self.judge_gaps(draw), draw.redrawn),
        }

    def at_risk(self, draw: Draw, risk: Floats, limits: list[RiskBounds] | None) -> Figures:
        """What follows from mean risks. An extrapolated risk is first held within its `limits`, since
        disparate impact has no meaning beyond them."""
        figures = _by_group("mean_risk", risk.sum(axis=0))
        names = self.settings.outcomes
        if len(risk) > 1:
            for name, level in zip(names[1:], risk, strict=True):
                figures |= _by_group(f"risk_of_{name}", level)
        if limits:
            risk = np.array([limit.nearest(risk[:, g]) for g, limit in enumerate(limits)]).T
        caseload, shares = self._caseload(draw), self.rates.shares
        rescaled = rescaling.rescaled_release(draw.values, risk, shares) @ caseload
        figures["disparate_impact", None] = rescaled[0] - rescaled[1]
        # Equation B3: what the raw gap owes to the groups' different mixes of misconduct potential.
        gap = (draw.values[0, 0] - draw.values[0, 1]) @ caseload
        figures["omitted_variable_bias", None] = gap - figures["disparate_impact", None]
        figures |= _by_group("rescaled_release_rate", rescaled)
        release = rescaling.release_by_outcome(draw.values, risk) @ caseload
        for name, rates, factors in zip(names, release, rescaling.scaling_factors(risk, shares), strict=True):
            figures[f"impact_if_{name}", None] = rates[0] - rates[1]
            figures |= _by_group(f"release_if_{name}", rates) | _by_group(f"scaling_factor_{name}", factors)
        figures["by_judge", None], variance = self.judge_impacts(draw, risk)
        return figures | judge_summaries("impact", figures["by_judge", None], variance, draw.redrawn)

    @cached_property
    def _mixes(self) -> Floats:
        return rescaling.detained_mixes(len(self.rates.values) - 1, 60)

    @cached_property
    def _extreme_mixes(self) -> dict[Metric, Floats]:
        """For each summary of judges, the two mixes (level, group, 2) at which it is least and greatest."""
        mixes, draw = rescaling.detained_mixes(len(self.rates.values) - 1, 7), self.data
        risks = _risks(self.risk_bounds(draw, self.bounded_at), mixes)
        found = [self._summaries_at(draw, risk) for risk in risks.transpose(2, 0, 1)]
        values = {metric: [one[metric] for one in found] for metric in found[0]}
        return {metric: mixes[..., [np.argmin(v), np.argmax(v)]] for metric, v in values.items()}

    def _summaries_at(self, draw: Draw, risk: Floats) -> Figures:
        return judge_summaries("impact", *self.judge_impacts(draw, risk), draw.redrawn)

    def bounds(self, draw: Draw) -> Figures:
        """The least and greatest value of each figure over the mean risks that the bounds allow (B5)."""
        limits = self.risk_bounds(draw, self.bounded_at)
        released = rescaling.released_shares(draw.values) @ self._caseload(draw)
        impacts = rescaling.system_impact(released, _risks(limits, self._mixes), self.rates.shares)
        figures = _by_group("mean_risk", np.array([limit.ends for limit in limits]))
        figures["disparate_impact", None] = np.array([impacts.min(), impacts.max()])
        figures["omitted_variable_bias", None] = (
            released.sum(axis=0) @ [1, -1] - figures["disparate_impact", None][::-1]
        )
        known: dict[bytes, Figures] = {}
        for metric, mixes in self._extreme_mixes.items():
            risks = _risks(limits, mixes).transpose(2, 0, 1)
            for risk in risks:
                if risk.tobytes() not in known:
                    known[risk.tobytes()] = self._summaries_at(draw, risk)
            figures[metric] = np.array([known[risk.tobytes()][metric] for risk in risks])
        return figures


def judge_summaries(name: str, effects: Floats, variance: Floats | None, redrawn: bool) -> Figures:
    """The mean, SD and share positive of judges' effects, net of sampling error."""
    if variance is None:
        return {}
    # A draw carries its own error as well as the data's.
    posterior = shrink(effects, 2 * variance if redrawn else variance)
    values = np.array([posterior.prior_mean, posterior.prior_sd, chance_positive(posterior).mean()])
    return {(metric.format(name), None): value for metric, value in zip(_JUDGE_SUMMARIES, values, strict=True)}


def _risks(limits: list[RiskBounds], mixes: Floats) -> Floats:
    return np.stack([limit.seen[:, None] + limit.detained * mixes[:, g] for g, limit in enumerate(limits)], axis=1)


def _by_group(metric: str, values: Floats) -> Figures:
    return {(metric, group): values[group] for group in (0, 1)}
