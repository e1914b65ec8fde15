"""Matching a converter transmission to an engine: putting its design point on the engine's rated point.

A matching gear has ``ratio = engine speed / input speed``. Without one, its ratio and efficiency are 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from drawbar.models.double_flow import survey
from drawbar.models.engine import Engine
from drawbar.models.quantities import Array, floats
from drawbar.models.torque_converter import Converter


def engine_load(
    coefficient: ArrayLike, density: float, diameter: ArrayLike, ratio: ArrayLike = 1, gear_efficiency: float = 1
) -> Array:
    """Return the load characteristic that a transmission puts on its engine.

    Args:
        coefficient: The transmission's torque coefficient.
        density: The oil's density, in kg/m³.
        diameter: The converter's active diameter, in m.
        ratio: The matching gear's ratio: engine speed over input speed.
        gear_efficiency: The matching gear's efficiency, from 0 to 1.

    Returns:
        The torque over the square of the engine's speed, in N·m/(rad/s)².
    """
    coefficient, diameter, ratio = floats(coefficient, diameter, ratio)
    return np.asarray(coefficient * density * diameter**5 / (ratio**3 * gear_efficiency))


def load_factor(
    engine: Engine,
    coefficient: ArrayLike,
    density: float,
    diameter: ArrayLike,
    ratio: ArrayLike = 1,
    gear_efficiency: float = 1,
) -> Array:
    """The torque taken at rated speed over the rated torque. It is 1 for a match, and grows as diameter⁵ / ratio³."""
    load = engine_load(coefficient, density, diameter, ratio, gear_efficiency)
    return load * engine.rated_speed**2 / engine.rated_torque


def match_diameter(
    engine: Engine,
    converter: Converter,
    scheme: ArrayLike,
    k: ArrayLike,
    ratio: ArrayLike = 1,
    gear_efficiency: float = 1,
) -> Array:
    """Find the converter size that matches the engine, by the paper's eq. 9.

    Args:
        engine: The engine's full-load curve.
        converter: The converter's characteristic.
        scheme: The scheme's number, from 0 for the bare converter to 12.
        k: Ring teeth over sun teeth, above 1.
        ratio: The matching gear's ratio: engine speed over input speed.
        gear_efficiency: The matching gear's efficiency, from 0 to 1.

    Returns:
        The active diameter, in m.
    """
    coefficient = survey(converter, scheme, k).design_coefficient
    return load_factor(engine, coefficient, converter.density, 1, ratio, gear_efficiency) ** (-1 / 5)


def match_gear(
    engine: Engine,
    converter: Converter,
    scheme: ArrayLike,
    k: ArrayLike,
    diameter: ArrayLike,
    gear_efficiency: float = 0.98,
) -> Array:
    """Find the matching gear for a given converter size, by the paper's eq. 10.

    Args:
        engine: The engine's full-load curve.
        converter: The converter's characteristic.
        scheme: The scheme's number, from 0 for the bare converter to 12.
        k: Ring teeth over sun teeth, above 1.
        diameter: The converter's active diameter, in m.
        gear_efficiency: The matching gear's efficiency, from 0 to 1.

    Returns:
        Engine speed over input speed.
    """
    coefficient = survey(converter, scheme, k).design_coefficient
    return load_factor(engine, coefficient, converter.density, diameter, 1, gear_efficiency) ** (1 / 3)


@dataclass(frozen=True)
class PlanetaryMatch:
    roots: tuple[float, ...]
    """Every k that matches; there may be none."""
    diameters: tuple[float, float]
    """The least and the largest diameter that some k in the range can match."""


def match_planetary(
    engine: Engine,
    converter: Converter,
    scheme: int,
    diameter: float,
    ratio: float = 1,
    gear_efficiency: float = 1,
    k_range: tuple[float, float] = (1.5, 4.5),
) -> PlanetaryMatch:
    """Find the planetary characteristics that match a given converter size.

    The paper's eq. 11 looks explicit but is not, because the design point moves with k. So this scans for roots.

    Args:
        engine: The engine's full-load curve.
        converter: The converter's characteristic.
        scheme: The scheme's number, from 0 for the bare converter to 12.
        diameter: The converter's active diameter, in m.
        ratio: The matching gear's ratio: engine speed over input speed.
        gear_efficiency: The matching gear's efficiency, from 0 to 1.
        k_range: The least and the largest k to try.

    Returns:
        Every k that matches, and the least and largest diameters in m that some k can match.
    """

    def excess(k: ArrayLike) -> Array:
        return match_diameter(engine, converter, scheme, k, ratio, gear_efficiency) - diameter

    scan = np.linspace(*k_range, 121)
    gaps = excess(scan)
    roots = scan[gaps == 0].tolist()
    for place in np.flatnonzero(gaps[:-1] * gaps[1:] < 0):
        root = brentq(excess, scan[place], scan[place + 1], xtol=1e-9)
        if abs(excess(root)) < 1e-5 * diameter:  # and not a jump of the design point between two peaks
            roots.append(root)
    reach = float(np.fmin.reduce(gaps) + diameter), float(np.fmax.reduce(gaps) + diameter)
    return PlanetaryMatch(tuple(sorted(roots)), reach)


def mismatch(engine: Engine, load_factor: ArrayLike, lowest_speed: ArrayLike) -> Array:
    """How far the design parabola is from the rated point and the heaviest one from peak torque, as one distance."""
    load_factor, lowest_speed = floats(load_factor, lowest_speed)
    off_peak = lowest_speed - np.clip(lowest_speed, *engine.peak_torque_speeds)
    return np.asarray(np.hypot(load_factor - 1, off_peak / engine.rated_speed))
