"""How far a front can be trusted, from the agreement of independent searches."""

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.pareto import ENOUGH_AGREEING, Agreement
from drawbar.optimizer.units import format_value

_GO_ON = "To find out, resume it until it has settled."


def trust(agreement: Agreement | None, definition: Definition, front: Array) -> str:
    """Return a sentence or two on the front of a search that could have gone on. `front` has its costs."""
    if agreement is None or len(agreement.designs) < 2:
        return f"This front comes from one search, which cannot show whether better designs exist. {_GO_ON}"
    best, second = agreement.designs[:2]
    if not agreement.gaps:
        return (
            f"This front is not confirmed: an independent search of {second:,} designs found nothing feasible. {_GO_ON}"
        )
    is_count = (front % 1 == 0).all(axis=0)  # a count cannot fall short by a fraction
    lags = np.where(is_count, np.floor(agreement.gaps), agreement.gaps).tolist()
    gaps = join_names(
        f"{format_value(gap, definition.units.get(name, ''), 2)} in {name}"
        for name, gap in zip(definition.objective_names, lags, strict=True)
    )
    within = f"to within {gaps}" if any(lags) else "exactly"
    if agreement.agreeing >= ENOUGH_AGREEING:
        return f"This front has settled: {agreement.agreeing} independent searches agree, and the best two {within}."
    if agreement.agreeing == 2:
        return f"Two independent searches agree on this front, {within}. Two can miss the same designs. {_GO_ON}"
    return (
        f"This front is not confirmed, and better designs may exist. An independent search of {second:,} designs, "
        f"beside the best one's {best:,}, falls short of it by up to {gaps}. {_GO_ON}"
    )
