"""The losses of pumps, motors and meshes, compiled for the kernels of every hydrostatic transmission."""

import math
from typing import Any

import numpy as np
from numba import njit

from drawbar.models.compiling import part_of_kernel
from drawbar.models.hydrostatics.machines import Losses

_MOST_STEPS = 60
_RELATIVE_MISS = 1e-10
_ABSOLUTE_MISS = 1e-9  # N·m, so that a point without load has a root too


@part_of_kernel
def friction(size: float, area: float, stroke: float, speed: float, pressure: float, losses: Losses) -> float:
    """The torque that a machine loses. `area` is its displacement to the power 2/3."""
    dry = losses.friction * abs(pressure) + losses.churning * abs(stroke) * losses.density * area * speed**2 / 2
    return float(size * (losses.viscous * losses.viscosity * speed + np.sign(speed) * dry))


@part_of_kernel
def fixed_flow_loss(pressure: float, size: float, flow: float, losses: Losses) -> float:
    """What a machine loses at any stroke: leakage, and the compression of its dead volume. `flow` is at full stroke."""
    leakage = losses.leakage * size / losses.viscosity
    return pressure * (leakage + losses.dead_volume * abs(flow) / losses.bulk_modulus)


@part_of_kernel
def pump_stroke(
    pressure: float, pump_flow: float, motor_flow: float, lost: float, pump: Losses, motor: Losses
) -> float:
    """From continuity, with the motor at full stroke. It may exceed 1. `lost` is both machines' fixed flow loss."""
    squeeze = pressure / pump.bulk_modulus
    needed = motor_flow + lost + squeeze * motor.swept_volume * abs(motor_flow)
    return float(needed / (1 - squeeze * pump.swept_volume * np.sign(needed)) / pump_flow)


@part_of_kernel
def strokes(
    pressure: float, pump_flow: float, motor_flow: float, lost: float, pump: Losses, motor: Losses
) -> tuple[float, float]:
    """Of a variable pump and motor. The motor stays at full stroke until the pump reaches it."""
    stroke = pump_stroke(pressure, pump_flow, motor_flow, lost, pump, motor)
    if abs(stroke) <= 1:
        return stroke, 1.0
    stroke = math.copysign(1.0, stroke)
    squeeze = pressure / pump.bulk_modulus
    left = stroke * pump_flow - lost - squeeze * pump.swept_volume * abs(pump_flow)
    return stroke, left / (1 + squeeze * motor.swept_volume * np.sign(left)) / motor_flow


@part_of_kernel
def through_gear(torque: float, speed: float, ratio: float, efficiency: float) -> float:
    """The torque that a gear draws from its shaft, when its other side takes this torque at this speed."""
    return ratio * torque * (1 / efficiency if torque * speed > 0 else efficiency)


@njit(inline="always", error_model="numpy")  # a kernel that passes a function can be cached only if this is inlined
def carrying_pressure(delivered: Any, state: Any, load: float, bracket: float) -> float:
    """The pressure at which `delivered(pressure, state)` is the load; NaN if there is none within ±bracket.

    The torque is nearly linear on each side of zero pressure, so the Illinois method starts by choosing a side.
    """
    old, old_miss, new, new_miss, root = 0.0, 0.0, 0.0, 0.0, np.nan
    for step in range(_MOST_STEPS):
        if step < 2:
            trial = step * bracket
        elif old_miss * new_miss <= 0:
            trial = new - new_miss * (new - old) / (new_miss - old_miss)
        elif step == 2:
            trial, new, new_miss = -bracket, old, old_miss
        else:
            break
        miss = delivered(trial, state) - load
        if abs(miss) <= _RELATIVE_MISS * abs(load) + _ABSOLUTE_MISS:
            root = trial
            break
        if step == 1 or miss * new_miss < 0 or trial == -bracket:
            old, old_miss = new, new_miss
        else:
            old_miss /= 2
        new, new_miss = trial, miss
    return root
