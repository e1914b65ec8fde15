"""Array types, and arrays that grow."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Columns = dict[str, Array]
"""Named values with one entry per design."""


def grown(array: Array, size: int) -> Array:
    """The array, or a copy with room for twice that many rows. The system lends no memory for rows never written."""
    if size <= len(array):
        return array
    larger = np.empty((2 * size, *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
