"""The field, road and reverse duties of a tractor, and how a CVT meets them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cvt import trains as kinematics
from drawbar.models.cvt.layouts import HYDROSTATIC, OUTPUT_COUPLED
from drawbar.models.cvt.operation import Installation, Operation, operate
from drawbar.models.cvt.trains import Trains, is_input_coupled
from drawbar.models.quantities import CREEP, Array

_EVEN_CHECKS = 5
_AT_FULL_LOAD = 1e-4  # relative, in the engine's power
_MOST_STEPS = 12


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
        """Return the state at each speed, with the force cut back wherever the engine could not give it."""
        points = np.ones(len(speed))
        engine = self.engine_speed * points, self.engine_power * points, self.in_low_range * points.astype(bool)
        speeds, forces = (np.tile(row, (len(trains), 1)) for row in (self.direction * speed, self.force(speed)))
        return _within_full_load(trains, installation, engine, speeds, forces)[0]

    @cached_property
    def _shared_speeds(self) -> Array:
        even = [*self.averaged, CREEP, *(self.last_speed * np.arange(1, _EVEN_CHECKS + 1) / _EVEN_CHECKS)]
        corner = self.wheel_power / self.highest_force
        return np.array([*even, corner] if CREEP < corner < self.last_speed else even)

    def speeds(self, jumps: Array) -> Array:
        """Designs × points, with the averaged ones first. NaN marks a point that a design does not have.

        `jumps` are as `pressure_jumps` gives them. Each is checked just to either side.
        """
        jumps = jumps * self.engine_speed
        added = np.concatenate([jumps - CREEP, jumps + CREEP], axis=1)
        is_within = (added > CREEP) & (added < self.last_speed)
        added = np.where(is_within, added, np.nan).compress(is_within.any(axis=0), axis=1)
        return np.concatenate([self._shared_speeds[None].repeat(len(jumps), axis=0), added], axis=1)


class JobPoints(NamedTuple):
    """A machine's own jobs, each as one steady point at the rims."""

    speed: Array
    force: Array
    engine_speed: Array
    engine_power: Array
    """That is left for the transmission at full load."""
    in_low_range: Array
    on_road: Array
    time: Array


NO_JOBS = JobPoints(*np.empty((4, 0)), *np.empty((2, 0), dtype=bool), np.empty(0))  # type: ignore[call-arg]


@dataclass(frozen=True)
class Duties:
    field: Duty
    road: Duty
    reverse: Duty
    high_idle: float
    """The engine's highest speed, at which the parts' speeds are checked."""
    jobs: JobPoints = NO_JOBS
    """They are checked too, and the efficiency on their ground is taken over them."""

    @property
    def last_speeds(self) -> Array:
        """Each duty's highest ground speed, which is negative in reverse."""
        return np.array([duty.direction * duty.last_speed for duty in self.each.values()])

    @property
    def each(self) -> dict[str, Duty]:
        return {"field": self.field, "road": self.road, "reverse": self.reverse}

    @property
    def engine_speeds(self) -> Array:
        """Duties × 1."""
        return np.array([[duty.engine_speed] for duty in self.each.values()])


def _chosen_ratios(trains: Trains) -> Array:
    """Return the ratio of the range that the driver chooses in the field, on the road and in reverse, by design."""
    low, high = trains.ratios[:, 0], trains.ratios[np.arange(len(trains)), trains.ranges - 1]
    return np.array([low, high, low])


@dataclass(frozen=True)
class Loaded:
    """By design. The extremes are those of the points that have a solution."""

    field_efficiency: Array
    road_efficiency: Array
    peak_pressure: Array
    stroke_reserve: Array
    engine_load: Array
    force_share: Array
    """The least force at the wheels, over that which the duty asks for."""
    unsolved_share: Array


