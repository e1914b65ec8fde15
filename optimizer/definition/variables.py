"""Design variables."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.units import is_quantity, number, quantity_text, shown

Value = bool | int | float | str
NOT_STORED = {"is_stored": False}
"""Marks a field that a run does not keep as it is."""
_FINEST_STEP = 1e-9  # of the bounds
_LARGEST_WHOLE = 2**53  # the search holds them as floats


Ends = tuple[float | None, float | None]
When = Mapping[str, Any] | None
Order = Literal["rising", "falling"]


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that JSON can hold, and a pint quantity as text with its unit."""
    if is_quantity(value):
        return quantity_text(value)
    return value.item() if isinstance(value, np.generic) else value


def _check_bounds(name: str, low: Any, high: Any) -> None:
    for bound in (low, high):
        if not isinstance(bound, numbers.Real) or not math.isfinite(bound):
            raise InputError(f'Variable "{name}": the bound {bound!r} is not a finite number. Give any unit as unit=.')
    if low > high:
        raise InputError(f'Variable "{name}": the lower bound {low:g} is above the upper bound {high:g}. Swap them.')


@dataclass(frozen=True)
class Real:
    """Any number from `low` to `high`. With `log`, each decade is searched alike.

    With a `step`, only whole steps from `step_origin` are searched. `possible` is the least and the most that any
    machine can have, with None for an open end: no range, edit or build goes beyond it.
    `tolerance` is as for `Problem.with_tolerances`.
    `when={"scheme": [1, 2]}` says that only designs with those choices have this variable; in others it is blank.
    With a `count`, it is that many variables, NAME_1 and so on, which may be kept in "rising" or "falling" `order`.
    The model gets them as one array, along its last axis.
    """

    name: str
    low: float
    high: float
    _: KW_ONLY
    unit: str = ""
    log: bool = False
    step: float | None = None
    step_origin: float = field(default=0.0, compare=False, repr=False, metadata=NOT_STORED)
    possible: Ends = field(default=(None, None), compare=False, repr=False, metadata=NOT_STORED)
    tolerance: Any = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    when: When = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    count: int | None = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    order: Order | None = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    about: str = ""
    kind: Literal["real"] = field(default="real", repr=False)

    def __post_init__(self) -> None:
        _check_bounds(self.name, self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f'Variable "{self.name}": a log scale needs a lower bound above 0, not {self.low:g}.')
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))
        if self.step is not None:
            self._keep_to_steps(number(self.step, self.unit, f'The step of "{self.name}"'))

    def _keep_to_steps(self, step: float) -> None:
        place = f'Variable "{self.name}"'
        if not step > _FINEST_STEP * max(abs(self.low), abs(self.high)):
            raise InputError(f"{place}: a step of {step:g} will not do. Give a positive one, such as 0.5.")
        origin = self.step_origin
        first = math.ceil(round((self.low - origin) / step, 9))
        last = math.floor(round((self.high - origin) / step, 9))
        if first > last:
            raise InputError(
                f"{place}: no multiple of {step:g} lies from {self.low:g} to {self.high:g}. Widen the range."
            )
        for key, value in (
            ("step", step),
            ("low", multiples(first, step, origin)),
            ("high", multiples(last, step, origin)),
        ):
            object.__setattr__(self, key, float(value))


def multiples(count: Any, step: float, origin: float = 0.0) -> Any:
    """Count steps from the origin, without the noise of multiplying: three steps of 0.1 are exactly 0.3."""
    return np.round(origin + np.multiply(count, step), 8 - math.floor(math.log10(step))) + 0.0


