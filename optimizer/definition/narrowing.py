"""How a user fixes a variable, or holds it to a range or a list."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.parsing import Range, read_range, split_range
from drawbar.optimizer.definition.settings import refuse_decimal_comma
from drawbar.optimizer.definition.variables import (
    Choice,
    Integer,
    Real,
    Value,
    Variable,
    fixed_value,
    is_text,
    plain,
    whole_number,
)
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.units import number, unit_of, with_shared_unit

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_OR = re.compile(r",?\s+or\s+")
_MOST_STEPS = 10_000


def narrowed(variable: Variable, setting: Any) -> Variable:
    """The variable fixed to one value, or held to a range or a list."""
    setting = setting.tolist() if isinstance(setting, np.ndarray) else plain(setting)
    if isinstance(setting, Variable):  # as a stored run has it
        return setting
    if isinstance(variable, Choice):
        return _narrowed_choice(variable, setting)
    if isinstance(variable, Integer):
        return _narrowed_integer(variable, setting)
    return _narrowed_real(variable, setting)


def _narrowed_real(variable: Real, setting: Any) -> Real | Choice:
    name, unit = variable.name, variable.unit
    if _is_catalogue(name, setting):
        sizes = sorted(
            {number(item, unit, name) for item in with_shared_unit(_items(setting, is_of_numbers=True), unit, name)}
        )
        return Choice(name, sizes, ordered=True, unit=unit, about=variable.about)
    ends, step = _range(variable, setting)
    low, high = ends or (variable.low, variable.high)
    origin = variable.step_origin
    if step:
        origin = low if ends else 0.0
    step = (step or variable.step) if low < high else None
    return replace(variable, low=low, high=high, log=variable.log and low < high, step=step, step_origin=origin)


def _is_catalogue(name: str, setting: Any) -> bool:
    if not isinstance(setting, str):
        return isinstance(setting, list | tuple) and len(setting) > 2
    if _OR.search(setting):
        refuse_decimal_comma(name, setting)
        return True
    if setting.count(",") == 1 and ".." not in setting and all(unit_of(item) is not None for item in _items(setting)):
        whole, part = _items(setting)
        raise InputError(
            f'{name}: "{setting}" has a comma. Use a decimal point, "{whole}.{part}" for one number, '
            f'or write "{whole} or {part}" for two.'
        )
    if setting.count(",") > 1 and ".." not in setting and not _THOUSANDS.fullmatch(setting.strip()):
        refuse_decimal_comma(name, setting)
        return True
    return False


def _range(variable: Real | Integer, setting: Any) -> Range:
    """Read a range from text, a pair of ends or one number."""
    name, unit = variable.name, variable.unit
    if isinstance(setting, str):
        return read_range(setting, unit, name)
    ends = setting if isinstance(setting, list | tuple) else (setting, setting)
    if len(ends) != 2:
        raise InputError(f"{name}: {list(ends)} is not a range. Give one value, or the two ends as low..high.")
    return Range((number(ends[0], unit, name), number(ends[1], unit, name)), None)


def range_notice(variable: Variable, setting: Any) -> list[str]:
    """A list of two has always been a range, though it reads like two sizes."""
    if not (isinstance(variable, Real) and isinstance(setting, list) and len(setting) == 2):
        return []
    low, high = setting
    return [
        f'{variable.name} = [{low}, {high}] is read as a range. For those two sizes alone, write "{low} or {high}".'
    ]


def choices_text(choice: Choice, values: Sequence[Value]) -> str:
    """Write some of a choice's values as a setting. Names are quoted as in a CSV file, if any could be misread."""
    words = list(map(str, values))
    if not is_text(choice):
        return (" or " if choice.ordered else ",").join(words)
    if len(words) > 1 and any(re.search(r'[,"]|\.\.|\bor\b', word) for word in words):
        return ",".join('"{}"'.format(word.replace('"', '""')) for word in words)
    return ",".join(words)


