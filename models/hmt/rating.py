"""How well each design meets a duty, compiled so that a design is followed only as far as it gets."""

from typing import NamedTuple

import numpy as np

from drawbar.models.compiling import compiled, on_all_cores, part_of_kernel
from drawbar.models.hmt.faults import Fault
from drawbar.models.hmt.gearing import CARRIER, SUN, ZERO, Gearing, find_speeds, find_torques, is_set, room_for
from drawbar.models.hmt.kernel import Sizes, State, sizes_of, steady_state
from drawbar.models.hmt.transmissions import Transmissions
from drawbar.models.hydrostatics.machines import Losses
from drawbar.models.quantities import CREEP, KMH, Array

_BESIDE = 1e-7 * KMH  # from a jump; pressure can fall by 0.05 MPa within 0.01 km/h of one, and hide a broken limit
_OVERSPEEDS, _HOPELESS = 2.0, 100.0  # violations start here; that of an unsolved design is at most 1

RESULTS = np.dtype(
    [
        (name, float)
        for name in (
            *("kinematic_reverse", "kinematic_forward", "fault", "violation", "top_speed", "efficiency"),
            *("circulating_power", "peak_pressure", "peak_power", "peak_circulation", "motor_stroke"),
        )
    ]
)


class Demands(NamedTuple):
    """A `Duty` as plain numbers."""

    wheel_radius: float
    engine_speed: float
    highest_force: float
    wheel_power: float
    reverse_share: float
    reverse_speed: float
    work_speed: float
    speed_step: float
    check_reversals: float
    pressure_limit: float
    highest_pressure: float
    power_limit: float
    circulation_limit: float
    least_stroke: float
    shaft_limit: float
    planet_limit: float


class _Range(NamedTuple):
    """Of the output's speed around standstill, without losses, in which the speeds and strokes so far are in bounds."""

    lowest: float
    highest: float
    excess: float
    """The worst, as a share, between the two speeds that are needed."""
    fault: int


@part_of_kernel
def _ended_at(span: _Range, root: float, excess: float, fault: int) -> _Range:
    lowest = root if span.lowest < root < 0 else span.lowest
    highest = root if 0 < root < span.highest else span.highest
    return _Range(lowest, highest, excess, fault) if excess > span.excess else _Range(lowest, highest, *span[2:])


@part_of_kernel
def _within_limit(
    span: _Range, start: float, slope: float, limit: float, needed: tuple[float, float], fault: int
) -> _Range:
    """The range, once one more speed is kept within its limit."""
    if not abs(start) <= limit:
        span = _Range(np.nan, np.nan, span.excess, span.fault)
    excess = max(abs(start + slope * needed[0]), abs(start + slope * needed[1])) / limit - 1
    for end in (limit, -limit):
        span = _ended_at(span, (end - start) / slope, excess, fault)
    return span


@part_of_kernel
def _within_strokes(
    span: _Range, links: Array, unit: Array, least_stroke: float, needed: tuple[float, float]
) -> _Range:
    pump, pump_slope = links[0, 0] * unit[0], links[0, 1] * unit[0]
    motor, motor_slope = links[1, 0] * unit[1] * least_stroke, links[1, 1] * unit[1] * least_stroke
    starved = 1 - abs(pump / motor)
    if not starved <= 0:
        excess = 1 + (starved if starved > 0 else 0.0)
        return _ended_at(_Range(np.nan, np.nan, span.excess, span.fault), np.nan, excess, Fault.STROKE.value)
    for side in (-1, 1):
        root = -(pump + side * motor) / (pump_slope + side * motor_slope)
        for end in needed:
            depth = 1 - root / end  # how far inside it the stroke runs out, as a share of the way to standstill
            span = _ended_at(span, root, depth if depth < 1 else -1.0, Fault.STROKE.value)
    return span


