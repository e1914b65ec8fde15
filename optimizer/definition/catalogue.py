"""A choice among the rows of a table."""

import re
from typing import Any

from drawbar.optimizer.definition.variables import Choice, When
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.tables.table import Table
from drawbar.optimizer.tables.whole import read_whole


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