def pressure_jumps(trains: Trains, radius: float) -> Array:
    """Designs × ground speeds, per unit of engine speed, at which a range ends or the motor or a mesh reverses."""
    motor_reversals = kinematics.wheel_speeds_at(trains, 0, 1.0)
    jumps = np.hstack([kinematics.range_ends(trains, 1.0), motor_reversals, kinematics.mesh_reversals(trains, 1.0)])
    return np.where(is_input_coupled(trains)[:, None], radius * jumps, np.nan)


def under_load(trains: Trains, installation: Installation, duties: Duties) -> Loaded:
    """The duties' points stand side by side, to be solved in one go."""
    each, jumps = duties.each.values(), pressure_jumps(trains, installation.wheel_radius)
    by_duty = [duty.speeds(jumps) for duty in each]
    counts = [speeds.shape[1] for speeds in by_duty]
    conditions = [(duty.engine_speed, duty.engine_power, duty.direction) for duty in each]
    engine_speed, engine_power, direction = np.array(conditions).repeat(counts, axis=0).T
    in_low_range = np.array([duty.in_low_range for duty in each]).repeat(counts)
    forces_by_duty = [duty.force(own) for duty, own in zip(each, by_duty, strict=True)]

    jobs = duties.jobs
    speeds = np.hstack([*by_duty, np.tile(jobs.speed, (len(trains), 1))])
    forces = np.hstack([*forces_by_duty, np.tile(jobs.force, (len(trains), 1))])
    direction = np.append(direction, np.ones(len(jobs.speed)))
    engine_power = np.append(engine_power, jobs.engine_power)
    engine = np.append(engine_speed, jobs.engine_speed), engine_power, np.append(in_low_range, jobs.in_low_range)
    state, given = _within_full_load(trains, installation, engine, direction * speeds, forces)

    least_stroke = np.where(trains.family == HYDROSTATIC, installation.least_stroke, 0)
    pump_reserve = 1 - _highest(np.abs(state.pump_stroke))
    motor_reserve = np.fmin.reduce(state.motor_stroke, axis=1) - least_stroke
    skipped = np.isnan(speeds).sum(axis=1)
    return Loaded(
        field_efficiency=_efficiency(state, 0, duties.field, jobs.time * ~jobs.on_road),
        road_efficiency=_efficiency(state, counts[0], duties.road, jobs.time * jobs.on_road),
        peak_pressure=_highest(np.abs(state.pressure)),
        stroke_reserve=np.where(is_input_coupled(trains), pump_reserve, motor_reserve),
        engine_load=np.minimum(_highest(state.input_power / engine_power), 1),
        force_share=np.fmin.reduce(given / forces, axis=1),
        unsolved_share=(np.isnan(state.pressure).sum(axis=1) - skipped) / (speeds.shape[1] - skipped),
    )


def _within_full_load(
    trains: Trains, installation: Installation, engine: tuple[Array, Array, Array], speeds: Array, forces: Array
) -> tuple[Operation, Array]:
    """Return the state and the wheels' force, which is cut back to what full load gives wherever it would need more.

    `engine` holds each point's engine speed, its full-load power, and whether it is in the low range. The power is
    nearly linear in the force, so the secant method needs few steps. A point that it cannot settle has no solution.
    """
    engine_speed, engine_power, in_low_range = engine
    state = operate(trains, installation, engine_speed, speeds, forces, in_low_range)
    design, point = np.nonzero(state.input_power > engine_power)
    given, before, miss_before = (
        forces.copy(),
        forces[design, point],
        state.input_power[design, point] / engine_power[point] - 1,
    )
    force = before / (1 + miss_before)
    for _ in range(_MOST_STEPS):
        if not design.size:
            break
        designs, row = _distinct(design, len(trains))
        points, column = _distinct(point, len(engine_power))
        own_speeds, own_forces = np.full((2, len(designs), len(points)), np.nan)
        own_speeds[row, column], own_forces[row, column] = speeds[design, point], force
        found = operate(
            trains[designs].view(Trains),
            installation,
            engine_speed[points],
            own_speeds,
            own_forces,
            in_low_range[points],
        )
        miss = found.input_power[row, column] / engine_power[point] - 1
        is_open = np.abs(miss) > _AT_FULL_LOAD
        settled, within_found = (design[~is_open], point[~is_open]), (row[~is_open], column[~is_open])
        for name, values in vars(found).items():
            getattr(state, name)[settled] = values[within_found]
        given[settled] = force[~is_open]
        following = np.maximum(force - miss * (force - before) / (miss - miss_before), force / 2)
        design, point = design[is_open], point[is_open]
        before, miss_before, force = force[is_open], miss[is_open], following[is_open]
    for values in vars(state).values():
        values[design, point] = np.nan
    return state, given


