"""Mean risk and disparate impact from judges' rates, by each method that the rates can support."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.bail.hierarchy.minimum_distance import ModelFit
from estimation.bail.impact.extrapolation import CURVES, RiskBounds
from estimation.bail.impact.ranges import clipped
from estimation.bail.impact.resampling import Draw, Figure, redraw
from estimation.bail.impact.statistics import Figures, Settings, Statistics, judge_summaries
from estimation.bail.judges.checks import leniency_spread, skill_differs, too_noisy
from estimation.bail.rates import JudgeRates, require_spread
from estimation.bail.records.regression import codes_of, dummies
from estimation.intervals import Z
from estimation.mapping import Mapper, serial
from estimation.streams import stream

# A method, a metric and a group.
Key = tuple[str, str, int | None]
_TASK_DRAWS = 100
_NO_SPREAD_P = 0.01


@dataclass(frozen=True)
class Failure:
    """Why a method's mean risk is not used. `risk` (group,) is what it gave, if it gave anything."""

    reason: str
    risk: Floats | None = None


@dataclass(frozen=True)
class Estimates:
    """Figures by key, and the methods that failed. `cases` (group,) is each group's weight in them.

    Where `skill_differs`, no one curve runs through the judges, and where noise has `flattened` the curves they fall
    short. Either way only the bounds can be relied on for mean risk.
    """

    figures: dict[Key, Figure]
    failures: dict[str, Failure]
    cases: Floats
    skill_differs: bool
    flattened: bool

    @property
    def curves_in_doubt(self) -> bool:
        return self.skill_differs or self.flattened

    def tidy(self, groups: tuple[str, str] = ("first", "second")) -> pd.DataFrame:
        rows: list[dict[str, object]] = []
        for (method, metric, group), figure in self.figures.items():
            interval = figure.interval()
            low, high = clipped(metric, figure.estimate, np.ravel(interval.ci_low)[0], np.ravel(interval.ci_high)[-1])
            if np.ndim(figure.estimate):
                values = {"lower": figure.estimate[0], "upper": figure.estimate[1]}
            else:
                values = {"estimate": figure.estimate, "se": interval.se}
            keys = {"method": method, "metric": metric, "group": "all" if group is None else groups[group]}
            rows.append(keys | {name: float(v) for name, v in (values | {"ci_low": low, "ci_high": high}).items()})
        # A failed method has blank figures, and what it gave stands apart.
        for method, failure in self.failures.items():
            rows.append({"method": method, "metric": "disparate_impact", "group": "all"})
            for g, label in enumerate(groups):
                rows.append({"method": method, "metric": "mean_risk", "group": label})
                if failure.risk is not None:
                    rows.append(rows[-1] | {"metric": "rejected_mean_risk", "estimate": failure.risk[g]})
        return pd.DataFrame(rows)


@dataclass(frozen=True)
class Analysis(Estimates):
    """Estimates from one set of rates. For each method that worked, `risks` holds mean risk (level, group),
    and `judge_impacts` each judge's disparate impact."""

    statistics: Statistics
    risks: dict[str, Floats] = field(default_factory=dict)
    judge_impacts: dict[str, Figure] = field(default_factory=dict)

    def curve(self, method: str, group: int) -> tuple[Floats, list[float]]:
        """Release rates from the strictest judges' to 1, and the fitted misconduct rate at each."""
        scatter = self.statistics.scatters(self.statistics.data)[group]
        grid = np.linspace(np.quantile(scatter.release, 0.01), 1, 80)
        return grid, [scatter.curve(method, at, self.statistics.settings.bandwidth).sum() for at in grid]

    def risk_draws(self, method: str, most: int) -> list[Floats]:
        """The first bootstrap draws of mean risk (level, group), held within the logical bounds."""
        levels = self.statistics.settings.outcomes[1:]
        metrics = [f"risk_of_{level}" for level in levels] if len(levels) > 1 else ["mean_risk"]
        draws = np.array([[self.figures[method, metric, g].draws[:most] for metric in metrics] for g in (0, 1)])
        first, second = self.statistics.risk_bounds(self.statistics.data, self.statistics.lenient_rates)
        return [np.column_stack([first.nearest(one[0]), second.nearest(one[1])]) for one in draws.transpose(2, 0, 1)]

    def within_bounds(self, method: str) -> bool:
        limits = self.statistics.risk_bounds(self.statistics.data, self.statistics.lenient_rates)
        return all(limit.holds(self.risks[method][:, g]) for g, limit in enumerate(limits))


def analyse(
    rates: JudgeRates, settings: Settings, seed: int, model: ModelFit | None = None, mapper: Mapper = serial
) -> Analysis:
    """A `model` adds its mean risk as a method. If any fails, or curves are in doubt, the bounds are added."""
    statistics, data = Statistics(rates, settings), Draw(rates.values)
    curves = [method for method in settings.methods if method in CURVES]
    if curves or model:
        require_spread(rates.release)
    limits = statistics.risk_bounds(data, statistics.lenient_rates)
    given = {method: statistics.extrapolate(data, method) for method in curves}
    verdicts = {method: _failure(method, risk, rates, limits, np.zeros(2)) for method, risk in given.items()}
    if model:
        # The model keeps every judge's rates possible by construction, so only a clear breach rejects it.
        given["model"], slack = (np.array([model.population.mean_risk]), Z * np.sqrt(np.diag(model.covariance)[:2]))
        verdicts["model"] = _failure("model", given["model"], rates, limits, slack)
    failures = {method: failure for method, failure in verdicts.items() if failure}
    risks = {method: risk for method, risk in given.items() if method not in failures}
    doubts = skill_differs(rates), too_noisy(rates) and not settings.shrink_leniency
    bounded = "bounds" in settings.methods or not risks or bool(failures) or any(doubts)

    point = _figures(statistics, data, risks, bounded)
    tasks = list(range(0, settings.bootstrap, _TASK_DRAWS))
    work = partial(_bootstrap, statistics, list(risks), bounded, model, seed)
    done = list(mapper(work, tasks, "Bootstrap"))
    figures = {
        key: Figure(np.asarray(value), np.concatenate([task[repr(key)] for task in done] or [np.empty(0)]))
        for key, value in point.items()
    }
    by_judge = {method: figures.pop((method, "by_judge", None)) for method in risks}
    return Analysis(figures, failures, rates.cases.sum(axis=1), *doubts, statistics, risks, by_judge)


