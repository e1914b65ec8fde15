"""Limits as users give them, the one-sided bounds that they resolve to, and their text form."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError, Setting, blamed, blaming
from drawbar.optimizer.units import canonical, difference, format_value, is_same_unit, number, unit_of, with_shared_unit

Side = Literal["min", "max"]
SIDES: tuple[Side, ...] = ("min", "max")
LIFTED = "none"
"""In place of a value, this takes a limit away."""

_SIGNS = {"min": ">=", "max": "<="}
_RELATION = r"<=?|>=?|==?|≤|≥"
_LIMIT = re.compile(rf"([^<>=≤≥]+)({_RELATION})([^<>=]+)")
_PLUS_MINUS = re.compile(r"\+/?-|±")

_DIGITS = 6


def side_text(side: Side, value: float | str, unit: str = "", digits: int | None = None) -> str:
    """Return text such as "<= 120 MPa". Without `digits` the number is exact, so that it reads back the same."""
    if isinstance(value, str):
        return f"{_SIGNS[side]} {value}"
    if digits:
        return f"{_SIGNS[side]} {format_value(value, unit, digits)}"
    return f"{_SIGNS[side]} {repr(float(value)).removesuffix('.0')} {unit}".strip()


def limit_text(name: str, side: Side, value: float | str, unit: str = "", digits: int | None = None) -> str:
    """Return text such as "stress <= 120 MPa"."""
    return f"{name} {side_text(side, value, unit, digits)}"


def is_side_text(text: str) -> bool:
    """Tell whether the text starts with a relation, as "<= 120" does."""
    return re.match(_RELATION, text.lstrip()) is not None


def read_limit(text: str) -> tuple[str, dict[str, str]]:
    """Parse "name <= value", "name >= value" or "name = value +- tolerance" into a name and `Limit` arguments."""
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


@dataclass(frozen=True)
class Limit:
    """The acceptable range of an output or variable. Give `min`, `max` or both, or else `equals` with a `tolerance`.

    Values are numbers in the unit of what is limited, or text with a unit of their own, such as "120 MPa".

    Args:
        name: The output or variable that is limited.
        min: The least acceptable value. "none" lifts an earlier lower limit.
        max: The greatest acceptable value. "none" lifts an earlier upper limit.
        equals: The value to meet, within the tolerance.
        tolerance: The deviation from `equals` that is allowed to each side. One in per cent is relative, unless the
            value is in per cent too.
        about: Why the limit is there.
        set_by: The parameter that a one-sided limit equals, if that parameter changes other outputs too. Such a limit
            cannot be moved on stored designs.
    """

    name: str
    min: float | str | None = None
    max: float | str | None = None
    _: KW_ONLY
    equals: float | str | None = None
    tolerance: float | str | None = None
    about: str = ""
    set_by: str = ""

    def __post_init__(self) -> None:
        place = f'Limit on "{self.name}"'
        sides = self.min is not None or self.max is not None
        if sides == (self.equals is not None):
            raise InputError(f"{place}: give min, max or both, or else equals with a tolerance.")
        if (self.equals is None) != (self.tolerance is None):
            raise InputError(f"{place}: equals and tolerance go together, because a search never hits a value exactly.")
        if self.set_by and (self.min is None) == (self.max is None):
            raise InputError(f"{place}: set_by names the parameter of one side. Give either min or max.")
        if isinstance(self.min, int | float) and isinstance(self.max, int | float) and self.min > self.max:
            raise InputError(f"{place}: min {self.min:g} is above max {self.max:g}. Swap them.")


@dataclass(frozen=True)
class Bound:
    """One side of a limit, in the unit of what it limits."""

    name: str
    side: Side
    value: float
    unit: str = ""
    about: str = ""
    set_by: str = ""

    def __str__(self) -> str:
        return limit_text(self.name, self.side, self.value, self.unit, _DIGITS)

    def margin(self, values: Any) -> Array:
        """Return how far inside the bound each value lies. NaN stays NaN, and so passes no test."""
        values = np.asarray(values, dtype=float)
        return np.asarray(values - self.value if self.side == "min" else self.value - values)


def bounds_of(limit: Limit, unit: str) -> list[Bound]:
    """Return a bound in `unit` for each side of a limit. An infinite or lifted side gives none."""
    with blaming(Setting("limit", limit.name)):
        low, high = _ends(limit, unit)
    about = limit.about or (f"set by {limit.set_by}" if limit.set_by else "")
    ends = zip(SIDES, (low, high), strict=True)
    return [Bound(limit.name, side, end, unit, about, limit.set_by) for side, end in ends if end is not None]


def _ends(limit: Limit, unit: str) -> tuple[float | None, float | None]:
    place = f'Limit on "{limit.name}"'
    if limit.equals is not None:
        target, tolerance = _band(limit, unit)
        if tolerance < 0:
            raise InputError(f"{place}: the tolerance {tolerance:g} is negative.")
        return target - tolerance, target + tolerance
    low, high = (None if _is_lifted(given) else number(given, unit, place) for given in (limit.min, limit.max))
    Limit(limit.name, -math.inf if low is None else low, high)  # checks the order
    return low, high


def _is_lifted(given: float | str | None) -> bool:
    return given is None or str(given).strip().lower().lstrip("+-") in ("inf", LIFTED)


def _band(limit: Limit, unit: str) -> tuple[float, float]:
    """Return an equality's target and tolerance. A tolerance in per cent is relative, unless the target is in %."""
    place = f'Limit on "{limit.name}"'
    target, tolerance = limit.equals, limit.tolerance
    own, tolerance_unit = (canonical(unit_of(str(part)) or "") for part in (target, tolerance))
    if tolerance_unit == "percent" and "percent" not in (canonical(unit), own):
        centre = number(target, unit, place)
        return centre, abs(centre) * number(tolerance, "", place)
    if tolerance_unit in ("K", "kelvin") and not own and not is_same_unit(tolerance_unit, unit):
        raise InputError(f'{place}: "{target}" could be in {unit} or in K. Write its unit, as in "{target} {unit}".')
    if own and not tolerance_unit and isinstance(tolerance, str):
        tolerance = f"{tolerance} {own}"
        size = 0 if is_same_unit(own, unit) else abs(difference(str(target), unit, place))
        if 0 < size < difference(tolerance, unit, place):
            raise InputError(
                f'{place}: the tolerance "{limit.tolerance}" could be in {own} or in {unit}. Write its unit.'
            )
    if not own:
        target, tolerance = with_shared_unit([target, tolerance], unit, place)
    return number(target, unit, place), difference(tolerance, unit, place)


