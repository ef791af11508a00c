"""The keys of a bail scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from casefiles.errors import suggestion
from casefiles.values import name_key
from scenarios.base import Block, DataBlock, Label, Location, Scenario, Source, refuse
from scenarios.columns import ColumnList, ColumnName
from scenarios.labels import Name
from simulator.bail.policies import POLICIES, POLICY_NAMES, Policy, Quota

MAX_JUDGES = 10_000


def _listed(value: Any) -> Any:
    """One name may be written without brackets."""
    return [value] if isinstance(value, str | int | float) else value


Names = Annotated[list[Label], BeforeValidator(_listed), Field(max_length=50)]
Share = Annotated[float, Field(gt=0, lt=1)]
Method = Literal["linear", "quadratic", "local-linear", "bounds", "model"]


class Columns(Block):
    """Your names for our columns."""

    judge: ColumnName = "judge"
    """The judge who heard the case."""
    group: ColumnName = "group"
    """The defendant's group, such as race."""
    released: ColumnName | None = None
    """Whether the defendant was released. By default, a column named released or else detained."""
    detained: ColumnName | None = None
    """Whether the defendant was detained, in place of `released`."""
    misconduct: ColumnName = "misconduct"
    """Whether a released defendant was rearrested or failed to appear. Ignored for the detained."""
    strata: ColumnList = Field([], max_length=50)
    """Columns, such as court and month, within each combination of which judges are assigned at random."""
    person: ColumnName | None = None
    """The defendant's identifier, to cluster by. Without it, each case is a different person."""
    covariates: ColumnList = Field([], max_length=50)
    """Traits of the case to adjust the rates for. They also enter the balance test and the placebo."""
    characteristics: ColumnList = Field([], max_length=50)
    """Traits of the case for the balance test and the placebo alone."""
    left_sample: ColumnName | None = None
    """Whether the case ended with no bail decision. Such cases enter only the attrition test."""
    date: ColumnName | None = None
    """The day of the hearing, for `split_sample` and `judge_time_effects`."""
    region: ColumnName | None = None
    """Estimate within each value of this column, and average the results by caseload."""
    subgroups: ColumnList = Field([], max_length=50)
    """Repeat the estimates within each value of each of these columns."""
    other_outcomes: ColumnList = Field([], max_length=50)
    """Repeat the estimates with each of these yes-or-no columns as misconduct."""
    other_decisions: ColumnList = Field([], max_length=50)
    """Repeat the estimates with each of these yes-or-no columns, such as release without bail, as release."""
    judge_traits: ColumnList = Field([], max_length=50)
    """Traits of the judge to regress disparate impact, bias and the gap in signal quality on."""
    rates: dict[Label, ColumnName] = Field({})
    """For `data.judges`: your names for release_<group>, misconduct_<group> and the optional columns. In long
    form, for release, misconduct, release_se, misconduct_se and cases."""

    @model_validator(mode="after")
    def _one_decision(self) -> Self:
        if self.released and self.detained:
            raise refuse("released and detained are both given", "Keep one.", "detained")
        return self


