"""What a workbook's reader does not tell: its date system, its formulas with no result, and how far a sheet reaches.

Rows and columns count from 0.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import reduce
from xml.etree import ElementTree

from casefiles.values import EXCEL_1904_EPOCH, EXCEL_EPOCH

Place = tuple[int, int]

# Excel's own record of the 1904 system, and the one that always follows it.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)><(?!/)')
_PLACE = re.compile(rb' r="([A-Z]+)(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?c( [^>]*)?>\s*<(?:\w+:)?f\b(.*?)</(?:\w+:)?c>", re.DOTALL)
_RESULT = re.compile(rb"<(?:\w+:)?(?:v|is)\b[^>]*?(?:/>|>(.*?)</)", re.DOTALL)
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office"))


@dataclass
class Survey:
    epoch: date = EXCEL_EPOCH
    cells: int = 0
    failed: int = 0
    formulas: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def cell_name(row: int, column: int) -> str:
    return f"{column_name(column)}{row + 1}"


def column_name(column: int) -> str:
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0) - 1


def survey_xls(raw: bytes, title: str) -> Survey:
    """The old format is too small to overflow, and has room for a result beside every formula."""
    return Survey(EXCEL_1904_EPOCH if _XLS_1904 in raw else EXCEL_EPOCH)


def survey_xlsx(archive: zipfile.ZipFile, title: str) -> Survey:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))

    def is_set(tag: str, key: str) -> bool:
        return any(element.get(key) in ("1", "true") for element in book.iterfind(f"{{*}}{tag}"))

    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    target = next(other.attrib["Target"] for other in links if other.get("Id") == link)
    member = target[1:] if target.startswith("/") else f"xl/{target}"
    survey = Survey(EXCEL_1904_EPOCH if is_set("workbookPr", "date1904") else EXCEL_EPOCH)
    rows, columns, zeros, worked_out = 0, 26, list[Place](), False
    for piece in _whole_rows(archive, member):
        columns = max([columns, *(_column(letters) + 1 for letters in set(_FAR_COLUMN.findall(piece)))])
        survey.failed += piece.count(b' t="e"')
        filled = max(piece.rfind(end) for end in (b"v></", b"is></", b"f></", b"f><"))
        if filled > 0 and (last := _PLACE.match(piece, piece.rfind(b' r="', 0, filled))):
            rows = int(last[2])
        if not any(mark in piece for mark in (b"<f>", b"<f ", b":f>", b":f ")):
            continue
        for attributes, content in _FORMULA.findall(piece):
            result, place = _RESULT.search(content), _PLACE.search(attributes)
            empty = not result or not (result[1] or b't="str"' in attributes or b"is>" in content)
            if place and (empty or result[1] == b"0"):  # type: ignore[index]
                (survey.formulas if empty else zeros).append((int(place[2]) - 1, _column(place[1])))
            else:
                worked_out = True
    # Some programs store 0 for every formula, and ask the spreadsheet to work them out when it opens the file.
    if is_set("calcPr", "fullCalcOnLoad") and not worked_out:
        survey.formulas += zeros
    survey.cells = rows * columns
    return survey


def _whole_rows(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """A sheet's XML, which may run to hundreds of megabytes, in pieces that part no row."""
    rest = b""
    with archive.open(member) as file:
        while piece := file.read(1 << 22):
            done, end, rest = (rest + piece).rpartition(b"row>")
            yield done + end
    yield rest


def survey_ods(archive: zipfile.ZipFile, title: str) -> Survey:
    survey, row, columns, inside = Survey(), 0, 0, False
    with archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if element.tag == f"{_TABLE}null-date" and element.get(f"{_TABLE}date-value", "").startswith("1904"):
                survey.epoch = EXCEL_1904_EPOCH
            elif element.tag == f"{_TABLE}table":
                if inside:
                    break
                inside = event == "start" and element.get(f"{_TABLE}name") == title
            elif element.tag == f"{_TABLE}table-row" and event == "end":
                if inside:
                    reach = _survey_ods_row(element, row, survey)
                    row, columns = row + _count(element, "rows-repeated"), max(columns, reach)
                    survey.cells = row * columns if reach else survey.cells
                element.clear()
    return survey


def _survey_ods_row(cells: ElementTree.Element, row: int, survey: Survey) -> int:
    """Note the row's merged cells and formulas, and give the number of columns up to its last value."""
    column = reach = 0
    for cell in cells:
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down * across > 1:
            survey.merged.append(((row, column), (row + down - 1, column + across - 1)))
        valued = f"{_OFFICE}value-type" in cell.attrib or len(cell) > 0
        if f"{_TABLE}formula" in cell.attrib and not valued:
            survey.formulas.append((row, column))
        column += _count(cell, "columns-repeated")
        reach = column if valued else reach
    return reach


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
