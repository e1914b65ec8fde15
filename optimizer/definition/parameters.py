"""Parameters: the inputs that stay the same for every design of a run."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from drawbar.optimizer.definition.documents import Document, read_document
from drawbar.optimizer.definition.variables import NOT_STORED, Value, plain
from drawbar.optimizer.errors import Inferred, InputError, unknown
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.tables.reader import Wanted, read_table
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.units import format_value, is_quantity, number

ORIGINAL_FILE = "(from)"
"""Among a table's columns as they are written out, the name of the file that they came from."""
_LARGE = 10**6


@dataclass(frozen=True)
class Parameter:
    """An input that is the same for every design: a number, a switch, a word or a list of numbers.

    Args:
        name: The name by which the model takes it and users set it.
        value: The default, whose type decides what the parameter holds. A number is in `unit`, or is text with a unit
            of its own. None means a number that may be left out.
        unit: The unit in which the model receives it, such as "N*m".
        min: The least value that may be set, in `unit`.
        max: The greatest value that may be set, in `unit`.
        integer: Whether it must be a whole number.
        choices: The words that it may be, if it is a word.
        presets: For each of those words, the defaults that it gives to other parameters, by name.
        optional: Whether a number may be set to "none", which the model receives as None.
        tolerance: Its tolerance, in a form that `Problem.with_tolerances` takes.
        illustrative: Whether the default describes no real machine. Results are marked so until the user sets a value.
        about: A description of the parameter.
    """

    name: str
    value: Value | Sequence[float] | None
    _: KW_ONLY
    unit: str = ""
    min: float | None = None
    max: float | None = None
    integer: bool = False
    choices: Sequence[str] = ()
    presets: Mapping[str, Mapping[str, Any]] = field(
        default_factory=dict, compare=False, repr=False, metadata=NOT_STORED
    )
    optional: bool = False
    tolerance: Any = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    illustrative: bool = False
    about: str = ""
    kind: Literal["value"] = field(default="value", repr=False)

    def __post_init__(self) -> None:
        value = plain(self.value)
        if is_quantity(self.value) and isinstance(value, str):
            value = number(value, self.unit, self.name)
        if not isinstance(value, Value | None):
            if isinstance(value, Mapping) or not isinstance(value, Iterable):
                raise InputError(
                    f'Parameter "{self.name}" cannot hold a {type(value).__name__}. '
                    "Give a number, a switch, a word or a list of numbers, or use TableParameter."
                )
            value = tuple(number(plain(item), self.unit, self.name) for item in value)
        elif isinstance(value, str) and self.unit:
            value = number(value, self.unit, self.name)
        elif type(value) is int and abs(value) >= _LARGE and not self.integer:
            value = number(value, self.unit, self.name)  # a modulus in Pa times an array of integers would overflow
        object.__setattr__(self, "value", value)
        object.__setattr__(self, "choices", tuple(self.choices))
        if not all(isinstance(choice, str) for choice in self.choices):
            raise InputError(f'Parameter "{self.name}": choices are words. For a number, give min and max.')
        for side in ("min", "max"):
            bound = plain(getattr(self, side))
            is_open = bound in (None, math.inf, -math.inf)
            object.__setattr__(self, side, None if is_open else number(bound, self.unit, self.name))
        object.__setattr__(self, "optional", self.optional or value is None)
        if self.choices and value not in self.choices:
            raise unknown(self.name, value, self.choices)
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, int | float) and not isinstance(item, bool):
                self._check(number(item, self.unit, self.name))

    def _check(self, value: float) -> None:
        given = f"{self.name}: {format_value(value, self.unit, 8)}"
        if self.integer and value != int(value):
            raise InputError(f"{given} is not a whole number.")
        if self.min is not None and value < self.min:
            raise InputError(f"{given} is too small. Give at least {format_value(self.min, self.unit)}.")
        if self.max is not None and value > self.max:
            raise InputError(f"{given} is too large. Give at most {format_value(self.max, self.unit)}.")


