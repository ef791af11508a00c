"""`validate`: the simulated court beside the real one, in sample and on weeks that the fit never saw."""

from dataclasses import dataclass

import pandas as pd

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.study import Study, prepare_as_observed
from estimation.sentencing.model import CourtModel
from scenarios.court import CourtScenario
from simulator.court.studies.stability import Stability, check_stability
from simulator.court.studies.validation import HELD_OUT, Comparison, compare_with_records, held_out


@dataclass(frozen=True)
class Validation:
    """`samples` are keyed by their metrics' prefix. `early` is the fit to the first half, or why there is none."""

    study: Study
    samples: dict[str, Comparison]
    early: CourtModel | InputError
    stability: list[Stability]
    tables: dict[str, pd.DataFrame]


def validate(scenario: CourtScenario, job: Job) -> Validation:
    study = prepare_as_observed(scenario, job)
    records, runs = study.model.docket.records, scenario.replications
    samples = {"": compare_with_records(records, study.model, study.experiment, runs, study.mapper)}
    early: CourtModel | InputError
    try:
        early, later = held_out(*study.sources["observed"], study.experiment)
        samples[HELD_OUT] = compare_with_records(records, early, later, runs, study.mapper)
    except InputError as error:
        early = error
    tables = {
        name: pd.concat(
            [getattr(c, part).assign(metric=lambda t, p=prefix: p + t["metric"]) for prefix, c in samples.items()],
            ignore_index=True,
        )
        for name, part in (("validation", "statewide"), ("validation_groups", "groups"))
    }
    return Validation(study, samples, early, check_stability(study.experiment, study.mapper), tables)
