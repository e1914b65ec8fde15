"""What a search has evaluated, from which pymoo's populations are built on demand."""

from collections.abc import Mapping

import numpy as np
from pymoo.core.population import Population

from drawbar.optimizer import pareto
from drawbar.optimizer.arrays import Array, ensure_capacity

_LARGEST_FRONT = 1000  # pymoo's usual terminations compare each pair of its designs in every generation


class Results:
    """A store of X and the problem's outputs for each design, in the order of evaluation, with their front."""

    def __init__(self) -> None:
        self.count = 0
        self._values: dict[str, Array] = {}
        self._is_undefined = np.empty(0, dtype=bool)
        self._front = np.empty(0, dtype=int)
        self._front_costs: Array | None = None
        self._least_infeasible = (np.inf, 0)

    def add(self, values: Mapping[str, Array], costs: Array, violation: Array) -> None:
        """Keep new designs.

        Args:
            values: X, F, G, H and any other output of the problem, with a row for each design.
            costs: The designs' finite costs.
            violation: Their finite violations, whose last column is above 0 for an undefined design.
        """
        ids = np.arange(self.count, self.count + len(costs))
        self.count += len(costs)
        for name, rows in values.items():
            self._values[name] = ensure_capacity(self._values.get(name, rows[:0]), self.count)
            self._values[name][ids] = rows
        self._is_undefined = ensure_capacity(self._is_undefined, self.count)
        self._is_undefined[ids] = violation[:, -1] > 0

        total = np.where(self._is_undefined[ids], np.inf, np.maximum(violation, 0).sum(axis=1))
        self._least_infeasible = min(self._least_infeasible, (total.min(), ids[total.argmin()]))
        earlier = costs[:0] if self._front_costs is None else self._front_costs
        candidates = np.concatenate([earlier, costs[total == 0]])
        best = pareto.nondominated(candidates)
        self._front = np.concatenate([self._front, ids[total == 0]])[best]
        self._front_costs = candidates[best]

    def optimum(self) -> Array:
        """Return the ids of up to 1,000 designs that span the front, or else that of the least infeasible one."""
        if self._front_costs is None:
            return self._front
        if not self._front.size:
            return np.array([self._least_infeasible[1]])
        return np.asarray(self._front[np.sort(pareto.spanning(self._front_costs, _LARGEST_FRONT))])

    def population(self, ids: Array) -> Population:
        """Return the designs with these ids. One with NaN among its results is infeasible."""
        if not len(ids):
            return Population.empty()
        population = Population.new(**{name: rows[ids] for name, rows in self._values.items()})
        for individual, is_undefined in zip(population, self._is_undefined[ids], strict=True):
            individual.evaluated.update(self._values.keys() - {"X"})
            if is_undefined:
                individual.CV = np.array([np.inf])
        return population