@dataclass(frozen=True)
class TableParameter:
    """An input that is a table, such as an engine's torque curve. The model receives a `Table`.

    Args:
        name: The name by which the model takes it and users set it.
        value: The default: a file, a DataFrame, a dict of columns, a `Table`, or None for no table.
        columns: A `Column` for each column to read, with the unit that the model needs it in.
        layouts: The column order of file types that fix one, by suffix, for files whose header is not understood.
        named: The header or the position of any column that is not to be guessed, such as {"torque": "2 [kgf*m]"}.
        illustrative: Whether the default describes no real machine. Results are marked so until the user gives a table.
        about: A description of the table.
    """

    name: str
    value: Any
    columns: Sequence[Column]
    _: KW_ONLY
    layouts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    named: Mapping[str, str] = field(default_factory=dict, compare=False)
    illustrative: bool = False
    about: str = ""
    kind: Literal["table"] = field(default="table", repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", tuple(self.columns))
        object.__setattr__(self, "layouts", {suffix: tuple(names) for suffix, names in self.layouts.items()})
        object.__setattr__(self, "named", {column: _as_name(name) for column, name in self.named.items()})
        declared = [column.name for column in self.columns]
        for column in self.named:
            if column not in declared:
                raise unknown("column", column, declared, self.name)
        if isinstance(self.value, dict) and isinstance(source := self.value.get(ORIGINAL_FILE), str):
            columns = {header: cells for header, cells in self.value.items() if header != ORIGINAL_FILE}
            table = read_table(columns, wanted_table(self))
            object.__setattr__(self, "value", replace(table, source=PureWindowsPath(source).name))
        elif not isinstance(self.value, Table | None):
            object.__setattr__(self, "value", read_table(self.value, wanted_table(self)))


def _as_name(header_or_place: object) -> str:
    return f"{header_or_place:g}" if isinstance(header_or_place, float) else str(header_or_place).strip()


@dataclass(frozen=True)
class FileSettings:
    """What a file, such as a machine file, sets in a problem. Names that the problem lacks are passed over.

    Args:
        name: What the file calls its machine.
        values: Parameters' values, which overrule the defaults and yield to the user's other settings.
        places: The file and line of each of those.
        baseline: The present machine's variables and parameters, or nothing if the file does not describe it.
        baseline_places: The file and line of each of those.
        inferred: How each value that the file does not state was worked out, by parameter.
        replaced_by: For a name of the baseline, the other names that take its place if the user gives one of them.
        calibration: The calibration file that it names, if any.
    """

    name: str
    values: Mapping[str, Any]
    places: Mapping[str, str]
    baseline: Mapping[str, Any]
    baseline_places: Mapping[str, str]
    inferred: Mapping[str, Inferred]
    replaced_by: Mapping[str, Sequence[str]]
    calibration: Document | None = None


@dataclass(frozen=True)
class FileParameter:
    """A text file in a format of the problem's own. The model receives its `name` and `text`; a run keeps both.

    Args:
        name: The name by which the model takes it and users set it.
        value: The default: a file's path, a dict with its "source" and "text", or None for no file.
        read: A function that takes the path that the user gives and returns the text, where that is more than reading
            one file.
        settings: A function that takes the file and returns the `FileSettings` that it gives the problem.
        illustrative: Whether the default describes no real machine. Results are marked so until the user gives a file.
        about: A description of the file.
    """

    name: str
    value: Any
    _: KW_ONLY
    read: Callable[[Path], str] | None = field(default=None, compare=False, repr=False, metadata=NOT_STORED)
    settings: Callable[[Document], FileSettings] | None = field(
        default=None, compare=False, repr=False, metadata=NOT_STORED
    )
    illustrative: bool = False
    about: str = ""
    kind: Literal["file"] = field(default="file", repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.value, Mapping):  # written out in a study file
            if not all(isinstance(self.value.get(key), str) for key in ("source", "text")):
                raise InputError(f"{self.name}: give a file's path, or else its source and its text.")
            object.__setattr__(self, "value", Document(self.value["source"], self.value["text"]))
        elif isinstance(self.value, str | Path) and self.read:
            path = user_path(self.value)
            object.__setattr__(self, "value", Document(str(path.resolve()), self.read(path)))
        elif isinstance(self.value, str | Path):
            object.__setattr__(self, "value", read_document(self.value))
        elif not isinstance(self.value, Document | None):
            raise InputError(f"{self.name}: {self.value!r} is not a file. Give the file's path.")


AnyParameter = Parameter | TableParameter | FileParameter


def value_text(parameter: AnyParameter) -> str:
    """Format a parameter's value for people to read, marked if it is illustrative."""
    if isinstance(parameter, Parameter):
        text = format_value(parameter.value, parameter.unit, 6)
    else:
        text = parameter.value.name if parameter.value is not None else "–"
    return f"{text} (illustrative)" if parameter.illustrative else text


def wanted_table(parameter: TableParameter) -> Wanted:
    """Return what the table reader is to look for, for this parameter."""
    return Wanted(parameter.name, parameter.columns, parameter.layouts, parameter.named)


def present_columns(parameter: TableParameter) -> list[Column]:
    """Return the declared columns that the table has."""
    return [column for column in parameter.columns if column.name in parameter.value]
