"""What a defendant can expect at trial: the chance of custody (θ) and its length (τ)."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from estimation.arrays import Floats
from estimation.sentencing.design import Design, Regression, make_design, tidy

CONVICTION_TRAITS = ["black", "offense_type", "seriousness"]
LENGTH_TRAITS = [*CONVICTION_TRAITS, "age"]
_FEWEST_IN_LEVEL = 3
_CASES_PER_COEFFICIENT = 5
_LEAST_DISPERSION = 1e-4
_FOLDS, _REPEATS = 5, 10


@dataclass(frozen=True)
class TrialModel:
    """`conviction` is a logit. `length` has a log link and negative binomial variance μ + dispersion × μ²."""

    conviction: Regression
    length: Regression
    dispersion: float
    dispersion_se: float
    truncated: bool
    pooled: list[str]

    def conviction_probability(self, records: pd.DataFrame) -> Floats:
        """θ."""
        return scipy.special.expit(self.conviction.linear(records))

    def trial_sentence(self, records: pd.DataFrame) -> Floats:
        """τ: expected months, given custody, and no more than the longest sentence on record."""
        mean = np.exp(self.length.linear(records))
        if self.truncated:
            mean = mean / -np.expm1(-np.log1p(self.dispersion * mean) / self.dispersion)
        return np.minimum(mean, records["sentence_months"].max())

    def tidy(self, prefix: str = "") -> pd.DataFrame:
        return pd.concat(
            [
                self.conviction.tidy(f"{prefix}conviction_logit"),
                self.length.tidy(f"{prefix}trial_sentence_log"),
                tidy(f"{prefix}trial_sentence_dispersion", "all", self.dispersion, self.dispersion_se),
            ]
        )


def fit_separately(trials: pd.DataFrame, records: pd.DataFrame) -> TrialModel:
    """The study's pair: an L2 logit, and a negative binomial whose dispersion is Cameron and Trivedi's."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS

    design, pooled, x, months = _length_sample(trials, records)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about exact fits in tiny samples; convergence is reported below
        mean = GLM(months, x, family=families.Poisson()).fit().mu
        auxiliary = OLS(((months - mean) ** 2 - months) / mean, mean).fit(cov_type="HC1")
        dispersion = max(float(auxiliary.params[0]), _LEAST_DISPERSION)
        # The moment estimate of dispersion is rough, so the errors must not lean on it.
        fit = GLM(months, x, family=families.NegativeBinomial(alpha=dispersion)).fit(cov_type="HC1")
        length = Regression(design, fit.params.tolist(), fit.bse.tolist(), len(months), bool(fit.converged))
        se = float(auxiliary.bse[0])
    return TrialModel(_fit_logit(trials, records, CONVICTION_TRAITS), length, dispersion, se, False, pooled)


def fit_hurdle(trials: pd.DataFrame, records: pd.DataFrame, start: TrialModel) -> TrialModel:
    """Hester and Hartman's hurdle: a logit and a zero-truncated negative binomial on the same traits."""
    from statsmodels.discrete.truncated_model import TruncatedLFNegativeBinomialP

    design, _, x, months = _length_sample(trials, records)
    first = np.append(start.length.coefficients, max(start.dispersion, 0.05))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # trial steps may overflow; convergence is reported below
        try:
            model = TruncatedLFNegativeBinomialP(np.ceil(months), x, truncation=0, p=2)
            fit = model.fit(start_params=first, method="bfgs", maxiter=500, disp=False)
            estimates, se = fit.params, fit.bse
            converged = bool(fit.mle_retvals["converged"] and np.isfinite(se).all() and estimates[-1] > 0)
        except (np.linalg.LinAlgError, ValueError):
            converged = False
    if not converged:
        estimates, se = first, np.full(len(first), np.nan)
    return replace(
        start,
        conviction=_fit_logit(trials, records, LENGTH_TRAITS),
        length=Regression(design, estimates[:-1].tolist(), se[:-1].tolist(), len(months), converged),
        dispersion=float(estimates[-1]),
        dispersion_se=float(se[-1]),
        truncated=True,
    )


