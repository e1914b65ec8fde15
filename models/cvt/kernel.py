"""The steady state at a given wheel speed and torque, compiled because a design has about a hundred such points."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models.compiling import compiled, on_all_cores, part_of_kernel
from drawbar.models.cvt.layouts import GEARED_NEUTRAL, HYDROSTATIC, HYDROSTATIC_START
from drawbar.models.cvt.operation import Running
from drawbar.models.hydrostatics.elements import (
    carrying_pressure,
    fixed_flow_loss,
    friction,
    pump_stroke,
    strokes,
    through_gear,
)
from drawbar.models.hydrostatics.machines import Losses
from drawbar.models.quantities import Array

_SHUTTLE_CLUTCHES = 2
_ROUNDING = 1 + 1e-12  # a speed this near the end of a range is still within it


class State(NamedTuple):
    """One point of an `Operation`."""

    engaged: float
    pressure: float
    pump_stroke: float
    motor_stroke: float
    input_power: float
    efficiency: float
    hydraulic_share: float


class _Point(NamedTuple):
    engaged: float
    """The range, from 1."""
    pressure: float
    pump_stroke: float
    motor_stroke: float
    engine_torque: float
    motor_flow: float
    """At full stroke."""
    slips: float
    """The sum of the squares of the open clutches' slips, each as a speed of the wheels."""


class _Machines(NamedTuple):
    """The pump and the motors at one point."""

    pump_size: float
    pump_area: float
    pump_speed: float
    motor_size: float
    """Of all the motors together."""
    motor_area: float
    motor_speed: float


@part_of_kernel
def _unsolved() -> _Point:
    return _Point(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan)


@part_of_kernel
def _flows(pressure: float, machines: _Machines, running: Running) -> tuple[float, float, float]:
    """The pump's and the motors' at full stroke, and what both lose at any stroke."""
    pump_flow, motor_flow = machines.pump_size * machines.pump_speed, machines.motor_size * machines.motor_speed
    lost = fixed_flow_loss(pressure, machines.pump_size, pump_flow, running.pump)
    lost += fixed_flow_loss(pressure, machines.motor_size, motor_flow, running.motor)
    return pump_flow, motor_flow, lost


@part_of_kernel
def _pump_draw(pressure: float, stroke: float, train: Any, machines: _Machines, losses: Losses) -> float:
    """From its shaft, through its gear."""
    size, speed = machines.pump_size, machines.pump_speed
    torque = stroke * size * pressure + friction(size, machines.pump_area, stroke, speed, pressure, losses)
    return float(through_gear(torque, speed, train.pump_ratio, losses.gear_efficiency))


@part_of_kernel
def _torques(pressure: float, state: tuple[Any, _Machines, Running]) -> tuple[float, float, float, float]:
    """In a hydrostatic or output-coupled train: the range shaft's torque, the engine's, and both strokes."""
    train, machines, running = state
    pump_flow, motor_flow, lost = _flows(pressure, machines, running)
    pump, motor = strokes(pressure, pump_flow, motor_flow, lost, running.pump, running.motor)
    pump_draw = _pump_draw(pressure, pump, train, machines, running.pump)
    size, speed = machines.motor_size, machines.motor_speed
    motor_draw = -motor * size * pressure + friction(size, machines.motor_area, motor, speed, pressure, running.motor)
    if train.family == HYDROSTATIC:
        return -motor_draw, pump_draw, pump, motor
    ring_is_driven = pump_draw * (running.engine_speed - speed / train.motor_ratio) > 0
    mesh = running.pump.set_efficiency if ring_is_driven else 1 / running.pump.set_efficiency
    sun = pump_draw / (train.basic_ratio * mesh)
    delivered = sun - through_gear(motor_draw, speed, train.motor_ratio, running.pump.gear_efficiency)
    return delivered, pump_draw + sun, pump, motor


@part_of_kernel
def _delivered(pressure: float, state: tuple[Any, _Machines, Running]) -> float:
    return float(_torques(pressure, state)[0])


@part_of_kernel
def _with_two_variable_machines(
    train: Any, areas: tuple[float, float], stroke_end: float, speed: float, torque: float, running: Running
) -> _Point:
    engaged = 0 if running.in_low_range else train.ranges - 1
    ratio, gears, engine_speed = train.ratios[engaged], running.pump, running.engine_speed
    shaft_speed, pump_shaft = ratio * speed, engine_speed
    if (abs(shaft_speed) if train.family == HYDROSTATIC else shaft_speed) > stroke_end * _ROUNDING:
        return _unsolved()
    if train.family != HYDROSTATIC:
        pump_shaft = ((1 + train.basic_ratio) * engine_speed - shaft_speed) / train.basic_ratio
    pump_speed, motor_speed = train.pump_ratio * pump_shaft, train.motor_ratio * shaft_speed
    machines = _Machines(train.pump_size, areas[0], pump_speed, train.motors * train.motor_size, areas[1], motor_speed)

    efficiency, slip = gears.final_efficiency, 0.0
    if train.ranges > 1:
        efficiency *= gears.gear_efficiency
        slip = speed * (ratio / train.ratios[1 - engaged] - 1)
    load, state = np.sign(speed) * torque / (ratio * efficiency), (train, machines, running)
    pressure = carrying_pressure(_delivered, state, load, running.highest_pressure)
    if np.isnan(pressure):
        return _unsolved()
    _, engine_torque, pump, motor = _torques(pressure, state)
    return _Point(engaged + 1.0, pressure, pump, motor, engine_torque, machines.motor_size * motor_speed, slip**2)


