"""Local search: descents to the best design of each niche in each cost.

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
class _Subproblem:
    """One cost to minimise in one niche, with the record of the descents on it."""

    niche: float
    cost: int
    begun: int = 0
    fruitless: int = 0
    """Descents in a row without a gain. Those under way count too, until they prove otherwise."""
    ends: list[float] = field(default_factory=list)
    """The distinct costs at which descents have ended."""

    def is_open(self, is_on_front: bool) -> bool:
        """Tell whether another descent is worth starting."""
        patience = min(PATIENCE_FOR_EACH_END * max(len(self.ends), 1), MOST_PATIENCE)
        return self.fruitless < (patience if is_on_front else PATIENCE_OFF_THE_FRONT)

    def note(self, end: float) -> None:
        """Record the cost at which a descent ended, if no earlier one ended there."""
        if np.isfinite(end) and not np.isclose(end, self.ends, rtol=SAME_END).any():
            if end < min(self.ends, default=np.inf):
                self.fruitless = 0
            self.ends.append(end)


class LocalSearch:
    """The descents that run alongside the evolution, each taking one step in a generation."""

    def __init__(self, space: Space) -> None:
        self._axes = np.flatnonzero(space.levels == 0)
        self._no_points = np.empty((0, space.dimensions))
        self._points_each = 1 + len(self._axes)
        self._goals: dict[tuple[float, int], _Subproblem] = {}
        self._under_way: list[tuple[_Subproblem, Descent]] = []

    def ask(self, pool: MatingPool, recent: Candidates, room: int) -> tuple[Array, Array]:
        """Return at most about `room` points to evaluate, and which of them are only finite-difference probes."""
        vacancies = room // self._points_each - len(self._under_way)
        if vacancies > 0 and self._axes.size:
            for goal in self._open_goals(pool)[:vacancies]:
                self._under_way.append((goal, Descent(_start(goal, pool.members, recent), self._axes)))
                goal.begun += 1
                goal.fruitless += 1
        points = np.concatenate([self._no_points, *(descent.points() for _, descent in self._under_way)])
        return points, np.arange(len(points)) % self._points_each > 0

    def tell(self, costs: Array, violation: Array) -> None:
        """Take the scores of the points that were asked for, which come first in these arrays."""
        going_on = []
        for place, (goal, descent) in enumerate(self._under_way):
            own = slice(place * self._points_each, (place + 1) * self._points_each)
            descent.tell(costs[own, goal.cost], violation[own])
            if descent.is_done:
                goal.note(descent.cost)
            else:
                going_on.append((goal, descent))
        self._under_way = going_on

    def _open_goals(self, pool: MatingPool) -> list[_Subproblem]:
        """Return the goals worth a descent: the least tried first, and among those the niches that the pool favours."""
        members = pool.members
        niches, position = np.unique(members.niche[members.defined], return_inverse=True)
        favour = np.bincount(position, pool.weight[members.defined])
        on_front = set(members.niche[: pool.front_size].tolist())
        favoured = niches[np.argsort(-favour, kind="stable")[:MOST_NICHES]]
        keys = itertools.product(favoured.tolist(), range(members.costs.shape[1]))
        goals = [self._goals.setdefault(key, _Subproblem(*key)) for key in keys]
        return sorted((goal for goal in goals if goal.is_open(goal.niche in on_front)), key=lambda goal: goal.begun)


def _start(goal: _Subproblem, members: Candidates, recent: Candidates) -> Array:
    """Return the niche's best design in this cost, or the recent one farthest from it, which may lead elsewhere."""
    own = np.flatnonzero(members.niche == goal.niche)
    best = members.points[own[np.lexsort((members.costs[own, goal.cost], members.infeasibility[own]))[0]]]
    others = recent.points[(recent.niche == goal.niche) & recent.defined]
    if goal.begun % ONE_START_AT_THE_BEST_IN == 0 or not len(others):
        return np.asarray(best)
    return np.asarray(others[((others - best) ** 2).sum(axis=1).argmax()])
