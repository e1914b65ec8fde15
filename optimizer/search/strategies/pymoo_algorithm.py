"""pymoo's own algorithms, made to start from the LPτ sample and to keep to the seed."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.lhs import LatinHypercubeSampling
from pymoo.operators.sampling.rnd import FloatRandomSampling

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.lptau import Sample
from drawbar.optimizer.search.ledger import Ledger

_POPULATION = 100


class LPTauSampling(Sampling):  # type: ignore[misc]
    def _do(self, problem: Ledger, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        problem.sampling = True
        return Sample(problem.n_var, random_state).take(n_samples)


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


def adapted(algorithm: Algorithm) -> Algorithm:
    """A copy, since the user's object and the default operators that pymoo shares must stay as they are."""
    from pymoo.algorithms.moo.nsga3 import NSGA3

    if algorithm.problem is not None:
        raise InputError(f"This {type(algorithm).__name__} has already been run. Give a new algorithm object.")
    fresh = copy.deepcopy(algorithm)
    start = getattr(fresh, "initialization", fresh)
    if isinstance(getattr(start, "sampling", None), FloatRandomSampling | LatinHypercubeSampling):
        start.sampling = LPTauSampling()
    if isinstance(fresh, NSGA3) and hasattr(selection := fresh.mating.selection, "func_comp"):
        selection.func_comp = partial(_first_wins_ties, selection.func_comp)
    return fresh


def _first_wins_ties(tournament: Callable[..., Array], population: Any, pairs: Array, **options: Any) -> Array:
    """NSGA-III tosses an unseeded coin between equally infeasible rivals. Their order is random already."""
    violation = population.get("CV")[:, 0][pairs]
    tied = (violation[:, 0] > 0) & (violation[:, 0] == violation[:, 1])
    return np.where(tied, pairs[:, 0], tournament(population, pairs, **options).ravel())


def refuses_constraints(algorithm: Algorithm) -> bool:
    return any(kind.__name__ in ("MOEAD", "DNSGA2", "KGB") for kind in type(algorithm).__mro__)
