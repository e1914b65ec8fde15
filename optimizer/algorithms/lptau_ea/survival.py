"""Survival selection: which designs stay in the mating pool, and how likely each is to be a parent.

A design's `place` is its costs scaled by the front, and its `worth` is its fitness within its group of the pool.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawbar.optimizer import pareto
from drawbar.optimizer.arrays import Array, take_rows

SAMPLED, NO_OPERATOR, PROBE = -1, -2, -3

LANDMARKS, LANDMARKS_ON_A_CURVE = 80, 200  # front designs that others are measured against
MEAN_MIXED_IN = 0.2  # keeps a design from looking good by matching the front in one cost alone
STAND_IN_WORTH = (1.1, 0.1)  # of the best and of the last

NICHE_SIZE = 8
MOST_NICHES = 1000
NICHE_EVENNESS = 5.0  # added to a niche's standing, so that the leader has not all the children
EVEN_SHARE = 0.3  # of the favour, spread over all niches alike in a mature search

LEADS = np.array([0.05, 0.015, 0.004])  # of the front's range; ungraded, designs in small gaps crowd out the others
LARGEST_LEAD = 0.3  # more than this is a design far from anything feasible
NEAR_FEASIBLE_EACH = 16
MOST_NEAR_FEASIBLE = NEAR_FEASIBLE_EACH * len(LEADS)

FRONT_SIZE = 128  # the least room for the working front
ROOM, ROOM_WITH_RIVALS = 0.12, 0.4  # for it, as a share of a generation
LEAST_SIZE = 30  # a smaller pool has too few differences for crossover
FARTHEST = 1e30  # ranges of the front; where its range is next to nothing, distances would overflow
SMALL_FRONT = 12  # designs; its range can change by leaps
RESCALE_EVERY = 3  # generations; the range of a larger front moves slowly

# The odds of a parent from a group, against one from the front.
RIVALS_ODDS = 0.45
STAND_IN_ODDS = 0.07  # for each design that the front lacks, over each that it has
NEAR_FEASIBLE_ODDS = 0.25
MATURE = 60  # generations; until then effort goes mostly to the leading niches, so that a short run finds something
OPEN_CONTEST, LEAST_OPENNESS = 0.45, 0.15  # with so many of the niches on the front, the openness is 1
NEAR_FEASIBLE_RETIRED = 0.3  # in each generation, or one that leads nowhere would stay for ever
NEAR_FEASIBLE_EVENNESS = 5  # added to a near-feasible design's rank, so that the best has not all the children

# The worth of a front design.
RAYS_EACH = 3  # for each place in the working front, where hypervolume is estimated
TIE_BREAK = 0.1  # of one ray
OUTLIER = 2  # times the worth that nine in ten stay below; more counts no further
ENDS_SHARE = 0.02  # of all the worth, at least, for the best design in each cost
LEAST_WORTH = 1e-12


@dataclass
class Candidates:
    """Evaluated designs that compete for survival, with a row for each in every array."""

    points: Array
    costs: Array
    violation: Array
    """By how much each bound is broken, in units of its usual margin."""
    infeasibility: Array
    niche: Array
    operator: Array
    """The variation that made each design in the last generation, or else SAMPLED or NO_OPERATOR."""
    momentum: Array
    """The sum of the steps that led to each design, with the older ones fading. Zero if it has no parent."""

    @property
    def feasible(self) -> Array:
        """Which designs meet every limit."""
        return np.asarray(self.infeasibility == 0)

    @property
    def defined(self) -> Array:
        """Which designs have a result."""
        return np.asarray(self.infeasibility < 1)

    def __getitem__(self, positions: Array) -> "Candidates":
        return Candidates(*(take_rows(values, positions) for values in vars(self).values()))

    def followed_by(self, others: "Candidates") -> "Candidates":
        """Return these candidates and then the others."""
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return Candidates(*map(np.concatenate, pairs))


def ranked_others(every: Candidates, front: Array, place: Array) -> Array:
    """Rank the designs off the front: the feasible ones by their lag behind it, then the rest by infeasibility."""
    off_front = np.ones(len(place), dtype=bool)
    off_front[front] = False
    others = np.flatnonzero(off_front)
    lag = np.zeros(len(others))
    is_feasible = every.feasible[others]
    if is_feasible.any():
        feasible = others[is_feasible]
        mixed = place + MEAN_MIXED_IN / place.shape[1] * place.sum(axis=1, keepdims=True)
        behind = pareto.shortfall(take_rows(mixed, feasible), _landmarks(mixed, front))
        # A copy of a design, but for a variable with no effect, would crowd out real alternatives.
        is_copy = _repeats(take_rows(place, np.concatenate([front, feasible])))[len(front) :]
        lag[is_feasible] = np.where(is_copy, np.inf, behind)
    return others[np.lexsort((lag, every.infeasibility[others]))]


def stand_ins(ranked: Array, count: int) -> tuple[Array, Array]:
    """Return the best `count` of the ranked designs, with their worth, to fill up a small front."""
    best = ranked[:count]
    return best, np.interp(np.arange(len(best)), (0, max(len(best) - 1, 1)), STAND_IN_WORTH)


def by_niche(every: Candidates, ranked: Array, maturity: float) -> tuple[Array, Array]:
    """Return the best ranked designs of each niche, with their worth. Niches nearer the front get more."""
    _, best_of_niche, niche = np.unique(every.niche[ranked], return_index=True, return_inverse=True)
    niches = len(best_of_niche)
    standing = np.argsort(np.argsort(best_of_niche))[niche]  # of each design's niche among the niches
    order = np.argsort(standing, kind="stable")
    ranked, standing = ranked[order], standing[order]
    rank = np.arange(len(ranked)) - np.searchsorted(standing, standing)  # within its niche

    steepness = 3 - 2 * maturity  # favour falls with the cube of the standing at first, and in proportion later
    favour = (np.arange(niches) + NICHE_EVENNESS) ** -steepness
    favour += maturity * EVEN_SHARE * favour.sum() / max(niches, 1)
    kept = (rank < NICHE_SIZE) & (standing < MOST_NICHES)
    return ranked[kept], favour[standing[kept]] / (rank[kept] + 1)


def best_near_feasible(every: Candidates, front: Array, place: Array, taken: Array) -> Array:
    """Return the infeasible designs with the most lead over the front for their infeasibility, best first."""
    is_eligible = every.defined & ~every.feasible
    is_eligible[taken] = False
    eligible = np.flatnonzero(is_eligible)
    lead = np.minimum(-pareto.shortfall(take_rows(place, eligible), _landmarks(place, front)), LARGEST_LEAD)
    yields = (lead[:, None] - LEADS) / every.infeasibility[eligible, None]  # designs × grades
    best = (-yields).argsort(axis=0)[:NEAR_FEASIBLE_EACH]
    is_ahead = lead[best] > LEADS
    in_turn = eligible[best[is_ahead]]  # row by row: each grade's best, then each one's second, and so on
    return np.array(list(dict.fromkeys(in_turn.tolist())), dtype=int)


def _landmarks(place: Array, front: Array) -> Array:
    """Return the front designs that others are measured against: its ends, and enough of the rest."""
    best = take_rows(place, front)
    wanted = LANDMARKS_ON_A_CURVE if best.shape[1] == 2 else LANDMARKS
    return np.concatenate([best[best.argmin(axis=0)], best[:: 1 + len(best) // wanted]])


def _repeats(costs: Array) -> Array:
    """Tell which rows equal an earlier one. A sum with irrational weights stands for a row, as numbers sort faster."""
    signature = (costs * np.sqrt(np.arange(costs.shape[1]) + 2)).sum(axis=1)
    is_repeat = np.ones(len(costs), dtype=bool)
    is_repeat[np.unique(signature, return_index=True)[1]] = False
    return is_repeat


class _Group(NamedTuple):
    """A part of the mating pool: its members, their worth, and its odds of giving a parent against the front's."""

    members: Array
    worth: Array
    odds: float

    @property
    def weights(self) -> Array:
        """Each member's selection weight. Together they add up to the group's odds."""
        return np.asarray(self.worth * (self.odds / (self.worth.sum() or 1)))


