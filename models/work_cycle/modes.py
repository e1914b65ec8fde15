"""The engine's balance, and what each gear gives with its converter open or locked. Compiled, for one design."""

import math
from typing import Any, NamedTuple

import numpy as np

from drawbar.models.compiling import part_of_kernel
from drawbar.models.lookups import cell, fuel_rate, full_load, interpolated
from drawbar.models.quantities import Array
from drawbar.models.work_cycle.machine import Machine

OUTPUT_SPEED, ENGINE_SPEED, INPUT_TORQUE, OUTPUT_TORQUE = range(4)
"""The rows of a transmission's lines: its open converter at the design's throttle, referred to the engine."""
NEUTRAL = -1


class Transmission(NamedTuple):
    """One design."""

    curve: Array
    """Its row of `characteristics`."""
    load: float
    """The torque that it takes at its design point, over the square of the engine's speed."""
    throttle: float
    gear_speeds: Array


class State(NamedTuple):
    """The engine and the transmission at one instant."""

    gear: int
    is_locked: bool
    engine_speed: float
    input_torque: float
    output_torque: float
    """Referred to the engine's shaft, as the output's speed is."""
    output_speed: float
    force: float


@part_of_kernel
def governed(machine: Machine, throttle: float, speed: float) -> Any:
    """Return the engine's torque, which is its full load or what the governor allows."""
    engine = machine.engine
    high_idle = engine.speeds[-1]
    line = engine.rated_torque * (throttle * high_idle - speed) / (high_idle - engine.rated_speed)
    return min(full_load(engine, speed), line)


@part_of_kernel
def _larger_root(square: float, linear: float, constant: float) -> float:
    """Of square x² + linear x = constant, where the left side rises through it. NaN if it never does."""
    root = np.sqrt(linear * linear + 4 * square * constant)
    return float(2 * constant / (linear + root) if linear > 0 else (root - linear) / (2 * square))


@part_of_kernel
def balanced_speed(machine: Machine, throttle: float, load: float, torque: float) -> float:
    """Return the highest speed at which the engine gives load × speed² and a torque, beside its own needs.

    It is NaN if the engine stalls.
    """
    engine, fixed = machine.engine, torque + machine.auxiliary_torque
    speeds, torques = engine.speeds, engine.torques
    droop = engine.rated_torque / (speeds[-1] - engine.rated_speed)
    highest = _larger_root(load, machine.drag + droop, droop * throttle * speeds[-1] - fixed)
    if not highest >= speeds[0]:
        return np.nan
    if load * highest**2 + machine.drag * highest + fixed <= full_load(engine, highest):
        return highest
    for piece in range(len(speeds) - 2, -1, -1):
        if speeds[piece] < highest:
            slope = (torques[piece + 1] - torques[piece]) / (speeds[piece + 1] - speeds[piece])
            speed = _larger_root(load, machine.drag - slope, torques[piece] - slope * speeds[piece] - fixed)
            if speeds[piece] <= speed <= min(speeds[piece + 1], highest) * (1 + 1e-12):
                return speed
    return np.nan


@part_of_kernel
def tabulate(machine: Machine, transmission: Transmission, throttle: float, pump_torque: float, lines: Array) -> None:
    """Fill in the lines of the open converter."""
    curve, fastest = transmission.curve, 0.0
    for point in range(curve.shape[1]):
        speed = balanced_speed(machine, throttle, transmission.load * curve[1, point], pump_torque)
        fastest = max(fastest, curve[0, point] * speed)
        lines[OUTPUT_SPEED, point] = fastest
        lines[ENGINE_SPEED, point] = speed
        lines[INPUT_TORQUE, point] = transmission.load * curve[1, point] * speed**2
        lines[OUTPUT_TORQUE, point] = transmission.load * curve[2, point] * speed**2


@part_of_kernel
def engine_torque(machine: Machine, speed: float, input_torque: float, pump_torque: float) -> float:
    return input_torque + pump_torque + machine.auxiliary_torque + machine.drag * speed


class Gears(NamedTuple):
    """The modes among which the driver chooses in one step."""

    machine: Machine
    transmission: Transmission
    lines: Array
    pump_torque: float
    first: int
    last: int
    speed_factor: float
    locks_below: float
    """A gear may lock if its lock-up speed at the rims is below this. It is negative if none may."""


@part_of_kernel
def ratio_of(gears: Gears, gear: int) -> Any:
    """Return the output's speed for each m/s at the rims."""
    return gears.machine.engine.rated_speed / (gears.transmission.gear_speeds[gear] * gears.speed_factor)


@part_of_kernel
def _force_per_torque(gears: Gears, ratio: float) -> float:
    return gears.machine.gearbox_efficiency * gears.machine.matching_efficiency * ratio


@part_of_kernel
def _locked_torque(gears: Gears, ratio: float, speed: float) -> Any:
    """Return what the engine has left for a locked converter, which is negative if that mode does not exist."""
    machine = gears.machine
    if machine.lockup_speed > gears.locks_below * ratio:
        return -1.0
    own_needs = engine_torque(machine, ratio * speed, 0.0, gears.pump_torque)
    return governed(machine, gears.transmission.throttle, ratio * speed) - own_needs


