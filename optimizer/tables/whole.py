"""A table whose columns no problem has declared: every one is read, under its own header and unit."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.notices import Weight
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
_LEGEND = re.compile(r"[#\s]*([A-Za-z]+\d+) - (.+)")
_INVALIDATED = re.compile(r"\binvalidated\b", re.IGNORECASE)
_HEADER_DEPTH = 200


def read_whole(source: Any, name: str) -> tuple[Table, list[Column]]:
    """Read a file, a DataFrame or a dict. A number that is missing, or marked as failed, is NaN.

    A column that a legend explains, as in "# P1 - wall [mm]", gets its unit from there, and the name as a synonym.
    """
    grid, rows = best_reading(grids_of(source, name, ()))
    place = header_place(grid, rows)
    header, body = rows[place], _still_valid(grid, rows[place + 1 :])
    units = body.pop(0) if len(body) > 1 and is_row_of_units(body[0]) else Row(0, [])
    legend = _legend(rows, grid)
    headings = []
    for at, cell in enumerate(header.cells):
        if cell == "":
            if any(row.cell(at) != "" and not has_number(row.cell(at)) for row in body):  # numbers get a notice later
                grid.notices.append(f"{grid.place(header)}: column {at + 1} has no header, so it is not read.")
            continue
        text = f"{cell:g}" if isinstance(cell, float) else cell
        meaning, unit = legend.get(text, ("", ""))
        headings.append((at, _heading(text, units.cell(at) or unit, meaning, at, body)))
    names = Counter(heading.column.name for _, heading in headings)
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(f'{grid.place(header)}: two columns are called "{twice[0]}". Rename one.')
    columns = [heading.column for _, heading in headings]
    layout = Layout(grid, header, headings, [], rows[:place], iter(body), True, rows)
    origin = name
    if isinstance(source, str | Path):
        origin = str(Path(source).expanduser().resolve())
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
        book, titles = grids[0].name.rpartition("#")[0], listed(grid.sheet for grid in sheets)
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
    for row in (row for row in rows if row.commented):
        for match in filter(None, (_LEGEND.fullmatch(str(cell)) for cell in row.cells)):
            entry = name_and_unit(match[2])
            if legend.setdefault(match[1], entry) != entry:
                raise InputError(f'{grid.place(row)}: {match[1]} is now "{match[2]}". Keep one block of the file.')
    return legend


def _still_valid(grid: Grid, body: list[Row]) -> list[Row]:
    """Drop the rows above a comment which says that they have been invalidated, as in Ansys Workbench's log."""
    marks = [at for at, row in enumerate(body) if row.commented and _INVALIDATED.search(" ".join(map(str, row.cells)))]
    if not marks:
        return body
    place, later = grid.place(body[marks[-1]]), body[marks[-1] + 1 :]
    if not _data_of(later):
        raise InputError(f"{place}: this says that all the results above it are invalid. Solve them again.")
    grid.note(f"{place}: this says that the results above it are invalid, so they are left out.", Weight.CHANGES)
    return later


def header_place(grid: Grid, rows: Sequence[Row]) -> int:
    """Find the first row of words that is about as wide as the data. Titles and comments above it are narrower."""

    def width(row: Row) -> int:
        return sum(cell != "" for cell in row.cells)

    if grid.is_in_memory:
        return 0
    widest = max(map(width, _data_of(rows)[-_HEADER_DEPTH:]), default=0)
    for place, (row, following) in enumerate(itertools.pairwise(rows[:_HEADER_DEPTH])):
        if is_numeric(row) and width(row) == widest:
            raise InputError(f"{grid.place(row)}: the table has no header. Add a line that names each column.")
        is_wide = width(row) >= max(widest - 1, min(widest, 2))  # a column of row numbers may have no header
        is_a_remark = row.commented and (following.commented or not is_numeric(following))
        if is_wide and not is_numeric(row) and not is_a_remark:
            return place
    raise InputError(f"{grid.name} has no row of names with values under it. Add a header.")


def is_row_of_units(row: Row) -> bool:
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


def _heading(text: str, unit_below: float | str, meaning: str, at: int, body: Sequence[Row]) -> Heading:
    name, written = name_and_unit(text)
    unit, scale = unit_and_scale(written or str(unit_below))
    unit, synonyms = canonical(unit), [meaning] if meaning else []

    given = [row for row in body if not row.commented and not _NO_RESULT.fullmatch(str(row.cell(at)))]
    numbers = sum(has_number(row.cell(at)) for row in given)
    if not unit and given and 2 * numbers <= len(given):
        return Heading(Column(name, text=True, blank=True, required=False, synonyms=synonyms), text, named=True)
    for row in body:
        if at < len(row.cells) and _NO_RESULT.fullmatch(str(row.cells[at])):
            row.cells[at] = ""
    return Heading(
        Column(name, unit=unit, blank=True, required=False, synonyms=synonyms), text, unit or None, scale, named=True
    )
