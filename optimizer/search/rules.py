"""What ties a design's variables to each other: a vector's order, and the choices that leave a variable unused."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drawbar.optimizer.arrays import Array, among
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.variables import Choice, Real, Value, Variable, middle

_LEAST_GAP = 1e-9  # of the range, between neighbours of a vector
_MOST_COUNTED = 100_000  # combinations of the deciding choices


class _Chain(NamedTuple):
    axes: list[int]
    """From the least element to the greatest."""
    gap: float


class _Condition(NamedTuple):
    axis: int
    stand_in: float
    idle_codes: dict[int, list[float]]
    """By the axis of each deciding variable."""
    is_never_used: bool


class Rules:
    """It works on codes, as `Space` defines them."""

    def __init__(self, definition: Definition, free: Sequence[Variable], low: Array, high: Array) -> None:
        self._low, self._high = low, high
        axis_of = {item.name: axis for axis, item in enumerate(free)}
        self._chains = []
        for vector in (vector for vector in definition.vectors if vector.order):
            axes = [axis_of[name] for name in vector.rising if name in axis_of]
            elements = [free[axis] for axis in axes]
            if elements and all(isinstance(item, Real) for item in elements):
                steps = [getattr(item, "step", None) or 0 for item in elements]
                self._chains.append(_Chain(axes, min(steps) or _LEAST_GAP * (high[axes].max() - low[axes].min())))
            elif len({getattr(item, "values", None) for item in elements}) == 1:  # all from one list of sizes
                self._chains.append(_Chain(axes, 1))
        self.ordered_axes = [axis for chain in self._chains for axis in chain.axes]

        self._conditions = []
        for name in (name for name in definition.conditional if name in axis_of):
            when, variable = definition.idle[name], free[axis_of[name]]
            idle_codes = {axis_of[key]: _codes(free[axis_of[key]], when[key]) for key in when if key in axis_of}
            is_never_used = any(definition.fixed[key] in when[key] for key in when if key not in axis_of)
            stand_in = _codes(variable, [middle(variable)])[0]
            self._conditions.append(_Condition(axis_of[name], stand_in, idle_codes, is_never_used))

    def put_in_order(self, codes: Array) -> None:
        """Sorting keeps the designs evenly spread. Equal neighbours are then moved apart."""
        for axes, gap in self._chains:
            stairs = gap * np.arange(len(axes))
            level = np.maximum.accumulate(np.sort(codes[:, axes], axis=1) - stairs, axis=1)
            room = np.minimum.accumulate((self._high[axes] - stairs)[::-1])[::-1]
            codes[:, axes] = np.minimum(level, room) + stairs

    def with_stand_ins(self, codes: Array) -> Array:
        idle = [self._is_idle(condition, codes) for condition in self._conditions]
        for condition, is_idle in zip(self._conditions, idle, strict=True):
            codes[is_idle, condition.axis] = condition.stand_in
        return codes

    def designs_among(self, levels: Array) -> float:
        """How many different designs discrete variables give. With an ordered vector it is an upper bound."""
        deciding = sorted({axis for condition in self._conditions for axis in condition.idle_codes})
        if math.prod(levels[deciding].tolist()) > _MOST_COUNTED:
            return float(math.prod(levels.tolist()))
        combinations = list(itertools.product(*(self._low[axis] + np.arange(levels[axis]) for axis in deciding)))
        codes = np.tile(self._low, (len(combinations), 1))
        codes[:, deciding] = combinations
        codes = np.unique(self.with_stand_ins(codes), axis=0)
        counts = np.tile(levels.astype(float), (len(codes), 1))
        counts[:, deciding] = 1
        for condition in self._conditions:
            counts[self._is_idle(condition, codes), condition.axis] = 1
        return float(counts.prod(axis=1).sum())

    def _is_idle(self, condition: _Condition, codes: Array) -> Array:
        is_idle = np.full(len(codes), condition.is_never_used)
        for axis, idle_codes in condition.idle_codes.items():
            is_idle |= among(codes[:, axis], idle_codes)
        return is_idle


def _codes(variable: Variable, values: Sequence[Value]) -> list[float]:
    if isinstance(variable, Choice):
        wanted = set(values)
        return [float(place) for place, value in enumerate(variable.values) if value in wanted]
    return [float(value) for value in values]
