"""Parameters: the inputs that stay the same for every design of a run."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from drawbar.optimizer.definition.documents import Document, read_document
from drawbar.optimizer.definition.variables import Value, plain
from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.tables.reader import read_table
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.units import number, shown, with_shared_unit

_Filed = TypeVar("_Filed", "TableParameter", "FileParameter")
_SWITCH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """A number, a switch, a word or a list of numbers; the default says which. None is a number that may be left out.

    `illustrative` marks a default that describes no real machine, until the user sets a value.
    """

    name: str
    value: Value | Sequence[float] | None
    _: KW_ONLY
    unit: str = ""
    min: float | None = None
    max: float | None = None
    integer: bool = False
    choices: Sequence[str] = ()
    optional: bool = False
    illustrative: bool = False
    about: str = ""
    kind: Literal["value"] = field(default="value", repr=False)

    def __post_init__(self) -> None:
        value = plain(self.value)
        if not isinstance(value, Value | None):
            if isinstance(value, Mapping) or not isinstance(value, Iterable):
                raise InputError(
                    f'Parameter "{self.name}" cannot hold a {type(value).__name__}. '
                    "Give a number, a switch, a word or a list of numbers, or use TableParameter."
                )
            value = tuple(number(plain(item), self.unit, self.name) for item in value)
        elif isinstance(value, str) and self.unit:
            value = number(value, self.unit, self.name)
        elif type(value) is int and abs(value) >= 10**6 and not self.integer:
            value = float(value)  # a modulus in Pa times an array of integers would overflow
        object.__setattr__(self, "value", value)
        object.__setattr__(self, "choices", tuple(self.choices))
        if not all(isinstance(choice, str) for choice in self.choices):
            raise InputError(f'Parameter "{self.name}": choices are words. For a number, give min and max.')
        for side in ("min", "max"):
            bound = plain(getattr(self, side))
            object.__setattr__(
                self, side, None if bound in (None, math.inf, -math.inf) else number(bound, self.unit, self.name)
            )
        object.__setattr__(self, "optional", self.optional or value is None)
        if self.choices and value not in self.choices:
            raise unknown(self.name, value, self.choices)
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, int | float) and not isinstance(item, bool):
                self._check(number(item, self.unit, self.name))

    def _check(self, value: float) -> None:
        given = f"{self.name}: {shown(value, self.unit, 8)}"
        if self.integer and value != int(value):
            raise InputError(f"{given} is not a whole number.")
        if self.min is not None and value < self.min:
            raise InputError(f"{given} is too small. Give at least {shown(self.min, self.unit)}.")
        if self.max is not None and value > self.max:
            raise InputError(f"{given} is too large. Give at most {shown(self.max, self.unit)}.")

    def _set(self, setting: Any) -> "Parameter":
        value = self._read(plain(setting))
        return self if value == self.value else replace(self, value=value, illustrative=False)

    def _read(self, setting: Any) -> Any:
        word = str(setting).strip().lower()
        if self.choices:
            return next((choice for choice in self.choices if choice.lower() == word), str(setting))
        if isinstance(self.value, bool):
            if word not in _SWITCH:
                raise InputError(f'{self.name}: "{setting}" is not a switch. Give true or false.')
            return _SWITCH[word]
        if isinstance(self.value, str):
            return str(setting)
        if isinstance(self.value, tuple):
            return self._read_list([] if word in ("", "none") else setting)
        if self.optional and word in ("", "none"):
            return None
        value = number(setting, self.unit, self.name)
        return int(value) if (self.integer or isinstance(self.value, int)) and value == int(value) else value

    def _read_list(self, setting: Any) -> tuple[float, ...]:
        if isinstance(setting, str):
            _refuse_decimal_comma(self.name, setting)
            setting = with_shared_unit(setting.strip("[]").split(","))
        items = setting if isinstance(setting, Iterable) else [setting]
        return tuple(number(plain(item), self.unit, self.name) for item in items)


def _refuse_decimal_comma(name: str, text: str) -> None:
    """Lists mostly rise, so a fall across a bare comma, as in 62,5, is more likely one number."""
    for whole, part in re.findall(r"(?<![\d.])(?=(\d+),(\d+)(?![\d.]))", "" if "." in text else text):
        if int(part) < int(whole):
            raise InputError(
                f'{name}: "{whole},{part}" could be one number or two. Write "{whole}.{part}" or "{whole}, {part}".'
            )


@dataclass(frozen=True)
class TableParameter:
    """A table, given as a file, a DataFrame or a dict of columns. The model receives a `Table`.

    `layouts` gives the column order of file types that fix one, by suffix, for files whose header is not understood.
    """

    name: str
    value: Any
    columns: Sequence[Column]
    _: KW_ONLY
    layouts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    illustrative: bool = False
    about: str = ""
    kind: Literal["table"] = field(default="table", repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", tuple(self.columns))
        object.__setattr__(self, "layouts", {suffix: tuple(names) for suffix, names in self.layouts.items()})
        if not isinstance(self.value, Table | None):
            object.__setattr__(self, "value", read_table(self.value, self.columns, self.layouts, self.name))

    @property
    def _present(self) -> list[Column]:
        """The declared columns that the table has."""
        return [column for column in self.columns if column.name in self.value]

    def _set(self, setting: Any) -> "TableParameter":
        return _with_file(self, setting)


@dataclass(frozen=True)
class FileParameter:
    """A text file in a format of the problem's own. The model receives its `name` and `text`, and a run keeps both."""

    name: str
    value: Any
    _: KW_ONLY
    illustrative: bool = False
    about: str = ""
    kind: Literal["file"] = field(default="file", repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.value, Mapping):  # written out in a study file
            object.__setattr__(self, "value", Document(**self.value))
        elif isinstance(self.value, str | Path):
            object.__setattr__(self, "value", read_document(self.value))
        elif not isinstance(self.value, Document | None):
            raise InputError(f"{self.name}: {self.value!r} is not a file. Give the file's path.")

    def _set(self, setting: Any) -> "FileParameter":
        return _with_file(self, setting)


def _with_file(parameter: _Filed, setting: Any) -> _Filed:
    """A copy of the illustrative data is still illustrative."""
    changed = replace(parameter, value=setting)
    return replace(changed, illustrative=parameter.illustrative and changed.value == parameter.value)


AnyParameter = Parameter | TableParameter | FileParameter


def value_text(parameter: AnyParameter) -> str:
    """A parameter's value for people to read, marked if it is illustrative."""
    if isinstance(parameter, Parameter):
        text = shown(parameter.value, parameter.unit, 6)
    else:
        text = parameter.value.name if parameter.value is not None else "–"
    return f"{text} (illustrative)" if parameter.illustrative else text
