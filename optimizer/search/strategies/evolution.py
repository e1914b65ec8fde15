"""Drawbar's own search, as a pymoo algorithm that keeps its generations in arrays."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.lptau import Sample
from drawbar.optimizer.search.ledger import Ledger
from drawbar.optimizer.search.scores import infeasibility, typical_excess
from drawbar.optimizer.search.strategies.breeding import Breeder
from drawbar.optimizer.search.strategies.pool import Candidates, Pool

_SCREENING = 64
_SAMPLED, _OTHER = -1, -2  # in place of an operator
_LARGEST_BATCH = 2000


class LPTauScan(Algorithm):  # type: ignore[misc]
    """The LPτ sample and nothing else.

    The ledger holds the results, so pymoo's per-design objects, which cost more than a cheap model, are never built.
    """

    problem: Ledger

    def _setup(self, problem: Ledger, **options: Any) -> None:
        self._sample = Sample(problem.n_var, self.random_state)
        self._initialize()
        self.is_initialized = True

    def _set_optimum(self) -> None:
        self.opt = Population.empty()

    def next(self) -> None:
        self._generation()
        self.evaluator.n_eval = self.problem.spent
        self._post_advance()

    def _generation(self) -> None:
        count = min(max(self._sample.taken, _SCREENING), 4096)
        self.problem.request(self._sample.take(count), np.ones(count, dtype=bool))


class LPTauSearch(LPTauScan):
    """An LPτ screening, then generations bred from a working front while the sample keeps growing.

    No step depends on the budget. So a longer run begins with the shorter one, and a run can be extended exactly.
    """

    def _setup(self, problem: Ledger, **options: Any) -> None:
        super()._setup(problem)
        self._breeder = Breeder(problem.space, self.random_state)
        self._pool: Pool | None = None
        self._typical = np.zeros(problem.n_ieq_constr - 1)
        self._seen = self._feasible_samples = 0
        self._repeats = 0.0

    def _generation(self) -> None:
        ledger = self.problem
        points, operator = self._propose()
        points = ledger.space.snap(points)
        ids, news = ledger.request(points, operator == _SAMPLED)
        self._repeats = 1 - len(news) / len(points)
        self._absorb(points[news], ids[news], operator[news])
        if (missed := ledger.unreplayed()).size:
            self._absorb(ledger.stored_points(missed), missed, np.full(len(missed), _OTHER))

    def _propose(self) -> tuple[Array, Array]:
        if self._pool is None:
            return self._sample.take(_SCREENING), np.full(_SCREENING, _SAMPLED)
        # Small batches learn faster at first; large ones cost less per design later.
        count = int(min(max(2.6 * self._seen**0.5, 0.055 * self._seen, 32), _LARGEST_BATCH))
        sampled = round(count * self._sample_share(self._pool)) + 200 * self.problem.idle
        points, operator = self._breeder.breed(self._pool, max(count - sampled, 8))
        repaired = self._breeder.repair(self._pool, self._recent, count // 3)
        origin = np.concatenate([np.full(sampled, _SAMPLED), np.full(len(repaired), _OTHER), operator])
        return np.concatenate([self._sample.take(sampled), repaired, points]), origin

    def _sample_share(self, pool: Pool) -> float:
        """More of the sample where little is feasible, where niches are unexplored, or where breeding runs dry."""
        if self._feasible_samples < 8 and self._sample.taken < 4 * _SCREENING:
            return 0.75  # or all later designs would descend from one or two
        unexplored = (1 - self._sample.taken / (32 * self.problem.space.niches)) * min(self._seen / 8000, 1)
        return max(0.04, 0.15 * (pool.front_size == 0), 0.3 * unexplored, 2 * self._repeats - 1)

    def _absorb(self, points: Array, ids: Array, operator: Array) -> None:
        if not ids.size:
            return
        ledger = self.problem
        excess = ledger.excess[ids]
        if not self._typical.all():
            self._typical = np.where(self._typical > 0, self._typical, typical_excess(excess))
        self._seen += len(ids)
        relative = excess[:, :-1] / np.where(self._typical > 0, self._typical, 1)
        distance = infeasibility(relative, excess[:, -1])
        self._feasible_samples += int(((operator == _SAMPLED) & (distance == 0)).sum())
        new = Candidates(points, ledger.costs[ids], relative, distance, ledger.space.niche(points), operator)
        self._recent: Candidates = new
        if self._pool is None:
            self._pool = Pool(new, ledger.space.niches > 1, self.random_state)
        else:
            self._pool.add(new)
        self._breeder.reward(self._pool, operator)
