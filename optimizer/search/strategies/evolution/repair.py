"""Moving scouts onto the limit that they break, which is how the thin band of an equality gets filled."""

import numpy as np

from drawbar.optimizer.arrays import Array, drawn_below, picked
from drawbar.optimizer.search.strategies.evolution.candidates import Candidates
from drawbar.optimizer.search.strategies.evolution.pool import Pool

MATES_TRIED = 16
OVERSHOOT = 1.01  # aims just inside the limit


def repaired_scouts(pool: Pool, recent: Candidates, most: int, rng: np.random.Generator) -> Array:
    """Points from a secant step on each scout's worst limit, through the recent design that suits it best."""
    if not pool.scouts.size:
        return pool.members.points[:0]
    scouts = pool.members[pool.scouts[:most]]
    each = np.arange(len(scouts.points))
    mates = drawn_below(rng, len(recent.points), (MATES_TRIED, each.size))
    worst = scouts.excess.argmax(axis=1)
    own, theirs = scouts.excess[each, worst], recent.excess[mates, worst]
    step = OVERSHOOT * own / np.where(own == theirs, np.inf, own - theirs)  # as a share of the way to the mate
    offsets = picked(recent.points, mates) - scouts.points

    # A secant misses a curved limit by about this much, times the curvature.
    miss = np.abs(step) * (1 + np.abs(step)) * np.einsum("ijk,ijk->ij", offsets, offsets)
    is_useless = (step == 0) | ~recent.defined[mates] | (recent.niche[mates] != scouts.niche)
    miss[is_useless] = np.inf
    best = miss.argmin(axis=0)
    moved = scouts.points + step[best, each][:, None] * offsets[best, each]
    return np.asarray(moved[np.isfinite(miss[best, each])].clip(0, 1))