def one_value(variable: Variable, given: Any) -> Value:
    value = fixed_value(narrowed(variable, given))
    if value is None:
        raise InputError(f'{variable.name}: "{given}" is more than one value. Give a single one.')
    return value


def column_of(variable: Variable, given: Any) -> Array:
    """One value or several, as the array that a model takes."""
    given = plain(given)
    if isinstance(given, list | tuple):
        given = [plain(item) for item in given]
    items = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None).ravel()
    if isinstance(variable, Real) and items.dtype.kind in "if" and np.isfinite(items).all():
        return items.astype(float)
    values = {item: one_value(variable, plain(item)) for item in set(items.tolist())}
    return np.array([values[item] for item in items.tolist()])


def _items(setting: Any, is_of_numbers: bool = False) -> list[Any]:
    if isinstance(setting, str):
        return [item.strip() for item in (_OR.sub(",", setting) if is_of_numbers else setting).split(",")]
    return [plain(item) for item in setting] if isinstance(setting, Iterable) else [setting]


def _narrowed_integer(variable: Integer, setting: Any) -> Integer | Choice:
    name, unit = variable.name, variable.unit
    if isinstance(setting, str) and _THOUSANDS.fullmatch(setting.strip()):
        raise InputError(f'{name}: "{setting}" could be one number or a list. Drop the comma, or put a space after it.')
    if isinstance(setting, list) or (isinstance(setting, str) and ("," in setting or _OR.search(setting))):
        items = with_shared_unit(_items(setting, is_of_numbers=True), unit, name)
        values = sorted({whole_number(name, number(item, unit, name)) for item in items})
        return Choice(name, values, ordered=True, unit=unit, about=variable.about)
    ends, step = _range(variable, setting)
    low, high = ends or (variable.low, variable.high)
    if step:
        stepped = Real(
            name, low, high, step=whole_number(name, step), step_origin=whole_number(name, low) if ends else 0
        )
        if (stepped.high - stepped.low) / step > _MOST_STEPS:
            raise InputError(f'{name}: "{setting}" has over {_MOST_STEPS:,} values. Give a larger step, or none.')
        return Choice(
            name,
            range(int(stepped.low), int(stepped.high) + 1, int(step)),
            ordered=True,
            unit=unit,
            about=variable.about,
        )
    return replace(variable, low=whole_number(name, low), high=whole_number(name, high))


def _narrowed_choice(choice: Choice, setting: Any) -> Choice:
    if isinstance(setting, str) and setting in choice.values:
        setting = [setting]
    if isinstance(setting, str) and '"' in setting:
        setting = next(csv.reader([setting], skipinitialspace=True))
    if isinstance(setting, str) and ".." in setting:
        first, last = sorted(_position(choice, end) for end in split_range(setting, choice.name))
        kept = list(range(first, last + 1))
    else:
        items = _items(setting, is_of_numbers=not any(_OR.search(str(value)) for value in choice.values))
        items = with_shared_unit(items, choice.unit, choice.name) if choice.unit else items
        known = {value: place for place, value in enumerate(choice.values)}  # there may be hundreds
        kept = sorted(
            {known[item] if isinstance(item, str) and item in known else _position(choice, item) for item in items}
        )
    labels = [choice.labels[place] for place in kept] if choice.labels else ()
    return replace(choice, values=[choice.values[place] for place in kept], labels=labels)


def _position(choice: Choice, item: Any) -> int:
    if item in choice.values:
        return choice.values.index(item)
    words, word = [str(value).lower() for value in choice.values], str(item).strip().lower()
    if word in words:
        return words.index(word)
    if isinstance(choice.values[0], str | bool):
        raise InputError(f"{unknown(choice.name, item, choice.values)} {choice.about}".strip())
    value = number(item, choice.unit, choice.name)
    if value not in choice.values:
        raise InputError(f'Unknown {choice.name} "{item}". Choose from: {listed(choice.values)}.')
    return choice.values.index(value)
