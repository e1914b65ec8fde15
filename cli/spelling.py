"""Spell out in plain letters the signs that a console cannot print, such as λ and ² on a Russian Windows."""

import codecs
import unicodedata

SPELT_OUT = "drawbar-spelt-out"
"""The name of an error handler for text streams."""

_SIGNS = {
    "·": "*",
    "×": "x",
    "–": "-",
    "−": "-",
    "…": "...",
    "°": "deg",
    "≤": "<=",
    "≥": ">=",
    "±": "+-",
    "λ": "lambda",
}


def _spelt(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if sign in _SIGNS:
        return _SIGNS[sign]
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return f"^{plain}" if name.startswith("SUPERSCRIPT") else plain or "?"


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(SPELT_OUT, _handle)