def _length_sample(trials: pd.DataFrame, records: pd.DataFrame) -> tuple[Design, list[str], Floats, Floats]:
    """Trials that ended in custody. With the zeros in, a level whose one trial got none would have τ = 0."""
    sample = trials[trials["sentence_months"] > 0]
    traits = LENGTH_TRAITS if len(sample) >= 4 * _CASES_PER_COEFFICIENT else []
    fewest = _FEWEST_IN_LEVEL
    while True:
        design, pooled = make_design(sample, records, traits, fewest)
        x = design.matrix(sample).toarray()
        identified = x.shape[1] * _CASES_PER_COEFFICIENT <= len(sample) and np.linalg.matrix_rank(x) == x.shape[1]
        if identified or fewest > len(sample):
            return design, pooled, x, sample["sentence_months"].to_numpy(float)
        fewest += max(1, fewest // 2)


def _classifier() -> Any:
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(C=1.0, solver="newton-cholesky", tol=1e-8)


def _fit_logit(trials: pd.DataFrame, records: pd.DataFrame, traits: list[str]) -> Regression:
    custody = (trials["sentence_months"] > 0).to_numpy()
    design, _ = make_design(trials, records, traits, fewest=0, reference=False)
    if custody.all() or not custody.any() or len(design.names) == 1:
        # Half a case on each side keeps the estimate finite when every trial ended the same way.
        chance = (custody.sum() + 0.5) / (len(custody) + 1)
        se = 1 / np.sqrt((len(custody) + 1) * chance * (1 - chance))
        return Regression(Design({}, {}), [float(scipy.special.logit(chance))], [float(se)], len(custody), True)
    x = design.matrix(trials).toarray()
    fit = _classifier().fit(x[:, 1:], custody)
    coefficients = np.append(fit.intercept_, fit.coef_)
    chance = scipy.special.expit(x @ coefficients)
    # The penalty is a unit normal prior on the slopes; these are the posterior SDs.
    precision = (x.T * (chance * (1 - chance))) @ x + np.diag([0.0] + [1.0] * (x.shape[1] - 1))
    se = np.sqrt(np.diag(np.linalg.inv(precision)))
    return Regression(design, coefficients.tolist(), se.tolist(), len(custody), bool(fit.n_iter_[0] < fit.max_iter))


def classifier_scores(trials: pd.DataFrame, conviction: Regression, seed: int) -> dict[str, tuple[float, float]]:
    """AUC, F1 and accuracy as (score, SE): on the study's 75/25 split, and by repeated cross-validation.

    Empty when an outcome is too rare to appear in every fold.
    """
    from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedShuffleSplit, cross_validate

    custody = (trials["sentence_months"] > 0).to_numpy()
    x = conviction.design.matrix(trials).toarray()[:, 1:]
    if min(custody.sum(), (~custody).sum()) < _FOLDS or not x.size:
        return {}
    scoring = {"auc": "roc_auc", "f1": "f1", "accuracy": "accuracy"}
    splits = {
        "split": StratifiedShuffleSplit(1, test_size=0.25, random_state=seed),
        "cross_validated": RepeatedStratifiedKFold(n_splits=_FOLDS, n_repeats=_REPEATS, random_state=seed),
    }
    scores = {}
    for kind, folds in splits.items():
        found = cross_validate(_classifier(), x, custody, cv=folds, scoring=scoring)
        for name in scoring:
            values = found[f"test_{name}"]
            # Nadeau and Bengio's correction for folds that share their training cases.
            se = values.std(ddof=1) * np.sqrt(1 / len(values) + 1 / (_FOLDS - 1)) if len(values) > 1 else np.nan
            scores[f"{kind}_{name}"] = (float(values.mean()), float(se))
    return scores
