"""Roots for whole arrays at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats


def boundary(is_beyond: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, steps: int = 54) -> Array:
    """The last point before a condition turns true, by bisection. Unlike a sign, a condition can cover NaN."""
    low, high = floats(low, high)
    for _ in range(steps):
        middle = (low + high) / 2
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return low
