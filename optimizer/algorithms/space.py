"""The design space as a unit cube, and the repair of designs with ordered vectors or conditional variables."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, among
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.variables import Choice, Real, Value, Variable, fixed_value, middle, on_step

_LEAST_GAP = 1e-9  # of the range, between neighbours of a vector
_MOST_COUNTED = 100_000  # combinations of the deciding choices


class _Chain(NamedTuple):
    """The axes of an ordered vector, and the least gap between its neighbouring elements."""

    axes: list[int]
    """From the least element to the greatest."""
    gap: float


class _Condition(NamedTuple):
    """A conditional variable: when it is unused, and the code that stands in for it then."""

    axis: int
    stand_in: float
    idle_codes: dict[int, list[float]]
    """By the axis of each deciding variable."""
    is_never_used: bool


class Repair:
    """The repair operator, which sorts ordered vectors and resets unused variables. It works on `Space`'s codes."""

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
        """Sort each ordered vector in place, which keeps the designs evenly spread, and part equal neighbours."""
        for axes, gap in self._chains:
            stairs = gap * np.arange(len(axes))
            level = np.maximum.accumulate(np.sort(codes[:, axes], axis=1) - stairs, axis=1)
            room = np.minimum.accumulate((self._high[axes] - stairs)[::-1])[::-1]
            codes[:, axes] = np.minimum(level, room) + stairs

    def reset_unused(self, codes: Array) -> Array:
        """Set each unused conditional variable to its middle value, in place, and return the codes."""
        idle = [self._is_idle(condition, codes) for condition in self._conditions]
        for condition, is_idle in zip(self._conditions, idle, strict=True):
            codes[is_idle, condition.axis] = condition.stand_in
        return codes

    def count_designs(self, levels: Array) -> float:
        """Count the distinct designs that discrete variables give. With an ordered vector it is an upper bound."""
        deciding = sorted({axis for condition in self._conditions for axis in condition.idle_codes})
        if math.prod(levels[deciding].tolist()) > _MOST_COUNTED:
            return float(math.prod(levels.tolist()))
        combinations = list(itertools.product(*(self._low[axis] + np.arange(levels[axis]) for axis in deciding)))
        codes = np.tile(self._low, (len(combinations), 1))
        codes[:, deciding] = combinations
        codes = np.unique(self.reset_unused(codes), axis=0)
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


