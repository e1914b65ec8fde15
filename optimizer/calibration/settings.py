"""What the user asks of a calibration: the parameters to fit, and the scatter of the measurements."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.optimizer.calibration.least_squares import Observations
from drawbar.optimizer.calibration.measurements import Tests
from drawbar.optimizer.definition.parameters import Parameter
from drawbar.optimizer.definition.parsing import read_ends, split_setting
from drawbar.optimizer.definition.tolerances import read_tolerance
from drawbar.optimizer.errors import InputError, join_names, unknown
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.units import format_value, number


def fitted_parameters(problem: Problem, tests: Tests, fit: Sequence[str] | Mapping[str, Any] | None) -> list[Parameter]:
    """Return the parameters to fit, each with its start as its value and with its bounds."""
    known = {item.name: item for item in problem.definition.parameters}
    numbers = [name for name, item in known.items() if _is_number(item)]
    wanted = dict(fit) if isinstance(fit, Mapping) and fit else _bounds_by_name(fit or tests.usual_fit)
    if not wanted:
        raise InputError(
            f"Say what to fit, as in --fit NAME or --fit NAME=LOW..HIGH. Choose from: {join_names(numbers)}."
        )
    for name in wanted:
        if name in tests.conditions:
            raise InputError(f"{name} is a column of {tests.table.name}, so it is known. Fit another, or remove that.")
        if (name in known and name not in numbers) or name in problem.definition.units:
            raise InputError(f"{name} cannot be fitted, as it is not a parameter that is one number. Fit another.")
        if name not in known:
            raise unknown("parameter", name, numbers, "those to fit")
    return [_with_bounds(known[name], bounds) for name, bounds in wanted.items()]  # type: ignore[arg-type]


def _bounds_by_name(texts: Iterable[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in [texts] if isinstance(texts, str) else texts:
        if not isinstance(text, str):
            raise InputError(f'fit has {text!r}. Write "NAME" or "NAME=LOW..HIGH".')
        name, bounds = split_setting(text) or (text.strip(), "")
        if name in found:
            raise InputError(f"{name} is to be fitted twice. Name it once.")
        found[name] = bounds or None
    return found


def _is_number(item: Any) -> bool:
    return isinstance(item, Parameter) and not item.integer and not isinstance(item.value, bool | str | tuple)


def _with_bounds(item: Parameter, bounds: Any) -> Parameter:
    if bounds is None:
        if item.value is None:
            raise InputError(f"{item.name} has no value to start from. Set one, or give bounds: {item.name}=LOW..HIGH")
        return item
    if isinstance(bounds, str):
        ends = read_ends(bounds, item.unit, item.name) if ".." in bounds else []
    else:
        ends = [number(end, item.unit, item.name) for end in np.array(bounds, dtype=object).ravel().tolist()]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(
            f'The bounds of {item.name} are "{bounds}". Write LOW..HIGH. To give a start, set {item.name}.'
        )
    low = ends[0] if item.min is None else max(ends[0], item.min)
    high = ends[1] if item.max is None else min(ends[1], item.max)
    if not low < high:
        own = f"{format_value(item.min)} to {format_value(item.max, item.unit)}"
        raise InputError(f'The bounds of {item.name}, "{bounds}", lie outside what it can be: {own}.')
    is_inside = isinstance(item.value, int | float) and low <= item.value <= high
    return replace(item, value=item.value if is_inside else (low + high) / 2, min=low, max=high)


def observations(tests: Tests, errors: Mapping[str, Any]) -> Observations:
    """Return all the measured values in one line, with the scatter that the user has stated."""
    names = list(tests.measured)
    if not isinstance(errors, Mapping):
        raise InputError(f'errors is {errors!r}. Give one for each measurement, as in {{"{names[0]}": "3 %"}}.')
    stated = {name.removeprefix("measured_") if name not in names else name: given for name, given in errors.items()}
    for name in stated:
        if name not in names:
            raise unknown("measurement", name, names, "the errors")
    table = np.array(list(tests.measured.values()), dtype=float)
    output, row = np.nonzero(~np.isnan(table))
    values, shape = table[output, row], np.ones(len(row))
    for place, name in enumerate(names):
        own = output == place
        error = read_tolerance(name, stated[name], tests.units[name], "error") if name in stated else None
        is_relative = error.is_relative if error else name in tests.relative
        if is_relative:
            sizes = np.abs(values[own])
            shape[own] = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=sizes.max() or 1))  # for a measured 0
        shape[own] *= (error.high - error.low) / 2 if error else 1
    return Observations(values, row, output, shape, np.array([name in stated for name in names]))
