"""Reading a table from whatever the user has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.notices import Weight
from drawbar.optimizer.tables.cells import read_cells
from drawbar.optimizer.tables.files import decode, read_bytes, user_path
from drawbar.optimizer.tables.grids import Grid, Row, cell_value, text_grids, transposed
from drawbar.optimizer.tables.layout import Layout, by_position, find_layout, is_numeric, no_header
from drawbar.optimizer.tables.maps import NoCurve, map_grid
from drawbar.optimizer.tables.naming import not_found
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.tables.workbooks import WORKBOOKS, is_workbook, workbook_grids
from drawbar.optimizer.units import is_quantity, quantity_text


@dataclass(frozen=True)
class Wanted:
    """The table that is looked for."""

    name: str
    columns: Sequence[Column]
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The fixed column orders of some file types, by suffix."""
    names: Mapping[str, str] = field(default_factory=dict)
    """The header or place that the user has given for some columns."""


def split_sheet(source: str | Path) -> tuple[Path, str]:
    """The file and the sheet in "book.xlsx#Sheet"."""
    file, mark, sheet = str(source).rpartition("#")
    return (user_path(file), sheet) if mark and file.lower().endswith(WORKBOOKS) else (user_path(source), "")


def read_table(source: Any, wanted: Wanted) -> Table:
    """The columns of a file, a DataFrame or a dict."""
    if not isinstance(source, str | Path):
        layout = _complete(_layouts([_memory_grid(source, wanted.name)], wanted), wanted, ())
        return read_cells(layout, wanted.columns, wanted.name, wanted.name)
    if not str(source).strip():
        raise InputError(f"{wanted.name}: no file is named. Give the file's path.")
    path, sheet = split_sheet(source)
    layouts = _layouts(_file_grids(path, sheet, wanted.columns), wanted)
    layout = _complete(layouts, wanted, wanted.orders.get(path.suffix.lower(), ()))
    whole_name = f"{path.resolve()}#{layout.grid.sheet}" if layout.grid.sheet else str(path.resolve())
    return read_cells(layout, wanted.columns, whole_name, wanted.name)


def grids_of(source: Any, name: str, columns: Sequence[Column]) -> list[Grid]:
    """The ways to cut a file, a DataFrame or a dict into cells."""
    if isinstance(source, str | Path):
        return _file_grids(*split_sheet(source), columns)
    return [_memory_grid(source, name)]


def likeness(source: str, wanted: Wanted) -> tuple[bool, bool, int]:
    """How well a file suits the table: by its suffix, by having all the columns needed, and by how many it has."""
    path, sheet = split_sheet(source)
    try:
        layouts = _layouts(_file_grids(path, sheet, wanted.columns), wanted)
    except NoCurve:
        layouts = []
    best = max(((not layout.missing, len(layout.headings)) for layout in layouts), default=(False, 0))
    return path.suffix.lower() in wanted.orders, *best


def headers_in(source: str, wanted: Wanted) -> list[str]:
    """A file's columns as the user would know them, by place: their headers, or else their first values."""
    path, sheet = split_sheet(source)
    header = _nearest(_layouts(_file_grids(path, sheet, wanted.columns), wanted), wanted).header
    cells = [f"{cell:g}" if isinstance(cell, float) else cell for cell in header.cells]
    return [f"{cell}, …" for cell in cells] if is_numeric(header) else cells


def _memory_grid(source: Any, name: str) -> Grid:
    if not hasattr(source, "items"):
        raise InputError(f"{name}: {source!r} is not a table. Give a file, a DataFrame or a dict of columns.")
    columns = {str(header): _memory_cells(values) for header, values in source.items()}
    if len({len(values) for values in columns.values()}) > 1:
        lengths = listed(f"{header} has {len(values)}" for header, values in columns.items())
        raise InputError(f"{name}: the columns differ in length ({lengths}). Give each a value in every row.")
    rows = enumerate(zip(*columns.values(), strict=True), start=1)
    return Grid(name, [Row(0, list(columns)), *(Row(line, list(cells)) for line, cells in rows)], is_in_memory=True)


