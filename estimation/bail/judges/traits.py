"""Which judges have more of an effect: regressions on their traits (tables A9 and A20 to A22)."""

import numpy as np
import pandas as pd

from estimation.bail.rates import JudgeRates

COLUMNS = ["regression", "term", "estimate", "se", "ci_low", "ci_high", "r_squared", "judges"]
IMPACT, WITH_IMPACT = "disparate impact", "all traits and disparate impact"
_SPARE_JUDGES = 5


def docket_traits(rates: JudgeRates, second_group: str) -> pd.DataFrame:
    """The traits that the rates themselves give, indexed by judge."""
    release = rates.shares @ rates.release
    share = (rates.cases[1] / rates.cases.sum(axis=0)).round(12)
    traits = {"lenient": release > release.mean(), f"above-median share {second_group}": share > np.median(share)}
    return pd.DataFrame(traits, index=list(rates.judges)).astype(float)


def regress_on_traits(
    effect: pd.Series, variance: pd.Series | None, traits: dict[str, pd.DataFrame], impact: pd.Series | None = None
) -> pd.DataFrame:
    """Inverse-variance weighted regressions on each trait's columns alone, then on all of them together.

    Each judge's disparate `impact` adds two: on it alone, and on it with the traits (columns 6 and 7).
    Standard errors are robust (HC3). A regression that the judges are too few for is left out.
    """
    from statsmodels.regression.linear_model import WLS

    traits = {name: frame.loc[:, (frame.nunique() > 1).to_numpy()] for name, frame in traits.items()}
    designs = {name: frame for name, frame in traits.items() if not frame.empty}
    if len(designs) > 1:
        designs["all traits"] = pd.concat(designs.values(), axis=1)
    if impact is not None:
        others = designs.get("all traits", next(iter(designs.values()), None))
        designs[IMPACT] = impact.to_frame(IMPACT)
        designs |= {} if others is None else {WITH_IMPACT: pd.concat([others, designs[IMPACT]], axis=1)}
    rows = []
    for name, frame in designs.items():
        frame = frame.reindex(effect.index).dropna()
        design = np.column_stack([np.ones(len(frame)), frame.to_numpy(float)])
        values = effect[frame.index].to_numpy()
        if len(frame) < design.shape[1] + _SPARE_JUDGES or np.ptp(values) < 1e-12:
            continue
        if np.linalg.matrix_rank(design) < design.shape[1]:
            continue
        weights = 1.0 if variance is None else 1 / np.maximum(variance[frame.index].to_numpy(), 1e-12)
        # A trait that one judge alone has gives her a leverage of one, and no robust error.
        alone = (design * np.linalg.pinv(design).T).sum(axis=1).max() > 1 - 1e-8
        fit = WLS(values, design, weights).fit(cov_type="nonrobust" if alone else "HC3", use_t=True)
        limits = fit.conf_int()
        rows += [
            (name, term, fit.params[i], fit.bse[i], *limits[i], fit.rsquared, len(frame))
            for i, term in enumerate(frame.columns, start=1)
        ]
    return pd.DataFrame(rows, columns=COLUMNS)
