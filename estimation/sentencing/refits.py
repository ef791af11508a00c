"""The same estimators on altered records: bootstrap draws for their error, and placebos for what chance gives.

A draw's `rows` are the records that it copies. A placebo shuffles the cases within each county, so that judges cannot
matter; its `rows` give each case the record whose date and judge it takes. Neither depends on a scenario's seed.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from casefiles.errors import InputError
from estimation.arrays import Ints
from estimation.mapping import Mapper
from estimation.sentencing.arrivals import fit_arrivals
from estimation.sentencing.judge_effects import refit_judge_effects
from estimation.sentencing.model import CourtModel, Refit, check_size, fit_bargains, fit_trials, samples_of
from estimation.sentencing.service.regression import fit_regression_rates
from estimation.streams import stream

Kind = Literal["draws", "placebos"]
_SEAT = ["date", "date_source", "week", "judge"]


def with_refits(model: CourtModel, draws: int, placebos: int, mapper: Mapper) -> CourtModel:
    """The model with at least so many of each. Those that it has are kept."""
    tasks: list[tuple[Kind, int]] = [("draws", n) for n in range(len(model.draws), draws)]
    split = len(tasks)
    tasks += [("placebos", n) for n in range(len(model.placebos), placebos)]
    if not tasks:
        return model
    pairs = samples_of(model.docket, model.estimates.methods).pairs
    found = list(mapper(partial(_refit, Refits.of(model), pairs), tasks, "Refitting"))
    return replace(model, draws=(*model.draws, *found[:split]), placebos=(*model.placebos, *found[split:]))


@dataclass(frozen=True)
class Refits:
    """A model without its refits, and its `records` with labels as categories, which are quick to copy and look up."""

    model: CourtModel
    records: pd.DataFrame

    @classmethod
    def of(cls, model: CourtModel) -> "Refits":
        records = model.docket.records
        labels = records.select_dtypes(["str", "object"]).columns
        return cls(
            CourtModel(replace(model.docket, histories=None), model.estimates),
            records.astype(dict.fromkeys(labels, "category")),
        )

    def altered(self, kind: Kind, rows: Ints) -> pd.DataFrame:
        if kind == "draws":
            return self.records.take(rows).reset_index(drop=True)
        return self.records.assign(**{name: self.records[name].array.take(rows) for name in _SEAT})

    def as_model(self, kind: Kind, number: int, refit: Refit) -> CourtModel:
        docket, original = replace(self.model.docket, records=self.altered(kind, refit.rows)), self.model.estimates
        poisson = original.poisson_rates
        if kind == "draws" and not poisson.doubts:
            # Adam takes seconds, so its rates are drawn from their standard errors.
            rates = np.array([poisson.pleas_per_day, poisson.trials_per_day])
            errors = np.nan_to_num(np.array([poisson.pleas_per_day_se, poisson.trials_per_day_se]) / rates)
            pleas, trials = rates * np.exp(stream(0, "Adam's rates", number).normal(0, errors))
            poisson = replace(poisson, pleas_per_day=pleas, trials_per_day=trials)
        estimates = replace(
            original,
            trials={original.trial_method: refit.trials},
            hulls=refit.hulls,
            costs=refit.costs,
            judge_effects=refit.judge_effects,
            arrivals=fit_arrivals(docket.records, list(original.arrivals.rates), original.arrivals.weeks),
            regression_rates=refit.regression_rates,
            poisson_rates=poisson,
        )
        model = CourtModel(docket, estimates)
        vars(model).update(sittings=self.model.sittings, days_per_seen_day=self.model.days_per_seen_day)
        return model


def _refit(source: Refits, pairs: pd.DataFrame, task: tuple[Kind, int]) -> Refit | None:
    (kind, number), original, size = task, source.model.estimates, len(source.records)
    rng, drawn = stream(0, kind, number), kind == "draws"
    if drawn:  # a Poisson number of copies of each case lets the total vary as arrivals do
        rows = np.repeat(np.arange(size), rng.poisson(1, size))
    else:  # the records are sorted by county
        rows = np.lexsort((rng.random(size), pd.factorize(source.records["county"])[0]))
    records, trials, rates = source.altered(kind, rows), original.trial_model, original.regression_rates
    try:
        if drawn:  # a shuffle leaves θ and τ as they are, and a placebo keeps the court's pace
            check_size(records)
            trials = fit_trials(records, original.trial_method == "hurdle")[0][original.trial_method]
            again = fit_regression_rates(pairs.take(rng.integers(len(pairs), size=len(pairs))).reset_index(drop=True))
            # A time that comes out negative stands for a very short one.
            plea, trial = np.fmax([again.plea_days, again.trial_days], [rates.plea_days / 10, rates.trial_days / 10])
            rates = replace(again, plea_days=float(plea), trial_days=float(trial))
        hulls, costs = fit_bargains(records, trials, list(original.hulls), [original.cost_method])
        effects = refit_judge_effects(original.judge_effects, records, rng if drawn else None)
    except (InputError, np.linalg.LinAlgError):
        return None
    return (
        Refit(rows, trials, hulls, costs, effects, rates)
        if effects.converged >= original.judge_effects.converged
        else None
    )