def on_step(variable: Real, values: Any) -> Any:
    """Move each value to the variable's nearest step, if it has steps."""
    if not variable.step:
        return values
    return multiples(np.rint((values - variable.low) / variable.step), variable.step, variable.low)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. `possible` and `when` are as for `Real`."""

    name: str
    low: int
    high: int
    _: KW_ONLY
    unit: str = ""
    possible: Ends = field(default=(None, None), compare=False, repr=False, metadata=NOT_STORED)
    when: When = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    about: str = ""
    kind: Literal["integer"] = field(default="integer", repr=False)

    def __post_init__(self) -> None:
        _check_bounds(self.name, self.low, self.high)
        object.__setattr__(self, "low", whole_number(self.name, self.low))
        object.__setattr__(self, "high", whole_number(self.name, self.high))


def whole_number(name: str, value: float) -> int:
    if value != int(value) or abs(value) > _LARGEST_WHOLE:
        raise InputError(f'Variable "{name}" takes whole numbers of up to 15 digits, not {value:g}.')
    return int(value)


@dataclass(frozen=True)
class Choice:
    """One of a list of values. `ordered` says that neighbours in the list are alike, as catalogue sizes are.

    `labels` explain the values in views, and `about` also explains the valid forms after an unknown one.
    `when` is as for `Real`. `columns` holds further data for each value, as `Catalogue` gives them.
    """

    name: str
    values: Sequence[Value]
    _: KW_ONLY
    ordered: bool = False
    unit: str = ""
    labels: Sequence[str] = ()
    when: When = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    columns: Mapping[str, Sequence[Any]] | None = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    column_units: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False, metadata=NOT_STORED)
    about: str = ""
    kind: Literal["choice"] = field(default="choice", repr=False)

    def __post_init__(self) -> None:
        place = f'Variable "{self.name}"'
        if isinstance(self.values, str) or not isinstance(self.values, Iterable):
            raise InputError(f"{place}: give the values as a list, not {self.values!r}.")
        values = tuple(number(item, self.unit, self.name) if is_quantity(item) else plain(item) for item in self.values)
        if not values:
            raise InputError(f"{place} has no values. List at least one.")
        texts = all(isinstance(value, str) for value in values)
        if not texts and not all(isinstance(value, int | float) and math.isfinite(value) for value in values):
            raise InputError(f"{place}: the values must be all text or all numbers, not {listed(map(repr, values))}.")
        if len(set(values)) < len(values):
            twice = next(value for value in values if values.count(value) > 1)
            raise InputError(f'{place} lists "{twice}" twice. Remove one.')
        if self.labels and len(self.labels) != len(values):
            raise InputError(f"{place} has {len(values)} values but {len(self.labels)} labels. Give one for each.")
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "labels", tuple(map(str, self.labels)))


Variable = Real | Integer | Choice


def extent(variable: Variable) -> tuple[Any, Any]:
    """The first and the last value."""
    if isinstance(variable, Choice):
        return variable.values[0], variable.values[-1]
    return variable.low, variable.high


def middle(variable: Variable) -> Any:
    """A value from well inside the range, which stands in where a design does not use the variable."""
    if isinstance(variable, Choice):
        return variable.values[(len(variable.values) - 1) // 2]
    if isinstance(variable, Integer):
        return (variable.low + variable.high) // 2
    if variable.low == variable.high:
        return variable.low
    centre = math.sqrt(variable.low * variable.high) if variable.log else (variable.low + variable.high) / 2
    return float(on_step(variable, centre))


def possible_ends(variable: Variable) -> tuple[float, float]:
    """Return the least and the most that any machine can have, which may be infinite."""
    low, high = (None, None) if isinstance(variable, Choice) else variable.possible
    return -math.inf if low is None else low, math.inf if high is None else high


def impossibility(variable: Variable, value: Any) -> str:
    """Say why no machine can have this value of the variable. The text is empty if one can."""
    low, high = possible_ends(variable)
    if isinstance(value, str) or not (value < low or value > high):
        return ""
    remedy = f"at least {shown(low, variable.unit)}" if value < low else f"at most {shown(high, variable.unit)}"
    return f"no machine has {variable.name} = {shown(value, variable.unit, 6)}. Give {remedy}"


def require_possible(variable: Variable, *values: Any) -> None:
    for value in values:
        if cause := impossibility(variable, value):
            raise InputError(f"{cause[0].upper()}{cause[1:]}.")


def is_within(variable: Variable, values: Any) -> Any:
    """Tell which values lie in the variable's range, or among its choices."""
    if isinstance(variable, Choice):
        return np.isin(values, variable.values)
    return (values >= variable.low) & (values <= variable.high)


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def fixed_value(variable: Variable) -> Value | None:
    """The only value that the variable can take, or None while it is free."""
    low, high = extent(variable)
    return low if low == high else None


def is_text(variable: Variable) -> bool:
    return isinstance(variable, Choice) and isinstance(variable.values[0], str)


def range_text(variable: Variable, most: int = 14) -> str:
    if isinstance(variable, Choice):
        return listed(variable.values, most)
    if variable.low == variable.high:
        return shown(variable.low, digits=6)
    return f"{shown(variable.low, digits=6)}..{shown(variable.high, digits=6)}{step_text(variable)}"


def step_text(variable: Variable) -> str:
    return f" by {variable.step!r}".removesuffix(".0") if isinstance(variable, Real) and variable.step else ""


def labelled(variable: Variable, value: Any) -> str:
    """A value with its label, where it has one."""
    if isinstance(variable, Choice) and variable.labels and value in variable.values:
        return f"{shown(plain(value))} ({variable.labels[variable.values.index(value)]})"
    return shown(plain(value))
