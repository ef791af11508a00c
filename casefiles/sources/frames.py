"""The files of Stata, SPSS, SAS, R and Parquet, as data frames whose labelled values keep their codes."""

import io
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from casefiles.decoding import MAX_BYTES
from casefiles.errors import InputError, too_many_rows
from casefiles.table.cells import with_labels

Frames = dict[str, pd.DataFrame]

_SAS = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_STATA_PERIODS = {"%tm": "M", "%-tm": "M", "%tq": "Q", "%-tq": "Q"}
_PERIODS = {"MOYR": "M", "MONYY": "M", "YYMON": "M", "YYMM": "M", "MMYY": "M", "QYR": "Q", "YYQ": "Q"}
_MAX_CELLS = MAX_BYTES // 2


def format_of(raw: bytes) -> str | None:
    """The format that the first bytes show, if it is one of these."""
    marks = {
        "parquet": raw.startswith(b"PAR1"),
        "dta": bool(re.match(rb"<stata_dta>|[f-s][\x01\x02]\x01", raw)),
        "sav": raw.startswith((b"$FL2", b"$FL3")),
        "por": b"SPSSPORT" in re.sub(rb"[\r\n]", b"", raw[:600])[450:470],
        "sas7bdat": raw[12:32] == _SAS,
        "xport": raw.startswith(b"HEADER RECORD*******LIB"),
        "rda": bool(re.match(rb"RD[ABX][23]\r?\n", raw)),
        "rds": bool(re.match(rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", raw)),
    }
    return next((form for form, found in marks.items() if found), None)


def read_frames(raw: bytes, form: str, name: str, max_rows: int, encoding: str | None) -> Frames:
    """The file's tables by name. Only an R file has names, and may hold several."""

    def refuse_large(rows: int | None, columns: int) -> None:
        if (rows or 0) > max_rows:
            raise too_many_rows(name, max_rows)
        if (rows or 0) * columns > _MAX_CELLS:
            raise InputError(name, f"it holds more than {_MAX_CELLS:,} cells", "Drop the columns that you do not need.")

    try:
        if form in ("rda", "rds"):
            return _r(raw, form, encoding)
        if form == "parquet":
            import pyarrow.parquet as pq

            file = pq.ParquetFile(io.BytesIO(raw))
            refuse_large(file.metadata.num_rows, file.metadata.num_columns)
            return {"": file.read().to_pandas()}
        return {"": _statistical(raw, form, max_rows, encoding, refuse_large)}
    except InputError:
        raise
    except Exception as error:  # every reader raises many types for a damaged file
        remedy = "Save or copy it again. If its text is in an old code page, set data.encoding."
        raise InputError(name, f"the file cannot be read ({' '.join(str(error).split())})", remedy) from None


def _statistical(
    raw: bytes, form: str, max_rows: int, encoding: str | None, refuse_large: Callable[[int | None, int], None]
) -> pd.DataFrame:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{form}")
    text = {"encoding": encoding} if encoding and form not in ("dta", "por") else {}
    # Stata's files are read by pandas, which is quicker and forgives a wrong code page.
    about = read(io.BytesIO(raw), metadataonly=True, **({"encoding": "latin1"} if form == "dta" else text))[1]
    refuse_large(about.number_rows, about.number_columns)
    formats = {column: shown or "" for column, shown in about.original_variable_types.items()}
    if form == "dta":
        with (
            warnings.catch_warnings(),
            pd.read_stata(io.BytesIO(raw), convert_categoricals=False, iterator=True) as file,
        ):
            warnings.simplefilter("ignore")  # about the code page, which pandas then works around
            frame, sets = file.read(), file.value_labels()
        names = dict(zip(about.column_names, frame.columns, strict=True))
        sets = {set_name.encode().decode("latin1"): labels for set_name, labels in sets.items()} | sets
        labels = {names[column]: sets.get(set_name, {}) for column, set_name in about.variable_to_label.items()}
        periods = {
            names[c]: step for c in formats for mark, step in _STATA_PERIODS.items() if formats[c].startswith(mark)
        }
    else:
        periods = {c: _PERIODS[stem] for c in formats if (stem := re.sub(r"[\d.]+$", "", formats[c])) in _PERIODS}
        extra = [formats[column] for column in periods]
        frame = read(io.BytesIO(raw), row_limit=max_rows + 1, extra_date_formats=extra, **text)[0]
        refuse_large(len(frame), frame.shape[1])
        labels = about.variable_value_labels
    for column, step in periods.items():
        frame[column] = pd.to_datetime(frame[column]).dt.to_period(step)
    for column in labels.keys() - periods.keys():
        frame[column] = with_labels(exact_floats(frame[column]), labels[column])
    return frame


def exact_floats(column: pd.Series) -> pd.Series:
    """Single-precision numbers as they were typed, or 0.1 would be read as 0.10000000149."""
    if column.dtype != np.float32:
        return column
    positions, distinct = pd.factorize(column, use_na_sentinel=False)
    single = distinct.to_numpy()
    # Whole numbers, such as identifiers, are exact as they stand.
    return pd.Series(
        np.where(single == single.round(), single, single.astype(str).astype(float))[positions], column.index
    )


def _r(raw: bytes, form: str, encoding: str | None) -> Frames:
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_days, "POSIXct": _r_times, "integer64": _r_integers}
    classes |= dict.fromkeys(("haven_labelled", "labelled"), _r_labelled)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as a tibble's, that fall back on plainer ones
        parsed = rdata.parser.parse_data(raw, extension=f".{form}")
        held = rdata.conversion.convert(parsed, classes, default_encoding=encoding or "utf-8")
    objects = held if isinstance(held, Mapping) else {"": held}
    return {
        str(name): table.reset_index(drop=True) for name, table in objects.items() if isinstance(table, pd.DataFrame)
    }


def _r_numbers(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _r_days(values: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_datetime(np.floor(_r_numbers(values)), unit="D").array


def _r_times(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Times on the clock of the zone that they were recorded in, which decides their day."""
    zone = str(next(iter(attributes.get("tzone", ())), "")) or "UTC"
    return pd.to_datetime(_r_numbers(values), unit="s", utc=True).tz_convert(zone).tz_localize(None).array


def _r_integers(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Long integers, such as case numbers, which R keeps in the bits of its floats."""
    whole = np.asarray(values, float).view(np.int64)
    return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)


def _r_labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Values that the haven package brought from Stata or SPSS."""
    codes = pd.Series(values if np.asarray(values).dtype.kind in "OU" else _r_numbers(values))
    codes = codes.mask(codes.isin(attributes.get("na_values", ())))
    if "na_range" in attributes:
        codes = codes.mask(codes.between(*attributes["na_range"]))
    named = attributes.get("labels")
    if named is None:
        return codes.array
    names = named.coords[named.dims[0]].values
    return with_labels(codes, dict(zip(named.values.tolist(), map(str, names), strict=True))).array
