"""A fitted court on disk: JSON for the estimates and Parquet for the tables.

refits.parquet has a row for each record and a column for each refit: how many copies a draw has of that record, or
the record whose date and judge it takes in a placebo.

The tables hold case-level rows, so the folder is as sensitive as the records.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from pydantic_core import to_json

from calendars.docket import Docket
from casefiles.errors import InputError
from casefiles.folders import earlier_manifest, file_hash
from casefiles.writing import write_table
from courtsim.kinds.court.store.format import Estimates, Refit, from_format_1
from courtsim.kinds.court.store.whole import Flow, SavedHistories
from estimation.caseflow.model import CaseFlow
from estimation.sentencing.model import CourtModel, with_local_effects

FORMAT = 2
_MODEL = "model.json"
_ROWS = "refits.parquet"
_KINDS = ("draws", "placebos")
_TABLES = ("records", "days", "counties", "links")
_WHOLE_TABLES = ("cases", "hearings")


@dataclass(frozen=True)
class _Saved:
    kind: str
    format: int
    start: date
    open_days: tuple[int, ...]
    synthetic: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    estimates: Estimates | None  # type: ignore[valid-type]
    draws: list[Refit | None]  # type: ignore[valid-type]
    placebos: list[Refit | None]  # type: ignore[valid-type]
    histories: SavedHistories | None = None  # type: ignore[valid-type]
    flow: Flow | None = None  # type: ignore[valid-type]


@dataclass(frozen=True)
class Fitted:
    """The `model` of sentences, the `flow` of whole cases, or both."""

    docket: Docket
    model: CourtModel | None
    flow: CaseFlow | None


def model_files(fitted: Fitted) -> dict[str, Callable[[Path], object]]:
    docket, model, histories = fitted.docket, fitted.model, fitted.docket.histories
    draws, placebos = [[refit and replace(refit, rows=None) for refit in getattr(model, kind, ())] for kind in _KINDS]
    tables = {name: getattr(docket, name) for name in _TABLES}
    tables |= {name: getattr(histories, name) for name in _WHOLE_TABLES if histories}
    saved = _Saved(
        "court",
        FORMAT,
        docket.start,
        docket.open_days,
        docket.synthetic,
        docket.notes,
        docket.warnings,
        model and model.estimates,
        draws,
        placebos,
        histories,
        fitted.flow,
    )
    return {
        _MODEL: lambda path: path.write_bytes(to_json(TypeAdapter(_Saved).dump_python(saved), inf_nan_mode="strings")),
        **({_ROWS: lambda path: _rows(model).to_parquet(path, index=False)} if model else {}),
        "links.csv": partial(write_table, docket.links),
        **{f"{name}.parquet": partial(table.to_parquet, index=False) for name, table in tables.items()},
    }


def load_model(folder: Path, local_effects: bool | None = None) -> CourtModel:
    if not (model := load_fit(folder, local_effects).model):
        raise InputError(str(folder), "this fit has no sentences", "Fit records that have judges and sentences.")
    return model


def load_fit(folder: Path, local_effects: bool | None = None) -> Fitted:
    """By default, with judge-by-county terms unless it was fitted to be without."""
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
        if stored["format"] == 1:
            from_format_1(stored)
            local_effects = local_effects is not False
        saved = TypeAdapter(_Saved).validate_python(stored)
        # The estimates belong to these very rows, so a swapped table would give plausible nonsense.
        for name, digest in earlier_manifest(folder).get("files", {}).items():
            if name.endswith(".parquet") and file_hash(folder / name) != digest:
                raise ValueError(f"{name} has changed since the fit")
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in _TABLES}
        draws, placebos = _with_rows(saved, folder)
        whole = {name: _dated(pd.read_parquet(folder / f"{name}.parquet")) for name in _WHOLE_TABLES if saved.histories}
        if bool(saved.histories) != bool(saved.flow) or not (saved.estimates or saved.flow):
            raise ValueError("its estimates are missing")
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        problem = f"the fitted model is damaged or incomplete ({str(error).splitlines()[0]})"
        raise InputError(str(folder), problem, "Copy the whole folder again, or fit it again.") from None
    for name in ("records", "days"):
        tables[name] = _dated(tables[name])
    docket = Docket(
        **tables,
        start=saved.start,
        open_days=saved.open_days,
        synthetic=saved.synthetic,
        notes=saved.notes,
        warnings=saved.warnings,
        histories=saved.histories and replace(saved.histories, **whole),
    )
    if not saved.estimates:
        return Fitted(docket, None, saved.flow)
    model = CourtModel(docket, saved.estimates, draws, placebos)
    return Fitted(docket, model if local_effects is None else with_local_effects(model, local_effects), saved.flow)


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(table.select_dtypes("datetime").columns, "datetime64[s]"))


def _rows(model: CourtModel) -> pd.DataFrame:
    size = len(model.docket.records)
    columns = {
        f"{kind} {number}": np.bincount(refit.rows, minlength=size) if kind == "draws" else refit.rows
        for kind in _KINDS
        for number, refit in enumerate(getattr(model, kind))
        if refit
    }
    return pd.DataFrame(columns, index=range(size), dtype=np.int32)


def _with_rows(saved: _Saved, folder: Path) -> list[tuple[Any, ...]]:
    table = pd.read_parquet(folder / _ROWS) if saved.draws or saved.placebos else pd.DataFrame()

    def rows(kind: str, number: int) -> np.ndarray:
        column = table[f"{kind} {number}"].to_numpy(np.int64)
        return np.repeat(np.arange(len(column)), column) if kind == "draws" else column

    return [
        tuple(refit and replace(refit, rows=rows(kind, number)) for number, refit in enumerate(getattr(saved, kind)))
        for kind in _KINDS
    ]
