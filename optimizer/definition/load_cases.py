"""Problem inputs that come from a table's rows: catalogues to choose from, and load cases that the model runs for."""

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
    """Make a variable that chooses one row of a table.

    The model can take any other column of the chosen row as NAME_COLUMN, such as `bearing_bore`, in the table's own
    unit.

    Args:
        name: The variable's name.
        table: A file, a DataFrame, a dict of columns, or a table parameter's value.
        key: The column that names the rows. By default it is the one called `name`, or else the first.
        ordered: Whether neighbouring rows are alike, as rising sizes are.
        when: The values of other variables with which a design has this one, as for `Real`.
        about: A description of the variable.

    Returns:
        A `Choice` among the rows' names.
    """
    if not isinstance(table, Table):
        table = read_whole(table, name, key or name)[0]
    units = {argument_name(column): unit for column, unit in table.units.items()}
    key = key or (name if name in table else next(iter(table)))
    names = row_names(table, key)
    columns = {argument_name(column): table[column].tolist() for column in table if column != key}
    return Choice(name, names, ordered=ordered, when=when, columns=columns, column_units=units, about=about)


def row_names(table: Table, key: str) -> list[Any]:
    """Return the names in the column `key`, or raise if one is empty or repeated."""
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
    """Turn a column's header into the name of a function's argument."""
    if not (name := re.sub(r"\W+", "_", header).strip("_")):
        raise InputError(f'The column "{header}" has no letter or digit to name it by. Rename it.')
    return name


@dataclass(frozen=True)
class LoadCases:
    """A table of load cases. The model runs once for each row, and can take each column by name.

    Args:
        table: The name of a `TableParameter`; or a file, a DataFrame or a dict of columns, which becomes the parameter
            "cases". Its first column of text names the cases.
        weight: The column that weights a mean over the cases, such as hours. By default all weigh the same.
    """

    table: Any
    _: KW_ONLY
    weight: str | None = None


@dataclass(frozen=True)
class Cases:
    """Load cases that have been read from their table: a name, model arguments and a weight for each."""

    names: tuple[str, ...]
    arguments: tuple[Mapping[str, Any], ...]
    weights: tuple[float, ...]
    rules: Mapping[str, str]
    """How each output is summed up: "max", "min" or "mean"."""
    units: Mapping[str, str]
    """The unit of each argument."""

    def column(self, output: str, case: str) -> str:
        """Return the name of the column that holds an output in one case."""
        return f"{output}_{case}"


def with_own_table(given: Any, parameters: tuple[AnyParameter, ...]) -> tuple[LoadCases, tuple[AnyParameter, ...]]:
    """Return the cases, and the parameters with the cases' table among them, so that it can be stored and set."""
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
    objectives: Sequence[Objective],
    limits: Sequence[Limit],
) -> Cases:
    """Read and check the table of load cases, and decide how each output is summed up over them."""
    if table is None:
        raise InputError(f'The load cases come from "{given.table}", which is not set. Give that table.')
    label = next((column for column in table if table[column].dtype.kind in "OU"), None)
    names = [argument_name(name) for name in row_names(table, label)] if label else range(1, len(table) + 1)
    if len(set(names)) < len(table):
        raise InputError(f"{table.name}: two cases differ only in their punctuation. Rename one.")
    for column in table:
        if table[column].dtype.kind == "f" and (blank := np.isnan(table[column])).any():
            raise table.error(int(blank.argmax()), f"{column} is empty. Fill it in, or remove the row.")
    weights = np.ones(len(table))
    if given.weight:
        weights = table[given.weight]
        if weights.dtype.kind != "f" or weights.sum() <= 0:
            raise InputError(f'{table.name}: "{given.weight}" cannot weigh the cases. Give positive numbers.')
        table.require(weights >= 0, given.weight, "is negative. Give each case's share.")
    arguments = [{argument_name(column): table[column].tolist()[row] for column in table} for row in range(len(table))]
    rules = _worst_sides(objectives, limits) | {item.name: item.cases for item in outputs if item.cases}
    units = {argument_name(column): unit for column, unit in table.units.items()}
    return Cases(tuple(map(str, names)), tuple(arguments), tuple((weights / weights.sum()).tolist()), rules, units)


def _worst_sides(objectives: Sequence[Objective], limits: Sequence[Limit]) -> dict[str, str]:
    """Return "max" or "min" for each output whose objectives and limits agree on which side is worse."""
    high_is_worse = [item.name for item in objectives if isinstance(item, Minimize)]
    low_is_worse = [item.name for item in objectives if isinstance(item, Maximize)]
    high_is_worse += [item.name for item in limits if item.max is not None or item.equals is not None]
    low_is_worse += [item.name for item in limits if item.min is not None or item.equals is not None]
    one_sided = set(high_is_worse) ^ set(low_is_worse)
    names = [item.name for item in (*objectives, *limits) if item.name in one_sided]
    return {name: "max" if name in high_is_worse else "min" for name in names}


def outputs_by_case(outputs: Sequence[Output], cases: Cases) -> tuple[Output, ...]:
    """Return the summed-up outputs, followed by each of them in each case."""
    summed, single = [], []
    for item in outputs:
        if item.name not in cases.rules:
            summed.append(item)
            continue
        summed.append(replace(item, about="; ".join(filter(None, [item.about, _WORDS[cases.rules[item.name]]]))))
        for case in cases.names:
            single.append(replace(item, name=cases.column(item.name, case), about=f"in the case {case}", cases=None))
    return (*summed, *single)
