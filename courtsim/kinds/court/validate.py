"""`validate`: the simulated court beside the real one, in sample and on weeks that the fit never saw."""

from dataclasses import dataclass

import pandas as pd

from calendars.docket import Docket
from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of, flow_of
from courtsim.kinds.court.study import Study, prepare_as_observed
from courtsim.kinds.court.study.whole import SENTENCING_MODEL, tested_on_the_past
from estimation.caseflow.model import CaseFlow
from estimation.sentencing.model import CourtModel
from scenarios.court import CourtScenario
from simulator.court.parameters import NO_SENTENCES
from simulator.court.studies.backtest import latest_test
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


@dataclass(frozen=True)
class WholeValidation:
    """The backtest, and that of the `sentences` if there are any. `tables` holds those of both."""

    docket: Docket
    flow: CaseFlow
    sentences: Validation | None
    tables: dict[str, pd.DataFrame]


def validate(scenario: CourtScenario, job: Job) -> Validation | WholeValidation:
    docket = docket_of(scenario, job)
    if not docket.histories:
        return _of_sentences(scenario, job)
    tested = tested_on_the_past(scenario, job)
    sentences = _of_sentences(scenario, job) if docket.has_sentences else None
    tables = (sentences.tables if sentences else {}) | tested
    latest = latest_test(tested["backtest"]).assign(model=SENTENCING_MODEL if sentences else NO_SENTENCES)
    rows = latest[["model", "metric", "observed", "simulated", "ci_low", "ci_high"]]
    tables["validation"] = pd.concat([tables.get("validation"), rows], ignore_index=True)
    return WholeValidation(docket, flow_of(scenario, job), sentences, tables)


def _of_sentences(scenario: CourtScenario, job: Job) -> Validation:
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
