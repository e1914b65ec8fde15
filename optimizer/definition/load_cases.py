"""Several load cases from a table: the model runs once for each row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.objectives import Maximize, Minimize, Objective, Output
from drawbar.optimizer.definition.parameters import AnyParameter, TableParameter
from drawbar.optimizer.definition.variables import Choice, When
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.tables.reader import read_whole
from drawbar.optimizer.tables.table import Table

_OWN_TABLE = "cases"
_WORDS = {"max": "the largest of the cases", "min": "the least of the cases", "mean": "the mean of the cases"}


def Catalogue(
    name: str, table: Any, *, key: str | None = None, ordered: bool = False, when: When = None, about: str = ""
) -> Choice:
    """A `Choice` of one row of a table: a file, a DataFrame, a dict of columns, or a table parameter's value.

    The column `key` names the rows; by default it is the one called `name`, or else the first. The model can take
    any other column of the chosen row as NAME_COLUMN, such as `bearing_bore`, in the table's own unit.
    """
    if not isinstance(table, Table):
        table = read_whole(table, name)[0]
    units = {argument_name(column): unit for column, unit in table.units.items()}
    key = key or (name if name in table else next(iter(table)))
    names = row_names(table, key)
    columns = {argument_name(column): table[column].tolist() for column in table if column != key}
    return Choice(name, names, ordered=ordered, when=when, columns=columns, column_units=units, about=about)


def row_names(table: Table, key: str) -> list[Any]:
    """Raises unless each row has one of its own."""
    is_whole = table[key].dtype.kind == "f" and bool((table[key] % 1 == 0).all())
    names: list[Any] = (table[key].astype(int) if is_whole else table[key]).tolist()
    seen = set()
    for row, name in enumerate(names):
        if name == "" or name != name:
            raise table.error(row, f"{key} is empty. Give the row a name.")
        if name in seen:
            raise table.error(row, f'{key} "{name}" is there twice. Give each row its own.')
        seen.add(name)
    return names


def argument_name(header: str) -> str:
    """A header as the name of a function's argument."""
    if not (name := re.sub(r"\W+", "_", header).strip("_")):
        raise InputError(f'The column "{header}" has no letter or digit to name it by. Rename it.')
    return name


@dataclass(frozen=True)
class LoadCases:
    """The model runs once for each row of a table, and can take each of its columns by name.

    `table` is the name of a `TableParameter`; or a file, a DataFrame or a dict of columns, which becomes the parameter
    "cases". Its first column of text names the cases. `weight` is the column that weighs a mean, such as hours.
    """

    table: Any
    _: KW_ONLY
    weight: str | None = None


@dataclass(frozen=True)
class Cases:
    """As the model is run."""

    names: tuple[str, ...]
    arguments: tuple[Mapping[str, Any], ...]
    weights: tuple[float, ...]
    rules: Mapping[str, str]
    """How each output is summed up: "max", "min" or "mean"."""
    units: Mapping[str, str]
    """Of the arguments."""

    def column(self, output: str, case: str) -> str:
        return f"{output}_{case}"


def with_own_table(given: Any, parameters: tuple[AnyParameter, ...]) -> tuple[LoadCases, tuple[AnyParameter, ...]]:
    """The cases with their table as a parameter, so that it is stored and can be set like any other."""
    cases = given if isinstance(given, LoadCases) else LoadCases(given)
    tables = [item.name for item in parameters if isinstance(item, TableParameter)]
    if isinstance(cases.table, str) and cases.table in tables:
        return cases, parameters
    table, columns = read_whole(cases.table, _OWN_TABLE)
    needed = [replace(column, required=True, blank=False) for column in columns]
    own = TableParameter(_OWN_TABLE, table, needed, about="the load cases")
    return replace(cases, table=_OWN_TABLE), (*parameters, own)


def resolved_cases(
    given: LoadCases,
    table: Table | None,
    outputs: Sequence[Output],
    goals: Sequence[Objective],
    limits: Sequence[Limit],
) -> Cases:
    if table is None:
        raise InputError(f'The load cases come from "{given.table}", which is not set. Give that table.')
    label = next((column for column in table if table[column].dtype.kind in "OU"), None)
    names = [argument_name(name) for name in row_names(table, label)] if label else range(1, len(table) + 1)
    if len(set(names)) < len(table):
        raise InputError(f"{table.name}: two cases differ only in their punctuation. Rename one.")
    for column in (column for column in table if table[column].dtype.kind == "f"):
        if (blank := np.isnan(table[column])).any():
            raise table.error(int(blank.argmax()), f"{column} is empty. Fill it in, or remove the row.")
    weights = np.ones(len(table))
    if given.weight:
        weights = table[given.weight]
        if weights.dtype.kind != "f" or weights.sum() <= 0:
            raise InputError(f'{table.name}: "{given.weight}" cannot weigh the cases. Give positive numbers.')
        table.require(weights >= 0, given.weight, "is negative. Give each case's share.")
    arguments = [{argument_name(column): table[column].tolist()[row] for column in table} for row in range(len(table))]
    rules = _worst_sides(goals, limits) | {item.name: item.cases for item in outputs if item.cases}
    units = {argument_name(column): unit for column, unit in table.units.items()}
    return Cases(tuple(map(str, names)), tuple(arguments), tuple((weights / weights.sum()).tolist()), rules, units)


def _worst_sides(goals: Sequence[Objective], limits: Sequence[Limit]) -> dict[str, str]:
    """For the outputs whose objectives and limits agree on which side is worse."""
    sides: dict[str, set[str]] = {}
    for item in (*goals, *limits):
        is_high_worse = isinstance(item, Minimize) or (isinstance(item, Limit) and item.max is not None)
        is_low_worse = isinstance(item, Maximize) or (isinstance(item, Limit) and item.min is not None)
        if isinstance(item, Limit) and item.equals is not None:
            is_high_worse = is_low_worse = True
        sides.setdefault(item.name, set()).update(["max"] * is_high_worse + ["min"] * is_low_worse)
    return {name: worse.pop() for name, worse in sides.items() if len(worse) == 1}


def outputs_by_case(outputs: Sequence[Output], cases: Cases) -> tuple[Output, ...]:
    """The summed-up outputs, and then each of them in each case."""
    summed, single = [], []
    for item in outputs:
        if item.name not in cases.rules:
            summed.append(item)
            continue
        summed.append(replace(item, about="; ".join(filter(None, [item.about, _WORDS[cases.rules[item.name]]]))))
        for case in cases.names:
            single.append(replace(item, name=cases.column(item.name, case), about=f"in the case {case}", cases=None))
    return (*summed, *single)
