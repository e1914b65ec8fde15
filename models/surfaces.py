"""A measured quantity over two others, where the rows lie along lines such as a test bed's speeds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats


class Surface(NamedTuple):
    """Linear along each line, then linear between the lines. Beyond the rows it holds the end values."""

    lines: Array
    along: Array
    values: Array
    """Lines × places along them."""

    @classmethod
    def through(cls, line: Array, along: Array, value: Array) -> "Surface":
        lines, places = np.unique(line), np.unique(along)
        order = np.argsort(along)
        rows = [order[line[order] == at] for at in lines]
        return cls(lines, places, np.array([np.interp(places, along[own], value[own]) for own in rows]))

    def __call__(self, line: ArrayLike, along: ArrayLike) -> Array:
        line, along = floats(line, along)
        (left, right, across), (low, high, up) = _cell(self.lines, line), _cell(self.along, along)
        on_left = self.values[left, low] * (1 - up) + self.values[left, high] * up
        on_right = self.values[right, low] * (1 - up) + self.values[right, high] * up
        return np.asarray(on_left * (1 - across) + on_right * across)


def _cell(grid: Array, at: Array) -> tuple[Array, Array, Array]:
    """The grid's neighbours on each side, and the share of the way between them."""
    place = np.interp(at, grid, np.arange(len(grid)))
    before = np.nan_to_num(place).astype(int)
    return before, np.minimum(before + 1, len(grid) - 1), place - before