@part_of_kernel
def _speed_range(
    gearing: Gearing, ports: Array, k: Array, unit: Array, machine_limits: Array, ratio: float, demands: Demands
) -> _Range:
    links, shafts = gearing.links, gearing.shafts
    needed = -ratio * demands.reverse_speed, ratio * demands.work_speed
    span = _Range(-np.inf, np.inf, -np.inf, Fault.NONE.value)
    for machine, fault in enumerate((Fault.PUMP.value, Fault.MOTOR.value)):
        span = _within_limit(span, links[machine, 0], links[machine, 1], machine_limits[machine], needed, fault)
    for shaft in range(shafts.shape[0]):
        span = _within_limit(span, shafts[shaft, 0], shafts[shaft, 1], demands.shaft_limit, needed, Fault.SHAFT.value)
    for element in range(k.size):
        if is_set(ports, element):
            start, slope = _mesh_line(links, element)
            on_pin = 2 / (1 + k[element])
            span = _within_limit(
                span, on_pin * start, on_pin * slope, demands.planet_limit, needed, Fault.PLANETS.value
            )
    return _within_strokes(span, links, unit, demands.least_stroke, needed)


@part_of_kernel
def _mesh_line(links: Array, element: int) -> tuple[float, float]:
    sun, carrier = links[2 + 3 * element + SUN], links[2 + 3 * element + CARRIER]
    return sun[0] - carrier[0], sun[1] - carrier[1]


@part_of_kernel
def _next_jump(gearing: Gearing, ratio: float, after: float) -> float:
    """The next ground speed beside a reversal of the load, a machine or a mesh, where friction and so pressure jump.

    Without these a search learns to hide the jump between two points of the grid.
    """
    nearest = -CREEP if after < -CREEP else np.inf
    for link in range(2 + gearing.meshing.size):
        if link < 2:
            start, slope = gearing.links[link, 0], gearing.links[link, 1]
        else:
            start, slope = _mesh_line(gearing.links, link - 2)
        for side in (-_BESIDE, _BESIDE):
            speed = -start / slope / ratio + side
            if abs(slope) > ZERO and after < speed < nearest and abs(speed) > 2 * _BESIDE:
                nearest = speed
    return nearest


@part_of_kernel
def _force(speed: float, demands: Demands) -> float:
    if speed > 0:
        return min(demands.highest_force, demands.wheel_power / speed)
    return -demands.reverse_share * demands.highest_force


@part_of_kernel
def _corner(before: State, after: State) -> float:
    """The share of the way at which the motor takes over from the pump, or NaN. Circulation can peak there."""
    first, second = abs(before.pump_stroke) / before.motor_stroke - 1, abs(after.pump_stroke) / after.motor_stroke - 1
    circulates = before.circulating_power > 0 or after.circulating_power > 0
    return first / (first - second) if circulates and first * second < 0 else np.nan


@part_of_kernel
def _excess(state: State, demands: Demands) -> float:
    if np.isnan(state.pressure):
        return 1.0
    return max(
        abs(state.pressure) / demands.pressure_limit - 1,
        state.input_power / demands.power_limit - 1,
        state.circulating_power / demands.circulation_limit - 1,
        1 - state.motor_stroke / demands.least_stroke,
    )


@part_of_kernel
def _note(
    result: Array, speed: float, state: State, last: tuple[float, float], demands: Demands
) -> tuple[float, float]:
    """Count one point toward the peaks and the top speed. `last` and the answer are a speed and its excess."""
    excess = _excess(state, demands)
    if speed <= demands.work_speed + ZERO:
        result["peak_pressure"] = np.maximum(result["peak_pressure"], abs(state.pressure))
        result["peak_power"] = np.maximum(result["peak_power"], state.input_power)
        result["peak_circulation"] = np.maximum(result["peak_circulation"], state.circulating_power)
        result["motor_stroke"] = np.minimum(result["motor_stroke"], state.motor_stroke)
        if speed > 0:
            result["circulating_power"] = np.maximum(result["circulating_power"], state.circulating_power)
    if speed > 0 and excess > 0 and np.isnan(result["top_speed"]):
        result["top_speed"] = last[0] + (speed - last[0]) * last[1] / (last[1] - excess) if last[0] > 0 else 0.0
    return speed, excess


@part_of_kernel
def _at(speed: float, gearing: Gearing, sizes: Sizes, ratio: float, demands: Demands, losses: Losses) -> State:
    load = _force(speed, demands) / (ratio * losses.final_efficiency)
    return steady_state(gearing, sizes, demands.engine_speed, speed * ratio, load, demands.highest_pressure, losses)


