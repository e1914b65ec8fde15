"""pymoo's own algorithms, made to start from the LPτ sample and to keep to the seed."""

import contextlib
import copy
import logging
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.lhs import LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.problems.static import StaticProblem
from pymoo.termination.max_gen import MaximumGenerationTermination

from drawbar.optimizer.algorithms.base import Answers, Proposal, Strategy
from drawbar.optimizer.algorithms.cache import EvaluationCache
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, join_names, unknown

Config.warnings["not_compiled"] = False  # it would print to stdout, among the results

_POPULATION = 100

ALGORITHMS = ("auto", "surrogate", "lptau", "nsga2", "nsga3", "smsemoa")
USUAL_BATCH = 2
StrategyMaker = Callable[[EvaluationCache], Strategy]


class PymooStrategy:
    """Drives a pymoo algorithm by its ask and tell. A few also evaluate on their own, which `answer` serves."""

    def __init__(
        self,
        algorithm: Algorithm,
        definition: Definition,
        seed: int,
        budget: int,
        answer: Callable[[Proposal], Answers],
        real_units: bool,
    ) -> None:
        self._algorithm = algorithm
        # The last constraint is that of being defined. Where it is left out, such designs still lose on their costs.
        constraints = 0 if _refuses_constraints(algorithm) else len(definition.bounds) + 1
        self._cube = _Cube(Space.of(definition), len(definition.objectives), constraints, answer, real_units)
        generations = math.ceil(budget / (getattr(algorithm, "n_offsprings", None) or 1))
        with self._blamed():
            algorithm.setup(self._cube, termination=_Forecast(generations), seed=seed)

    def begin_with(self, answers: Answers) -> None:
        best_first = np.argsort(np.maximum(answers.violation, 0).sum(axis=1), kind="stable")
        self._cube.start = answers.points[best_first]

    def ask(self) -> Proposal | None:
        with self._blamed():
            if not self._algorithm.has_next():
                return None
            self._infills = self._algorithm.ask()
            if self._infills is None:
                return self._cube.proposal(np.empty((0, self._cube.n_var)))
            return self._cube.proposal(np.atleast_2d(self._infills.get("X")))

    def tell(self, answers: Answers) -> None:
        with self._blamed():
            if self._infills is not None and len(answers.points):
                scored = StaticProblem(self._cube, **self._cube.values(answers))
                self._algorithm.evaluator.eval(scored, self._infills, skip_already_evaluated=False)
            self._algorithm.tell(infills=self._infills)

    def adopt(self, answers: Answers) -> None:
        """pymoo has no general way to take in a design."""

    @contextlib.contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:
            name, cause = type(self._algorithm).__name__, str(error).rstrip(".!")
            raise InputError(f"{name} failed on this problem: {cause}. Try another algorithm.") from error


