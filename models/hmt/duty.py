"""A tractor's duty, and how well transmissions meet it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drawbar.models.hmt.machines import Losses, SpeedLimits, Unit
from drawbar.models.hmt.transmissions import Operation, Transmissions
from drawbar.models.quantities import GRAVITY, KMH, Array

_CREEP = 0.01 * KMH  # stands for standstill, so that friction has a direction
_BESIDE = 1e-7 * KMH  # from a jump; pressure can fall by 0.05 MPa within 0.01 km/h of one, and hide a broken limit
FAULTS = ("pump", "motor", "shaft", "planets", "stroke", "singular", "self-locking", "unsolved", "")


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
        reverse = -np.arange(self.reverse_speed, _CREEP, -2 * self.speed_step)
        corner = min(self.wheel_power / self.highest_force, self.road_speed)
        forward = np.arange(self.speed_step, self.road_speed, self.speed_step)
        every = np.r_[reverse, _CREEP, forward, corner, self.efficiency_speeds, self.road_speed]
        return np.unique(every.round(12))


def drive(transmissions: Transmissions, final_drive: Array, speed: Array, duty: Duty, losses: Losses) -> Operation:
    """The steady state under the duty's load at vehicle speeds. A negative final drive reverses the output shaft."""
    ratio = final_drive[:, None] / duty.wheel_radius
    load = duty.force(speed) / (ratio * losses.final_efficiency)
    return transmissions.operate(duty.engine_speed, speed * ratio, load, losses, 1.5 * duty.pressure_limit)


def efficiency(operation: Operation, speed: Array, duty: Duty) -> Array:
    return np.asarray(duty.force(speed) * speed / operation.input_power)


def assess(transmissions: Transmissions, final_drive: Array, duty: Duty, losses: Losses) -> dict[str, Array]:
    """What each design achieves, in SI units, with its `fault` (a position in FAULTS) and a graded `violation`.

    The cheap kinematic test goes first, and only the designs that pass it are solved under load.
    """
    ratio = final_drive[:, None] / duty.wheel_radius
    limits = duty.speed_limits.scaled(Unit(*transmissions.unit.T), duty.size_exponent, duty.speed_cap)
    needed = ratio * [-duty.reverse_speed, duty.work_speed]
    ends, excess, fault = transmissions.speed_range(duty.engine_speed, limits, duty.least_stroke, needed)
    lowest, highest = np.sort(ends / ratio, axis=1).T
    violation = 2 + excess
    locking = transmissions.self_locking(losses)
    for name, which in (("self-locking", locking), ("singular", transmissions.singular)):
        fault[which], violation[which] = FAULTS.index(name), 100
    passed = np.flatnonzero((excess <= 0) & ~locking)

    results = {"kinematic_reverse": lowest, "kinematic_forward": highest, "fault": fault, "violation": violation}
    if passed.size:
        loaded = _under_load(transmissions[passed], final_drive[passed], highest[passed], duty, losses)
        for name, values in loaded.items():
            results.setdefault(name, np.full(len(fault), np.nan))[passed] = values
    return results


def _beside_reversals(transmissions: Transmissions, final_drive: Array, duty: Duty) -> Array:
    """Designs × speeds on both sides of each reversal, where friction and so pressure jump.

    Without these a search learns to hide the jump between two points of the grid.
    """
    reversals = transmissions.reversals(duty.engine_speed) * duty.wheel_radius / final_drive[:, None]
    beside = np.concatenate([reversals - _BESIDE, reversals + _BESIDE], axis=1)
    inside = (beside > duty.speeds[0]) & (beside < duty.speeds[-1]) & (np.abs(beside) > 2 * _BESIDE)
    backing = np.full((len(final_drive), 1), -_CREEP)  # the load itself reverses at standstill
    return np.concatenate([np.where(inside, beside, duty.speeds[-1]), backing], axis=1)


def _at_full_stroke(grid: Array, state: Operation) -> Array:
    """Designs × speeds at which the motor takes over from the pump, padded with NaN. Circulation can peak there."""
    beyond = np.abs(state.pump_stroke[:, : len(grid)]) / state.motor_stroke[:, : len(grid)] - 1
    before, after = beyond[:, :-1], beyond[:, 1:]
    circulating = state.circulating_power[:, : len(grid)] > 0
    matters = (before * after < 0) & (circulating[:, :-1] | circulating[:, 1:])
    share = before / np.where(matters, before - after, np.nan)
    return np.sort(grid[:-1] + share * np.diff(grid), axis=1)[:, : matters.sum(axis=1).max()]


