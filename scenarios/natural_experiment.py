"""The keys of a `natural-experiment` scenario."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from casefiles.values import as_text, name_key
from estimation.natural_experiment.arms import STATUSES, TINY, Assumption, Condition, Design, Effect, statuses_needed
from scenarios.base import Block, DataBlock, Label, Scenario, Source, refuse
from scenarios.columns import ColumnList, ColumnName

# A number, a date or a period such as 2010Q4; the column that it is compared with decides which.
Position = Annotated[
    str,
    BeforeValidator(lambda value: as_text(value) if isinstance(value, str | int | float | date) else value),
    WithJsonSchema({"type": ["string", "number"]}),
]
_DATA_KEYS = {"cutoff": "rd", "bandwidth": "rd", "kernel": "rd", "adoption": "did", "window": "did"}
_CASE_KEYS = {"curvature": "rd", "counties": "did"}


class Columns(Block):
    """Your column for each of ours. One left out is looked for under our name."""

    group: ColumnName = "group"
    """The two groups to compare."""
    treated: ColumnName = "treated"
    """The decision, such as prosecution: 1 or 0, yes or no."""
    outcome: ColumnName = "outcome"
    """What followed: 1 or 0, or a number with up to 8 values. Empty where it is not seen."""
    instrument: ColumnName = "instrument"
    """For `iv`, the 0-or-1 instrument. For `did` with no adoption times, 1 where the reform is in force."""
    county: ColumnName = "county"
    """For `did`: the place that adopts the reform or does not."""
    time: ColumnName = "time"
    """For `did`: numbers, dates, months (2010-10), quarters (2010Q4), or before and after."""
    adoption: ColumnName | None = None
    """For `did`: the county's first time under the reform, written like `time`; 0 or empty for never."""
    running: ColumnName = "running"
    """For `rd`: the score or date on which the rule turns."""
    weight: ColumnName | None = None
    """A sampling weight; used only if named here."""
    cluster: ColumnName | None = None
    """Cases that the bootstrap reweights together, such as one defendant's; used only if named here."""


class Data(DataBlock):
    """Case records."""

    cases: Source
    """A table with one row for each case."""
    columns: Columns = Columns()
    """Maps our column names to yours."""
    covariates: ColumnList = Field([], max_length=30)
    """Columns for the adjusted gap, the balance check and the first stage by subgroup. No bound uses them."""
    cells: ColumnList = Field([], max_length=6)
    """Columns to hold equal: bounds are found within each combination of their values, then averaged."""
    other_groups: Literal["refuse", "drop"] = "refuse"
    """What to do with cases that are in neither of `groups`."""


class Moment(Block):
    """A published mean of a 0-or-1 variable."""

    level: float = Field(ge=0, le=1)
    """The mean with the instrument at 0: before the reform, or just below the cut-off."""
    jump: float = Field(ge=-1, le=1)
    """How much higher the mean is with the instrument at 1."""
    trend: float | None = Field(None, ge=-1, le=1)
    """For an outcome under `did`: its change in the comparison counties."""
    level_se: float | None = Field(None, ge=0, le=1)
    """The standard error of `level`. Give every standard error, or none and get no intervals."""
    jump_se: float | None = Field(None, gt=0, le=1)
    """The standard error of `jump`."""
    trend_se: float | None = Field(None, ge=0, le=1)
    """The standard error of `trend`."""
    slope: float | None = None
    """For `rd` with `distance_below`: the slope of the line below the cut-off, per unit of the running variable."""
    slope_se: float | None = Field(None, ge=0)
    """The standard error of `slope`."""

    @model_validator(mode="after")
    def _is_a_share(self) -> Self:
        if not -TINY <= self.level + self.jump <= 1 + TINY:
            problem = f"the level and the jump add up to {self.level + self.jump:g}, which is not a share"
            raise refuse(problem, "Give shares from 0 to 1; the jump is a change, not a level.", "jump")
        return self


class GroupMoments(Block):
    """One group's published figures."""

    cases: float = Field(gt=0, le=1e12)
    """How many cases the group has; only its share of the two groups' total matters."""
    treatment_rate: Moment
    """The share treated."""
    treated_outcome: Moment | None = None
    """The mean outcome among the treated."""
    untreated_outcome: Moment | None = None
    """The mean outcome among the untreated."""
    distance_below: float | None = Field(None, gt=0)
    """For `rd`: the mean distance to the cut-off of the cases below it. With slopes, it gives their gap too."""


class Synthetic(Block):
    """A synthetic prosecutor's office whose true discrimination is known."""

    cases: int = Field(100_000, ge=1_000, le=2_000_000)
    """How many cases to draw."""
    prosecution: Effect = "lowers"
    """Whether the lottery, reform or cut-off raises or lowers the prosecution rate."""
    trend: float = Field(0.1, ge=-0.1, le=0.25)
    """For `did`: how much the chance of reoffending rises over the twelve quarters, in every county."""
    staggered: bool = False
    """For `did`: whether the reforming counties adopt at different times."""


