"""How a user's setting becomes a parameter's value."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from drawbar.optimizer.definition.parameters import AnyParameter, Parameter
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError, Setting, blaming
from drawbar.optimizer.units import number, with_shared_unit

_P = TypeVar("_P", bound=AnyParameter)
_SWITCH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_NOTHING = ("", "none")


def with_setting(parameter: _P, setting: Any) -> _P:
    """The parameter with a new value. A copy of illustrative data is still illustrative."""
    with blaming(Setting("value", parameter.name)):
        value = _value(parameter, plain(setting)) if isinstance(parameter, Parameter) else setting
        changed: Any = replace(parameter, value=value)
    result: _P = changed if changed.value == parameter.value else replace(changed, illustrative=False)
    return result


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
        _refuse_decimal_comma(parameter.name, setting)
        setting = with_shared_unit(setting.strip("[]").split(","))
    items = setting if isinstance(setting, Iterable) else [setting]
    return tuple(number(plain(item), parameter.unit, parameter.name) for item in items)


def _refuse_decimal_comma(name: str, text: str) -> None:
    """Lists mostly rise, so a fall across a bare comma, as in 62,5, is more likely one number."""
    for whole, part in re.findall(r"(?<![\d.])(?=(\d+),(\d+)(?![\d.]))", "" if "." in text else text):
        if int(part) < int(whole):
            raise InputError(
                f'{name}: "{whole},{part}" could be one number or two. Write "{whole}.{part}" or "{whole}, {part}".'
            )
