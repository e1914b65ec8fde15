"""A Real with a count: several like variables, which the model takes as one array."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawbar.optimizer.definition.variables import Order, Real, Variable, extent, range_text
from drawbar.optimizer.errors import InputError, bad_value

_MOST_ELEMENTS = 1000


@dataclass(frozen=True)
class Vector:
    name: str
    count: int
    order: Order | None

    @property
    def elements(self) -> list[str]:
        return [f"{self.name}_{number}" for number in range(1, self.count + 1)]

    @property
    def rising(self) -> list[str]:
        """From the least to the greatest, if it has an order."""
        return self.elements[::-1] if self.order == "falling" else self.elements


def expanded(variables: Sequence[Variable]) -> tuple[tuple[Variable, ...], tuple[Vector, ...]]:
    """The variables with each vector replaced by its elements."""
    single: list[Variable] = []
    vectors = []
    for item in variables:
        if not isinstance(item, Real) or (item.count is None and item.order is None):
            single.append(item)
            continue
        place = f'Variable "{item.name}"'
        if not isinstance(item.count, int | np.integer) or not 1 <= item.count <= _MOST_ELEMENTS:
            raise InputError(f"{place}: count is {item.count!r}. Give a whole number from 1 to {_MOST_ELEMENTS}.")
        if item.order not in (None, "rising", "falling"):
            raise InputError(f'{place}: order is {item.order!r}. Give "rising" or "falling", or leave it out.')
        if item.order and item.step and round((item.high - item.low) / item.step) + 1 < item.count:
            raise InputError(f"{place}: {range_text(item)} has fewer than {item.count} values. Give a finer step.")
        vectors.append(Vector(item.name, int(item.count), item.order))
        single += [replace(item, name=name, count=None, order=None) for name in vectors[-1].elements]
    return tuple(single), tuple(vectors)


def by_element(vectors: Sequence[Vector], given: Mapping[str, Any], is_design: bool = False) -> dict[str, Any]:
    """What is given for a whole vector, for each element that has nothing of its own.

    A list as long as the vector has a value for each. A range or a tolerance holds for all.
    """
    found = dict(given)
    for vector in (vector for vector in vectors if vector.name in given):
        whole = found.pop(vector.name)
        parts = [whole] * vector.count
        if isinstance(whole, str) and whole.count(",") == vector.count - 1:
            parts = whole.split(",")
        elif isinstance(whole, list | np.ndarray) or (is_design and isinstance(whole, tuple)):
            rows = np.array(whole, dtype=object)
            if rows.shape[-1:] == (vector.count,):
                parts = rows.T.tolist()
            elif is_design:
                raise InputError(f"{vector.name} has {vector.count} elements. Give a list of that many values.")
        found = dict(zip(vector.elements, parts, strict=True)) | found
    return found


def with_room_for_order(variables: Sequence[Variable], vectors: Sequence[Vector]) -> tuple[Variable, ...]:
    """No element's range reaches below that of a lesser element, or above that of a greater one."""
    found = {item.name: item for item in variables}
    for vector in (vector for vector in vectors if vector.order):
        names = vector.rising
        lows = itertools.accumulate((extent(found[name])[0] for name in names), max)
        highs = list(itertools.accumulate((extent(found[name])[1] for name in names[::-1]), min))[::-1]
        for name, low, high in zip(names, lows, highs, strict=True):
            if low > high:
                raise bad_value(
                    name, f"{name} = {range_text(found[name])} leaves no {vector.order} order. Widen the ranges."
                )
            if isinstance(item := found[name], Real):
                found[name] = replace(item, low=low, high=high, log=item.log and low < high)
    return tuple(found[item.name] for item in variables)
