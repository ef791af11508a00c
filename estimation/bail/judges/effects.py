"""Each judge's own figures."""

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.bail.hierarchy.modes import Modes
from estimation.bail.impact.analysis import Analysis
from estimation.bail.judges.posteriors import chance_positive
from estimation.intervals import Interval, t_interval
from estimation.shrinkage import shrink

_FEWEST = 10
_RISK_DRAWS = 100
# The gaps' true variance must be this many of its standard errors above zero.
_CLEAR = 4


def judge_table(analysis: Analysis, method: str | None, groups: tuple[str, str]) -> pd.DataFrame:
    """Rates, gaps and, by `method`, disparate impact, indexed by judge. `variance` is that of the last."""
    statistics = analysis.statistics
    table = statistics.rates.tidy(groups).set_index("judge")
    if statistics.rates.counted:
        table[[f"cases_{label}" for label in groups]] = statistics.rates.cases.T
    table["observed_gap"], variance = statistics.judge_gaps(statistics.data)
    if variance is not None:
        table["observed_gap_posterior"] = shrink(table["observed_gap"].to_numpy(), variance).mean
    if not method:
        return table
    impacts, variance = statistics.judge_impacts(statistics.data, analysis.risks[method])
    table = table.assign(method=method, disparate_impact=impacts)
    if variance is not None:
        interval, posterior = analysis.judge_impacts[method].interval(), shrink(impacts, variance)
        for name in ("se", "ci_low", "ci_high"):
            table[f"disparate_impact_{name}"] = getattr(interval, name)
        table["disparate_impact_posterior"] = posterior.mean
        table["disparate_impact_posterior_sd"] = np.sqrt(posterior.variance)
        table["chance_positive"], table["variance"] = chance_positive(posterior), variance
    return table


def with_modes(table: pd.DataFrame, modes: Modes, groups: tuple[str, str]) -> pd.DataFrame:
    judges, names = modes.judges, ("threshold", "signal_quality", "marginal_risk")
    table = table.assign(**{f"{n}_{label}": getattr(judges, n)[g] for n in names for g, label in enumerate(groups)})
    gap = judges.signal_quality[0] - judges.signal_quality[1]
    return table.assign(bias=judges.bias, bias_posterior_sd=np.sqrt(modes.bias_variance()), signal_quality_gap=gap)


def impacts_at(analysis: Analysis, risk: Floats) -> pd.DataFrame:
    """Each judge's `impact` at these mean risks, its `variance` and its `posterior`. Errors must be known."""
    impact, variance = analysis.statistics.judge_impacts(analysis.statistics.data, risk)
    assert variance is not None
    columns = {"impact": impact, "variance": variance, "posterior": shrink(impact, variance).mean.round(9)}
    return pd.DataFrame(columns, list(analysis.statistics.rates.judges))


def forecast(analysis: Analysis, method: str) -> dict[str, Interval]:
    """Figure A4: the slope of judges' disparate impact on their posterior observed gaps.

    Both are made from the same release rates, so the plain slope counts their shared error as agreement. Where
    errors are known it is kept as `forecast_coefficient_uncorrected`. Empty unless the gaps clearly differ.
    """
    statistics, data = analysis.statistics, analysis.statistics.data
    gaps, variance = statistics.judge_gaps(data)
    # The estimate comes first, and then some draws of mean risk, whose error adds to the judges'.
    risks = [analysis.risks[method], *analysis.risk_draws(method, _RISK_DRAWS)]
    impacts, alike = np.array([statistics.judge_impacts(data, risk)[0] for risk in risks]), np.ones_like(gaps)
    if variance is None:
        return _slope("forecast_coefficient", gaps, impacts, alike)
    posterior, shared = shrink(gaps, variance), np.array([statistics.impact_with_gap(risk) for risk in risks])
    corrected = _slope("forecast_coefficient", gaps, impacts, posterior.variance / variance, variance, shared)
    return corrected | _slope("forecast_coefficient_uncorrected", posterior.mean, impacts, alike) if corrected else {}


def _slope(
    name: str, x: Floats, y: Floats, weights: Floats, noise: Floats | float = 0, shared: Floats | float = 0
) -> dict[str, Interval]:
    """The weighted slope of y[0], net of the `noise` in x and the error `shared` with y.

    Its variance is a jackknife over judges, plus the variance of the slopes of the other rows of y.
    """
    count, weights = len(x), weights / weights.sum()
    x, y = x - weights @ x, y - (y @ weights)[:, None]
    products, squares = (weights * (x * z - (1 - weights) * error) for z, error in ((y, shared), (x, noise)))
    least = max(_CLEAR * np.sqrt(2 * np.sum((weights * noise) ** 2)), squares.max(), 1e-12)
    if count < _FEWEST or squares.sum() <= least:
        return {}
    slope, *others = products.sum(axis=1) / squares.sum()
    without = (products[0].sum() - products[0]) / (squares.sum() - squares)
    return {name: t_interval(slope, np.sqrt((count - 1) * without.var() + np.var(others or 0)), count - 2)}
