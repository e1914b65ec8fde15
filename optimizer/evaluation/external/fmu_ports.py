"""The variables of an FMU, and how a problem's values are converted on their way into and out of them."""

import math
import re
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError, join_names, unknown
from drawbar.optimizer.evaluation.external.base import Failure
from drawbar.optimizer.units import convert, convert_difference, is_same_unit, is_unit, si_unit

_WITH_UNIT = re.compile(r"(.+?)\s+\[([^\[\]]*)\]")
_ELEMENT = re.compile(r"(.+)\[(\d+(?:\s*,\s*\d+)*)\]")
_REALS = ("Real", "Float32", "Float64")
_SWITCH = {"true": True, "false": False, "1": True, "0": False, "1.0": True, "0.0": False}


@dataclass(frozen=True)
class Variable:
    """A variable as the FMU describes it."""

    name: str
    kind: str
    unit: str = ""
    is_difference: bool = False
    shape: tuple[int, ...] = ()
    start: str | None = None
    """The start value, or None if the variable cannot be set."""
    items: tuple[tuple[str, int], ...] = ()
    """The names and values of an enumeration."""
    is_structural: bool = False

    @classmethod
    def of(cls, described: Any, differences: Collection[str]) -> "Variable":
        """Take what matters from FMPy's description."""
        declared = described.declaredType
        unit = described.unit or getattr(declared, "unit", None) or ""
        is_structural = described.causality == "structuralParameter"
        is_fixed = described.variability == "constant" or described.initial in ("approx", "calculated")
        return cls(
            described.name,
            described.type,
            re.sub(r"(?<=[A-Za-z])(-?\d+)", r"^\1", unit).replace(".", "*"),  # Modelica writes N.m and m/s2
            described.name in differences or bool(getattr(declared, "relativeQuantity", False)),
            tuple(described.shape or ()),
            None if is_fixed or is_structural or described.type in ("Binary", "Clock") else described.start,
            tuple((item.name, int(item.value)) for item in getattr(declared, "items", None) or ()),
            is_structural,
        )


def relative_quantities(fmu: Path) -> set[str]:
    """Return the variables that are marked as differences. FMPy reads that mark only from a declared type."""
    with zipfile.ZipFile(fmu) as archive:
        root = ElementTree.fromstring(archive.read("modelDescription.xml"))
    marked = set()
    for variable in root.iterfind("ModelVariables/*"):
        if any(part.get("relativeQuantity") in ("true", "1") for part in variable.iter()):
            marked.add(variable.attrib["name"])
    return marked


@dataclass(frozen=True)
class Port:
    """A variable of the FMU, or one element of it, tied to a value of the problem."""

    name: str
    unit: str
    variable: Variable
    element: tuple[int, ...] | None
    their_unit: str
    is_si_assumed: bool

    @classmethod
    def of(cls, name: str, unit: str, text: str, variables: Mapping[str, Variable], kind: str, title: str) -> "Port":
        """Make a port from text such as "spring.c", "k[2]" or "spring.c [kN/m]".

        Args:
            name: The problem's name for the value.
            unit: The problem's unit for it.
            text: The FMU's variable, perhaps with an element counted from 1 and a unit.
            variables: The variables that the text may name.
            kind: What to call the variable in a message: "value" or "output".
            title: The FMU's file name, for messages.
        """
        match = None if text in variables else _WITH_UNIT.fullmatch(text)
        target, stated = (match[1], match[2] or "-") if match else (text, "")
        element = None
        if target not in variables and (match := _ELEMENT.fullmatch(target)) and match[1] in variables:
            target, element = match[1], tuple(int(index) - 1 for index in match[2].split(","))
        if target not in variables:
            raise unknown(kind, target, variables, title)
        variable = variables[target]
        shape = variable.shape
        if element and (len(element) != len(shape) or any(not 0 <= at < shape[i] for i, at in enumerate(element))):
            raise InputError(f"{title}: {target} has the shape {list(shape)}, so there is no {text}. Count from 1.")
        if stated and variable.unit and is_unit(variable.unit) and not is_same_unit(stated, variable.unit):
            raise InputError(f"{title} says that {target} is in {variable.unit}, and not in {stated}. Leave that out.")
        is_si_assumed = bool(unit) and not stated and not variable.unit and variable.kind in _REALS
        try:
            their_unit = si_unit(unit) if is_si_assumed else stated or variable.unit
            port = cls(name, unit, variable, element, their_unit, is_si_assumed)
            port.to_fmu(1.0)
        except InputError as error:
            raise InputError(f"{name} and {target} of {title} differ in their units: {error}.") from None
        return port

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the value, which is empty for a scalar or one element."""
        return () if self.element else self.variable.shape

    def to_fmu(self, values: Any) -> Any:
        """Convert values from the problem's unit to the FMU's."""
        return self._converted(values, self.unit, self.their_unit)

    def from_fmu(self, history: Any) -> Array:
        """Return the value at each time, in the problem's unit."""
        values = np.asarray(history[self.variable.name], dtype=float)
        if self.element:
            values = np.moveaxis(values, 0, -1)[self.element]
        return np.asarray(self._converted(values, self.their_unit, self.unit))

    def _converted(self, values: Any, unit: str, to: str) -> Any:
        if not (unit and to):
            return values
        return (convert_difference if self.variable.is_difference else convert)(values, unit, to)

    def put(self, value: Any, start: dict[str, Any]) -> None:
        """Add the value to the FMU's start values. Raises Failure if the FMU would get something else."""
        target = self.variable.name
        items = np.ravel(np.array(value, dtype=object)).tolist()
        if len(items) != math.prod(self.shape):
            raise Failure(
                f"{self.name} has {len(items)} values, and {target} takes {math.prod(self.shape)}. "
                f'Give it as many, or name one element, as in "{target}[1]"'
            )
        sent = list(map(self._sent, items))
        if self.element:
            whole = start.setdefault(target, self._own_start())
            whole[int(np.ravel_multi_index(self.element, self.variable.shape))] = sent[0]
        else:
            start[target] = sent if self.shape else sent[0]

    def _own_start(self) -> list[Any]:
        words = str(self.variable.start).split()
        values: list[Any] = [_SWITCH[word] for word in words] if self.variable.kind == "Boolean" else [*words]
        return values * math.prod(self.variable.shape) if len(values) == 1 else values

    def _sent(self, value: Any) -> Any:
        kind, items = self.variable.kind, dict(self.variable.items)
        given = f"{self.name} can be {value}, but {self.variable.name} of the FMU takes"
        if kind == "String":
            return str(value)
        if kind == "Boolean":
            if str(value).lower() not in _SWITCH:
                raise Failure(f"{given} true or false. Make it a choice of those")
            return _SWITCH[str(value).lower()]
        if items:
            if items.get(value, value) not in items.values():
                raise Failure(f"{given} one of {join_names(items)}. Make it a choice of those")
            return int(items.get(value, value))
        if isinstance(value, str) or value is None:
            raise Failure(f"{given} a number. Give it one")
        number = float(self.to_fmu(value))
        if kind in _REALS:
            return number
        limits = np.iinfo(kind.lower() if kind[-1].isdigit() else "int32")
        if not math.isclose(number, round(number), rel_tol=1e-12) or not limits.min <= round(number) <= limits.max:
            raise Failure(f"{given} whole numbers ({kind}). Declare it with integer = true, or as an Integer")
        return round(number)
