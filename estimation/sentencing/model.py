"""Every court estimator, fitted to one docket."""

from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from calendars.docket import FEWEST_IN_CUSTODY, FEWEST_PLEAS, INFERRED, Docket
from casefiles.errors import InputError
from estimation.arrays import Floats, Ints
from estimation.sentencing.arrivals import ArrivalRates, fit_arrivals
from estimation.sentencing.bargaining.hulls import Hull, fit_hull
from estimation.sentencing.bargaining.trial_costs import CostDistribution, Revealed, fit_costs, reveal
from estimation.sentencing.bargaining.trials import TrialModel, classifier_scores, fit_hurdle, fit_separately
from estimation.sentencing.design import look_up, positions
from estimation.sentencing.judge_effects import JudgeEffects, fit_judge_effects, with_local_terms
from estimation.sentencing.service.poisson import PoissonRates, fit_poisson_rates
from estimation.sentencing.service.regression import RegressionRates, fit_regression_rates
from estimation.sentencing.service.samples import OtherDays, ServiceSamples, service_samples
from estimation.sentencing.shopping.choice import Choice, fit_choice
from estimation.sentencing.shopping.unseen_days import days_follow_cases, days_per_seen_day

TrialMethod = Literal["separate", "hurdle"]
CostMethod = Literal["normal", "mixture", "exact"]
_COMPONENTS = {"normal": 1, "mixture": 2}


@dataclass(frozen=True)
class Methods:
    """The choices of estimator."""

    trial_method: TrialMethod = "separate"
    cost_method: CostMethod = "normal"
    local_effects: bool = True
    busiest_day: int | None = None
    other_days: OtherDays = "with-sentences"


