"""Limits as text, both ways. Nothing else knows how one is spelt."""

import re
from typing import Literal

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import shown

Side = Literal["min", "max"]
SIDES: tuple[Side, ...] = ("min", "max")
LIFTED = "none"
"""In place of a value, this takes a limit away."""

_SIGNS = {"min": ">=", "max": "<="}
_RELATION = r"<=?|>=?|==?|≤|≥"
_LIMIT = re.compile(rf"([^<>=≤≥]+)({_RELATION})([^<>=]+)")
_PLUS_MINUS = re.compile(r"\+/?-|±")


def side_text(side: Side, value: float | str, unit: str = "", digits: int | None = None) -> str:
    """Such as "<= 120 MPa". Without `digits` the number is exact, so that it reads back the same."""
    if isinstance(value, str):
        return f"{_SIGNS[side]} {value}"
    if digits:
        return f"{_SIGNS[side]} {shown(value, unit, digits)}"
    return f"{_SIGNS[side]} {repr(float(value)).removesuffix('.0')} {unit}".strip()


def limit_text(name: str, side: Side, value: float | str, unit: str = "", digits: int | None = None) -> str:
    """Such as "stress <= 120 MPa"."""
    return f"{name} {side_text(side, value, unit, digits)}"


def is_side_text(text: str) -> bool:
    return re.match(_RELATION, text.lstrip()) is not None


def read_limit(text: str) -> tuple[str, dict[str, str]]:
    """The name, and the arguments of a `Limit`, in "name <= value", "name >= value" or "name = value +- tolerance"."""
    match = _LIMIT.fullmatch(text)
    name, relation, value = (part.strip() for part in match.groups()) if match else ("", "", "")
    if name and value:
        if relation[0] in "<≤":
            return name, {"max": value}
        if relation[0] in ">≥":
            return name, {"min": value}
        if len(band := _PLUS_MINUS.split(value)) == 2:
            return name, {"equals": band[0], "tolerance": band[1]}
    raise InputError(f'"{text}" is not a limit. Write NAME<=VALUE, NAME>=VALUE or NAME=VALUE+-TOLERANCE, in quotes.')
