"""`check`: what was read, and which judges a run could use."""

from dataclasses import dataclass, field

import pandas as pd

from courtsim.kinds import Job
from courtsim.kinds.bail.inputs import CaseFile, JudgeFile, read_source
from courtsim.kinds.bail.study import given_model, samples_table
from courtsim.kinds.bail.study.samples import MAIN, Skipped, each_region
from estimation.bail.hierarchy.model import BailModel
from estimation.bail.rates import require_spread
from estimation.bail.records.cases import Comparable, comparable
from scenarios.bail import BailScenario


@dataclass(frozen=True)
class Checked:
    """`samples` holds the usable cases of each region, and `described` their means, for case records."""

    scenario: BailScenario
    source: CaseFile | JudgeFile | BailModel
    samples: dict[str, Comparable] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)
    described: pd.DataFrame | None = None


def check(scenario: BailScenario, job: Job) -> Checked:
    if not scenario.data:
        return Checked(scenario, given_model(scenario))
    source, extrapolates = read_source(scenario), set(scenario.methods) != {"bounds"}
    if isinstance(source, JudgeFile):
        if extrapolates:
            require_spread(source.rates.release)
        return Checked(scenario, source)
    skipped: list[Skipped] = []
    samples = each_region(source.decided, MAIN, lambda _, c: comparable(c, source.names, scenario.min_cases), skipped)
    if extrapolates and MAIN in samples:
        require_spread(samples[MAIN].release)
    used = pd.concat([sample.cases for sample in samples.values()]).index
    return Checked(scenario, source, samples, skipped, samples_table(source, used, source.names))
