"""Pareto fronts, hypervolume and subset selection, on designs × objectives matrices of costs to minimise."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass

import moocore
import numpy as np

from drawbar.optimizer.arrays import Array, take_rows

REFERENCE = 1.1
"""Hypervolume is counted up to here, on costs scaled so that the front runs from 0 to 1."""
MOST_EXACT_OBJECTIVES = 3
"""With more, exact hypervolume is too slow, and rays estimate it."""
ENOUGH_AGREEING = 3
"""Searches, for a front to have settled. Two have been seen to agree with a quarter of its hypervolume missing."""
_LEAST_TRADE_OFF = 1e-4  # a gain in one scaled cost, for each unit lost in the others
_SQUASHED_ROOM = 0.9  # of the way from the front's worst to the reference point, which outliers may take up
_LARGE_FRONT = 1000  # designs; a sample stands for more
_FEWEST_RAYS, _MOST_RAYS = 64, 1024
_SELECTION_RAYS = 1536
_GAINS_PER_UPDATE = 16  # points whose gain is worked out again at one time
_WORK = 3e8  # designs × objectives × rays: a few tenths of a second
_BLOCK = 2**16  # entries of a designs × rays matrix that stay in the processor's cache
_SHORT_BUFFER = 64  # entries


def nondominated(costs: Array) -> Array:
    """Return the positions of the non-dominated rows. Of equal rows, only the first counts."""
    if len(costs) < 2:
        return np.arange(len(costs))
    if costs.shape[1] == 1:
        return np.array([costs.argmin()])
    return np.flatnonzero(moocore.is_nondominated(costs, keep_weakly=False))


def spread(costs: Array, guess: Array | None = None) -> Array:
    """Return the range of each cost on a front, ignoring designs that lose hugely in one for a tiny gain in another.

    Args:
        costs: The front, as designs × objectives.
        guess: An earlier estimate of the ranges, to scale the costs by. By default it is their full range.
    """
    shifted = costs - costs.min(axis=0)
    full = shifted.max(axis=0)
    full = np.where(full > 0, full, 1.0)
    rough = shifted / (full if guess is None else guess)
    span = shifted[nondominated(rough + _LEAST_TRADE_OFF * rough.sum(axis=1, keepdims=True))].max(axis=0)
    return np.where(span > 0, span, full)


def squashed(points: Array) -> Array:
    """Compress scaled costs above 1, keeping their order, so that outliers lie inside the reference point."""
    remoteness = 1 - 1 / np.maximum(points, 1)  # from 0 at the front's worst to 1 at infinity
    return np.where(points > 1, 1 + _SQUASHED_ROOM * (REFERENCE - 1) * remoteness, points)


def scaled(front: Array) -> Array:
    """Scale a front's costs from 0 at the best to about 1 at the worst."""
    return squashed((front - front.min(axis=0)) / front_span(front))


