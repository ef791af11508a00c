"""A fitted court as one table of estimates."""

import numpy as np
import pandas as pd

from calendars.imputation import RECORDED
from estimation.sentencing.bargaining.hulls import TOLERANCE
from estimation.sentencing.bargaining.trial_costs import AT_LEAST, EXACT
from estimation.sentencing.design import tidy
from estimation.sentencing.model import CourtModel
from estimation.sentencing.service.samples import pleas_by_work_type


def estimates_table(model: CourtModel, window_weeks: int = 4) -> pd.DataFrame:
    """`parameter, group, estimate, se`. Counts, hull corners and fit statistics have no standard error."""
    estimates = model.estimates
    rows = [
        *_trial_rows(model),
        *_hull_rows(model),
        *_cost_rows(model),
        estimates.arrivals.tidy(),
        *_service_rows(model),
        estimates.judge_effects.tidy(),
        model.shopping(window_weeks).tidy(),
        *_work_type_rows(model),
    ]
    return pd.concat(rows, ignore_index=True).astype({"estimate": float, "se": float}).dropna(subset="estimate")


def implied_trial_rate(model: CourtModel, distribution: str) -> float:
    """The share of cases that would go to trial if c_d were drawn afresh, ignoring what their pleas revealed."""
    cases = model.cases
    return float(model.estimates.costs[distribution].cdf(cases.plea_floor - cases.expected_at_trial).mean())


def _trial_rows(model: CourtModel) -> list[pd.DataFrame]:
    estimates, cases = model.estimates, model.cases
    means = {
        "mean_conviction_probability": cases.conviction_probability.mean(),
        "mean_trial_sentence_months": cases.trial_sentence.mean(),
        "mean_expected_trial_months": cases.expected_at_trial.mean(),
    }
    return [
        tidy(list(means), "all", list(means.values())),
        *(tidy(f"conviction_{name}", "all", *score) for name, score in estimates.classifier_scores.items()),
        *(fit.tidy("hurdle_" if name == "hurdle" else "") for name, fit in estimates.trials.items()),
    ]


def _hull_rows(model: CourtModel) -> list[pd.DataFrame]:
    hulls, cases = model.estimates.hulls, model.cases
    expected, groups = cases.expected_at_trial, [f"judge={judge}" for judge in hulls]
    beyond = [float((expected > hull.reach + TOLERANCE).mean()) for hull in hulls.values()]
    return [
        tidy("pleas_on_ceiling", "all", (cases.revealed.side == AT_LEAST).sum()),
        tidy("share_with_zero_floor", "all", (cases.plea_floor <= TOLERANCE).mean()),
        tidy("share_beyond_hull", ["all", *groups], [np.mean(beyond), *beyond]),
        tidy("mean_plea_floor_months", groups, [hull.plea_floor(expected).mean() for hull in hulls.values()]),
        tidy("mean_plea_ceiling_months", groups, [hull.plea_ceiling(expected).mean() for hull in hulls.values()]),
    ]


def _cost_rows(model: CourtModel) -> list[pd.DataFrame]:
    exact = pd.Series(model.cases.revealed.bound[model.cases.revealed.side == EXACT])
    rows = [
        tidy("trial_cost_exact_cases", "all", len(exact)),
        tidy("trial_cost_exact_mean", "all", exact.mean(), exact.sem()),
        tidy("trial_cost_exact_sd", "all", exact.std()),
    ]
    for name, fit in model.estimates.costs.items():
        rows += [fit.tidy(name), tidy(f"trial_cost_{name}_implied_trial_rate", "all", implied_trial_rate(model, name))]
    return rows


def _service_rows(model: CourtModel) -> list[pd.DataFrame]:
    estimates, poisson = model.estimates, model.estimates.poisson_rates
    rows = [
        tidy(
            ["clean_days", "clean_day_mean_pleas", "clean_day_variance"],
            "all",
            [poisson.clean_days, poisson.mean, poisson.variance],
        ),
        tidy("adam_identified", "all", float(not poisson.doubts)),
        tidy("adam_pleas_per_day", "all", poisson.pleas_per_day, poisson.pleas_per_day_se),
        tidy("adam_trials_per_day", "all", poisson.trials_per_day, poisson.trials_per_day_se),
        tidy("regression_identified", "all", float(estimates.regression_rates.identified)),
    ]
    for name, fit in (
        ("regression", estimates.regression_rates),
        ("trimmed_regression", estimates.trimmed_regression_rates),
    ):
        rows.append(tidy(f"{name}_plea_days", "all", fit.plea_days, fit.plea_days_se))
        rows.append(tidy(f"{name}_trial_days", "all", fit.trial_days, fit.trial_days_se))
    return rows


def _work_type_rows(model: CourtModel) -> list[pd.DataFrame]:
    table = pleas_by_work_type(model.docket.records, model.docket.days)
    groups = [f"work_type={name}" for name in table.index]
    return [tidy(f"work_type_{name}", groups, table[name].to_numpy()) for name in table]


def undated_bias(model: CourtModel) -> tuple[float, float]:
    """Custody among undated cases, and the correlation of judges' effects with their shares of them. NaN if too few."""
    records = model.docket.records
    undated = records["date_source"] != RECORDED
    shares = undated.groupby(records["judge"]).mean()
    if len(shares) < 3 or shares.nunique() < 2:
        return np.nan, np.nan
    effects = pd.Series(model.estimates.judge_effects.custody.judges.values)
    return float((records.loc[undated, "sentence_months"] > 0).mean()), float(shares.corr(effects))
