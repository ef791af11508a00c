"""Single cells as people type them: labels, numbers, flags and dates. Failures raise ValueError."""

import math
import re
import unicodedata
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from typing import Literal

Decimal = Literal["point", "comma"]
DateOrder = Literal["month-first", "day-first"]

# The mark of a blank that the user has yet to fill, in a scenario that courtsim drafted.
FILL_IN = "FILL IN"
EXCEL_EPOCH, EXCEL_1904_EPOCH = date(1899, 12, 30), date(1904, 1, 1)

_MISSING_WORDS = {"", "na", "n/a", "nan", "null", ".", "-", "--", "–", "—", "<na>", "nat"}
# A spreadsheet's failed formula, in any language: #REF!, #DIV/0!, #NAME?, #WERT!, #N/A, Err:502, ####.
_FAILED = re.compile(r"(?i)#[¡¿]?[^\W\d][\w/]*[!?]|#(n/?[abdv]|getting_data|error|#{2,})|err:\d{3}")

_TRUE = {"1", "yes", "y", "true", "t"}
_FALSE = {"0", "no", "n", "false", "f"}
_MEN, _WOMEN = {"male", "m", "man"}, {"female", "f", "woman"}
_BLACK = {"black", "b", "african american", "african-american"}
_WHITE = {"white", "w", "caucasian"}
_OTHER_RACE = {"other", "asian", "hispanic", "latino"}
# What a flag's name makes of words other than yes and no: (words for 1, words for 0).
_WORDS = {
    "male": (_MEN, _WOMEN),
    "sex": (_MEN, _WOMEN),
    "female": (_WOMEN, _MEN),
    "black": (_BLACK, _WHITE | _OTHER_RACE | {"non-black", "nonblack", "not black"}),
    "white": (_WHITE, _BLACK | _OTHER_RACE | {"non-white", "nonwhite", "not white"}),
    "nonwhite": (_BLACK | _OTHER_RACE | {"non-white", "nonwhite"}, _WHITE),
    "trial": ({"trial", "jury", "jury trial", "bench", "bench trial"}, {"plea", "guilty plea"}),
    "detained": ({"detained"}, {"released"}),
    "released": ({"released"}, {"detained"}),
    "treated": ({"treated", "treatment"}, {"control", "untreated"}),
}

_NUMERIC_DATE = re.compile(r"(\d{1,2})[/.\- ]+(\d{1,2})[/.\- ]+(\d{4}|\d{2})")
_ISO_DATE = re.compile(r"(\d{4})[/.\- ](\d{1,2})[/.\- ](\d{1,2})|(\d{4})(\d\d)(\d\d)")
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d.*$")
# 1980 to 2099 as Excel counts days. Stata's and R's counts for past dates lie below this range.
_EXCEL_DAYS = range(29221, 73051)
_PLAIN = re.compile(r"[!-&(-<>-~][!-~]*(?: [!-~]+)*")
# Full-width letters and digits become plain ones, and zero-width spaces go.
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x200B: None}
# What a word processor or a spreadsheet's autocorrect makes of plain marks.
_TYPESET = str.maketrans("‘’ʼ“”‐‑–—−", "'''\"\"-----")
_EXPONENT = re.compile(r"\d(?:\.\d{1,20})?[eE]\+[01]\d")
_WHOLE = re.compile(r"0*(\d+?)(?:[.,]0{1,2})?|(-[1-9]\d*)[.,]0{1,2}")


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING_WORDS or (text[0] in "#Ee" and bool(_FAILED.fullmatch(text)))


def as_text(cell: object) -> str:
    """The cell as trimmed text, with 7.0 written 7."""
    if type(cell) is str and _PLAIN.fullmatch(cell):
        return cell
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and (cell.hour, cell.minute, cell.second) == (0, 0, 0):
        return cell.date().isoformat()
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_NARROW).split())
    if len(text) > 3 and text.startswith('="') and text.endswith('"'):  # Excel's way to keep zeros
        return text[2:-1]
    return text[1:] if re.match(r"'[=+\-@\d]", text) else text  # the apostrophe marks text


def as_label(cell: object) -> str:
    """Text, with one spelling for each whole number."""
    return plain_whole_number(as_text(cell))


def plain_whole_number(text: str) -> str:
    """007, 7.0 and 7e+00 as 7, and any other text as it is."""
    if text[-3:-2] == "+" and _EXPONENT.fullmatch(text) and Fraction(text).denominator == 1:
        return str(Fraction(text))  # as R writes 100000
    whole = _WHOLE.fullmatch(text) if text[:1] == "0" or text[-1:] == "0" else None
    return whole[1] or whole[2] if whole else text


