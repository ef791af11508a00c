"""What a simulation is given: a court, a policy, and a span of weeks. Counties and judges are indices."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Literal, cast

import numpy as np
import pandas as pd

from estimation.arrays import Bools, Floats, Ints
from simulator.court.caseflow.cases import WholeCases
from simulator.court.changes import Change
from simulator.court.engine.local_terms import LocalTerms
from simulator.court.engine.sentencing import JudgeEffects, SentencingModel

NOBODY = -1
# In place of a sentencing model, where the records have no sentences or a study needs none.
NO_SENTENCES = "none"
Terms = Literal["observed", "every-week", "by-caseload"]
TrialMode = Literal["queue", "scheduled"]
ShoppingRule = Literal["estimated", "best-offer"]


@dataclass(frozen=True)
class Sittings:
    """One row for each judge in each county in each week. `judge` is NOBODY until a policy fills it."""

    week: Ints
    county: Ints
    judge: Ints
    days: Floats

    def __len__(self) -> int:
        return len(self.week)

    def take(self, rows: Ints | Bools) -> "Sittings":
        return Sittings(self.week[rows], self.county[rows], self.judge[rows], self.days[rows])

    @classmethod
    def from_rows(cls, rows: list[tuple[int, int, int, float]]) -> "Sittings":
        table = np.array(rows, float).reshape(-1, 4)
        week, county, judge = table[:, :3].astype(np.int64).T.copy()
        return cls(week, county, judge, table[:, 3].copy())

    def joined(self, other: "Sittings") -> "Sittings":
        return Sittings(
            *(np.append(mine, theirs) for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Calendar:
    """Sittings in weeks 0, 1, …, which repeat for ever. No judge can work more than `week_days[week]`."""

    sittings: Sittings
    week_days: Floats

    @property
    def period(self) -> int:
        return len(self.week_days)

    def days_per_week(self, counties: int) -> Floats:
        return np.bincount(self.sittings.county, self.sittings.days, counties) / self.period


@dataclass(frozen=True)
class Court:
    """Per-county arrays follow `counties`. `cases` are the records that arrivals resample, sorted by county.

    `circuits` is −1 and `distances_km` NaN where unknown. `plea_days` and `trial_days` are 1/μ_p and 1/μ_t.
    `workload` is the judge-days a week that each county's cases need, and `trial_rates` its trials a week.
    `shopping_strength` is the β of the records, and `tried` marks those that were trials. Without a calendar,
    `days_per_seen_day` weighs each judge's days in the choice of a sitting. With `whole`, cases run from their filing,
    and `arrival_rates` are the rates at which they become ready.
    """

    counties: tuple[str, ...]
    circuits: Ints
    distances_km: Floats
    judges: tuple[str, ...]
    homes: Ints
    calendar: Calendar
    start: date
    arrival_rates: Floats
    trial_rates: Floats
    plea_days: Floats
    trial_days: Floats
    workload: Floats
    cases: pd.DataFrame
    first_case: Ints
    models: dict[str, SentencingModel]
    local: LocalTerms | None = None
    shopping_strength: float = 0.0
    days_per_seen_day: Floats | None = None
    tried: Bools = field(default_factory=lambda: np.zeros(0, bool))
    whole: WholeCases | None = None

    @property
    def judge_effects(self) -> JudgeEffects:
        """It gives the chance of custody on which defendants shop, under either model."""
        return cast(JudgeEffects, self.models["judge-effects"])

    @cached_property
    def race(self) -> Ints:
        """By record: 1 Black, 0 not, −1 unknown."""
        if "black" not in self.cases:
            return np.full(len(self.cases), -1)
        return self.cases["black"].fillna(-1).to_numpy(np.int64, copy=True)


@dataclass(frozen=True)
class Bench:
    """What a rotation policy sees. It returns the index of the county to which each judge is posted.

    `homes` holds each judge's home county, and `circuits` each county's circuit (−1 if unknown).
    `term` counts postings from the start of the measured weeks, and is negative in the warm-up.
    """

    judges: tuple[str, ...]
    counties: tuple[str, ...]
    homes: Ints
    circuits: Ints
    distances_km: Floats
    home_probability: float
    term: int


@dataclass(frozen=True)
class PostingRule:
    post: Callable[[Bench, np.random.Generator], Ints]
    within_circuits: bool = False


@dataclass(frozen=True)
class Rotation:
    """Who sits. Without a `rule`, the judges named in `calendar`, or else in the court's own calendar.

    Each judge keeps her real weeks, or on new terms her days and tenure, unless the workload is to be equal.
    """

    rule: PostingRule | None = None
    term_weeks: int = 1
    home_probability: float = 0.5
    calendar: Calendar | None = None
    equal_workload: bool = False


@dataclass(frozen=True)
class Pretrial:
    """`release(seed, replication)` gives each bail judge's chance of release, (judges, race), race 1 being Black."""

    release: Callable[[int, int], Floats]
    detention_cost: float
    cost_per_day: float | None = None


@dataclass(frozen=True)
class Policy:
    """`window_weeks` is the study's r, and `delay_cost` its d, in months per week.

    Without a `shopping_rule`, each sentencing model has its own. `shopping_strength` replaces the court's β.
    `added_judges` holds each one's county, or NOBODY for wherever the load is highest. Under `individual`
    assignment a whole case keeps its judge.
    """

    terms: Terms = "observed"
    rotation: Rotation = field(default_factory=Rotation)
    trials: TrialMode = "queue"
    shopping: bool = True
    window_weeks: int = 4
    delay_cost: float = 0.1
    demand: float = 1.0
    growth_per_year: float = 0.0
    starting_backlog: tuple[int, ...] = ()
    added_judges: tuple[int, ...] = ()
    pretrial: Pretrial | None = None
    shopping_rule: ShoppingRule | None = None
    shopping_strength: float | None = None
    impatience: float = 0.0
    changes: tuple[Change, ...] = ()
    individual: bool = False

    def rule_under(self, model: str) -> ShoppingRule:
        return self.shopping_rule or ("best-offer" if model == "bargaining" else "estimated")

    @property
    def shopping_keys(self) -> tuple[object, ...]:
        how = (self.shopping_rule, self.shopping_strength, self.impatience, self.delay_cost)
        return self.shopping, self.window_weeks, *how


@dataclass(frozen=True)
class Span:
    """Weeks run from −`warmup` to `weeks` − 1. Week 0 is week `offset` of the calendar.

    Cases that are then open are followed for up to `follow_up` more weeks, for their sentences alone.
    """

    warmup: int
    weeks: int
    offset: int = 0
    follow_up: int = 0
