"""From the `algorithm` that a user names to a strategy, and running that on a ledger."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.search.ledger import Ledger
from drawbar.optimizer.search.strategies.interface import Strategy

ALGORITHMS = ("auto", "surrogate", "lptau", "nsga2", "nsga3", "smsemoa")
USUAL_BATCH = 2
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
        from drawbar.optimizer.search.strategies.surrogate.strategy import Surrogate

        return lambda ledger: Surrogate(definition, seed, batch or USUAL_BATCH, ledger.all_stored())
    if name == "auto":
        from drawbar.optimizer.search.strategies.evolution.strategy import Evolution

        return lambda ledger: Evolution(ledger.space, len(definition.bounds), np.random.default_rng(seed))
    if name == "lptau":
        from drawbar.optimizer.search.strategies.scan import Scan

        return lambda ledger: Scan(ledger.space, np.random.default_rng(seed))
    from drawbar.optimizer.search.strategies.pymoo_algorithm import PymooStrategy, adapted, named

    fresh = adapted(
        named(name, len(definition.objectives)) if name in ALGORITHMS else algorithm, definition, real_units
    )
    return lambda ledger: PymooStrategy(fresh, definition, seed, ledger.budget, ledger.answer, real_units)


def search(make_strategy: StrategyMaker, ledger: Ledger, start: Columns | None = None) -> None:
    if ledger.is_closed:
        return
    with np.errstate(all="ignore"):
        strategy = make_strategy(ledger)
        if start:
            strategy.begin_with(ledger.answer_designs(start))
        while not ledger.is_closed and (proposal := strategy.ask()):
            strategy.tell(ledger.answer(proposal))
            if missed := ledger.missed_in_replay():
                strategy.adopt(missed)
