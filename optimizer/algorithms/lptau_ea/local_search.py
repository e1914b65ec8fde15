"""Descents to the best design of each niche in each cost.

Such a design sits in a corner of several limits, which random steps find only slowly.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np

from drawbar.optimizer.algorithms.descent import Descent
from drawbar.optimizer.algorithms.lptau_ea.survival import Candidates, MatingPool
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array

# A goal is left alone after so many descents in a row that gain nothing.
PATIENCE_OFF_THE_FRONT = 1
PATIENCE_FOR_EACH_END = 3  # where descents end at many different costs, there may well be a lower one
MOST_PATIENCE = 20
ONE_START_AT_THE_BEST_IN = 4
MOST_NICHES = 24  # the most favoured; among hundreds, the rest would take every descent
SAME_END = 1e-3  # of the cost itself


@dataclass
class _Goal:
    """One cost in one niche."""

    niche: float
    cost: int
    begun: int = 0
    fruitless: int = 0
    """Those under way count as such, until they prove otherwise."""
    ends: list[float] = field(default_factory=list)

    @property
    def record(self) -> float:
        return min(self.ends, default=np.inf)

    def is_open(self, is_on_front: bool) -> bool:
        patience = min(PATIENCE_FOR_EACH_END * max(len(self.ends), 1), MOST_PATIENCE)
        return self.fruitless < (patience if is_on_front else PATIENCE_OFF_THE_FRONT)

    def note(self, end: float) -> None:
        if np.isfinite(end) and not np.isclose(end, self.ends, rtol=SAME_END).any():
            self.fruitless = 0 if end < self.record else self.fruitless
            self.ends.append(end)


class LocalSearch:
    def __init__(self, space: Space) -> None:
        self._axes = np.flatnonzero(space.levels == 0)
        self._no_points = np.empty((0, space.dimensions))
        self._points_each = 1 + len(self._axes)
        self._goals: dict[tuple[float, int], _Goal] = {}
        self._under_way: list[tuple[_Goal, Descent]] = []

    def ask(self, pool: MatingPool, recent: Candidates, room: int) -> tuple[Array, Array]:
        """About `room` points at most, and which of them are only probes."""
        vacancies = room // self._points_each - len(self._under_way)
        if vacancies > 0 and self._axes.size:
            for goal in self._open_goals(pool)[:vacancies]:
                self._under_way.append((goal, Descent(_start(goal, pool.members, recent), self._axes)))
                goal.begun += 1
                goal.fruitless += 1
        points = np.concatenate([self._no_points, *(descent.points() for _, descent in self._under_way)])
        return points, np.arange(len(points)) % self._points_each > 0

    def tell(self, costs: Array, violation: Array) -> None:
        """The scores of the points that were asked for, which come first in these arrays."""
        going_on = []
        for place, (goal, descent) in enumerate(self._under_way):
            own = slice(place * self._points_each, (place + 1) * self._points_each)
            descent.tell(costs[own, goal.cost], violation[own])
            if descent.is_done:
                goal.note(descent.cost)
            else:
                going_on.append((goal, descent))
        self._under_way = going_on

    def _open_goals(self, pool: MatingPool) -> list[_Goal]:
        """The least tried first, and among those the niches that the pool favours."""
        members = pool.members
        niches, position = np.unique(members.niche[members.defined], return_inverse=True)
        favour = np.bincount(position, pool.weight[members.defined])
        on_front = set(members.niche[: pool.front_size].tolist())
        favoured = niches[np.argsort(-favour, kind="stable")[:MOST_NICHES]]
        keys = itertools.product(favoured.tolist(), range(members.costs.shape[1]))
        goals = [self._goals.get(key) or self._goals.setdefault(key, _Goal(*key)) for key in keys]
        return sorted((goal for goal in goals if goal.is_open(goal.niche in on_front)), key=lambda goal: goal.begun)


def _start(goal: _Goal, members: Candidates, recent: Candidates) -> Array:
    """The niche's best design in this cost, or the recent one farthest from it, which may lead elsewhere."""
    own = np.flatnonzero(members.niche == goal.niche)
    best = members.points[own[np.lexsort((members.costs[own, goal.cost], members.infeasibility[own]))[0]]]
    others = recent.points[(recent.niche == goal.niche) & recent.defined]
    if goal.begun % ONE_START_AT_THE_BEST_IN == 0 or not len(others):
        return np.asarray(best)
    return np.asarray(others[((others - best) ** 2).sum(axis=1).argmax()])
