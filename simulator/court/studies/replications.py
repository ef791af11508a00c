"""Replications of several policies on common random numbers, and their paired differences."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints
from estimation.intervals import Interval, t_interval
from estimation.mapping import Mapper
from estimation.streams import stream
from simulator.court.engine.clock import Defendants, History, draw_year, simulate
from simulator.court.measures.metrics import LASTING, caseload, figure_keys, measure
from simulator.court.measures.panels import panels
from simulator.court.parameters import Span
from simulator.court.seating.seats import Plan
from simulator.court.studies.lasting import Lasting

# About a third of a second: long enough to be worth sending to a worker, short enough to lose to an interruption.
_CASES_PER_TASK = 400_000
# Lasting disparity keeps each replication's county means, up to this many.
_MOST_KEPT = 2_000

Arrays = dict[str, Floats]


@dataclass(frozen=True)
class Experiment:
    """Every policy under every sentencing model. The first policy is the baseline.

    With `posterior_judges`, each replication draws the judges' effects from their posteriors. `smooth` histories
    hold expected sentences.
    """

    plans: dict[str, Plan]
    models: tuple[str, ...]
    span: Span
    seed: int
    posterior_judges: bool = False
    smooth: bool = False

    def histories(self, replication: int, hearings: bool = False) -> Iterator[tuple[str, History]]:
        plans = self.plans
        if self.posterior_judges:
            courts = {id(plan.court): plan.court for plan in plans.values()}
            for key, court in courts.items():
                drawn = court.judge_effects.redrawn(stream(self.seed, replication, "true judges"))
                courts[key] = replace(court, models=court.models | {"judge-effects": drawn})
            plans = {name: plan.in_court(courts[id(plan.court)]) for name, plan in plans.items()}
        met: dict[object, Defendants] = {}
        for name, plan in plans.items():
            years = {}
            for model in self.models:
                lead = plan.court.whole and plan.court.whole.leads[model]
                if lead not in years:
                    years[lead] = draw_year(plan, self.span, self.seed, replication, model, hearings, met)
                yield name, simulate(years[lead], model, self.smooth)

    def keys(self) -> pd.DataFrame:
        """The model, policy, metric and group of each figure of a replication."""
        rows = [
            (model, name, *key)
            for name, plan in self.plans.items()
            for model in self.models
            for key in figure_keys(plan)
        ]
        return pd.DataFrame(rows, columns=["model", "policy", "metric", "group"])

    def tasks(self, replications: range) -> list[range]:
        """Batches whose size depends on the work alone, never on the number of workers."""
        weekly = sum(plan.court.arrival_rates.sum() * plan.policy.demand + 100 for plan in self.plans.values())
        size = max(1, int(_CASES_PER_TASK / (weekly * len(self.models) * (self.span.warmup + self.span.weeks))))
        return [replications[start : start + size] for start in range(0, len(replications), size)]


def replicate(experiment: Experiment, replications: Sequence[int]) -> Arrays:
    """`figures` (replications, keys) and the statewide `caseload` (replications, policies × models, weeks + 1)."""
    figures, caseloads = [], []
    for replication in replications:
        pairs = [(measure(history), caseload(history).sum(axis=0)) for _, history in experiment.histories(replication)]
        figures.append(np.concatenate([values for values, _ in pairs]))
        caseloads.append([counts for _, counts in pairs])
    return {"figures": np.array(figures), "caseload": np.array(caseloads)}


class Running:
    """Welford's running mean and variance, which skip NaN and keep memory flat."""

    def __init__(self, size: int) -> None:
        self.count, self.mean, self.squares = np.zeros((3, size))

    def add(self, values: Floats) -> None:
        known = np.isfinite(values)
        self.count += known
        step = np.where(known, values - self.mean, 0)
        self.mean += step / np.maximum(self.count, 1)
        self.squares += step * np.where(known, values - self.mean, 0)

    def interval(self) -> Interval:
        se = np.sqrt(self.squares / np.where(self.count > 1, self.count * (self.count - 1), np.nan))
        return t_interval(np.where(self.count > 0, self.mean, np.nan), se, self.count - 1)