def _failure(method: str, risk: Floats, rates: JudgeRates, limits: list[RiskBounds], slack: Floats) -> Failure | None:
    if method in CURVES and len(rates.judges) < CURVES[method][1]:
        return Failure(f"there are fewer than {CURVES[method][1]} judges")
    if any((test := leniency_spread(rates, g)) and test.p_value > _NO_SPREAD_P for g in (0, 1)):
        return Failure("there is no spread in leniency beyond what chance would give, for at least one group")
    if all(limit.holds(risk[:, g], slack[g]) for g, limit in enumerate(limits)):
        return None
    totals = risk.sum(axis=0)
    ranges = " and ".join(f"{low:.3f} to {high:.3f}" for low, high in (limit.ends for limit in limits))
    if all(limit.ends[0] < total < limit.ends[1] for total, limit in zip(totals, limits, strict=True)):
        return Failure("it puts one level of misconduct below what lenient judges already see", totals)
    given = f"{totals[0]:.3f} and {totals[1]:.3f}"
    reason = f"it gives mean risks (rates of misconduct if all were released) of {given}"
    return Failure(f"{reason}, where the logical bounds are {ranges}", totals)


def _figures(statistics: Statistics, draw: Draw, risks: dict[str, Floats], bounded: bool) -> dict[Key, Floats]:
    limits = statistics.risk_bounds(draw, statistics.lenient_rates)
    found: dict[str, Figures] = {"observed": statistics.observed(draw)}
    found |= {
        method: statistics.at_risk(draw, risk, limits if method in CURVES else None) for method, risk in risks.items()
    }
    if bounded:
        found["bounds"] = statistics.bounds(draw)
    return {(method, *metric): value for method, figures in found.items() for metric, value in figures.items()}


def _bootstrap(
    statistics: Statistics, methods: list[str], bounded: bool, model: ModelFit | None, seed: int, start: int
) -> dict[str, Floats]:
    count = min(_TASK_DRAWS, statistics.settings.bootstrap - start)
    populations = model.draw(stream(seed, "bail", "parameters", start), count) if model else []
    results = []
    for index, draw in enumerate(redraw(statistics.rates, stream(seed, "bail", "bootstrap", start), count)):
        risks = {method: statistics.extrapolate(draw, method) for method in methods if method != "model"}
        if "model" in methods:
            risks["model"] = np.array([populations[index].mean_risk])
        results.append(_figures(statistics, draw, risks, bounded))
    return {repr(key): np.array([one[key] for one in results]) for key in results[0]}


def average_regions(regions: Sequence[Analysis]) -> Estimates:
    """Case-weighted means of the system-wide figures that every region has, and summaries of judges (table A13).

    The regions must have been bootstrapped independently.
    """
    cases = np.array([region.cases for region in regions])
    figures = {}
    for key in regions[0].figures:
        _, metric, group = key
        if metric.startswith(("judge_", "scaling_")) or any(key not in region.figures for region in regions):
            continue
        # Rates that make up a gap share the gap's weights, so that their difference is still the gap.
        own = group is not None and "release" not in metric
        weights = cases[:, group] if own else cases.sum(axis=1)
        parts = [region.figures[key] for region in regions]
        figures[key] = Figure(
            np.average([part.estimate for part in parts], axis=0, weights=weights),
            np.tensordot(weights / weights.sum(), [part.draws for part in parts], 1),
        )
    for method in regions[0].risks:
        if all(method in region.risks and region.statistics.rates.errors for region in regions):
            figures |= _across_regions(regions, method)
    failed = [method for region in regions for method in region.failures]
    failures = {m: Failure(f"it fails in {failed.count(m)} of {len(regions)} regions") for m in failed}
    # Each region is tested on its own, so the tests' level is shared among them.
    skill = any(skill_differs(region.statistics.rates, len(regions)) for region in regions)
    return Estimates(figures, failures, cases.sum(axis=0), skill, any(region.flattened for region in regions))


def _across_regions(regions: Sequence[Analysis], method: str) -> dict[Key, Figure]:
    """Panel C. A judge who sits in several regions counts once, with the case-weighted mean of her impacts."""
    statistics = [region.statistics for region in regions]
    judge = codes_of(np.concatenate([s.rates.judges for s in statistics]))
    cases = np.concatenate([s.rates.cases.sum(axis=0) for s in statistics])
    means = dummies(judge) * (cases / np.bincount(judge, cases)[judge])[:, None]
    own = [s.judge_impacts(s.data, region.risks[method])[1] for s, region in zip(statistics, regions, strict=True)]
    variance = np.concatenate([part for part in own if part is not None]) @ means**2
    parts = [region.judge_impacts[method] for region in regions]
    point, *draws = (
        judge_summaries("impact", impacts @ means, variance, redrawn=index > 0)
        for index, impacts in enumerate(np.hstack([np.vstack([part.estimate, *part.draws]) for part in parts]))
    )
    return {(method, *key): Figure(value, np.array([draw[key] for draw in draws])) for key, value in point.items()}
