"""Pareto fronts and hypervolume, on matrices of costs in which less is better."""

import contextlib
import functools
from collections.abc import Iterator

import moocore
import numpy as np

from drawbar.optimizer.arrays import Array, take_rows

REFERENCE = 1.1
"""Hypervolume is counted up to here, on costs scaled so that the front runs from 0 to 1."""
MOST_EXACT_OBJECTIVES = 3
"""With more, exact hypervolume is too slow, and rays estimate it."""
_TRIFLE = 1e-4  # a gain in one scaled cost, for each unit lost in the others
_SQUASHED_ROOM = 0.9  # of the way from the front's worst to the reference point, which outliers may take up
_LARGE_FRONT = 1000  # designs; a sample stands for more
_FEWEST_RAYS, _MOST_RAYS = 64, 1024
_PICKING_RAYS = 1536
_SECOND_LOOKS = 16  # points whose gain is worked out again at one time
_WORK = 3e8  # designs × objectives × rays: a few tenths of a second
_BLOCK = 2**16  # entries of a designs × rays matrix that stay in the processor's cache
_SHORT_BUFFER = 64  # entries


def nondominated(costs: Array) -> Array:
    """Positions of the rows that no other beats. Of equal rows, only the first counts."""
    if len(costs) < 2:
        return np.arange(len(costs))
    if costs.shape[1] == 1:
        return np.array([costs.argmin()])
    return np.flatnonzero(moocore.is_nondominated(costs, keep_weakly=False))


def spread(costs: Array, guess: Array | None = None) -> Array:
    """The range of each cost along a front, less the designs that pay hugely in one cost for a trifle in another."""
    shifted = costs - costs.min(axis=0)
    full = shifted.max(axis=0)
    full = np.where(full > 0, full, 1.0)
    rough = shifted / (full if guess is None else guess)
    span = shifted[nondominated(rough + _TRIFLE * rough.sum(axis=1, keepdims=True))].max(axis=0)
    return np.where(span > 0, span, full)


def squashed(points: Array) -> Array:
    """Scaled costs in the same order, with far outliers brought inside the reference point."""
    remoteness = 1 - 1 / np.maximum(points, 1)  # from 0 at the front's worst to 1 at infinity
    return np.where(points > 1, 1 + _SQUASHED_ROOM * (REFERENCE - 1) * remoteness, points)


def scaled(front: Array) -> Array:
    """A front's costs, from 0 at the best to about 1 at the worst."""
    return squashed((front - front.min(axis=0)) / front_span(front))


