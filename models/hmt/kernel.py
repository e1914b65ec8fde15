"""The steady state with losses at a prescribed output speed and load, compiled because each point needs a root."""

import math

import numpy as np
from numba import njit

from drawbar.models.hmt.machines import Losses
from drawbar.models.quantities import Array

_compiled = njit(cache=True, error_model="numpy", nogil=True)


@_compiled
def _friction(size: float, area: float, stroke: float, speed: float, pressure: float, losses: Losses) -> float:
    """`area` is the displacement to the power 2/3."""
    dry = losses.friction * abs(pressure) + losses.churning * abs(stroke) * losses.density * area * speed**2 / 2
    return float(size * (losses.viscous * losses.viscosity * speed + np.sign(speed) * dry))


@_compiled
def _strokes(pressure: float, pump_flow: float, motor_flow: float, leak: float, modulus: float) -> tuple[float, float]:
    """From continuity. The flows are those at full stroke. The motor stays at full stroke until the pump reaches it."""
    squeeze = pressure / modulus
    needed = motor_flow + squeeze * abs(motor_flow) + leak * pressure
    pump = needed / (1 - squeeze * np.sign(needed)) / pump_flow
    if abs(pump) <= 1:
        return pump, 1.0
    pump = math.copysign(1.0, pump)
    left = pump * pump_flow - squeeze * abs(pump_flow) - leak * pressure
    return pump, left / (1 + squeeze * np.sign(left)) / motor_flow


@_compiled
def _through_gear(torque: float, speed: float, ratio: float, efficiency: float) -> float:
    return ratio * torque * (1 / efficiency if torque * speed > 0 else efficiency)


@_compiled
def _draws(pressure: float, unit: Array, pump_speed: float, motor_speed: float, losses: Losses) -> tuple[float, ...]:
    """The torque that pump and motor draw from their shafts, and their strokes."""
    pump_size, motor_size = unit[0], unit[1]
    leak = losses.leakage * (pump_size + motor_size) / losses.viscosity
    pump, motor = _strokes(pressure, pump_size * pump_speed, motor_size * motor_speed, leak, losses.bulk_modulus)
    pump_torque = pump * pump_size * pressure + _friction(pump_size, unit[4], pump, pump_speed, pressure, losses)
    motor_torque = -motor * motor_size * pressure + _friction(motor_size, unit[5], motor, motor_speed, pressure, losses)
    return (
        _through_gear(pump_torque, pump_speed, unit[2], losses.gear_efficiency),
        _through_gear(motor_torque, motor_speed, unit[3], losses.gear_efficiency),
        pump,
        motor,
    )


@_compiled
def _pattern(gains: Array, meshing: Array, pump_draw: float, motor_draw: float) -> int:
    """The directions of power in the meshes that agree with the torques that they give."""
    best, least = 0, np.inf
    for pattern in range(gains.shape[0]):
        conflict = 0.0
        for element in range(meshing.size):
            power = gains[pattern, 2 + element, 0] * pump_draw + gains[pattern, 2 + element, 1] * motor_draw
            power *= meshing[element]
            conflict += max(power if pattern >> element & 1 else -power, 0.0)
        if conflict < least:
            best, least = pattern, conflict
    return best


@_compiled
def _root(
    load: float, bracket: float, unit: Array, speeds: Array, gains: Array, meshing: Array, losses: Losses
) -> float:
    """The pressure at which the output carries the load, by the Illinois method; NaN if there is none in the bracket.

    The torque is nearly linear on each side of zero pressure, so the search starts by choosing a side.
    """
    old, old_miss, new, new_miss = 0.0, 0.0, 0.0, 0.0
    for step in range(60):
        if step < 2:
            trial = step * bracket
        elif old_miss * new_miss <= 0:
            trial = new - new_miss * (new - old) / (new_miss - old_miss)
        elif step == 2:
            trial, new, new_miss = -bracket, old, old_miss
        else:
            break
        pump_draw, motor_draw, _, _ = _draws(trial, unit, speeds[0], speeds[1], losses)
        pattern = _pattern(gains, meshing, pump_draw, motor_draw)
        miss = -gains[pattern, 1, 0] * pump_draw - gains[pattern, 1, 1] * motor_draw - load
        if abs(miss) <= 1e-10 * abs(load):
            return trial
        if step == 1 or miss * new_miss < 0 or trial == -bracket:
            old, old_miss = new, new_miss
        else:
            old_miss /= 2
        new, new_miss = trial, miss
    return np.nan


@_compiled
def solve(
    units: Array, speed_lines: Array, port_torques: Array, gains: Array, output_speeds: Array, loads: Array,
    input_speed: float, bracket: float, losses: Losses,
) -> Array:  # fmt: skip
    """Pressure, both strokes, input power and circulating power, as designs × points × 5.

    A point with a NaN load is skipped, and one with no solution stays NaN.

    `units` holds both displacements, both gear ratios, and both displacements to the power 2/3.
    `speed_lines` holds intercept and slope, against output speed, of the pump, the motor, and then each element's sun,
    ring and carrier. `port_torques` (elements × direction × port) is for a unit sun torque. `gains` (patterns ×
    (2 + elements) × machine) turns the machines' draws into the draws from input and output, and the sun torques.
    """
    results = np.full((loads.shape[0], loads.shape[1], 5), np.nan)
    speeds, meshing = np.empty(speed_lines.shape[1]), np.empty(port_torques.shape[1])
    for design in range(loads.shape[0]):
        unit, gain, lines = units[design], gains[design], speed_lines[design]
        charge = losses.charge_share * (unit[0] + unit[1]) * losses.charge_pressure * input_speed
        for point in range(loads.shape[1]):
            if np.isnan(loads[design, point]):
                continue
            for link in range(speeds.size):
                speeds[link] = lines[link, 0] + lines[link, 1] * output_speeds[design, point]
            for element in range(meshing.size):
                meshing[element] = speeds[2 + 3 * element] - speeds[4 + 3 * element]
            pressure = _root(loads[design, point], bracket, unit, speeds, gain, meshing, losses)
            pump_draw, motor_draw, pump, motor = _draws(pressure, unit, speeds[0], speeds[1], losses)
            if not motor <= 1 + 1e-12:
                continue
            pattern = _pattern(gain, meshing, pump_draw, motor_draw)
            power = input_speed * (gain[pattern, 0, 0] * pump_draw + gain[pattern, 0, 1] * motor_draw)
            busiest = max(abs(pump_draw * speeds[0] / unit[2]), abs(motor_draw * speeds[1] / unit[3]))
            for element in range(meshing.size):
                sun = gain[pattern, 2 + element, 0] * pump_draw + gain[pattern, 2 + element, 1] * motor_draw
                for port in range(3):
                    torque = sun * port_torques[design, element, pattern >> element & 1, port]
                    busiest = max(busiest, abs(torque * speeds[2 + 3 * element + port]))
            circulating = busiest - power if busiest > power * (1 + 1e-9) else 0.0
            for place, value in enumerate((pressure, pump, motor, power + charge, circulating)):
                results[design, point, place] = value
    return results
