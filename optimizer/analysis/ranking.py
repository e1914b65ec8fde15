"""Rank designs by weights or targets, compare them with each other, and rank the values of a choice."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.flags import marks_of
from drawbar.optimizer.definition.objectives import Minimize, Objective, costs, sign
from drawbar.optimizer.definition.variables import Choice, is_text
from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.pareto import Gauge, front_span
from drawbar.optimizer.units import format_value, number

_TIE_BREAK = 1e-3  # of the mean cost, so that a design that is better in all else wins a tie
_FAINT = 1e-6  # weights leave ties only where one of them is zero
_UNLIKE = 0.1  # of a cost's span


def scores(
    front: Array, definition: Definition, weights: Mapping[str, Any] | None, targets: Mapping[str, Any] | None
) -> Array:
    """Return a score for each row of a front's costs, where less is better. Costs are scaled by the front's range.

    With targets it is the worst weighted shortfall from them, and with weights alone the weighted mean.
    With neither it is the distance from the best of everything, which gives a balanced design.
    """
    names = definition.objective_names
    for name in [*(weights or ()), *(targets or ())]:
        if name not in names:
            raise unknown("objective", name, names)
    factors = np.array([number(weights.get(name, 0), "", f"The weight of {name}") if weights else 1 for name in names])
    if (factors < 0).any() or not factors.any():
        raise InputError("The weights must be zero or more, and one must be above zero.")
    if not len(front):
        return np.empty(0)
    span = front_span(front)
    points = (front - front.min(axis=0)) / span
    tie_break = _TIE_BREAK * points.mean(axis=1)
    if targets:
        gaps = []
        for at, goal in enumerate(definition.objectives):
            if goal.name in targets:
                target = number(targets[goal.name], definition.units.get(goal.name, ""), goal.name)
                gaps.append(factors[at] * (front[:, at] - sign(goal) * target) / span[at])
        return np.asarray(np.max(gaps, axis=0) + tie_break)
    if weights:
        return np.asarray(points @ factors / factors.sum() + _FAINT * tie_break)
    return np.asarray(np.sqrt((points**2).mean(axis=1)))


def design_costs(design: Mapping[str, Any], objectives: Sequence[Objective]) -> Array:
    """Return one design's objectives as costs, where less is better."""
    return np.asarray(costs({goal.name: [design[goal.name]] for goal in objectives}, objectives)[0])


def shortfall(rows: Array, wanted: Array, span: Array) -> Array:
    """Return how far each row of costs falls short of `wanted` in its weakest objective, as a share of `span`."""
    gaps = (rows - wanted) / span
    return np.asarray(gaps.max(axis=1) + _TIE_BREAK * gaps.mean(axis=1))


def shortfalls(front: Array, definition: Definition, targets: Mapping[str, Any], subject: str = "design") -> list[str]:
    """Return a sentence for each target that no row of costs reaches, or else one if no row meets them all."""
    met = np.ones(len(front), dtype=bool)
    lines = []
    for values, goal in zip(front.T, definition.objectives, strict=True):
        if goal.name in targets and len(front):
            unit = definition.units.get(goal.name, "")
            target = number(targets[goal.name], unit, goal.name)
            met &= values <= sign(goal) * target
            if values.min() > sign(goal) * target:
                best = format_value(sign(goal) * values.min(), unit)
                lines.append(
                    f"No {subject} reaches the target {goal.name} {format_value(target, unit)}; the best is {best}."
                )
    if len(front) and not met.any() and not lines:
        return [f"No {subject} meets all the targets at once."]
    return lines


def unlike(ranked: Array, span: Array, count: int) -> list[int]:
    """Return the positions of the first `count` rows that differ from each other by a tenth of some cost's span."""
    picks: list[int] = []
    left = np.arange(len(ranked))
    while left.size and len(picks) < count:
        picks.append(int(left[0]))
        left = left[(np.abs(ranked[left] - ranked[left[0]]) > _UNLIKE * span).any(axis=1)]
    return picks


def beating(designs: Mapping[str, Any], other: Mapping[str, Any], objectives: Sequence[Objective]) -> Array:
    """Tell which designs dominate `other`: at least as good in every objective, and better in one."""
    own = design_costs(other, objectives)
    gaps = (costs(designs, objectives) - own)[:, ~np.isnan(own)]  # rubber mounts, say, have no known mass
    return np.asarray((gaps <= 0).all(axis=1) & (gaps < 0).any(axis=1))


def changes(table: pd.DataFrame) -> pd.DataFrame:
    """Return each row's change from the first row, in per cent, with NaN where the first is 0."""
    numbers = table.select_dtypes("number")
    first = numbers.iloc[0]
    return 100 * (numbers - first) / first.abs().where(first != 0)


def rival_choices(definition: Definition) -> list[Choice]:
    """Return the unordered choices that are worth ranking. A bare switch such as a direction is not."""
    choices = [item for item in definition.variables if isinstance(item, Choice) and not item.ordered]
    return [item for item in choices if len(item.values) > 1 and not _is_switch(item)]


def _is_switch(choice: Choice) -> bool:
    return len(choice.values) == 2 and not is_text(choice) and not choice.labels


def rank_choices(data: RunData, variable: str) -> pd.DataFrame:
    """Return a row for each value of a choice, first those that are the best in the most objectives."""
    front = data.front
    name = data.definition.variable(variable).name
    objectives = data.definition.objectives
    feasible = data.designs.loc[data.contenders, list(dict.fromkeys([name, "flags", *data.definition.objective_names]))]
    groups = feasible.groupby(feasible[name].rename("value"))
    table = groups.agg({goal.name: "min" if isinstance(goal, Minimize) else "max" for goal in objectives})
    volumes = []
    if len(front):
        gauge = Gauge(costs(front, objectives), len(feasible))
        volumes = [gauge.along_rays(costs(group, objectives)).sum() for _, group in groups]
    table = table.rename(columns=lambda goal: f"best {goal}")
    table.insert(0, "hypervolume", np.array(volumes))
    table.insert(1, "feasible", groups.size())
    table.insert(2, "on_front", front[name].value_counts().reindex(table.index, fill_value=0))
    table["flags"] = [", ".join(marks_of(group)) for _, group in groups["flags"]]
    best = costs({goal.name: table[f"best {goal.name}"] for goal in objectives}, objectives)
    leads = (best == best.min(axis=0, initial=np.inf)).sum(axis=1)
    return table.iloc[np.lexsort((-table["hypervolume"].to_numpy(), -leads))]
