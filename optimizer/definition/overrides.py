"""Applying a user's settings: new values for parameters, and fixed values, ranges or lists for variables."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter, TableParameter
from drawbar.optimizer.definition.parsing import FALSE_WORDS, TRUE_WORDS, Range, read_range, split_range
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
from drawbar.optimizer.errors import InputError, Setting, bad_value, blaming, join_names, unknown
from drawbar.optimizer.units import number, unit_of, with_shared_unit

_P = TypeVar("_P", bound=AnyParameter)
_SWITCH = dict.fromkeys(TRUE_WORDS, True) | dict.fromkeys(FALSE_WORDS, False)
_NOTHING = ("", "none")

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_OR = re.compile(r",?\s+or\s+")
_MOST_STEPS = 10_000


def with_settings(
    parameters: Sequence[AnyParameter], values: Mapping[str, Any]
) -> tuple[list[AnyParameter], list[str]]:
    """Apply settings to the parameters. A name such as "engine.torque" says which column of a table to read.

    Returns:
        All the parameters with their new values, and the names in `values` that belong to none of them.
    """
    names = {item.name for item in parameters}
    named: dict[str, dict[str, Any]] = {item.name: {} for item in parameters if isinstance(item, TableParameter)}
    others = []
    for name, value in values.items():
        table, _, column = name.rpartition(".")
        if name not in names and table in named:
            named[table][column] = value
        elif name not in names:
            others.append(name)
    changed = []
    for item in parameters:
        if isinstance(item, TableParameter) and named[item.name] and item.name not in values:
            item = with_setting(item, _file_of(item), {**item.named, **named[item.name]})
        elif item.name in values:
            item = with_setting(item, values[item.name], named.get(item.name))
        changed.append(item)
    return changed, others


def with_dotted_names(values: Mapping[str, Any]) -> dict[str, Any]:
    """Expand `engine = { file = "e.csv", torque = 2 }` to `engine = "e.csv"` and `"engine.torque" = 2`."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict) and isinstance(value.get("file"), str | Path):
            flat |= {name if key == "file" else f"{name}.{key}": item for key, item in value.items()}
        else:
            flat[name] = value
    return flat


def _file_of(parameter: TableParameter) -> str:
    source: str = parameter.value.source if parameter.value is not None else ""
    if parameter.illustrative or not Path(source).is_absolute():
        raise bad_value(parameter.name, f"To name the columns of {parameter.name}, give your table with them.")
    return source


def with_setting(parameter: _P, setting: Any, named: Mapping[str, Any] | None = None) -> _P:
    """Return the parameter with the user's value. A copy of an illustrative table or file is still illustrative."""
    changes: dict[str, Any] = {"value": setting}
    with blaming(Setting("value", parameter.name)):
        if isinstance(parameter, Parameter):
            changes["value"] = _value(parameter, plain(setting))
        elif parameter.value is None and is_nothing(setting):
            changes["value"] = None
        elif isinstance(parameter, TableParameter):
            changes["named"] = named or {}
        changed: Any = replace(parameter, **changes)
    is_a_copy = not isinstance(parameter, Parameter) and changed.value == parameter.value
    result: _P = changed if is_a_copy else replace(changed, illustrative=False)
    return result


def is_nothing(setting: Any) -> bool:
    """Tell whether a setting is "none" or empty text."""
    return isinstance(setting, str) and setting.strip().lower() in _NOTHING


def _value(parameter: Parameter, setting: Any) -> Any:
    word = str(setting).strip().lower()
    if parameter.choices:
        return next((choice for choice in parameter.choices if choice.lower() == word), str(setting))
    if isinstance(parameter.value, bool):
        if word not in _SWITCH:
            raise InputError(f'{parameter.name}: "{setting}" is not a switch. Give true or false.')
        return _SWITCH[word]
    if isinstance(parameter.value, str):
        return str(setting)
    if isinstance(parameter.value, tuple):
        return () if word in _NOTHING else _numbers(parameter, setting)
    if parameter.optional and word in _NOTHING:
        return None
    value = number(setting, parameter.unit, parameter.name)
    wants_whole = parameter.integer or isinstance(parameter.value, int)
    return int(value) if wants_whole and value == int(value) else value


def _numbers(parameter: Parameter, setting: Any) -> tuple[float, ...]:
    if isinstance(setting, str):
        refuse_decimal_comma(parameter.name, setting)
        setting = with_shared_unit(setting.strip("[]").split(","), parameter.unit, parameter.name)
    items = setting if isinstance(setting, Iterable) else [setting]
    return tuple(number(plain(item), parameter.unit, parameter.name) for item in items)


