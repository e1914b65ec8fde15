"""Putting a table's rows in the order of its key."""

from dataclasses import replace

import numpy as np

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.units import shown


def ordered(table: Table, key: Column) -> Table:
    """The table with its key rising, and with exact repeats of a row dropped."""
    keys = table[key.name]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    for name, values in table.columns.items():
        if (differing := np.flatnonzero(values != values[first[group]])).size:
            row = int(differing[0])
            earlier = first[group[row]]
            there = f"{'in column' if table.transposed else 'on line'} {table.lines[earlier]}"
            raise table.error(
                row,
                f"{key.name} {shown(keys[row].item(), digits=8)} is also {there}, with {name} "
                f"{shown(values[earlier].item(), digits=8)} there and {shown(values[row].item(), digits=8)} here. "
                "Keep one row.",
            )
    kept = np.sort(first)
    if not key.text:
        steps = np.sign(np.diff(keys[kept]))
        direction = 1 if steps.sum() >= 0 else -1
        # Sorting would hide a typing error such as 140 for 1400.
        if (astray := np.flatnonzero(steps != direction)).size:
            before, row = kept[astray[0]], int(kept[astray[0] + 1])
            raise table.error(
                row, f"{key.name} {keys[row]:g} is out of order after {keys[before]:g}. Correct it, or sort the rows."
            )
        kept = kept[::direction]
    columns: Columns = {name: values[kept] for name, values in table.columns.items()}
    return replace(table, columns=columns, lines=[table.lines[row] for row in kept])
