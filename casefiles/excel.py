"""Excel workbooks, in which text is always text and never a formula.

The XML is streamed straight into the file. openpyxl and XlsxWriter both pass every row through the system's
temporary folder, and build each cell in Python, which takes minutes for a full sheet.
"""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from html import escape
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_BATCH_ROWS = 20_000
_LONGEST_TEXT = 32_767
_LONGEST_CELL_BYTES = 80  # without its text
# Excel counts a 29 February 1900 that never was, so earlier dates are written as text.
_EPOCH, _FIRST_DATE = date(1899, 12, 30), date(1900, 3, 1)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _LINKS = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats"
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/></numFmts>'
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Iterable[Any]]], width: float | None = None) -> None:
    """Small sheets, by title, as rows of text, numbers, dates and None."""
    with _archive(path, list(sheets)) as archive:
        for index, given in enumerate(sheets.values(), 1):
            rows = [list(row) for row in given]
            body = (_row(number, row) for number, row in enumerate(rows, 1))
            _sheet(archive, index, body, (len(rows), max(map(len, rows), default=1)), width)


def write_sheet(spool: Any, path: Path) -> None:
    """Copy an open Parquet file to a workbook of one sheet."""
    names, rows = spool.schema_arrow.names, spool.metadata.num_rows + 1
    texts = [field.name for field in spool.schema_arrow if pa.types.is_string(field.type)]
    columns = (column for batch in spool.iter_batches(columns=texts) for column in batch.columns)
    text_bytes = sum(pc.sum(pc.binary_length(column)).as_py() or 0 for column in columns)
    huge = rows * len(names) * _LONGEST_CELL_BYTES + len("&amp;") * text_bytes > zipfile.ZIP64_LIMIT
    if huge:  # some spreadsheets dislike Zip64, so make sure that it is needed
        huge = sum(map(len, _rows(spool))) > 0.95 * zipfile.ZIP64_LIMIT
    with _archive(path, [path.stem]) as archive:
        _sheet(archive, 1, chain([_row(1, names)], _rows(spool)), (rows, len(names)), None, huge)


def _archive(path: Path, titles: list[str]) -> zipfile.ZipFile:
    """A workbook that lacks only its sheets. No part has a date, so the same rows give the same file."""
    numbers = range(1, len(titles) + 1)
    sheets = [f"worksheets/sheet{number}.xml" for number in numbers]
    kinds = {"workbook.xml": "sheet.main", "styles.xml": "styles"} | dict.fromkeys(sheets, "worksheet")
    names = [escape(re.sub(r"[\\/*?:\[\]']", " ", _NOT_IN_XML.sub(" ", title))[:31]) for title in titles]
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        + "".join(
            f'<Override PartName="/xl/{name}" ContentType="{_TYPES}-officedocument.spreadsheetml.{kind}+xml"/>'
            for name, kind in kinds.items()
        )
        + "</Types>",
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        + "<sheets>"
        + "".join(f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>' for n, name in zip(numbers, names, strict=True))
        + "</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _links(dict.fromkeys(sheets, "worksheet") | {"styles.xml": "styles"}),
        "xl/styles.xml": _STYLES,
    }
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3)
    for name, text in parts.items():
        with archive.open(name, "w") as part:
            part.write((_HEAD + text).encode())
    return archive


def _links(kinds: dict[str, str]) -> str:
    links = (
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


def _sheet(
    archive: zipfile.ZipFile,
    index: int,
    rows: Iterable[bytes],
    shape: tuple[int, int],
    width: float | None,
    huge: bool = False,
) -> None:
    head = (
        f'{_HEAD}<worksheet xmlns="{_MAIN}"><dimension ref="A1:{_letters(max(shape[1], 1) - 1)}{max(shape[0], 1)}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<sheetFormatPr defaultColWidth="{width or 12}" defaultRowHeight="15"/><sheetData>'
    )
    with archive.open(f"xl/worksheets/sheet{index}.xml", "w", force_zip64=huge) as part:
        part.writelines(chain([head.encode()], rows, [b"</sheetData></worksheet>"]))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _content(value: Any) -> str | None:
    """What follows a cell's address, or None for an empty cell."""
    if isinstance(value, Real):
        return f'"><v>{float(value)!r}</v></c>'.replace(".0<", "<") if math.isfinite(value) else None
    if type(value) is date and value >= _FIRST_DATE:
        return f'" s="1"><v>{(value - _EPOCH).days}</v></c>'
    if value is None:
        return None
    text = escape(_NOT_IN_XML.sub(" ", str(value))[:_LONGEST_TEXT], quote=False)
    space = ' xml:space="preserve"' if text != text.strip() else ""
    text = text.replace("\r", "&#13;")
    return f'" t="inlineStr"><is><t{space}>{text}</t></is></c>'


def _row(number: int, values: Iterable[Any]) -> bytes:
    contents = enumerate(map(_content, values))
    cells = "".join(f'<c r="{_letters(column)}{number}{content}' for column, content in contents if content)
    return f'<row r="{number}">{cells}</row>'.encode()


def _rows(spool: Any) -> Iterator[bytes]:
    """`_row` for every row below the header, a batch at a time."""
    first = 2
    for batch in spool.iter_batches(_BATCH_ROWS):
        numbers = pa.array(range(first, first + batch.num_rows)).cast(pa.string())
        first += batch.num_rows
        cells = [
            pc.binary_join_element_wise(f'<c r="{_letters(index)}', numbers, _contents(column), "").fill_null("")
            for index, column in enumerate(batch.columns)
        ]
        yield "".join(pc.binary_join_element_wise('<row r="', numbers, '">', *cells, "</row>", "").to_pylist()).encode()


def _contents(column: Any) -> Any:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        digits = pc.if_else(pc.is_finite(column), column.cast(pa.string()), None)
        return pc.binary_join_element_wise('"><v>', digits, "</v></c>", "")
    coded = column.dictionary_encode()
    return pa.array(map(_content, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