class MatingPool:
    """The parents: a working front, then a reserve of the best others in each niche, then near-feasible designs.

    Where several niches compete (`has_rivals`), each keeps a reserve, however far behind it is. A near-feasible design
    breaks a limit narrowly but lies well beyond the front. Its offspring find parts of the front that an infeasible
    region cuts off.
    """

    members: Candidates
    weight: Array
    """How often each member is to be a parent."""
    place: Array
    """The members' costs, scaled by the front."""
    span: Array | None = None
    """That scale, once there is a front."""
    openness = 1.0
    """It falls once a mature search has found most niches hopeless. Then less is spent on looking elsewhere."""

    def __init__(self, first: Candidates, has_rivals: bool, rng: np.random.Generator) -> None:
        self._has_rivals, self._rng = has_rivals, rng
        self._generation = 0
        self.front_size = 0
        self.near_feasible: Array = np.empty(0, dtype=int)
        self._select(first, FRONT_SIZE)

    def add(self, new: Candidates) -> None:
        """Select the survivors among the present members and a new generation."""
        self.members.operator[:] = NO_OPERATOR  # only the newborn earn credit
        share = ROOM_WITH_RIVALS if self._has_rivals else ROOM
        self._select(self.members.followed_by(new), max(FRONT_SIZE, int(len(new.points) * share)))

    def _select(self, every: Candidates, room: int) -> None:
        """Keep the survivors of these candidates, with at most `room` of them on the front."""
        feasible = np.flatnonzero(every.feasible)
        front = feasible[pareto.nondominated(take_rows(every.costs, feasible))]
        place, worth = every.costs, np.empty(0)
        if front.size:
            self._generation += 1
            place = self._normalised_costs(every, front)
            front, worth = self._truncated_front(every, front, place, room)

        groups = [_Group(front, worth, 1.0)]
        if self._has_rivals or len(front) < LEAST_SIZE:
            groups.append(self._reserve(every, front, place))
        near_feasible = 0
        if front.size and len(feasible) < len(place):
            groups.append(self._near_feasible(every, front, place, groups))
            near_feasible = len(groups[-1].members)

        kept = np.concatenate([group.members for group in groups])
        self.members, self.place = every[kept], take_rows(place, kept)
        self.weight = np.concatenate([group.weights for group in groups])
        self.front_size = len(front)
        self.near_feasible = np.arange(len(kept) - near_feasible, len(kept))

    def _normalised_costs(self, every: Candidates, front: Array) -> Array:
        """Return all the costs scaled by the front, and update that scale when it is due."""
        best = take_rows(every.costs, front)
        if len(front) == 1:  # it has no range, so the others' distance from it stands in
            distance = np.median(np.abs(every.costs[every.defined] - best), axis=0)
            own_size = np.where(best[0] == 0, 1, np.abs(best[0]))
            self.span = np.where(distance > 0, distance, own_size)
        elif self.span is None or self.front_size < SMALL_FRONT or self._generation % RESCALE_EVERY == 0:
            self.span = pareto.spread(best, self.span)
        return np.asarray((every.costs - best.min(axis=0)) / self.span).clip(-FARTHEST, FARTHEST)

    def _truncated_front(self, every: Candidates, front: Array, place: Array, room: int) -> tuple[Array, Array]:
        """Return the front cut to size, and its worth: more for more added hypervolume, and most at the ends."""
        if len(front) == 1:
            return front, np.ones(1)
        points = pareto.squashed(take_rows(place, front))
        added = self._contributions(points, room)
        worth = np.sqrt(added)
        ninth_decile = len(front) * 9 // 10
        worth = np.minimum(worth, OUTLIER * np.partition(worth, ninth_decile)[ninth_decile]) + LEAST_WORTH
        worth[points.argmin(axis=0)] = max(worth.max(), ENDS_SHARE * worth.sum())
        if len(front) > room:
            best = np.argpartition(-worth, room)[:room]
            front, worth, added = front[best], worth[best], added[best]
        if self._has_rivals:
            # By the root of what each niche adds: else the first to reach the front would take nearly all the
            # children, and one that has just broken through with a single design hardly any.
            _, niche = np.unique(every.niche[front], return_inverse=True)
            shares = np.sqrt(np.bincount(niche, added)) + LEAST_WORTH
            worth *= (shares / np.bincount(niche, worth))[niche]
        return front, worth

    def _contributions(self, points: Array, room: int) -> Array:
        """Return each point's hypervolume contribution, which with many objectives is a Monte Carlo estimate."""
        size, objectives = points.shape
        if objectives <= pareto.MOST_EXACT_OBJECTIVES:
            return pareto.contributions(points)
        leaders, _ = pareto.leaders(points, pareto.random_rays(objectives, RAYS_EACH * room, self._rng))
        return np.asarray(np.bincount(leaders, minlength=size) + TIE_BREAK * self._rng.random(size))

    def _reserve(self, every: Candidates, front: Array, place: Array) -> _Group:
        """Return the dominated and infeasible designs to keep, and update `openness`."""
        ranked = ranked_others(every, front, place)
        lacking = LEAST_SIZE - len(front)
        odds = STAND_IN_ODDS * lacking / max(len(front), 1)
        if not self._has_rivals:
            return _Group(*stand_ins(ranked, lacking), odds)
        maturity = min(self._generation / MATURE, 1)
        contending = len(np.unique(every.niche[front])) / len(np.unique(every.niche))
        early = (MATURE / max(self._generation, 1)) ** 2
        self.openness = min(max(contending / OPEN_CONTEST, early, LEAST_OPENNESS), 1)
        return _Group(*by_niche(every, ranked, maturity), max(RIVALS_ODDS * maturity * self.openness, odds))

    def _near_feasible(self, every: Candidates, front: Array, place: Array, groups: list[_Group]) -> _Group:
        """Return the near-feasible designs to keep, after retiring some of the present ones at random."""
        retired = self.near_feasible[self._rng.random(len(self.near_feasible)) < NEAR_FEASIBLE_RETIRED]
        taken = np.concatenate([retired, *(group.members for group in groups)])
        near_feasible = best_near_feasible(every, front, place, taken)
        worth = 1 / (np.arange(len(near_feasible)) + NEAR_FEASIBLE_EVENNESS)
        return _Group(near_feasible, worth, NEAR_FEASIBLE_ODDS * len(near_feasible) / MOST_NEAR_FEASIBLE)