class BailData(DataBlock):
    """The records: one of `cases`, `judges` and `synthetic_cases`."""

    cases: Source = None
    """A table with a row for each bail hearing."""
    judges: Source = None
    """A table with a row for each judge: release_<group> and misconduct_<group>, and if known
    release_se_<group>, misconduct_se_<group> and cases_<group>. Or in long form, a row for each judge and group,
    with the same names less the group."""
    synthetic_cases: int | None = Field(None, ge=1000, le=2_000_000)
    """Draw this many cases from the nyc-baseline model, to try the estimators without records."""
    columns: Columns = Columns()
    """Your names for our columns."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.cases, self.judges, self.synthetic_cases)) != 1:
            raise refuse("it needs exactly one of cases, judges and synthetic_cases", "Name one.")
        given = self.columns.model_dump(exclude_defaults=True)
        for key in given:
            if self.judges is not None and key not in (
                "judge",
                "group",
                "released",
                "misconduct",
                "judge_traits",
                "rates",
            ):
                raise refuse("this needs case records", "Give data.cases, or remove it.", "columns", key)
        if self.judges is None and "rates" in given:
            raise refuse("this is for a table of judges", "Give data.judges, or remove it.", "columns", "rates")
        return self


class QuotaBlock(Block):
    """A release quota of your own."""

    name: Name = Field(min_length=1)
    """What to call it in the results."""
    gap: Literal["impact", "observed"] = "impact"
    """The gap that picks the judges and that the quota closes: disparate impact, or the raw gap."""
    move: Literal["raise", "lower"] | None = None
    """Close the gap by raising the lower rate (the default) or by lowering the higher. With `release_rate`,
    raise makes it a floor, lower a ceiling, and neither an exact rate."""
    judge_share: float = Field(1.0, gt=0, le=1)
    """The share of judges who get the quota, from the widest estimated gap down."""
    release_rate: Share | tuple[Share, Share] | None = None
    """A fixed release rate in place of closing the gap: one for both groups, or one for each."""

    @property
    def policy(self) -> Quota:
        rate = self.release_rate
        return Quota(self.gap, self.move, self.judge_share, (rate, rate) if isinstance(rate, float) else rate)


class BailScenario(Scenario):
    """Disparate impact in bail decisions, and what quotas would change."""

    kind: Literal["bail"]
    """Which analysis to run."""
    data: BailData | None = None
    """Records to estimate from. Give one of `data`, `parameters` and `model`."""
    parameters: Literal["nyc-monotone", "nyc-baseline", "nyc-full"] | None = None
    """A published model of New York City's judges, to simulate from."""
    model: Location | None = None
    """A folder that `courtsim fit` wrote, to simulate from."""

    groups: list[Annotated[Names, Field(min_length=1)]] = Field([["white"], ["black"]], min_length=2, max_length=2)
    """The two groups, as the data spell them; a list pools several values. Gaps are first minus second."""
    group_shares: tuple[Share, Share] | None = None
    """Each group's share of cases, for a table of judges that has no cases_<group> columns."""
    outcome_levels: Annotated[Names, Field(min_length=2, max_length=6)] | None = None
    """The values of a misconduct column that is not yes or no. The first means no misconduct."""
    min_cases: int = Field(25, ge=5, le=1_000_000)
    """The fewest cases of each group that a judge must have heard."""
    methods: Annotated[list[Method], BeforeValidator(_listed)] = Field(
        ["linear", "quadratic", "local-linear", "bounds"], min_length=1, max_length=5
    )
    """The ways to estimate mean risk. `fit` and any policy add the model."""
    bootstrap: int = Field(500, ge=0, le=10_000)
    """Bootstrap draws behind the intervals: at least 50, or 0 for no intervals."""
    bandwidth: float | None = Field(None, ge=0.01, le=10)
    """The SD of the local linear kernel, as a release rate. By default, a rule of thumb for each group."""
    bounds_release_rate: Share | None = None
    """Bound mean risk from judges who release this share. By default, each group's 95th percentile."""
    judge_weights: Literal["caseload", "inverse-variance"] = "caseload"
    """Weight judges on the curves by the number that they released, or as the paper does by the inverse variance
    of their misconduct rates, which understates mean risk when caseloads are small."""
    lead_method: Method | None = None
    """The method that the report leads with. By default local-linear, or the bounds where curves are in doubt."""
    shrink_leniency: bool = False
    """Shrink judges' release rates toward their mean before extrapolating."""
    judge_time_effects: Literal["linear", "quadratic", "calendar"] | None = None
    """Give each judge a trend over months, or her own effect of each year and calendar month."""
    judge_time_by_group: bool = False
    """Let those time effects differ by group."""
    split_sample: bool = False
    """Repeat the estimates on the earlier and later half of each judge's cases, and relate the two."""
    placebo: bool = False
    """Extrapolate predicted misconduct, whose mean is known, to see whether the methods find it."""

    specification: Literal["monotone", "baseline", "full"] = "baseline"
    """Whether signal quality is the same for all judges, varies, or also moves with the threshold."""
    starts: int = Field(5, ge=1, le=50)
    """Starting points for the model's fit."""

    counterfactuals: Annotated[list[str], BeforeValidator(_listed)] | None = Field(None, max_length=20)
    """Policies to simulate: all, or a list of names. By default all, unless there are `data` or `quotas`."""
    quotas: list[QuotaBlock] = Field([], max_length=50)
    """Release quotas of your own to simulate."""
    judges: int | None = Field(None, ge=2, le=MAX_JUDGES)
    """Judges on each simulated bench, and in synthetic cases. By default, as many as the model was fitted to."""
    cases_per_judge: int | None = Field(None, ge=20, le=10_000_000)
    """The caseload that sets the error in judges' estimated rates: in simulations, in place of the model's,
    and for a table of judges that gives neither standard errors nor caseloads."""
    replications: int = Field(250, ge=1, le=10_000)
    """Simulated benches."""
    panel_cases: int = Field(50_000, ge=1, le=5_000_000)
    """Cases in the exported panel. They go before the first replication's judges under each policy."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        given = [key for key in ("data", "parameters", "model") if getattr(self, key) is not None]
        if not given:
            raise refuse("there is nothing to work from", "Add data, model, or `parameters: nyc-baseline`.")
        if len(given) > 1:
            raise refuse(f"{given[0]} and {given[1]} are both given", "Keep one.", given[1])
        return self

    @model_validator(mode="after")
    def _distinct_labels(self) -> Self:
        for key, labels in (("groups", [*self.groups[0], *self.groups[1]]), ("outcome_levels", self.outcome_levels)):
            if labels and len({name_key(label) for label in labels}) < len(labels):
                raise refuse("a value is given twice", "Give each once.", key)
        if any(name_key(label) == "all" for group in self.groups for label in group):
            raise refuse("'all' stands for both groups in the results", "Name two groups.", "groups")
        if self.group_shares and abs(sum(self.group_shares) - 1) > 0.011:
            raise refuse("the shares do not add up to 1", "Give shares of the two groups' cases.", "group_shares")
        if 0 < self.bootstrap < 50:
            raise refuse(f"{self.bootstrap} draws cannot give an interval", "Give 50 or more, or 0.", "bootstrap")
        return self

    @model_validator(mode="after")
    def _known_policies(self) -> Self:
        for index, name in enumerate(self.counterfactuals or []):
            if name not in ("all", *POLICY_NAMES):
                remedy = suggestion(name, ("all", *POLICY_NAMES))
                raise refuse(f"'{name}' is not a policy", remedy, "counterfactuals", index)
        taken = {*POLICY_NAMES, "observed"}
        for index, quota in enumerate(self.quotas):
            if quota.name in taken:
                raise refuse(f"the name '{quota.name}' is taken", "Choose another.", "quotas", index, "name")
            taken.add(quota.name)
        return self

    @model_validator(mode="after")
    def _data_allow(self) -> Self:
        if not self.data:
            return self
        columns, by_judge = self.data.columns, self.data.judges is not None
        for key in ("split_sample", "judge_time_effects", "placebo", "outcome_levels"):
            if getattr(self, key) and by_judge:
                raise refuse("this needs case records", "Give data.cases, or remove it.", key)
        for key in ("split_sample", "judge_time_effects"):
            if getattr(self, key) and not columns.date:
                raise refuse("this needs the day of each hearing", "Set data.columns.date.", key)
        if self.lead_method not in (None, "bounds", *self.methods):
            raise refuse(f"{self.lead_method} is not among the methods", "Add it to methods.", "lead_method")
        if self.judge_time_by_group and not self.judge_time_effects:
            raise refuse("there are no time effects", "Set judge_time_effects.", "judge_time_by_group")
        if self.placebo and not (columns.covariates or columns.characteristics):
            raise refuse("there is nothing to predict from", "Set data.columns.characteristics.", "placebo")
        if self.group_shares and not by_judge:
            raise refuse("the cases give the shares", "Remove this key.", "group_shares")
        if ("model" in self.methods or self.policy_names) and (obstacle := self.obstacle_to_model):
            raise refuse(obstacle, "Remove that key, or leave out the model and the policies.", "methods")
        return self

    @property
    def obstacle_to_model(self) -> str | None:
        if self.data and self.data.columns.region:
            return "the model is fitted to one set of judges, and data.columns.region splits them"
        if len(self.outcome_levels or []) > 2:
            return "the model needs a yes-or-no outcome, and outcome_levels gives more values"
        return None

    @property
    def policy_names(self) -> list[str]:
        """The built-in policies to simulate, the baseline first. Empty if there is no simulation."""
        names = self.counterfactuals
        if names is None:
            names = [] if self.data or self.quotas else ["all"]
        if "all" in names:
            return list(POLICY_NAMES)
        return list(dict.fromkeys(["baseline", *names])) if names or self.quotas or not self.data else []

    @property
    def simulated_policies(self) -> dict[str, Policy]:
        return {name: POLICIES[name] for name in self.policy_names} | {q.name: q.policy for q in self.quotas}
