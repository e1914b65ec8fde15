"""Reading a table from whatever the user has."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.tables.cells import read_cells
from drawbar.optimizer.tables.files import decode, read_bytes
from drawbar.optimizer.tables.grids import Grid, Row, cell_value, text_grids, workbook_grids
from drawbar.optimizer.tables.layout import Layout, by_position, find_layout, no_header
from drawbar.optimizer.tables.maps import NoCurve, map_grid
from drawbar.optimizer.tables.table import Column, Table

WORKBOOKS = (".xlsx", ".xlsm")


def split_sheet(source: str | Path) -> tuple[Path, str]:
    """The file and the sheet in "book.xlsx#Sheet"."""
    path = Path(source).expanduser()
    file, mark, sheet = str(path).rpartition("#")
    return (Path(file), sheet) if mark and file.lower().endswith(WORKBOOKS) else (path, "")


def read_table(source: Any, columns: Sequence[Column], orders: Mapping[str, Sequence[str]], name: str) -> Table:
    """The columns of a file, a DataFrame or a dict. `orders` holds the fixed column orders, by suffix."""
    if not isinstance(source, str | Path):
        return read_cells(_choose([_memory_grid(source, name)], columns, ()), columns, name)
    if not str(source).strip():
        raise InputError(f"{name}: no file is named. Give the file's path.")
    path, sheet = split_sheet(source)
    layout = _choose(_file_grids(path, sheet, columns), columns, orders.get(path.suffix.lower(), ()))
    return read_cells(layout, columns, f"{path.resolve()}{'#' + layout.grid.sheet if layout.grid.sheet else ''}")


def likeness(source: str, columns: Sequence[Column], orders: Mapping[str, Sequence[str]]) -> tuple[bool, bool, int]:
    """How well a file suits the columns: by its suffix, by having all that are needed, and by how many it has."""
    path, sheet = split_sheet(source)
    try:
        layouts = [find_layout(grid, columns) for grid in _file_grids(path, sheet, columns)]
    except NoCurve:
        layouts = []
    best = max(((not item.missing, len(item.headings)) for item in layouts if item), default=(False, 0))
    return path.suffix.lower() in orders, *best


def _memory_grid(source: Any, name: str) -> Grid:
    if not hasattr(source, "items"):
        raise InputError(f"{name}: {source!r} is not a table. Give a file, a DataFrame or a dict of columns.")
    columns = {str(header): np.asarray(values, dtype=object).ravel().tolist() for header, values in source.items()}
    if len({len(values) for values in columns.values()}) > 1:
        lengths = listed(f"{header} has {len(values)}" for header, values in columns.items())
        raise InputError(f"{name}: the columns differ in length ({lengths}). Give each a value in every row.")
    rows = [
        [cell_value(cell.item() if isinstance(cell, np.generic) else cell) for cell in row]
        for row in zip(*columns.values(), strict=True)
    ]
    return Grid(name, [Row(0, list(columns)), *(Row(line, cells) for line, cells in enumerate(rows, start=1))])


def _file_grids(path: Path, sheet: str, columns: Sequence[Column]) -> list[Grid]:
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return workbook_grids(content, path.name, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or password-protected workbook. Save it as plain .xlsx or CSV.")
    text = decode(content, path.name)
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        return [map_grid(text, path.name, columns)]
    return text_grids(text, path.name)


def _choose(grids: list[Grid], columns: Sequence[Column], order: Sequence[str]) -> Layout:
    layouts: list[Layout] = []
    for grid in grids:
        # Splitting at spaces tries every word as a unit, which loads pint: most of a second.
        needless = grid.delimiter == " " and any(layout.exact for layout in layouts)
        if not needless and (layout := find_layout(grid, columns)):
            layouts.append(layout)
    if not layouts:
        raise InputError(f"{grids[0].name} is empty. Add a header and the rows.")
    # Split at its spaces, a header can seem complete although its rows plainly have another delimiter.
    delimited = any(item.aligned and item.grid.delimiter != " " and len(item.header.cells) > 1 for item in layouts)
    layouts = [item for item in layouts if item.aligned or item.grid.delimiter != " " or not delimited]
    complete = [layout for layout in layouts if not layout.missing]
    if len(complete) > 1 and complete[0].grid.sheet:
        book = complete[0].grid.name.rpartition("#")[0]
        sheets = listed(layout.grid.sheet for layout in complete)
        raise InputError(
            f'{book} has this table on several sheets: {sheets}. Name one, as in "{complete[0].grid.name}".'
        )
    if complete:
        return max(complete, key=lambda item: (item.aligned, len(item.headings)))
    nearest = min(layouts, key=lambda item: (len(item.missing), len(item.header.cells) < 2, item.grid.delimiter == " "))
    if order and (positional := by_position(nearest, columns, order)):
        return positional
    raise no_header(nearest, columns)
