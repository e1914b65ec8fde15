"""From the rows under a header to a table of checked columns."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.notices import Weight
from drawbar.optimizer.tables.body import data_rows
from drawbar.optimizer.tables.grids import Row
from drawbar.optimizer.tables.headers import Heading, has_fitting_unit, named_heading
from drawbar.optimizer.tables.layout import Layout, distinct, is_numeric, with_units
from drawbar.optimizer.tables.naming import how_to_name
from drawbar.optimizer.tables.numerals import decimal_marks, has_number, readings
from drawbar.optimizer.tables.ordering import ordered
from drawbar.optimizer.tables.sweeps import as_curve
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.tables.values import Cells
from drawbar.optimizer.units import canonical, is_known_spelling, pretty, shown

_TWINS_AGREE = 0.02  # of the largest value, after a data sheet's rounding
_GLANCE = 50  # rows that show whether a column holds numbers


def read_cells(layout: Layout, declared: Sequence[Column], source: str, name: str) -> Table:
    """`name` is the table's parameter, by which the user can name its columns."""
    grid, headings, body = layout.grid, distinct(layout, name), list(layout.body)
    headings, body = _with_row_of_units(layout, headings, body)
    rows = data_rows(layout, body, headings)
    if skipped := [row.line for row in layout.titles if is_numeric(row)]:
        grid.note(f"{grid.name}: line {listed(skipped, 5)}, above the header, is not read as data.", Weight.REMARK)
    headings = {at: known for at, known in headings.items() if _is_filled(rows, at, known, headings)}

    marks = decimal_marks(readings(cell) for row in rows for cell in row.cells)
    cells = {heading.column: Cells(layout, name, rows, at, heading) for at, heading in headings.items()}
    columns = {column.name: own.texts() if column.text else own.numbers(marks) for column, own in cells.items()}
    assumed = [column for column, own in cells.items() if column.unit and own.has_no_unit]
    for column in assumed:
        cells[column].require_no_other_unit(_units_spoken_of(layout, body, rows, headings, column))
    for at, twin in layout.twins.items():
        _require_agreement(Cells(layout, name, rows, at, twin), cells[twin.column], marks)
    _note_overruled_units(layout, headings)
    if assumed and (grid.delimiter or grid.sheet):
        units = listed(f"{column.name} in {pretty(column.unit)}" for column in assumed)
        grid.note(f"{grid.name}: the header gives no unit, so it is read with {units}.", Weight.MAY_CHANGE)
    _note_unread(layout, rows, headings, [column for column in declared if column not in cells], name)

    headers = {heading.column.name: heading.text for heading in headings.values()}
    label = next((column.name for column in cells if column.label), "")
    lines = [row.line for row in rows]
    own_units = {column.name: column.unit for column in cells}
    table = Table(source, columns, lines, headers, grid.notices, {}, grid.is_transposed, label, own_units)
    for column in cells:
        _check_range(table, column)
    key = next((column for column in cells if column.key), None)
    if key is None:
        return table
    return ordered(as_curve(table, key) if key.sweep else table, key)


def _with_row_of_units(
    layout: Layout, headings: dict[int, Heading], body: list[Row]
) -> tuple[dict[int, Heading], list[Row]]:
    """It stands under the header, or else last or above. The body is returned without it."""
    if body and (united := with_units(headings, body[0], layout.grid)):
        return united, body[1:]
    if all(heading.unit is None for heading in headings.values()):
        for row, rest in [*((row, body[:-1]) for row in body[-1:]), *((row, body) for row in layout.titles[-1:])]:
            is_only_units = len(row.cells) > 1 and all(is_known_spelling(str(cell)) for cell in row.cells)
            if is_only_units and (united := with_units(headings, row, layout.grid)):
                return united, rest
    return headings, body


