"""`validate`: the simulated court beside the real one, in sample and on weeks that the fit never saw."""

from dataclasses import dataclass

import pandas as pd

from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.study import Study, prepare_as_observed
from estimation.sentencing.model import CourtModel
from scenarios.court import CourtScenario
from simulator.court.studies.naive import COLUMNS, beside_naive, by_month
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
    docket, runs = study.model.docket, scenario.replications
    samples = {"": compare_with_records(docket, study.model, study.experiment, runs, study.mapper)}
    early: CourtModel | InputError
    naive = pd.DataFrame(columns=COLUMNS)
    try:
        early, later = held_out(*study.sources["observed"], study.experiment)
        samples[HELD_OUT] = compare_with_records(docket, early, later, runs, study.mapper)
        naive = beside_naive(docket, early, later.span, samples[HELD_OUT])
    except InputError as error:
        early = error

    def stacked(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(
            [part.assign(metric=prefix + part["metric"]) for prefix, part in parts.items()], ignore_index=True
        )

    naive, keys = stacked({HELD_OUT: naive}), ["model", "metric"]
    statewide = stacked({prefix: sample.statewide for prefix, sample in samples.items()})
    tables = {
        "validation": statewide.merge(naive.drop_duplicates(keys), "left", keys),
        "validation_groups": stacked({prefix: sample.groups for prefix, sample in samples.items()}),
        "naive": naive,
        "months": by_month(docket),
    }
    return Validation(study, samples, early, check_stability(study.experiment, study.mapper), tables)
