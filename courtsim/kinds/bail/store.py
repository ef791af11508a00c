"""A fitted bail model on disk."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from casefiles.decoding import read_bytes
from casefiles.errors import InputError
from estimation.bail.hierarchy.model import HIGHEST, LOWEST, BailModel

FILE = "model.json"
FORMAT = 1
_MAX_BYTES = 8 << 20


class _Header(BaseModel):
    kind: Literal["bail"]
    format: Annotated[int, Field(ge=1)]


class _Saved(_Header):
    model_config = ConfigDict(allow_inf_nan=False)
    model: BailModel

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
    path.write_text(_Saved(kind="bail", format=FORMAT, model=model).model_dump_json(indent=1) + "\n", encoding="utf-8")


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
