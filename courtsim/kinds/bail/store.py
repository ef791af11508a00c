"""A fitted bail model on disk. The classes here are the format: a change to their fields needs a new `FORMAT`."""

from dataclasses import astuple
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError, model_validator

from casefiles.decoding import read_bytes
from casefiles.errors import InputError
from estimation.bail.hierarchy.model import HIGHEST, LOWEST, BailModel, Population

FILE = "model.json"
FORMAT = 1
_MAX_BYTES = 8 << 20


class _Header(BaseModel):
    kind: Literal["bail"]
    format: Annotated[int, Field(ge=1)]


class _Population(BaseModel, allow_inf_nan=False):
    """In the order of `Population.vector`, which the covariance follows. Pairs are by group."""

    mean_risk: tuple[float, float]
    log_signal_intercept: tuple[float, float]
    threshold_mean: tuple[float, float]
    threshold_sd: tuple[float, float]
    log_signal_sd: tuple[float, float] = (0.0, 0.0)
    log_signal_slope: tuple[float, float] = (0.0, 0.0)
    threshold_correlation: float = 0.0
    log_signal_correlation: float = 0.0


class _Model(BaseModel, allow_inf_nan=False):
    """In the order of `BailModel`'s arguments."""

    name: str
    groups: tuple[str, str]
    first_share: float
    specification: Literal["monotone", "baseline", "full"]
    population: _Population
    cases: tuple[tuple[float, ...], tuple[float, ...]]
    covariance: tuple[tuple[float, ...], ...] | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _possible(self) -> "_Model":
        vector, (first, second) = np.hstack([value for _, value in self.population]), self.cases
        if not np.all((vector >= LOWEST) & (vector <= HIGHEST)) or not 0 < self.first_share < 1:
            raise ValueError("a parameter is outside its range")
        if len(first) != len(second) or len(first) < 2 or min(*first, *second) <= 0:
            raise ValueError("the caseloads are incomplete")
        if self.covariance is not None and {len(self.covariance), *map(len, self.covariance)} != {len(vector)}:
            raise ValueError("the covariance is incomplete")
        return self


class _Saved(_Header):
    model: _Model


def save_model(model: BailModel, path: Path) -> None:
    fields = dict(zip(_Model.model_fields, astuple(model), strict=True))
    fields["population"] = dict(zip(_Population.model_fields, fields["population"], strict=True))
    saved = _Saved(kind="bail", format=FORMAT, model=_Model(**fields))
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
        saved = _Saved.model_validate_json(raw).model
    except ValidationError as failure:
        error = failure.errors()[0]
        where = ".".join(map(str, error["loc"]))
        detail = f"{where}: {error['msg']}" if where else error["msg"]
        raise InputError(str(path), f"this is not a bail model ({detail})", remedy) from None
    fields: dict[str, Any] = dict(saved) | {"population": Population(*dict(saved.population).values())}
    return BailModel(*fields.values())