def front_span(front: Array) -> Array:
    """Return the `spread` of a front. A large front is sampled, to bound the time."""
    if len(front) > _LARGE_FRONT:
        sample = np.arange(0, len(front), len(front) // (_LARGE_FRONT // 2))
        front = front[np.concatenate([front.argmin(axis=0), sample])]
    return spread(front, spread(front))


def random_rays(objectives: int, count: int, rng: np.random.Generator) -> Array:
    """Draw directions from the reference point towards better costs.

    Returns:
        The reciprocals of the components of unit vectors, as objectives × rays.
    """
    directions = np.abs(rng.standard_normal((objectives, count))) + 1e-9
    return np.asarray(np.linalg.norm(directions, axis=0) / directions, dtype=np.float32)


@functools.lru_cache(maxsize=16)
def fixed_rays(objectives: int, count: int) -> Array:
    """Return `random_rays` from a fixed seed, cached."""
    return random_rays(objectives, count, np.random.default_rng(0))


@contextlib.contextmanager
def _short_buffer() -> Iterator[None]:
    """Shrink NumPy's buffer. It copies rows shorter than that before it broadcasts, which doubles the time."""
    usual = np.setbufsize(_SHORT_BUFFER)
    try:
        yield
    finally:
        np.setbufsize(usual)


def reach(points: Array, rays: Array, least_room: float = 0) -> Array:
    """Return how far each point dominates along each ray, as rays × points.

    The mean over rays of the longest reach, to the power of the dimension, is proportional to the hypervolume. That
    Monte Carlo estimate stays cheap with five objectives, where the exact volume does not.

    Args:
        points: Scaled costs, as points × objectives.
        rays: Directions from `random_rays`.
        least_room: The least distance from the reference point that a point counts as having in each cost.
    """
    room = np.maximum(REFERENCE - points.T, least_room).astype(np.float32, order="C")
    with _short_buffer():
        result: Array = np.multiply.outer(rays[0], room[0])
        term = np.empty_like(result)
        for objective in range(1, len(room)):
            np.minimum(result, np.multiply.outer(rays[objective], room[objective], out=term), out=result)
    return result


def leaders(points: Array, rays: Array) -> tuple[Array, Array]:
    """Return, for each ray, the position of the point that reaches farthest along it, and that distance."""
    step = max(1, _BLOCK // len(points))
    positions, lengths = [], []
    for start in range(0, rays.shape[1], step):
        block = reach(points, rays[:, start : start + step])
        positions.append(block.argmax(axis=1))
        lengths.append(block[np.arange(len(block)), positions[-1]])
    return np.concatenate(positions), np.concatenate(lengths)


class Gauge:
    """An estimator of hypervolume as a share of a given front's.

    Args:
        front: The costs of the front whose hypervolume counts as 1.
        designs: How many designs will be measured in all. With more, fewer rays are used, to bound the time.
    """

    def __init__(self, front: Array, designs: int) -> None:
        objectives = front.shape[1]
        affordable = _WORK / (designs + len(front)) / objectives
        self._rays = fixed_rays(objectives, int(np.clip(affordable, _FEWEST_RAYS, _MOST_RAYS)))
        self._ideal = front.min(axis=0)
        self._span = front_span(front)
        self._whole = 1.0
        self._whole = float(self.along_rays(front).sum())

    def along_rays(self, costs: Array) -> Array:
        """Return each ray's part of the share. For a union of two sets, take the larger on each ray."""
        lengths = leaders(squashed((costs - self._ideal) / self._span), self._rays)[1]
        return np.asarray(lengths.astype(float) ** costs.shape[1] / self._whole)


def hypervolume(points: Array, rays: int) -> float:
    """Return the hypervolume of scaled costs. Beyond three objectives, so many rays estimate a fixed multiple of it."""
    objectives = points.shape[1]
    if not len(points):
        return 0.0
    if objectives <= MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(points, ref=REFERENCE))
    lengths = leaders(points, fixed_rays(objectives, rays))[1]
    return float((lengths.astype(float) ** objectives).mean())


def contributions(points: Array) -> Array:
    """Return the hypervolume that each point of a front alone dominates. It is quick up to three objectives."""
    return np.asarray(np.maximum(moocore.hv_contributions(points, ref=REFERENCE), 0))


def spanning(front: Array, count: int) -> Array:
    """Return the positions of `count` rows that keep most of a front's hypervolume, each cost's best included."""
    if len(front) <= count:
        return np.arange(len(front))
    points = scaled(front)
    ends = np.array(list(dict.fromkeys(front.argmin(axis=0).tolist())))
    if count <= len(ends):
        return np.asarray(ends[:count])
    if front.shape[1] <= MOST_EXACT_OBJECTIVES:
        return _greedy_removal(points, count, ends)
    return _greedy_addition(points, count, ends)


def _greedy_removal(points: Array, count: int, ends: Array) -> Array:
    """Drop the least contributors in shrinking steps, a random half at a time, as near twins both look worthless."""
    rng = np.random.default_rng(0)
    kept = np.arange(len(points))
    while (surplus := len(kept) - count) > 0:
        worth = contributions(take_rows(points, kept))
        worth[kept.searchsorted(ends)] = np.inf
        is_far_from_done = surplus > 3 * count
        step = max(1, surplus // 3 if is_far_from_done else surplus // 8)
        least_worth = worth.argsort()[: 2 * step - 1]
        kept = np.delete(kept, rng.permutation(least_worth)[:step])
    return kept


def _greedy_addition(points: Array, count: int, ends: Array) -> Array:
    """Add, one by one, the point that adds most hypervolume as the rays estimate it."""
    rays = fixed_rays(points.shape[1], _SELECTION_RAYS)
    candidates = np.arange(len(points))
    if len(points) > max(_LARGE_FRONT, 2 * count):
        leading, _ = leaders(points, rays[:, :_MOST_RAYS])
        sample = np.arange(0, len(points), len(points) // count)
        candidates = np.unique(np.concatenate([ends, leading, sample]))
    length = reach(points[candidates], rays).T.copy()
    volume = functools.reduce(np.multiply, [length] * points.shape[1])
    chosen = np.searchsorted(candidates, ends).tolist()
    covered = volume[chosen].max(axis=0)
    ones = np.ones_like(covered)  # a product with it sums faster than `sum`
    gain = volume @ ones  # upper bounds: a point's gain only falls, so most need no update
    gain[chosen] = -1
    while len(chosen) < count:
        top = gain.argsort()[-_GAINS_PER_UPDATE:]
        top = top[gain[top] >= 0]
        beyond = take_rows(volume, top)
        beyond -= covered
        gain[top] = np.maximum(beyond, 0, out=beyond) @ ones
        best = top[gain[top].argmax()]
        if gain[best] >= gain.max():
            chosen.append(best)
            covered = np.maximum(covered, volume[best])
            gain[best] = -1
    return np.asarray(candidates[chosen])


def shortfall(points: Array, front: Array) -> Array:
    """Return how much each point must gain in one scaled cost before no point of the front dominates it."""
    own = np.ascontiguousarray(points.T)
    best = front.T[:, :, None]
    with _short_buffer():
        gaps = own[0] - best[0]
        for objective in range(1, len(own)):
            np.minimum(gaps, own[objective] - best[objective], out=gaps)
    return np.asarray(gaps.max(axis=0))


@dataclass(frozen=True)
class Agreement:
    """How far a run's independent searches agree."""

    designs: list[int]
    """How many each has tried, with the one that has the best front first."""
    agreeing: int
    """How many hold nearly all of their joint front's hypervolume."""
    gaps: list[float]
    """What the second best falls short by in each objective, at most. It is empty if that found nothing feasible."""
