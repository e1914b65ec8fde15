"""Which column a header names, and in what unit."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.tables.table import Column
from drawbar.optimizer.units import convert, is_unit

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_SCALE = re.compile(r"\s*[*·×x]?\s*(?:10\s*\^\s*([-+−]?\d+)|10(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|1e([-+]?\d+))\s*", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[\s,]*(?:\[(.*)\]|\((.*)\))\s*")


@dataclass(frozen=True)
class Heading:
    column: Column
    text: str
    unit: str | None = None
    scale: float = 1.0
    """What the cells must be multiplied by: 1e-6 under "λ·10⁶", and NaN where that could go either way."""
    symbol: bool = False
    """Named by a letter or two, which a full name elsewhere in the header overrules."""


def _word(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold().replace("ё", "е"))


@functools.lru_cache(maxsize=64)
def _vocabulary(columns: tuple[Column, ...]) -> dict[str, list[tuple[Column, str, str | None]]]:
    words: dict[str, list[tuple[Column, str, str | None]]] = {}
    for column in columns:
        for synonym in (*column.synonyms, column.name):
            name, bracket, unit = synonym.partition("[")
            words.setdefault(_word(name), []).append((column, name.strip(), unit[:-1] if bracket else None))
    return words


def _lookup(name: str, columns: Sequence[Column]) -> tuple[Column, str | None] | None:
    words = _vocabulary(tuple(columns))
    entries = words.get(_word(name), [])
    if not entries:  # a name with its symbol, such as "Torque Me"
        first, _, last = name.strip().rpartition(" ")
        for entry in words.get(_word(first), []):
            if any(other[0] == entry[0] for other in words.get(_word(last), [])):
                entries = [entry]
    # Where only the letter case tells two symbols apart (n for speed, N for power), it counts.
    exact = [entry for entry in entries if entry[1] == name.strip()] or entries
    return (exact[0][0], exact[0][2]) if exact else None


def _splits(text: str) -> list[tuple[str, str | None, bool]]:
    """Ways to cut a header into name and unit, each with whether the unit was set off as one."""
    if match := _BRACKETED.fullmatch(text):
        return [(match[1], match[2] if match[2] is not None else match[3], True)]
    splits: list[tuple[str, str | None, bool]] = [(text, None, False)]
    for sign in "%°":
        if text.endswith(sign) or text.startswith(sign):
            splits.insert(0, (text.replace(sign, ""), sign, True))
    for gap in re.finditer(r"\s*,\s*|\s+in\s+|\s*/\s*|[\s_]+", text):
        splits.append((text[: gap.start()], text[gap.end() :], "," in gap[0]))
    return splits


def _power_of_ten(text: str) -> tuple[str, int | None]:
    match = _SCALE.search(text)
    if not match:
        return text, None
    power = int((match[1] or match[2] or match[3]).translate(_SUPERSCRIPTS))
    return (text[: match.start()] + " " + text[match.end() :]).strip(), power


def unit_and_scale(text: str) -> tuple[str, float]:
    """The unit and factor in text such as "[10^-6 min²/m]"."""
    text = text.strip()
    if re.fullmatch(r"\[.*\]|\([^()]*\)", text):
        text = text[1:-1]
    unit, power = _power_of_ten(text)
    return unit, 1.0 if power is None else 10.0**power


def read_header(text: str, columns: Sequence[Column]) -> Heading | None:
    """The column that the header names, if any."""
    text = " ".join(text.split())
    if len(text) > 120:
        return None
    for name, written, set_off in _splits(text):
        name, power = _power_of_ten(name)
        if not (found := _lookup(name, columns)):
            continue
        column, implied = found
        unit, scale = unit_and_scale(written or "")
        if unit and not set_off and (column.text or not is_unit(unit)):
            continue
        if power is not None:  # both "λ·10⁶" and "λ·10⁻⁶" are written over cells that hold 3.5 for 3.5e-6
            scale *= 10.0 ** -abs(power) if column.small else math.nan
        return Heading(column, text, unit or implied, scale, symbol=len(_word(name)) <= 2 or is_symbol(name))
    return None


def has_fitting_unit(heading: Heading) -> bool:
    try:
        return heading.unit is not None and bool(convert(1.0, heading.unit, heading.column.unit))
    except InputError:
        return False


def is_symbol(name: str) -> bool:
    """Whether the name is only a unit, such as a column headed "rpm"."""
    return _word(name) in ("rpm", "nm", "kw", "hp")
