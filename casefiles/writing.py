"""Tables out, as CSV, Parquet, Stata or Excel. Each is written chunk by chunk, so memory stays flat."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self, get_args

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from casefiles.errors import InputError
from casefiles.excel import write_sheet
from casefiles.excel import write_workbook as write_workbook
from casefiles.stata import write_stata

Format = Literal["parquet", "csv", "dta", "xlsx"]
FORMATS: tuple[str, ...] = get_args(Format)
EXCEL_ROWS = 1_048_575

_FORMULA = r"^([=+\-@\t\r])"
_NUMBER = r"^[+\-]?\d*\.?\d+([eE][+\-]?\d+)?$"


class TableWriter:
    """Takes data frames that have the same columns, and finishes the file on `close` or at the end of a `with`."""

    def __init__(self, path: Path, labels: dict[str, str] | None = None) -> None:
        self.path = path
        self.format = path.suffix.lower().lstrip(".")
        if self.format not in FORMATS:
            raise InputError(path.name, "the name gives no known format", "End it in .csv, .parquet, .dta or .xlsx.")
        self.labels = labels or {}
        # Stata and Excel need the row count first, so their rows wait in a Parquet file.
        self._spool = path if self.format in ("csv", "parquet") else path.with_suffix(".spool")
        self._writer: Any = None
        self._schema: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self.close()
        elif self._writer is not None:  # Windows cannot remove a file that is still open
            with suppress(OSError):
                self._writer.close()

    def write(self, frame: pd.DataFrame) -> None:
        table = _arrow(frame)
        if self.format == "csv":
            table = _without_formulas(table)
        if self._writer is None:
            self._schema = table.schema
            opener = pyarrow.csv.CSVWriter if self.format == "csv" else pq.ParquetWriter
            self._writer = opener(str(self._spool), table.schema)
        self._writer.write_table(table.cast(self._schema))

    def close(self) -> None:
        self._writer.close()
        if self._spool != self.path:
            with pq.ParquetFile(self._spool) as spool:
                if self.format == "dta":
                    write_stata(spool, self.path, self.labels)
                else:
                    check_excel_rows(spool.metadata.num_rows)
                    write_sheet(spool, self.path)
            self._spool.unlink()


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write one data frame in the format that the path's ending names."""
    with TableWriter(path) as writer:
        writer.write(frame)


def check_excel_rows(rows: float) -> None:
    if rows > EXCEL_ROWS:
        problem = f"about {rows:,.0f} rows do not fit on an Excel sheet, which holds {EXCEL_ROWS:,}"
        raise InputError("--panel xlsx", problem, "Use parquet, csv or dta, or fewer --replications.")


def _arrow(frame: pd.DataFrame) -> Any:
    """Plain column types, so that every chunk and every format agree."""
    columns = {}
    for name, series in frame.items():
        if series.dtype == object and pd.api.types.infer_dtype(series).startswith("mixed"):
            series = series.astype("str")
        column = pa.array(series, from_pandas=True)
        if pa.types.is_timestamp(column.type):
            column = column.cast(pa.date32())
        elif pa.types.is_boolean(column.type):
            column = column.cast(pa.int8())
        elif not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
            column = column.cast(pa.string())
        columns[str(name)] = column
    return pa.table(columns)


def _without_formulas(table: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run. Our reader takes it off again."""
    for index, column in enumerate(table.columns):
        if not pa.types.is_string(column.type):
            continue
        risky = [t for t in pc.unique(column).to_pylist() if t and re.match(_FORMULA, t) and not re.match(_NUMBER, t)]
        if risky:
            marked = pc.replace_substring_regex(column, _FORMULA, r"'\1")
            safe = pc.if_else(pc.is_in(column, pa.array(risky)), marked, column)
            table = table.set_column(index, table.column_names[index], safe)
    return table.rename_columns([re.sub(_FORMULA, r"'\1", name) for name in table.column_names])
