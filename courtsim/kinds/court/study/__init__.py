"""One or more scenarios made ready to simulate."""

from dataclasses import dataclass, replace

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import Arm, model_of
from courtsim.kinds.court.inputs.policies import observed_keys
from courtsim.kinds.court.study.plans import choose, whole_plans
from estimation.mapping import Mapper
from estimation.sentencing.model import CourtModel
from estimation.sentencing.shopping.choice import Choice
from scenarios.court import CourtScenario
from simulator.court.assembly import build_court
from simulator.court.parameters import Span
from simulator.court.seating.rotation import BUILT_IN
from simulator.court.seating.seats import Plan
from simulator.court.studies.refitted import Sources
from simulator.court.studies.replications import Experiment


@dataclass(frozen=True)
class Study:
    """`notes` and `warnings` are the reader's, on the policies' calendar files."""

    arms: dict[str, Arm]
    experiment: Experiment
    sources: Sources
    mapper: Mapper
    notes: list[str]
    warnings: list[str]

    @property
    def scenario(self) -> CourtScenario:
        """The first, which sets the seed, the weeks and the sentencing models."""
        return next(iter(self.arms.values()))[0]

    @property
    def model(self) -> CourtModel:
        """The baseline's fit."""
        return next(iter(self.sources.values()))[0]

    @property
    def synthetic(self) -> bool:
        return any(model.docket.synthetic for model, _ in self.sources.values())

    @property
    def shopping(self) -> Choice:
        """What the baseline's records show."""
        model, settings = next(iter(self.sources.values()))
        return model.shopping(settings.window_weeks)

    @property
    def baseline(self) -> Plan:
        return next(iter(self.experiment.plans.values()))


def prepare(arms: dict[str, Arm], job: Job, refits: tuple[int, int] = (0, 0), whole: bool = True) -> Study:
    """`refits` are the numbers of draws and placebos that each model is to have. Unless cases are to be `whole`, they
    arrive ready to plead even where their filings are known."""
    lead = next(iter(arms.values()))[0]
    notes: list[str] = []
    warnings: list[str] = []
    chosen = choose(arms, job, notes, warnings)  # every name and file is checked before the fit, which is slow
    plans, sources = {}, {}
    for name, ((scenario, _), policy, settings) in chosen.items():
        model = model_of(scenario, job, *refits)
        if (id(model.estimates), settings) not in job.cache:
            job.cache[id(model.estimates), settings] = build_court(model, settings)
        policy = policy if whole else replace(policy, individual=False)
        plans[name], sources[name] = Plan(job.cache[id(model.estimates), settings], policy), (model, settings)

    models: list[str] = list(lead.sentencing_models)
    if "bargaining" in models and not all(model.estimates.from_trials for model, _ in sources.values()):
        if "sentencing_models" in lead.model_fields_set:
            problem = "the bargaining model needs θ and τ, and too few trials ended in custody to estimate them"
            raise InputError("sentencing_models", problem, "Use [judge-effects].")
        models.remove("bargaining")
    # A policy written in Python can be edited without the scenario changing, so its tasks are never reused.
    built_in = all(keys.rotation.policy in BUILT_IN for _, keys in arms.values())
    span = Span(lead.warmup_weeks, lead.weeks, follow_up=lead.follow_up_weeks)
    if whole and any(model.docket.histories for model, _ in sources.values()):
        plans, span = whole_plans(chosen, job, models), replace(span, warmup=0)
    experiment = Experiment(plans, tuple(models), span, lead.seed, bool(lead.posterior_judges))
    return Study(
        {name: each.arm for name, each in chosen.items()},
        experiment,
        sources,
        job.resumable if built_in else job.mapper,
        notes,
        warnings,
    )


def prepare_as_observed(scenario: CourtScenario, job: Job, refits: tuple[int, int] = (0, 0)) -> Study:
    """Those keys over the real weeks."""
    study = prepare({"observed": (scenario, observed_keys(scenario))}, job, refits, whole=False)
    span = Span(scenario.warmup_weeks, study.model.docket.weeks)
    return replace(study, experiment=replace(study.experiment, span=span))