def _checked(
    transmissions: Transmissions, final_drive: Array, highest: Array, duty: Duty, losses: Losses
) -> tuple[Array, Operation]:
    """Designs × speeds at which the limits are checked, starting with the duty's grid, and the state at each."""
    speed = np.broadcast_to(duty.speeds, (len(final_drive), len(duty.speeds)))
    if duty.check_reversals:
        speed = np.concatenate([speed, _beside_reversals(transmissions, final_drive, duty)], axis=1)
    reachable = speed <= highest[:, None] + duty.speed_step  # one point beyond, to interpolate to
    state = drive(transmissions, final_drive, np.where(reachable, speed, np.nan), duty, losses)
    if not duty.check_reversals:
        return speed, state

    corners = _at_full_stroke(duty.speeds, state)
    found = ~np.isnan(corners)
    cornered = np.flatnonzero(found.any(axis=1))
    if not cornered.size:
        return speed, state
    at_corners = drive(transmissions[cornered], final_drive[cornered], corners[cornered], duty, losses)

    def extended(values: Array, more: Array) -> Array:
        padding = np.repeat(values[:, :1], corners.shape[1], axis=1)  # the first point again changes no peak
        padding[found] = more[found[cornered]]
        return np.concatenate([values, padding], axis=1)

    fields = {name: extended(values, getattr(at_corners, name)) for name, values in vars(state).items()}
    return extended(speed, corners[cornered]), Operation(**fields)


def _under_load(
    transmissions: Transmissions, final_drive: Array, highest: Array, duty: Duty, losses: Losses
) -> dict[str, Array]:
    speed, state = _checked(transmissions, final_drive, highest, duty, losses)
    pressure = np.abs(state.pressure)
    excess = np.maximum.reduce(
        [
            pressure / duty.pressure_limit - 1,
            state.input_power / duty.power_limit - 1,
            state.circulating_power / duty.circulation_limit - 1,
            1 - state.motor_stroke / duty.least_stroke,
        ]
    )
    work = speed <= duty.work_speed + 1e-9
    on_grid = duty.speeds <= duty.work_speed + 1e-9
    failing = np.isnan(excess) & work
    # Graded on the grid alone, as the number of further points depends on the other designs of the batch.
    unsolved = np.maximum(failing[:, : len(on_grid)].sum(axis=1), failing.any(axis=1)) / on_grid.sum()
    averaged = np.searchsorted(duty.speeds, duty.efficiency_speeds - 1e-9)
    top_speed = np.minimum(_first_zero(speed, np.nan_to_num(excess, nan=1)), highest)

    def peak(values: Array, where: Array = work) -> Array:
        return np.asarray(np.where(where, values, -np.inf).max(axis=1))

    return {
        "top_speed": np.where(unsolved > 0, np.nan, top_speed),
        "efficiency": efficiency(state, speed, duty)[:, averaged].mean(axis=1),
        "circulating_power": peak(state.circulating_power, work & (speed > 0)),
        "peak_pressure": peak(pressure),
        "peak_power": peak(state.input_power),
        "peak_circulation": peak(state.circulating_power),
        "motor_stroke": -peak(-state.motor_stroke),
        "fault": np.where(unsolved > 0, FAULTS.index("unsolved"), FAULTS.index("")),
        "violation": unsolved,
    }


def _first_zero(x: Array, y: Array) -> Array:
    """The least positive x at which each row's y rises through zero; 0 if it starts above, the last x if never."""
    order = np.argsort(x, axis=1, kind="stable")
    x, y = np.take_along_axis(x, order, axis=1), np.take_along_axis(y, order, axis=1)
    above = (y > 0) & (x > 0)
    each, over = np.arange(len(y)), np.argmax(above, axis=1)
    (x0, x1), (y0, y1) = x[each, [over - 1, over]], y[each, [over - 1, over]]
    inside = above.any(axis=1) & (x0 > 0)
    crossing = x0 + (x1 - x0) * y0 / np.where(inside, y0 - y1, 1)
    return np.where(above.any(axis=1), np.where(inside, crossing, 0), x[:, -1])
