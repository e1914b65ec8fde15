"""A local descent that minimises one cost from one design, along the active constraints.

It sets a target somewhat below its best cost, and takes Newton steps toward a design that has that cost and meets every
limit. The decrease that it demands grows with each success and shrinks with each failure. Gradients come from finite
differences, at points called probes. The tangent planes of the last few steps all count, so that it can follow a kink,
such as the highest of several pressures.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from drawbar.optimizer.arrays import Array

# Lengths are in the unit cube. A demand is the length of a step straight downhill that would meet it.
PROBE = 1e-5
FIRST_DEMAND, LARGEST_DEMAND, LEAST_DEMAND = 0.02, 0.2, 5e-4
GROWTH, SHRINKAGE = 2.0, 0.3
INSIDE = 0.02  # of the demand: a step aims this far inside each limit, or it would only ever approach a curved one
LONGEST_STEP = 0.4
TRIES = 4  # steps for one demand
TRIES_WITHOUT_A_START = 16  # steps toward a first feasible design
PLANES = 4
_FEW_AXES, _ACTIVE_SET_ROUNDS = 40, 30
_SOLVABLE = 1e-9  # least residual of the dual problem; below it the planes enclose nothing


class _Plane(NamedTuple):
    """A linearisation: the cost and then the constraints at a point, with their gradients."""

    point: Array
    values: Array
    slopes: Array
    steepness: Array
    """The length of each row of slopes."""


class Descent:
    """A local descent with an ask-and-tell interface: evaluate `points()` and `tell` the scores, until it `is_done`.

    Args:
        start: The point to start from, in the unit cube.
        axes: The axes that may move.
        least_demand: The demand below which it stops, as a length in the unit cube.
        touching: How many of the first constraints may have no more slack than at the start. It aims at half of that
            slack.
    """

    def __init__(self, start: Array, axes: Array, least_demand: float = LEAST_DEMAND, touching: int = 0) -> None:
        self._touching = touching
        self._start, self._axes, self._least_demand = start, axes, least_demand
        self._trial = start[axes]
        self._probe_pattern = np.vstack([np.zeros(len(start)), np.eye(len(start))[axes]])
        self._planes: deque[_Plane] = deque(maxlen=PLANES)
        self._best: _Plane | None = None
        self._demand = FIRST_DEMAND
        self._tries = 0
        self.is_done = False

    @property
    def cost(self) -> float:
        """The lowest cost of a feasible design so far, or infinity if there is none."""
        return np.inf if self._best is None else float(self._best.values[0])

    @property
    def point(self) -> Array:
        """The point with that cost, or the start if there is none."""
        point = self._start.copy()
        if self._best is not None:
            point[self._axes] = self._best.point
        return point

    def points(self) -> Array:
        """Return the design to try, and then a finite-difference probe beside it on each axis."""
        trial = self._start.copy()
        trial[self._axes] = self._trial
        return np.asarray(trial + self._probe_pattern * _probes(trial))

    def tell(self, cost: Array, violation: Array) -> None:
        """Take the scores of `points()`. The last column of `violation` marks undefined designs, as in `scores.py`."""
        self._tries += 1
        if violation[:, -1].any():
            self._backtrack()
            return
        values = np.concatenate([cost[:, None], violation[:, :-1]], axis=1)
        slopes = (values[1:] - values[0]).T / _probes(self._trial)
        plane = _Plane(self._trial, values[0], slopes, np.sqrt((slopes**2).sum(axis=1)))
        if not self._planes and self._best is None:
            self._first = plane
        self._planes.append(plane)
        if plane.values[0] < self.cost and (plane.values[1:] <= 0).all():
            self._best, self._tries = plane, 0
            self._demand = min(self._demand * GROWTH, LARGEST_DEMAND)
        if self._best is None:
            self._seek_feasibility(plane)
        elif self._tries >= TRIES or not self._step_from(plane):
            self._lower_demand(self._best)

    def _backtrack(self) -> None:
        """Backtrack halfway to the last defined point, or else lower the demand, or else give up."""
        if self._planes and self._tries < (TRIES_WITHOUT_A_START if self._best is None else TRIES):
            self._trial = (self._trial + self._planes[-1].point) / 2
        elif self._best is not None:
            self._lower_demand(self._best)
        else:
            self.is_done = True

    def _seek_feasibility(self, plane: _Plane) -> None:
        """Step toward a first feasible design."""
        has_moved = self._step_from(plane)
        if not has_moved:  # the older planes may be too far away to hold here
            self._planes = deque([plane], maxlen=PLANES)
            has_moved = self._step_from(plane)
        self.is_done = not has_moved or self._tries >= TRIES_WITHOUT_A_START

    def _lower_demand(self, best: _Plane) -> None:
        """Shrink the demand until a step from the best design can meet it, or finish if none can."""
        self._tries = 0
        self._planes.append(best)
        while self._demand >= self._least_demand:
            self._demand *= SHRINKAGE
            if self._step_from(best):
                return
        self.is_done = True

    def _step_from(self, base: _Plane) -> bool:
        """Set the next trial point if the linearised constraints allow one, and tell whether they do."""
        slopes = np.array([plane.slopes for plane in self._planes])
        values = np.array([plane.values + plane.slopes @ (base.point - plane.point) for plane in self._planes])
        values = np.minimum(values, base.values)  # an old plane may not claim worse than what is known
        steepness = np.array([plane.steepness for plane in self._planes])
        inside = INSIDE * self._demand * steepness
        if self._touching:
            inside[:, 1 : 1 + self._touching] = -self._first.values[1 : 1 + self._touching].clip(max=0) / 2
        room = -values - inside
        counts = steepness > 0
        if self._best is None:
            counts[:, 0] = False
        else:
            room[:, 0] = self.cost - self._demand * self._best.steepness[0] - values[:, 0]
        lengths = steepness[counts]
        step = self._step_within_cube(slopes[counts] / lengths[:, None], room[counts] / lengths, base.point)
        if step is None:
            return False
        length = math.sqrt(step @ step)
        if length == 0 or (length > LONGEST_STEP and self._best is not None):
            return False
        self._trial = (base.point + step * min(LONGEST_STEP / length, 1)).clip(0, 1)
        return True

    def _step_within_cube(self, normals: Array, room: Array, point: Array) -> Array | None:
        """Return the least step with normals @ step <= room that stays in the cube.

        With many axes, a constraint for each wall would cost their cube. So the axes that reach a wall are held there.
        """
        if len(point) <= _FEW_AXES:
            walls = np.vstack([np.eye(len(point)), -np.eye(len(point))])
            return _shortest_step(np.concatenate([normals, walls]), np.concatenate([room, 1 - point, point]))[0]
        step, is_free = np.zeros(len(point)), np.ones(len(point), dtype=bool)
        for _ in range(_ACTIVE_SET_ROUNDS):
            found, multipliers = _shortest_step(normals[:, is_free], room - normals[:, ~is_free] @ step[~is_free])
            if found is None:
                return None
            wanted = -multipliers @ normals
            step, was_free = wanted.clip(-point, 1 - point), is_free
            is_free = step == wanted
            if (is_free == was_free).all():
                return np.asarray(step)
        return None


def _probes(point: Array) -> Array:
    """Return a finite-difference step along each axis that stays in the cube."""
    return np.where(point + PROBE > 1, -PROBE, PROBE)


def _shortest_step(normals: Array, room: Array) -> tuple[Array | None, Array]:
    """Return the least step with normals @ step <= room, if there is one, and its Lagrange multipliers.

    This is Lawson and Hanson's least-distance programming.
    """
    dual = -np.concatenate([normals.T, room[None]])
    target = np.zeros(len(dual))
    target[-1] = 1
    if not len(room):
        return target[:-1], room
    try:
        weights, _ = nnls(dual, target)
    except (RuntimeError, ValueError):  # it did not converge, or a slope is not finite
        return None, room
    residual = dual @ weights - target
    if not -residual[-1] > _SOLVABLE:
        return None, weights
    return np.asarray(-residual[:-1] / residual[-1]), weights / -residual[-1]
