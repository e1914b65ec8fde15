"""A tractor's CVT at given ground speeds and wheel forces."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cvt.trains import Trains, stroke_end
from drawbar.models.hydrostatics.machines import PREMIUM, Losses
from drawbar.models.quantities import KMH, Array, Numbers

_DRAG_SPEED = 50 * KMH  # at which drag and spin take their stated shares of the rated power


class Running(NamedTuple):
    """What a point is solved with. The gears' and the oil's data are taken from the pump's losses."""

    engine_speed: float
    in_low_range: bool
    """The driver's choice, in a layout with two ranges and no synchronous shift."""
    highest_pressure: float
    pump: Losses
    motor: Losses
    wheel_radius: float
    clutch_drag: float
    """In W, for each (m/s)² of slip as a ground speed."""
    spin_loss: float
    """In W, for each (m/s)² of the ground speed."""
    clutch_torque: float
    """In N·m at the engine, for each wet clutch."""


@dataclass(frozen=True)
class Installation:
    """What a transmission is built into, and what it loses. The gears' and the oil's data are those of `pump`."""

    wheel_radius: float
    rated_power: float
    pump: Losses = PREMIUM
    motor: Losses = PREMIUM
    clutch_drag: float = 0.005
    spin_loss: float = 0.03
    least_stroke: float = 0.25
    """Of a hydrostatic layout's motor."""
    highest_pressure: float = 67.5e6
    """A point that needs more has no solution."""
    clutch_torque: float = 0.0
    """What each wet clutch takes from the engine whatever the load: for its oil supply, its seals and its drag."""

    def running(self) -> Running:
        """Return these data for compiled code, with stand-ins for what each point brings along."""
        per_speed = float(self.rated_power) / _DRAG_SPEED**2
        return Running(
            np.nan,
            True,
            float(self.highest_pressure),
            self.pump.in_floats(),
            self.motor.in_floats(),
            float(self.wheel_radius),
            self.clutch_drag * per_speed,
            self.spin_loss * per_speed,
            float(self.clutch_torque),
        )


@dataclass(frozen=True)
class Operation:
    """Designs × points. All are NaN where a point has no solution."""

    engaged: Array
    """The range, from 1."""
    pressure: Array
    pump_stroke: Array
    motor_stroke: Array
    input_power: Array
    efficiency: Array
    """From the engine to the wheels."""
    hydraulic_share: Array
    """Of the power that the engine gives to the train; negative when the motor drives the pump."""


def operate(
    trains: Trains,
    installation: Installation,
    engine_speed: Numbers,
    speed: ArrayLike,
    force: ArrayLike,
    in_low_range: bool | Array = True,
) -> Operation:
    """At each ground speed, which is negative in reverse, against a wheel force that is never negative.

    Both broadcast to designs × points, and the engine's speed and the range to points.
    Standstill needs a small speed, so that friction has a direction.
    `in_low_range` is the driver's choice in HS2 and OC2. The other layouts shift by themselves.
    """
    from drawbar.models.cvt.kernel import solve

    shape = np.broadcast(speed, force, engine_speed, in_low_range, np.empty((len(trains), 1))).shape
    running = installation.running()
    ends = stroke_end(trains, 1.0, installation.least_stroke)
    driven = np.full(shape[1], engine_speed, dtype=float), np.full(shape[1], in_low_range)
    speeds, forces = np.full(shape, speed, dtype=float), np.full(shape, force, dtype=float)
    return Operation(*solve(np.ascontiguousarray(trains), ends, driven, speeds, forces, running).swapaxes(1, 2))
