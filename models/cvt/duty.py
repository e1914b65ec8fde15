"""The field, road and reverse duties of a tractor, and how a CVT meets them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cvt import trains as kinematics
from drawbar.models.cvt.layouts import HYDROSTATIC, OUTPUT_COUPLED
from drawbar.models.cvt.operation import Installation, Operation, operate
from drawbar.models.cvt.trains import Trains, is_input_coupled
from drawbar.models.quantities import KMH, Array

CREEP = 0.01 * KMH
"""Stands for standstill, and is the distance to each side of a jump in pressure at which it is checked."""
_EVEN_CHECKS = 5


@dataclass(frozen=True, eq=False)
class Duty:
    """A constant force up to the corner speed, and a constant power from there. Speeds are positive in reverse too."""

    engine_speed: float
    engine_power: float
    """At full load and that speed."""
    highest_force: float
    wheel_power: float
    last_speed: float
    averaged: Array
    """The speeds over which efficiency is averaged."""
    direction: int = 1
    in_low_range: bool = True

    def force(self, speed: ArrayLike) -> Array:
        return np.asarray(np.minimum(self.highest_force, self.wheel_power / np.asarray(speed)))

    def operate(self, trains: Trains, installation: Installation, speed: Array) -> Operation:
        signed = self.direction * speed
        return operate(trains, installation, self.engine_speed, signed, self.force(speed), self.in_low_range)

    def speeds(self, jumps: Array) -> Array:
        """Designs × points, with the averaged ones first. NaN marks a point that a design does not have.

        `jumps` are as `pressure_jumps` gives them.
        """
        even = [*self.averaged, CREEP, *(self.last_speed * np.arange(1, _EVEN_CHECKS + 1) / _EVEN_CHECKS)]
        if CREEP < (corner := self.wheel_power / self.highest_force) < self.last_speed:
            even.append(corner)
        jumps = jumps * self.engine_speed
        added = np.hstack([jumps - CREEP, jumps + CREEP])
        is_within = (added > CREEP) & (added < self.last_speed)
        added = np.where(is_within, added, np.nan)[:, is_within.any(axis=0)]
        return np.hstack([np.broadcast_to(even, (len(jumps), len(even))), added])

    def ratio(self, trains: Trains) -> Array:
        """Of the range that the driver chooses."""
        return np.asarray(trains.ratios[np.arange(len(trains)), 0 if self.in_low_range else trains.ranges - 1])


@dataclass(frozen=True)
class Duties:
    field: Duty
    road: Duty
    reverse: Duty

    @property
    def each(self) -> dict[str, Duty]:
        return {"field": self.field, "road": self.road, "reverse": self.reverse}


@dataclass(frozen=True)
class Loaded:
    """By design. The extremes are those of the points that have a solution."""

    field_efficiency: Array
    road_efficiency: Array
    peak_pressure: Array
    stroke_reserve: Array
    engine_load: Array
    unsolved_share: Array


def pressure_jumps(trains: Trains, radius: float) -> Array:
    """Designs × ground speeds, per unit of engine speed, at which a range ends or the motor or a mesh reverses."""
    motor_reversals = kinematics.wheel_speeds_at(trains, 0, 1.0)
    jumps = np.hstack([kinematics.range_ends(trains, 1.0), motor_reversals, kinematics.mesh_reversals(trains, 1.0)])
    return np.where(is_input_coupled(trains)[:, None], radius * jumps, np.nan)


def under_load(trains: Trains, installation: Installation, duties: Duties) -> Loaded:
    means, pressures, reserves, loads, points, unsolved = [], [], [], [], 0, 0
    least_stroke = np.where(trains.family == HYDROSTATIC, installation.least_stroke, 0)
    jumps = pressure_jumps(trains, installation.wheel_radius)
    for duty in duties.each.values():
        speeds = duty.speeds(jumps)
        state = duty.operate(trains, installation, speeds)
        means.append(state.efficiency[:, : len(duty.averaged)].sum(axis=1) / max(len(duty.averaged), 1))
        pressures.append(_highest(np.abs(state.pressure)))
        pump_reserve = 1 - _highest(np.abs(state.pump_stroke))
        motor_reserve = np.fmin.reduce(state.motor_stroke, axis=1) - least_stroke
        reserves.append(np.where(is_input_coupled(trains), pump_reserve, motor_reserve))
        loads.append(_highest(state.input_power) / duty.engine_power)
        skipped = np.isnan(speeds).sum(axis=1)
        points += speeds.shape[1] - skipped
        unsolved += np.isnan(state.pressure).sum(axis=1) - skipped
    return Loaded(
        field_efficiency=means[0],
        road_efficiency=means[1],
        peak_pressure=np.fmax.reduce(pressures),
        stroke_reserve=np.fmin.reduce(reserves),
        engine_load=np.fmax.reduce(loads),
        unsolved_share=np.asarray(unsolved / points),
    )


def _highest(values: Array) -> Array:
    return np.asarray(np.fmax.reduce(values, axis=1))


def highest_speeds(trains: Trains, radius: float, duties: Duties) -> Array:
    """(Pump, motor, planets) × designs, over all the duties."""
    each = duties.each.values()
    engine_speeds = np.array([duty.engine_speed for duty in each])[:, None]
    at_last_speed = np.array([duty.direction * duty.ratio(trains) * duty.last_speed / radius for duty in each])
    swing = trains.swing * engine_speeds
    sun_speeds = np.where(is_input_coupled(trains), [swing, -swing], [at_last_speed, 0 * at_last_speed])
    return np.asarray(kinematics.part_speeds(trains, engine_speeds, sun_speeds).max(axis=(1, 2)))


def reach(trains: Trains, installation: Installation, duty: Duty, pump_limit: Array, motor_limit: Array) -> Array:
    """The highest ground speed in a duty, without load: where the strokes end, or a machine meets its speed limit."""
    shaft_end = kinematics.stroke_end(trains, duty.engine_speed, installation.least_stroke)
    if duty.direction < 0:  # an output-coupled train's pump then speeds up, and its strokes never end
        ring_end = pump_limit / trains.pump_ratio
        pump_end = np.maximum(trains.basic_ratio * ring_end - (1 + trains.basic_ratio) * duty.engine_speed, 0)
        shaft_end = np.where(trains.family == OUTPUT_COUPLED, pump_end, shaft_end)
    by_machines = np.minimum(shaft_end, motor_limit / trains.motor_ratio) / duty.ratio(trains)
    by_ranges = kinematics.range_ends(trains, duty.engine_speed)[np.arange(len(trains)), trains.ranges - 1]
    return np.asarray(installation.wheel_radius * np.where(is_input_coupled(trains), by_ranges, by_machines))
