"""A fitted bail model on disk. A change to the fields written down here needs a new `FORMAT`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError, model_validator

from casefiles.decoding import read_bytes
from casefiles.errors import InputError
from casefiles.formats import record
from estimation.bail.hierarchy.model import HIGHEST, LOWEST, BailModel, Population

FILE = "model.json"
FORMAT = 1
_MAX_BYTES = 8 << 20

_Pair = tuple[FiniteFloat, FiniteFloat]
_Numbers = tuple[FiniteFloat, ...]
# Pairs are by group, and the covariance follows this order.
_Population: Any = record(
    Population,
    mean_risk=_Pair,
    log_signal_intercept=_Pair,
    threshold_mean=_Pair,
    threshold_sd=_Pair,
    log_signal_sd=_Pair,
    log_signal_slope=_Pair,
    threshold_correlation=FiniteFloat,
    log_signal_correlation=FiniteFloat,
)
_Model: Any = record(
    BailModel,
    name=str,
    groups=tuple[str, str],
    first_share=FiniteFloat,
    specification=Literal["monotone", "baseline", "full"],
    population=_Population,
    cases=tuple[_Numbers, _Numbers],
    covariance=tuple[_Numbers, ...] | None,
    synthetic=bool,
    warnings=tuple[str, ...],
)


class _Header(BaseModel):
    kind: Literal["bail"]
    format: Annotated[int, Field(ge=1)]


class _Saved(_Header):
    model: _Model

    @model_validator(mode="after")
    def _possible(self) -> "_Saved":
        vector, (first, second) = self.model.population.vector(), self.model.cases
        if not np.all((vector >= LOWEST) & (vector <= HIGHEST)) or not 0 < self.model.first_share < 1:
            raise ValueError("a parameter is outside its range")
        if len(first) != len(second) or len(first) < 2 or min(*first, *second) <= 0:
            raise ValueError("the caseloads are incomplete")
        covariance = self.model.covariance
        if covariance is not None and {len(covariance), *map(len, covariance)} != {len(vector)}:
            raise ValueError("the covariance is incomplete")
        return self


def save_model(model: BailModel, path: Path) -> None:
    saved = _Saved.model_construct(kind="bail", format=FORMAT, model=model)
    path.write_text(saved.model_dump_json(indent=1) + "\n", encoding="utf-8")


def load_model(folder: Path) -> BailModel:
    """The model that `courtsim fit` saved in a folder."""
    path = folder if folder.is_file() else folder / FILE
    remedy = "Give the --out folder of `courtsim fit` on a bail scenario."
    if not path.is_file():
        raise InputError(str(folder), "there is no fitted bail model here", remedy)
    raw = read_bytes(path, _MAX_BYTES)
    try:
        if (version := _Header.model_validate_json(raw).format) > FORMAT:
            raise InputError(str(path), f"format {version} is newer than this courtsim reads", "Upgrade courtsim.")
        return _Saved.model_validate_json(raw).model
    except ValidationError as failure:
        error = failure.errors()[0]
        where = ".".join(map(str, error["loc"]))
        detail = f"{where}: {error['msg']}" if where else error["msg"]
        raise InputError(str(path), f"this is not a bail model ({detail})", remedy) from None
