"""The account of a run's evaluations: it keeps to the budget and never pays for a design twice."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition import Definition
from drawbar.optimizer.evaluation import count, rows
from drawbar.optimizer.search.scores import scores
from drawbar.optimizer.search.space import Space

_PATIENCE = 50  # generations in a row without a new design


class Ledger(Problem):  # type: ignore[misc]
    """A pymoo problem on the unit cube, which answers from its records where it can.

    A run is resumed by replay: the algorithm starts again from the seed, and the stored designs answer it
    until it passes the point where it stopped. So no algorithm's state is ever saved.
    """

    def __init__(
        self,
        definition: Definition,
        evaluate: Callable[[Columns], Iterator[Columns]],
        record: Callable[[Columns, Array, Array], None],
        budget: int,
        deadline: float,
    ) -> None:
        self.space = Space(definition.variables)
        objectives, constraints = len(definition.objectives), len(definition.bounds) + 1
        super().__init__(n_var=self.space.dimensions, n_obj=objectives, n_ieq_constr=constraints, xl=0.0, xu=1.0)
        self.budget, self.deadline = min(budget, self.space.size), deadline
        self.spent = 0
        self.sampling = False
        """Whether the points that pymoo now asks about belong to the LPτ sample."""
        self.idle = 0
        self.costs, self.excess = np.empty((1024, objectives)), np.empty((1024, constraints))
        self._definition, self._evaluate_designs, self._record = definition, evaluate, record
        self._ids: dict[int, int] = {}
        self._salt = np.random.default_rng(0).integers(2**63, size=self.space.dimensions, dtype=np.uint64) * 2 + 1
        self._stored = np.empty((0, self.space.dimensions))
        self._replayed = np.empty(0, dtype=bool)

    def __deepcopy__(self, memo: Any) -> "Ledger":
        return self  # pymoo copies an algorithm, with its problem, to keep a history

    @property
    def closed(self) -> bool:
        return self.spent >= self.budget or self.idle >= _PATIENCE or time.monotonic() >= self.deadline

    def restore(self, stored: Columns) -> None:
        self._stored = self.space.encode(stored)
        self._replayed = np.zeros(len(self._stored), dtype=bool)
        self._record(stored, *self._enter(self._keys(self._stored), stored))

    def unreplayed(self) -> tuple[Array, Array]:
        """Points and ids of stored designs that the replay has missed, as it may with other library versions."""
        missed = np.flatnonzero(~self._replayed) if self.spent > len(self._stored) else np.empty(0, dtype=int)
        self._replayed[missed] = True
        return self.space.points(self._stored[missed]), missed

    def request(self, points: Array, from_sample: Array) -> tuple[Array, Array]:
        """Evaluate the new designs among the points.

        Returns each point's design id, or -1 beyond the budget, and the positions of those that are news to the search.
        """
        codes = self.space.codes(points)
        keys, ids, before = self._keys(codes), self._ids, self.spent
        first = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
        unseen = sorted(position for key, position in first.items() if key not in ids)[: int(self.budget - before)]
        if unseen:
            designs = self.space.designs(codes[unseen]) | {"lptau": from_sample[unseen]}
            self._pay([keys[position] for position in unseen], designs)
        if self.spent - before == len(keys):
            found, news = np.arange(before, self.spent), np.arange(len(keys))
        else:
            found = np.array([ids.get(key, -1) for key in keys])
            news = self._news(found, np.sort(list(first.values())), before)
        self.idle = 0 if news.size else self.idle + 1
        return found, news

    def _news(self, found: Array, distinct: Array, before: int) -> Array:
        ids = found[distinct]
        fresh = ids >= before
        stored = np.flatnonzero((ids >= 0) & (ids < len(self._stored)))
        fresh[stored] = ~self._replayed[ids[stored]]
        self._replayed[ids[stored]] = True
        return np.asarray(distinct[fresh])

    def _pay(self, keys: list[int], designs: Columns) -> None:
        done = 0
        for outputs in self._evaluate_designs({name: designs[name] for name in self._definition.variable_names}):
            part = slice(done, done + count(outputs))
            columns = (designs if count(outputs) == len(keys) else rows(designs, part)) | outputs
            self._record(columns, *self._enter(keys[part], columns))
            done = part.stop
            if time.monotonic() >= self.deadline:
                return

    def _enter(self, keys: list[int], columns: Columns) -> tuple[Array, Array]:
        start, end = self.spent, self.spent + len(keys)
        if end > len(self.costs):
            self.costs, self.excess = (np.resize(old, (2 * end, old.shape[1])) for old in (self.costs, self.excess))
        cost, excess = scores(self._definition, columns)
        self.costs[start:end], self.excess[start:end] = cost, excess
        self._ids.update(zip(keys, range(start, end), strict=True))
        self.spent = end
        return cost, excess

    def _keys(self, codes: Array) -> list[int]:
        """A 64-bit hash of each design. Among a million designs, the chance of any clash is 3e-8."""
        bits = np.ascontiguousarray(codes + 0.0).view(np.uint64)
        mixed = (bits ^ (bits >> 31)) * self._salt
        keys: list[int] = ((mixed ^ (mixed >> 29)) * self._salt).sum(axis=1).tolist()
        return keys

    def _evaluate(self, points: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        ids, _ = self.request(np.clip(points.astype(float), 0, 1), np.full(len(points), self.sampling))
        self.sampling = False
        ids = np.maximum(ids, 0)  # any answer will do beyond the budget: the run ends with this generation
        out["F"], out["G"] = self.costs[ids], self.excess[ids, : self.n_ieq_constr]


class Closed(Termination):  # type: ignore[misc]
    """Ends a pymoo run when its ledger closes."""

    def _update(self, algorithm: Any) -> float:
        return float(algorithm.problem.closed)
