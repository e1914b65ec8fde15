"""Compare a chosen design with the best that each other layout, scheme or motor can offer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from drawbar.optimizer.analysis import diagnostics, ranking
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.variables import Choice, Value
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.pareto import front_span
from drawbar.optimizer.units import format_value

HINT = "For each, the design that comes nearest to the chosen one in its weakest objective."
MOST_SHOWN = 11


@dataclass(frozen=True)
class Alternative:
    """Another value of a choice, with its closest rival to the chosen design."""

    value: Value
    design: int | None
    """The id of the closest rival, or None if this value has no feasible design."""
    explain: Callable[[], str]

    @property
    def verdict(self) -> str:
        """A sentence on how this value compares. It is computed on demand, as there may be hundreds."""
        return self.explain()


def alternatives(data: RunData, choice: Choice, chosen: Mapping[str, Any]) -> list[Alternative]:
    """Return the choice's other values, with the closest rival first and those with no feasible design last."""
    definition = data.definition
    tried = data.designs.groupby(choice.name).indices
    wanted = ranking.design_costs(chosen, definition.objectives)
    span = front_span(np.vstack([data.costs[data.front_ids], wanted]))  # a rounded design may be the only feasible one

    def why_not(design: int) -> str:
        return _against(definition, data.design(design), chosen)

    rivals, failures = [], []
    for value in choice.values:
        if value == chosen[choice.name]:
            continue
        own = np.asarray(tried.get(value, []), dtype=int)
        ids = own[data.feasible[own]]
        if not ids.size:
            failures.append(Alternative(value, None, partial(_why_infeasible, data, own)))
            continue
        shortfall = ranking.shortfall(data.costs[ids], wanted, span)
        design = int(ids[shortfall.argmin()])
        rivals.append((shortfall.min(), Alternative(value, design, partial(why_not, design))))
    return [rival for _, rival in sorted(rivals, key=lambda pair: pair[0])] + failures


def _against(definition: Definition, other: Mapping[str, Any], chosen: Mapping[str, Any]) -> str:
    """Return a sentence on where another design loses to the chosen one, and where it gains."""
    of_other = ranking.design_costs(other, definition.objectives)
    of_chosen = ranking.design_costs(chosen, definition.objectives)
    sizes = np.maximum(np.abs(of_other), np.abs(of_chosen))
    better: list[str] = []
    worse: list[str] = []
    for at in np.argsort(-np.abs(of_other - of_chosen) / np.where(sizes > 0, sizes, 1), kind="stable"):
        name = definition.objective_names[at]
        if format_value(other[name]) != format_value(chosen[name]):
            value = format_value(other[name], definition.units.get(name, ""))
            (worse if of_other[at] > of_chosen[at] else better).append(f"{name} ({value})")
    if better and worse:
        return f"Worse in {join_names(worse)}, though better in {join_names(better)}."
    if worse:
        return f"Worse in {join_names(worse)}, and better in nothing."
    return f"Better in {join_names(better)}, and worse in nothing." if better else "Equal in every objective."


def _why_infeasible(data: RunData, ids: Array) -> str:
    if not ids.size:
        return "It was not tried."
    none = f"None of {ids.size:,} designs tried is feasible."
    defined = ids[data.defined[ids]]
    if not defined.size:
        return f"{none} Most often: {data.designs['reason'].iloc[ids].mode().iloc[0]}."
    nearest = diagnostics.nearest_of(data.designs.iloc[defined], data.definition, 1)
    return f"{none} The nearest has {diagnostics.broken_text(nearest, data.definition)}."