class Space:
    """Maps between points of the cube, codes and designs.

    A design's codes are its free variables as numbers, with each choice as its position in the list.
    A niche is one combination of the unordered choices. With the `definition`, each design has one set of codes:
    its vectors are in order, and a variable that it does not have is at its middle.
    """

    def __init__(self, variables: Sequence[Variable], definition: Definition | None = None) -> None:
        self.variables = variables
        self.free = [variable for variable in variables if fixed_value(variable) is None] or [variables[0]]
        self.dimensions = len(self.free)
        ends = [(0, len(item.values) - 1) if isinstance(item, Choice) else (item.low, item.high) for item in self.free]
        self.low, self.high = np.array(ends, dtype=float).T
        steps = [item.step if isinstance(item, Real) else 1 for item in self.free]
        continuous = np.array([step is None for step in steps]) & (self.low < self.high)
        self._steps = np.array([step or 1 for step in steps], dtype=float)
        self._stepped = {at: item for at, item in enumerate(self.free) if isinstance(item, Real) and item.step}
        self.levels = np.where(continuous, 0, np.rint((self.high - self.low) / self._steps) + 1)
        """The number of values of each discrete variable, and 0 for a real one."""
        self.discrete = np.flatnonzero(~continuous)
        self.unordered = np.flatnonzero([isinstance(item, Choice) and not item.ordered for item in self.free])
        self.size = math.inf if continuous.any() else math.prod(self.levels.tolist())
        self.niches = math.prod(self.levels[self.unordered].tolist())
        self._strides = np.cumprod([1, *self.levels[self.unordered][:-1]])
        self.log_axes = np.flatnonzero([isinstance(item, Real) and item.log and not item.step for item in self.free])
        self._choices = {item.name: np.array(item.values) for item in variables if isinstance(item, Choice)}
        self._repair = Repair(definition, self.free, self.low, self.high) if definition else None
        if self._repair and math.isfinite(self.size):
            self.size = self._repair.count_designs(self.levels)

    @classmethod
    def of(cls, definition: Definition) -> "Space":
        """Return the design space of a problem, with repair if it needs any."""
        return cls(definition.variables, definition if definition.conditional or definition.vectors else None)

    def snap(self, points: Array) -> Array:
        """Return the points with each discrete variable in the middle of its cell, and each vector in its order."""
        if self._repair and (ordered := self._repair.ordered_axes):
            points = points.copy()
            points[:, ordered] = self.points(self.codes(points))[:, ordered].clip(0, 1)
        if self.discrete.size:
            points = points.copy()
            points[:, self.discrete] = (self._cells(points, self.discrete) + 0.5) / self.levels[self.discrete]
        return points

    def _cells(self, points: Array, axes: Array) -> Array:
        return np.asarray(np.minimum(np.floor(points[:, axes] * self.levels[axes]), self.levels[axes] - 1))

    def niche(self, points: Array) -> Array:
        """Return the number of each point's niche."""
        if not self.unordered.size:
            return np.zeros(len(points))
        return np.asarray((self._cells(points, self.unordered) * self._strides).sum(axis=1))

    def codes(self, points: Array) -> Array:
        """Return the repaired codes of points of the unit cube."""
        codes = self.low * (1 - points) + self.high * points  # exact at both bounds
        if (log := self.log_axes).size:
            codes[:, log] = self.low[log] ** (1 - points[:, log]) * self.high[log] ** points[:, log]
        if self.discrete.size:
            offsets = self._cells(points, self.discrete) * self._steps[self.discrete]
            codes[:, self.discrete] = self.low[self.discrete] + offsets
        if self._repair:
            self._repair.put_in_order(codes)
        for at, variable in self._stepped.items():
            codes[:, at] = on_step(variable, codes[:, at])
        return self.without_twins(np.minimum(np.maximum(codes, self.low), self.high))

    def without_twins(self, codes: Array) -> Array:
        """Reset unused variables in place, so that designs that differ only in those have the same codes."""
        return self._repair.reset_unused(codes) if self._repair else codes

    def points(self, codes: Array) -> Array:
        """Return the points of the unit cube for codes, with each discrete value in the middle of its cell."""
        is_discrete = self.levels > 0
        to_middle_of_cell = np.where(is_discrete, 0.5, 0)
        widths = np.where(is_discrete, self.levels, self.high - self.low)
        points = ((codes - self.low) / self._steps + to_middle_of_cell) / widths
        if (log := self.log_axes).size:
            points[:, log] = np.log(codes[:, log] / self.low[log]) / np.log(self.high[log] / self.low[log])
        return np.asarray(points)

    def designs(self, codes: Array) -> Columns:
        """Return the designs for codes, as a column for each variable, the fixed ones included."""
        free = dict(zip((variable.name for variable in self.free), codes.T.copy(), strict=True))
        designs = {}
        for variable in self.variables:
            if variable.name not in free:
                designs[variable.name] = np.full(len(codes), fixed_value(variable))
            elif isinstance(variable, Real):
                designs[variable.name] = on_step(variable, free[variable.name])
            else:
                whole = np.rint(free[variable.name]).astype(np.int64)
                designs[variable.name] = self._choices[variable.name][whole] if variable.kind == "choice" else whole
        return designs

    def encode(self, designs: Columns) -> Array:
        """Return the codes of designs that are given as columns."""
        columns = []
        for variable in self.free:
            values = designs[variable.name]
            if isinstance(variable, Choice):
                positions = {value: position for position, value in enumerate(variable.values)}
                values = np.array([positions[value] for value in values.tolist()])
            columns.append(values.astype(float))
        return np.column_stack(columns)