class Summary:
    """Levels, then each policy's differences from the baseline, over the replications so far.

    `keys` has a row for each, with `difference` marking the second kind.
    """

    def __init__(self, experiment: Experiment) -> None:
        levels = experiment.keys().reset_index()
        baseline = levels["policy"] == next(iter(experiment.plans))
        pairs = levels[~baseline].merge(levels[baseline].drop(columns="policy"), on=["model", "metric", "group"])
        self._minuend: Ints = pairs["index_x"].to_numpy()
        self._subtrahend: Ints = pairs["index_y"].to_numpy()
        both = pd.concat([levels.assign(difference=False), pairs.assign(difference=True)], ignore_index=True)
        self.keys = both[["model", "policy", "metric", "group", "difference"]]
        self.figures = Running(len(self.keys))
        self.replications = 0
        self._lasting = Lasting(levels, experiment.plans)
        self._county_luck: list[Floats] = []
        self._caseload = np.zeros((len(experiment.plans) * len(experiment.models), experiment.span.weeks + 1))

    def with_differences(self, figures: Floats) -> Floats:
        return np.concatenate([figures, figures[..., self._minuend] - figures[..., self._subtrahend]], axis=-1)

    def completed(self, figures: Floats) -> Floats:
        """The figures of a few replications, each with their lasting disparity, and with the differences."""
        figures = figures.copy()
        figures[:, self._lasting.rows] = self._lasting.of(figures[:, self._lasting.sources])[0]
        return self.with_differences(figures)

    def interval(self) -> Interval:
        """Simulation noise alone. Lasting disparity is no mean of replications, so its error is a jackknife's."""
        found = self.figures.interval()
        rows, count = self._lasting.rows, len(self._county_luck)
        values = np.vstack(self._lasting.of(np.array(self._county_luck)))
        paired = np.isin(self._minuend, rows)
        minuend, subtrahend = (np.searchsorted(rows, side[paired]) for side in (self._minuend, self._subtrahend))
        values = np.hstack([values, values[:, minuend] - values[:, subtrahend]])
        lasting = t_interval(values[0], np.sqrt((count - 1) * values[1:].var(axis=0)), count - 1)
        for name, column in vars(found).items():
            column[(self.keys["metric"] == LASTING).to_numpy()] = getattr(lasting, name)
        return found

    def add(self, batch: Arrays) -> None:
        self._county_luck += list(batch["figures"][: _MOST_KEPT - len(self._county_luck), self._lasting.sources])
        for row in self.with_differences(batch["figures"]):
            self.figures.add(row)
        self._caseload += batch["caseload"].sum(axis=0)
        self.replications += len(batch["figures"])

    @property
    def caseload(self) -> Floats:
        """The mean statewide pending caseload, (policies × models, weeks + 1)."""
        return self._caseload / self.replications


def run_replications(
    experiment: Experiment, replications: int, mapper: Mapper, more: Callable[[Summary], int] = lambda _: 0
) -> Summary:
    """Run `replications`, and then as many more as `more` asks for, until it asks for none."""
    summary = Summary(experiment)
    while replications > 0:
        batches = experiment.tasks(range(summary.replications, summary.replications + replications))
        for batch in mapper(partial(replicate, experiment), batches, "Simulating"):
            summary.add(batch)
        replications = more(summary)
    return summary


def panel_chunks(experiment: Experiment, replications: int) -> Iterator[dict[str, pd.DataFrame]]:
    """Panels are simulated again when asked for. The draws are keyed, so they are the very same cases."""
    for replication in range(replications):
        for policy, history in experiment.histories(replication, hearings=True):
            yield panels(history, policy, replication)
