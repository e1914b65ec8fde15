"""Variation: the crossover, mutation and repair operators, which are mixed by their recent success.

A gene is one dimension of a point. Unordered choices are not genes: they have no small steps, and mutate separately.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from drawbar.optimizer.algorithms.lptau_ea.slope_model import SlopeModel
from drawbar.optimizer.algorithms.lptau_ea.survival import Candidates, MatingPool
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array, drawn_below, take_rows

DIFFERENCE = 0  # differential evolution: add the difference between two mates
NEIGHBOURS = 1  # the same, with mates near the parent
DOWNHILL = 2  # part of the way to a mate near the parent, and then a step down the slopes of the costs
SWAP = 3  # uniform crossover: take some genes from a mate
MUTATION = 4  # a small step in a gene or two
JUMP = 5  # a long step in one gene
OPERATORS = 6

MEMORY, LEARNING = 0.7, 0.3  # shares of an operator's credit that outlast a generation, and that it earns anew
LEAST_CREDIT = 0.1  # added to each, so that an operator out of favour is still tried
# A jump rarely succeeds, but nothing else leaves a local front. So it is not left to earn its share.
JUMP_SHARE = 0.25
JUMP_SHARE_WITH_RIVALS = 0.1  # the niches' reserves already take much of what can be spared for looking elsewhere
JUMPS_ANYWHERE = 0.3  # of the jumps, which take any value of their gene
JUMPS_FROM = 5000  # children; the share grows to its full size over these, as early on every step gains

# A design's momentum sums its ancestors' steps. Going on that way follows a valley, or a ridge of limits.
MOMENTUM_SHARE = 0.3  # of the crossed children
OWN_STEP_KEPT = 0.5  # of such a child's crossover step
LONGEST_MOMENTUM_STEP = 0.8  # times the momentum
MOMENTUM_INHERITED = 0.8

CHANGED_GENES = np.array([0.8, 1.0, 1.0, 0.35])  # the share, for each operator up to SWAP
DIFFERENCE_FACTORS = (0.4, 1.2)
WAY_TO_A_MATE = (-0.3, 0.7)  # a little away from it too, or the front would never grow at its ends
MUTATION_POWERS, JUMP_POWERS = (-3, -0.5), (-1.5, -0.35)  # of ten: the size of a step, in the unit cube
DOWNHILL_POWERS = (-1.8, -0.3)  # the same, as a share of the cube's diagonal
HELD_WITHIN_LIMITS = 0.9  # of the children; the rest go on testing where the limits are
SECOND_GENES_IN_TEN = 7  # mutations
NEIGHBOURHOOD = 8  # designs
SMALLEST_MATING_NICHE = 4  # designs; in a smaller niche, mates come from the whole pool
FARTHEST_PLACE = 3  # in ranges of the front; with NICHE_GAP it keeps a design's neighbours within its niche
NICHE_GAP = 10
SWITCHES, SWITCHES_WITHOUT_GENES = 1.2, 1.5  # over the dimensions: the chance that an unordered choice changes
COPIED_SWITCHES = 0.5  # the share that take a successful design's value, and not any value

MATES_TRIED = 16
OVERSHOOT = 1.01  # aims just inside the limit


class Offspring(NamedTuple):
    """New points of the unit cube, each with the operator that made it, its momentum and its parent."""

    points: Array
    operator: Array
    momentum: Array
    parent: Array
    """The parent's position in the mating pool."""