def _units_spoken_of(
    layout: Layout, body: list[Row], data: list[Row], headings: dict[int, Heading], column: Column
) -> dict[str, str]:
    """In the titles and notes, and in the headers of columns of the same kind."""
    hints = {
        heading.unit: f'"{heading.text}"'
        for heading in headings.values()
        if heading.unit and heading.column.unit == column.unit
    }
    data_lines = {row.line for row in data}
    for row in [*layout.titles, *(row for row in body if row.line not in data_lines)][:_GLANCE]:
        words = re.findall(r"[^\s,;:()\[\]]+", " ".join(map(str, row.cells)))
        for before, word in itertools.pairwise(["", *words]):
            is_of_a_figure = has_number(before)  # "531 lb-ft" in a title says nothing of the table
            if len(word) > 1 and is_known_spelling(word) and not is_of_a_figure:
                hints[word.rstrip(".")] = f"line {row.line}"
    return hints


def _require_agreement(twin: Cells, read: Cells, marks: set[str]) -> None:
    """A data sheet may give one column in two units, which is a free check on both."""
    values = read.numbers(marks)
    if (differs := np.abs(twin.numbers(marks) - values) > _TWINS_AGREE * np.abs(values).max()).any():
        column, place = read.heading.column, read.layout.grid.place(read.rows[int(differs.argmax())])
        raise InputError(
            f'{place}: "{read.heading.text}" and "{twin.heading.text}" both give {column.name}, and differ. '
            f"Remove one, or {how_to_name(read.table, column)}."
        )


def _note_overruled_units(layout: Layout, headings: dict[int, Heading]) -> None:
    for heading in headings.values():
        own = named_heading(heading.column, heading.text, None) if heading.named and heading.unit else heading
        if own.unit and heading.unit and has_fitting_unit(own) and canonical(own.unit) != canonical(heading.unit):
            notice = f'{layout.grid.name}: "{heading.text}" is read in {heading.unit}, as you named it.'
            layout.grid.note(f"{notice} Its header says {own.unit}.", Weight.CHANGES)


def _note_unread(layout: Layout, rows: list[Row], read: dict[int, Heading], absent: list[Column], name: str) -> None:
    """Name every column of numbers that is not used: it may be a share, a pump's load, or the right column."""
    glance, header = rows[:_GLANCE], layout.header
    unread = [
        at
        for at in range(max(len(row.cells) for row in glance))
        if at not in read and at not in layout.explained and any(has_number(row.cell(at)) for row in glance)
    ]
    if not unread:
        return
    has_header = [not is_numeric(header) and header.cell(at) != "" for at in unread]
    titles = [
        f'"{str(header.cell(at))[:40]}"' if has else f"column {at + 1}"
        for at, has in zip(unread, has_header, strict=True)
    ]
    notice = f"{layout.grid.name}: {listed(titles, len(titles))} {'is' if len(unread) == 1 else 'are'} not read."
    if any(not column.required for column in absent):
        notice += f" To have a column read, name it: --set {name}.COLUMN=PLACE."
    only_row_numbers = all(_counts_rows(glance, at) for at in unread)
    layout.grid.note(notice, Weight.REMARK if only_row_numbers else Weight.MAY_CHANGE)


def _counts_rows(rows: list[Row], at: int) -> bool:
    return all(number in readings(row.cell(at)).values() for number, row in enumerate(rows, start=1))


def _is_filled(rows: list[Row], at: int, heading: Heading, headings: dict[int, Heading]) -> bool:
    """False for a column that is wholly empty and can be done without."""
    column = heading.column
    rivals = [place for place, other in headings.items() if place != at and other.column.group == column.group]
    is_spare = any(rows[0].cell(place) != "" for place in rivals) if column.group else not column.required
    return not is_spare or any(row.cell(at) != "" for row in rows)


def _check_range(table: Table, column: Column) -> None:
    values = table[column.name]
    if column.min is not None:
        table.require(
            ~(values < column.min), column.name, f"is below {shown(column.min, column.unit)}. Check its unit."
        )
    if column.max is not None:
        table.require(
            ~(values > column.max), column.name, f"is above {shown(column.max, column.unit)}. Check its unit."
        )