class NaturalExperimentScenario(Scenario):
    """Discrimination among people with the same potential outcome, from a lottery, a reform or a cut-off."""

    kind: Literal["natural-experiment"]
    """Which analysis to run."""
    data: Data | None = None
    """Case records. Give exactly one of `data`, `moments` and `synthetic`."""
    moments: dict[Label, GroupMoments] | None = Field(None, min_length=2, max_length=2)
    """Published figures in place of case records, under each group's name."""
    synthetic: Synthetic | None = None
    """Synthetic cases in place of real ones. Their groups are white and minority."""
    groups: list[Label]
    """The two groups' labels. A gap is the first minus the second."""
    design: Design = "iv"
    """`iv`: a binary instrument. `did`: a reform, with comparison counties. `rd`: a cut-off."""
    condition_on: Condition = "treated-outcome"
    """What the people compared have in common."""
    effect: Effect = "raises"
    """For `treatment-effect`: treatment either leaves a person's outcome alone or moves it this way."""
    assumptions: list[Assumption] = Field(["monotone", "worst-case"], min_length=1, max_length=4)
    """What to assume about unseen outcomes. Each gets its own results, and the first leads the report."""
    adoption: dict[Label, Position] | None = Field(None, min_length=1, max_length=5_000)
    """For `did`: the first time under the reform, by county. Other counties never adopt."""
    window: float | None = Field(None, gt=0)
    """For `did`: the time to use on each side of a reform, in the time column's units (days for dates)."""
    counties: Literal["within", "pooled"] = "within"
    """For `did`: take changes within each county. `pooled` lets a change in the mix of counties pass for a trend."""
    cutoff: Position | None = None
    """For `rd`: cases with this running value or more are above the cut-off."""
    bandwidth: Annotated[float, Field(gt=0)] | Literal["rule-of-thumb"] | None = None
    """For `rd`: how far to look on each side, in running units (days for dates). The data choose by default."""
    kernel: Literal["uniform", "triangular"] = "uniform"
    """For `rd`: `triangular` gives more weight to cases near the cut-off."""
    curvature: bool = True
    """For `rd`: whether intervals allow for the bias of fitting lines to curves."""
    impossible_means: Literal["widen", "clip"] = "widen"
    """Where the compliers' mean is outside [0, 1], `widen` gives the worst case; `clip` lets `monotone` collapse."""
    bootstrap: int = Field(1000, ge=0, le=20_000)
    """How many draws make the intervals; 0 for none."""

    @field_validator("groups", "assumptions", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [key for key in ("data", "moments", "synthetic") if getattr(self, key) is not None]
        if len(given) != 1:
            problem = f"it has both `{given[0]}` and `{given[1]}`" if given else "there is nothing to analyse"
            raise refuse(problem, "Give exactly one of `data`, `moments` and `synthetic`.", *given[1:2])
        if len(self.groups) != 2 or self.groups[0].casefold() == self.groups[1].casefold():
            remedy = "Write [first, second]; for more groups, run each pair with data.other_groups: drop."
            raise refuse("a gap needs two different groups", remedy, "groups")
        if len(set(self.assumptions)) < len(self.assumptions):
            raise refuse("an assumption is listed twice", "List each once.", "assumptions")
        if self.effect != "raises" and self.condition_on != "treatment-effect":
            raise refuse("it applies only to condition_on: treatment-effect", "Remove it.", "effect")
        for keys, has_cases, source in ((_DATA_KEYS, self.data, "`data`"), (_CASE_KEYS, not self.moments, "cases")):
            for key, design in keys.items():
                is_set = getattr(self, key) != type(self).model_fields[key].default
                if is_set and (self.design != design or not has_cases):
                    raise refuse(f"it applies only to design: {design} with {source}", "Remove it.", key)
        if self.data and self.data.columns.adoption and self.adoption:
            raise refuse("data.columns.adoption gives the times of adoption too", "Keep one of them.", "adoption")
        if self.data and self.design == "rd" and self.cutoff is None:
            raise refuse("design: rd needs a cut-off", "Add `cutoff`, in the running column's units.", "design")
        if self.synthetic and sorted(map(name_key, self.groups)) != ["minority", "white"]:
            raise refuse("the synthetic cases have other groups", "Write [white, minority].", "groups")
        if self.moments:
            self._check_moments(self.moments)
        return self

    def _check_moments(self, moments: dict[str, GroupMoments]) -> None:
        if {name.casefold() for name in moments} != {name.casefold() for name in self.groups}:
            raise refuse("these are not the groups in `moments`", f"Write [{', '.join(moments)}].", "groups")
        outcomes = [f"{STATUSES[status]}_outcome" for status in statuses_needed(self.condition_on)]
        errors: dict[tuple[str, ...], float | None] = {}
        has_window = any(group.distance_below for group in moments.values())
        for name, group in moments.items():
            if has_window and (self.design != "rd" or not group.distance_below):
                problem = "it belongs with both groups or neither, under design: rd"
                raise refuse(problem, "Add it or remove it.", "moments", name, "distance_below")
            for key in ("treatment_rate", "treated_outcome", "untreated_outcome"):
                moment, place = getattr(group, key), ("moments", name, key)
                if moment is None:
                    if key in outcomes:
                        raise refuse(f"condition_on: {self.condition_on} needs it", "Add it.", *place)
                    continue
                has_trend = self.design == "did" and key != "treatment_rate"
                if has_trend != (moment.trend is not None):
                    problem = "a trend belongs with each outcome under design: did, and nowhere else"
                    raise refuse(problem, "Add it." if has_trend else "Remove it.", *place, "trend")
                if has_window != (moment.slope is not None):
                    problem = "a slope belongs with each moment if there is a `distance_below`, and nowhere else"
                    raise refuse(problem, "Add it." if has_window else "Remove it.", *place, "slope")
                if not -TINY <= (below := moment.level - (moment.slope or 0) * (group.distance_below or 0)) <= 1 + TINY:
                    problem = f"it puts the mean below the cut-off at {below:g}, which is not a share"
                    raise refuse(problem, "Give the slope and `distance_below` in the same units.", *place, "slope")
                for error in ["level_se", "jump_se"] + ["trend_se"] * has_trend + ["slope_se"] * has_window:
                    errors[*place, error] = getattr(moment, error)
        missing = [path for path, error in errors.items() if error is None]
        if 0 < len(missing) < len(errors):
            remedy = "Give every standard error or none; intervals from some would be too narrow."
            raise refuse("this standard error is missing", remedy, *missing[0])
