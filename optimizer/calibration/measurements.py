"""Tests of a machine: their conditions, what was measured, and what the model says of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.definition import RESERVED
from drawbar.optimizer.definition.designs import given_designs
from drawbar.optimizer.definition.parameters import Parameter
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.definition.variables import is_text, middle
from drawbar.optimizer.errors import InputError, join_names, unknown
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.tables.reader import Wanted, grids_of, layouts_of, read_table
from drawbar.optimizer.tables.table import Column, Table

TESTS = "tests"
"""The name by which users say which column of the tests is which."""
_FEW_SETTINGS = 8  # of the parameters among the rows; each needs the problem prepared again


@dataclass(frozen=True)
class Tests:
    """Rows of tests, with a way to predict them.

    Args:
        table: The rows as they were read.
        measured: Each output's values, with NaN where a row has none.
        units: The unit of each output and condition.
        conditions: What differs between the rows, by name.
        predict: A function that takes parameters' values by name, and returns the outputs with a `reason` for each row.
        is_cheap: Whether hundreds of predictions take no more than seconds.
        usual_fit: The parameters that these rows can determine, which are fitted unless the user names others.
        relative: The outputs whose scatter grows with their size.
        unidentifiable_reason: Why these rows can determine nothing, if so.
        notices: Remarks for the user.
        replaces: The problem's tables that these rows stand in for, and on which the fit therefore does not rest.
    """

    table: Table
    measured: Mapping[str, Array]
    units: Mapping[str, str]
    conditions: Mapping[str, Array]
    predict: Callable[[Mapping[str, float]], Columns]
    is_cheap: bool
    usual_fit: Sequence[str] = ()
    relative: Sequence[str] = ()
    unidentifiable_reason: str = ""
    notices: Sequence[str] = field(default_factory=list)
    replaces: Sequence[str] = ()


def condition_columns(problem: Problem) -> list[Column]:
    """Return a column for each variable and each plain parameter, which a test may set."""
    definition = problem.definition
    parameters = [
        item for item in definition.parameters if isinstance(item, Parameter) and not isinstance(item.value, tuple)
    ]
    columns = [(item.name, item.unit, is_text(item)) for item in problem.spec.declared.values()]
    columns += [(item.name, item.unit, isinstance(item.value, str | bool)) for item in parameters]
    return [Column(name, unit=unit, text=text, required=False, blank=True) for name, unit, text in columns]


def settings_of(problem: Problem, table: Table, names: Sequence[str]) -> list[tuple[dict[str, Any], Array]]:
    """Group the rows by the values of some conditions. Return each group's values, without the blanks, and its rows."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in range(len(table)):
        groups.setdefault(
            tuple((name, value) for name, value in table.filled(row).items() if name in names), []
        ).append(row)
    for key, members in groups.items():
        try:
            problem.spec.with_values(dict(key))
        except InputError as error:
            raise table.error(members[0], str(error)) from None
    return [(dict(key), np.array(members)) for key, members in groups.items()]


def varied_problem(problem: Problem, values: Mapping[str, Any]) -> Problem:
    """Return the problem with other values of some parameters, without repeating what does not depend on them."""
    spec = problem.spec
    return problem.replaced(replace(spec.with_values(values), earlier_calls=spec.prepare_calls, is_present=True))


def in_row_order(parts: Sequence[Columns], members: Sequence[Array]) -> Columns:
    """Join the outputs of groups of rows."""
    return rows(concat(parts), np.argsort(np.concatenate(members)))


def plain_tests(problem: Problem, source: Any, named: Mapping[str, str], execution: ExecutionOptions) -> Tests:
    """Read tests whose columns are named like the present machine's variables, parameters and outputs."""
    present = problem.present_machine
    definition = without_pass_rate(present.definition)
    inputs = condition_columns(present)
    names = [column.name for column in inputs]
    outputs = {name: definition.units.get(name, "") for name in _output_names(present) if name not in names}
    columns = [*inputs, *(_measured_column(name, unit) for name, unit in outputs.items())]
    table = read_tests(source, columns, named)
    measured = {name: table[name] for name in outputs if name in table and not np.isnan(table[name]).all()}
    if not measured:
        remedy = f"Head it so, or name its column: --set {TESTS}.NAME=HEADER"
        raise InputError(f"{table.name} has no measurement, which is a column of {join_names(outputs, 8)}. {remedy}")

    designs = _designs(present, table)
    groups = settings_of(present, table, [item.name for item in definition.parameters])

    def predict(values: Mapping[str, float]) -> Columns:
        fitted = varied_problem(present, values)
        parts = list(_in_each_group(fitted, groups, designs, execution))
        return in_row_order(parts, [members for _, members in groups])

    units = {column.name: column.unit for column in columns}
    conditions = {name: table[name] for name in names if name in table}
    return Tests(table, measured, units, conditions, predict, present.model.vectorized and len(groups) <= _FEW_SETTINGS)


