"""Design variables, and how a user fixes or narrows one."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.units import number, shown, with_shared_unit

Value = bool | int | float | str


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that JSON can hold."""
    return value.item() if isinstance(value, np.generic) else value


def _ends(name: str, setting: Any, unit: str) -> tuple[float, float]:
    """The two ends of "a..b" or (a, b), or a single value twice. A unit after b holds for both."""
    if isinstance(setting, str) and ".." in setting:
        setting = with_shared_unit(setting.split("..", 1))
    if not isinstance(setting, list | tuple):
        setting = (setting, setting)
    if len(setting) != 2:
        raise InputError(f"{name}: {list(setting)} is not a range. Give one value, or the two ends as low..high.")
    return number(setting[0], unit, name), number(setting[1], unit, name)


def _check_bounds(name: str, low: Any, high: Any) -> None:
    for bound in (low, high):
        if not isinstance(bound, numbers.Real) or not math.isfinite(bound):
            raise InputError(f'Variable "{name}": the bound {bound!r} is not a finite number.')
    if low > high:
        raise InputError(f'Variable "{name}": the lower bound {low:g} is above the upper bound {high:g}. Swap them.')


@dataclass(frozen=True)
class Real:
    """Any number from `low` to `high`. With `log`, each decade is searched alike."""

    name: str
    low: float
    high: float
    _: KW_ONLY
    unit: str = ""
    log: bool = False
    about: str = ""
    kind: Literal["real"] = field(default="real", repr=False)

    def __post_init__(self) -> None:
        _check_bounds(self.name, self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f'Variable "{self.name}": a log scale needs a lower bound above 0, not {self.low:g}.')
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))

    def _narrowed(self, setting: Any) -> "Real":
        low, high = _ends(self.name, setting, self.unit)
        return replace(self, low=low, high=high, log=self.log and low < high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    name: str
    low: int
    high: int
    _: KW_ONLY
    unit: str = ""
    about: str = ""
    kind: Literal["integer"] = field(default="integer", repr=False)

    def __post_init__(self) -> None:
        _check_bounds(self.name, self.low, self.high)
        object.__setattr__(self, "low", self._whole(self.low))
        object.__setattr__(self, "high", self._whole(self.high))

    def _whole(self, value: float) -> int:
        if value != int(value):
            raise InputError(f'Variable "{self.name}" takes whole numbers, not {value:g}.')
        return int(value)

    def _narrowed(self, setting: Any) -> "Integer | Choice":
        if isinstance(setting, str) and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", setting.strip()):
            raise InputError(
                f'{self.name}: "{setting}" could be one number or a list. Drop the comma, or put a space after it.'
            )
        if isinstance(setting, list) or (isinstance(setting, str) and "," in setting):
            values = sorted({self._whole(number(item, self.unit, self.name)) for item in _items(setting)})
            return Choice(self.name, values, ordered=True, unit=self.unit, about=self.about)
        low, high = _ends(self.name, setting, self.unit)
        return replace(self, low=self._whole(low), high=self._whole(high))


def _items(setting: Any) -> list[Any]:
    if isinstance(setting, str):
        return [item.strip() for item in setting.split(",")]
    return list(setting) if isinstance(setting, Iterable) else [setting]


@dataclass(frozen=True)
class Choice:
    """One of a list of values. `ordered` says that neighbours in the list are alike, as catalogue sizes are.

    `labels` explain the values in views, and `about` also explains the valid forms after an unknown one.
    """

    name: str
    values: Sequence[Value]
    _: KW_ONLY
    ordered: bool = False
    unit: str = ""
    labels: Sequence[str] = ()
    about: str = ""
    kind: Literal["choice"] = field(default="choice", repr=False)

    def __post_init__(self) -> None:
        place = f'Variable "{self.name}"'
        if isinstance(self.values, str) or not isinstance(self.values, Iterable):
            raise InputError(f"{place}: give the values as a list, not {self.values!r}.")
        values = tuple(plain(value) for value in self.values)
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

    def _position(self, item: Any) -> int:
        names = [str(value).lower() for value in self.values]
        if item in self.values:
            return self.values.index(item)
        if str(item).strip().lower() in names:
            return names.index(str(item).strip().lower())
        if not isinstance(self.values[0], str | bool):
            value = number(item, self.unit, self.name)
            if value in self.values:
                return self.values.index(value)
            raise InputError(f'Unknown {self.name} "{item}". Choose from: {listed(self.values)}.')
        raise InputError(f"{unknown(self.name, item, self.values)} {self.about}".strip())

    def _narrowed(self, setting: Any) -> "Choice":
        if isinstance(setting, str) and setting in self.values:
            setting = [setting]
        if isinstance(setting, str) and ".." in setting:
            first, last = sorted(self._position(end.strip()) for end in setting.split("..", 1))
            kept = list(range(first, last + 1))
        else:
            items = with_shared_unit(_items(setting)) if self.unit else _items(setting)
            kept = sorted({self._position(item) for item in items})
        labels = [self.labels[place] for place in kept] if self.labels else ()
        return replace(self, values=[self.values[place] for place in kept], labels=labels)


Variable = Real | Integer | Choice


def narrowed(variable: Variable, setting: Any) -> Variable:
    """The variable fixed to one value, or held to a range or a list."""
    return variable._narrowed(setting.tolist() if isinstance(setting, np.ndarray) else plain(setting))


def extent(variable: Variable) -> tuple[Any, Any]:
    """The first and the last value."""
    if isinstance(variable, Choice):
        return variable.values[0], variable.values[-1]
    return variable.low, variable.high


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
    return f"{shown(variable.low, digits=6)}..{shown(variable.high, digits=6)}"


def labelled(variable: Variable, value: Any) -> str:
    """A value with its label, where it has one."""
    if isinstance(variable, Choice) and variable.labels and value in variable.values:
        return f"{shown(plain(value))} ({variable.labels[variable.values.index(value)]})"
    return shown(plain(value))
