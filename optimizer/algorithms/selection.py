"""Choosing a search's algorithm, and running it with pymoo."""

import contextlib
import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymoo.optimize
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm

from drawbar.optimizer.algorithms.base import ArrayAlgorithm, LPTauScan
from drawbar.optimizer.algorithms.lptau_ea.algorithm import LPTauEA
from drawbar.optimizer.algorithms.pymoo_space import LPTauSampling
from drawbar.optimizer.algorithms.run_problem import RunEnded, RunProblem, RunTermination
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, join_names, unknown

Config.warnings["not_compiled"] = False  # it would print to stdout, among the results

_OWN = ("auto", "surrogate", "lptau")
ALGORITHMS = (*_OWN, "nsga2", "nsga3", "smsemoa")
USUAL_BATCH = 2
_POPULATION = 100


def algorithm_name(algorithm: Any) -> str:
    """Return the name that a run records for an algorithm, which is given by name or as a pymoo object."""
    if isinstance(algorithm, str):
        if algorithm.lower() not in ALGORITHMS:
            raise unknown("algorithm", algorithm, ALGORITHMS)
        return algorithm.lower()
    if not isinstance(algorithm, Algorithm):
        raise InputError(
            f"{algorithm!r} is not an algorithm. Give a pymoo algorithm object or {join_names(ALGORITHMS)}."
        )
    return "auto" if type(algorithm) is LPTauEA else f"pymoo {type(algorithm).__name__}"


def sees_real_units(algorithm: Any, real_units: bool | None) -> bool:
    """Tell whether an algorithm sees the variables in their own units. By default a user's pymoo object does."""
    is_own = isinstance(algorithm, ArrayAlgorithm) or algorithm_name(algorithm) in _OWN
    if is_own and real_units:
        raise InputError(
            f"real_units is a setting of pymoo's algorithms, and not of {algorithm_name(algorithm)}. Leave it out."
        )
    if real_units is None:
        return not is_own and not isinstance(algorithm, str)
    return bool(real_units)


def make_algorithm(algorithm: Any, definition: Definition, batch: int | None = None) -> Algorithm:
    """Return a new pymoo algorithm for a problem, or raise if the one that is asked for does not suit it.

    Args:
        algorithm: One of `ALGORITHMS`, or a pymoo algorithm object, which is copied.
        definition: The problem.
        batch: How many designs the surrogate search proposes at a time.
    """
    name = algorithm_name(algorithm)
    if batch is not None and name != "surrogate":
        raise InputError(f"batch is a setting of the algorithm surrogate, and not of {name}. Leave it out.")
    if not isinstance(algorithm, str):
        return _adapted(algorithm, definition)
    if name == "surrogate":
        from drawbar.optimizer.algorithms.surrogate.algorithm import SurrogateSearch

        return SurrogateSearch(batch or USUAL_BATCH)
    if name == "auto":
        return LPTauEA()
    if name == "lptau":
        return LPTauScan()
    return _adapted(_pymoo_algorithm(name, len(definition.objectives)), definition)


def search(problem: RunProblem, algorithm: Algorithm, seed: int, real_units: bool = False) -> None:
    """Run `pymoo.optimize.minimize` until the run has ended. The problem records the results.

    Args:
        problem: The run.
        algorithm: A new one from `make_algorithm`.
        seed: The seed of its random numbers.
        real_units: Whether it sees the variables in their own units, and not each from 0 to 1.
    """
    is_own = isinstance(algorithm, ArrayAlgorithm)
    if real_units:
        problem.use_real_units()
    if _refuses_constraints(algorithm):
        problem.n_ieq_constr = 0  # undefined designs still lose on their costs
    # Reading `start` evaluates the start designs, which may itself end the run.
    if problem.has_ended or (not is_own and problem.start and problem.has_ended):
        return
    generations = math.ceil(problem.budget / (getattr(algorithm, "n_offsprings", None) or 1))
    termination = RunTermination(problem, generations)
    try:
        with np.errstate(all="ignore"), contextlib.suppress(RunEnded):
            pymoo.optimize.minimize(problem, algorithm, termination, copy_algorithm=False, seed=seed)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        if is_own or problem.is_evaluating:
            raise
        name, cause = type(algorithm).__name__, str(error).rstrip(".!")
        raise InputError(f"{name} failed on this problem: {cause}. Try another algorithm.") from error


def _pymoo_algorithm(name: str, objectives: int) -> Algorithm:
    """Return one of pymoo's algorithms by name. Each is imported late, as that takes long."""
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


def _adapted(algorithm: Algorithm, definition: Definition) -> Algorithm:
    """Return a copy that starts from an LPτ sample. The default operators, which pymoo shares, stay as they are."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.operators.sampling.lhs import LatinHypercubeSampling
    from pymoo.operators.sampling.rnd import FloatRandomSampling

    if algorithm.problem is not None:
        raise InputError(f"This {type(algorithm).__name__} has already been run. Give a new algorithm object.")
    if definition.bounds and _refuses_constraints(algorithm):
        raise InputError(f"{type(algorithm).__name__} takes no limits. Lift them, or use another algorithm.")
    fresh = copy.deepcopy(algorithm)
    start = getattr(fresh, "initialization", fresh)
    if isinstance(getattr(start, "sampling", None), FloatRandomSampling | LatinHypercubeSampling):
        start.sampling = LPTauSampling()
    if isinstance(fresh, NSGA3) and hasattr(selection := fresh.mating.selection, "func_comp"):
        selection.func_comp = partial(_first_wins_ties, selection.func_comp)
    return fresh


def _first_wins_ties(tournament: Callable[..., Array], population: Any, pairs: Array, **options: Any) -> Array:
    """Run a tournament selection in which the first of two equally infeasible designs wins.

    NSGA-III would toss an unseeded coin between them. Their order is random already.
    """
    violation = population.get("CV")[:, 0][pairs]
    tied = (violation[:, 0] > 0) & (violation[:, 0] == violation[:, 1])
    return np.where(tied, pairs[:, 0], tournament(population, pairs, **options).ravel())


def _refuses_constraints(algorithm: Algorithm) -> bool:
    return any(kind.__name__ in ("MOEAD", "DNSGA2", "KGB") for kind in type(algorithm).__mro__)
