"""From the `algorithm` that a user names to a strategy, and running that on a ledger."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.search.ledger import Ledger
from drawbar.optimizer.search.strategies.interface import Strategy

ALGORITHMS = ("auto", "lptau", "nsga2", "nsga3", "smsemoa")
StrategyMaker = Callable[[Ledger], Strategy]


def algorithm_name(algorithm: Any) -> str:
    """The name that a run records."""
    if isinstance(algorithm, str):
        if algorithm.lower() not in ALGORITHMS:
            raise unknown("algorithm", algorithm, ALGORITHMS)
        return algorithm.lower()
    from pymoo.core.algorithm import Algorithm

    if not isinstance(algorithm, Algorithm):
        raise InputError(f"{algorithm!r} is not an algorithm. Give a pymoo algorithm object or {listed(ALGORITHMS)}.")
    return f"pymoo {type(algorithm).__name__}"


def strategy_maker(algorithm: Any, definition: Definition, seed: int) -> StrategyMaker:
    """Raises at once if the algorithm does not suit the problem. Each strategy is imported late, as some take long."""
    name = algorithm_name(algorithm)
    if name == "auto":
        from drawbar.optimizer.search.strategies.evolution.strategy import Evolution

        return lambda ledger: Evolution(ledger.space, len(definition.bounds), np.random.default_rng(seed))
    if name == "lptau":
        from drawbar.optimizer.search.strategies.scan import Scan

        return lambda ledger: Scan(ledger.space, np.random.default_rng(seed))
    from drawbar.optimizer.search.strategies.pymoo_algorithm import PymooStrategy, adapted, named

    fresh = adapted(named(name, len(definition.objectives)) if name in ALGORITHMS else algorithm, definition)
    return lambda ledger: PymooStrategy(fresh, definition, seed, ledger.budget, ledger.answer)


def search(make_strategy: StrategyMaker, ledger: Ledger) -> None:
    if ledger.is_closed:
        return
    with np.errstate(all="ignore"):
        strategy = make_strategy(ledger)
        while not ledger.is_closed and (proposal := strategy.ask()):
            strategy.tell(ledger.answer(proposal))
            if missed := ledger.missed_in_replay():
                strategy.adopt(missed)
