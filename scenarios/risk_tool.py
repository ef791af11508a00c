"""The keys of `kind: risk-tool`."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from casefiles.errors import suggestion
from casefiles.values import name_key
from estimation.risk_tool.bayes.model import MAX_RHO
from estimation.risk_tool.trial import EVERYONE
from scenarios.base import Block, DataBlock, Label, Scenario, Source, refuse
from scenarios.columns import ColumnList, ColumnName, Conditions
from scenarios.labels import Name

MAX_CASES = 500_000
MAX_COVARIATES = 100
MAX_LEVELS = 8

Method = Literal["difference", "frequentist", "random-effects", "binary", "bayes", "spillover"]
# What a method cannot honour, and why.
_REFUSED = {
    ("bayes", "cluster"): "its likelihood takes cases to be independent",
    ("bayes", "weight"): "its likelihood counts every case once",
    ("random-effects", "weight"): "its likelihood counts a day's cases alike",
    ("spillover", "cluster"): "it redraws the arms case by case",
    ("spillover", "weight"): "it redraws the arms with one chance for all of a stratum's cases",
}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise refuse(f"{str(value).lower()} is not a number", "Write a number.")
    return value


_ONE_OR_MORE = BeforeValidator(_listed)
Number = Annotated[float, BeforeValidator(_number)]
Rho = Annotated[Number, Field(ge=-MAX_RHO, le=MAX_RHO)]
CostList = Annotated[list[Annotated[Number, Field(ge=0, le=1000)]], _ONE_OR_MORE]


class Columns(Block):
    """Your names for the columns. Only `treated` and `decision` are needed."""

    treated: ColumnName = "treated"
    """1 where the judge saw the score, else 0."""
    decision: ColumnName = "decision"
    """The decision: consecutive whole numbers, higher for harsher, or the labels in `data.decisions`."""
    day: ColumnName | None = None
    """The hearing day, as a date or a number that rises with time. By default, a column named `day`."""
    recommendation: ColumnName | None = None
    """1 where the tool advises more than the mildest decision. By default, the column of this name."""
    recommendation_by_outcome: dict[Label, ColumnName] = {}
    """For an outcome, the column of the tool's advice on that outcome alone. It replaces `recommendation` there."""
    strata: ColumnList | None = None
    """The groups, such as sites, within which the arms were drawn. Several columns are joined."""
    cluster: ColumnList | None = None
    """The groups, such as judges or days, whose cases were assigned together or are alike. Several are joined."""
    weight: ColumnName | None = None
    """How many cases each one stands for: the inverse of its chance of being sampled, or of being in its arm."""


class Data(DataBlock):
    """The trial's records."""

    cases: Source
    """A table with one row for each case."""
    columns: Columns = Columns()
    """Maps our column names to yours."""
    decisions: list[Label] | None = Field(None, min_length=2, max_length=MAX_LEVELS)
    """The values of the decision column from mildest to harshest, where they are not consecutive numbers."""


class Synthetic(Block):
    """A made-up trial whose true effects are known."""

    cases: int = Field(2000, ge=100, le=MAX_CASES)
    """The number of cases."""
    decision_levels: int = Field(3, ge=2, le=MAX_LEVELS)
    """The number of decisions open to the judge."""
    effect: float = Field(1.0, ge=-3, le=3)
    """Scales what the score does to decisions; 0 is a tool that judges ignore."""
    rho: Rho = 0.0
    """The true correlation between the unrecorded parts of the decision and of the risk."""


class Sampler(Block):
    """The length of the Bayesian fit."""

    chains: int = Field(4, ge=2, le=16)
    """Independent chains, compared by R-hat."""
    warmup: int = Field(150, ge=50, le=10_000)
    """Tuning iterations of each chain, which are discarded."""
    draws: int = Field(600, ge=20, le=20_000)
    """Draws kept from each chain."""


class Costs(Block):
    """Costs to try, on a scale where the mildest decision that prevents the outcome is worth 1."""

    outcome: CostList = Field([0, 1, 2, 5, 10], min_length=1, max_length=21)
    """Costs of a decision that fails to prevent the outcome (c₀)."""
    harshness: CostList = Field([0.1, 0.25, 0.5, 1, 2], min_length=1, max_length=21)
    """Costs of a decision that is harsher than needed (c₁)."""


class Spillover(Block):
    """The test of whether one day's scores affect the next day's decisions, and its power."""

    redraws: int = Field(50_000, ge=100, le=1_000_000)
    """Redrawn assignments behind the p-value."""
    power_log_odds: Annotated[list[Annotated[Number, Field(ge=-10, le=10)]], _ONE_OR_MORE] = Field(
        [-1.5, -1, -0.5, 0, 0.5, 1, 1.5], max_length=41
    )
    """Spillovers (ω) at which to simulate the test's power; an empty list skips the simulation."""
    power_trials: int = Field(1000, ge=20, le=10_000)
    """Simulated trials at each of those spillovers."""


