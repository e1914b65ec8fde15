"""Read a table from a file, a DataFrame or a dict: either the columns that a problem declares, or all of them."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.errors import InputError, Weight, join_names
from drawbar.optimizer.tables.files import decode, read_bytes, user_path
from drawbar.optimizer.tables.grids import Grid, Row, cell_value, has_number, text_grids, transposed
from drawbar.optimizer.tables.headers import Heading, is_row_of_units, not_found, unit_and_scale
from drawbar.optimizer.tables.layout import Layout, by_position, find_layout, is_numeric, no_header
from drawbar.optimizer.tables.maps import NoCurve, map_grid
from drawbar.optimizer.tables.rows import read_cells
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.tables.workbooks import WORKBOOKS, is_workbook, workbook_grids
from drawbar.optimizer.units import canonical, is_known_spelling, is_quantity, is_unit, quantity_text

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|,\s*(\S+))")
_NO_RESULT = re.compile(r"[-–—]?|[-+]?(nan|inf(inity)?)|n/?a|#[\w/!?]+|none|null|fail(ed)?|error", re.IGNORECASE)
_LEGEND = re.compile(r"[#\s]*([A-Za-z]+\d+) - (.+)")
_INVALIDATED = re.compile(r"(?!.*\b(no|not|none|never)\b).*\binvalidated\b", re.IGNORECASE)
_HEADER_DEPTH = 200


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
    """Return the file and the sheet in "book.xlsx#Sheet"."""
    file, mark, sheet = str(source).rpartition("#")
    return (user_path(file), sheet) if mark and file.lower().endswith(WORKBOOKS) else (user_path(source), "")


def read_table(source: Any, wanted: Wanted) -> Table:
    """Return the wanted columns of a file, a DataFrame or a dict, checked and in their declared units."""
    if not isinstance(source, str | Path):
        layout = complete_layout(layouts_of([_memory_grid(source, wanted.name)], wanted), wanted, ())
        return read_cells(layout, wanted.columns, wanted.name, wanted.name)
    if not str(source).strip():
        raise InputError(f"{wanted.name}: no file is named. Give the file's path.")
    path, sheet = split_sheet(source)
    layouts = layouts_of(_file_grids(path, sheet, wanted.columns), wanted)
    layout = complete_layout(layouts, wanted, wanted.orders.get(path.suffix.lower(), ()))
    whole_name = f"{path.resolve()}#{layout.grid.sheet}" if layout.grid.sheet else str(path.resolve())
    return read_cells(layout, wanted.columns, whole_name, wanted.name)


def grids_of(source: Any, name: str, columns: Sequence[Column]) -> list[Grid]:
    """Return the ways to cut a file, a DataFrame or a dict into cells."""
    if isinstance(source, str | Path):
        return _file_grids(*split_sheet(source), columns)
    return [_memory_grid(source, name)]


def likeness(source: str, wanted: Wanted) -> tuple[bool, bool, int]:
    """Score how well a file suits the table: by its suffix, by having all required columns, and by how many it has."""
    path, sheet = split_sheet(source)
    try:
        layouts = layouts_of(_file_grids(path, sheet, wanted.columns), wanted)
    except NoCurve:
        layouts = []
    best = max(((not layout.missing, len(layout.headings)) for layout in layouts), default=(False, 0))
    return path.suffix.lower() in wanted.orders, *best


def headers_in(source: str, wanted: Wanted) -> list[str]:
    """Return a file's columns as the user would know them, by place: their headers, or else their first values."""
    grids = grids_of(source, wanted.name, wanted.columns)
    header = _nearest(layouts_of(grids, wanted), wanted).header
    cells = [f"{cell:g}" if isinstance(cell, float) else cell for cell in header.cells]
    return [f"{cell}, …" for cell in cells] if is_numeric(header) else cells


