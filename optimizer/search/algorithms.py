"""Choosing an algorithm and running it on a ledger."""

import math
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize

from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.search.ledger import Closed, Ledger
from drawbar.optimizer.search.strategies import pymoo_algorithm as stock
from drawbar.optimizer.search.strategies.evolution import LPTauScan, LPTauSearch
from drawbar.optimizer.storage.manifest import ALGORITHMS

Config.warnings["not_compiled"] = False  # it would print to stdout, among the results


def algorithm_name(algorithm: Any) -> str:
    """The name that a run records."""
    if isinstance(algorithm, Algorithm):
        return f"pymoo {type(algorithm).__name__}"
    if not isinstance(algorithm, str):
        raise InputError(f"{algorithm!r} is not an algorithm. Give a pymoo algorithm object or {listed(ALGORITHMS)}.")
    if algorithm.lower() not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    return algorithm.lower()


def prepared(algorithm: Any, objectives: int) -> Algorithm:
    """A fresh algorithm, from a name or a pymoo object."""
    name = algorithm_name(algorithm)
    if name in ("auto", "lptau"):
        return LPTauScan() if name == "lptau" else LPTauSearch()
    return stock.adapted(stock.named(name, objectives) if isinstance(algorithm, str) else algorithm)


def search(ledger: Ledger, algorithm: Algorithm, seed: int) -> None:
    if ledger.closed:
        return
    if stock.refuses_constraints(algorithm):
        if ledger.n_ieq_constr > 1:
            raise InputError(f"{type(algorithm).__name__} takes no limits. Lift them, or use another algorithm.")
        ledger.n_ieq_constr = 0  # undefined designs still lose, on their costs
    generations = math.ceil(ledger.budget / (getattr(algorithm, "n_offsprings", None) or 1))
    try:
        with np.errstate(all="ignore"):
            minimize(ledger, algorithm, Closed(generations), seed=seed, copy_algorithm=False)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        if isinstance(algorithm, LPTauScan):
            raise
        raise InputError(
            f"{type(algorithm).__name__} failed on this problem: {str(error).rstrip('.!')}. Try another algorithm."
        ) from error
