"""The values that each metric can take, so that no interval runs beyond them."""

import numpy as np

_SHARES = ("mean_risk", "risk_of_", "marginal_risk", "release_", "rescaled_release", "misconduct_")


def possible_range(metric: str) -> tuple[float, float]:
    if metric.endswith("_sd") or metric.startswith(("signal_quality", "scaling_factor")):
        return 0, np.inf
    return (0, 1) if metric.startswith(_SHARES) or metric.endswith("_positive") else (-np.inf, np.inf)


def clipped(metric: str, estimate: np.ndarray | float, low: float, high: float) -> tuple[float, float]:
    """An estimate that is itself out of range stays inside its interval, so that the breach shows."""
    least, most = possible_range(metric)
    least, most = min(least, np.min(estimate)), max(most, np.max(estimate))
    return float(np.clip(low, least, most)), float(np.clip(high, least, most))
