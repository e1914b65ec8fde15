"""A table whose columns no problem has declared: every one is read, under its own header and unit."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.tables.cells import read_cells
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import Heading, unit_and_scale
from drawbar.optimizer.tables.layout import Layout, is_numeric
from drawbar.optimizer.tables.numerals import has_number
from drawbar.optimizer.tables.reader import grids_of
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.units import canonical, is_known_spelling, is_unit

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|,\s*(\S+))")
_NO_RESULT = re.compile(r"[-–—]?|[-+]?(nan|inf(inity)?)|n/?a|#[\w/!?]+|none|null|fail(ed)?|error", re.IGNORECASE)
_HEADER_DEPTH = 30


def read_whole(source: Any, name: str) -> tuple[Table, list[Column]]:
    """From a file, a DataFrame or a dict. A number that is missing, or marked as failed, is NaN."""
    grid, rows, place = _best_reading(grids_of(source, name, ()))
    header, body = rows[place], rows[place + 1 :]
    units = body.pop(0) if len(body) > 1 and _is_row_of_units(body[0]) else Row(0, [])
    headings = []
    for at, cell in enumerate(header.cells):
        if cell == "":
            if any(row.cell(at) != "" and not has_number(row.cell(at)) for row in body):  # numbers get a notice later
                grid.notices.append(f"{grid.place(header)}: column {at + 1} has no header, so it is not read.")
            continue
        headings.append((at, _heading(f"{cell:g}" if isinstance(cell, float) else cell, units.cell(at), at, body)))
    names = [heading.column.name for _, heading in headings]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f'{grid.place(header)}: two columns are called "{twice[0]}". Rename one.')
    columns = [heading.column for _, heading in headings]
    layout = Layout(grid, header, headings, [], rows[:place], iter(body), True, rows)
    origin = name
    if isinstance(source, str | Path):
        origin = str(Path(source).expanduser().resolve())
    table = read_cells(layout, columns, origin, name)
    return table, [column for column in columns if column.name in table]


def _best_reading(grids: Sequence[Grid]) -> tuple[Grid, list[Row], int]:
    """The delimiter or the sheet, its rows, and which of them is the header."""
    readings: list[tuple[Grid, list[Row], int]] = []
    for grid in grids:
        if grid.delimiter == " " and any(len(rows[place].cells) > 1 for _, rows, place in readings):
            continue
        rows = list(grid.rows)
        if (place := _header_place(rows)) is not None:
            readings.append((grid, rows, place))
    if not readings:
        raise InputError(f"{grids[0].name} has no row of names with values under it. Add a header.")
    if len(readings) > 1 and readings[0][0].sheet:
        book, titles = grids[0].name.rpartition("#")[0], listed(grid.sheet for grid, _, _ in readings)
        raise InputError(f'{book} has several sheets: {titles}. Name one, as in "{readings[0][0].name}".')
    # Tabs and semicolons come first, as a file that has them may have commas in its numbers and headers.
    return next((item for item in readings if len(item[1][item[2]].cells) > 1), readings[0])


def _header_place(rows: Sequence[Row]) -> int | None:
    """The first row of words that is about as wide as the data. Titles and comments above it are narrower."""

    def width(row: Row) -> int:
        return sum(cell != "" for cell in row.cells)

    widest = max((width(row) for row in rows[-_HEADER_DEPTH:] if not row.commented), default=0)
    for place, (row, following) in enumerate(itertools.pairwise(rows[:_HEADER_DEPTH])):
        if is_numeric(row) and width(row) == widest:
            return None
        is_wide = width(row) >= max(widest - 1, min(widest, 2))  # a column of row numbers may have no header
        if is_wide and not is_numeric(row) and not following.commented:
            return place
    return None


def _is_row_of_units(row: Row) -> bool:
    cells = [str(cell).strip("[]()") for cell in row.cells if cell not in ("", "-")]
    return bool(cells) and not any(map(has_number, cells)) and all(map(is_unit, cells))


def name_and_unit(header: str) -> tuple[str, str]:
    """The parts of "mass [kg]", "mass (kg)" or "mass, kg"."""
    if match := _WITH_UNIT.fullmatch(header):
        in_square, in_round, after_comma = match.groups()[1:]
        is_set_off = in_square is not None or (
            in_round is not None and not in_round.isdecimal() and is_unit(unit_and_scale(in_round)[0])
        )
        if is_set_off or (after_comma and is_known_spelling(after_comma)):
            return match[1], in_square or in_round or after_comma or ""
    return header, ""


def _heading(text: str, unit_below: float | str, at: int, body: Sequence[Row]) -> Heading:
    name, written = name_and_unit(text)
    unit, scale = unit_and_scale(written or str(unit_below))
    unit = canonical(unit)

    given = [row for row in body if not row.commented and not _NO_RESULT.fullmatch(str(row.cell(at)))]
    numbers = sum(has_number(row.cell(at)) for row in given)
    if not unit and given and 2 * numbers <= len(given):
        return Heading(Column(name, text=True, blank=True, required=False), text, named=True)
    for row in body:
        if at < len(row.cells) and _NO_RESULT.fullmatch(str(row.cells[at])):
            row.cells[at] = ""
    return Heading(Column(name, unit=unit, blank=True, required=False), text, unit or None, scale, named=True)