def _distinct(positions: Array, size: int) -> tuple[Array, Array]:
    """Return what `np.unique` does with `return_inverse`, without its sorting."""
    is_used = np.zeros(size, dtype=bool)
    is_used[positions] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[positions]


def _highest(values: Array) -> Array:
    return np.asarray(np.fmax.reduce(values, axis=1))


def _efficiency(state: Operation, first: int, duty: Duty, times: Array) -> Array:
    """Return the work at the wheels over the engine's, in the jobs with these times, which are the last points.

    Without such jobs it is the mean over the averaged speeds of a duty whose points begin at `first`.
    """
    if not times.any():
        return np.asarray(state.efficiency[:, first : first + len(duty.averaged)].sum(axis=1) / len(duty.averaged))
    work = state.input_power[:, -len(times) :] * times
    return np.asarray((state.efficiency[:, -len(times) :] * work).sum(axis=1) / work.sum(axis=1))


def highest_speeds(trains: Trains, radius: float, engine_speeds: Array, high_idle: float, last_speeds: Array) -> Array:
    """Return the highest speeds of the pump, the motor and the planets, by design.

    Each duty is checked at high idle, and at its own engine speed, at which some planets turn faster.
    `engine_speeds` and the ground's `last_speeds` are those of the field, the road and reverse, as `Duties` has them.
    """
    engine_speeds = np.vstack([engine_speeds, np.full_like(engine_speeds, high_idle)])
    at_last_speed = np.tile(_chosen_ratios(trains) * last_speeds[:, None] / radius, (2, 1))
    swing = trains.swing * engine_speeds
    sun_speeds = np.where(is_input_coupled(trains), [swing, -swing], [at_last_speed, 0 * at_last_speed])
    return np.asarray(kinematics.part_speeds(trains, engine_speeds, sun_speeds).max(axis=(1, 2)))


def reaches(
    trains: Trains, installation: Installation, duties: Duties, pump_limit: Array, motor_limit: Array
) -> dict[str, Array]:
    """Each duty's highest ground speed, without load: where the strokes end, or a machine meets its speed limit."""
    engine_speeds = duties.engine_speeds
    shaft_end = kinematics.stroke_end(trains, engine_speeds, installation.least_stroke)

    # In reverse an output-coupled train's pump speeds up, and its strokes never end.
    is_reversing = np.array([[duty.direction < 0] for duty in duties.each.values()])
    ring_end = pump_limit / trains.pump_ratio
    pump_end = np.maximum(trains.basic_ratio * ring_end - (1 + trains.basic_ratio) * engine_speeds, 0)
    shaft_end = np.where(is_reversing & (trains.family == OUTPUT_COUPLED), pump_end, shaft_end)

    by_machines = np.minimum(shaft_end, motor_limit / trains.motor_ratio) / _chosen_ratios(trains)
    by_ranges = engine_speeds * kinematics.range_ends(trains, 1.0)[np.arange(len(trains)), trains.ranges - 1]
    highest = installation.wheel_radius * np.where(is_input_coupled(trains), by_ranges, by_machines)
    return dict(zip(duties.each, highest, strict=True))