@part_of_kernel
def greatest_force(gears: Gears, speed: float) -> tuple[float, int, bool]:
    """Return the greatest force at a rim speed, with its gear and whether that is locked."""
    best = 0.0, gears.last, False
    for gear in range(gears.first, gears.last + 1):
        ratio = ratio_of(gears, gear)
        open_torque = interpolated(ratio * speed, gears.lines[OUTPUT_SPEED], gears.lines[OUTPUT_TORQUE])
        locked_torque = _locked_torque(gears, ratio, speed)
        force = _force_per_torque(gears, ratio) * max(open_torque, locked_torque)
        if force > best[0]:
            best = force, gear, locked_torque > open_torque
    return best


@part_of_kernel
def driving(gears: Gears, speed: float) -> State:
    """Return the state in the mode of greatest force."""
    force, gear, is_locked = greatest_force(gears, speed)
    ratio, lines = ratio_of(gears, gear), gears.lines
    torque = force / _force_per_torque(gears, ratio)
    if is_locked:
        return State(gear, True, ratio * speed, torque, torque, ratio * speed, force)
    low, high, share = cell(lines[OUTPUT_SPEED], ratio * speed)
    engine_speed = lines[ENGINE_SPEED, low] + share * (lines[ENGINE_SPEED, high] - lines[ENGINE_SPEED, low])
    taken = lines[INPUT_TORQUE, low] + share * (lines[INPUT_TORQUE, high] - lines[INPUT_TORQUE, low])
    return State(gear, False, engine_speed, taken, torque, ratio * speed, force)


@part_of_kernel
def _eased_open(gears: Gears, gear: int, speed: float, resistance: float) -> State:
    """Return the state at the lowest engine speed at which the open converter meets a resistance."""
    curve, load, ratio = gears.transmission.curve, gears.transmission.load, ratio_of(gears, gear)
    output_speed, per_torque = ratio * speed, _force_per_torque(gears, ratio)
    engine_speed = gears.machine.idle_speed
    if resistance > 0:
        needed = resistance / (per_torque * load * output_speed**2)  # of the third row, over the speed ratio squared
        point = curve.shape[1] - 2
        while point and curve[2, point] < needed * curve[0, point] ** 2:
            point -= 1
        slope = (curve[2, point + 1] - curve[2, point]) / (curve[0, point + 1] - curve[0, point])
        speed_ratio = _larger_root(needed, -slope, curve[2, point] - slope * curve[0, point])
        engine_speed = max(output_speed / speed_ratio, engine_speed)
    taken = load * engine_speed**2 * interpolated(output_speed / engine_speed, curve[0], curve[1])
    given = load * engine_speed**2 * interpolated(output_speed / engine_speed, curve[0], curve[2])
    return State(gear, False, engine_speed, taken, given, output_speed, per_torque * given)


@part_of_kernel
def fuel_of(machine: Machine, state: State, pump_torque: float) -> Any:
    """Return the fuel rate, in g/s."""
    torque = engine_torque(machine, state.engine_speed, state.input_torque, pump_torque)
    return fuel_rate(machine.engine, state.engine_speed, torque)


@part_of_kernel
def holding(gears: Gears, speed: float, resistance: float) -> State:
    """Return the thriftiest state that holds a speed against a resistance, which some mode must be able to meet."""
    best, least = driving(gears, speed), math.inf
    for gear in range(gears.first, gears.last + 1):
        ratio = ratio_of(gears, gear)
        needed = max(resistance, 0.0) / _force_per_torque(gears, ratio)
        for is_locked in (False, True):
            if is_locked and _locked_torque(gears, ratio, speed) >= needed:
                state = State(gear, True, ratio * speed, needed, needed, ratio * speed, max(resistance, 0.0))
            elif (
                is_locked or interpolated(ratio * speed, gears.lines[OUTPUT_SPEED], gears.lines[OUTPUT_TORQUE]) < needed
            ):
                continue
            else:
                state = _eased_open(gears, gear, speed, resistance)
            rate = fuel_of(gears.machine, state, gears.pump_torque)
            if rate < least:
                best, least = state, rate
    return best


@part_of_kernel
def force_at_rest(
    machine: Machine, transmission: Transmission, throttle: float, pump_torque: float, gear_speed: float
) -> Any:
    """Return the pull of a gear with this rim speed at rated engine speed, whatever the grip."""
    load, curve = transmission.load, transmission.curve
    speed = balanced_speed(machine, throttle, load * curve[1, 0], pump_torque)
    efficiency = machine.gearbox_efficiency * machine.matching_efficiency
    return efficiency * load * curve[2, 0] * speed**2 * machine.engine.rated_speed / gear_speed


@part_of_kernel
def road_speed(gears: Gears) -> float:
    """Return the highest speed at which some mode overcomes the road's resistance. The lines are for full throttle."""
    machine, lines, fastest = gears.machine, gears.lines, 0.0
    for gear in range(gears.first, gears.last + 1):
        ratio = ratio_of(gears, gear)
        needed = machine.road_resistance / _force_per_torque(gears, ratio)
        for point in range(lines.shape[1] - 2, -1, -1):
            here, beyond = lines[OUTPUT_TORQUE, point], lines[OUTPUT_TORQUE, point + 1]
            if here > needed:
                rise = lines[OUTPUT_SPEED, point + 1] - lines[OUTPUT_SPEED, point]
                fastest = max(fastest, (lines[OUTPUT_SPEED, point] + rise * (here - needed) / (here - beyond)) / ratio)
                break
        locked_speed = balanced_speed(machine, 1.0, 0.0, needed)
        if gears.locks_below > 0 and locked_speed >= machine.lockup_speed:
            fastest = max(fastest, locked_speed / ratio)
    return fastest
