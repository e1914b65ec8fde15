"""Round a design to the values for a drawing, without breaking a limit.

Each real variable gets a grid of allowed values. Combinations of them are tried at growing distances from the design.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.algorithms.sampling import lptau
from drawbar.optimizer.analysis import diagnostics
from drawbar.optimizer.arrays import Array, Columns, count, rows
from drawbar.optimizer.decisions.verification import evaluated
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.introspection import call
from drawbar.optimizer.definition.objectives import costs
from drawbar.optimizer.definition.overrides import narrowed
from drawbar.optimizer.definition.variables import (
    Choice,
    Real,
    Variable,
    extent,
    fixed_value,
    multiples,
    on_step,
    possible_ends,
)
from drawbar.optimizer.errors import InputError, join_names, unknown
from drawbar.optimizer.evaluation.design_table import blanked, design_table
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.units import difference, format_value

DIGITS, _MOST_DIGITS = 3, 16
_DISTANCES = (1, 2, 2, 3, 3, 4, 8, 4, 16, 8, 4)  # steps to each side, in one round after another
_FARTHEST_STEPS, _FARTHEST_DIGITS = 3, 50  # from the design itself: in a given step, and in the last digit
_MOST_TRIED, _MOST_TRIED_SINGLY = 4096, 256  # at each distance; fewer where each is a call of its own
_BATCH = 512
_SAME = 1e-9
_NEGLIGIBLE_LOSS = 5e-4  # of the objectives' values: to save this is no reason to go further from the design


def round_design(
    problem: Problem,
    design: Any,
    steps: Mapping[str, Any] | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return the nearby design with rounded values that meets every limit and loses least in the objectives.

    Args:
        problem: The problem whose model and limits judge the rounded designs.
        design: The design: a mapping of its variables, a row such as `run.front.iloc[0]`, or a one-row table.
        steps: A step or a list of allowed sizes for some real variables, by name. Numbers are in the variable's
            unit, and text such as "0.5 mm" is converted. Any other free real variable is rounded to its own step,
            or else to three significant digits, or more if its range is too narrow for that. The problem's own
            `rounding`, such as to whole teeth, then moves those without a step given here.
        workers: The number of local processes that evaluate the model.
        scheduler: The address of a Dask scheduler to evaluate on, in place of local workers.
        progress: Whether to show a progress bar. By default it is shown in a terminal or a notebook.

    Returns:
        A table of one row, with the same columns as `Problem.evaluate` gives.

    Raises:
        InputError: If no rounded neighbour is feasible. The message names the limits in the way.
    """
    execution = ExecutionOptions(workers, scheduler, None, progress)
    return blanked(problem.definition, rounded(problem, design, steps, execution))


def rounded(
    problem: Problem, design: Any, steps: Mapping[str, Any] | None, execution: ExecutionOptions
) -> pd.DataFrame:
    """Return the rounded design as `round_design` does, but keep the values of the variables that it does not use."""
    start = evaluated(problem, design)
    definition = problem.definition
    model = problem.search_model
    row = start.iloc[0].to_dict()
    tried = []
    grids = _grids(problem, row, {} if steps is None else steps)
    movable = [name for name in grids if name not in (steps or {})]
    centre = row
    most = _MOST_TRIED if model.vectorized else _MOST_TRIED_SINGLY
    with execution.evaluator(model) as evaluator, execution.watched("rounding") as show:
        for distance in _DISTANCES:
            options = {name: _within(distance, grid, centre[name]) for name, grid in grids.items()}
            if not (moved := _combinations(options, most)):
                return start
            size = len(next(iter(moved.values())))
            designs = {name: np.full(size, row[name]) for name in definition.variable_names} | moved
            designs = _apply_problem_rounding(problem, designs, row, movable)
            neighbours = design_table(definition, designs | evaluator.whole(designs, _BATCH, show))
            tried.append(neighbours)
            if len(passing := neighbours[neighbours["feasible"]]):
                best = _least_loss(passing, start, definition, grids)
                return best.reset_index(drop=True).rename_axis("design")
            # Where many limits meet there may be room only further along their corner, so follow the least violation.
            if len(sound := neighbours[neighbours["reason"] == ""]):
                centre = diagnostics.nearest_of(sound, definition, 1).iloc[0].to_dict()
    raise _no_feasible_neighbour(tried[0], definition, list(grids))


