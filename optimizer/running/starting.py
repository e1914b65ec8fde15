"""The designs that a search evaluates first: the baseline, and those that the user brings along."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.designs import given_designs
from drawbar.optimizer.definition.variables import Real, Variable, is_text, is_within, on_step, range_text
from drawbar.optimizer.errors import InputError, at_place, counted, join_names
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run, load
from drawbar.optimizer.storage.run_folder import MANIFEST, run_folder
from drawbar.optimizer.tables.reader import read_whole
from drawbar.optimizer.units import convert, format_value

log = logging.getLogger("drawbar")

_NEAREST = 10  # designs that stand for a run without a front
_OPTUNA_PREFIX = "params_"
_ON_STEP = 1e-6  # of a step


def starting_designs(problem: Problem, start: Any, with_baseline: bool, budget: int) -> tuple[Columns, int]:
    """Return the designs to evaluate first, and how many of them the user gave.

    Args:
        problem: The problem to solve.
        start: A run or its folder, a table or its file, one design, a list of designs, or None.
        with_baseline: Whether to add the problem's baseline, if it lies within the variables' ranges.
        budget: The run's number of evaluations, which the given designs may not exceed.
    """
    definition = problem.definition
    parts = []
    if start is not None:
        parts.append(_within_ranges(definition, _given(problem, start)))
    given = count(parts[0]) if parts else 0
    if given > budget:
        raise InputError(
            f"start has {given:,} designs, but the budget is {budget:,}. Give more evaluations, or fewer designs, "
            "such as run.shortlist(20)."
        )
    if with_baseline and definition.baseline:
        baseline = given_designs(problem.spec, definition.baseline)
        if not _outside(definition, baseline).any():
            parts.append(baseline)
    return (concat(parts) if parts else {}), given


def _given(problem: Problem, start: Any) -> Columns:
    """Read the user's start designs, matching columns to variables and converting their units."""
    definition = problem.definition
    if isinstance(start, str | Path) and (run_folder(start) / MANIFEST).is_file():
        start = load(start)
    units: Mapping[str, str]
    if isinstance(start, Run):
        title, units = "The run to start from", start.definition.units
        table = start.front if len(start.front) else start.nearest(_NEAREST)
    else:
        title, units, table = _as_table(start)
    found = {name.casefold().removeprefix(_OPTUNA_PREFIX): name for name in table.columns}
    found |= {name.casefold(): name for name in table.columns} | {name: name for name in table.columns}
    columns = {name: found.get(name, found.get(name.casefold())) for name in definition.variable_names}
    needed = [name for name in columns if name not in definition.fixed and name not in definition.conditional]
    if missing := [name for name in needed if columns[name] is None]:
        raise InputError(f"{title} has no column for {join_names(missing)}. It has: {join_names(table.columns)}.")
    if table.empty:
        raise InputError(f"{title} has no designs. Leave out start.")
    with at_place(title):
        values = {
            name: _values(definition.variable(name), table[column], units.get(column, ""))
            for name, column in columns.items()
            if column is not None
        }
        return given_designs(problem.spec, values)


def _as_table(start: Any) -> tuple[str, Mapping[str, str], pd.DataFrame]:
    """Return the title, the columns' units and the table for start designs that are not a run."""
    if isinstance(start, str | Path) and Path(start).suffix.lower() in (".parquet", ".json"):
        is_parquet = Path(start).suffix.lower() == ".parquet"
        try:
            start = pd.read_parquet(start) if is_parquet else pd.read_json(start, precise_float=True)
        except (OSError, ValueError) as error:
            raise InputError(f"{start} cannot be read as a table of designs: {error}") from None
    is_one_design = isinstance(start, Mapping) and all(np.ndim(cell) == 0 for cell in start.values())
    if is_one_design or isinstance(start, pd.Series):
        start = [dict(start)]
    if isinstance(start, list):
        start = pd.DataFrame(start)
    table, columns = read_whole(start, "start")
    names = {word: column for column in columns for word in (*column.synonyms, column.name)}
    frame = pd.DataFrame({word: table[column.name] for word, column in names.items()})
    return table.name, {word: column.unit for word, column in names.items()}, frame


def _values(variable: Variable, cells: pd.Series, unit: str) -> list[Any]:
    """Return a column's cells as values of a variable, in its unit."""
    if is_text(variable) or cells.dtype.kind not in "if":
        return [f"{cell:.15g}" if isinstance(cell, float) and cell == cell else cell for cell in cells.tolist()]
    values = cells.to_numpy()
    if unit and variable.unit and unit != variable.unit:
        values = np.array([float(f"{value:.14g}") for value in convert(values, unit, variable.unit)])
    return list(values.tolist())


def _outside(definition: Definition, designs: Columns) -> Array:
    """Tell which values the search could not take, as variables × designs."""
    found = []
    for item in definition.variables:
        values = designs[item.name]
        is_inside = is_within(item, values)
        if isinstance(item, Real) and item.step:
            is_inside &= np.abs(on_step(item, values) - values) < _ON_STEP * item.step
        found.append(~is_inside)
    return np.array(found)


def _within_ranges(definition: Definition, designs: Columns) -> Columns:
    """Drop the designs outside the variables' ranges with a warning, or raise if that leaves none."""
    outside = _outside(definition, designs)
    if not outside.any():
        return designs
    is_left_out = outside.any(axis=0)
    row = int(is_left_out.argmax())
    item = definition.variables[int(outside[:, row].argmax())]
    value = format_value(designs[item.name].tolist()[row], item.unit)
    example = f"{item.name} = {value} is not in {range_text(item, 5)}"
    if is_left_out.all():
        raise InputError(f"No design to start from lies in the variables' ranges: {example}. Widen them.")
    log.warning(f"{counted(int(is_left_out.sum()), 'design')} to start from cannot be used: {example}.")
    return rows(designs, ~is_left_out)
