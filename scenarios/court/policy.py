"""The keys that a policy may change. They stand at the top of a scenario, and again under each of its `policies`."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, ValidationInfo, field_validator

from casefiles.errors import suggestion
from casefiles.records.histories import Assignment
from scenarios.base import Block, Label, Location, Source, choice_of, refuse
from scenarios.court.changes import Change
from simulator.bail import NEW_YORK, POLICY_NAMES
from simulator.court.parameters import ShoppingRule, Terms, TrialMode
from simulator.court.seating.rotation import BUILT_IN, FROM_CALENDAR, RULES

MAX_WINDOW_WEEKS = 104
Count = Annotated[int, Field(ge=0, le=5_000_000)]
_Block = TypeVar("_Block", bound=Block)


class Rotation(Block):
    policy: str = Field("observed", json_schema_extra={"examples": list(BUILT_IN)})
    """Who sits: observed, home, circuit, statewide, lottery, file, or a policy registered in Python."""
    term_weeks: int = Field(1, ge=1, le=520)
    """The length of a posting."""
    home_probability: float = Field(0.5, ge=0, le=1)
    """Under `lottery`, the chance that a judge is posted at home (η)."""
    file: Source | None = None
    """Under `file`, the calendar to run, in either form that `data.calendars` takes."""
    workload: Literal["observed", "equal"] = "observed"
    """Each judge keeps her real weeks, or on new terms her days and tenure; or any judge may sit in any week."""

    @field_validator("policy")
    @classmethod
    def _registered(cls, name: str) -> str:
        known = [*FROM_CALENDAR, *RULES]
        if name not in known and (name := choice_of(name, known)) not in known:
            raise refuse(f"'{name}' is not a rotation policy", suggestion(name, known))
        return name


class Shopping(Block):
    enabled: bool = True
    """If false, a defendant draws a sitting whoever the judge, or under `best-offer` takes the first that is free."""
    rule: ShoppingRule | None = None
    """By default `estimated` under judge-effects, and `best-offer` under bargaining or where a delay cost is given."""
    strength: float | None = Field(None, ge=-200, le=200)
    """Under `estimated`, β in place of the records' own. Below zero, defendants avoid custody."""
    impatience_per_week: float = Field(0, ge=0, le=1e6)
    """Under `estimated`, what a week's wait takes from the log odds of choosing a sitting."""
    window_weeks: int = Field(4, ge=1, le=MAX_WINDOW_WEEKS)
    """A defendant books a sitting in this week or the next `window_weeks` − 1."""
    delay_cost_months_per_week: float | None = Field(None, ge=0, le=1e6)
    """Under `best-offer`, the months of sentence that a defendant would give to be done a week sooner; 0.1 if unset."""


class Demand(Block):
    multiplier: float = Field(1.0, gt=0, le=100)
    """Arrivals as a multiple of the recorded rate."""
    growth_per_year: float = Field(0.0, gt=-1, le=1)
    """Compound growth from the end of the warm-up; 0.05 is 5% a year."""


class ServiceDays(Block):
    plea_days: float = Field(ge=1e-4, le=5)
    """Judge-days for one plea."""
    trial_days: float = Field(ge=1e-4, le=250)
    """Judge-days for one trial."""


class Pretrial(Block):
    parameters: str = Field("nyc-baseline", json_schema_extra={"enum": list(NEW_YORK)})
    """The bundled bail model from which bail judges are drawn."""
    model: Location | None = None
    """The folder of a fitted bail model, in place of `parameters`."""
    policy: str = Field("baseline", json_schema_extra={"enum": list(POLICY_NAMES)})
    """The bail policy, named as in a bail scenario's `counterfactuals`."""
    judges: int = Field(268, ge=10, le=5_000)
    """The number of bail judges."""
    detention_cost_months_per_week: float = Field(0.25, ge=0, le=1e6)
    """What detention adds to the cost of delay, or under `estimated` to impatience."""
    jail_cost_per_day: float | None = Field(None, ge=0)
    """With filing dates, the price of a day in jail, in any currency."""

    @field_validator("parameters", "policy")
    @classmethod
    def _known(cls, name: str, info: ValidationInfo) -> str:
        if name not in (known := NEW_YORK if info.field_name == "parameters" else POLICY_NAMES):
            raise refuse(f"'{name}' is not one of the choices", suggestion(name, known))
        return name


class PolicyKeys(Block):
    terms: Terms = "observed"
    """When and where court is held."""
    rotation: Rotation = Rotation()
    """Who sits."""
    trials: TrialMode = "queue"
    """Whether trials queue with pleas, or fall on random dates as in the study."""
    shopping: Shopping = Shopping()
    """How defendants choose a sitting."""
    service_rates: Literal["auto", "adam", "regression"] | ServiceDays = "auto"
    """The time that cases take. `auto` is Adam's estimate if it is identified, or else the regression's."""
    peak_utilisation: float | None = Field(None, ge=0.05, le=100)
    """A county busier than this on its real calendar works faster. By default 0.9, or none for rates that you give."""
    homes: dict[Label, Label] = {}
    """Home counties by judge. The rest are matched by days sat."""
    demand: Demand = Demand()
    """The rate of arrivals."""
    starting_backlog: Count | dict[Label, Count] = 0
    """Extra cases waiting when the warm-up ends: a statewide number shared by caseload, or numbers by county."""
    added_judges: Annotated[int, Field(ge=0, le=500)] | Annotated[list[Label], Field(max_length=500)] = 0
    """Extra judges, each with the average criminal days: a number, sent where load is highest, or their counties."""
    pretrial: Pretrial | None = None
    """Sends each arrival before a bail judge."""
    jail_cost_per_day: float | None = Field(None, ge=0)
    """The price of a day in jail, for every `pretrial` block that gives none."""
    assignment: Assignment | None = None
    """Whether a whole case takes any sitting or keeps its judge. By default, whichever the hearings show."""
    changes: list[Change] = Field([], max_length=200)
    """Changes that start on a date."""

    def taking_best_offers(self) -> "PolicyKeys":
        """With `best-offer` as the rule, unless one is named."""
        shopping = self.shopping.model_copy(update={"rule": self.shopping.rule or "best-offer"})
        return self.model_copy(update={"shopping": shopping})


def merged(base: _Block, changes: _Block) -> _Block:
    """`base` with the keys that `changes` sets. Blocks merge key by key; lists and mappings are replaced."""
    updates: dict[str, Any] = {}
    for name in changes.model_fields_set:
        old, new = getattr(base, name), getattr(changes, name)
        updates[name] = merged(old, new) if isinstance(old, Block) and isinstance(new, Block) else new
    return base.model_copy(update=updates)
