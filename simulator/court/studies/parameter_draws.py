"""Estimation error, carried into the intervals by refitting on bootstrap samples and simulating again."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from casefiles.errors import InputError
from estimation.arrays import Floats
from estimation.intervals import Interval, moments, t_interval
from estimation.mapping import Mapper
from estimation.sentencing.model import CourtModel, refit_on_resample
from estimation.streams import stream
from simulator.court.assembly import CourtSettings, build_court
from simulator.court.pace import service_rates
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Arrays, Experiment, Summary, replicate

REPLICATIONS_PER_DRAW = 4

Sources = dict[str, tuple[CourtModel, CourtSettings]]


@dataclass(frozen=True)
class Uncertainty:
    """In the order of the summary's keys. `failed` draws gave no usable fit and are left out."""

    interval: Interval
    simulation_se: Floats
    estimation_se: Floats
    failed: int

    @property
    def estimation_share(self) -> Floats:
        total = self.interval.se**2
        return self.estimation_se**2 / np.where(total > 0, total, np.nan)


def add_estimation_error(
    experiment: Experiment, sources: Sources, summary: Summary, draws: int, mapper: Mapper
) -> Uncertainty:
    """Estimates stay those of the real fit; the draws only widen their intervals."""
    spread = _Spread(len(summary.keys))
    failed = 0
    for answer in mapper(partial(_draw, experiment, sources), range(draws), "Refitting"):
        if answer:
            spread.add(summary.with_differences(answer["figures"]))
        else:
            failed += 1
    if draws - failed < 2:
        raise InputError("parameter_draws", "the bootstrap refits failed, as records are too few", "Set it to 0.")
    between, own = spread.variance(), summary.figures.interval()
    total = between + own.se**2
    # Welch and Satterthwaite's degrees of freedom.
    parts = between**2 / (draws - failed - 1) + own.se**4 / np.maximum(summary.figures.count - 1, 1)
    freedom = total**2 / np.where(parts > 0, parts, 1)
    return Uncertainty(t_interval(own.estimate, np.sqrt(total), freedom), own.se, np.sqrt(between), failed)


class _Spread:
    """The variance between draws, net of simulation noise.

    Every draw runs the same replications. Two different replications share nothing but the draw, so their
    covariance across draws is the variance due to the parameters.
    """

    def __init__(self, size: int) -> None:
        self.count = np.zeros(size)
        self.origin: Floats | None = None
        self.sums, self.cross = np.zeros((REPLICATIONS_PER_DRAW, size)), np.zeros(size)

    def add(self, figures: Floats) -> None:
        if self.origin is None:  # subtracted throughout, to keep the sums of squares accurate
            self.origin = np.nan_to_num(moments(figures)[0])
        known = np.isfinite(figures).all(axis=0)
        centred = np.where(known, figures - self.origin, 0)
        self.count += known
        self.sums += centred
        self.cross += _cross_products(centred)

    def variance(self) -> Floats:
        count = np.where(self.count > 1, self.count, np.nan)
        pairs = REPLICATIONS_PER_DRAW * (REPLICATIONS_PER_DRAW - 1)
        return np.maximum((self.cross - _cross_products(self.sums) / count) / (count - 1) / pairs, 0)


def _cross_products(rows: Floats) -> Floats:
    return rows.sum(axis=0) ** 2 - (rows**2).sum(axis=0)


def _draw(experiment: Experiment, sources: Sources, draw: int) -> Arrays:
    refits, courts, plans = {}, {}, {}
    # A draw keeps the estimator of service rates that the real fit chose.
    chosen = {name: service_rates(model, settings.service_rates).source for name, (model, settings) in sources.items()}
    try:
        for name, (model, settings) in sources.items():
            if id(model) not in refits:
                rng = stream(experiment.seed, "parameter draw", draw)
                refits[id(model)] = refit_on_resample(model, rng, with_poisson="adam" in chosen.values())
            if (id(model), settings) not in courts:
                courts[id(model), settings] = build_court(
                    refits[id(model)], replace(settings, service_rates=chosen[name])
                )
            plans[name] = Plan(courts[id(model), settings], experiment.plans[name].policy)
    except (InputError, np.linalg.LinAlgError):
        return {}
    return {"figures": replicate(replace(experiment, plans=plans), range(REPLICATIONS_PER_DRAW))["figures"]}
