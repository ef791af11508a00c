"""The estimates in model.json, field by field. Changing a name here needs a new format and a migration."""

# mypy: disable-error-code="valid-type"
from typing import Any

from casefiles.formats import record
from estimation.sentencing import arrivals, design, judge_effects, model
from estimation.sentencing.bargaining import hulls, trial_costs, trials
from estimation.sentencing.service import poisson, regression
from estimation.sentencing.service.samples import OtherDays

Numbers = list[float]
Corners = list[tuple[float, float]]

# fmt: off
Design = record(design.Design, groups=dict[str, list[list[str]]], centres=dict[str, float])
Regression = record(design.Regression, design=Design, coefficients=Numbers, se=Numbers, cases=int, converged=bool)
Trials = record(trials.TrialModel, conviction=Regression, length=Regression, dispersion=float, dispersion_se=float,
                truncated=bool, pooled=list[str])
Hull = record(hulls.Hull, lower=Corners, upper=Corners, pleas=int)
Costs = record(trial_costs.CostDistribution, means=Numbers, sds=Numbers, weights=Numbers, se=Numbers,
               log_likelihood=float, converged=bool)
Effects = record(judge_effects.Effects, values=dict[str, float], se=Numbers, sd=float, sd_se=float)
Equation = record(judge_effects.Equation, traits=Regression, judges=Effects, counties=Effects)
Local = record(judge_effects.LocalCustody, equation=Equation, pairs=list[tuple[str, str]], values=Numbers, se=Numbers,
               sd=float, sd_se=float)
JudgeEffects = record(judge_effects.JudgeEffects, custody=Equation, length=Equation, trial=Regression,
                      band_edges=Numbers, ratios=list[Numbers], local=Local | None)
Arrivals = record(arrivals.ArrivalRates, rates=dict[str, float], weeks=int)
RegressionRates = record(regression.RegressionRates, plea_days=float, plea_days_se=float, trial_days=float,
                         trial_days_se=float, pairs=int)
PoissonRates = record(poisson.PoissonRates, doubts=list[str], clean_days=int, mean=float, variance=float,
                      pleas_per_day=float, pleas_per_day_se=float, trials_per_day=float, trials_per_day_se=float,
                      ends=Numbers, grid=Numbers, profile=Numbers, held=list[tuple[float, Numbers]])
Estimates = record(model.Estimates, trial_method=model.TrialMethod, cost_method=model.CostMethod, from_trials=bool,
                   trials=dict[str, Trials], hulls=dict[str, Hull], costs=dict[str, Costs],
                   judge_effects=JudgeEffects, arrivals=Arrivals, regression_rates=RegressionRates,
                   trimmed_regression_rates=RegressionRates, poisson_rates=PoissonRates,
                   classifier_scores=dict[str, tuple[float, float]], busiest_day=int | None, other_days=OtherDays)
Refit = record(model.Refit, rows=None, trials=Trials, hulls=dict[str, Hull], costs=dict[str, Costs],
               judge_effects=JudgeEffects, regression_rates=RegressionRates)
# fmt: on


def from_format_1(stored: dict[str, Any]) -> None:
    """Format 1 had no judge-by-county terms or refits, and held every court to 35 sentences a day."""
    stored["estimates"]["judge_effects"]["local"] = None
    stored["estimates"] |= {"busiest_day": 35, "other_days": "with-sentences"}
    stored |= {"draws": [], "placebos": []}
