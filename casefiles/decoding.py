"""From a file on disk to its bytes or text: archives, size limits and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from casefiles.errors import InputError, listing

MAX_BYTES = 1 << 30
# Real tables shrink 10 to 50 times; a large file that shrinks far more is not a table.
MAX_RATIO = 300
ALWAYS_ALLOWED_BYTES = 32 << 20
MAX_ARCHIVE_DEPTH = 2
TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".gz", ".bz2", ".xz", ".zip"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rda", ".rdata", ".rds"),
}
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's bytes, or an error that says why not."""
    if path.is_dir():
        raise InputError(str(path), "this is a folder, not a file", "Name a file inside it.")
    try:
        if path.stat().st_size > limit:
            raise _too_large(str(path), limit)
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(str(path), "there is no such file", "Check the path.") from None
    except OSError as error:
        raise InputError(str(path), f"cannot be read ({error.strerror})", "Check its permissions.") from None


def is_workbook(raw: bytes) -> bool:
    """Excel and OpenDocument workbooks are zip archives too, and the only ones that `unpack` leaves shut."""
    return raw.startswith(b"PK\x03\x04")


def unpack(raw: bytes, name: str) -> bytes:
    """Open gzip, bzip2, xz and zip layers until a table or a workbook is left."""
    limit = min(MAX_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_RATIO * len(raw)))
    try:
        for _ in range(MAX_ARCHIVE_DEPTH + 1):
            if opener := next((opener for mark, opener in _STREAMS.items() if re.match(mark, raw)), None):
                raw = opener(io.BytesIO(raw)).read(limit + 1)
                if len(raw) > limit:
                    raise _too_large(name, limit)
            elif raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                    if sum(member.file_size for member in archive.infolist()) > limit:
                        raise _too_large(name, limit)
                    if "xl/workbook.bin" in archive.namelist():
                        raise InputError(name, "this is a binary workbook (.xlsb)", "Save it as .xlsx.")
                    if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                        return raw
                    raw = archive.read(_only_table(archive.namelist(), name))
            else:
                return raw
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError) as error:
        raise InputError(name, f"the archive cannot be opened ({error})", "Save or copy it again.") from None
    raise InputError(name, "archives are nested too deeply", "Unpack it and name the table inside.")


def _only_table(members: list[str], name: str) -> str:
    files = [
        member
        for member in members
        if not member.endswith("/")
        and not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(member).parts)
    ]
    tables = [f for f in files if PurePosixPath(f).suffix.lower() in TABLE_SUFFIXES] or files
    if len(tables) > 1:  # a table is often zipped with its read-me
        tables = [f for f in tables if not f.lower().endswith(".txt")] or tables
    if len(tables) != 1:
        problem = f"the archive holds {len(tables)} tables ({listing(tables) or 'it is empty'})"
        raise InputError(name, problem, "Unpack it and name the one to read.")
    return tables[0]


def _too_large(name: str, limit: int) -> InputError:
    problem = f"its contents exceed the limit of {limit >> 20:,} MiB"
    return InputError(name, problem, "Check that it is the right file; unpack it or drop unused columns.")


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of the code page if one had to be guessed."""
    marked = next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)
    head = raw[:400]
    if not marked and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    stated = marked or encoding
    guessed = None
    try:
        text = raw.decode(stated or "utf-8")
    except LookupError:
        raise InputError(name, f"'{stated}' is not an encoding", "Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        readable = raw.decode("utf-8", "replace")
        if not stated and 0 < 2 * readable.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", readable)) - 1:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            problem = "a byte here is not UTF-8, though the rest is"
            raise InputError(f"{name}, row {line}", problem, "Retype that text, or set data.encoding.") from None
        guessed = None if stated else _code_page(raw)
        if guessed is None:
            problem = f"this is not {stated or 'readable'} text"
            raise InputError(name, problem, "Save it as UTF-8, or set data.encoding.") from None
        text = raw.decode(guessed)
    if "\x00" in text:
        raise InputError(name, "this is not a text file", "Save it as CSV, Excel, Stata or Parquet.")
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def _code_page(raw: bytes) -> str | None:
    # Detectors often mistake a few Western accents for another script. Other scripts come in long runs.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(raw).best()
    return best.encoding if best else None
