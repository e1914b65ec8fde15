"""Choosing an algorithm and running it on a ledger."""

import copy
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.optimize import minimize

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.lptau import Sample
from drawbar.optimizer.manifest import ALGORITHMS
from drawbar.optimizer.search.algorithm import LPTauScan, LPTauSearch
from drawbar.optimizer.search.ledger import Closed, Ledger

_POPULATION = 100

Config.warnings["not_compiled"] = False  # it would print to stdout, among the results


class LPTauSampling(Sampling):  # type: ignore[misc]
    def _do(self, problem: Ledger, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        problem.sampling = True
        return Sample(problem.n_var, random_state).take(n_samples)


def algorithm_name(algorithm: Any) -> str:
    """The name that a run records."""
    if isinstance(algorithm, Algorithm):
        return f"pymoo {type(algorithm).__name__}"
    if not isinstance(algorithm, str):
        raise InputError(f"{algorithm!r} is not an algorithm. Give a pymoo algorithm object or {listed(ALGORITHMS)}.")
    if algorithm.lower() not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    return algorithm.lower()


def _named(name: str, objectives: int) -> Algorithm:
    if name == "nsga2":
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2(pop_size=_POPULATION)
    if name == "smsemoa":
        from pymoo.algorithms.moo.sms import SMSEMOA

        if objectives < 2:
            raise InputError("smsemoa needs two objectives or more. Use the default algorithm or nsga2.")
        return SMSEMOA(pop_size=_POPULATION)
    if name == "nsga3":
        from pymoo.algorithms.moo.nsga3 import NSGA3
        from pymoo.util.ref_dirs import get_reference_directions
        from pymoo.util.reference_direction import get_partition_closest_to_points

        parts = get_partition_closest_to_points(_POPULATION, objectives) if objectives > 1 else 1
        return NSGA3(get_reference_directions("das-dennis", objectives, n_partitions=parts), pop_size=_POPULATION)
    return LPTauScan() if name == "lptau" else LPTauSearch()


def prepared(algorithm: Any, objectives: int) -> Algorithm:
    """A fresh algorithm. One that would start from random points starts from the LPτ sample."""
    fresh = _named(algorithm_name(algorithm), objectives) if isinstance(algorithm, str) else copy.deepcopy(algorithm)
    if fresh.problem is not None:
        raise InputError(f"This {type(fresh).__name__} has already been run. Give a new algorithm object.")
    start = getattr(fresh, "initialization", None)
    if start is not None and isinstance(start.sampling, FloatRandomSampling):
        start.sampling = LPTauSampling()
    return fresh


def search(ledger: Ledger, algorithm: Algorithm, seed: int) -> None:
    if ledger.closed:
        return
    if ledger.n_ieq_constr == 1 and type(algorithm).__name__.endswith("MOEAD"):
        ledger.n_ieq_constr = 0  # it refuses constraints; undefined designs still lose, on their costs
    try:
        with np.errstate(all="ignore"):
            minimize(ledger, algorithm, Closed(), seed=seed, copy_algorithm=False)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        if isinstance(algorithm, LPTauScan):
            raise
        raise InputError(
            f"{type(algorithm).__name__} failed on this problem: {error}. Try another algorithm."
        ) from error
