"""A tractor's CVT at given ground speeds and wheel forces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cvt.trains import Trains, stroke_end
from drawbar.models.hmt.machines import PREMIUM, Losses
from drawbar.models.quantities import KMH, Array, Numbers, floats

_DRAG_SPEED = 50 * KMH  # at which drag and spin take their stated shares of the rated power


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
    in_low_range: bool = True,
) -> Operation:
    """At each ground speed, which is negative in reverse, against a wheel force that is never negative.

    Both broadcast to designs × points, and the engine's speed to points.
    Standstill needs a small speed, so that friction has a direction.
    `in_low_range` is the driver's choice in HS2 and OC2. The other layouts shift by themselves.
    """
    from drawbar.models.cvt.kernel import Running, solve

    speed, force, engine_speeds, _ = floats(speed, force, engine_speed, np.empty((len(trains), 1)))
    radius = installation.wheel_radius
    pump, motor = (Losses(*map(float, item)) for item in (installation.pump, installation.motor))  # one compiled form
    running = Running(np.nan, bool(in_low_range), float(installation.highest_pressure), pump, motor)
    ends = stroke_end(trains, 1.0, installation.least_stroke)
    points = [np.array(values, order="C") for values in (engine_speeds[0], speed / radius, force * radius)]
    found = solve(np.ascontiguousarray(trains), ends, points[0], points[1], points[2], running)
    engaged, pressure, pump_stroke, motor_stroke, engine_torque, motor_flow, slips = found

    charge_size = pump.charge_share * (trains.pump_size + trains.motors * trains.motor_size)
    charge = charge_size[:, None] * pump.charge_pressure * engine_speed
    drag = installation.clutch_drag * slips * radius**2 + installation.spin_loss * speed**2
    train_power = engine_torque * engine_speed
    input_power = train_power + charge + installation.rated_power * drag / _DRAG_SPEED**2
    return Operation(
        engaged=engaged,
        pressure=pressure,
        pump_stroke=pump_stroke,
        motor_stroke=motor_stroke,
        input_power=input_power,
        efficiency=force * np.abs(speed) / input_power,
        hydraulic_share=pressure * motor_stroke * motor_flow / train_power,
    )
