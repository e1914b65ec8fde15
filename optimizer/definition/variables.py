"""Design variables (real, integer and choice), helpers for their ranges and values, and vectors of variables."""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.errors import InputError, bad_value, join_names
from drawbar.optimizer.units import format_value, is_quantity, number, quantity_text

Value = bool | int | float | str
NOT_STORED = {"is_stored": False}
"""Marks a field that a run does not keep as it is."""
_FINEST_STEP = 1e-9  # of the bounds
_LARGEST_WHOLE = 2**53  # the search holds them as floats


Ends = tuple[float | None, float | None]
When = Mapping[str, Any] | None
Order = Literal["rising", "falling"]

_MOST_ELEMENTS = 1000


def plain(value: Any) -> Any:
    """Return a NumPy scalar as the Python value that JSON can hold, and a pint quantity as text with its unit."""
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
    """A design variable that is any number in a range.

    Args:
        name: The name by which the model takes it.
        low: The lower bound, in `unit`.
        high: The upper bound, in `unit`.
        unit: The unit in which the model receives it, such as "mm".
        log: Whether to search on a log scale, each decade alike. `low` must then be above 0.
        step: If given, only whole steps from `step_origin` are searched, and the bounds move inwards to such steps. It
            is in `unit`.
        step_origin: The value that steps are counted from, in `unit`.
        possible: The least and the most that any machine can have, in `unit`, with None for an open end. No range, edit
            or build goes beyond it.
        tolerance: Its tolerance, in a form that `Problem.with_tolerances` takes.
        when: The values of other variables with which a design has this one, such as {"scheme": [1, 2]}. In other
            designs it is blank.
        count: If given, it stands for that many variables, NAME_1 and so on, up to 1,000. The model receives them as
            one array, along its last axis.
        order: "rising" or "falling" keeps those variables in that order.
        about: A description of the variable.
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
        object.__setattr__(self, "step", step)
        object.__setattr__(self, "low", float(multiples(first, step, origin)))
        object.__setattr__(self, "high", float(multiples(last, step, origin)))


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
    """A design variable that is a whole number in a range.

    Args:
        name: The name by which the model takes it.
        low: The least value, which is included.
        high: The greatest value, which is included.
        unit: The unit of the values, if they have one.
        possible: The least and the most that any machine can have, with None for an open end.
        when: The values of other variables with which a design has this one, as for `Real`.
        about: A description of the variable.
    """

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
    """Return the value as an int, or raise if it is not whole or is too large for a float to hold exactly."""
    if value != int(value) or abs(value) > _LARGEST_WHOLE:
        raise InputError(f'Variable "{name}" takes whole numbers of up to 15 digits, not {value:g}.')
    return int(value)


@dataclass(frozen=True)
class Choice:
    """A design variable that is one of a list of values.

    Args:
        name: The name by which the model takes it.
        values: The values, all text or all numbers in `unit`, each listed once.
        ordered: Whether neighbours in the list are alike, as catalogue sizes are.
        unit: The unit of the values, if they are numbers.
        labels: A text for each value, which explains it in views.
        when: The values of other variables with which a design has this one, as for `Real`.
        columns: Further data by column name, with an entry for each value, as `Catalogue` gives them.
        column_units: The unit of each of those columns, by name.
        about: A description of the variable. It is also shown after an unknown value, to explain the valid forms.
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
            raise InputError(
                f"{place}: the values must be all text or all numbers, not {join_names(map(repr, values))}."
            )
        if len(set(values)) < len(values):
            twice = next(value for value in values if values.count(value) > 1)
            raise InputError(f'{place} lists "{twice}" twice. Remove one.')
        if self.labels and len(self.labels) != len(values):
            raise InputError(f"{place} has {len(values)} values but {len(self.labels)} labels. Give one for each.")
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "labels", tuple(map(str, self.labels)))


Variable = Real | Integer | Choice


def extent(variable: Variable) -> tuple[Any, Any]:
    """Return a variable's bounds, or the first and the last value of a choice."""
    if isinstance(variable, Choice):
        return variable.values[0], variable.values[-1]
    return variable.low, variable.high


def middle(variable: Variable) -> Any:
    """Return a value from the middle of the range, which stands in where a design does not use the variable."""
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
    side, end = ("at least", low) if value < low else ("at most", high)
    remedy = f"{side} {format_value(end, variable.unit)}"
    return f"no machine has {variable.name} = {format_value(value, variable.unit, 6)}. Give {remedy}"


def require_possible(variable: Variable, *values: Any) -> None:
    """Raise if no machine can have one of these values of the variable."""
    for value in values:
        if cause := impossibility(variable, value):
            raise InputError(f"{cause[0].upper()}{cause[1:]}.")


def is_within(variable: Variable, values: Any) -> Any:
    """Tell which values lie in the variable's range, or among its choices."""
    if isinstance(variable, Choice):
        return np.isin(values, variable.values)
    return (values >= variable.low) & (values <= variable.high)


