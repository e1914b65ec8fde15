"""Termination on convergence.

A front has settled only when independent searches agree on it. An algorithm that runs just one can at most stagnate,
which is when doubling the run has hardly changed its front, twice in a row.
"""

from typing import Protocol

import numpy as np

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array

_LEAST_GAIN = 0.005  # of each objective's range along the front
_LEAST_OWN_GAIN = 1e-4  # of an objective's value, where the front is a single design
_GROWTH = 1.25  # of the designs, from one check to the next
_QUIET_CHECKS = 2
_FEWEST, _FEWEST_EACH, _MOST_NICHES = 4000, 200, 1000  # designs in all, and for each niche
_FEWEST_BY_SURROGATE = 10  # designs for each variable


class Witness(Protocol):
    """Independent searches."""

    has_settled: bool

    def agreement(self) -> pareto.Agreement:
        """Return how far they agree."""


def fewest_to_stagnate(space: Space, is_surrogate: bool) -> int:
    """Return how many designs come before the first check. With fewer, a search may simply have hardly begun."""
    if is_surrogate:
        return _FEWEST_BY_SURROGATE * (space.dimensions + 1)
    return int(max(_FEWEST, _FEWEST_EACH * min(space.niches, _MOST_NICHES)))


class Stagnation:
    """A test of whether one search has stopped improving its front.

    It checks only at fixed counts of designs, from `fewest` on, so a resumed run ends where an unbroken one would.
    """

    def __init__(self, fewest: int) -> None:
        self._next_check = fewest
        self._quiet_checks = 0

    def holds(self, costs: Array, violation: Array) -> bool:
        """Tell whether it has, given the scores of all the designs so far."""
        while self._next_check <= len(costs):
            size = self._next_check
            self._next_check = round(size * _GROWTH)
            is_feasible = np.asarray((violation[:size] <= 0).all(axis=1))
            earlier, later = (costs[:end][is_feasible[:end]] for end in (size // 2, size))
            self._quiet_checks = self._quiet_checks + 1 if len(earlier) and _is_as_good(earlier, later) else 0
        return self._quiet_checks >= _QUIET_CHECKS


def _is_as_good(earlier: Array, later: Array) -> bool:
    """Tell whether the earlier costs nearly match the later ones, in hypervolume and in each objective's best."""
    front = later[pareto.nondominated(later)]
    gains = earlier.min(axis=0) - later.min(axis=0)
    if len(front) == 1:
        return bool((gains <= _LEAST_OWN_GAIN * np.abs(front[0])).all())
    share = pareto.Gauge(front, len(earlier)).along_rays(earlier).sum()
    least_share = (1 - _LEAST_GAIN) ** front.shape[1]  # hypervolume grows with a gain in each objective
    return bool(share >= least_share and (gains <= _LEAST_GAIN * pareto.front_span(front)).all())
