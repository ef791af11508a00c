"""What whole cases add to model.json, field by field. Changing a name here needs a new format and a migration."""

# mypy: disable-error-code="valid-type"
from datetime import date
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from casefiles.formats import record
from casefiles.records.histories import Histories
from estimation.caseflow import coverage, drift, hazards, model, spells


def _array(kind: type) -> Any:
    return Annotated[Any, PlainValidator(partial(np.array, dtype=kind)), PlainSerializer(lambda array: array.tolist())]


Floats, Ints, Bools = _array(float), _array(np.int64), _array(bool)
Texts = tuple[str, ...]
# A table, which is kept in a Parquet file of the same name.
Apart = Annotated[Any, PlainSerializer(lambda _: None)]

# fmt: off
SavedHistories = record(Histories, cases=Apart, hearings=Apart, as_of=date, outcomes_known=bool, synthetic=bool,
                        notes=Texts, warnings=Texts, doubts=Texts)
Start = record(coverage.Start, day=int, older_cases=bool)
Hazards = record(hazards.Hazards, gap_edges=Ints, age_edges=Ints, by_gap=Floats, by_case=Floats, by_county=Floats,
                 next_stage=Floats, gap_events=Floats, age_events=Floats, converged=bool)
Drift = record(drift.Drift, level=Floats, level_sd=Floats, step_sd=Floats, noise_sd=Floats, season=Floats)
Spells = record(spells.Spells, case=Ints, county=Ints, stage=Ints, age=Ints, begun=Ints, days=Ints, end=Ints,
                next_stage=Ints)
Flow = record(model.CaseFlow, as_of=date, counties=Texts, stages=Texts, start=Start, hazards=Hazards,
              filing_rates=Floats, filings=Drift, pace=Drift, pending=Spells, holes=Bools, unseen=float)
# fmt: on
