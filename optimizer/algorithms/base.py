"""The pymoo algorithm that Drawbar's own are built on, and the simplest of them: the LPτ scan."""

import functools
import math
import time
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from drawbar.optimizer.algorithms.cache import EvaluationCache, Proposal, ScoredPoints
from drawbar.optimizer.algorithms.pymoo_space import EQUALITY_TOLERANCE, PymooSpace
from drawbar.optimizer.algorithms.results import Results
from drawbar.optimizer.algorithms.run_problem import ID, IS_NEW, RunProblem
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.scores import finite_scores
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError

_OUTPUTS = ["F", "G", "H"]
_FIRST_BATCH = 64
_LARGEST_BATCH = 4096


class ArrayAlgorithm(Algorithm):  # type: ignore[misc]
    """A pymoo algorithm that keeps each generation in arrays, as points of the unit cube.

    A `Population` for each generation would cost several times the search itself, so `next` makes none, and `pop`,
    `off` and `opt` are built when they are read. `ask` and `tell` take the same two steps with a `Population`.

    A subclass implements `_begin`, `_propose` and `_learn`. Its steps may depend on its seed and on what it has
    learnt, but not on the budget or the clock. Then a longer run begins with the shorter one, and a run can be resumed
    by replay, with no state to save.
    """

    cache: EvaluationCache

    def _begin(self) -> None:
        """Prepare to search `self.cache.space`."""

    def _propose(self) -> Proposal | None:
        """Return the points to try next, or None if the search has come to its end."""
        raise NotImplementedError

    def _learn(self, scored: ScoredPoints) -> None:
        """Take the scores of the last proposal."""

    def _adopt(self, scored: ScoredPoints) -> None:
        """Take the scores of designs that were not proposed: those to start from, or those that a replay missed."""

    def _population_ids(self) -> Array:
        """Return the ids of the designs that `pop` is to hold."""
        return self._last_ids

    def setup(self, problem: Problem, **kwargs: Any) -> "ArrayAlgorithm":
        """Prepare for a problem, with the options of `pymoo.optimize.minimize`."""
        self.output: Any = self.output or (MultiObjectiveOutput() if problem.n_obj > 1 else SingleObjectiveOutput())
        super().setup(problem, **kwargs)
        self.start_time = time.time()
        self._results = Results()
        self._last_ids = np.empty(0, dtype=int)
        self._run = problem if isinstance(problem, RunProblem) else None
        is_watched = type(self.callback) is not Callback or self.save_history or self.display.verbose
        self._keeps_results = self._run is None or is_watched  # a run has records of its own
        if self._run:
            self.cache = self._run.cache
        else:
            self._space = PymooSpace(problem)
            self.cache = EvaluationCache(self._space, problem.n_obj, problem.n_ieq_constr + 2 * problem.n_eq_constr)
        self._begin()
        if self._run and self._run.start:
            self._adopt(self._run.start)
        return self

    def next(self) -> None:
        """Evaluate one generation."""
        if type(self.evaluator) is not Evaluator or self.evaluator.callback or self.archive is not None:
            super().next()  # these need a population
            return
        if not self.is_initialized:
            self._initialize()
        x = self._next_designs()
        if x is not None:
            names = self.evaluator.evaluate_values_of
            out = self.problem.evaluate(x, return_values_of=names, return_as_dictionary=True, algorithm=self)
            self.evaluator.n_eval += len(x)
            self._take_results(out | {"X": x})
        self.is_initialized: bool = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _infill(self) -> Population | None:
        x = self._next_designs()
        return None if x is None else Population.new(X=x)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is None:
            return
        if len(infills) != self._asked_count:
            raise InputError(
                f"ask gave {self._asked_count} designs, but tell got {len(infills)}. Return all, in order."
            )
        names = {"X", *_OUTPUTS, *infills[0].evaluated}
        self._take_results({name: infills.get(name) for name in names})

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _next_designs(self) -> Array | None:
        """Return X for the next generation, with no repeats unless the problem is a run, which knows them itself."""
        while not self.cache.is_exhausted and self._evaluations_left() > 0:
            with np.errstate(all="ignore"):
                proposal = self._propose()
            if proposal is None:
                break
            self._asked = proposal.points
            if self._run:
                self._run.from_sample = proposal.from_sample
                self._asked_count = len(proposal.points)
                return proposal.points
            codes = self._space.codes(proposal.points)
            self._lookup = self.cache.look_up(codes)
            self._asked_count = int(min(len(self._lookup.new_rows), self._evaluations_left()))
            if self._asked_count:
                return self._space.x(codes[self._lookup.new_rows[: self._asked_count]])
            self._learn_quietly(self.cache.scores(self._lookup, self._asked))
        self.termination.terminate()
        return None

    def _evaluations_left(self) -> float:
        return float(_most_evaluations(self.termination) - self.evaluator.n_eval)

    def _take_results(self, values: dict[str, Array]) -> None:
        """Score the evaluated generation, keep its results, and let the subclass learn from it."""
        if self._run:
            new_rows, ids = np.flatnonzero(values[IS_NEW]), values[ID].astype(int)
            scored = ScoredPoints(self._asked, values["F"], values["G"], new_rows, ids)
            if self._keeps_results:
                values = values | {"X": self.cache.space.codes(self._asked)}
                self._keep({name: rows[scored.new_rows] for name, rows in values.items()}, scored)
        else:
            self.cache.add(*_scores_of(values, self.problem))
            scored = self.cache.scores(self._lookup, self._asked)
            self._keep(values, scored)
        self._learn_quietly(scored)
        if self.cache.has_outrun_replay:
            self._adopt(self.cache.skip_replay())
        if self.cache.is_exhausted:
            self.termination.terminate()

    def _learn_quietly(self, scored: ScoredPoints) -> None:
        with np.errstate(all="ignore"):
            self._learn(scored)

    def _keep(self, values: dict[str, Array], scored: ScoredPoints) -> None:
        """Store the new designs' results, from which `pop`, `off` and `opt` are built."""
        new = scored.new_rows
        if new.size:
            self._last_ids = self._results.count + np.arange(new.size)
            by_design = {name: rows for name, rows in values.items() if np.ndim(rows) and len(rows) == new.size}
            self._results.add(by_design, scored.costs[new], scored.violation[new])

    def _set_optimum(self) -> None:
        """Drop the cached populations, so that they are built again when they are next read."""
        for name in ("pop", "off", "opt"):
            self.__dict__.pop(name, None)

    @functools.cached_property
    def pop(self) -> Population:
        """The present population."""
        return self._results.population(self._last_ids if self._run else self._population_ids())

    @functools.cached_property
    def off(self) -> Population:
        """The designs of the last generation."""
        return self._results.population(self._last_ids)

    @functools.cached_property
    def opt(self) -> Population:
        """Up to 1,000 designs that span the front of all those tried, or else the least infeasible one."""
        return self._results.population(self._results.optimum())


