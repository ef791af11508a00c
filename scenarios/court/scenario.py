"""A whole court scenario."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    FieldSerializationInfo,
    SerializerFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_validator,
)

from casefiles.errors import suggestion
from scenarios.base import Block, Label, Location, Scenario, refuse
from scenarios.court.changes import Target
from scenarios.court.data import CourtData
from scenarios.court.estimation import Estimation
from scenarios.court.policy import MAX_WINDOW_WEEKS, PolicyKeys, merged
from scenarios.labels import Name
from simulator.court.measures.metrics import MEASURES

MAX_REPLICATIONS = 100_000
ModelName = Literal["bargaining", "judge-effects"]


class Precision(Block):
    half_widths: dict[str, Annotated[float, Field(gt=0)]] = Field(min_length=1)
    """By statewide metric, the widest 95% half-width to accept for policy differences, or for a lone policy."""
    max_replications: int = Field(1000, ge=2, le=MAX_REPLICATIONS)
    """The budget."""

    @field_validator("half_widths")
    @classmethod
    def _metrics(cls, widths: dict[str, float]) -> dict[str, float]:
        for name in widths:
            if name not in MEASURES:
                raise refuse(f"'{name}' is not a metric", suggestion(name, MEASURES), name)
        return widths


class Calibrate(Block):
    window_weeks: list[Annotated[int, Field(ge=1, le=MAX_WINDOW_WEEKS)]] | None = Field(
        None, min_length=1, max_length=30
    )
    """The windows to try: 1, 2, 3, 4, 6 and 8 if unset, and under `estimated` also 13 and 26."""
    delay_cost_months_per_week: list[Annotated[float, Field(ge=0, le=1e6)]] | None = Field(
        None, min_length=1, max_length=30
    )
    """Under `best-offer`, the costs of delay to try; 0.01, 0.03, 0.1, 0.3, 1 and 3 if unset."""


class Optimize(Block):
    max_travel_km: float | None = Field(None, ge=0)
    """No judge sits farther than this from home."""
    shortest_posting_weeks: int = Field(1, ge=1, le=52)
    """The year is cut into blocks of this many weeks, and a judge sits in one county in each."""
    unavailable: dict[Label, list[tuple[date, date]]] = {}
    """By judge, the first and last days of each absence. Leave in the real calendar is respected too."""
    move_terms: bool = True
    """Whether the search may change when and where court is held, or only who sits."""
    finalists: int = Field(6, ge=1, le=30)
    """How many calendars to score on fresh seeds and write out."""


class CourtScenario(PolicyKeys, Scenario):
    """A court, the policies to compare in it, and how long to simulate."""

    kind: Literal["court"] = "court"
    """Which analysis to run."""
    data: CourtData | None = None
    """The records and calendar. With neither this nor `model`, the bundled synthetic state is used."""
    model: Location | None = None
    """A folder written by `courtsim fit`, in place of `data`."""
    synthetic: Literal["state", "whole-cases"] = "state"
    """With neither of those, the bundled court to use: one like South Carolina, or one with filings and hearings."""
    estimation: Estimation = Estimation()
    """Choices of estimator."""
    sentencing_models: list[ModelName] = Field(["bargaining", "judge-effects"], min_length=1)
    """Every policy runs under each of these."""
    replications: int = Field(10, ge=1, le=MAX_REPLICATIONS)
    """Independent runs of each policy; with `precision`, the number to start with."""
    warmup_weeks: int = Field(26, ge=0, le=2_600)
    """Weeks simulated before measuring starts. Whole cases need none."""
    weeks: int = Field(52, ge=1, le=5_200)
    """Weeks measured. The calendar repeats as needed."""
    parameter_draws: int = Field(30, ge=0, le=10_000)
    """Bootstrap refits, which add estimation error to the intervals. With 0, no effect is tested."""
    placebos: int = Field(19, ge=0, le=10_000)
    """Refits on shuffled cases, all of which an effect on sentences must beat. Unless set, none without draws."""
    follow_up_weeks: int = Field(26, ge=0, le=520)
    """For sentence metrics alone, cases that are open at the end are followed for up to this long."""
    posterior_judges: bool | None = None
    """Whether each replication draws judges' effects from their posteriors. By default, only `optimize` does."""
    precision: Precision | None = None
    """Adds replications until the intervals are this narrow."""
    target: Target | None = None
    """What `courtsim forecast` is to find the least change for."""
    calibrate: Calibrate = Calibrate()
    """The grid that `courtsim calibrate` tries."""
    optimize: Optimize = Optimize()
    """The limits that `courtsim optimize` keeps."""
    policies: dict[Name, PolicyKeys] = Field({}, max_length=100, validate_default=True)
    """Named changes to the policy keys above. The first is the baseline."""

    @field_validator("policies", mode="before")
    @classmethod
    def _policy_keys_only(cls, policies: Any) -> Any:
        if not isinstance(policies, dict):
            return policies
        for name, entry in policies.items():
            for key in entry if isinstance(entry, dict) else ():
                if key in cls.model_fields and key not in PolicyKeys.model_fields:
                    remedy = "Move it to the top level, or use `courtsim compare` or `courtsim sweep`."
                    raise refuse("this key is shared by all policies", remedy, name, key)
        return {name: {} if entry is None else entry for name, entry in policies.items()} or {"baseline": {}}

    @property
    def resolved_policies(self) -> dict[str, PolicyKeys]:
        """Each policy with the keys around it filled in."""
        around = PolicyKeys.model_construct(**{key: getattr(self, key) for key in PolicyKeys.model_fields})
        policies = {name: merged(around, changes) for name, changes in self.policies.items()}
        return (
            {name: keys.taking_best_offers() for name, keys in policies.items()} if self.gives_delay_cost else policies
        )

    @property
    def gives_delay_cost(self) -> bool:
        """Anywhere. Only best offers use one, so they are then the default in every policy and model."""
        blocks = [self.shopping, self.calibrate, *(keys.shopping for keys in self.policies.values())]
        given = any(block.delay_cost_months_per_week is not None for block in blocks)  # type: ignore[attr-defined]
        return given or "delay_cost_months_per_week" in str(self.sweep)

    @property
    def placebos_to_run(self) -> int:
        return self.placebos if self.parameter_draws or "placebos" in self.model_fields_set else 0

    @field_serializer("policies", mode="wrap")
    def _in_full(self, policies: Any, dump: SerializerFunctionWrapHandler, info: FieldSerializationInfo) -> Any:
        return dump(policies if info.exclude_unset else self.resolved_policies)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.data or self.model) and self.synthetic != "state":
            raise refuse("both a bundled court and your own are named", "Remove this key.", "synthetic")
        if self.data and self.model:
            raise refuse("both data and model are given", "Keep one: a fitted model already holds its data.", "model")
        if self.model and self.estimation != Estimation(local_effects=self.estimation.local_effects):
            raise refuse(
                "a fitted model is not estimated again", "Set these keys when you run `courtsim fit`.", "estimation"
            )
        if self.parameter_draws == 1:
            raise refuse("one draw has no spread", "Use 0, or 30 and more.", "parameter_draws")
        if len(set(self.sentencing_models)) < len(self.sentencing_models):
            raise refuse("a model is listed twice", "List each once.", "sentencing_models")
        for name, keys in self.resolved_policies.items():
            place = ("policies", name) if "policies" in self.model_fields_set else ()
            if keys.rotation.policy == "file" and keys.rotation.file is None:
                raise refuse("the policy `file` names no file", "Add rotation.file.", *place, "rotation")
            if keys.rotation.policy == "file" and keys.terms != "observed":
                raise refuse("a calendar file sets its own terms", "Set terms to observed.", *place, "terms")
        return self
