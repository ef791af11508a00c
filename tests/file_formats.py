"""One table, saved in each format by a library other than the one that reads it, where there is one."""

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime
from xml.sax.saxutils import escape

import pandas as pd
import pyreadstat
import rdata
import xlwt

_SPACES = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
_ODS = "application/vnd.oasis.opendocument.spreadsheet"


def ods_cell(value, more=""):
    if pd.isna(value):
        return f"<table:table-cell{more}/>"
    if isinstance(value, str):
        kind = 'string"'
    elif isinstance(value, datetime):
        kind = f'date" office:date-value="{value.date()}"'
    else:
        kind = f'float" office:value="{value}"'
    return f'<table:table-cell{more} office:value-type="{kind}><text:p>{escape(str(value))}</text:p></table:table-cell>'


def write_ods(rows, path):
    """`rows` are lists of cells' XML."""
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    sheet = f'<office:spreadsheet><table:table table:name="Cases">{body}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", _ODS)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {_SPACES}><office:body>{sheet}</office:body></office:document-content>",
        )


def _rows(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def _xls(frame, path):
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("Cases")
    for row, cells in enumerate(_rows(frame)):
        for column, cell in enumerate(cells):
            if pd.notna(cell):
                sheet.write(row, column, cell, *[day] * isinstance(cell, datetime))
    book.save(path)


def _for_r(frame):
    """The writer has no dates, so they go as text."""
    text = frame.select_dtypes(["str", "datetime"]).columns
    return frame.astype(dict.fromkeys(text, "str")).astype(dict.fromkeys(text, "string[python]"))


def _packed(compress):
    return lambda frame, path: path.write_bytes(compress(frame.to_csv(index=False).encode()))


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "csv.zip": lambda frame, path: frame.to_csv(path, index=False),
    "csv.gz": _packed(gzip.compress),
    "csv.bz2": _packed(bz2.compress),
    "csv.xz": _packed(lzma.compress),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, engine="openpyxl"),
    "xls": _xls,
    "ods": lambda frame, path: write_ods([map(ods_cell, row) for row in _rows(frame)], path),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(path, _for_r(frame)),
    "rda": lambda frame, path: rdata.write_rda(path, {"cases": _for_r(frame)}, compression="xz"),
}
