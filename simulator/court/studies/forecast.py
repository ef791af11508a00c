"""What will happen, week by week: futures that each draw their own estimates, filings and pace."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.intervals import Interval, moments, t_interval
from estimation.mapping import Mapper
from simulator.court.engine.clock import History, draw_year, simulate
from simulator.court.measures.over_time import METRICS, UNITS
from simulator.court.measures.totals import weekly
from simulator.court.parameters import Span
from simulator.court.seating.seats import Plan
from simulator.court.studies.replications import Arrays, Running

_CASES_PER_TASK = 300_000


@dataclass(frozen=True)
class Outlook:
    """Policies in a court of whole cases, the first being the baseline. Futures come in mirrored pairs."""

    plans: dict[str, Plan]
    model: str
    weeks: int
    seed: int
    futures: int

    @property
    def groups(self) -> list[str]:
        return ["all", *(f"county={county}" for county in next(iter(self.plans.values())).court.counties)]

    def histories(self, future: int, with_hearings: bool = False) -> Iterator[tuple[str, History]]:
        for name, plan in self.plans.items():
            year = draw_year(plan, Span(0, self.weeks), self.seed, future, self.model, with_hearings)
            yield name, simulate(year, self.model)

    def tasks(self) -> list[range]:
        court = next(iter(self.plans.values())).court
        cases = len(self.plans) * (court.arrival_rates.sum() + 100) * (self.weeks + 26)
        size = int(np.clip(_CASES_PER_TASK / cases, 1, 10))
        return [range(start, min(start + size, self.futures)) for start in range(0, self.futures, size)]


@dataclass(frozen=True)
class Forecast:
    """`levels` are (policies, METRICS, groups, weeks). `differences` from the baseline are at the last week, and
    their intervals are for the mean."""

    levels: Interval
    differences: Interval


def uncertain(plan: Plan, estimation_error: bool) -> Plan:
    """The plan, with replications that are futures."""
    assert plan.court.whole
    whole = replace(plan.court.whole, wander=True, redraw=estimation_error)
    return plan.in_court(replace(plan.court, whole=whole))


def forecast(outlook: Outlook, mapper: Mapper, label: str = "Forecasting") -> Forecast:
    shape = (len(outlook.plans), len(METRICS), len(outlook.groups), outlook.weeks)
    levels, differences = Running(int(np.prod(shape))), []
    for batch in mapper(partial(_futures, outlook), outlook.tasks(), label):
        for figures in batch["figures"]:
            levels.add(figures.ravel())
            differences.append(figures[..., -1] - figures[0, ..., -1])
    found = _spread(levels, shape)
    most = np.array([1 if unit == "share" else np.inf for unit in UNITS.values()])[:, None, None]
    found = replace(found, ci_low=np.maximum(found.ci_low, 0), ci_high=np.minimum(found.ci_high, most))
    return Forecast(found, _mean_effect(np.array(differences)))


def _futures(outlook: Outlook, futures: range) -> Arrays:
    return {"figures": np.array([[weekly(history) for _, history in outlook.histories(f)] for f in futures])}


def _spread(running: Running, shape: tuple[int, ...]) -> Interval:
    """An interval for one more future. A mirrored pair counts as one degree of freedom."""
    mean = running.interval()
    interval = t_interval(mean.estimate, mean.se * np.sqrt(running.count + 1), running.count // 2)
    return Interval(*(values.reshape(shape) for values in vars(interval).values()))


def _mean_effect(differences: Floats) -> Interval:
    """Within a pair the draws of estimates, filings and pace cancel, so pairs' means vary by chance alone. Half of the
    gap within a pair varies as much by chance, and the rest of its variance is the draws'."""
    first, second = differences[::2], differences[1::2]
    mean, chance, pairs = moments((first + second) / 2)
    drawn = np.maximum(moments(((first - second) / 2) ** 2)[0] - chance, 0)
    return t_interval(mean, np.sqrt(drawn + chance / np.maximum(pairs, 1)), pairs - 1)


def as_rows(interval: Interval, **axes: list[str] | pd.Index) -> pd.DataFrame:
    """A row for each figure that exists, with a column for each of the arrays' axes."""
    keys = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    table = keys.assign(**{name: values.ravel() for name, values in vars(interval).items()})
    return table[np.isfinite(table["estimate"])].reset_index(drop=True)