def is_blank(value: Any) -> bool:
    """Tell whether a value is None or NaN."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def fixed_value(variable: Variable) -> Value | None:
    """Return the only value that the variable can take, or None if it is free."""
    low, high = extent(variable)
    return low if low == high else None


def is_text(variable: Variable) -> bool:
    """Tell whether the variable is a choice among words."""
    return isinstance(variable, Choice) and isinstance(variable.values[0], str)


def range_text(variable: Variable, most: int = 14) -> str:
    """Return a variable's range as text, such as "20..80 by 0.5", or up to `most` of a choice's values."""
    if isinstance(variable, Choice):
        return join_names(variable.values, most)
    if variable.low == variable.high:
        return format_value(variable.low, digits=6)
    return f"{format_value(variable.low, digits=6)}..{format_value(variable.high, digits=6)}{step_text(variable)}"


def step_text(variable: Variable) -> str:
    """Return text such as " by 0.5", which is empty for a variable without a step."""
    return f" by {variable.step!r}".removesuffix(".0") if isinstance(variable, Real) and variable.step else ""


def labelled(variable: Variable, value: Any) -> str:
    """Format a value, with its label if it has one."""
    if isinstance(variable, Choice) and variable.labels and value in variable.values:
        return f"{format_value(plain(value))} ({variable.labels[variable.values.index(value)]})"
    return format_value(plain(value))


@dataclass(frozen=True)
class Vector:
    """A `Real` with a `count`, which stands for that many variables."""

    name: str
    count: int
    order: Order | None

    @property
    def elements(self) -> list[str]:
        """The names of its variables: NAME_1, NAME_2 and so on."""
        return [f"{self.name}_{number}" for number in range(1, self.count + 1)]

    @property
    def rising(self) -> list[str]:
        """The names of its variables from the least to the greatest, if it has an order."""
        return self.elements[::-1] if self.order == "falling" else self.elements


def expanded(variables: Sequence[Variable]) -> tuple[tuple[Variable, ...], tuple[Vector, ...]]:
    """Return the variables with each vector replaced by its elements, and the vectors themselves."""
    single: list[Variable] = []
    vectors = []
    for item in variables:
        if not isinstance(item, Real) or (item.count is None and item.order is None):
            single.append(item)
            continue
        place = f'Variable "{item.name}"'
        if not isinstance(item.count, int | np.integer) or not 1 <= item.count <= _MOST_ELEMENTS:
            raise InputError(f"{place}: count is {item.count!r}. Give a whole number from 1 to {_MOST_ELEMENTS}.")
        if item.order not in (None, "rising", "falling"):
            raise InputError(f'{place}: order is {item.order!r}. Give "rising" or "falling", or leave it out.')
        if item.order and item.step and round((item.high - item.low) / item.step) + 1 < item.count:
            raise InputError(f"{place}: {range_text(item)} has fewer than {item.count} values. Give a finer step.")
        vectors.append(Vector(item.name, int(item.count), item.order))
        single += [replace(item, name=name, count=None, order=None) for name in vectors[-1].elements]
    return tuple(single), tuple(vectors)


def by_element(vectors: Sequence[Vector], given: Mapping[str, Any], is_design: bool = False) -> dict[str, Any]:
    """Spread what is given for a whole vector over those of its elements that have no setting of their own.

    Args:
        vectors: The problem's vectors.
        given: Settings by name. A list as long as the vector has a value for each element. A range or a tolerance holds
            for all.
        is_design: Whether the settings are a design's values. A tuple is then a list too, and its length must fit.
    """
    found = dict(given)
    for vector in (vector for vector in vectors if vector.name in given):
        whole = found.pop(vector.name)
        parts = [whole] * vector.count
        if isinstance(whole, str) and whole.count(",") == vector.count - 1:
            parts = whole.split(",")
        elif isinstance(whole, list | np.ndarray) or (is_design and isinstance(whole, tuple)):
            rows = np.array(whole, dtype=object)
            if rows.shape[-1:] == (vector.count,):
                parts = rows.T.tolist()
            elif is_design:
                raise InputError(f"{vector.name} has {vector.count} elements. Give a list of that many values.")
        found = dict(zip(vector.elements, parts, strict=True)) | found
    return found


def with_room_for_order(variables: Sequence[Variable], vectors: Sequence[Vector]) -> tuple[Variable, ...]:
    """Narrow the ranges in ordered vectors, so that none reaches below a lesser or above a greater element's."""
    found = {item.name: item for item in variables}
    for vector in (vector for vector in vectors if vector.order):
        names = vector.rising
        own_lows, own_highs = zip(*(extent(found[name]) for name in names), strict=True)
        lows = itertools.accumulate(own_lows, max)
        highs = reversed(list(itertools.accumulate(reversed(own_highs), min)))
        for name, low, high in zip(names, lows, highs, strict=True):
            if low > high:
                raise bad_value(
                    name, f"{name} = {range_text(found[name])} leaves no {vector.order} order. Widen the ranges."
                )
            if isinstance(item := found[name], Real):
                found[name] = replace(item, low=low, high=high, log=item.log and low < high)
    return tuple(found[item.name] for item in variables)