def _measured_column(name: str, unit: str) -> Column:
    return Column(name, unit=unit, required=False, blank=True, synonyms=[f"measured {name.replace('_', ' ')}"])


def headers_found(source: Any, columns: Sequence[Column], named: Mapping[str, str]) -> dict[str, str]:
    """Return the header of each of these columns that the table has."""
    layouts = layouts_of(grids_of(source, TESTS, columns), Wanted(TESTS, columns, names=named))
    return max(({heading.column.name: heading.text for _, heading in layout.headings} for layout in layouts), key=len)


def read_tests(source: Any, columns: Sequence[Column], named: Mapping[str, str]) -> Table:
    """Read the rows, of which no column is required."""
    known = [column.name for column in columns]
    for name in named:
        if name not in known:
            raise unknown("column", name, known, f"the {TESTS}")
    if not named and not headers_found(source, columns, named):
        raise InputError(f"No header of the {TESTS} is known. Name the columns after: {join_names(known)}.")
    return read_table(source, Wanted(TESTS, columns, names=named))


def _output_names(problem: Problem) -> list[str]:
    """Return the outputs that are numbers. Where none is declared, one call of the model shows them."""
    definition = without_pass_rate(problem.definition)
    names = [*(item.name for item in definition.outputs), *definition.judged]
    if not definition.outputs:
        design = {item.name: middle(item) for item in definition.variables} | definition.baseline
        found = problem.design_table(design).select_dtypes("number")
        names += [name for name in found if name not in RESERVED]
    return list(dict.fromkeys(names))


def _designs(problem: Problem, table: Table) -> Columns:
    """Return each row's variables. What a row leaves open is the present machine's."""
    parts = []
    for row in range(len(table)):
        given = {name: value for name, value in table.filled(row).items() if name in problem.spec.declared}
        try:
            parts.append(given_designs(problem.spec, problem.definition.baseline | given))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return concat(parts)


def _in_each_group(
    problem: Problem, groups: Sequence[tuple[dict[str, Any], Array]], designs: Columns, execution: ExecutionOptions
) -> Iterator[Columns]:
    """Yield the outputs under each group's conditions. The hardware stays as it is built for the usual ones."""
    as_built = [name for name in problem.definition.as_built if name not in problem.values]
    if as_built and any(values for values, _ in groups):
        sized = _outputs(problem, problem.model, designs, execution)
        designs = designs | {name: sized[name] for name in as_built if name in sized}
    frozen = problem.perturbed_model() if any(values for values, _ in groups) else None
    for values, members in groups:
        try:
            model = frozen.under(problem.spec.with_values(values).parameters)[0] if frozen and values else problem.model
        except InputError as error:
            yield {"reason": np.full(len(members), str(error), dtype=object)}
        else:
            yield _outputs(problem, model, rows(designs, members), execution)


def _outputs(problem: Problem, model: Any, designs: Columns, execution: ExecutionOptions) -> Columns:
    """Evaluate each distinct design once."""
    places = np.arange(count(designs))
    if not model.vectorized:
        places = pd.DataFrame(designs).groupby(list(designs), sort=False, dropna=False).ngroup().to_numpy()
    distinct = rows(designs, np.unique(places, return_index=True)[1])
    preflight.check_designs(problem.spec, model, distinct)
    if execution.workers == 1 and problem.failure_policy == FailurePolicy():
        found = model(distinct)
    else:
        with execution.evaluator(model) as evaluator:
            found = concat(list(evaluator(distinct)))
    return rows({"reason": np.full(count(distinct), "", dtype=object)} | found, places)