def as_limit(limit: Limit | str) -> Limit:
    """Return a Limit, from a Limit or from text such as "stress <= 120"."""
    if isinstance(limit, Limit):
        return limit
    if not isinstance(limit, str):
        raise InputError(f'{limit!r} is not a limit. Give a Limit, or text such as "stress <= 120".')
    name, given = read_limit(limit)
    return Limit(name, **given)


def as_limits(bounds: Iterable[Bound]) -> list[Limit]:
    """Return a one-sided Limit for each bound."""
    return [Limit(bound.name, about=bound.about, set_by=bound.set_by, **{bound.side: bound.value}) for bound in bounds]


def sides_of(limit: Limit, unit: str) -> dict[Side, float | str]:
    """Return the value of each side that the limit gives, which is LIFTED for one that it takes away."""
    values = {bound.side: bound.value for bound in bounds_of(limit, unit)}
    given = [side for side in SIDES if getattr(limit, side) is not None or limit.equals is not None]
    return {side: values.get(side, LIFTED) for side in given}


def require_one_per_side(limits: Iterable[Limit]) -> None:
    """Refuse limits that are given together, if one would silently take the place of another."""
    seen: dict[tuple[str, Side], float | str | None] = {}
    for limit in limits:
        for side in SIDES:
            value = getattr(limit, side) if limit.equals is None else f"{limit.equals} ± {limit.tolerance}"
            earlier = seen.get((limit.name, side))
            if value is not None and not _is_lifted(earlier) and earlier != value:
                error = InputError(f'"{limit.name}" has two {side} limits, {earlier} and {value}. Keep one.')
                raise blamed(error, Setting("limit", limit.name))
            seen[limit.name, side] = earlier if value is None else value


def passing(designs: Mapping[str, Any], bounds: Iterable[Bound], defined: Array) -> Array:
    """Tell which of the `defined` designs meet every bound."""
    passes = np.array(defined, dtype=bool)
    for bound in bounds:
        passes &= bound.margin(designs[bound.name]) >= 0
    return passes