def _apply_problem_rounding(
    problem: Problem, designs: Columns, start: Mapping[str, Any], movable: list[str]
) -> Columns:
    """Apply the problem's own rounding. A design that it takes out of the searched range is dropped."""
    if problem.rounding is None:
        return designs
    with np.errstate(all="ignore"):
        found = call(problem.rounding, {**problem.values, **designs}, "rounding function")
    if not isinstance(found, Mapping) or any(np.shape(found[name]) != (count(designs),) for name in found):
        raise InputError("The rounding function must return arrays by variable, with one value for each design.")
    is_inside = np.ones(count(designs), dtype=bool)
    for name in found:
        if name not in designs:
            raise unknown("variable", name, designs, "the rounding function")
        if name in movable:
            designs = designs | {name: np.asarray(found[name], dtype=float)}
            low, high = extent(problem.definition.variable(name))
            is_inside &= ((designs[name] >= low) & (designs[name] <= high)) | (not low <= start[name] <= high)
    return rows(designs, is_inside) if is_inside.any() else designs


def _grids(problem: Problem, design: Mapping[str, Any], steps: Mapping[str, Any]) -> dict[str, Array]:
    """Return, for each variable to be rounded, the values around its own that it may take."""
    definition = problem.definition
    declared = problem.spec.declared
    if not isinstance(steps, Mapping):
        raise InputError(f'steps is {steps!r}. Give one for each variable, as in {{"diameter": 0.5}}.')
    vectors = {item.name: item.elements for item in definition.vectors if item.name in steps}
    element_steps = {element: steps[name] for name, elements in vectors.items() for element in elements}
    steps = element_steps | {name: step for name, step in steps.items() if name not in vectors}
    for name in steps:
        if name in definition.as_built:
            raise InputError(
                f'"{name}" follows from the variables, so it cannot have a step. Round those, or make it one.'
            )
        if name not in declared:
            raise unknown("variable", name, declared, "the steps")
        if not isinstance(declared[name], Real):
            raise InputError(f'"{name}" is not a real variable, so it has no digits to round. Leave out its step.')
    grids = {}
    used = definition.displayed(design)
    for searched in definition.variables:
        name = searched.name
        own = declared[name]
        is_free_real = isinstance(searched, Real) and fixed_value(searched) is None
        if not isinstance(own, Real) or not (is_free_real or name in steps):
            continue
        grid = _grid_inside(own, searched, design[name], steps.get(name))
        grids[name] = grid if used[name] is not None else grid[[np.abs(grid - design[name]).argmin()]]
    return grids


def _grid_inside(declared: Real, searched: Variable, value: float, step: Any) -> Array:
    """Return the values that a design may be rounded to. One that is in the searched range stays in it."""
    is_held = fixed_value(searched) is None and extent(searched)[0] <= value <= extent(searched)[1]
    low, high = extent(searched) if is_held else possible_ends(declared)
    if step is not None:
        grids = [_given_grid(declared, value, step)]
    elif isinstance(searched, Real) and searched.step:
        grids = [on_step(searched, value + searched.step * np.arange(-_FARTHEST_STEPS, _FARTHEST_STEPS + 1))]
    else:  # a narrow range needs more digits
        grids = [_digit_grid(declared, value, digits) for digits in range(DIGITS, _MOST_DIGITS)]
    for grid in grids:
        if (inside := grid[(grid >= low) & (grid <= high)]).size:
            return np.asarray(inside)
    allowed = f"{format_value(low, digits=8)}..{format_value(high, declared.unit, 8)}"
    raise InputError(
        f'{declared.name}: the step "{step}" gives no value in its range, {allowed}. '
        "Use a finer step, or search a wider range."
    )


