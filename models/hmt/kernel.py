"""The steady state with losses at a prescribed output speed and load, compiled because each point needs a root."""

from typing import Any

import numpy as np

from drawbar.models.compiling import compiled, on_all_cores
from drawbar.models.hmt.elements import carrying_pressure, fixed_flow_loss, friction, strokes, through_gear
from drawbar.models.hmt.machines import Losses
from drawbar.models.quantities import Array


@compiled
def _draws(pressure: float, unit: Array, pump_speed: float, motor_speed: float, losses: Losses) -> tuple[float, ...]:
    """The torque that pump and motor draw from their shafts, and their strokes."""
    pump_size, motor_size = unit[0], unit[1]
    pump_flow, motor_flow = pump_size * pump_speed, motor_size * motor_speed
    lost = fixed_flow_loss(pressure, pump_size + motor_size, abs(pump_flow) + abs(motor_flow), losses)
    pump, motor = strokes(pressure, pump_flow, motor_flow, lost, losses, losses)
    pump_torque = pump * pump_size * pressure + friction(pump_size, unit[4], pump, pump_speed, pressure, losses)
    motor_torque = -motor * motor_size * pressure + friction(motor_size, unit[5], motor, motor_speed, pressure, losses)
    return (
        through_gear(pump_torque, pump_speed, unit[2], losses.gear_efficiency),
        through_gear(motor_torque, motor_speed, unit[3], losses.gear_efficiency),
        pump,
        motor,
    )


@compiled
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


@compiled
def _delivered(pressure: float, state: tuple[Array, Array, Array, Array, Losses]) -> float:
    """The torque at the output."""
    unit, speeds, gains, meshing, losses = state
    pump_draw, motor_draw, _, _ = _draws(pressure, unit, speeds[0], speeds[1], losses)
    pattern = _pattern(gains, meshing, pump_draw, motor_draw)
    return float(-gains[pattern, 1, 0] * pump_draw - gains[pattern, 1, 1] * motor_draw)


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

    def stretch(*arrays: Array) -> None:
        kernel: Any = _solve
        kernel(*arrays, np.empty(speed_lines.shape[1]), np.empty(port_torques.shape[1]), input_speed, bracket, losses)

    results = np.full((*loads.shape, 5), np.nan)
    on_all_cores(stretch, [units, speed_lines, port_torques, gains, output_speeds, loads, results])
    return results


@compiled
def _solve(
    units: Array, speed_lines: Array, port_torques: Array, gains: Array, output_speeds: Array, loads: Array,
    results: Array, speeds: Array, meshing: Array, input_speed: float, bracket: float, losses: Losses,
) -> None:  # fmt: skip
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
            pressure = carrying_pressure(
                _delivered, (unit, speeds, gain, meshing, losses), loads[design, point], bracket
            )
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
