"""Variation: new points from the pool, by several operators that are mixed by their recent success."""

import numpy as np
from scipy.spatial import cKDTree

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.search.pool import Candidates, Pool, K
from drawbar.optimizer.search.space import Space

DIFFERENCE, NEIGHBOURS, SWAP, MUTATION, JUMP = OPERATORS = range(5)
_NEIGHBOURHOOD = 8
_SWITCH_CHANCE = 0.05
JS,JN,JLO,JHI,FL,MLO,MHI,F0,F1,CR=K("JS",0.45),K("JN",5000.),K("JLO",-1.5),K("JHI",-0.35),K("FL",0.1),K("MLO",-3.),K("MHI",-.5),K("F0",.4),K("F1",1.2),K("CR",.8)


class Breeder:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._credit = np.full(len(OPERATORS), 1 / len(OPERATORS))
        # The share of a parent's genes that each operator changes, beside one gene that always changes.
        self._change = np.array([CR, 1.0, 0.35, 0.7 / space.dimensions, 0.0])
        self._bred = 0
        self._least_step = np.divide(1, space.levels, out=np.zeros(space.dimensions), where=space.levels > 0)
        self._genes = np.setdiff1d(np.arange(space.dimensions), space.unordered)

    def reward(self, pool: Pool, tried: Array) -> None:
        """Credit each operator with the worth of its children that survived."""
        born = pool.members.operator >= 0
        worth = np.bincount(pool.members.operator[born], pool.weight[born], minlength=len(OPERATORS))
        gain = worth / np.maximum(np.bincount(tried[tried >= 0], minlength=len(OPERATORS)), 1)
        if gain.sum() > 0:
            self._credit = 0.7 * self._credit + 0.3 * gain / gain.sum()

    def breed(self, pool: Pool, count: int) -> tuple[Array, Array]:
        """New points, and the operator that made each."""
        rng, space = self._rng, self._space
        self._bred += count
        shares = self._credit + FL
        shares *= (1 - JS * min(self._bred / JN, 1)) / shares.sum()
        shares[JUMP] += 1 - shares.sum()
        operator = np.repeat(np.arange(len(OPERATORS)), rng.multinomial(count, shares))
        _, near, swap, mutation, jump = np.searchsorted(operator, OPERATORS)
        parent = self._draw(pool.weight, count)
        first, second = self._mates(pool, parent)
        if len(pool.members.points) > _NEIGHBOURHOOD and swap > near:
            first[near:swap], second[near:swap] = self._neighbours(pool, parent[near:swap])

        points = pool.members.points
        children = points[parent]
        parents = children.copy() if space.unordered.size else children
        target = points[first[:mutation]]
        target[:swap] -= points[second[:swap]]
        target[:swap] *= rng.uniform(F0, F1, (swap, 1))
        target[:swap] += children[:swap]
        changed = rng.random(target.shape, dtype=np.float32) < self._change[operator[:mutation], None]
        if self._genes.size:
            gene = self._genes[rng.integers(self._genes.size, size=count)]
            changed[np.arange(mutation), gene[:mutation]] = True
            extra = rng.integers(mutation, jump, size=(jump - mutation) * 7 // 10) if jump > mutation else gene[:0]
            rows = np.concatenate([np.arange(mutation, count), extra])
            genes = np.concatenate([gene[mutation:], self._genes[rng.integers(self._genes.size, size=len(extra))]])
            power = np.concatenate([rng.uniform(MLO, MHI, jump - mutation), rng.uniform(JLO, JHI, count - jump)])
            steps = rng.standard_normal(len(rows)) * 10 ** power[rows - mutation]
            children[rows, genes] += np.copysign(np.maximum(np.abs(steps), self._least_step[genes]), steps)
        np.copyto(children[:mutation], target, where=changed)
        # Clipped and not reflected, because the best designs often lie on a bound.
        np.minimum(np.maximum(children, 0, out=children), 1, out=children)
        if space.unordered.size:
            children[:, space.unordered] = self._choices(pool, parents)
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
        error[(share == 0) | (recent.infeasibility[mates] >= 1) | (recent.niche[mates] != members.niche[scouts])] = np.inf
        best = error.argmin(axis=0), np.arange(len(scouts))
        moved = members.points[scouts] + share[best][:, None] * offsets[best]
        return np.asarray(np.clip(moved[np.isfinite(error[best])], 0, 1))

    def _draw(self, weights: Array, count: int) -> Array:
        total = np.cumsum(weights)
        return np.searchsorted(total, self._rng.random(count) * total[-1])

    def _mates(self, pool: Pool, parent: Array) -> Array:
        """Two mates for each parent, from its own niche: a gene may mean something else in another."""
        luck = self._rng.random((2, len(parent)))
        if not self._space.unordered.size:
            return np.asarray(luck * len(pool.members.points), dtype=int)
        order = np.argsort(pool.members.niche, kind="stable")
        start, end = (np.searchsorted(pool.members.niche[order], pool.members.niche[parent], side) for side in ("left", "right"))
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
            start = np.minimum(np.maximum(np.argsort(order)[parent] - _NEIGHBOURHOOD // 2, 0), len(order) - _NEIGHBOURHOOD)
            nearest = order[start[:, None] + np.arange(_NEIGHBOURHOOD)]
        else:
            tree = cKDTree(position, balanced_tree=False, compact_nodes=False)
            nearest = tree.query(position[parent], _NEIGHBOURHOOD)[1]
        first = self._rng.integers(_NEIGHBOURHOOD, size=len(parent))
        second = (first + self._rng.integers(1, _NEIGHBOURHOOD, size=len(parent))) % _NEIGHBOURHOOD
        each = np.arange(len(parent))
        return nearest[each, first], nearest[each, second]

    def _choices(self, pool: Pool, parents: Array) -> Array:
        """The parents' unordered choices, now and then switched for any other or for a successful design's."""
        rng, unordered = self._rng, self._space.unordered
        shape = (len(parents), unordered.size)
        borrowed = pool.members.points[self._draw(pool.weight, len(parents))][:, unordered]
        other = np.where(rng.random(shape) < 0.5, borrowed, rng.random(shape))
        chance = max(_SWITCH_CHANCE, 0.5 / self._space.dimensions) if self._genes.size else 1.5 / unordered.size
        return np.where(rng.random(shape) < chance, other, parents[:, unordered])
