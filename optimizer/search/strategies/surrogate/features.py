"""Points of the unit cube as the inputs of a Gaussian process."""

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.variables import Choice, Variable, is_text
from drawbar.optimizer.search.space import Space

_FLOOR = 0.002  # of the largest value; a logarithm is taken from here, where a range reaches down to zero
_WORTH_A_LOGARITHM = 1.2  # the largest value over the least
_APART = 0.5  # how far each of two unordered choices is from their middle


class Features:
    """On plain scales, or on logarithmic ones. Engineering formulas are near power laws, which those make straight."""

    def __init__(self, space: Space, definition: Definition) -> None:
        self._space = space
        self._tables = {
            axis: _tables(item, definition) for axis, item in enumerate(space.free) if isinstance(item, Choice)
        }
        self._numeric = np.array([axis for axis in range(space.dimensions) if axis not in self._tables], dtype=int)
        self._low, self._high = space.low[self._numeric], space.high[self._numeric]
        widths = [1] * len(self._numeric) + [plain.shape[1] for own in self._tables.values() for plain, _ in own]
        self.groups = np.repeat(np.arange(len(widths)), widths)
        ends = space.codes(np.full((1, space.dimensions), 0.3))
        self.has_logarithms = not np.allclose(self.of_codes(ends, False), self.of_codes(ends, True))

    def of_codes(self, codes: Array, is_logarithmic: bool) -> Array:
        parts = [_scaled(codes[:, self._numeric], self._low, self._high, is_logarithmic)]
        for axis, tables in self._tables.items():
            parts += [own[is_logarithmic][codes[:, axis].astype(int)] for own in tables]
        return np.hstack(parts)


def _scaled(values: Array, low: Array, high: Array, is_logarithmic: bool) -> Array:
    """From -0.5 to 0.5."""
    span = np.where(high > low, high - low, 1.0)
    plain = (values - low) / span
    if is_logarithmic:
        is_negative = high <= 0
        least, most = np.where(is_negative, -high, low), np.where(is_negative, -low, high)
        ratio = span / np.maximum(least, _FLOOR * np.abs(most) + 1e-300)
        bent = np.log1p(np.where(is_negative, 1 - plain, plain) * ratio) / np.log1p(ratio)
        suits = (least >= 0) & (1 + ratio >= _WORTH_A_LOGARITHM)
        plain = np.where(suits, np.where(is_negative, 1 - bent, bent), plain)
    return np.asarray(plain - 0.5)


def _tables(choice: Variable, definition: Definition) -> list[tuple[Array, Array]]:
    """A row for each of its values, plain and logarithmic. A catalogue's columns say which rows are alike."""
    assert isinstance(choice, Choice)
    size, columns = len(choice.values), definition.catalogues.get(choice.name, {}).values()
    numbers = [own for own in columns if all(type(cell) in (int, float) for cell in own) and len(set(own)) > 1]
    if choice.ordered:
        is_sized = not is_text(choice) and not isinstance(choice.values[0], bool)
        numbers.append(list(choice.values if is_sized else range(size)))
    tables = []
    for own in numbers:
        values = np.array(own, dtype=float)[:, None]
        low, high = values.min(axis=0), values.max(axis=0)
        tables.append((_scaled(values, low, high, False), _scaled(values, low, high, True)))
    if not choice.ordered:
        tables.append((_APART * np.eye(size),) * 2)
    return tables
