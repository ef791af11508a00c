"""Text for a console whose code page lacks some of our characters, as Windows' cp1252 lacks θ."""

import codecs
import io
import sys
import unicodedata

_SIGNS = {
    **{"−": "-", "–": "-", "—": "-", "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "·": "*"},
    **{"→": "->", "←": "<-", "’": "'", "‘": "'", "“": '"', "”": '"', "•": "*", "∞": "inf"},
}


def spell_out_missing_characters() -> None:
    codecs.register_error("courtsim", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="courtsim")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    match unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", case, "LETTER", name]:
            return name.title() if case == "CAPITAL" else name.lower()
    plain = unicodedata.normalize("NFKD", _SIGNS.get(character, character)).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()
