"""A simple planetary set. Its characteristic k is ring teeth over sun teeth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats

MEMBERS = ("sun", "ring", "carrier")


def willis(k: ArrayLike) -> Array:
    """Weights (1, k, −1−k) along the first axis: the weighted speeds of sun, ring and carrier sum to zero.

    The members' torques are in the same ratio.
    """
    k = np.asarray(k, dtype=float)
    return np.stack([np.ones_like(k), k, -1 - k])


def planet_speed(sun: ArrayLike, carrier: ArrayLike, k: ArrayLike) -> Array:
    """Return the speed of a planet on its pin, which is what its bearing sees.

    Args:
        sun: The speed of the sun, in rad/s.
        carrier: The speed of the carrier, in rad/s.
        k: Ring teeth over sun teeth, above 1.

    Returns:
        The speed relative to the carrier, in rad/s.

    Example:
        >>> float(planet_speed(2250, 0, k=2))
        -4500.0
    """
    sun, carrier, k = floats(sun, carrier, k)
    return np.asarray(-2 * (sun - carrier) / (k - 1))


def tooth_sets(
    planets: int = 3, least: int = 17, most: int = 120, largest_k: float = 4.5
) -> list[tuple[int, int, int]]:
    """List every planetary set with k from 1.5 up that can be built.

    The gears are coaxial, the planets can be spaced evenly, and their tips clear each other by half a module.

    Args:
        planets: The number of planets.
        least: The fewest teeth on a gear.
        most: The most teeth on the ring.
        largest_k: The largest ratio of ring teeth to sun teeth.

    Returns:
        The teeth of the sun, the planet and the ring, by rising k.
    """
    sets = [
        (sun, planet, sun + 2 * planet)
        for sun in range(least, most)
        for planet in range(least, (most - sun) // 2 + 1)
        if 1.5 * sun <= sun + 2 * planet <= largest_k * sun
        and 2 * (sun + planet) % planets == 0
        and (sun + planet) * math.sin(math.pi / planets) >= planet + 2.5 - 1e-9
    ]
    return sorted(sets, key=lambda teeth: (teeth[2] / teeth[0], teeth[0]))
