"""Array types, fast replacements for some NumPy calls, and batches of designs as named columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drawbar.optimizer.errors import InputError

Array = NDArray[Any]
Columns = dict[str, Array]
"""Named values with one entry per design."""
_FEW_VALUES = 8


def ensure_capacity(array: Array, size: int) -> Array:
    """Return the array if it has `size` rows, or else a copy with room for twice that many.

    The spare rows cost no memory until they are written.
    """
    if size <= len(array):
        return array
    larger = np.empty((2 * size, *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger


def take_rows(matrix: Array, positions: Array) -> Array:
    """Return `matrix[positions]`, several times faster than indexing does for short rows."""
    return matrix.take(positions, axis=0)


def drawn_below(rng: np.random.Generator, end: int, shape: int | tuple[int, int]) -> Array:
    """Return random integers from 0 to `end - 1`. `Generator.integers` has several times the overhead."""
    return (rng.random(shape) * end).astype(int)


def among(column: Any, values: Sequence[Any]) -> Array:
    """Tell which entries of a column are among the values.

    `np.isin` has a high overhead, and would turn a pandas column of text into Python objects.
    """
    if hasattr(column, "isin"):
        return np.asarray(column.isin(values))
    if len(values) > _FEW_VALUES:
        return np.isin(column, values)
    column = np.asarray(column)
    found = np.zeros(column.shape, dtype=bool)
    for value in values:
        found |= column == value
    return found


def count(columns: Columns) -> int:
    """Return the number of designs in a batch."""
    return len(next(iter(columns.values())))


def rows(columns: Columns, index: Any) -> Columns:
    """Return the designs of a batch that a NumPy index selects."""
    return {name: values[index] for name, values in columns.items()}


def concat(batches: Sequence[Columns]) -> Columns:
    """Join batches end to end. A column that one batch lacks is filled with NaN, or with empty text."""
    if len(batches) == 1:
        return batches[0]
    names = {name: None for batch in batches for name in batch}
    return {name: _concat_column(name, batches) for name in names}


def with_rows(columns: Columns, places: Array, others: Columns) -> Columns:
    """Return the columns with the rows at `places` replaced by those of `others`."""
    size = count(columns)
    order = np.arange(size)
    order[places] = size + np.arange(len(places))
    return rows(concat([columns, others]), order)


def _concat_column(name: str, batches: Sequence[Columns]) -> Array:
    pieces = [batch[name] for batch in batches if name in batch]
    kinds = {piece.dtype.kind in "OU" for piece in pieces}
    if len(pieces) == len(batches) and len(kinds) == 1:
        return np.concatenate(pieces)
    text = any(kinds)
    pieces = []
    for batch in batches:
        if name in batch and (batch[name].dtype.kind in "OU") == text:
            pieces.append(batch[name])
        elif name not in batch or np.isnan(batch[name]).all():
            pieces.append(np.full(count(batch), "" if text else np.nan, dtype=object if text else float))
        else:
            raise InputError(f'The model returned "{name}" as text for some designs and as a number for others.')
    return np.concatenate(pieces)