@dataclass(frozen=True)
class Estimates:
    """Plain numbers, which are saved as JSON.

    `from_trials` is False when too few trials ended in custody, and pleas stood in for them. The trimmed
    regression leaves out judge-county pairs with more sentences in a day than `busiest_day`.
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
    busiest_day: int | None
    other_days: OtherDays

    @property
    def methods(self) -> Methods:
        local = bool(self.judge_effects.local)
        return Methods(self.trial_method, self.cost_method, local, self.busiest_day, self.other_days)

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
class Refit:
    """What a simulation uses of a fit to altered records. `rows` say how they were altered; see `refits`."""

    rows: Ints
    trials: TrialModel
    hulls: dict[str, Hull]
    costs: dict[str, CostDistribution]
    judge_effects: JudgeEffects
    regression_rates: RegressionRates


@dataclass(frozen=True)
class CourtModel:
    """Among the refits, None marks one that failed. It is `upgraded` if local terms were added on loading."""

    docket: Docket
    estimates: Estimates
    draws: tuple[Refit | None, ...] = ()
    placebos: tuple[Refit | None, ...] = ()
    upgraded: bool = False

    @cached_property
    def cases(self) -> CaseParameters:
        return _case_parameters(self.docket.records, self.estimates.trial_model, self.estimates.hulls)

    @cached_property
    def sittings(self) -> pd.DataFrame:
        """Those of the weeks that were fitted."""
        held = self.docket.sittings()
        return held[held["week"] < self.estimates.arrivals.weeks]

    @cached_property
    def days_per_seen_day(self) -> dict[str, float]:
        return days_per_seen_day(self.docket)

    def shopping(self, window_weeks: int) -> Choice:
        if window_weeks not in self._choices:
            sat = self.sittings["days"] * look_up(self.sittings["judge"], self.days_per_seen_day, 1.0)
            found = fit_choice(
                self.docket.records, self.sittings.assign(days=sat), self.estimates.judge_effects, window_weeks
            )
            if not found.obstacle and self.days_per_seen_day and days_follow_cases(self.docket):
                found = Choice(window_weeks, "days follow cases", found.unplaced)
            self._choices[window_weeks] = found
        return self._choices[window_weeks]

    @cached_property
    def _choices(self) -> dict[int, Choice]:
        return {}


def fit_court(docket: Docket, methods: Methods | None = None, poisson: PoissonRates | None = None) -> CourtModel:
    """Fit everything, including the alternatives that only the report uses. The `poisson` rates can be fitted apart."""
    methods = methods or Methods()
    samples = samples_of(docket, methods)
    estimates = _fit(docket, methods, docket.judges, samples, poisson or fit_poisson_rates(samples), alternatives=True)
    trials = docket.records[docket.records["trial"]]
    scores = classifier_scores(trials, estimates.trial_model.conviction, seed=0) if estimates.from_trials else {}
    return CourtModel(docket, replace(estimates, classifier_scores=scores))


def samples_of(docket: Docket, methods: Methods) -> ServiceSamples:
    return service_samples(docket.records, docket.days, methods.busiest_day, methods.other_days)


def with_local_effects(model: CourtModel, wanted: bool) -> CourtModel:
    """The model with or without judge-by-county terms. A change leaves its refits behind."""
    fit = model.estimates.judge_effects
    if wanted == bool(fit.local):
        return model
    fit = with_local_terms(fit, model.docket.records) if wanted else replace(fit, local=None)
    return CourtModel(model.docket, replace(model.estimates, judge_effects=fit), upgraded=wanted)


def refit_on_weeks(model: CourtModel, weeks: int) -> CourtModel:
    """A fit that sees only the records of the first `weeks` weeks. It keeps every judge, and the calendar as it could
    have been known: sittings that were read from later records give way to the earlier ones, repeated."""
    docket, original = model.docket, model.estimates
    records, days = (table[table["week"] < weeks].reset_index(drop=True) for table in (docket.records, docket.days))
    early = replace(docket, records=records, days=days, open_days=docket.open_days[:weeks])
    samples = samples_of(early, original.methods)
    poisson = fit_poisson_rates(samples) if not original.poisson_rates.doubts else original.poisson_rates
    estimates = _fit(early, original.methods, list(original.hulls), samples, poisson, alternatives=False)
    seen = days[days["work_type"] == INFERRED]
    again = [
        seen.assign(week=seen["week"] + shift, date=seen["date"] + pd.Timedelta(weeks=shift))
        for shift in range(0, docket.weeks, weeks)
    ]
    known = pd.concat([docket.days[docket.days["work_type"] != INFERRED], *again], ignore_index=True)
    return CourtModel(replace(docket, records=records, days=known[known["week"] < docket.weeks]), estimates)


def check_size(records: pd.DataFrame) -> None:
    custody, plea = records["sentence_months"] > 0, ~records["trial"]
    if plea.sum() < FEWEST_PLEAS or (plea & custody).sum() < FEWEST_IN_CUSTODY:
        problem = f"{plea.sum():,} pleas, {(plea & custody).sum():,} of them with custody, are too few to fit"
        remedy = (
            f"At least {FEWEST_PLEAS} and {FEWEST_IN_CUSTODY} are needed. Check that `trial` is 1 for trials and 0 "
            "for pleas."
        )
        raise InputError("data.sentencing", problem, remedy)


def fit_trials(records: pd.DataFrame, hurdle: bool) -> tuple[dict[str, TrialModel], bool]:
    """The models of θ and τ, and whether they are fitted on trials."""
    from_trials = bool((records["trial"] & (records["sentence_months"] > 0)).sum() >= FEWEST_IN_CUSTODY)
    sample = records[records["trial"]] if from_trials else records
    trials = {"separate": fit_separately(sample, records)}
    if hurdle:
        trials["hurdle"] = fit_hurdle(sample, records, trials["separate"])
    return trials, from_trials


def fit_bargains(
    records: pd.DataFrame, trials: TrialModel, judges: list[str], distributions: Container[str]
) -> tuple[dict[str, Hull], dict[str, CostDistribution]]:
    expected = trials.conviction_probability(records) * trials.trial_sentence(records)
    months, plea = records["sentence_months"].to_numpy(float), ~records["trial"].to_numpy()
    hulls = {}
    for judge, rows in zip(judges, _rows_by_judge(records, judges), strict=True):
        heard = rows[plea[rows]]
        # The origin alone would have a judge with no pleas release everyone, so the whole court's hull stands in.
        used = heard if len(heard) else plea
        hulls[judge] = replace(fit_hull(expected[used], months[used]), pleas=len(heard))
    revealed = _case_parameters(records, trials, hulls).revealed
    return hulls, {name: fit_costs(revealed, n) for name, n in _COMPONENTS.items() if name in distributions}


def _fit(
    docket: Docket,
    methods: Methods,
    judges: list[str],
    samples: ServiceSamples,
    poisson: PoissonRates,
    alternatives: bool,
) -> Estimates:
    records, counties = docket.records, list(docket.counties["county"])
    check_size(records)
    trials, from_trials = fit_trials(records, alternatives or methods.trial_method == "hurdle")
    distributions = _COMPONENTS if alternatives else [methods.cost_method]
    hulls, costs = fit_bargains(records, trials[methods.trial_method], judges, distributions)
    return Estimates(
        trial_method=methods.trial_method,
        cost_method=methods.cost_method,
        from_trials=from_trials,
        trials=trials,
        hulls=hulls,
        costs=costs,
        judge_effects=fit_judge_effects(records, judges, counties, methods.local_effects),
        arrivals=fit_arrivals(records, counties, docket.weeks),
        regression_rates=fit_regression_rates(samples.pairs),
        trimmed_regression_rates=fit_regression_rates(samples.pairs[samples.pairs["usable"]]),
        poisson_rates=poisson,
        classifier_scores={},
        busiest_day=methods.busiest_day,
        other_days=methods.other_days,
    )


def _rows_by_judge(records: pd.DataFrame, judges: list[str]) -> list[Ints]:
    codes = positions(records["judge"], judges)
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=len(judges)))[:-1])


def _case_parameters(records: pd.DataFrame, trials: TrialModel, hulls: dict[str, Hull]) -> CaseParameters:
    chance, length = trials.conviction_probability(records), trials.trial_sentence(records)
    expected = chance * length
    floor, ceiling = np.empty(len(records)), np.empty(len(records))
    for hull, rows in zip(hulls.values(), _rows_by_judge(records, list(hulls)), strict=True):
        floor[rows], ceiling[rows] = hull.plea_floor(expected[rows]), hull.plea_ceiling(expected[rows])
    revealed = reveal(expected, records["sentence_months"].to_numpy(float), records["trial"].to_numpy(), floor, ceiling)
    return CaseParameters(chance, length, floor, ceiling, revealed)
