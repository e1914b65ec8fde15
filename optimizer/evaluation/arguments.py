"""A model's arguments: vectors and catalogue columns derived from the variables, and integers that cannot overflow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.spec import Spec
from drawbar.optimizer.definition.variables import Choice

_GROWING = (np.power, np.multiply, np.square, np.add, np.subtract)
_LARGEST = 2.0**62  # int64 holds twice that; the rest is room for rounding


@dataclass(frozen=True)
class _Lookup:
    variable: str
    keys: Array
    """The values of the variable, sorted."""
    cells: Array

    def __call__(self, designs: Columns) -> Array:
        return np.asarray(self.cells[np.searchsorted(self.keys, np.array(designs[self.variable].tolist()))])


@dataclass(frozen=True)
class _Stack:
    elements: tuple[str, ...]

    def __call__(self, designs: Columns) -> Array:
        return np.column_stack([designs[name] for name in self.elements])


Derivation = _Lookup | _Stack


def derivations(spec: Spec) -> dict[str, Derivation]:
    """Return the functions that derive vectors and catalogue columns from designs, by argument name."""
    found: dict[str, Derivation] = {item.name: _Stack(tuple(item.elements)) for item in spec.definition.vectors}
    for item in spec.declared.values():
        if isinstance(item, Choice) and item.columns:
            order = np.argsort(item.values)
            keys = np.array(item.values)[order]
            for column, cells in item.columns.items():
                found[f"{item.name}_{column}"] = _Lookup(item.name, keys, np.array(cells)[order])
    return found


def sources(derived: Mapping[str, Derivation]) -> set[Any]:
    """Return the variables that reach the model through these derived arguments."""
    elements = {name for item in derived.values() if isinstance(item, _Stack) for name in item.elements}
    return elements | {item.variable for item in derived.values() if isinstance(item, _Lookup)}


class WholeNumbers(np.ndarray[Any, Any]):
    """An integer array that can index a table, and turns to floats where a result overflows or is fractional."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(map(_unguarded, inputs))
        targets = options.get("out")
        if targets:
            options["out"] = tuple(map(_unguarded, targets))
        calculate = getattr(ufunc, method)
        if ufunc in _GROWING and method != "at" and all(map(_is_whole, inputs)):
            float_options = {name: value for name, value in options.items() if name not in ("out", "dtype")}
            as_float = calculate(*(np.asarray(item, dtype=float) for item in inputs), **float_options)
            if ((np.abs(as_float) >= _LARGEST) | (as_float % 1 != 0)).any():
                if targets:
                    raise OverflowError("a whole number has grown too large in place. Write n = n ** 2, not n **= 2")
                return as_float
        result = calculate(*inputs, **options)
        return targets[0] if targets and len(targets) == 1 else guarded(result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return guarded(super().__array_function__(function, types, arguments, options))


def guarded(values: Any) -> Any:
    """Return an integer array as `WholeNumbers`, and anything else as it is."""
    if type(values) not in (np.ndarray, WholeNumbers):
        return values
    return values.view(WholeNumbers if values.dtype.kind == "i" else np.ndarray)


def _unguarded(item: Any) -> Array | Any:
    return item.view(np.ndarray) if isinstance(item, WholeNumbers) else item


def _is_whole(item: Any) -> bool:
    return isinstance(item, int | np.integer) or (isinstance(item, np.ndarray) and item.dtype.kind == "i")
