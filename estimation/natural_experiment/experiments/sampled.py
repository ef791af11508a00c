"""An experiment from case records: the arms' moments, and the refusal of cells too empty to give them."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from estimation.arrays import Floats, Ints
from estimation.natural_experiment.arms import STATUSES, TINY, Arms, Design, as_distribution, ratio
from estimation.natural_experiment.experiments.counties import trend
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.tally import Tally, tally

Entries = tuple[Ints, Ints, Floats]  # cluster, position and amount

MAX_BLOCKS = 200
MAX_VALUES = 8
PERIODS: dict[Design, tuple[str, str]] = {
    "iv": ("with the instrument at 0", "with the instrument at 1"),
    "did": ("before the reform", "after the reform"),
    "rd": ("just below the cut-off", "just above the cut-off"),
}


@dataclass(frozen=True)
class Sampled:
    """An `Experiment` that draws by the Bayesian bootstrap.

    `counts` is the number of cases: (block, comparison, arm, group, status, value), where the last value
    stands for an unseen outcome. The tally has those axes and then `powers` powers of the distance from the cut-off,
    from 0, and last the weight without the kernel if that differs.

    Where trends are taken within counties, the tally goes on with the clusters' influence on them, to be added to
    `trends`: (block, group, 3, value), for the untreated outcome, the treated outcome and the treatment rate.
    """

    design: Design
    groups: tuple[str, str]
    blocks: tuple[str, ...]
    values: Floats
    counts: Ints
    sums: Tally
    powers: int = 1
    trends: Floats | None = None

    @property
    def draw_size(self) -> int:
        return len(self.sums.counts)

    def arms(self) -> Arms:
        return self._arms(self.sums.total(), min(self.powers, 3))

    def draw(self, count: int, rng: np.random.Generator) -> Arms:
        """A parabola in place of each line allows for its bias (Calonico, Cattaneo and Titiunik 2014, with b = h)."""
        return self._arms(self.sums.draw(count, rng), self.powers)

    def _arms(self, flat: Floats, powers: int) -> Arms:
        own = flat.shape[1] - (0 if self.trends is None else self.trends.size)
        sums = flat[:, :own].reshape(len(flat), *self.counts.shape, -1)
        arms = _moments(sums[:, :, 0, ..., :powers])
        if self.design == "rd":
            plain = 0 if sums.shape[-1] == self.powers else -1
            return replace(arms, window=_moments(sums[:, :, 0, ..., plain, None]))
        if self.trends is not None:
            trends = self.trends + flat[:, own:].reshape(-1, *self.trends.shape)
            return replace(arms, trend=trends[..., :2, :], drift=trends[..., 2, 0])
        if self.design == "did":
            pooled = _moments(sums[:, :, 1])
            return replace(arms, trend=pooled.outcomes[:, :, 1] - pooled.outcomes[:, :, 0], drift=pooled.first_stage)
        return arms


def _moments(sums: Floats) -> Arms:
    """From sums (draw, block, arm, group, status, value, power)."""
    by_status = sums.sum(axis=-2)
    return Arms(by_status[..., 0].sum(axis=-1), _shares(by_status)[..., 1], _shares(sums[..., :-1, :]))


def _shares(sums: Floats) -> Floats:
    """Each class's share from sums (..., class, power): a mean, or the intercept of a line or of a parabola."""
    total = sums.sum(axis=-2, keepdims=True)
    y, x = (np.moveaxis(ratio(each, total[..., :1]), -1, 0) for each in (sums, total))
    if len(x) == 1:
        return y[0]
    variance = np.where(x[2] - x[1] ** 2 > TINY, x[2] - x[1] ** 2, 0)
    height = y[0] - ratio(y[1] - y[0] * x[1], variance, otherwise=0) * x[1]
    if len(x) == 5:
        # What is left of the square after its own line, a + b x, adds to the fit without disturbing it.
        b = ratio(x[3] - x[2] * x[1], variance)
        a = x[2] - b * x[1]
        left = x[4] - a * x[2] - b * x[3]
        bend = ratio(y[2] - a * y[0] - b * y[1], np.where(left > TINY * x[4], left, 0))
        height -= np.nan_to_num(a * bend)
    return as_distribution(height)


