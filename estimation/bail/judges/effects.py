"""Each judge's own figures."""

import numpy as np
import pandas as pd

from estimation.bail.hierarchy.modes import Modes
from estimation.bail.impact.analysis import Analysis
from estimation.bail.judges.posteriors import chance_positive
from estimation.shrinkage import shrink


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


def impacts_at(analysis: Analysis, risk: np.ndarray) -> pd.DataFrame:
    """Each judge's `impact` at these mean risks, its `variance` and its `posterior`. Errors must be known."""
    impact, variance = analysis.statistics.judge_impacts(analysis.statistics.data, risk)
    assert variance is not None
    columns = {"impact": impact, "variance": variance, "posterior": shrink(impact, variance).mean.round(9)}
    return pd.DataFrame(columns, list(analysis.statistics.rates.judges))
