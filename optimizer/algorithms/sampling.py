"""LPτ (Sobol) points: an even cover of the unit cube, however early it is cut off."""

import numpy as np

from drawbar.optimizer.arrays import Array

_FIRST_DRAW = 256  # SciPy warns unless this is a power of two
_SPARE = 1024  # points drawn ahead, as each call is slow


def lptau(count: int, dimensions: int, first: int = 1) -> Array:
    """Return `count` unscrambled LPτ points from number `first` on, in their natural order. Point 0 is the origin.

    The first two dimensions are those of Sobol and Statnikov's table.

    >>> lptau(3, 2).tolist()
    [[0.5, 0.5], [0.25, 0.75], [0.75, 0.25]]
    """
    from scipy.stats import qmc

    gray = qmc.Sobol(dimensions, scramble=False).random_base2((first + count - 1).bit_length())
    row = np.arange(len(gray))
    natural: Array = np.empty_like(gray)
    natural[row ^ (row >> 1)] = gray  # SciPy lists the points in Gray-code order
    return natural[first : first + count]


class Sample:
    """An endless LPτ sample. It is scrambled, so that seeds differ and the centre of the bounds has no privilege."""

    def __init__(self, dimensions: int, rng: np.random.Generator) -> None:
        from scipy.stats import qmc

        self._engine = qmc.Sobol(dimensions, rng=rng)
        self._waiting: Array = self._engine.random(_FIRST_DRAW)
        self.taken = 0

    def take(self, count: int) -> Array:
        """Return the next `count` points, as points × dimensions."""
        if count > len(self._waiting):
            self._waiting = np.vstack([self._waiting, self._engine.random(count + _SPARE)])
        points, self._waiting = self._waiting[:count], self._waiting[count:]
        self.taken += count
        return points