def from_cases(
    layout: Layout, groups: tuple[str, str], statuses: tuple[int, ...], cells: tuple[str, ...] = ("",)
) -> Sampled:
    """`statuses` are those whose outcomes are needed; `cells` names each covariate cell."""
    rows = layout.rows
    block, found = pd.factorize(rows["cohort"] * len(cells) + rows["cell"], sort=True)
    names = [", ".join(filter(None, pair)) for pair in product(layout.cohorts, cells)]
    if len(found) > MAX_BLOCKS:
        problem = f"cells and cohorts make {len(found):,} blocks, and the limit is {MAX_BLOCKS}"
        raise InputError("the cases", problem, "Use fewer or coarser data.cells.")
    values = _values(rows.loc[rows["treated"].isin(statuses), "outcome"], statuses)
    outcome = pd.Index(values).get_indexer(rows["outcome"])
    for status in (0, 1):
        # Values such as -9 in the outcomes that we do not need are codes for "does not apply".
        ours = (rows["treated"] == status).to_numpy()
        if (ours & (outcome < 0) & rows["outcome"].notna()).any():
            outcome[ours] = -1
    shape = (len(found), 1 + (layout.design == "did"), 2, 2, 2, len(values) + 1)
    keys = (block, *(rows[name].astype(int) for name in ("comparison", "arm", "group", "treated")))
    position = np.ravel_multi_index((*keys, outcome % shape[-1]), shape)
    counts = np.bincount(position, minlength=np.prod(shape)).reshape(shape)
    rows = rows.assign(block=block, value=outcome)
    powers = 1 if layout.design != "rd" else 5 if layout.curvature else 3
    amounts = rows["weight"].to_numpy()[:, None] * rows["distance"].to_numpy()[:, None] ** np.arange(powers)
    if layout.design == "rd" and not rows["plain"].equals(rows["weight"]):
        amounts = np.c_[amounts, rows["plain"]]
    slots, names = amounts.shape[1], [names[index] for index in found]
    size, trends = counts.size * slots, None
    entries = [_entries(rows, position * slots, amounts / rows["weight"].max())]
    if layout.within:
        trends, influences = _trends(rows, len(found), len(values), size)
        size, entries = size + trends.size, entries + influences
    cluster, slot, amount = map(np.concatenate, zip(*entries, strict=True))
    sums = tally(cluster, slot, amount, size)
    experiment = Sampled(layout.design, groups, tuple(names), values, counts, sums, powers, trends)
    _refuse_empty(experiment, statuses)
    _refuse_narrow(experiment, rows)
    return experiment


def _entries(rows: pd.DataFrame, first: Ints, amounts: Floats) -> Entries:
    """Each row adds its amounts (row, k) to k sums in a run, from `first`."""
    width = amounts.shape[1]
    return np.repeat(rows["cluster"].to_numpy(), width), (first[:, None] + np.arange(width)).ravel(), amounts.ravel()


def _trends(rows: pd.DataFrame, blocks: int, values: int, start: int) -> tuple[Floats, list[Entries]]:
    """`Sampled.trends`, and the tally's entries for them from the position `start`."""
    trends, entries = np.full((blocks, 2, 3, values), np.nan), []
    for (block, group), part in rows.groupby(["block", "group"]):
        reforming, comparison = part[part["comparison"] == 0], part[part["comparison"] == 1]
        seen = [comparison[(comparison["treated"] == status) & (comparison["value"] >= 0)] for status in (0, 1)]
        series = [(some, np.eye(values)[some["value"]]) for some in seen]
        for kind, (some, responses) in enumerate([*series, (comparison, comparison[["treated"]].to_numpy(float))]):
            if reforming["arm"].nunique() == 2 and (found := trend(some, responses, reforming)):
                estimate, influence = found
                trends[block, group, kind] = estimate - influence.sum(axis=0)
                first = start + np.ravel_multi_index((block, group, kind, 0), trends.shape)
                entries.append(_entries(some, np.full(len(some), first), influence))
    return trends, entries


