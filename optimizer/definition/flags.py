"""Flags: short marks that follow a design into every view. A design's flags are one text, with commas between."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drawbar.optimizer.arrays import Array

ILLUSTRATIVE = "illustrative"
EXTRAPOLATED = "extrapolated"
SEPARATOR = ", "


def flags_where(conditions: Mapping[str, ArrayLike]) -> Array:
    """Each design's flags, from where each flag applies.

    >>> flags_where({"hot": [True, True, False], "loud": [False, True, False]}).tolist()
    ['hot', 'hot, loud', '']
    """
    applies = np.array(np.broadcast_arrays(*conditions.values()), dtype=bool)
    code = np.tensordot(1 << np.arange(len(conditions)), applies, axes=1)
    texts = [
        SEPARATOR.join(flag for bit, flag in enumerate(conditions) if combination >> bit & 1)
        for combination in range(1 << len(conditions))
    ]
    return np.asarray(np.array(texts, dtype=object)[code])


def with_flag(flags: Array, flag: str, applies: ArrayLike) -> Array:
    """The designs' flags, with one more where it applies."""
    applies = np.asarray(applies)
    marked = np.array(np.broadcast_to(flags, applies.shape), dtype=object)
    for text in set(marked[applies]):
        marked[applies & (marked == text)] = joined_flags(dict.fromkeys([flag, *split_flags(text)]))
    return marked


def split_flags(text: str) -> list[str]:
    return [flag for flag in text.split(SEPARATOR) if flag]


def joined_flags(flags: Iterable[str]) -> str:
    return SEPARATOR.join(filter(None, flags))


def marks_of(flags: pd.Series) -> list[str]:
    """Each flag that some of these designs carry."""
    return sorted({flag for text in flags.unique() for flag in split_flags(text)})


def carrying(flags: pd.Series, flag: str) -> Array:
    """Which designs carry the flag."""
    return np.asarray(flags.isin([text for text in flags.unique() if flag in split_flags(text)]))
