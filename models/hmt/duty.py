"""A tractor's duty, and how well transmissions meet it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drawbar.models.hmt.transmissions import Operation, Transmissions
from drawbar.models.hydrostatics.machines import Losses, SpeedLimits, Unit
from drawbar.models.quantities import CREEP, GRAVITY, KMH, Array


@dataclass(frozen=True)
class Duty:
    """A class 4 tractor by default. Speeds are in m/s; `reverse_speed` and `work_speed` must both be reached."""

    mass: float = 9000.0
    wheel_radius: float = 0.85
    adhesion: float = 0.5
    engine_speed: float = 2250 * np.pi / 30
    wheel_power: float = 90e3
    reverse_share: float = 0.5
    reverse_speed: float = 4 * KMH
    slow_speed: float = 4 * KMH
    """Efficiency is averaged from here to `work_speed`."""
    work_speed: float = 12 * KMH
    road_speed: float = 40 * KMH
    speed_step: float = 1 * KMH
    check_reversals: bool = True
    pressure_limit: float = 42e6
    power_limit: float = 130e3
    circulation_limit: float = 130e3
    least_stroke: float = 0.25
    speed_limits: SpeedLimits = SpeedLimits()  # noqa: RUF009 (it is frozen)
    size_exponent: float = 0.3
    speed_cap: float = 450.0

    @property
    def highest_force(self) -> float:
        return self.adhesion * self.mass * GRAVITY

    @property
    def highest_pressure(self) -> float:
        """A point that needs more has no solution."""
        return 1.5 * self.pressure_limit

    def force(self, speed: Array) -> Array:
        """The force at the wheels, with the sign of the speed."""
        forward = np.minimum(self.highest_force, self.wheel_power / np.abs(speed))
        return np.where(speed > 0, forward, -self.reverse_share * self.highest_force)

    @cached_property
    def efficiency_speeds(self) -> Array:
        return np.linspace(self.slow_speed, self.work_speed, 9)

    @cached_property
    def speeds(self) -> Array:
        """Where the duty is checked. It has the corner speed, because pressure peaks there."""
        reverse = -np.arange(self.reverse_speed, CREEP, -2 * self.speed_step)
        corner = min(self.wheel_power / self.highest_force, self.road_speed)
        forward = np.arange(self.speed_step, self.road_speed, self.speed_step)
        every = np.r_[reverse, CREEP, forward, corner, self.efficiency_speeds, self.road_speed]
        return np.unique(every.round(12))

    @cached_property
    def efficiency_shares(self) -> Array:
        """How much each of `speeds` counts in the mean efficiency."""
        averaged = np.searchsorted(self.speeds, self.efficiency_speeds - 1e-9)
        return np.bincount(averaged, minlength=len(self.speeds)) / len(averaged)


def drive(transmissions: Transmissions, final_drive: Array, speed: Array, duty: Duty, losses: Losses) -> Operation:
    """The steady state under the duty's load at vehicle speeds. A negative final drive reverses the output shaft."""
    ratio = final_drive[:, None] / duty.wheel_radius
    load = duty.force(speed) / (ratio * losses.final_efficiency)
    return transmissions.operate(duty.engine_speed, speed * ratio, load, losses, duty.highest_pressure)


def efficiency(operation: Operation, speed: Array, duty: Duty) -> Array:
    return np.asarray(duty.force(speed) * speed / operation.input_power)


def assess(transmissions: Transmissions, final_drive: Array, duty: Duty, losses: Losses) -> dict[str, Array]:
    """What each design achieves, in SI units, with its `fault` and a graded `violation`.

    The cheap kinematic test goes first, and only the designs that pass it are solved under load.
    """
    from drawbar.models.hmt.rating import Demands, rate

    limits = duty.speed_limits.scaled(Unit(*transmissions.unit.T), duty.size_exponent, duty.speed_cap)
    others = {"shaft_limit": limits.shaft, "planet_limit": limits.planet}
    demands = Demands(*(float(others[name] if name in others else getattr(duty, name)) for name in Demands._fields))
    by_design = np.column_stack([limits.pump, limits.motor]), np.array(final_drive, dtype=float)
    found = rate(transmissions, *by_design, duty.speeds, duty.efficiency_shares, demands, losses.in_floats())
    return {name: found[name] for name in found.dtype.names or ()}
