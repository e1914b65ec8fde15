"""The sensitivity of a built-in problem's result to its defaults, and whether a narrow range is why none is feasible.

A user's own model gets no such trials, as each of its evaluations may be expensive.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.optimizer.analysis import diagnostics, ranking
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import Parameter
from drawbar.optimizer.definition.variables import Choice, Real, Variable, range_text
from drawbar.optimizer.errors import Findings, InputError
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.units import format_value

_NUDGE = 0.1  # of a default's value
_LEAST_EFFECT = 0.005  # of an output's value; a default that does less does not weigh
_MOST_DEFAULTS = 10
_STARTS = 60  # of the nearest designs, each of which is tried beyond each bound
_STEPS = 12
_REACH = 3  # times a declared bound; further out, the model's author did not expect a machine
_AUTOMATIC_REACH = 100  # times a bound that was only worked out from the inputs


def findings_of_run(problem: Problem, data: RunData) -> Findings | None:
    """Return the defaults that affect a run's balanced design, or None for a user's model or an empty run.

    If no design is feasible, the nearest one is used, and the findings also say which ranges to widen.
    """
    if not problem.origin.built_in or data.designs.empty:
        return None
    if len(data.front_ids):
        balanced = ranking.scores(data.costs[data.front_ids], data.definition, None, None).argmin()
        return findings_at(problem, data.design(int(data.front_ids[balanced])))
    nearest = diagnostics.nearest(data, _STARTS)
    nearest = nearest if len(nearest) else data.designs.head(_STARTS)
    starts = {name: nearest[name].to_numpy() for name in data.definition.variable_names}
    advice = [_widening(problem, variable, starts) for variable in data.definition.variables]
    widenings = [text for text in advice if text]
    return Findings(_effects(problem, data.design(int(nearest.index[0]))), widenings)


def findings_at(problem: Problem, design: Mapping[str, Any]) -> Findings | None:
    """Return the defaults that affect one design, or None for a user's model."""
    return Findings(_effects(problem, design)) if problem.origin.built_in else None


def _effects(problem: Problem, design: Mapping[str, Any]) -> dict[str, str]:
    """Change each default in turn, and describe the largest effects by the parameter's name."""
    definition = problem.definition
    variables = {name: np.array([design[name]]) for name in definition.variable_names}
    before = problem.outputs(**variables)
    found = {}
    for item in definition.parameters:
        if not isinstance(item, Parameter) or item.name not in definition.defaults or item.name in definition.unused:
            continue
        for value in _alternatives(item):
            if (after := _outputs_with(problem, item.name, value, variables)) is not None:
                size, effect = _largest_change(definition, before, after)
                if size >= _LEAST_EFFECT:
                    found[item.name] = size, f"at {format_value(value, item.unit)}, {effect}"
                break
    weightiest = sorted(found, key=lambda name: -found[name][0])[:_MOST_DEFAULTS]
    return {name: found[name][1] for name in weightiest}


def _alternatives(item: Parameter) -> Iterator[Any]:
    """Yield values near the default. The first that the problem accepts is used."""
    if isinstance(item.value, bool):
        yield not item.value
    elif item.choices:
        place = item.choices.index(item.value)
        yield from (*item.choices[place + 1 :], *item.choices[:place])
    elif isinstance(item.value, tuple) and item.value:
        yield tuple(value * (1 + _NUDGE) for value in item.value)
    elif isinstance(item.value, int | float) and not item.integer:
        # An efficiency of 0.96 is uncertain in its loss, and not by a tenth of itself.
        size = min(item.value, 1 - item.value) if item.max == 1 else item.value
        yield from (item.value + _NUDGE * size, item.value - _NUDGE * size)


def _outputs_with(problem: Problem, name: str, value: Any, variables: Columns) -> Columns | None:
    """Return the outputs with one parameter changed, or None if that is refused or changes the variables."""
    try:
        changed = problem.with_values(**{name: value})
    except InputError:
        return None
    return changed.outputs(**variables) if changed.definition.variable_names == list(variables) else None


def _largest_change(definition: Definition, before: Columns, after: Columns) -> tuple[float, str]:
    """Return the largest relative change of an objective or a limited output, with its description."""
    # A reserve that is kept at zero would change by all of itself at any touch.
    reserves = {bound.name for bound in definition.bounds if bound.value == 0}
    changes = [(0.0, "")]
    for name in definition.judged:
        old, new = (float(outputs[name][0]) if name in outputs else np.nan for outputs in (before, after))
        if np.isfinite(old) and np.isnan(new):
            changes.append((1.0, "this design has no result"))
        elif np.isfinite(old) and old != new:
            size = abs(new - old) / max(abs(old), abs(new), 1 if name in reserves else 0)
            changes.append((size, f"{name} goes from {format_value(old)} to {format_value(new)}"))
    return max(changes)


def _widening(problem: Problem, variable: Variable, starts: Columns) -> str:
    """Return advice to widen a variable's range if some of these designs pass outside it, or else ""."""
    values = _values_beyond(problem, variable)
    if not len(values):
        return ""
    size = len(starts[variable.name])
    designs = {name: np.tile(column, len(values)) for name, column in starts.items()}
    tried = problem.evaluate(**designs | {variable.name: np.repeat(values, size)})
    passing = values[tried["feasible"].to_numpy().reshape(len(values), size).any(axis=1)].tolist()
    if not passing:
        return ""
    if isinstance(variable, Choice):
        wider: Any = replace(variable, values=[*variable.values, passing[0]], labels=())
    elif isinstance(variable, Real):
        wider = replace(variable, low=min(variable.low, passing[0]), high=max(variable.high, passing[0]))
    return (
        f"The range of {variable.name}, {range_text(variable, 5)}, is too narrow: "
        f"a design with {variable.name} = {format_value(passing[0], variable.unit)} meets every limit. "
        f"If the machine allows, set {variable.name} to {range_text(wider, 5)} or wider."
    )


def _values_beyond(problem: Problem, variable: Variable) -> Array:
    """Return values outside a variable's range, nearest first. None has another sign than its bound, or passes 0."""
    declared = problem.spec.declared[variable.name]
    if isinstance(variable, Choice) and isinstance(declared, Choice):
        return np.array([value for value in declared.values if value not in variable.values][:_STEPS])
    if not isinstance(variable, Real) or not isinstance(declared, Real):
        return np.empty(0)
    if declared.low < variable.low or variable.high < declared.high:  # the user has narrowed it
        values = np.linspace([variable.low, variable.high], [declared.low, declared.high], _STEPS + 1)
    else:
        is_automatic = any(item.variable == variable.name for item in problem.definition.inferred)
        factors = np.geomspace(1, _AUTOMATIC_REACH if is_automatic else _REACH, _STEPS + 1)
        values = np.outer(factors, [variable.low, variable.high])
        values = np.hstack([values, np.outer(1 / factors, [variable.low, variable.high])])
    rounded = np.array([float(f"{value:.3g}") for value in values.ravel()])
    return np.asarray(rounded[(rounded < variable.low) | (rounded > variable.high)])