def _values(outcomes: pd.Series, statuses: tuple[int, ...]) -> Floats:
    values = np.unique(outcomes.dropna())
    who = f"the {STATUSES[statuses[0]]} cases" if len(statuses) == 1 else "the cases"
    if not len(values):
        remedy = "Check data.columns.treated and .outcome, and whether condition_on names outcomes you see."
        raise InputError("the cases", f"none of {who} in use has an outcome", remedy)
    if len(values) == 1:
        problem = f"the outcome of {who} is always {values[0]:g}, so it cannot tell people apart"
        raise InputError("the cases", problem, "Check data.columns.outcome and condition_on.")
    if len(values) > MAX_VALUES:
        shown = listing(f"{value:g}" for value in values)
        problem = f"the outcome has {len(values):,} values ({shown}), and the limit is {MAX_VALUES}"
        raise InputError("the cases", problem, "Group it into a few bands.")
    if len(statuses) == 2 and list(values) != [0, 1]:
        problem = f"a treatment effect needs an outcome of 0 or 1, not {listing(f'{v:g}' for v in values)}"
        raise InputError("the cases", problem, "Recode the outcome, or change condition_on.")
    return values


def _where(experiment: Sampled, block: int, comparison: int, arm: int, group: int) -> str:
    parts = [
        experiment.groups[group],
        PERIODS[experiment.design][arm],
        "in the comparison counties" if comparison else "",
        f"({experiment.blocks[block]})" if experiment.blocks[block] else "",
    ]
    return " ".join(filter(None, parts))


def _remedy(experiment: Sampled) -> str:
    wider = {"iv": "Add cases", "did": "Add cases or widen `window`", "rd": "Widen `bandwidth`"}
    return wider[experiment.design] + (", or use coarser data.cells." if any(experiment.blocks) else ".")


def _refuse_empty(experiment: Sampled, statuses: tuple[int, ...]) -> None:
    counts = experiment.counts
    cases, seen = counts.sum(axis=-1), counts[..., :-1].sum(axis=-1)
    for place in np.argwhere(cases.sum(axis=-1) == 0)[:1]:
        problem = f"there are no cases of {_where(experiment, *place)}"
        raise InputError("the cases", problem, f"Each group needs cases in both periods. {_remedy(experiment)}")
    for status in statuses:
        needed = cases[..., status] > 0
        # The trend carries outcomes between periods only for those who have this status in both.
        needed[:, 1:] = needed[:, :1].all(axis=2, keepdims=True)
        for place in np.argwhere(needed & (seen[..., status] == 0))[:1]:
            problem = f"there is no {STATUSES[status]} case with an outcome for {_where(experiment, *place)}"
            raise InputError("the cases", problem, f"Check the outcome column. {_remedy(experiment)}")
        if experiment.trends is not None:
            for block, group in np.argwhere(needed[:, 1, 0] & np.isnan(experiment.trends[:, :, status, 0]))[:1]:
                who = " ".join(filter(None, [experiment.groups[group], experiment.blocks[block]]))
                problem = f"no comparison county has {STATUSES[status]} outcomes both before and after, for {who}"
                raise InputError("the cases", problem, _remedy(experiment))


def _refuse_narrow(experiment: Sampled, rows: pd.DataFrame) -> None:
    """A line needs several running values, and a bootstrap several clusters."""
    parts = rows.groupby(["block", "comparison", "arm", "group"])
    if experiment.design == "rd" and (spread := parts["distance"].nunique()).min() < 2:
        problem = f"the running variable has one value for {_where(experiment, *spread.idxmin())}"
        raise InputError("the cases", problem, _remedy(experiment))
    if (clusters := parts["cluster"].nunique()).min() < 2:
        place = clusters.idxmin()
        if parts.size()[place] == 1:
            problem = f"there is only one case of {_where(experiment, *place)}"
            raise InputError("the cases", problem, _remedy(experiment))
        problem = f"one cluster holds every case of {_where(experiment, *place)}, so no error can be measured"
        raise InputError("the cases", problem, "Cluster on something smaller, such as the defendant.")