def _given_grid(variable: Real, value: float, step: Any) -> Array:
    if isinstance(step, list | tuple | np.ndarray) or (isinstance(step, str) and ("," in step or " or " in step)):
        if not len(step):
            raise InputError(f'The sizes of "{variable.name}" are empty. List at least one.')
        sizes = narrowed(variable, step if isinstance(step, str) else " or ".join(map(str, [*step, step[0]])))
        return np.array(sizes.values if isinstance(sizes, Choice) else [])
    size = difference(step, variable.unit, f'The step of "{variable.name}"')
    if size <= 0:
        raise InputError(f'The step of "{variable.name}" is {step}. Give a positive one.')
    return _multiples_near(value, size, _FARTHEST_STEPS)


def _digit_grid(variable: Real, value: float, digits: int) -> Array:
    """Return nearby values with so many significant digits. A value next to zero gets the digits of its range."""
    least = (variable.high - variable.low) * 10.0**-DIGITS if variable.low <= 0 <= variable.high else 0
    scale = max(abs(value), least) or 1
    return _multiples_near(value, 10.0 ** (math.floor(math.log10(scale)) + 1 - digits), _FARTHEST_DIGITS)


def _multiples_near(value: float, size: float, farthest: int) -> Array:
    return np.asarray(multiples(round(value / size) + np.arange(-farthest, farthest + 1), size))


def _within(distance: int, grid: Array, value: float) -> Array:
    """Return `distance` grid values to each side, the nearest first. A value on the grid is the first on both."""
    is_on = np.isclose(grid, value, rtol=_SAME, atol=0)
    near = np.union1d(grid[(grid < value) | is_on][-distance:], grid[(grid > value) | is_on][:distance])
    return np.asarray(near[np.argsort(np.abs(near - value), kind="stable")])


def _combinations(options: Mapping[str, Array], most: int) -> dict[str, Array]:
    """Return every combination of the options, or else an LPτ sample of `most` that starts with the nearest."""
    counts = [len(values) for values in options.values()]
    if math.prod(counts) <= most:
        picks = np.array(list(itertools.product(*map(range, counts))))
    else:
        picks = np.unique((lptau(most, len(counts), first=0) * counts).astype(int), axis=0)
    return {name: values[own] for (name, values), own in zip(options.items(), picks.T, strict=True)}


def _least_loss(
    passing: pd.DataFrame, start: pd.DataFrame, definition: Definition, grids: Mapping[str, Array]
) -> pd.DataFrame:
    """Return the design with the least sum of relative losses in the objectives. The nearest wins a tie."""
    before = costs(start, definition.objectives)
    after = costs(passing, definition.objectives)
    size = np.maximum(np.abs(before), np.abs(after - before).max(axis=0))
    loss = (np.maximum(after - before, 0) / np.where(size > 0, size, 1)).sum(axis=1)
    loss = np.maximum(loss, loss.min() + _NEGLIGIBLE_LOSS)
    distance = sum(
        ((passing[name] - start[name].iloc[0]) / (np.diff(grid).min(initial=np.inf))) ** 2
        for name, grid in grids.items()
    )
    return passing.iloc[[np.lexsort((distance, loss))[0]]]


def _no_feasible_neighbour(neighbours: pd.DataFrame, definition: Definition, names: list[str]) -> InputError:
    remedy = 'Use finer steps, or search on them, as in NAME="LOW..HIGH by STEP".'
    sound = neighbours[neighbours["reason"] == ""]
    if sound.empty:
        return InputError(f"No design on those steps has a result: {neighbours['reason'].iloc[0]}. {remedy}")
    nearest = diagnostics.nearest_of(sound, definition, 1)
    values = join_names(f"{name} {format_value(nearest[name].iloc[0], definition.units[name], 6)}" for name in names)
    is_broken = [(margins < 0).any() for margins in diagnostics.all_margins(sound, definition)]
    limits = join_names(f'"{bound}"' for bound, broken in zip(definition.bounds, is_broken, strict=True) if broken)
    return InputError(
        f"No design near this one on those steps meets every limit. In the way: {limits}. "
        f"The best, with {values}, has {diagnostics.broken_text(nearest, definition)}. {remedy}"
    )
