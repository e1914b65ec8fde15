"""A front under new limits, from the front under the old ones."""

from dataclasses import dataclass

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.goals import Minimize
from drawbar.optimizer.fronts import nondominated

_QUICK = {1: 10**9, 2: 600_000, 3: 200_000, 4: 30_000}  # designs whose exact front takes about a tenth of a second
_QUICK_BEYOND = 15_000


@dataclass(frozen=True)
class Contest:
    """Ids that are likely to be on the front, and ids that may be. Without the second, the first are certain."""

    holders: Array
    challengers: Array

    def is_quick(self, objectives: int) -> bool:
        size = len(self.holders) + len(self.challengers)
        return not len(self.challengers) or size <= _QUICK.get(objectives, _QUICK_BEYOND)

    def front(self, costs: Array) -> Array:
        if not len(self.challengers):
            return self.holders
        ids = np.sort(np.concatenate([self.holders, self.challengers]))
        return np.asarray(ids[nondominated(costs[ids])])

    def provisional(self, costs: Array) -> Array:
        """The holders, and those of a sample of the challengers that stand up to a sample of the holders."""
        sample_size = _QUICK_BEYOND // 3
        holders = self.holders[:: 1 + len(self.holders) // sample_size]
        challengers = self.challengers[:: 1 + len(self.challengers) // sample_size]
        ends = self.challengers[costs[self.challengers].argmin(axis=0)]
        winners = Contest(holders, np.union1d(challengers, ends)).front(costs)
        return np.concatenate([self.holders, winners[~np.isin(winners, holders)]])


def contest(old: Definition, old_front: Array, old_feasible: Array, new: Definition, feasible: Array) -> Contest:
    if set(old.objectives) != set(new.objectives):
        return Contest(old_front[:0], np.flatnonzero(feasible))
    holders = old_front[feasible[old_front]]
    # Cutting off the bad end of an objective removes whatever a removed design had beaten, so it frees nothing.
    bad_ends = {(goal.name, "max" if isinstance(goal, Minimize) else "min") for goal in new.objectives}
    before = {(bound.name, bound.side): bound.value for bound in old.bounds}
    tightened = {
        key for bound in new.bounds if (key := (bound.name, bound.side)) not in before or bound.margin(before[key]) < 0
    }
    frees_nothing = tightened <= bad_ends or len(holders) == len(old_front)
    open_to = feasible & ~old_feasible if frees_nothing else feasible.copy()
    open_to[holders] = False
    return Contest(holders, np.flatnonzero(open_to))