class RiskToolScenario(Scenario):
    """Did showing judges a risk score change their decisions, for whom, and fairly?"""

    kind: Literal["risk-tool"] = "risk-tool"
    """Which analysis to run."""
    data: Data | None = None
    """The trial's records. Without them, the scenario runs on a synthetic trial."""
    synthetic: Synthetic | None = None
    """The synthetic trial to use in place of `data`."""
    outcomes: ColumnList = Field(min_length=1, max_length=10)
    """Columns that are 1 where a bad outcome followed, such as a new arrest."""
    covariates: ColumnList = Field([], max_length=MAX_COVARIATES)
    """Columns known before the decision that bear on it and on the risk. Text becomes indicators."""
    scores: ColumnList = Field([], max_length=6)
    """Columns of the tool's scores, known in both arms, by which to show the judges' decisions."""
    subgroups: dict[Name, Conditions] = Field({}, max_length=30)
    """Named subgroups. Each maps columns to a value, a list, `{min, max}` or `{not: …}`; all must hold."""
    fairness: list[Annotated[list[Name], Field(min_length=2, max_length=30)]] = Field([], max_length=30)
    """Lists of subgroups to compare for principal fairness."""
    methods: Annotated[list[Method], _ONE_OR_MORE] = Field(["difference", "frequentist", "bayes"], min_length=1)
    """The analyses to run. `random-effects` and `spillover` need the hearing day."""
    rho: Annotated[list[Rho], _ONE_OR_MORE] = Field([0.0], min_length=1, max_length=19)
    """For `bayes`: correlations (ρ) to assume between the unrecorded parts of decision and risk."""
    xi: Annotated[list[Annotated[Number, Field(ge=0.1, le=10)]], _ONE_OR_MORE] = Field([], max_length=20)
    """For `bayes`: how many times as risky (ξ) to assume the cases given each next harsher decision are."""
    bootstrap: int = Field(200, ge=0, le=10_000)
    """Resamples behind the intervals of `frequentist`, `random-effects` and `binary`; 0 for none."""
    sampler: Sampler = Sampler()
    """The length of the Bayesian fit."""
    costs: Costs = Costs()
    """For `bayes`: the grid of costs for optimal decisions and for the judge against the tool."""
    spillover: Spillover = Spillover()
    """Settings of the `spillover` method."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data and self.synthetic:
            raise refuse("a scenario cannot have both data and synthetic", "Remove one.", "synthetic")
        if 0 < self.bootstrap < 20:
            raise refuse(f"{self.bootstrap} resamples are too few", "Give 20 or more, or 0.", "bootstrap")
        self._check_repeats()
        self._check_roles()
        self._check_subgroups()
        self._check_design()
        self._check_advice()
        if self.xi and 0 not in self.rho:
            raise refuse("xi starts from the fit at rho 0", "Add 0 to rho.", "rho")
        return self

    def _check_repeats(self) -> None:
        lists: dict[tuple[str | int, ...], list[Any]] = {
            **{(key,): getattr(self, key) for key in ("methods", "rho", "xi", "fairness")},
            **{("fairness", index): groups for index, groups in enumerate(self.fairness)},
            ("scores",): list(map(str, self.scores)),
            ("costs", "outcome"): self.costs.outcome,
            ("costs", "harshness"): self.costs.harshness,
            ("spillover", "power_log_odds"): self.spillover.power_log_odds,
            ("data", "decisions"): [name.casefold() for name in (self.data and self.data.decisions) or []],
        }
        for key, values in lists.items():
            for index, value in enumerate(values):
                if value in values[:index]:
                    raise refuse(f"{value} is listed twice", "List it once.", *key, index)

    def _check_roles(self) -> None:
        columns = self.data.columns if self.data else Columns()
        roles = {name_key(str(columns.treated)): "the arm"}
        if roles.setdefault(name_key(str(columns.decision)), "the decision") == "the arm":
            raise refuse("one column cannot be both the arm and the decision", "Name two.", "data", "columns")
        for key, role in (("outcomes", "an outcome"), ("covariates", "a covariate")):
            for index, column in enumerate(map(str, getattr(self, key))):
                if name_key(column) in roles:
                    raise refuse(f"'{column}' is already {roles[name_key(column)]}", "Remove it.", key, index)
                roles[name_key(column)] = role
        for key in ("strata", "cluster"):
            for column in map(str, getattr(columns, key) or ()):
                if (role := roles.get(name_key(column), "a covariate")) != "a covariate":
                    remedy = "Name groups that were known before the arms were drawn."
                    raise refuse(f"'{column}' is {role}", remedy, "data", "columns", key)
        for name, conditions in self.subgroups.items():
            for column in conditions:
                if (role := roles.get(name_key(column), "a covariate")) != "a covariate":
                    remedy = "Define subgroups by what was known before the arms were drawn."
                    raise refuse(f"'{column}' is {role}", remedy, "subgroups", name, column)

    def _check_design(self) -> None:
        declared = [key for key in ("cluster", "weight") if self.data and getattr(self.data.columns, key)]
        for (method, key), reason in _REFUSED.items():
            if method in self.methods and key in declared:
                able = [name for name in get_args(Method) if not any((name, given) in _REFUSED for given in declared)]
                remedy = f"Set methods to some of: {', '.join(able)}."
                raise refuse(f"the {method} method cannot honour {key}, as {reason}", remedy, "data", "columns", key)

    def _check_advice(self) -> None:
        outcomes = list(map(str, self.outcomes))
        for name in self.data.columns.recommendation_by_outcome if self.data else ():
            if name not in outcomes:
                place = "data", "columns", "recommendation_by_outcome", name
                raise refuse(f"there is no outcome '{name}'", suggestion(name, outcomes), *place)

    def _check_subgroups(self) -> None:
        for name, conditions in self.subgroups.items():
            if name.casefold() == EVERYONE:
                raise refuse("this name stands for every case", "Choose another.", "subgroups", name)
            if not conditions:
                raise refuse("the subgroup has no condition", "Write it as {column: value}.", "subgroups", name)
        for index, groups in enumerate(self.fairness):
            for name in groups:
                if name not in self.subgroups:
                    remedy = suggestion(name, self.subgroups) if self.subgroups else "Define it in subgroups."
                    raise refuse(f"there is no subgroup '{name}'", remedy, "fairness", index)
