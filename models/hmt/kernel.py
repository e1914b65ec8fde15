"""The steady state with losses at a prescribed output speed and load, compiled because each point needs a root."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drawbar.models.compiling import compiled, on_all_cores, part_of_kernel
from drawbar.models.hmt.gearing import CARRIER, SUN, Gearing, find_speeds, find_torques, room_for
from drawbar.models.hydrostatics.elements import carrying_pressure, fixed_flow_loss, friction, strokes, through_gear
from drawbar.models.hydrostatics.machines import Losses
from drawbar.models.quantities import Array


class Sizes(NamedTuple):
    pump: float
    motor: float
    pump_ratio: float
    motor_ratio: float
    pump_area: float
    """The displacement to the power 2/3."""
    motor_area: float


class State(NamedTuple):
    """One point of an `Operation`."""

    pressure: float
    pump_stroke: float
    motor_stroke: float
    input_power: float
    circulating_power: float


@part_of_kernel
def sizes_of(unit: Array) -> Sizes:
    return Sizes(unit[0], unit[1], unit[2], unit[3], unit[0] ** (2 / 3), unit[1] ** (2 / 3))


@part_of_kernel
def _draws(pressure: float, sizes: Sizes, pump_speed: float, motor_speed: float, losses: Losses) -> tuple[float, ...]:
    """The torque that pump and motor draw from their shafts, and their strokes."""
    pump_size, motor_size = sizes.pump, sizes.motor
    pump_flow, motor_flow = pump_size * pump_speed, motor_size * motor_speed
    lost = fixed_flow_loss(pressure, pump_size + motor_size, abs(pump_flow) + abs(motor_flow), losses)
    pump, motor = strokes(pressure, pump_flow, motor_flow, lost, losses, losses)
    pump_torque = pump * pump_size * pressure + friction(pump_size, sizes.pump_area, pump, pump_speed, pressure, losses)
    motor_torque = -motor * motor_size * pressure + friction(
        motor_size, sizes.motor_area, motor, motor_speed, pressure, losses
    )
    return (
        through_gear(pump_torque, pump_speed, sizes.pump_ratio, losses.gear_efficiency),
        through_gear(motor_torque, motor_speed, sizes.motor_ratio, losses.gear_efficiency),
        pump,
        motor,
    )


@part_of_kernel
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


@part_of_kernel
def _delivered(pressure: float, state: tuple[Sizes, Array, Array, Array, Losses]) -> float:
    """The torque at the output."""
    sizes, speeds, gains, meshing, losses = state
    pump_draw, motor_draw, _, _ = _draws(pressure, sizes, speeds[0], speeds[1], losses)
    pattern = _pattern(gains, meshing, pump_draw, motor_draw)
    return float(-gains[pattern, 1, 0] * pump_draw - gains[pattern, 1, 1] * motor_draw)


@part_of_kernel
def steady_state(
    gearing: Gearing, sizes: Sizes, input_speed: float, output_speed: float, load: float, bracket: float, losses: Losses
) -> State:
    """All NaN if no pressure within ±bracket carries the load."""
    speeds, meshing, gains = gearing.speeds, gearing.meshing, gearing.gains
    for link in range(speeds.size):
        speeds[link] = gearing.links[link, 0] + gearing.links[link, 1] * output_speed
    for element in range(meshing.size):
        meshing[element] = speeds[2 + 3 * element + SUN] - speeds[2 + 3 * element + CARRIER]
    pressure = carrying_pressure(_delivered, (sizes, speeds, gains, meshing, losses), load, bracket)
    pump_draw, motor_draw, pump, motor = _draws(pressure, sizes, speeds[0], speeds[1], losses)
    if not motor <= 1 + 1e-12:
        return State(np.nan, np.nan, np.nan, np.nan, np.nan)

    pattern = _pattern(gains, meshing, pump_draw, motor_draw)
    power = input_speed * (gains[pattern, 0, 0] * pump_draw + gains[pattern, 0, 1] * motor_draw)
    busiest = max(abs(pump_draw * speeds[0] / sizes.pump_ratio), abs(motor_draw * speeds[1] / sizes.motor_ratio))
    for element in range(meshing.size):
        sun = gains[pattern, 2 + element, 0] * pump_draw + gains[pattern, 2 + element, 1] * motor_draw
        for port in range(3):
            torque = sun * gearing.port_torques[element, pattern >> element & 1, port]
            busiest = max(busiest, abs(torque * speeds[2 + 3 * element + port]))
    circulating = busiest - power if busiest > power * (1 + 1e-9) else 0.0
    charge = losses.charge_share * (sizes.pump + sizes.motor) * losses.charge_pressure * input_speed
    return State(pressure, pump, motor, power + charge, circulating)


def solve(
    designs: Sequence[Array], output_speeds: Array, loads: Array, input_speed: float, bracket: float, losses: Losses
) -> Array:
    """Designs × points × the fields of `State`, for the arrays of `Transmissions`. NaN loads are skipped."""

    def stretch(*own: Array) -> None:
        ports, machines, k, units, speeds, torques, found = own
        _solve(ports, machines, k, units, speeds, torques, found, room_for(k.shape[1]), input_speed, bracket, losses)

    results = np.full((*loads.shape, len(State._fields)), np.nan)
    on_all_cores(stretch, [*designs, output_speeds, loads, results])
    return results


@compiled
def _solve(
    ports: Array, machines: Array, k: Array, units: Array, output_speeds: Array, loads: Array, results: Array,
    gearing: Gearing, input_speed: float, bracket: float, losses: Losses,
) -> None:  # fmt: skip
    for design in range(loads.shape[0]):
        is_regular = find_speeds(gearing, ports[design], machines[design], k[design], units[design], input_speed)
        if not (is_regular and find_torques(gearing, ports[design], machines[design], k[design], losses)):
            continue
        sizes = sizes_of(units[design])
        for point in range(loads.shape[1]):
            speed, load = output_speeds[design, point], loads[design, point]
            if not np.isnan(load):
                for place, value in enumerate(steady_state(gearing, sizes, input_speed, speed, load, bracket, losses)):
                    results[design, point, place] = value
