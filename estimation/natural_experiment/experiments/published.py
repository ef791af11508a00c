"""An experiment from a paper's table: a level and a jump for each group, with an outcome of 0 or 1."""

from dataclasses import dataclass, field, replace

import numpy as np

from estimation.arrays import Floats
from estimation.natural_experiment.arms import Arms


@dataclass(frozen=True)
class Moment:
    """A mean with the instrument at 0, its change at 1, and for `did` its change in comparison counties.

    For `rd`, `slope` is that of its line below the cut-off.
    """

    level: float
    jump: float
    trend: float = 0.0
    level_se: float = 0.0
    jump_se: float = 0.0
    trend_se: float = 0.0
    slope: float = np.nan
    slope_se: float = 0.0

    def draw(self, noise: Floats) -> Floats:
        """(draw, 4): the mean in each arm, the trend and the slope, from standard normal noise of that shape."""
        # The arms are separate samples, so the jump's variance is the sum of theirs.
        second_se = np.sqrt(max(self.jump_se**2 - self.level_se**2, 0))
        centre = np.array([self.level, self.level + self.jump, self.trend, self.slope])
        errors = [self.level_se, second_se, self.trend_se, self.slope_se]
        return np.clip(centre + noise * errors, [0, 0, -1, -np.inf], [1, 1, 1, np.inf])


UNSEEN = Moment(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class GroupMoments:
    """`distance_below` is how far the cases below a cut-off lie from it, on average."""

    cases: float
    treatment_rate: Moment
    treated_outcome: Moment = UNSEEN
    untreated_outcome: Moment = UNSEEN
    distance_below: float = np.nan


@dataclass(frozen=True)
class Published:
    """An `Experiment` that draws each moment from a normal distribution with its standard error."""

    groups: tuple[str, str]
    moments: tuple[GroupMoments, GroupMoments]
    has_trend: bool = False
    blocks: tuple[str, ...] = ("",)
    values: Floats = field(default_factory=lambda: np.array([0.0, 1.0]))

    @property
    def draw_size(self) -> int:
        return 18 if any(group.treatment_rate.jump_se for group in self.moments) else 0

    def arms(self) -> Arms:
        return self._arms(np.zeros((2, 3, 1, 4)))

    def draw(self, count: int, rng: np.random.Generator) -> Arms:
        # Slopes are drawn last, so that giving them changes no other interval.
        return self._arms(np.concatenate([rng.standard_normal((2, 3, count, size)) for size in (3, 1)], axis=-1))

    def _arms(self, noise: Floats) -> Arms:
        by_group = [
            [
                moment.draw(noise[index, kind])
                for kind, moment in enumerate((group.treatment_rate, group.untreated_outcome, group.treated_outcome))
            ]
            for index, group in enumerate(self.moments)
        ]
        means = np.transpose(by_group, (2, 3, 0, 1))[:, None]  # (draw, block, arm or trend or slope, group, kind)
        arms, trend = self._of_means(means[:, :, :2]), means[:, :, 2, :, 1:]
        if self.has_trend:
            return replace(arms, trend=np.stack([-trend, trend], axis=-1))
        distance = np.array([[group.distance_below] for group in self.moments])
        if np.isnan(distance).any():
            return arms
        # A least-squares line passes through the means.
        below = np.clip(means[:, :, 0] - distance * means[:, :, 3], 0, 1)
        return replace(arms, window=self._of_means(np.stack([below, np.full_like(below, np.nan)], axis=2)))

    def _of_means(self, means: Floats) -> Arms:
        rate, outcome = means[..., 0], means[..., 1:]
        cases = np.broadcast_to([group.cases / 2 for group in self.moments], rate.shape)
        return Arms(cases, rate, np.stack([1 - outcome, outcome], axis=-1))
