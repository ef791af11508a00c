"""Stata files of any length. pandas writes the header from a sample row; the rows stream in behind it."""

import io
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# Format 118 marks a missing value by the first number above each type's range.
_MISSING = {"<i4": 2_147_483_621, "<f8": 2.0**1023}
_DAYS_FROM_1960_TO_1970 = 3653
_MAX_TEXT_BYTES = 2045
_SECTIONS, _FIRST_SECTION_AFTER_DATA = 14, 10


def write_stata(spool: Any, path: Path, labels: dict[str, str]) -> None:
    """Copy an open Parquet file to a Stata 14 file, with `labels` as variable labels."""
    types = {field.name: _storage(spool, field) for field in spool.schema_arrow}
    record = np.dtype(list(types.items()))
    template = _template(spool.schema_arrow, types, labels)
    rows = spool.metadata.num_rows

    count_at = template.index(b"<N>") + len(b"<N>")
    map_at = template.index(b"<map>") + len(b"<map>")
    offsets = np.frombuffer(template, "<i8", _SECTIONS, map_at).copy()
    data_at = offsets[_FIRST_SECTION_AFTER_DATA - 1] + len(b"<data>")
    offsets[_FIRST_SECTION_AFTER_DATA:] += (rows - 1) * record.itemsize
    head = bytearray(template[:data_at])
    head[count_at : count_at + 8] = struct.pack("<Q", rows)
    head[map_at : map_at + offsets.nbytes] = offsets.tobytes()

    with path.open("wb") as file:
        file.write(head)
        for batch in spool.iter_batches(100_000):
            block = np.zeros(batch.num_rows, record)
            for name, storage in types.items():
                block[name] = _values(batch.column(name), storage)
            file.write(block.tobytes())
        file.write(template[data_at + record.itemsize :])


def _storage(spool: Any, field: Any) -> str:
    columns = (batch.column(0) for batch in spool.iter_batches(columns=[field.name]))
    if pa.types.is_string(field.type):
        longest = max((pc.max(pc.binary_length(column)).as_py() or 1 for column in columns), default=1)
        return f"S{min(longest, _MAX_TEXT_BYTES)}"
    if pa.types.is_integer(field.type):
        largest = max((pc.max(pc.abs(column)).as_py() or 0 for column in columns), default=0)
        return "<i4" if largest < _MISSING["<i4"] else "<f8"
    return "<f8"


def _template(schema: Any, types: dict[str, str], labels: dict[str, str]) -> bytes:
    dates = [field.name for field in schema if pa.types.is_date(field.type)]
    sample = pd.DataFrame(
        {name: ["x" * int(kind[1:])] if kind[0] == "S" else np.zeros(1, kind) for name, kind in types.items()}
    )
    for name in dates:
        sample[name] = pd.Timestamp(0)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.InvalidColumnName)  # such names get underscores
        sample.to_stata(
            buffer,
            version=118,
            write_index=False,
            byteorder="little",
            convert_dates=dict.fromkeys(dates, "td"),
            variable_labels={name: label[:80] for name, label in labels.items() if name in types},
        )
    return buffer.getvalue()


def _values(column: Any, storage: str) -> np.ndarray:
    if storage[0] == "S":
        return np.array(column.fill_null("").cast(pa.binary()).to_pylist(), dtype=storage)
    if pa.types.is_date(column.type):
        column = pc.add(column.cast(pa.int32()), _DAYS_FROM_1960_TO_1970)
    numbers = column.to_numpy(zero_copy_only=False).astype(float)
    return np.where(np.isfinite(numbers), numbers, _MISSING[storage])
