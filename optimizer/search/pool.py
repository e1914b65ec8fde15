"""Survival: which designs are kept to breed from, and how much each is worth as a parent."""

from dataclasses import dataclass

import numpy as np

from drawbar.optimizer import fronts
from drawbar.optimizer.arrays import Array

_FRONT_SIZE = 300
_LEAST_SIZE = 50  # a smaller pool has too few differences to breed with
_NICHE_SIZE = 10
_MOST_NICHES = 1000
_RIVALS_SHARE = 0.4


@dataclass(frozen=True)
class Pool:
    """A working front, followed by a reserve of the best other designs in each niche."""

    points: Array
    costs: Array
    infeasibility: Array
    niche: Array
    operator: Array
    """The variation that made each design in the last generation, or -1."""
    weight: Array
    place: Array
    """Scaled costs."""
    front_size: int
    span: Array | None


def survivors(
    old: Pool | None, points: Array, costs: Array, infeasibility: Array, niche: Array, operator: Array,
    rivals: bool, rng: np.random.Generator,
) -> Pool:  # fmt: skip
    """The pool after a generation. With `rivals`, every niche keeps some designs, however far behind it is."""
    span = old.span if old else None
    if old:
        points, costs = np.vstack([old.points, points]), np.vstack([old.costs, costs])
        infeasibility, niche = np.concatenate([old.infeasibility, infeasibility]), np.concatenate([old.niche, niche])
        operator = np.concatenate([np.full(len(old.points), -1), operator])

    feasible = np.flatnonzero(infeasibility == 0)
    front = feasible[fronts.nondominated(costs[feasible])]
    place, weight = np.zeros_like(costs), np.empty(0)
    on_front = np.zeros(len(costs), dtype=bool)
    if front.size:
        span = fronts.spread(costs[front], span) if len(front) > 1 else _fallback_span(costs[feasible])
        place = (costs - costs[front].min(axis=0)) / span
        weight = _worth(fronts.squashed(place[front]), rng)
        if len(front) > _FRONT_SIZE:
            best = np.argpartition(-weight, _FRONT_SIZE)[:_FRONT_SIZE]
            front, weight = front[best], weight[best]
        on_front[front] = True
        weight /= weight.sum()

    kept = front
    if rivals or len(front) < _LEAST_SIZE:
        others = np.flatnonzero(~on_front)
        reserve, share = _reserve(others, front, place, infeasibility, niche, rivals)
        spare = max(_LEAST_SIZE - len(front), 0) * 0.35
        portion = max(_RIVALS_SHARE * rivals, spare / (spare + len(front)))
        kept, weight = np.concatenate([front, reserve]), np.concatenate([weight * (1 - portion), share * portion])
    return Pool(
        points[kept],
        costs[kept],
        infeasibility[kept],
        niche[kept],
        operator[kept],
        weight,
        place[kept],
        len(front),
        span,
    )


def _fallback_span(costs: Array) -> Array:
    span = np.median(costs, axis=0) - costs.min(axis=0)
    return np.where(span > 0, span, 1.0)


def _worth(place: Array, rng: np.random.Generator) -> Array:
    """Each front design's weight: more where it adds more hypervolume, and most at the ends."""
    size, objectives = place.shape
    if size == 1:
        return np.ones(1)
    if objectives <= 3:
        worth = np.sqrt(fronts.contributions(place))
    else:
        led = fronts.leaders(place, fronts.random_rays(objectives, 400, rng))[0]
        worth = np.sqrt(np.bincount(led, minlength=size) + 0.1 * rng.random(size))
    worth = np.minimum(worth, 2 * np.partition(worth, size * 9 // 10)[size * 9 // 10]) + 1e-12
    worth[place.argmin(axis=0)] = max(worth.max(), 0.02 * worth.sum())
    return np.asarray(worth)


def _reserve(
    others: Array, front: Array, place: Array, infeasibility: Array, niche: Array, rivals: bool
) -> tuple[Array, Array]:
    """The best designs off the front in each niche, and their shares as parents."""
    lag = np.zeros(len(others))
    feasible = infeasibility[others] == 0
    if feasible.any():
        marks = front[np.r_[place[front].argmin(axis=0), 0 : len(front) : 1 + len(front) // 64]]
        lag[feasible] = fronts.shortfall(place[others[feasible]], place[marks])
        # A copy of a design, but for a variable with no effect, would crowd out real alternatives.
        signature = place[np.concatenate([front, others[feasible]])] @ np.sqrt(np.arange(2, place.shape[1] + 2))
        distinct = np.zeros(len(signature), dtype=bool)
        distinct[np.unique(signature, return_index=True)[1]] = True
        lag[np.flatnonzero(feasible)[~distinct[len(front) :]]] = np.inf
    ranked = others[np.lexsort((lag, infeasibility[others]))]

    _, first, group = np.unique(niche[ranked], return_index=True, return_inverse=True)
    standing = np.argsort(np.argsort(first))[group]  # of each design's niche among the niches
    by_niche = np.argsort(standing, kind="stable")
    ranked, standing = ranked[by_niche], standing[by_niche]
    rank = np.arange(len(ranked)) - np.searchsorted(standing, standing)
    room = max(_NICHE_SIZE * rivals, (_LEAST_SIZE - len(front)) // max(len(first), 1), 1)
    keep = (rank < room) & (standing < _MOST_NICHES)
    share = (1.1 - rank[keep] / room) / (standing[keep] + 5)
    return ranked[keep], share / (share.sum() or 1)
