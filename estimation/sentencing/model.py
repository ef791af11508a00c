"""Every court estimator, fitted to one docket."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from calendars.docket import Docket
from casefiles.errors import InputError
from estimation.arrays import Floats
from estimation.sentencing.arrivals import ArrivalRates, fit_arrivals
from estimation.sentencing.bargaining.hulls import Hull, fit_hull
from estimation.sentencing.bargaining.trial_costs import CostDistribution, Revealed, fit_costs, reveal
from estimation.sentencing.bargaining.trials import TrialModel, classifier_scores, fit_hurdle, fit_separately
from estimation.sentencing.judge_effects import JudgeEffects, fit_judge_effects
from estimation.sentencing.service.poisson import PoissonRates, fit_poisson_rates
from estimation.sentencing.service.regression import RegressionRates, fit_regression_rates
from estimation.sentencing.service.samples import service_samples

TrialMethod = Literal["separate", "hurdle"]
CostMethod = Literal["normal", "mixture", "exact"]
FEWEST_PLEAS = 30
FEWEST_IN_CUSTODY = 3


@dataclass(frozen=True)
class Estimates:
    """Plain numbers, which are saved as JSON.

    `from_trials` is False when too few trials ended in custody, and pleas stood in for them. The trimmed
    regression leaves out judge-county pairs with an implausibly busy day.
    """

    trial_method: TrialMethod
    cost_method: CostMethod
    from_trials: bool
    trials: dict[str, TrialModel]
    hulls: dict[str, Hull]
    costs: dict[str, CostDistribution]
    judge_effects: JudgeEffects
    arrivals: ArrivalRates
    regression_rates: RegressionRates
    trimmed_regression_rates: RegressionRates
    poisson_rates: PoissonRates
    classifier_scores: dict[str, tuple[float, float]]

    @property
    def trial_model(self) -> TrialModel:
        return self.trials[self.trial_method]


@dataclass(frozen=True)
class CaseParameters:
    """By record: θ, τ, the record's own judge's l and u, and what these reveal of c_d."""

    conviction_probability: Floats
    trial_sentence: Floats
    plea_floor: Floats
    plea_ceiling: Floats
    revealed: Revealed

    @property
    def expected_at_trial(self) -> Floats:
        return self.conviction_probability * self.trial_sentence


@dataclass(frozen=True)
class CourtModel:
    docket: Docket
    estimates: Estimates

    @cached_property
    def cases(self) -> CaseParameters:
        return _case_parameters(self.docket.records, self.estimates.trial_model, self.estimates.hulls)


def fit_court(docket: Docket, trial_method: TrialMethod = "separate", cost_method: CostMethod = "normal") -> CourtModel:
    """Fit everything, including the alternatives that only the report uses."""
    samples = service_samples(docket.records, docket.days)
    estimates = _fit(docket, trial_method, cost_method, samples.pairs, fit_poisson_rates(samples), alternatives=True)
    trials = docket.records[docket.records["trial"]]
    scores = classifier_scores(trials, estimates.trial_model.conviction, seed=0) if estimates.from_trials else {}
    return CourtModel(docket, replace(estimates, classifier_scores=scores))


def refit_on_resample(model: CourtModel, rng: np.random.Generator, with_poisson: bool) -> CourtModel:
    """A bootstrap refit. Cases are resampled; so are the judge-county pairs and clean days behind the service rates."""
    docket, original = model.docket, model.estimates
    samples = service_samples(docket.records, docket.days)
    samples = replace(
        samples,
        pairs=samples.pairs.iloc[rng.integers(len(samples.pairs), size=len(samples.pairs))].reset_index(drop=True),
        clean_pleas=rng.choice(samples.clean_pleas, len(samples.clean_pleas)),
    )
    # A Poisson number of copies of each case lets the total vary as arrivals do.
    rows = np.repeat(np.arange(len(docket.records)), rng.poisson(1, len(docket.records)))
    resample = replace(docket, records=docket.records.iloc[rows].reset_index(drop=True))
    poisson = fit_poisson_rates(samples) if with_poisson else original.poisson_rates
    judges = list(original.hulls)
    return CourtModel(
        resample, _fit(resample, original.trial_method, original.cost_method, samples.pairs, poisson, False, judges)
    )


def refit_on_weeks(model: CourtModel, weeks: int) -> CourtModel:
    """A fit that sees only the records of the first `weeks` weeks. It keeps every judge and the whole calendar."""
    docket, original = model.docket, model.estimates
    early = replace(docket, records=docket.records[docket.records["week"] < weeks].reset_index(drop=True))
    samples = service_samples(early.records, docket.days[docket.days["week"] < weeks])
    poisson = fit_poisson_rates(samples) if not original.poisson_rates.doubts else original.poisson_rates
    estimates = _fit(
        early, original.trial_method, original.cost_method, samples.pairs, poisson, False, list(original.hulls)
    )
    arrivals = fit_arrivals(early.records, list(docket.counties["county"]), weeks)
    return CourtModel(early, replace(estimates, arrivals=arrivals))


def _fit(
    docket: Docket,
    trial_method: TrialMethod,
    cost_method: CostMethod,
    pairs: pd.DataFrame,
    poisson: PoissonRates,
    alternatives: bool,
    judges: list[str] | None = None,
) -> Estimates:
    records, counties, judges = docket.records, list(docket.counties["county"]), judges or docket.judges
    custody, plea = records["sentence_months"] > 0, ~records["trial"]
    if plea.sum() < FEWEST_PLEAS or (plea & custody).sum() < FEWEST_IN_CUSTODY:
        problem = f"{plea.sum():,} pleas, {(plea & custody).sum():,} of them with custody, are too few to fit"
        remedy = (
            f"At least {FEWEST_PLEAS} and {FEWEST_IN_CUSTODY} are needed. Check that `trial` is 1 for trials and 0 "
            "for pleas."
        )
        raise InputError("data.sentencing", problem, remedy)
    from_trials = bool((~plea & custody).sum() >= FEWEST_IN_CUSTODY)
    sample = records[~plea] if from_trials else records
    trials = {"separate": fit_separately(sample, records)}
    if alternatives or trial_method == "hurdle":
        trials["hurdle"] = fit_hurdle(sample, records, trials["separate"])

    chosen = trials[trial_method]
    expected = chosen.conviction_probability(records) * chosen.trial_sentence(records)
    months = records["sentence_months"].to_numpy(float)
    heard = records.assign(row=np.arange(len(records)))[plea].groupby("judge")["row"].agg(list)
    hulls = {}
    for judge in judges:
        # The origin alone would have a judge with no pleas release everyone, so the whole court's hull stands in.
        rows = heard.get(judge, np.flatnonzero(plea))
        hulls[judge] = replace(fit_hull(expected[rows], months[rows]), pleas=len(heard.get(judge, [])))
    revealed = _case_parameters(records, chosen, hulls).revealed
    components = {"normal": 1, "mixture": 2}
    return Estimates(
        trial_method=trial_method,
        cost_method=cost_method,
        from_trials=from_trials,
        trials=trials,
        hulls=hulls,
        costs={name: fit_costs(revealed, n) for name, n in components.items() if alternatives or name == cost_method},
        judge_effects=fit_judge_effects(records, judges, counties),
        arrivals=fit_arrivals(records, counties, docket.weeks),
        regression_rates=fit_regression_rates(pairs),
        trimmed_regression_rates=fit_regression_rates(pairs[pairs["usable"]]),
        poisson_rates=poisson,
        classifier_scores={},
    )


def _case_parameters(records: pd.DataFrame, trials: TrialModel, hulls: dict[str, Hull]) -> CaseParameters:
    chance, length = trials.conviction_probability(records), trials.trial_sentence(records)
    expected = chance * length
    floor, ceiling = np.empty(len(records)), np.empty(len(records))
    for judge, rows in records.groupby("judge").indices.items():
        floor[rows], ceiling[rows] = (
            hulls[judge].plea_floor(expected[rows]),
            hulls[judge].plea_ceiling(expected[rows]),
        )
    revealed = reveal(expected, records["sentence_months"].to_numpy(float), records["trial"].to_numpy(), floor, ceiling)
    return CaseParameters(chance, length, floor, ceiling, revealed)
