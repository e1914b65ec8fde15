"""A continuously variable transmission, from a table of efficiency or from its own pump, motor and gears."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drawbar.models.cvt.layouts import HYDROSTATIC
from drawbar.models.cvt.operation import Installation, Running
from drawbar.models.cvt.trains import Trains, is_input_coupled, stroke_end
from drawbar.models.engine import Engine
from drawbar.models.quantities import Array
from drawbar.models.surfaces import Surface

ENGINE_SPEEDS = 41
"""Tried across a job's window, where the engine's speed is free."""
_OVERLOAD = 1.25  # times the highest measured force at a speed: up to here the line of the losses holds
_FAR = 100  # times the highest measured force: no tractor gets there


@dataclass(frozen=True, eq=False)
class Efficiencies:
    """Against rim speed, and perhaps rim force too."""

    speed: Array
    efficiency: Array
    force: Array | None = None

    @cached_property
    def lost_force(self) -> Surface:
        """The input power over the rim speed, less the rim force.

        Each speed's line is continued to no load and to overload. Holding its efficiency instead would hide the drag.
        """
        if self.force is None:
            return Surface(np.empty(0), np.empty(0), np.empty((0, 0)))
        lost, rows = self.force * (1 / self.efficiency - 1), []
        for speed in np.unique(self.speed):
            own = np.flatnonzero(self.speed == speed)
            own = own[np.argsort(self.force[own])]
            forces, losses, far = self.force[own], lost[own], _FAR * self.force.max()
            slopes = np.maximum(np.diff(losses) / np.diff(forces), 0)
            at_ends = max(losses[0] - slopes[0] * forces[0], 0), losses[-1] + slopes[-1] * (far - forces[-1])
            rows.append([np.full(len(own) + 2, speed), np.r_[0, forces, far], np.r_[at_ends[0], losses, at_ends[1]]])
        return Surface.through(*np.hstack(rows))

    def scaled(self, loss_scale: float) -> "Efficiencies":
        """Return the table with its losses times a factor."""
        return replace(self, efficiency=1 / (1 + loss_scale * (1 / self.efficiency - 1))) if loss_scale != 1 else self

    def is_extrapolated(self, speed: Array, force: Array) -> Array:
        """Beyond the speeds of the table, or far from its loads."""
        is_beyond = (speed < self.speed.min()) | (speed > self.speed.max())
        if self.force is None:
            return np.asarray(is_beyond)
        most = [self.force[self.speed == at].max() for at in np.unique(self.speed)]
        return np.asarray(is_beyond | (force > _OVERLOAD * np.interp(speed, np.unique(self.speed), most)))


class TabulatedCvt(NamedTuple):
    """A batch of CVTs that share a table of losses. The modes are engine speeds."""

    highest_radius: Array
    """Each design's highest rim speed over engine speed."""
    speeds: Array
    efficiencies: Array
    lost_force: Surface
    """It has lines only if the table gives the load too. The drag is then within it, and counts only at standstill."""
    drag: float
    """The torque that is lost, over the engine's speed."""

    @classmethod
    def of(cls, engine: Engine, fastest: Array, table: Efficiencies, drag: float) -> "TabulatedCvt":
        """Build them from their rim speeds at rated speed, and the share of rated torque that is lost there."""
        curve = np.array(table.speed, dtype=float), np.array(table.efficiency, dtype=float)
        return cls(
            fastest / engine.rated_speed, *curve, table.lost_force, drag * engine.rated_torque / engine.rated_speed
        )

    @property
    def modes(self) -> int:
        return ENGINE_SPEEDS

    def mode_name(self, mode: int) -> str:
        return "variable"


class DesignedCvt(NamedTuple):
    """One train of the CVT model, for every design of the batch. Its modes are engine speeds in each range."""

    trains: Array
    """The train, as one record."""
    running: Running
    stroke_end: float
    least_motor_stroke: float
    pressure_limit: float
    high_top_speed: float
    low_top_speed: float
    """Of the ranges, where the driver chooses: beyond them the motors would overspeed. NaN without such a low range."""
    loss_scale: float = 1.0

    @classmethod
    def of(
        cls, train: Trains, installation: Installation, pressure_limit: float, top_speeds: tuple[float, float]
    ) -> "DesignedCvt":
        """Build it from one train. `top_speeds` are those of the low and the high range, in m/s."""
        low, high = (np.nan, np.inf) if is_input_coupled(train)[0] else top_speeds
        low = low if train.ranges[0] > 1 else np.nan
        least_stroke = installation.least_stroke if train.family[0] == HYDROSTATIC else 0
        end = stroke_end(train, 1.0, installation.least_stroke)[0]
        numbers = map(float, (end, least_stroke, pressure_limit, high, low))
        return cls(np.ascontiguousarray(train), installation.running(), *numbers)

    @property
    def modes(self) -> int:
        return ENGINE_SPEEDS if np.isnan(self.low_top_speed) else 2 * ENGINE_SPEEDS

    def mode_name(self, mode: int) -> str:
        return "variable" if self.modes == ENGINE_SPEEDS else ("high range", "low range")[mode // ENGINE_SPEEDS]
