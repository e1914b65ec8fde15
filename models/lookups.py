"""Tables and the engine, read at one point, and a root finder: the pieces that the vehicles' kernels share."""

from typing import Any

import numpy as np
from numba import njit

from drawbar.models.compiling import called_by_kernel
from drawbar.models.fuel import FuelledEngine, willans_terms
from drawbar.models.quantities import Array
from drawbar.models.surfaces import Surface

_MOST_STEPS = 40

_willans_terms = called_by_kernel(willans_terms)


@called_by_kernel
def cell(grid: Array, at: float) -> tuple[int, int, float]:
    """Return the rising grid's neighbours on each side, and the share of the way between them. The ends are held."""
    low, high = 0, len(grid) - 1
    if at <= grid[low]:
        return low, low, 0.0
    if at >= grid[high]:
        return high, high, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        if grid[middle] < at:
            low = middle
        else:
            high = middle
    return low, high, (at - grid[low]) / (grid[high] - grid[low])


@called_by_kernel
def interpolated(at: float, grid: Array, values: Array) -> Any:
    """Do what `np.interp` does, for one number."""
    low, high, share = cell(grid, at)
    return values[low] + share * (values[high] - values[low])


@called_by_kernel
def on_surface(surface: Surface, line: float, along: float) -> Any:
    """Do what calling the surface does, for one point."""
    left, right, across = cell(surface.lines, line)
    low, high, up = cell(surface.along, along)
    on_left = surface.values[left, low] * (1 - up) + surface.values[left, high] * up
    on_right = surface.values[right, low] * (1 - up) + surface.values[right, high] * up
    return on_left * (1 - across) + on_right * across


@called_by_kernel
def full_load(engine: FuelledEngine, speed: float) -> Any:
    """Return the full-load torque in N·m, at a speed in rad/s."""
    return interpolated(speed, engine.speeds, engine.torques)


@called_by_kernel
def fuel_rate(engine: FuelledEngine, speed: float, torque: float) -> Any:
    """Do what `FuelModel.rate` does, for one point."""
    rubbing, pumping, working = _willans_terms(speed / engine.rated_speed, torque / engine.rated_torque)
    rate = max(
        engine.coefficients[0] * rubbing + engine.coefficients[1] * pumping + engine.coefficients[2] * working, 0
    )
    if engine.correction.values.size > 1:
        return rate * on_surface(engine.correction, speed, torque)
    return rate


@njit(inline="always", error_model="numpy")  # a kernel that passes a function can be cached only if this is inlined
def false_position(
    excess: Any, state: Any, ends: tuple[float, float], at_ends: tuple[float, float], tolerance: float, least_gap: float
) -> float:
    """Return the last point before `excess(point, state)` rises above zero or turns NaN.

    It stops within the tolerance below zero, or when the ends are within the gap. The steps are those of false position
    with the Illinois rule, or halvings beside a NaN.
    """
    low, high = ends
    low_miss, high_miss = at_ends[0] + tolerance / 2, at_ends[1] + tolerance / 2  # aim at the middle of the tolerance
    last_side = 0
    for _ in range(_MOST_STEPS):
        share = 0.5 if np.isnan(high_miss) else min(max(low_miss / (low_miss - high_miss), 0.0), 1.0)
        trial = low + (high - low) * share
        found = excess(trial, state)
        if found <= 0:
            if last_side < 0:
                high_miss /= 2
            low, low_miss, last_side = trial, found + tolerance / 2, -1
        else:
            if last_side > 0:
                low_miss /= 2
            high, high_miss, last_side = trial, found + tolerance / 2, 1
        if -tolerance <= found <= 0 or high - low <= least_gap:
            break
    return low
