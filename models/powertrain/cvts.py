"""A continuously variable transmission, from a table of efficiency or from its own pump, motor and gears."""

from dataclasses import dataclass

import numpy as np

from drawbar.models.cvt.layouts import HYDROSTATIC
from drawbar.models.cvt.operation import Installation, operate
from drawbar.models.cvt.trains import Trains, is_input_coupled
from drawbar.models.engine import Engine
from drawbar.models.powertrain.transmission import ENGINE_SPEEDS, Tasks
from drawbar.models.quantities import CREEP, Array
from drawbar.models.surfaces import Surface

_OVERLOAD = 1.25  # times the highest measured force at a speed: up to here the line of the losses holds
_FAR = 100  # times the highest measured force: no tractor gets there


@dataclass(frozen=True, eq=False)
class Efficiencies:
    """Against rim speed, and perhaps rim force too."""

    speed: Array
    efficiency: Array
    force: Array | None = None

    def lost_force(self) -> Surface:
        """The input power over the rim speed, less the rim force.

        Each speed's line is continued to no load and to overload. Holding its efficiency instead would hide the drag.
        """
        assert self.force is not None
        lost, rows = self.force * (1 / self.efficiency - 1), []
        for speed in np.unique(self.speed):
            own = np.flatnonzero(self.speed == speed)
            own = own[np.argsort(self.force[own])]
            forces, losses, far = self.force[own], lost[own], _FAR * self.force.max()
            slopes = np.maximum(np.diff(losses) / np.diff(forces), 0)
            at_ends = max(losses[0] - slopes[0] * forces[0], 0), losses[-1] + slopes[-1] * (far - forces[-1])
            rows.append([np.full(len(own) + 2, speed), np.r_[0, forces, far], np.r_[at_ends[0], losses, at_ends[1]]])
        return Surface.through(*np.hstack(rows))

    def is_extrapolated(self, speed: Array, force: Array) -> Array:
        """Beyond the speeds of the table, or far from its loads."""
        is_beyond = (speed < self.speed.min()) | (speed > self.speed.max())
        if self.force is None:
            return np.asarray(is_beyond)
        most = [self.force[self.speed == at].max() for at in np.unique(self.speed)]
        return np.asarray(is_beyond | (force > _OVERLOAD * np.interp(speed, np.unique(self.speed), most)))


@dataclass(frozen=True)
class TabulatedCvt:
    """Its modes are engine speeds."""

    engine: Engine
    fastest: Array
    """The rim speed at rated engine speed."""
    table: Efficiencies
    lost_force: Surface | None
    """If the table gives the load too. The drag is then within it, and is added only at standstill."""
    drag: float

    def spans(self, tasks: Tasks) -> tuple[Array, Array]:
        engine_speed = tasks.engine_speed(np.arange(ENGINE_SPEEDS)[:, None]).T
        return 0 * engine_speed, self.fastest[tasks.design, None] * engine_speed / self.engine.rated_speed

    def operate(self, tasks: Tasks, mode: Array, speed: Array, force: Array) -> tuple[Array, Array]:
        engine_speed = tasks.engine_speed(mode)
        if self.lost_force is not None:
            return engine_speed, (force + self.lost_force(speed, force)) * speed / engine_speed
        power = force * speed / np.interp(speed, self.table.speed, self.table.efficiency)
        return engine_speed, power / engine_speed + self.idling(tasks.design, engine_speed)

    def idling(self, design: Array, engine_speed: Array) -> Array:
        return np.asarray(self.drag * self.engine.rated_torque * engine_speed / self.engine.rated_speed)

    def mode_name(self, mode: int) -> str:
        return "variable"


@dataclass(frozen=True)
class DesignedCvt:
    """One train of the CVT model, for every design of the batch. Its modes are engine speeds in each range."""

    train: Trains
    installation: Installation
    pressure_limit: float
    top_speeds: tuple[float, float]
    """Of the low and the high range, where the driver chooses: beyond them the motors would overspeed."""

    @property
    def _choices(self) -> int:
        return 1 if is_input_coupled(self.train)[0] else int(self.train.ranges[0])

    def spans(self, tasks: Tasks) -> tuple[Array, Array]:
        tops = np.repeat(self.top_speeds[::-1][: self._choices], ENGINE_SPEEDS)
        high = np.tile(tops, (len(tasks.design), 1))
        if self._choices > 1:  # the driver cannot shift under load, and takes the high range for the road
            high[tasks.on_road, ENGINE_SPEEDS:] = np.nan
        return np.zeros_like(high), high

    def operate(self, tasks: Tasks, mode: Array, speed: Array, force: Array) -> tuple[Array, Array]:
        choice, step = np.divmod(mode, ENGINE_SPEEDS)
        engine_speed = tasks.engine_speed(step)
        state = operate(self.train, self.installation, engine_speed, speed, force, in_low_range=choice == 1)
        least_stroke = self.installation.least_stroke if self.train.family[0] == HYDROSTATIC else 0
        has_stroke = (np.abs(state.pump_stroke) <= 1) & (state.motor_stroke >= least_stroke)
        power = np.where(has_stroke & (np.abs(state.pressure) <= self.pressure_limit), state.input_power, np.nan)[0]
        return np.where(np.isnan(power), np.nan, engine_speed), power / engine_speed

    def idling(self, design: Array, engine_speed: Array) -> Array:
        state = operate(self.train, self.installation, engine_speed.ravel(), CREEP, 0.0)
        return state.input_power.reshape(engine_speed.shape) / engine_speed

    def mode_name(self, mode: int) -> str:
        return "variable" if self._choices == 1 else ("high range", "low range")[mode // ENGINE_SPEEDS]
