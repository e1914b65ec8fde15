"""Array types and constants that the models share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Numbers = float | Array
"""One number, or an array of them. Unlike ArrayLike, it can be used in arithmetic as it is."""

GRAVITY = 9.81
"""m/s², as the source papers round it."""
STANDARD_GRAVITY = 9.80665
"""m/s², for converting units."""
KMH = 1 / 3.6
"""One km/h, in m/s."""
RPM = np.pi / 30
"""One revolution a minute, in rad/s."""
CREEP = 0.01 * KMH  # stands for standstill, so that friction has a direction


def floats(*values: ArrayLike) -> tuple[Array, ...]:
    """The values as float arrays of one shape."""
    return tuple(np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values)))
