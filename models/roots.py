"""Roots for whole arrays at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats

_MOST_STEPS = 40


def boundary(is_beyond: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, steps: int = 54) -> Array:
    """The last point before a condition turns true, by bisection. Unlike a sign, a condition can cover NaN."""
    low, high = floats(low, high)
    for _ in range(steps):
        middle = (low + high) / 2
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return low


def root(miss: Callable[[Array], Array], low: Array, high: Array, tolerance: ArrayLike) -> Array:
    """Where a miss that is negative at `low` and positive at `high` is within the tolerance; NaN where it is not so.

    By false position with the Illinois rule. Each element stops on its own, so none depends on its neighbours.
    """
    other, other_miss, last, last_miss = low, miss(low), high, miss(high)
    is_at_low = np.abs(other_miss) <= tolerance
    last, last_miss = np.where(is_at_low, low, last), np.where(is_at_low, other_miss, last_miss)
    is_open = (other_miss < 0) & (last_miss > tolerance)
    for _ in range(_MOST_STEPS):
        if not is_open.any():
            break
        trial = np.where(
            is_open, last - last_miss * (last - other) / np.where(is_open, last_miss - other_miss, 1), last
        )
        trial_miss = miss(trial)
        has_crossed = trial_miss * last_miss < 0
        other, other_miss = np.where(has_crossed, last, other), np.where(has_crossed, last_miss, other_miss / 2)
        last, last_miss = trial, trial_miss
        is_open &= np.abs(last_miss) > tolerance
    return np.where(np.abs(last_miss) <= tolerance, last, np.nan)
