"""New York City's bail judges, 2008 to 2013: table A18 of Arnold, Dobbie and Hull (2022)."""

from estimation.bail.hierarchy.model import BailModel, Pair, Population, Specification

JUDGES = 268
CASES = (284_598, 310_588)
# The paper does not print the correlations across races. These values reproduce its table 5.
THRESHOLD_CORRELATION = 0.95
LOG_SIGNAL_CORRELATION = 0.08

_TABLE: dict[Specification, list[Pair]] = {
    "monotone": [(0.346, 0.423), (0.538, -0.038), (0.912, 0.893), (0.369, 0.417), (0, 0), (0, 0)],
    "baseline": [(0.391, 0.441), (0.316, -0.044), (1.055, 1.072), (0.109, 0.194), (0.140, 0.166), (0, 0)],
    "full": [(0.371, 0.437), (0.523, -0.080), (1.144, 1.089), (0.149, 0.203), (0.134, 0.151), (-0.376, -0.007)],
}


def _model(specification: Specification) -> BailModel:
    risk, intercept, threshold, threshold_sd, signal_sd, slope = _TABLE[specification]
    correlations = THRESHOLD_CORRELATION, LOG_SIGNAL_CORRELATION if any(signal_sd) else 0.0
    return BailModel(
        f"nyc-{specification}",
        ("white", "black"),
        CASES[0] / sum(CASES),
        specification,
        Population(risk, intercept, threshold, threshold_sd, signal_sd, slope, *correlations),
        ((CASES[0] / JUDGES,) * JUDGES, (CASES[1] / JUDGES,) * JUDGES),
    )


NEW_YORK = {model.name: model for model in map(_model, _TABLE)}
