"""Variation: new points from the pool, by several operators that are mixed by their recent success."""

import numpy as np
from scipy.spatial import cKDTree

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.search.pool import Pool
from drawbar.optimizer.search.space import Space

DIFFERENCE, NEIGHBOURS, SWAP, MUTATION, JUMP = OPERATORS = range(5)
_NEIGHBOURHOOD = 8
_SWITCH_CHANCE = 0.05


class Breeder:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._credit = np.full(len(OPERATORS), 1 / len(OPERATORS))
        # The share of a parent's genes that each operator changes, beside one gene that always changes.
        self._change = np.array([0.8, 1.0, 0.35, 0.7 / space.dimensions, 0.0])
        self._genes = np.setdiff1d(np.arange(space.dimensions), space.unordered)

    def reward(self, pool: Pool, tried: Array) -> None:
        """Credit each operator with the worth of its children that survived."""
        born = pool.operator >= 0
        worth = np.bincount(pool.operator[born], pool.weight[born], minlength=len(OPERATORS))
        gain = worth / np.maximum(np.bincount(tried[tried >= 0], minlength=len(OPERATORS)), 1)
        if gain.sum() > 0:
            self._credit = 0.7 * self._credit + 0.3 * gain / gain.sum()

    def breed(self, pool: Pool, count: int) -> tuple[Array, Array]:
        """New points, and the operator that made each."""
        rng, space = self._rng, self._space
        operator = np.sort(self._draw(self._credit + 0.1, count))
        _, near, swap, mutation, jump = np.searchsorted(operator, OPERATORS)
        parent = self._draw(pool.weight, count)
        first, second = self._mates(pool, parent)
        if len(pool.points) > _NEIGHBOURHOOD and swap > near:
            first[near:swap], second[near:swap] = self._neighbours(pool, parent[near:swap])

        parents = pool.points[parent]
        target = pool.points[first]
        target[:swap] = parents[:swap] + rng.uniform(0.3, 1, (swap, 1)) * (target[:swap] - pool.points[second[:swap]])
        target[mutation:jump] = parents[mutation:jump] + self._steps(jump - mutation, -3.0, -0.5)
        target[jump:] = parents[jump:] + self._steps(count - jump, -1.5, 0.0)

        changed = rng.random(parents.shape, dtype=np.float32) < self._change[operator, None]
        if self._genes.size:
            changed[np.arange(count), self._genes[rng.integers(self._genes.size, size=count)]] = True
        # Clipped and not reflected, because the best designs often lie on a bound.
        children = np.minimum(np.maximum(np.where(changed, target, parents), 0), 1)
        if space.unordered.size:
            children[:, space.unordered] = self._choices(pool, parents)
        return children, operator

    def _draw(self, weights: Array, count: int) -> Array:
        total = np.cumsum(weights)
        return np.searchsorted(total, self._rng.random(count) * total[-1])

    def _mates(self, pool: Pool, parent: Array) -> Array:
        """Two mates for each parent, from its own niche: a gene may mean something else in another."""
        luck = self._rng.random((2, len(parent)))
        if not self._space.unordered.size:
            return np.asarray(luck * len(pool.points), dtype=int)
        order = np.argsort(pool.niche, kind="stable")
        start, end = (np.searchsorted(pool.niche[order], pool.niche[parent], side) for side in ("left", "right"))
        alone = end - start < 4
        start, end = np.where(alone, 0, start), np.where(alone, len(order), end)
        return np.asarray(order[start + (luck * (end - start)).astype(int)])

    def _neighbours(self, pool: Pool, parent: Array) -> tuple[Array, Array]:
        """Two designs near each parent. Their difference runs along the front and along the limits that bind."""
        position = pool.place if pool.front_size > _NEIGHBOURHOOD else pool.points
        if self._space.unordered.size:
            position = np.column_stack([np.minimum(position, 3), 10 * pool.niche])
        nearest = cKDTree(position, balanced_tree=False, compact_nodes=False).query(position[parent], _NEIGHBOURHOOD)[1]
        first = self._rng.integers(_NEIGHBOURHOOD, size=len(parent))
        second = (first + self._rng.integers(1, _NEIGHBOURHOOD, size=len(parent))) % _NEIGHBOURHOOD
        each = np.arange(len(parent))
        return nearest[each, first], nearest[each, second]

    def _steps(self, count: int, finest: float, coarsest: float) -> Array:
        """Random steps whose size is spread evenly between two powers of ten."""
        space = self._space
        steps = self._rng.standard_normal((count, space.dimensions))
        steps *= 10 ** self._rng.uniform(finest, coarsest, (count, 1))
        if (discrete := space.discrete).size:  # a smaller step would land in the same cell
            least = np.maximum(np.abs(steps[:, discrete]), 1 / space.levels[discrete])
            steps[:, discrete] = np.copysign(least, steps[:, discrete])
        return steps

    def _choices(self, pool: Pool, parents: Array) -> Array:
        """The parents' unordered choices, now and then switched for any other or for a successful design's."""
        rng, unordered = self._rng, self._space.unordered
        shape = (len(parents), unordered.size)
        borrowed = pool.points[self._draw(pool.weight, len(parents))][:, unordered]
        other = np.where(rng.random(shape) < 0.5, borrowed, rng.random(shape))
        chance = max(_SWITCH_CHANCE, 0.5 / self._space.dimensions) if self._genes.size else 1.5 / unordered.size
        return np.where(rng.random(shape) < chance, other, parents[:, unordered])
