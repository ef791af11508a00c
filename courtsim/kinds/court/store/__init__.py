"""A fitted court on disk: JSON for the estimates and Parquet for the tables.

The tables hold case-level rows, so the folder is as sensitive as the records.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter
from pydantic_core import to_json

from calendars.docket import Docket
from casefiles.errors import InputError
from casefiles.folders import earlier_manifest, file_hash
from casefiles.writing import write_table
from courtsim.kinds.court.store.format import Estimates
from estimation.sentencing.model import CourtModel

FORMAT = 1
_MODEL = "model.json"
_TABLES = ("records", "days", "counties", "links")


@dataclass(frozen=True)
class _Saved:
    kind: str
    format: int
    start: date
    open_days: tuple[int, ...]
    synthetic: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    estimates: Estimates  # type: ignore[valid-type]


def model_files(model: CourtModel) -> dict[str, Callable[[Path], object]]:
    docket = model.docket
    saved = _Saved(
        "court",
        FORMAT,
        docket.start,
        docket.open_days,
        docket.synthetic,
        docket.notes,
        docket.warnings,
        model.estimates,
    )
    return {
        _MODEL: lambda path: path.write_bytes(to_json(TypeAdapter(_Saved).dump_python(saved), inf_nan_mode="strings")),
        "links.csv": partial(write_table, docket.links),
        **{f"{name}.parquet": partial(getattr(docket, name).to_parquet, index=False) for name in _TABLES},
    }


def load_model(folder: Path) -> CourtModel:
    folder = folder.parent if folder.name == _MODEL else folder
    remedy = "Write one with `courtsim fit SCENARIO --out DIR`, and name that folder."
    if not (folder / _MODEL).is_file():
        raise InputError(str(folder), "there is no fitted model here", remedy)
    try:
        stored: Any = json.loads((folder / _MODEL).read_bytes())
        if stored["kind"] != "court":
            raise InputError(str(folder), f"this is a {stored['kind']} model, not a court's", remedy)
        if stored["format"] > FORMAT:
            raise InputError(
                str(folder), f"model format {stored['format']} is newer than this courtsim reads", "Upgrade courtsim."
            )
        saved = TypeAdapter(_Saved).validate_python(stored)
        # The estimates belong to these very rows, so a swapped table would give plausible nonsense.
        for name, digest in earlier_manifest(folder).get("files", {}).items():
            if name.endswith(".parquet") and file_hash(folder / name) != digest:
                raise ValueError(f"{name} has changed since the fit")
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in _TABLES}
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        problem = f"the fitted model is damaged or incomplete ({str(error).splitlines()[0]})"
        raise InputError(str(folder), problem, "Copy the whole folder again, or fit it again.") from None
    for name in ("records", "days"):
        tables[name] = tables[name].astype({"date": "datetime64[s]"})
    docket = Docket(
        **tables,
        start=saved.start,
        open_days=saved.open_days,
        synthetic=saved.synthetic,
        notes=saved.notes,
        warnings=saved.warnings,
    )
    return CourtModel(docket, saved.estimates)
