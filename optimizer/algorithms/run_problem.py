"""A run as pymoo sees it: a problem that keeps to the budget and records each design, and a termination."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.termination.max_gen import MaximumGenerationTermination

from drawbar.optimizer.algorithms.cache import EvaluationCache, ScoredPoints
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.scores import scores
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.algorithms.termination import Stagnation, Witness
from drawbar.optimizer.arrays import Array, Columns, count, rows, take_rows
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.evaluation.evaluator import OutOfTime

IS_NEW = "is_new"
"""The output, beside F and G, that tells which rows the algorithm has not met before."""
ID = "design"
"""The one that holds each row's id."""


class RunEnded(BaseException):
    """Raised to stop an algorithm that evaluates past its termination. It is no Exception, so nothing catches it."""


class RunProblem(Problem):  # type: ignore[misc]
    """A Drawbar problem for one search. X is a point of the unit cube, unless `use_real_units` is called.

    G has a column for each limit, and a last one for being defined at all.

    Args:
        definition: The problem's variables, objectives and limits.
        evaluate: Takes designs, and yields their outputs slice by slice.
        record: Takes each slice of designs with their outputs, then their costs and their violations.
        budget: The most designs to evaluate.
        deadline: The value of `time.monotonic()` at which to stop.
        start: Designs to evaluate before any other.
    """

    def __init__(
        self,
        definition: Definition,
        evaluate: Callable[[Columns], Iterator[Columns]],
        record: Callable[[Columns, Array, Array], None],
        budget: int,
        deadline: float,
        start: Columns | None = None,
    ) -> None:
        self.definition = definition
        self.space = Space.of(definition)
        objectives, limits = len(definition.objectives), len(definition.bounds)
        super().__init__(n_var=self.space.dimensions, n_obj=objectives, n_ieq_constr=limits + 1, xl=0.0, xu=1.0)
        self.cache = EvaluationCache(self.space, objectives, limits)
        self.budget = int(min(budget, self.space.size))
        self.limit_values = np.array([bound.value * (1 if bound.side == "max" else -1) for bound in definition.bounds])
        """What to add to each violation to get its output, or that output's negative."""
        self.searches: Witness | None = None
        """Set by an algorithm that runs independent searches."""
        self.stagnation: Stagnation | None = None
        """Set if the run is to end once its front has settled. It ends the algorithms that have no such searches."""
        self.from_sample: Array | bool = False
        """Which of the points that come next belong to the LPτ sample."""
        self.is_evaluating = False
        """It stays true after an error in the evaluation, which is then not the algorithm's fault."""
        self._evaluate_designs = evaluate
        self._record = record
        self._deadline = deadline
        self._start = start
        self._real_units = False

    def __deepcopy__(self, memo: Any) -> "RunProblem":
        return self  # pymoo copies an algorithm, with its problem, to keep a history

    def use_real_units(self) -> None:
        """Make X hold the variables in their own units, as `Problem.to_pymoo` has them."""
        self._real_units = True
        self.xl, self.xu = self.space.low, self.space.high

    @property
    def is_out_of_time(self) -> bool:
        """Whether the deadline has passed."""
        return time.monotonic() >= self._deadline

    @property
    def has_settled(self) -> bool:
        """Whether the search is to end once its front has settled or stagnates, and that has happened."""
        if self.stagnation is None:
            return False
        return (
            self.searches.has_settled
            if self.searches
            else self.stagnation.holds(self.cache.costs, self.cache.violation)
        )

    @property
    def has_ended(self) -> bool:
        """Whether the search must stop, for any reason."""
        return self.cache.count >= self.budget or self.cache.is_exhausted or self.is_out_of_time or self.has_settled

    def restore(self, stored: Columns) -> None:
        """Take a stored run's designs and outputs, which are then not evaluated again."""
        costs, violation = scores(self.definition, stored)
        self.cache.restore(self.space.encode(stored), costs, violation)
        self._record(stored, costs, violation)

    @functools.cached_property
    def start(self) -> ScoredPoints | None:
        """The designs to start from, which are evaluated on first use, to the last digit as they were given."""
        if not self._start:
            return None
        codes = self.space.without_twins(self.space.encode(self._start))
        return self._scored(self.space.points(codes), codes, np.zeros(len(codes), dtype=bool))

    def first_population(self, size: int, rng: np.random.Generator) -> Array:
        """Return X for a first population: at most half are the best start designs, and the rest an LPτ sample."""
        given = np.empty((0, self.n_var))
        if self.start:
            best_first = np.argsort(np.maximum(self.start.violation, 0).sum(axis=1), kind="stable")
            given = self.start.points[best_first[: size // 2]]
        points = np.vstack([given, Sample(self.n_var, rng).take(size - len(given))])
        self.from_sample = True
        return self.space.codes(points) if self._real_units else points

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if self.has_ended:
            raise RunEnded
        from_sample = np.broadcast_to(self.from_sample, len(x))
        self.from_sample = False
        x = np.clip(x, self.xl, self.xu, dtype=float)
        points = np.clip(self.space.points(x), 0, 1) if self._real_units else x
        codes = self.space.codes(points)
        if self._real_units:  # keep the last digits, which the way through the unit cube changes
            codes = np.where((self.space.levels == 0) & np.isclose(codes, x, rtol=1e-12, atol=0), x, codes)
        scored = self._scored(points, codes, from_sample)
        out["F"] = scored.costs
        out["G"] = scored.violation[:, : self.n_ieq_constr]
        out[ID] = scored.ids
        out[IS_NEW] = np.zeros(len(x))
        out[IS_NEW][scored.new_rows] = 1

    def _scored(self, points: Array, codes: Array, from_sample: Array) -> ScoredPoints:
        """Evaluate the designs that are not in the cache, as far as the budget allows, and return all the scores."""
        lookup = self.cache.look_up(codes)
        affordable = lookup.new_rows[: self.budget - self.cache.count]
        if affordable.size:
            self.is_evaluating = True
            self._evaluate_new(self.space.designs(take_rows(codes, affordable)), from_sample[affordable])
            self.is_evaluating = False
        return self.cache.scores(lookup, points)

    def _evaluate_new(self, designs: Columns, from_sample: Array) -> None:
        """Evaluate, cache and record designs, slice by slice, until the deadline."""
        marked = designs | {"lptau": from_sample}
        done = 0
        with contextlib.suppress(OutOfTime):
            for outputs in self._evaluate_designs(designs):
                columns = rows(marked, slice(done, done + count(outputs))) | outputs
                done += count(outputs)
                costs, violation = scores(self.definition, columns)
                self.cache.add(costs, violation)
                self._record(columns, costs, violation)
                if self.is_out_of_time:
                    return


class RunTermination(MaximumGenerationTermination):  # type: ignore[misc]
    """Ends a search when its run has ended.

    Args:
        problem: The run.
        generations: How many generations to expect. It ends nothing, but RVEA paces itself by it.
    """

    def __init__(self, problem: RunProblem, generations: int) -> None:
        super().__init__(generations)
        self._problem = problem
        self._evaluations = 0

    def has_terminated(self) -> bool:
        """Tell whether the run has ended, or the algorithm has given up."""
        return bool(self.force_termination or self._problem.has_ended)

    def _update(self, algorithm: Any) -> float:
        if algorithm.evaluator.n_eval == self._evaluations:
            self._problem.cache.stalled += 1
        self._evaluations = algorithm.evaluator.n_eval
        return 0.0