def _scores_of(values: dict[str, Array], problem: Problem) -> tuple[Array, Array]:
    """Return costs and violations from F, G and H. An equality becomes two inequalities."""
    size = len(values["X"])
    costs = np.array(values["F"], dtype=float).reshape(size, problem.n_obj)
    columns = [np.reshape(values["G"], (size, -1))] if problem.n_ieq_constr else []
    if problem.n_eq_constr:
        equalities = np.reshape(values["H"], (size, -1))
        columns += [equalities - EQUALITY_TOLERANCE, -equalities - EQUALITY_TOLERANCE]
    violation = np.column_stack([*columns, np.zeros(size)])
    with np.errstate(all="ignore"):
        return finite_scores(costs, violation, np.ones(size, dtype=bool))


def _most_evaluations(termination: Termination) -> float:
    """Return the count of evaluations at which a termination, or one of its parts, ends a search."""
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    if parts:
        pick = max if isinstance(termination, TerminateIfAll) else min
        return pick(map(_most_evaluations, parts))
    return float(np.ceil(getattr(termination, "n_max_evals", None) or math.inf))


class LPTauScan(ArrayAlgorithm):
    """A search that evaluates an LPτ sample and nothing else, in batches that each double it."""

    def _begin(self) -> None:
        self._sample = Sample(self.cache.space.dimensions, self.random_state)

    def _propose(self) -> Proposal:
        count = min(max(self._sample.taken, _FIRST_BATCH), _LARGEST_BATCH)
        return Proposal(self._sample.take(count), np.ones(count, dtype=bool))