def _memory_grid(source: Any, name: str) -> Grid:
    if not hasattr(source, "items"):
        raise InputError(f"{name}: {source!r} is not a table. Give a file, a DataFrame or a dict of columns.")
    columns = {str(header): _memory_cells(values) for header, values in source.items()}
    if len({len(values) for values in columns.values()}) > 1:
        lengths = join_names(f"{header} has {len(values)}" for header, values in columns.items())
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


def layouts_of(grids: list[Grid], wanted: Wanted) -> list[Layout]:
    """Return the ways to read the file: with each delimiter or from each sheet, and failing those, along the rows."""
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
    """Tell whether the header is a row of numbers after some words, as the first row of a transposed table is."""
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


def complete_layout(layouts: list[Layout], wanted: Wanted, order: Sequence[str]) -> Layout:
    """Return the best layout that has every required column, or raise with what is missing."""
    sheets = [layout.grid for layout in layouts if layout.grid.sheet and _is_complete(layout, wanted)]
    if len(sheets) > 1:
        book, titles = sheets[0].name.rpartition("#")[0], join_names(grid.sheet for grid in sheets)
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


def read_whole(source: Any, name: str, label: str | None = None) -> tuple[Table, list[Column]]:
    """Read a file, a DataFrame or a dict. A number that is missing, or marked as failed, is NaN.

    A column that a legend explains, as in "# P1 - wall [mm]", gets its unit from there, and the name as a synonym.
    `label` is the header of a column that names the rows, or else that is the first. It is text if any name is.
    """
    grid, rows = best_reading(grids_of(source, name, ()))
    place = header_place(grid, rows)
    header = rows[place]
    body = _still_valid(grid, rows[place + 1 :])
    units = body.pop(0) if len(body) > 1 and is_row_of_units(body[0].cells) else Row(0, [])
    legend = _legend(rows, grid)
    headings = []
    for at, cell in enumerate(header.cells):
        if cell == "":
            if any(row.cell(at) != "" and not has_number(row.cell(at)) for row in body):  # numbers get a notice later
                grid.notices.append(f"{grid.place(header)}: column {at + 1} has no header, so it is not read.")
            continue
        text = f"{cell:g}" if isinstance(cell, float) else cell
        meaning, unit = legend.get(text, ("", ""))
        is_label = label is not None and (text == label if label in header.cells else at == 0)
        headings.append((at, _heading(text, units.cell(at) or unit, meaning, at, body, is_label)))
    names = Counter(heading.column.name for _, heading in headings)
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(f'{grid.place(header)}: two columns are called "{twice[0]}". Rename one.')
    columns = [heading.column for _, heading in headings]
    layout = Layout(grid, header, headings, [], rows[:place], iter(body), True, rows)
    origin = str(Path(source).expanduser().resolve()) if isinstance(source, str | Path) else name
    table = read_cells(layout, columns, origin, name)
    return table, [column for column in columns if column.name in table]


def best_reading(grids: Sequence[Grid]) -> tuple[Grid, list[Row]]:
    """Return the sheet, or the delimiter that cuts the most lines alike, with its rows."""
    readings: list[tuple[Grid, list[Row]]] = []
    for grid in grids:
        is_delimited = any(2 * _even_rows(rows) > len(_data_of(rows)) for _, rows in readings)
        if not (grid.delimiter == " " and is_delimited) and (rows := list(grid.rows)):
            readings.append((grid, rows))
    if not readings:
        raise InputError(f"{grids[0].name} is empty. Add a header and the rows.")
    sheets = [grid for grid, rows in readings if grid.sheet and len(rows) > 1]
    if len(sheets) > 1:
        book, titles = grids[0].name.rpartition("#")[0], join_names(grid.sheet for grid in sheets)
        raise InputError(f'{book} has several sheets: {titles}. Name one, as in "{sheets[0].name}".')
    # Of equals, tabs and semicolons come first, as a file that has them may have commas in its numbers and headers.
    return max(readings, key=lambda reading: len(reading[1]) if sheets else _even_rows(reading[1]))


def _data_of(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not row.commented]


