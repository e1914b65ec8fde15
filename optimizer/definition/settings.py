"""How a user's setting becomes a parameter's value."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from drawbar.optimizer.definition.parameters import AnyParameter, Parameter, TableParameter
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError, Setting, bad_value, blaming
from drawbar.optimizer.units import number, with_shared_unit

_P = TypeVar("_P", bound=AnyParameter)
_SWITCH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_NOTHING = ("", "none")


def with_settings(
    parameters: Sequence[AnyParameter], values: Mapping[str, Any]
) -> tuple[list[AnyParameter], list[str]]:
    """The parameters with their new values, and the names that are none of theirs. "engine.torque" names a column."""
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
    """engine = { file = "e.csv", torque = 2 } is short for engine = "e.csv" and "engine.torque" = 2."""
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
    """Lists mostly rise, so a fall across a bare comma, as in 62,5, is more likely one number."""
    for whole, part in re.findall(r"(?<![\d.])(?=(\d+),(\d+)(?![\d.]))", "" if "." in text else text):
        if float(part) < float(whole):
            raise InputError(
                f'{name}: "{whole},{part}" could be one number or two. Write "{whole}.{part}" or "{whole}, {part}".'
            )