@part_of_kernel
def _under_load(
    result: Array, gearing: Gearing, sizes: Sizes, ratio: float, grid: Array, shares: Array, demands: Demands,
    losses: Losses,
) -> None:  # fmt: skip
    """Go up the grid and the jumps between its points, until both the work speed and the top speed are behind."""
    result["peak_pressure"] = result["peak_power"] = result["peak_circulation"] = result["circulating_power"] = -np.inf
    result["motor_stroke"], result["efficiency"] = np.inf, 0.0
    unsolved = before = State(np.nan, np.nan, np.nan, np.nan, np.nan)
    last, place, working, failing = (grid[0], 0.0), 0, 0, 0
    jump = _next_jump(gearing, ratio, grid[0]) if demands.check_reversals else np.inf
    while place < grid.size and (last[0] <= demands.work_speed + ZERO or np.isnan(result["top_speed"])):
        speed = min(jump, grid[place])
        is_reachable = speed <= result["kinematic_forward"] + demands.speed_step  # one point beyond, to interpolate to
        state = _at(speed, gearing, sizes, ratio, demands, losses) if is_reachable else unsolved
        corner = last[0] + _corner(before, state) * (speed - last[0])
        if demands.check_reversals and not np.isnan(corner):
            last = _note(result, corner, _at(corner, gearing, sizes, ratio, demands, losses), last, demands)
        last, before = _note(result, speed, state, last, demands), state
        if speed == jump:
            jump = _next_jump(gearing, ratio, speed)
            continue
        if speed <= demands.work_speed + ZERO:
            working, failing = working + 1, failing + np.isnan(state.pressure)
        if shares[place]:
            result["efficiency"] += shares[place] * _force(speed, demands) * speed / state.input_power
        place += 1

    if np.isnan(result["peak_pressure"]):
        result["fault"], result["violation"] = Fault.UNSOLVED.value, max(failing, 1) / working
        result["top_speed"] = np.nan
    else:
        result["fault"], result["violation"] = Fault.NONE.value, 0.0
        reached = grid[-1] if np.isnan(result["top_speed"]) else result["top_speed"]
        result["top_speed"] = min(reached, result["kinematic_forward"])


@compiled
def _rate(
    ports: Array, machines: Array, k: Array, units: Array, machine_limits: Array, final_drives: Array, results: Array,
    gearing: Gearing, grid: Array, shares: Array, demands: Demands, losses: Losses,
) -> None:  # fmt: skip
    for design in range(results.size):
        result, unit, ratio = results[design], units[design], final_drives[design] / demands.wheel_radius
        if not find_speeds(gearing, ports[design], machines[design], k[design], unit, demands.engine_speed):
            result["fault"], result["violation"] = Fault.SINGULAR.value, _HOPELESS
            continue
        span = _speed_range(gearing, ports[design], k[design], unit, machine_limits[design], ratio, demands)
        ends = span.lowest / ratio, span.highest / ratio
        result["kinematic_reverse"], result["kinematic_forward"] = ends if ratio > 0 else (ends[1], ends[0])
        if not find_torques(gearing, ports[design], machines[design], k[design], losses):
            result["fault"], result["violation"] = Fault.SELF_LOCKING.value, _HOPELESS
        elif not span.excess <= 0:
            result["fault"], result["violation"] = span.fault, _OVERSPEEDS + span.excess
        else:
            _under_load(result, gearing, sizes_of(unit), ratio, grid, shares, demands, losses)


def rate(
    transmissions: Transmissions, machine_limits: Array, final_drive: Array, grid: Array, shares: Array,
    demands: Demands, losses: Losses,
) -> Array:  # fmt: skip
    """A record of RESULTS for each design. `shares` are those of the grid's speeds in the mean efficiency."""

    def stretch(*own: Array) -> None:
        ports, machines, k, units, limits, drives, found = own
        _rate(ports, machines, k, units, limits, drives, found, room_for(k.shape[1]), grid, shares, demands, losses)

    results = np.full(len(final_drive), np.nan, RESULTS)
    on_all_cores(stretch, [*transmissions.arrays, machine_limits, final_drive, results])
    return results