class Variation:
    """The crossover and mutation operators, with adaptive operator selection."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._credit = np.full(OPERATORS, 1 / OPERATORS)
        self.slopes = SlopeModel(space.dimensions)
        self._offspring_count = 0
        self._genes = np.setdiff1d(np.arange(space.dimensions), space.unordered)
        self._least_step = np.divide(1, space.levels, out=np.zeros(space.dimensions), where=space.levels > 0)

    def reward(self, pool: MatingPool, tried: Array) -> None:
        """Credit each operator with the selection weight of its surviving offspring, per offspring that it made."""
        newborn = pool.members.operator >= 0
        worth = np.bincount(pool.members.operator[newborn], pool.weight[newborn], minlength=OPERATORS)
        children = np.bincount(tried[tried >= 0], minlength=OPERATORS)
        gain = worth / np.maximum(children, 1)
        if gain.sum() > 0:
            self._credit = MEMORY * self._credit + LEARNING * gain / gain.sum()

    def offspring_of(self, pool: MatingPool, count: int) -> Offspring:
        """Select `count` parents and return an offspring of each, in the order of their operators."""
        self._offspring_count += count
        operator = np.repeat(np.arange(OPERATORS), self._rng.multinomial(count, self._operator_probabilities(pool)))
        parent = self._roulette(pool.weight, count)
        origin, inherited = take_rows(pool.members.points, parent), take_rows(pool.members.momentum, parent)
        children = origin.copy()
        if self._genes.size:
            crossed = operator.searchsorted(MUTATION)
            self._crossover(children[:crossed], operator[:crossed], parent[:crossed], pool)
            self._momentum_step(children[:crossed], origin[:crossed], inherited[:crossed])
            if self.slopes.is_fitted and pool.span is not None:
                downhill = slice(*operator.searchsorted((DOWNHILL, SWAP)))
                self._go_downhill(children, origin, downhill, pool.span)
            self._mutate(children[crossed:], operator[crossed:])
            children.clip(0, 1, out=children)  # and not reflected, because the best designs often lie on a bound
            if self.slopes.predicts_limits:
                is_held = pool.members.defined[parent] & (self._rng.random(count) < HELD_WITHIN_LIMITS)
                is_held &= operator != JUMP  # the model does not hold so far
                self.slopes.hold_within_limits(children, origin, take_rows(pool.members.violation, parent), is_held)
            np.copyto(children, origin, where=np.isnan(children))  # slopes can overflow
        momentum = children - origin + MOMENTUM_INHERITED * inherited
        if self._space.unordered.size:
            children[:, self._space.unordered] = self._mutate_choices(pool, parent)
            momentum[:, self._space.unordered] = 0
        return Offspring(children, operator, momentum, parent)

    def _operator_probabilities(self, pool: MatingPool) -> Array:
        """Return the probability of each operator."""
        most = JUMP_SHARE_WITH_RIVALS if self._space.niches > 1 else JUMP_SHARE
        reserved = most * pool.openness * min(self._offspring_count / JUMPS_FROM, 1)
        shares: Array = self._credit + LEAST_CREDIT
        shares *= (1 - reserved) / shares.sum()
        shares[JUMP] += 1 - shares.sum()
        return shares

    def _roulette(self, weights: Array, count: int) -> Array:
        """Draw positions by roulette-wheel selection, each with a probability in proportion to its weight."""
        running_total = weights.cumsum()
        return np.asarray(running_total.searchsorted(self._rng.random(count) * running_total[-1]))

    def _any_genes(self, count: int) -> Array:
        return np.asarray(self._genes[drawn_below(self._rng, self._genes.size, count)])

    def _crossover(self, children: Array, operator: Array, parent: Array, pool: MatingPool) -> None:
        """Apply differential evolution or uniform crossover in place, to children that start as their parents."""
        points = pool.members.points
        first_near, first_downhill, first_swap = operator.searchsorted((NEIGHBOURS, DOWNHILL, SWAP))
        near, between = slice(first_near, first_swap), slice(first_downhill, first_swap)
        by_difference = slice(first_swap)
        mate, other_mate = self._mates(pool, parent)
        if len(points) > NEIGHBOURHOOD and first_swap > first_near:
            mate[near], other_mate[near] = self._neighbours(pool, parent[near])
        other_mate[between] = parent[between]

        donor = take_rows(points, mate)
        difference = donor[by_difference] - take_rows(points, other_mate[by_difference])
        factor = self._rng.uniform(*DIFFERENCE_FACTORS, (first_swap, 1))
        factor[between] = self._rng.uniform(*WAY_TO_A_MATE, factor[between].shape)
        donor[by_difference] = children[by_difference] + factor * difference

        changed = self._rng.random(donor.shape, dtype=np.float32) < CHANGED_GENES[operator, None]
        changed[np.arange(len(donor)), self._any_genes(len(donor))] = True  # at least one
        np.copyto(children, donor, where=changed)

    def _momentum_step(self, children: Array, origin: Array, momentum: Array) -> None:
        """Move some children further along their parents' momentum, in place."""
        has_momentum = self._rng.random((len(children), 1)) < MOMENTUM_SHARE
        distance = LONGEST_MOMENTUM_STEP * self._rng.random((len(children), 1))
        np.copyto(children, origin + OWN_STEP_KEPT * (children - origin) + distance * momentum, where=has_momentum)

    def _go_downhill(self, children: Array, origin: Array, own: slice, span: Array) -> None:
        """Add a step down the slope model's gradient to a slice of the children, in place."""
        length = 10 ** self._rng.uniform(*DOWNHILL_POWERS, (own.stop - own.start, 1))
        children[own] += np.sqrt(self._space.dimensions) * length * self.slopes.downhill(origin[own], span)

    def _mutate(self, children: Array, operator: Array) -> None:
        """Apply Gaussian mutation in place. Step sizes are log-uniform, as the right size is unknown."""
        rng = self._rng
        mutations = int(operator.searchsorted(JUMP))
        jumps = len(children) - mutations
        power = np.concatenate([rng.uniform(*MUTATION_POWERS, mutations), rng.uniform(*JUMP_POWERS, jumps)])
        twice = drawn_below(self._rng, mutations, mutations * SECOND_GENES_IN_TEN // 10)
        child = np.concatenate([np.arange(len(children)), twice])
        gene = self._any_genes(len(child))
        step = rng.standard_normal(len(child)) * 10 ** power[child]
        size = np.maximum(np.abs(step), self._least_step[gene])
        children[child, gene] += np.copysign(size, step)
        anywhere = slice(mutations, mutations + round(JUMPS_ANYWHERE * jumps))
        children[child[anywhere], gene[anywhere]] = rng.random(anywhere.stop - mutations)

    def _mates(self, pool: MatingPool, parent: Array) -> Array:
        """Draw two mates for each parent, from its own niche, as a gene may mean something else in another."""
        niche = pool.members.niche
        uniform_draws = self._rng.random((2, len(parent)))
        if not self._space.unordered.size:
            return np.asarray(uniform_draws * len(niche), dtype=int)
        by_niche = np.argsort(niche, kind="stable")
        start = niche[by_niche].searchsorted(niche[parent], "left")
        end = niche[by_niche].searchsorted(niche[parent], "right")
        is_too_small = end - start < SMALLEST_MATING_NICHE
        start, end = np.where(is_too_small, 0, start), np.where(is_too_small, len(niche), end)
        return np.asarray(by_niche[start + (uniform_draws * (end - start)).astype(int)])

    def _neighbours(self, pool: MatingPool, parent: Array) -> Array:
        """Draw two designs near each parent. Their difference runs along the front and the active constraints."""
        pair = drawn_below(self._rng, NEIGHBOURHOOD * (NEIGHBOURHOOD - 1), len(parent))
        first, gap = np.divmod(pair, NEIGHBOURHOOD - 1)
        return self._nearest(pool, parent, np.array([first, (first + 1 + gap) % NEIGHBOURHOOD]))

    def _nearest(self, pool: MatingPool, parent: Array, which: Array) -> Array:
        """Return neighbours number `which` of each parent: by costs once there is a front, and else in the cube."""
        by_costs = pool.front_size > NEIGHBOURHOOD
        position = pool.place if by_costs else pool.members.points
        if self._space.unordered.size:
            position = np.column_stack([np.minimum(position, FARTHEST_PLACE), NICHE_GAP * pool.members.niche])
        elif by_costs and position.shape[1] == 2:  # a curve needs only sorting
            along = (position[:, 0] - position[:, 1]).argsort()
            centred = along.argsort()[parent] - NEIGHBOURHOOD // 2
            start = np.minimum(np.maximum(centred, 0), len(along) - NEIGHBOURHOOD)
            return np.asarray(along[start + which])
        tree = cKDTree(position, balanced_tree=False, compact_nodes=False)
        _, nearest = tree.query(take_rows(position, parent), NEIGHBOURHOOD)
        return np.asarray(nearest[np.arange(len(parent)), which])

    def _mutate_choices(self, pool: MatingPool, parent: Array) -> Array:
        """Return the parents' unordered choices, some mutated to a random value or to a successful design's."""
        choices = pool.members.points[:, self._space.unordered]
        shape = (len(parent), choices.shape[1])
        is_copied = self._rng.random(shape) < COPIED_SWITCHES
        successful = choices[self._roulette(pool.weight, len(parent))]
        other = np.where(is_copied, successful, self._rng.random(shape))
        switches = SWITCHES * pool.openness if self._genes.size else SWITCHES_WITHOUT_GENES
        is_switched = self._rng.random(shape) < switches / self._space.dimensions
        return np.where(is_switched, other, choices[parent])


def repaired_points(pool: MatingPool, recent: Candidates, most: int, rng: np.random.Generator) -> Array:
    """Repair up to `most` near-feasible designs, by a secant step on each one's worst limit.

    The secant runs through whichever of some recent designs suits it best.
    """
    if not pool.near_feasible.size:
        return pool.members.points[:0]
    near_feasible = pool.members[pool.near_feasible[:most]]
    each = np.arange(len(near_feasible.points))
    mates = drawn_below(rng, len(recent.points), (MATES_TRIED, each.size))
    worst = near_feasible.violation.argmax(axis=1)
    own, theirs = near_feasible.violation[each, worst], recent.violation[mates, worst]
    step = OVERSHOOT * own / np.where(own == theirs, np.inf, own - theirs)  # as a share of the way to the mate
    offsets = take_rows(recent.points, mates) - near_feasible.points

    # A secant misses a curved limit by about this much, times the curvature.
    miss = np.abs(step) * (1 + np.abs(step)) * np.einsum("ijk,ijk->ij", offsets, offsets)
    is_useless = (step == 0) | ~recent.defined[mates] | (recent.niche[mates] != near_feasible.niche)
    miss[is_useless] = np.inf
    best = miss.argmin(axis=0)
    moved = near_feasible.points + step[best, each][:, None] * offsets[best, each]
    return np.asarray(moved[np.isfinite(miss[best, each])].clip(0, 1))
