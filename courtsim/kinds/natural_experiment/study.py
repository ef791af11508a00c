"""What a scenario asks and what it has to go on: case records, published moments or synthetic cases."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from courtsim.kinds.natural_experiment.inputs import Records, read_records
from estimation.arrays import Floats
from estimation.natural_experiment.arms import Assumption, Design, Experiment, Question
from estimation.natural_experiment.checks.doubts import Doubt, collapses, find_doubts, fixed_arms
from estimation.natural_experiment.experiments import published
from estimation.natural_experiment.experiments.sampled import PERIODS, from_cases
from estimation.natural_experiment.inference import require_first_stage
from scenarios.natural_experiment import Data, GroupMoments, NaturalExperimentScenario
from simulator.natural_experiment import prosecution


@dataclass(frozen=True)
class Study:
    """`labels` are the groups as the results table names them; the experiment names them for sentences.

    `lead` is the assumption to answer with. `fixed` gives the status of any arm in which everyone has the same.
    """

    scenario: NaturalExperimentScenario
    question: Question
    labels: tuple[str, str]
    experiment: Experiment
    lead: Assumption
    fixed: dict[int, int]
    doubts: list[Doubt]
    records: Records | None = None
    synthetic_cases: pd.DataFrame | None = None
    truth: pd.DataFrame | None = None

    @property
    def names(self) -> dict[str, str]:
        return dict(zip(self.labels, self.experiment.groups, strict=True))

    @property
    def is_synthetic(self) -> bool:
        return self.truth is not None or bool(self.records and self.records.reading.table.is_synthetic())

    @property
    def rates(self) -> Floats:
        """The share treated: (period, group)."""
        return self.experiment.arms().overall_rate

    @property
    def periods(self) -> dict[str, str]:
        return dict(zip("01", PERIODS[self.scenario.design], strict=True))


def open_study(scenario: NaturalExperimentScenario) -> Study:
    question = Question(
        scenario.condition_on, tuple(scenario.assumptions), scenario.effect, scenario.impossible_means == "widen"
    )
    labels = (scenario.groups[0], scenario.groups[1])
    records, cases, truth = None, None, None
    if scenario.moments:
        experiment = _published(scenario.moments, labels, scenario.design)
    else:
        if scenario.synthetic:
            office = prosecution.Office(scenario.design, **scenario.synthetic.model_dump())
            cases, truth = prosecution.prosecutions(office, scenario.seed), _truth(office, question, labels)
            rd = {"cutoff": f"{prosecution.CUTOFF:g}", "bandwidth": prosecution.BANDWIDTH}
            scenario = scenario.model_copy(update=rd)
        data = scenario.data or Data(cases=cases, covariates=["prior_record", "age"])
        records = read_records(scenario, data)
        first, second = (_name(label, str(data.columns.group)) for label in labels)
        experiment = from_cases(records.layout, (first, second), question.statuses, records.cells)
    require_first_stage(experiment)
    lead = question.assumptions[0]
    if collapses(experiment, question):
        lead = "worst-case"
        question = replace(question, assumptions=tuple(dict.fromkeys([*question.assumptions, lead])))
    doubts = find_doubts(experiment, question, scenario.seed)
    return Study(scenario, question, labels, experiment, lead, fixed_arms(experiment), doubts, records, cases, truth)


def _name(label: str, column: str) -> str:
    """A bare 1 or yes means nothing in a sentence without its column."""
    is_code = len(label) < 2 or label.isdigit() or label.casefold() in ("yes", "no", "true", "false")
    return f"{column} = {label}" if is_code else label


def _published(moments: dict[str, GroupMoments], labels: tuple[str, str], design: Design) -> Experiment:
    def converted(label: str) -> published.GroupMoments:
        group = next(group for name, group in moments.items() if name.casefold() == label.casefold())
        given = group.model_dump(exclude_none=True, exclude={"cases", "distance_below"})
        means = {name: published.Moment(**moment) for name, moment in given.items()}
        return published.GroupMoments(group.cases, distance_below=group.distance_below or math.nan, **means)

    names = (_name(labels[0], "group"), _name(labels[1], "group"))
    return published.Published(names, (converted(labels[0]), converted(labels[1])), design == "did")


def _truth(office: prosecution.Office, question: Question, labels: tuple[str, str]) -> pd.DataFrame:
    """Under the scenario's own spelling and order of the groups."""
    truth = prosecution.truth(office, question.condition_on)
    if labels[0].casefold() != prosecution.GROUPS[0]:
        truth.loc[truth["group"] == "all", "truth"] *= -1
    return truth.replace({"group": {label.casefold(): label for label in labels}})
