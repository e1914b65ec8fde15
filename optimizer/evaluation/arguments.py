"""What a model takes in place of single variables: a vector's array, and the columns of a catalogue's row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.resolution import Resolution
from drawbar.optimizer.definition.variables import Choice


@dataclass(frozen=True)
class _Lookup:
    variable: str
    keys: Array
    """Sorted."""
    cells: Array

    def __call__(self, designs: Columns) -> Array:
        return np.asarray(self.cells[np.searchsorted(self.keys, np.array(designs[self.variable].tolist()))])


@dataclass(frozen=True)
class _Stack:
    elements: tuple[str, ...]

    def __call__(self, designs: Columns) -> Array:
        return np.column_stack([designs[name] for name in self.elements])


Derivation = _Lookup | _Stack


def derivations(resolution: Resolution) -> dict[str, Derivation]:
    """By the name of the argument that each gives."""
    found: dict[str, Derivation] = {item.name: _Stack(tuple(item.elements)) for item in resolution.definition.vectors}
    for item in resolution.declared.values():
        if isinstance(item, Choice) and item.columns:
            order = np.argsort(item.values)
            for column, cells in item.columns.items():
                found[f"{item.name}_{column}"] = _Lookup(
                    item.name, np.array(item.values)[order], np.array(cells)[order]
                )
    return found


def sources(derived: Mapping[str, Derivation]) -> set[Any]:
    """The variables that reach the model through these."""
    return {
        name for item in derived.values() for name in (item.elements if isinstance(item, _Stack) else [item.variable])
    }