class _Cube(Problem):  # type: ignore[misc]
    """The problem as the algorithm sees it: on the unit cube, or else in real units as `to_pymoo` has them."""

    def __init__(
        self, space: Space, objectives: int, constraints: int, answer: Callable[[Proposal], Answers], real_units: bool
    ) -> None:
        low, high = (space.low, space.high) if real_units else (0.0, 1.0)
        super().__init__(n_var=space.dimensions, n_obj=objectives, n_ieq_constr=constraints, xl=low, xu=high)
        self._space, self._answer, self._real_units = space, answer, real_units
        self.start = np.empty((0, space.dimensions))
        """Points for the first population."""
        self.is_sampling = False
        """Whether the points that come next belong to the LPτ sample."""

    def __deepcopy__(self, memo: Any) -> "_Cube":
        return self  # pymoo copies an algorithm, with its problem, to keep a history

    def proposal(self, points: Array) -> Proposal:
        from_sample, self.is_sampling = np.full(len(points), self.is_sampling), False
        points = np.clip(points.astype(float), self.xl, self.xu)
        return Proposal(np.clip(self._space.points(points), 0, 1) if self._real_units else points, from_sample)

    def as_seen(self, points: Array) -> Array:
        return self._space.codes(points) if self._real_units else points

    def values(self, answers: Answers) -> dict[str, Array]:
        return {"F": answers.costs, "G": answers.violation[:, : self.n_ieq_constr]}

    def _evaluate(self, points: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out |= self.values(self._answer(self.proposal(points)))


class _Forecast(MaximumGenerationTermination):  # type: ignore[misc]
    """Ends nothing, as the ledger does that. RVEA paces itself by the number of generations."""

    def _update(self, algorithm: Any) -> float:
        return 0.0


class _LPTauSampling(Sampling):  # type: ignore[misc]
    def _do(self, problem: _Cube, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        problem.is_sampling = True
        given = problem.start[: n_samples // 2]
        return problem.as_seen(np.vstack([given, Sample(problem.n_var, random_state).take(n_samples - len(given))]))


def named(name: str, objectives: int) -> Algorithm:
    if name == "nsga2":
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(pop_size=_POPULATION)
    if name == "smsemoa":
        from pymoo.algorithms.moo.sms import SMSEMOA

        if objectives < 2:
            raise InputError("smsemoa needs two objectives or more. Use the default algorithm or nsga2.")
        return SMSEMOA(pop_size=_POPULATION)
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions
    from pymoo.util.reference_direction import get_partition_closest_to_points

    parts = get_partition_closest_to_points(_POPULATION, objectives) if objectives > 1 else 1
    return NSGA3(get_reference_directions("das-dennis", objectives, n_partitions=parts), pop_size=_POPULATION)


def adapted(algorithm: Algorithm, definition: Definition, real_units: bool) -> Algorithm:
    """A copy, since the user's object and the default operators that pymoo shares must stay as they are."""
    from pymoo.algorithms.moo.nsga3 import NSGA3

    if algorithm.problem is not None:
        raise InputError(f"This {type(algorithm).__name__} has already been run. Give a new algorithm object.")
    if definition.bounds and _refuses_constraints(algorithm):
        raise InputError(f"{type(algorithm).__name__} takes no limits. Lift them, or use another algorithm.")
    if not real_units and _has_users_parts(algorithm):
        logging.getLogger("drawbar").warning(
            f"This {type(algorithm).__name__} and its operators, repair and callback see each variable from 0 to 1. "
            "For the variables' own units, pass real_units=True."
        )
    fresh = copy.deepcopy(algorithm)
    start = getattr(fresh, "initialization", fresh)
    if isinstance(getattr(start, "sampling", None), FloatRandomSampling | LatinHypercubeSampling):
        start.sampling = _LPTauSampling()
    if isinstance(fresh, NSGA3) and hasattr(selection := fresh.mating.selection, "func_comp"):
        selection.func_comp = partial(_first_wins_ties, selection.func_comp)
    return fresh


def _has_users_parts(algorithm: Algorithm) -> bool:
    """Whether it has a first population, or any part that is not pymoo's own."""
    holders = [algorithm, *(getattr(algorithm, name, None) for name in ("mating", "initialization"))]
    names = ("repair", "callback", "sampling", "crossover", "mutation")
    parts = [part for holder in holders for name in names if (part := getattr(holder, name, None)) is not None]
    return any(isinstance(part, np.ndarray) or not part.__module__.startswith("pymoo.") for part in parts)


def _first_wins_ties(tournament: Callable[..., Array], population: Any, pairs: Array, **options: Any) -> Array:
    """NSGA-III tosses an unseeded coin between equally infeasible rivals. Their order is random already."""
    violation = population.get("CV")[:, 0][pairs]
    tied = (violation[:, 0] > 0) & (violation[:, 0] == violation[:, 1])
    return np.where(tied, pairs[:, 0], tournament(population, pairs, **options).ravel())


def _refuses_constraints(algorithm: Algorithm) -> bool:
    return any(kind.__name__ in ("MOEAD", "DNSGA2", "KGB") for kind in type(algorithm).__mro__)


def algorithm_name(algorithm: Any) -> str:
    """The name that a run records."""
    if isinstance(algorithm, str):
        if algorithm.lower() not in ALGORITHMS:
            raise unknown("algorithm", algorithm, ALGORITHMS)
        return algorithm.lower()
    from pymoo.core.algorithm import Algorithm

    if not isinstance(algorithm, Algorithm):
        raise InputError(
            f"{algorithm!r} is not an algorithm. Give a pymoo algorithm object or {join_names(ALGORITHMS)}."
        )
    return f"pymoo {type(algorithm).__name__}"


def strategy_maker(
    algorithm: Any, definition: Definition, seed: int, batch: int | None = None, real_units: bool = False
) -> StrategyMaker:
    """Raises at once if the algorithm does not suit the problem. Each strategy is imported late, as some take long."""
    name = algorithm_name(algorithm)
    if batch is not None and name != "surrogate":
        raise InputError(f"batch is a setting of the algorithm surrogate, and not of {name}. Leave it out.")
    if real_units and name in ("auto", "surrogate", "lptau"):
        raise InputError(f"real_units is a setting of pymoo's algorithms, and not of {name}. Leave it out.")
    if name == "surrogate":
        from drawbar.optimizer.algorithms.surrogate.algorithm import Surrogate

        return lambda cache: Surrogate(definition, seed, batch or USUAL_BATCH, cache.all_stored())
    if name == "auto":
        from drawbar.optimizer.algorithms.lptau_ea.algorithm import Evolution

        return lambda cache: Evolution(cache.space, len(definition.bounds), np.random.default_rng(seed))
    if name == "lptau":
        from drawbar.optimizer.algorithms.base import Scan

        return lambda cache: Scan(cache.space, np.random.default_rng(seed))

    fresh = adapted(
        named(name, len(definition.objectives)) if name in ALGORITHMS else algorithm, definition, real_units
    )
    return lambda cache: PymooStrategy(fresh, definition, seed, cache.budget, cache.answer, real_units)


def search(make_strategy: StrategyMaker, cache: EvaluationCache, start: Columns | None = None) -> None:
    if cache.is_closed:
        return
    with np.errstate(all="ignore"):
        strategy = make_strategy(cache)
        if start:
            strategy.begin_with(cache.answer_designs(start))
        while not cache.is_closed and (proposal := strategy.ask()):
            strategy.tell(cache.answer(proposal))
            if missed := cache.missed_in_replay():
                strategy.adopt(missed)
