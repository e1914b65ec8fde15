"""The account of a run's evaluations: it keeps to the budget and never pays for a design twice."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.termination.max_gen import MaximumGenerationTermination

from drawbar.optimizer.arrays import Array, Columns, grown
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.evaluation.model import count, rows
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
        self._tickets: dict[int, int] = {}
        """The serial number of each design's first request, by its hash."""
        self._ids = np.empty(1024, dtype=int)
        """Each request's design, by serial number."""
        self._requests = 0
        self._salt = np.random.default_rng(0).integers(2**63, size=self.space.dimensions, dtype=np.uint64) * 2 + 1
        self._stored = np.empty((0, self.space.dimensions))
        self._replayed = np.empty(0, dtype=bool)

    def __deepcopy__(self, memo: Any) -> "Ledger":
        return self  # pymoo copies an algorithm, with its problem, to keep a history

    @property
    def closed(self) -> bool:
        return self.spent >= self.budget or self.idle >= _PATIENCE or time.monotonic() >= self.deadline

    def release(self) -> None:
        """Free the records, which for a long run are as large as its results."""
        self._tickets.clear()
        del self.costs, self.excess, self._ids, self._stored

    def restore(self, stored: Columns) -> None:
        self._stored = self.space.encode(stored)
        self._replayed = np.zeros(len(self._stored), dtype=bool)
        self._ticket(self._stored)
        self._ids[: len(self._stored)] = np.arange(len(self._stored))
        self._enter(stored)

    def unreplayed(self) -> Array:
        """Ids of stored designs that the replay has missed, as it may with other library versions. Each comes once."""
        if not self._replayed.size or self.spent == len(self._stored):
            return np.empty(0, dtype=int)
        missed, self._replayed = np.flatnonzero(~self._replayed), np.empty(0, dtype=bool)
        return missed

    def stored_points(self, ids: Array) -> Array:
        return self.space.points(self._stored[ids])

    def request(self, points: Array, from_sample: Array) -> tuple[Array, Array]:
        """Evaluate the new designs among the points.

        Returns each point's design id, or -1 beyond the budget, and the positions of those that are news to the search.
        """
        codes, start, before = self.space.codes(points), self._requests, self.spent
        tickets = self._ticket(codes)
        news = np.flatnonzero(tickets == np.arange(start, self._requests))[: int(self.budget - before)]
        if news.size:
            self._pay(self.space.designs(codes[news]), from_sample[news])
        news = news[: self.spent - before]
        self._ids[start + news] = np.arange(before, self.spent)
        ids = self._ids[tickets]
        if self._replayed.size:
            distinct, first = np.unique(ids, return_index=True)
            stored = (distinct >= 0) & (distinct < len(self._replayed))
            news = np.union1d(news, first[stored][~self._replayed[distinct[stored]]])
            self._replayed[distinct[stored]] = True
        self.idle = 0 if news.size else self.idle + 1
        return ids, news

    def _ticket(self, codes: Array) -> Array:
        """The serial number under which each design was first requested. Designs are told apart by a 64-bit hash."""
        bits = (codes + 0.0).view(np.uint64)
        keys = ((bits ^ (bits >> 32)) @ self._salt).tolist()
        start, self._requests = self._requests, self._requests + len(keys)
        self._ids = grown(self._ids, self._requests)
        self._ids[start : self._requests] = -1
        return np.fromiter(map(self._tickets.setdefault, keys, range(start, self._requests)), int, len(keys))

    def _pay(self, designs: Columns, from_sample: Array) -> None:
        done = 0
        for outputs in self._evaluate_designs(designs):
            part = slice(done, done + count(outputs))
            variables = designs if count(outputs) == len(from_sample) else rows(designs, part)
            self._enter(variables | {"lptau": from_sample[part]} | outputs)
            done = part.stop
            if time.monotonic() >= self.deadline:
                return

    def _enter(self, columns: Columns) -> None:
        cost, excess = scores(self._definition, columns)
        start, self.spent = self.spent, self.spent + len(cost)
        self.costs, self.excess = grown(self.costs, self.spent), grown(self.excess, self.spent)
        self.costs[start : self.spent], self.excess[start : self.spent] = cost, excess
        self._record(columns, cost, excess)

    def _evaluate(self, points: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        ids, _ = self.request(np.clip(points.astype(float), 0, 1), np.full(len(points), self.sampling))
        self.sampling = False
        ids = np.maximum(ids, 0)  # any answer will do beyond the budget: the run ends with this generation
        out["F"], out["G"] = self.costs[ids], self.excess[ids, : self.n_ieq_constr]


class Closed(MaximumGenerationTermination):  # type: ignore[misc]
    """Ends a pymoo run when its ledger closes. The number of generations is a forecast, by which RVEA paces itself."""

    def _update(self, algorithm: Any) -> float:
        return float(algorithm.problem.closed)
