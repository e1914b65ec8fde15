"""Variation: new points from the pool, by several operators that are mixed by their recent success."""

import numpy as np
from scipy.spatial import cKDTree

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.search.space import Space
from drawbar.optimizer.search.strategies.pool import Candidates, Pool

# Differential evolution; the same among neighbours; genes from a mate; a small step in few genes; a long one in one.
DIFFERENCE, NEIGHBOURS, SWAP, MUTATION, JUMP = OPERATORS = range(5)
_CROSSOVER = np.array([0.8, 1.0, 0.35])  # the share of genes that the first three change
_NEIGHBOURHOOD = 8
# A jump rarely succeeds, but nothing else leaves a local front. So it is not left to earn its share.
_JUMP_SHARE, _JUMPS_FROM = 0.45, 5000


class Breeder:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._credit = np.full(len(OPERATORS), 1 / len(OPERATORS))
        self._bred = 0
        self._genes = np.setdiff1d(np.arange(space.dimensions), space.unordered)
        self._least_step = np.divide(1, space.levels, out=np.zeros(space.dimensions), where=space.levels > 0)

    def reward(self, pool: Pool, tried: Array) -> None:
        """Credit each operator with the worth of its children that survived."""
        born = pool.members.operator >= 0
        worth = np.bincount(pool.members.operator[born], pool.weight[born], minlength=len(OPERATORS))
        gain = worth / np.maximum(np.bincount(tried[tried >= 0], minlength=len(OPERATORS)), 1)
        if gain.sum() > 0:
            self._credit = 0.7 * self._credit + 0.3 * gain / gain.sum()

    def breed(self, pool: Pool, count: int) -> tuple[Array, Array]:
        """New points, and the operator that made each."""
        self._bred += count
        shares = self._credit + 0.1
        shares *= (1 - _JUMP_SHARE * min(self._bred / _JUMPS_FROM, 1)) / shares.sum()
        shares[JUMP] += 1 - shares.sum()
        operator = np.repeat(np.arange(len(OPERATORS)), self._rng.multinomial(count, shares))
        parent = self._draw(pool.weight, count)
        children = pool.members.points[parent]
        if self._genes.size:
            crossed = np.searchsorted(operator, MUTATION)
            self._cross(children[:crossed], operator[:crossed], parent[:crossed], pool)
            self._mutate(children[crossed:], operator[crossed:])
            np.clip(children, 0, 1, out=children)  # and not reflected, because the best designs often lie on a bound
        if self._space.unordered.size:
            children[:, self._space.unordered] = self._choices(pool, parent)
        return children, operator

    def repair(self, pool: Pool, recent: Candidates, most: int) -> Array:
        """Scouts moved onto the limit that they break most, by a secant step through a recent design."""
        members, scouts = pool.members, pool.scouts[:most]
        if not scouts.size:
            return members.points[:0]
        mates = self._rng.integers(len(recent.points), size=(32, len(scouts)))
        worst = members.excess[scouts].argmax(axis=1)
        own, theirs = members.excess[scouts, worst], recent.excess[mates, worst]
        share = 1.01 * own / np.where(own == theirs, np.inf, own - theirs)  # aimed just inside the limit
        offsets = recent.points[mates] - members.points[scouts]
        error = np.abs(share) * (1 + np.abs(share)) * (offsets**2).sum(axis=2)  # up to the limit's curvature
        error[(share == 0) | (recent.infeasibility[mates] >= 1) | (recent.niche[mates] != members.niche[scouts])] = (
            np.inf
        )
        best = error.argmin(axis=0), np.arange(len(scouts))
        moved = members.points[scouts] + share[best][:, None] * offsets[best]
        return np.asarray(np.clip(moved[np.isfinite(error[best])], 0, 1))

    def _draw(self, weights: Array, count: int) -> Array:
        total = np.cumsum(weights)
        return np.asarray(np.searchsorted(total, self._rng.random(count) * total[-1]))

    def _any_genes(self, count: int) -> Array:
        return self._genes[self._rng.integers(self._genes.size, size=count)]

    def _cross(self, children: Array, operator: Array, parent: Array, pool: Pool) -> None:
        points, (near, swap) = pool.members.points, np.searchsorted(operator, (NEIGHBOURS, SWAP))
        first, second = self._mates(pool, parent)
        if len(points) > _NEIGHBOURHOOD and swap > near:
            first[near:swap], second[near:swap] = self._neighbours(pool, parent[near:swap])
        target = points[first]
        target[:swap] = children[:swap] + self._rng.uniform(0.4, 1.2, (swap, 1)) * (
            target[:swap] - points[second[:swap]]
        )
        changed = self._rng.random(target.shape, dtype=np.float32) < _CROSSOVER[operator, None]
        changed[np.arange(len(target)), self._any_genes(len(target))] = True
        np.copyto(children, target, where=changed)

    def _mutate(self, children: Array, operator: Array) -> None:
        """Steps whose size is spread evenly over powers of ten, as the right size is unknown."""
        rng, small = self._rng, int(np.searchsorted(operator, JUMP))
        power = np.concatenate([rng.uniform(-3, -0.5, small), rng.uniform(-1.5, -0.35, len(children) - small)])
        rows = np.concatenate([np.arange(len(children)), rng.integers(max(small, 1), size=small * 7 // 10)])
        genes, steps = self._any_genes(len(rows)), rng.standard_normal(len(rows)) * 10 ** power[rows]
        children[rows, genes] += np.copysign(np.maximum(np.abs(steps), self._least_step[genes]), steps)

    def _mates(self, pool: Pool, parent: Array) -> Array:
        """Two mates for each parent, from its own niche: a gene may mean something else in another."""
        luck, niche = self._rng.random((2, len(parent))), pool.members.niche
        if not self._space.unordered.size:
            return np.asarray(luck * len(niche), dtype=int)
        order = np.argsort(niche, kind="stable")
        start, end = niche[order].searchsorted(niche[parent]), niche[order].searchsorted(niche[parent], "right")
        alone = end - start < 4
        start, end = np.where(alone, 0, start), np.where(alone, len(order), end)
        return np.asarray(order[start + (luck * (end - start)).astype(int)])

    def _neighbours(self, pool: Pool, parent: Array) -> tuple[Array, Array]:
        """Two designs near each parent. Their difference runs along the front and along the limits that bind."""
        position = pool.place if pool.front_size > _NEIGHBOURHOOD else pool.members.points
        if self._space.unordered.size:
            position = np.column_stack([np.minimum(position, 3), 10 * pool.members.niche])
        if position is pool.place and position.shape[1] == 2:  # a curve needs only sorting
            order = np.argsort(position[:, 0] - position[:, 1])
            start = np.clip(np.argsort(order)[parent] - _NEIGHBOURHOOD // 2, 0, len(order) - _NEIGHBOURHOOD)
            nearest = order[start[:, None] + np.arange(_NEIGHBOURHOOD)]
        else:
            tree = cKDTree(position, balanced_tree=False, compact_nodes=False)
            nearest = tree.query(position[parent], _NEIGHBOURHOOD)[1]
        first = self._rng.integers(_NEIGHBOURHOOD, size=len(parent))
        second = (first + self._rng.integers(1, _NEIGHBOURHOOD, size=len(parent))) % _NEIGHBOURHOOD
        each = np.arange(len(parent))
        return nearest[each, first], nearest[each, second]

    def _choices(self, pool: Pool, parent: Array) -> Array:
        """The parents' unordered choices, now and then switched for any other or for a successful design's."""
        rng, choices = self._rng, pool.members.points[:, self._space.unordered]
        shape = (len(parent), choices.shape[1])
        other = np.where(rng.random(shape) < 0.5, choices[self._draw(pool.weight, len(parent))], rng.random(shape))
        chance = (0.5 if self._genes.size else 1.5) / self._space.dimensions
        return np.where(rng.random(shape) < chance, other, choices[parent])
