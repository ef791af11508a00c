"""An experiment from case records: the arms' moments, and the refusal of cells too empty to give them."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from casefiles.errors import InputError, listing
from estimation.arrays import Floats, Ints
from estimation.natural_experiment.arms import STATUSES, TINY, Arms, Design, as_distribution, ratio
from estimation.natural_experiment.experiments.designs import Layout
from estimation.natural_experiment.experiments.tally import Tally, tally

MAX_BLOCKS = 200
MAX_VALUES = 8
PERIODS: dict[Design, tuple[str, str]] = {
    "iv": ("with the instrument at 0", "with the instrument at 1"),
    "did": ("before the reform", "after the reform"),
    "rd": ("below the cut-off", "above the cut-off"),
}


@dataclass(frozen=True)
class Sampled:
    """An `Experiment` that draws by the Bayesian bootstrap.

    `counts` is the number of cases: (block, comparison, arm, group, status, value), where the last value
    stands for an unseen outcome. The tally has those axes and then the powers 0, 1 and 2 of the distance
    from the cut-off; other designs have power 0 alone.
    """

    design: Design
    groups: tuple[str, str]
    blocks: tuple[str, ...]
    values: Floats
    counts: Ints
    sums: Tally

    @property
    def draw_size(self) -> int:
        return len(self.sums.counts)

    def arms(self) -> Arms:
        return self._arms(self.sums.total())

    def draw(self, count: int, rng: np.random.Generator) -> Arms:
        return self._arms(self.sums.draw(count, rng))

    def _arms(self, flat: Floats) -> Arms:
        sums = flat.reshape(len(flat), *self.counts.shape, -1)
        by_status = sums.sum(axis=-2)
        rate = _shares(by_status)[..., 1]
        outcomes = _shares(sums[..., :-1, :])
        studied = (by_status[:, :, 0, ..., 0].sum(axis=-1), rate[:, :, 0], outcomes[:, :, 0])
        if self.design != "did":
            return Arms(*studied)
        return Arms(*studied, outcomes[:, :, 1, 1] - outcomes[:, :, 1, 0], rate[:, :, 1, 1] - rate[:, :, 1, 0])


def _shares(sums: Floats) -> Floats:
    """Each class's share from sums (..., class, power): a mean, or a local linear intercept."""
    total = sums.sum(axis=-2, keepdims=True)
    mean = ratio(sums[..., 0], total[..., 0])
    if sums.shape[-1] == 1:
        return mean
    centre = ratio(total[..., 1], total[..., 0])
    variance = ratio(total[..., 2], total[..., 0]) - centre**2
    covariance = ratio(sums[..., 1], total[..., 0]) - mean * centre
    slope = ratio(covariance, np.where(variance > TINY, variance, 0), otherwise=0)
    return as_distribution(mean - slope * centre)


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
    powers = np.arange(3 if layout.design == "rd" else 1)
    weight = (rows["weight"] / rows["weight"].max()).to_numpy()
    sums = tally(
        np.repeat(rows["cluster"].to_numpy(), len(powers)),
        (position[:, None] * len(powers) + powers).ravel(),
        (weight[:, None] * rows["distance"].to_numpy()[:, None] ** powers).ravel(),
        counts.size * len(powers),
    )
    experiment = Sampled(layout.design, groups, tuple(names[index] for index in found), values, counts, sums)
    _refuse_empty(experiment, statuses)
    _refuse_narrow(experiment, rows.assign(block=block))
    return experiment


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