def _even_rows(rows: Sequence[Row]) -> int:
    """Count the rows that have the commonest number of cells, if that is more than one."""
    widths = Counter(len(row.cells) for row in _data_of(rows))
    width, count = widths.most_common(1)[0] if widths else (1, 0)
    is_cut_in_numbers = width > 1 and not any(len(row.cells) == width and not is_numeric(row) for row in rows)
    return 0 if width == 1 else count - is_cut_in_numbers


def _legend(rows: Sequence[Row], grid: Grid) -> dict[str, tuple[str, str]]:
    """Return the name and the unit that the comments give for each id."""
    legend: dict[str, tuple[str, str]] = {}
    comments = [row for row in rows if row.commented]
    for row in comments:
        for match in filter(None, (_LEGEND.fullmatch(str(cell)) for cell in row.cells)):
            entry = name_and_unit(match[2])
            if legend.setdefault(match[1], entry) != entry:
                raise InputError(f'{grid.place(row)}: {match[1]} is now "{match[2]}". Keep one block of the file.')
    return legend


def _still_valid(grid: Grid, body: list[Row]) -> list[Row]:
    """Drop the rows above a comment which says that they have been invalidated, as in Ansys Workbench's log."""
    marks = [at for at, row in enumerate(body) if row.commented and _INVALIDATED.match(" ".join(map(str, row.cells)))]
    if not marks:
        return body
    place, later = grid.place(body[marks[-1]]), body[marks[-1] + 1 :]
    if not _data_of(later):
        raise InputError(f"{place}: this says that all the results above it are invalid. Solve them again.")
    grid.note(f"{place}: this says that the results above it are invalid, so they are left out.", Weight.CHANGES)
    return later


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def header_place(grid: Grid, rows: Sequence[Row]) -> int:
    """Find the first row of words that is about as wide as the data. Titles and comments above it are narrower."""
    if grid.is_in_memory:
        return 0
    widest = max(map(_width, _data_of(rows)[-_HEADER_DEPTH:]), default=0)
    for place, (row, following) in enumerate(itertools.pairwise(rows[:_HEADER_DEPTH])):
        if is_numeric(row) and _width(row) == widest:
            raise InputError(f"{grid.place(row)}: the table has no header. Add a line that names each column.")
        is_wide = _width(row) >= max(widest - 1, min(widest, 2))  # a column of row numbers may have no header
        is_a_remark = row.commented and (following.commented or not is_numeric(following))
        if is_wide and not is_numeric(row) and not is_a_remark:
            return place
    raise InputError(f"{grid.name} has no row of names with values under it. Add a header.")


def name_and_unit(header: str) -> tuple[str, str]:
    """Return the parts of "mass [kg]", "mass (kg)" or "mass, kg"."""
    if match := _WITH_UNIT.fullmatch(header):
        in_square, in_round, after_comma = match.groups()[1:]
        is_round_unit = in_round is not None and not in_round.isdecimal() and is_unit(unit_and_scale(in_round)[0])
        if in_square is not None or is_round_unit or (after_comma and is_known_spelling(after_comma)):
            return match[1], in_square or in_round or after_comma or ""
    return header, ""


def _heading(text: str, unit_below: float | str, meaning: str, at: int, body: Sequence[Row], is_label: bool) -> Heading:
    name, written = name_and_unit(text)
    unit, scale = unit_and_scale(written or str(unit_below))
    unit = canonical(unit)
    column = Column(name, unit=unit, blank=True, required=False, synonyms=[meaning] if meaning else [])

    given = [row for row in body if not row.commented and not _NO_RESULT.fullmatch(str(row.cell(at)))]
    numbers = sum(has_number(row.cell(at)) for row in given)
    if not unit and given and (2 * numbers <= len(given) or (is_label and numbers < len(given))):
        return Heading(replace(column, text=True), text, named=True)
    for row in body:
        if at < len(row.cells) and _NO_RESULT.fullmatch(str(row.cells[at])):
            row.cells[at] = ""
    return Heading(column, text, unit or None, scale, named=True)