def folded(label: str) -> str:
    """One spelling for labels that differ only in letter case, typeset quotes and dashes, or a final full stop."""
    label = label if label.isascii() else label.translate(_TYPESET)
    return (label[:-1] if label[-1:] == "." and label[-2:-1].isalpha() else label).casefold()


def heading_words(heading: str) -> list[str]:
    """The words of a heading such as SENT_DT or bailDate, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def name_key(cell: object) -> str:
    """What is left of a name when case, spaces and punctuation are ignored."""
    text = unicodedata.normalize("NFKC", as_label(cell)).casefold()
    return re.sub(r"[\W_]+", "", text) or text


def natural_order(label: str) -> tuple[object, ...]:
    """A sort key that puts judge 2 before judge 10."""
    pieces = re.split(r"(\d+)", label.casefold())
    return tuple(int(piece) if index % 2 else piece for index, piece in enumerate(pieces))


def _bare_number(text: str) -> str:
    return (
        re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", unicodedata.normalize("NFKC", text).replace("−", "-"))
        .removesuffix("%")
        .strip()
    )


def decimal_mark(text: str) -> Decimal | Literal["either"] | None:
    """The decimal mark that this text proves; "either" for 1,234 and 1.234; None if it has no bearing."""
    text = _bare_number(text).lstrip("+-")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        return "either"
    if re.fullmatch(r"(\d*|\d{1,3}(,\d{3})+)\.\d+([eE][+-]?\d+)?|\d{1,3}(,\d{3}){2,}", text):
        return "point"
    if re.fullmatch(r"(\d*|\d{1,3}(\.\d{3})+),\d+([eE][+-]?\d+)?|\d{1,3}(\.\d{3}){2,}", text):
        return "comma"
    return None


def as_number(text: str, decimal: Decimal) -> float:
    mark, group = (".", ",") if decimal == "point" else (",", ".")
    bare = _bare_number(text)
    if "_" in bare or (group in bare and decimal_mark(text) not in (decimal, "either")):
        raise ValueError(text)
    number = float(bare.replace(group, "").replace(mark, "."))
    if not math.isfinite(number):
        raise ValueError(text)
    return number / 100 if text.endswith("%") else number


def as_flag(text: str, meaning: str) -> float:
    """1 or 0. `meaning` names what 1 stands for, which settles words such as Male and Female."""
    word = folded(as_label(text))
    ones, zeros = _WORDS.get(name_key(meaning), (set(), set()))
    for words, value in ((ones, 1.0), (zeros, 0.0), (_TRUE, 1.0), (_FALSE, 0.0)):
        if word in words:
            return value
    if (number := float(word.replace(",", "."))) in (0, 1):  # however it is written
        return abs(number)
    raise ValueError(text)


def date_order(text: str) -> DateOrder | Literal["either"] | None:
    """The order that this text proves; "either" for 01/02/2001; None if it has no bearing."""
    found = _NUMERIC_DATE.fullmatch(_TIME.sub("", text))
    if not found or int(found[1]) == int(found[2]):
        return None
    return "day-first" if int(found[1]) > 12 else "month-first" if int(found[2]) > 12 else "either"


def as_date(text: str, order: DateOrder, epoch: date = EXCEL_EPOCH) -> date:
    """`epoch` is the day from which a spreadsheet's day numbers count."""
    return _as_day(_TIME.sub("", text), order, epoch)


@lru_cache(maxsize=1 << 14)  # a column of times repeats its days
def _as_day(text: str, order: DateOrder, epoch: date) -> date:
    if found := _ISO_DATE.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
        return date(year, month, day)
    if found := _NUMERIC_DATE.fullmatch(text):
        first, second = int(found[1]), int(found[2])
        year = int(found[3]) if len(found[3]) == 4 else datetime.strptime(found[3], "%y").year
        return date(year, first, second) if order == "month-first" else date(year, second, first)
    if (found := re.fullmatch(r"(\d{5})([.,]\d+)?", text)) and (
        int(found[1]) + (epoch - EXCEL_EPOCH).days in _EXCEL_DAYS
    ):
        return epoch + timedelta(days=int(found[1]))
    if re.search(r"[A-Za-z]{3}", text) and len(re.findall(r"\d+", text)) == 2:
        from dateutil import parser

        # Two defaults expose any part that the parser had to make up.
        readings = {parser.parse(text, default=datetime(2000 + n, n, n)).date() for n in (1, 3)}
        if len(readings) == 1:
            return readings.pop()
    raise ValueError(text)
