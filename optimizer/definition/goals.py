"""Outputs, and the roles that they play: objectives and limits."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import number, shown, unit_of, with_shared_unit


@dataclass(frozen=True)
class Output:
    """A value that the model returns for each design: a number in `unit`, or text."""

    name: str
    _: KW_ONLY
    unit: str = ""
    about: str = ""


@dataclass(frozen=True)
class Minimize:
    """Less of this output or variable is better."""

    name: str
    kind: Literal["minimize"] = field(default="minimize", repr=False, kw_only=True)


@dataclass(frozen=True)
class Maximize:
    """More of this output or variable is better."""

    name: str
    kind: Literal["maximize"] = field(default="maximize", repr=False, kw_only=True)


Objective = Minimize | Maximize


@dataclass(frozen=True)
class Limit:
    """The acceptable range of an output or variable. Values are in its unit, or text with a unit of their own.

    `set_by` names the parameter that a one-sided limit equals, if that parameter changes other outputs too. Such a
    limit cannot be moved on stored designs.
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
    side: Literal["min", "max"]
    value: float
    unit: str = ""
    about: str = ""
    set_by: str = ""

    def __str__(self) -> str:
        return f"{self.name} {'>=' if self.side == 'min' else '<='} {shown(self.value, self.unit, 6)}"

    def margin(self, values: Any) -> Array:
        """How far inside the bound each value lies. NaN stays NaN, and so passes no test."""
        values = np.asarray(values, dtype=float)
        return np.asarray(values - self.value if self.side == "min" else self.value - values)


def bounds_of(limit: Limit, unit: str) -> list[Bound]:
    """The sides of a limit. An infinite side limits nothing."""

    def value(given: float | str | None) -> float | None:
        lifted = given is None or str(given).strip().lower().lstrip("+-") in ("inf", "none")
        return None if lifted else number(given, unit, f'Limit on "{limit.name}"')

    low, high = value(limit.min), value(limit.max)
    if limit.equals is not None:
        target, tolerance = _band(limit, unit)
        if tolerance < 0:
            raise InputError(f'Limit on "{limit.name}": the tolerance {tolerance:g} is negative.')
        low, high = target - tolerance, target + tolerance
    Limit(limit.name, -math.inf if low is None else low, high)  # checks the order
    sides: dict[Literal["min", "max"], float | None] = {"min": low, "max": high}
    about = limit.about or f"set by {limit.set_by}" * bool(limit.set_by)
    return [Bound(limit.name, side, at, unit, about, limit.set_by) for side, at in sides.items() if at is not None]


def _band(limit: Limit, unit: str) -> tuple[float, float]:
    """An equality's target and tolerance. A tolerance in per cent is relative, unless the target is in per cent too."""
    place = f'Limit on "{limit.name}"'
    target, tolerance = limit.equals, limit.tolerance
    if unit_of(str(tolerance)) == "%" and "%" not in (unit, unit_of(str(target))):
        centre = number(target, unit, place)
        return centre, abs(centre) * number(tolerance, "", place)
    target, tolerance = with_shared_unit([target, tolerance])
    zero = number(f"0 {unit_of(str(tolerance)) or ''}", unit, place)  # a difference of 2 °C is not 275 K
    return number(target, unit, place), number(tolerance, unit, place) - zero


def parse_limit(text: str) -> Limit:
    """A limit from "name <= value", "name >= value" or "name = value +- tolerance"."""
    match = re.fullmatch(r"\s*([^<>=≤≥]+?)\s*(<=?|>=?|==?|≤|≥)\s*([^<>=]+?)\s*", text)
    if match and match[2][0] in "<≤":
        return Limit(match[1], max=match[3])
    if match and match[2][0] in ">≥":
        return Limit(match[1], min=match[3])
    if match and len(parts := re.split(r"\+/?-|±", match[3])) == 2:
        return Limit(match[1], equals=parts[0], tolerance=parts[1])
    raise InputError(f'"{text}" is not a limit. Write NAME<=VALUE, NAME>=VALUE or NAME=VALUE+-TOLERANCE, in quotes.')


def sign(objective: Objective) -> float:
    """The factor that turns an objective into a cost."""
    return 1.0 if isinstance(objective, Minimize) else -1.0


def costs(designs: Mapping[str, Any], objectives: Sequence[Objective]) -> Array:
    """Objectives as a designs × objectives matrix in which less is always better."""
    return np.column_stack([sign(goal) * np.asarray(designs[goal.name], dtype=float) for goal in objectives])


def passing(designs: Mapping[str, Any], bounds: Iterable[Bound], defined: Array) -> Array:
    """Which of the defined designs meet every bound."""
    passes = np.array(defined, dtype=bool)
    for bound in bounds:
        passes &= bound.margin(designs[bound.name]) >= 0
    return passes