@part_of_kernel
def split(train: Any, engaged: int, x: float, load: float, gears: Losses) -> tuple[float, float]:
    """The torques that a range draws from shaft X and from the engine."""
    basic, forward, backward = train.basic_ratio, gears.set_efficiency, 1 / gears.set_efficiency
    if engaged == 0 and train.family == HYDROSTATIC_START:
        return load, 0.0
    if engaged == 0:  # set Z
        sun = load / (1 + basic * (forward if x > train.swing / basic else backward))
        return sun, train.swing / basic * (load - sun) / gears.gear_efficiency
    if engaged == 2:  # set A
        sun = load / (1 + train.second_basic_ratio * (forward if x > 1 else backward))
    else:  # set B
        sun = -load / (basic * (forward if x < 1 else backward))
    return sun, load - sun


@part_of_kernel
def _input_coupled(train: Any, areas: tuple[float, float], speed: float, torque: float, running: Running) -> _Point:
    gears, engine_speed, forward_speed = running.pump, running.engine_speed, abs(speed)
    engaged, x = 0, 0.0
    while engaged < train.ranges:
        x = (train.ratios[engaged] * forward_speed / engine_speed - train.intercepts[engaged]) / train.slopes[engaged]
        if x * np.sign(train.slopes[engaged]) <= train.swing * _ROUNDING:
            break
        engaged += 1
    if engaged == train.ranges:
        return _unsolved()

    meshes = 3 if speed < 0 else 1  # the range's gear, and in reverse the shuttle's two
    load = torque / (train.ratios[engaged] * gears.final_efficiency * gears.gear_efficiency**meshes)
    from_x, from_engine = split(train, engaged, x, load, gears)
    size, motor_speed = train.motor_size, train.motor_ratio * x * engine_speed
    needed = through_gear(from_x, x, 1 / train.motor_ratio, gears.gear_efficiency)
    needed += friction(size, areas[1], 1.0, motor_speed, 0.0, running.motor)
    pressure = needed / (size * (1 - running.motor.friction * np.sign(motor_speed) * np.sign(needed)))
    if not abs(pressure) <= running.highest_pressure:
        return _unsolved()

    machines = _Machines(train.pump_size, areas[0], train.pump_ratio * engine_speed, size, areas[1], motor_speed)
    pump_flow, motor_flow, lost = _flows(pressure, machines, running)
    stroke = pump_stroke(pressure, pump_flow, motor_flow, lost, running.pump, running.motor)
    engine_torque = from_engine + _pump_draw(pressure, stroke, train, machines, running.pump)

    slips = (2 * forward_speed) ** 2  # the shuttle's open clutch
    for other in range(train.ranges):  # the engaged one adds nothing
        its_speed = engine_speed * (train.intercepts[other] + train.slopes[other] * x) / train.ratios[other]
        slips += (its_speed - forward_speed) ** 2
    return _Point(engaged + 1.0, pressure, stroke, 1.0, engine_torque, motor_flow, slips)


@part_of_kernel
def state_at(
    train: Any, areas: tuple[float, float], stroke_end: float, speed: float, force: float, running: Running
) -> State:
    """At a ground speed. The stroke end is per unit of engine speed."""
    radius, engine_speed = running.wheel_radius, running.engine_speed
    if train.family >= GEARED_NEUTRAL:
        point = _input_coupled(train, areas, speed / radius, force * radius, running)
    else:
        point = _with_two_variable_machines(
            train, areas, stroke_end * engine_speed, speed / radius, force * radius, running
        )
    charge_size = running.pump.charge_share * (train.pump_size + train.motors * train.motor_size)
    charge = charge_size * running.pump.charge_pressure * engine_speed
    drag = running.clutch_drag * point.slips * radius**2 + running.spin_loss * speed**2
    if train.family >= GEARED_NEUTRAL:  # it shifts under load, in each range and in the shuttle; the others by dogs
        drag += (train.ranges + _SHUTTLE_CLUTCHES) * running.clutch_torque * engine_speed
    train_power = point.engine_torque * engine_speed
    power, hydraulic = train_power + charge + drag, point.pressure * point.motor_stroke * point.motor_flow
    efficiency = force * abs(speed) / power
    return State(
        point.engaged, point.pressure, point.pump_stroke, point.motor_stroke, power, efficiency, hydraulic / train_power
    )


def solve(
    trains: Array, stroke_ends: Array, driven: tuple[Array, Array], speeds: Array, forces: Array, shared: Running
) -> Array:
    """The fields of `State` × points × designs, from designs × points. A NaN speed is skipped.

    `driven` has each point's engine speed, and whether it is in the low range. The designs come last, as numpy sums
    up long rows much faster.
    """

    def stretch(own: Array, ends: Array, own_speeds: Array, own_forces: Array, places: Array) -> None:
        _solve(own, ends, *driven, own_speeds, own_forces, shared, results, places)

    results = np.empty((len(State._fields), *speeds.shape[::-1]))
    on_all_cores(stretch, [trains, stroke_ends, speeds, forces, np.arange(len(trains))])
    return results


@compiled
def _solve(
    trains: Array, stroke_ends: Array, engine_speeds: Array, in_low_range: Array, speeds: Array, forces: Array,
    shared: Running, results: Array, places: Array,
) -> None:  # fmt: skip
    for design in range(speeds.shape[0]):
        train = trains[design]
        areas = train.pump_size ** (2 / 3), train.motor_size ** (2 / 3)
        for point in range(speeds.shape[1]):
            speed, force = speeds[design, point], forces[design, point]
            state = State(np.nan, np.nan, np.nan, np.nan, np.nan, np.nan, np.nan)
            if not np.isnan(speed):
                running = Running(engine_speeds[point], in_low_range[point], *shared[2:])
                state = state_at(train, areas, stroke_ends[design], speed, force, running)
            for field in range(len(state)):
                results[field, point, places[design]] = state[field]