def front_span(front: Array) -> Array:
    """`spread` of a front of any size, at a bounded cost."""
    if len(front) > _LARGE_FRONT:
        sample = np.arange(0, len(front), len(front) // (_LARGE_FRONT // 2))
        front = front[np.concatenate([front.argmin(axis=0), sample])]
    return spread(front, spread(front))


def random_rays(objectives: int, count: int, rng: np.random.Generator) -> Array:
    """Directions from the reference point towards better costs, as the reciprocals of their components."""
    directions = np.abs(rng.standard_normal((objectives, count))) + 1e-9
    return np.asarray(np.linalg.norm(directions, axis=0) / directions, dtype=np.float32)


@functools.lru_cache(maxsize=16)
def fixed_rays(objectives: int, count: int) -> Array:
    return random_rays(objectives, count, np.random.default_rng(0))


@contextlib.contextmanager
def _row_by_row() -> Iterator[None]:
    """NumPy copies rows that are shorter than its buffer before it broadcasts, which doubles the time."""
    usual = np.setbufsize(_SHORT_BUFFER)
    try:
        yield
    finally:
        np.setbufsize(usual)


def reach(points: Array, rays: Array, least_room: float = 0) -> Array:
    """How far each point dominates along each ray, as rays × points.

    The mean over rays of the longest reach, to the power of the dimension, is proportional to the hypervolume.
    That estimate stays cheap with five objectives, where the exact volume does not.
    """
    room = np.maximum(REFERENCE - points.T, least_room).astype(np.float32, order="C")
    with _row_by_row():
        result: Array = np.multiply.outer(rays[0], room[0])
        term = np.empty_like(result)
        for objective in range(1, len(room)):
            np.minimum(result, np.multiply.outer(rays[objective], room[objective], out=term), out=result)
    return result


def leaders(points: Array, rays: Array) -> tuple[Array, Array]:
    """For each ray, the point that reaches farthest along it, and how far."""
    step = max(1, _BLOCK // len(points))
    positions, lengths = [], []
    for start in range(0, rays.shape[1], step):
        block = reach(points, rays[:, start : start + step])
        positions.append(block.argmax(axis=1))
        lengths.append(block[np.arange(len(block)), positions[-1]])
    return np.concatenate(positions), np.concatenate(lengths)


class Gauge:
    """Estimates hypervolume as a share of a given front's, with as many rays as a bounded amount of work allows."""

    def __init__(self, front: Array, designs: int) -> None:
        objectives = front.shape[1]
        affordable = _WORK / (designs + len(front)) / objectives
        self._rays = fixed_rays(objectives, int(np.clip(affordable, _FEWEST_RAYS, _MOST_RAYS)))
        self._ideal, self._span = front.min(axis=0), front_span(front)
        self._whole = 1.0
        self._whole = float(self.along_rays(front).sum())

    def along_rays(self, costs: Array) -> Array:
        """The share along each ray. Two sets together have the larger of the two."""
        lengths = leaders(squashed((costs - self._ideal) / self._span), self._rays)[1]
        return np.asarray(lengths.astype(float) ** costs.shape[1] / self._whole)


def contributions(points: Array) -> Array:
    """The hypervolume that each point of a front alone dominates. Quick for up to three objectives."""
    return np.asarray(np.maximum(moocore.hv_contributions(points, ref=REFERENCE), 0))


def spanning(front: Array, count: int) -> Array:
    """Positions of `count` rows that keep most of a front's hypervolume, starting with each cost's best."""
    if len(front) <= count:
        return np.arange(len(front))
    points = scaled(front)
    ends = np.array(list(dict.fromkeys(front.argmin(axis=0).tolist())))
    if count <= len(ends):
        return np.asarray(ends[:count])
    if front.shape[1] <= MOST_EXACT_OBJECTIVES:
        return _thinned(points, count, ends)
    return _built_up(points, count, ends)


def _thinned(points: Array, count: int, ends: Array) -> Array:
    """Drop the least contributors in shrinking steps; only half at a time, since two twins both look worthless."""
    rng = np.random.default_rng(0)
    kept = np.arange(len(points))
    while (excess := len(kept) - count) > 0:
        worth = contributions(take_rows(points, kept))
        worth[kept.searchsorted(ends)] = np.inf
        is_far_from_done = excess > 3 * count
        step = max(1, excess // 3 if is_far_from_done else excess // 8)
        least_worth = worth.argsort()[: 2 * step - 1]
        kept = np.delete(kept, rng.permutation(least_worth)[:step])
    return kept


def _built_up(points: Array, count: int, ends: Array) -> Array:
    """Add, one by one, the point that adds most hypervolume as the rays estimate it."""
    rays = fixed_rays(points.shape[1], _PICKING_RAYS)
    candidates = np.arange(len(points))
    if len(points) > max(_LARGE_FRONT, 2 * count):
        leading, _ = leaders(points, rays[:, :_MOST_RAYS])
        sample = np.arange(0, len(points), len(points) // count)
        candidates = np.unique(np.concatenate([ends, leading, sample]))
    length = reach(points[candidates], rays).T.copy()
    volume = functools.reduce(np.multiply, [length] * points.shape[1])
    chosen = np.searchsorted(candidates, ends).tolist()
    covered = volume[chosen].max(axis=0)
    each_ray = np.ones_like(covered)  # a product with it sums faster than `sum`
    gain = volume @ each_ray  # upper bounds: a point's gain only falls, so most need no second look
    gain[chosen] = -1
    while len(chosen) < count:
        top = gain.argsort()[-_SECOND_LOOKS:]
        top = top[gain[top] >= 0]
        beyond = take_rows(volume, top)
        beyond -= covered
        gain[top] = np.maximum(beyond, 0, out=beyond) @ each_ray
        best = top[gain[top].argmax()]
        if gain[best] >= gain.max():
            chosen.append(best)
            covered, gain[best] = np.maximum(covered, volume[best]), -1
    return np.asarray(candidates[chosen])


def shortfall(points: Array, front: Array) -> Array:
    """How much each point must gain in one scaled cost before no point of the front beats it."""
    own, best = np.ascontiguousarray(points.T), front.T[:, :, None]
    with _row_by_row():
        gaps = own[0] - best[0]
        for objective in range(1, len(own)):
            np.minimum(gaps, own[objective] - best[objective], out=gaps)
    return np.asarray(gaps.max(axis=0))
