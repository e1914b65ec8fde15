"""Flags and reasons: short texts that follow a design into every view. Flags are joined with commas in one string."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drawbar.optimizer.arrays import Array

ILLUSTRATIVE = "illustrative"
EXTRAPOLATED = "extrapolated"
OUTSIDE_RANGE = "outside the searched range"
SEPARATOR = ", "


def flags_where(conditions: Mapping[str, ArrayLike]) -> Array:
    """Return each design's flags, given a mask of the designs for each flag.

    >>> flags_where({"hot": [True, True, False], "loud": [False, True, False]}).tolist()
    ['hot', 'hot, loud', '']
    """
    code = sum(np.asarray(applies, dtype=bool) * (1 << bit) for bit, applies in enumerate(conditions.values()))
    return np.asarray(_combinations(tuple(conditions))[code])


@functools.lru_cache(maxsize=64)
def _combinations(flags: tuple[str, ...]) -> Array:
    texts = [
        SEPARATOR.join(flag for bit, flag in enumerate(flags) if combination >> bit & 1)
        for combination in range(1 << len(flags))
    ]
    return np.array(texts, dtype=object)


def first_fault(faults: Mapping[str, ArrayLike]) -> Array:
    """Return the first fault of each design as its reason, given a mask of the designs for each fault.

    >>> first_fault({"too hot": [True, False, False], "too loud": [True, True, False]}).tolist()
    ['too hot', 'too loud', '']
    """
    place: Any = len(faults)
    for earlier, applies in reversed(list(enumerate(faults.values()))):
        place = np.where(applies, earlier, place)
    return np.asarray(np.array([*faults, ""], dtype=object)[place])


def with_flag(flags: Array, flag: str, applies: ArrayLike) -> Array:
    """Return the designs' flags, with `flag` added where the mask `applies` is true."""
    applies = np.asarray(applies)
    marked = np.array(np.broadcast_to(flags, applies.shape), dtype=object)
    for text in set(marked[applies]):
        marked[applies & (marked == text)] = joined_flags(dict.fromkeys([flag, *split_flags(text)]))
    return marked


def split_flags(text: str) -> list[str]:
    """Split one design's flags into a list."""
    return [flag for flag in text.split(SEPARATOR) if flag]


def joined_flags(flags: Iterable[str]) -> str:
    """Join flags into one string, leaving out empty ones."""
    return SEPARATOR.join(filter(None, flags))


def marks_of(flags: pd.Series) -> list[str]:
    """Return the distinct flags that these designs carry, sorted."""
    return sorted({flag for text in flags.unique() for flag in split_flags(text)})


def carrying(flags: pd.Series, flag: str) -> Array:
    """Tell which designs carry the flag."""
    return np.asarray(flags.isin([text for text in flags.unique() if flag in split_flags(text)]))