def _memory_cells(values: Any) -> list[float | str]:
    if is_quantity(values):
        values = quantity_text(values)
    cells = values if isinstance(values, list | tuple) else np.asarray(values, dtype=object).ravel().tolist()
    cells = [quantity_text(cell) if is_quantity(cell) else cell for cell in cells]
    return [cell_value(cell.item() if isinstance(cell, np.generic) else cell) for cell in cells]


def _file_grids(path: Path, sheet: str, columns: Sequence[Column]) -> list[Grid]:
    content = read_bytes(path)
    if is_workbook(content):
        return workbook_grids(content, path.name, sheet)
    text = decode(content, path.name)
    if text.strip() and (path.suffix.lower() == ".json" or text.lstrip().startswith("{")):
        return [map_grid(text, path.name, columns)]
    return text_grids(text, path.name)


def _layouts(grids: list[Grid], wanted: Wanted) -> list[Layout]:
    """The ways to read the file: with each delimiter or from each sheet, and failing those, along the rows."""
    layouts: list[Layout] = []
    for grid in grids:
        # Splitting at spaces tries every word as a unit, which loads pint: most of a second.
        needless = grid.delimiter == " " and any(layout.exact for layout in layouts)
        if not needless and (layout := find_layout(grid, wanted.columns, wanted.names)):
            layouts.append(layout)
    if not layouts:
        raise InputError(f"{grids[0].name} is empty. Add a header and the rows.")
    # Split at its spaces, a header can seem complete although its rows plainly have another delimiter.
    delimited = any(item.aligned and item.grid.delimiter != " " and len(item.header.cells) > 1 for item in layouts)
    layouts = [item for item in layouts if item.grid.delimiter != " " or not delimited or item.aligned]
    if any(_is_complete(layout, wanted) and not _has_a_label(layout) for layout in layouts):
        return [layout for layout in layouts if not _has_a_label(layout)]
    for layout in list(layouts):
        turned = find_layout(transposed(layout.grid, layout.top), wanted.columns, wanted.names)
        if turned and turned.headings and not is_numeric(turned.header):
            turned.grid.note(f"{turned.grid.name}: its values run along the rows, and are read so.", Weight.REMARK)
            layouts.insert(0, turned)
    return [layout for layout in layouts if not (_has_a_label(layout) and layouts[0].grid.is_transposed)]


def _has_a_label(layout: Layout) -> bool:
    """Whether the header is a row of numbers after some words, as the first row of a transposed table is."""
    is_words = [isinstance(cell, str) and not is_numeric(Row(0, [cell])) for cell in layout.header.cells]
    numeric = [at for at, heading in layout.headings if not heading.column.text]
    return is_numeric(layout.header) and any(is_words[at] for at in numeric)


def _is_complete(layout: Layout, wanted: Wanted) -> bool:
    return not layout.missing and not layout.unfound(wanted.names)


def _nearest(layouts: list[Layout], wanted: Wanted) -> Layout:
    def distance(layout: Layout) -> tuple[int, ...]:
        lacking = len(layout.unfound(wanted.names)) + len(layout.missing)
        is_split_at_spaces = layout.grid.delimiter == " "
        if lacking:
            return lacking, len(layout.header.cells) < 2, is_split_at_spaces, not layout.aligned
        return lacking, not layout.aligned, -len(layout.headings), bool(wanted.names) and is_split_at_spaces

    return min(layouts, key=distance)


def _complete(layouts: list[Layout], wanted: Wanted, order: Sequence[str]) -> Layout:
    sheets = [layout.grid for layout in layouts if layout.grid.sheet and _is_complete(layout, wanted)]
    if len(sheets) > 1:
        book, titles = sheets[0].name.rpartition("#")[0], listed(grid.sheet for grid in sheets)
        raise InputError(f'{book} has this table on several sheets: {titles}. Name one, as in "{sheets[0].name}".')
    nearest = _nearest(layouts, wanted)
    if unfound := nearest.unfound(wanted.names):
        place, column = nearest.grid.place(nearest.header), unfound[0]
        raise not_found(place, wanted.name, column, wanted.names[column], nearest.header)
    if not nearest.missing:
        return nearest
    if order and not wanted.names and (positional := by_position(nearest, wanted.columns, order)):
        return positional
    raise no_header(nearest, wanted.columns, wanted.name)