def refuse_decimal_comma(name: str, text: str) -> None:
    """Raise if a comma may be a decimal one. Lists mostly rise, so a fall as in 62,5 suggests one number."""
    is_spaced = ", " in text  # then a comma without a space stands out
    if "." in text and not is_spaced:
        return
    for whole, part in re.findall(r"(?<![\d.])(?=(\d+),(\d+)(?![\d.]))", text):
        if is_spaced or float(part) < float(whole):
            raise InputError(
                f'{name}: "{whole},{part}" could be one number or two. Write "{whole}.{part}" or "{whole}, {part}".'
            )


def narrowed(variable: Variable, setting: Any) -> Variable:
    """Return the variable fixed to one value, or held to a range or a list of values."""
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
    if _is_value_list(name, setting):
        items = with_shared_unit(_items(setting, is_of_numbers=True), unit, name)
        sizes = sorted({number(item, unit, name) for item in items})
        return Choice(name, sizes, ordered=True, unit=unit, about=variable.about)
    ends, step = _range(variable, setting)
    low, high = ends or (variable.low, variable.high)
    origin = variable.step_origin
    if step:
        origin = low if ends else 0.0
    step = (step or variable.step) if low < high else None
    return replace(variable, low=low, high=high, log=variable.log and low < high, step=step, step_origin=origin)


def _is_value_list(name: str, setting: Any) -> bool:
    """Tell whether a setting is a list of values, and raise if its comma is ambiguous."""
    if not isinstance(setting, str):
        return isinstance(setting, list)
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
    ends = setting if isinstance(setting, tuple) else (setting, setting)
    if len(ends) != 2:
        raise InputError(f"{name}: {ends} is not a range. Give its two ends, or a list of values: {list(ends)}")
    return Range((number(ends[0], unit, name), number(ends[1], unit, name)), None)


def choices_text(choice: Choice, values: Sequence[Value]) -> str:
    """Write some of a choice's values as a setting. Names are quoted as in a CSV file, if any could be misread."""
    words = list(map(str, values))
    if not is_text(choice):
        return (" or " if choice.ordered else ",").join(words)
    if len(words) > 1 and any(re.search(r'[,"]|\.\.|\bor\b', word) for word in words):
        return ",".join('"{}"'.format(word.replace('"', '""')) for word in words)
    return ",".join(words)


def one_value(variable: Variable, given: Any) -> Value:
    """Read a setting as a single value of the variable, or raise if it is a range or a list."""
    value = fixed_value(narrowed(variable, given))
    if value is None:
        raise InputError(f'{variable.name}: "{given}" is more than one value. Give a single one.')
    return value


def column_of(variable: Variable, given: Any) -> Array:
    """Read one value or several as the array that a model takes."""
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
        whole_step = whole_number(name, step)
        origin = whole_number(name, low) if ends else 0
        stepped = Real(name, low, high, step=whole_step, step_origin=origin)
        if (stepped.high - stepped.low) / step > _MOST_STEPS:
            raise InputError(f'{name}: "{setting}" has over {_MOST_STEPS:,} values. Give a larger step, or none.')
        steps = range(int(stepped.low), int(stepped.high) + 1, whole_step)
        return Choice(name, steps, ordered=True, unit=unit, about=variable.about)
    return replace(variable, low=whole_number(name, low), high=whole_number(name, high))


def _narrowed_choice(choice: Choice, setting: Any) -> Choice:
    if isinstance(setting, str) and setting in choice.values:
        setting = [setting]
    if isinstance(setting, str) and '"' in setting:
        setting = next(csv.reader([setting], skipinitialspace=True))
    if isinstance(setting, tuple) and len(setting) == 2 and choice.ordered:
        setting = "..".join(map(str, setting))
    if isinstance(setting, str) and ".." in setting:
        first, last = sorted(_position(choice, end) for end in split_range(setting, choice.name))
        kept = list(range(first, last + 1))
    else:
        items = _items(setting, is_of_numbers=not any(_OR.search(str(value)) for value in choice.values))
        items = with_shared_unit(items, choice.unit, choice.name) if choice.unit else items
        known = {value: place for place, value in enumerate(choice.values)}  # there may be hundreds
        places = {known[item] if isinstance(item, str) and item in known else _position(choice, item) for item in items}
        kept = sorted(places)
    labels = [choice.labels[place] for place in kept] if choice.labels else ()
    return replace(choice, values=[choice.values[place] for place in kept], labels=labels)


def _position(choice: Choice, item: Any) -> int:
    if item in choice.values:
        return choice.values.index(item)
    words = [str(value).lower() for value in choice.values]
    word = str(item).strip().lower()
    if word in words:
        return words.index(word)
    if isinstance(choice.values[0], str | bool):
        raise InputError(f"{unknown(choice.name, item, choice.values)} {choice.about}".strip())
    value = number(item, choice.unit, choice.name)
    if value not in choice.values:
        raise InputError(f'Unknown {choice.name} "{item}". Choose from: {join_names(choice.values)}.')
    return choice.values.index(value)
