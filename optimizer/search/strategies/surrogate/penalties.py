"""Telling a penalty, such as the 1e30 that a solver returns when it fails, from a result."""

import numpy as np

from drawbar.optimizer.arrays import Array

_FEWEST_SOUND = 3
_LEAST_PENALTY = 900  # below it, a gap may only set results apart from those that are zero but for rounding
_FAR, _FAR_IF_REPEATED = 1e5, 100  # times the span of the values below


def penalised(values: Array) -> Array:
    """Return the designs, of designs × scores, with a score that lies far above all the others."""
    found = np.zeros(len(values), dtype=bool)
    for own in values.T:
        levels, counts = np.unique(own, return_counts=True)
        below, above = slice(_FEWEST_SOUND - 1, -1), slice(_FEWEST_SOUND, None)
        gaps, spans = levels[above] - levels[below], levels[below] - levels[:1]
        sizes = np.maximum(spans, np.abs(levels[below]))
        is_far = gaps > np.where(counts[above] > 1, _FAR_IF_REPEATED, _FAR) * sizes
        is_far &= levels[above] >= _LEAST_PENALTY
        if is_far.any():
            found |= own >= levels[above][is_far.argmax()]
    return found
