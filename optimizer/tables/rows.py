"""Pick out the rows of data under a header, and turn them into a checked table with notices of what was left out."""

import itertools
import re
import statistics
from collections.abc import Sequence

import numpy as np

from drawbar.optimizer.errors import InputError, Weight, join_names
from drawbar.optimizer.tables.files import MAX_ROWS, too_large
from drawbar.optimizer.tables.grids import Grid, Row, decimal_marks, has_number, readings
from drawbar.optimizer.tables.headers import Heading, has_fitting_unit, how_to_name, named_heading
from drawbar.optimizer.tables.layout import Layout, distinct, is_numeric, with_units, without_totals
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.tables.values import Cells, ordered
from drawbar.optimizer.units import canonical, convert, format_value, is_known_spelling, pretty

_RULE = re.compile(r"[-=_+:` ]{3,}|")
_WORDS = re.compile(r"\W*[^\W\d]{2}")
_PHRASE = re.compile(r"[^\W\d]{2,}( [^\W\d]+)+:?")
_REMEDIES = {
    ",": "If its numbers have commas in them, save the file with semicolons between the cells.",
    " ": "Put commas, semicolons or tabs between the cells.",
}

_TWINS_AGREE = 0.02  # of the largest value, after a data sheet's rounding
_SAMPLE_ROWS = 50  # rows that show whether a column holds numbers


def data_rows(layout: Layout, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    """Return the rows that hold data. Every row of a table in memory does, unless it is blank."""
    grid, header = layout.grid, layout.header
    rows = [row for row in rows if any(row.cell(at) != "" for at in headings)]
    if not grid.is_in_memory:
        rows = _without_non_data(layout, rows, headings)
    if len(rows) > MAX_ROWS:
        raise too_large(grid.name, f"{len(rows):,} rows")
    if not rows:
        raise InputError(f"{grid.name} has no rows under its header, line {header.line}. Add the data.")
    if grid.delimiter and not grid.is_transposed:
        _require_even(grid, rows, len(header.cells))
    return rows


def _without_non_data(layout: Layout, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    """Leave out comments, rules, repeated headers, notes and totals."""
    grid, header = layout.grid, layout.header
    numeric = [at for at, heading in headings.items() if not heading.column.text]
    hidden = [row for row in rows if row.commented and all(readings(row.cell(at)) for at in numeric)]
    for row in hidden:
        if row.numbered_name and 0 not in numeric:
            raise InputError(
                f'{grid.place(row)}: "#{row.cells[0]}" could be a name or a comment. '
                "For a comment, put a space after the #. For a name, leave the # out."
            )
    if hidden:
        lines = join_names((row.line for row in hidden), 5)
        grid.note(f"{grid.name}: line {lines} is read as a comment, although it holds numbers.", Weight.MAY_CHANGE)
    rows = [row for row in rows if not row.commented and not _is_rule(row)]
    if not is_numeric(header):  # printed reports repeat it on each page
        rows = _without_numbering(grid, [row for row in rows if row.cells != header.cells], headings)
    while rows and _is_note(rows[-1], numeric, grid):
        note = rows.pop()
        grid.note(f'{grid.place(note)}: "{join_names(filter(None, note.cells))[:60]}" is not data.', Weight.REMARK)
    for row in [row for row in rows if 0 in numeric and _is_subheading(row)]:
        rows.remove(row)
        grid.note(f'{grid.place(row)}: "{row.cells[0][:60]}" is not data.', Weight.REMARK)
    return without_totals(grid, rows, headings)


def _is_subheading(row: Row) -> bool:
    """Tell whether a row is several words on a line of their own, where a number should stand."""
    first, *others = row.cells
    return isinstance(first, str) and bool(_PHRASE.fullmatch(first)) and all(cell == "" for cell in others)


def _is_rule(row: Row) -> bool:
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row.cells)


def _without_numbering(grid: Grid, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    """Drop the row under the header in which tables to GOST number their columns."""
    if len(rows) < 2:
        return rows
    first, second = (_plain_numbers(row) for row in rows[:2])
    counts_across = len(first) > 1 and first == list(range(1, len(first) + 1))
    counts_down = second[:1] == [2]  # then the first cell numbers the row, which is data
    if not counts_across or counts_down or first == second:
        return rows
    if not any(_cannot_be_data(rows[0].cell(at), rows[1].cell(at), heading) for at, heading in headings.items()):
        raise InputError(
            f'{grid.place(rows[0])}: "{join_names(range(1, len(first) + 1), 5)}" could be data, or number the columns. '
            "If it is data, move it below another row. Otherwise remove it."
        )
    grid.note(f"{grid.place(rows[0])} numbers the columns, so it is skipped.", Weight.REMARK)
    return [row for row in rows if row.cells != rows[0].cells]


def _cannot_be_data(cell: float | str, below: float | str, heading: Heading) -> bool:
    """Tell whether a column's number stands above a name, or far from any value that the column can have."""
    column = heading.column
    number = next(iter(_plain_numbers(Row(0, [cell]))), None)
    if column.text or number is None:
        return not has_number(below)
    if not readings(cell):  # in brackets
        return True
    value = convert(number, heading.unit or "", column.unit) if has_fitting_unit(heading) else number
    least = column.min if column.usual is None else column.usual[0] / 10
    value *= heading.scale
    return bool((least is not None and value < least) or (column.max is not None and value > column.max))


def _plain_numbers(row: Row) -> list[float | None]:
    cells = [cell.strip("()") if isinstance(cell, str) else cell for cell in row.cells if cell != ""]
    return [min(readings(cell).values(), default=None) for cell in cells]


def _is_note(row: Row, numeric: list[int], grid: Grid) -> bool:
    """Tell whether a last row is words, such as a source or a signature, and not a row of data with a mistake."""
    first = next(cell for cell in row.cells if cell != "")
    if not isinstance(first, str) or not _WORDS.match(first):
        return False
    numbers = [has_number(row.cell(at)) for at in numeric]
    if grid.delimiter == " ":
        return not all(numbers)
    cells = [row.cell(at) for at in numeric]
    is_one_word = re.fullmatch(r"\w+", first)
    stands_alone = all(cell == "" for cell in cells) and not is_one_word
    return not any(numbers) and (first in cells or ":" in first or stands_alone)


def _require_even(grid: Grid, rows: list[Row], width: int) -> None:
    """Raise for cells beyond the header: a number has been split, and those after it are in the wrong column."""
    usual = statistics.median_low(len(row.cells) for row in rows)
    for row in rows:
        is_uneven = any(readings(cell) for cell in row.cells[width:])
        if grid.delimiter == ",":
            is_uneven = any(row.cells[width:]) or len(row.cells) > max(width, usual)
        elif grid.delimiter == " ":
            is_uneven = len(row.cells) != width
        if is_uneven:
            remedy = _REMEDIES.get(grid.delimiter, "Give every column a header.")
            raise InputError(f"{grid.place(row)}: {len(row.cells)} cells under {width} headers. {remedy}")


def read_cells(layout: Layout, declared: Sequence[Column], source: str, name: str) -> Table:
    """Return the table under a layout's header, checked and in its declared units.

    Args:
        layout: The grid and its header.
        declared: All the columns that the table may have.
        source: Where the table came from, such as the file's path.
        name: The table's parameter, by which the user can name its columns.
    """
    grid = layout.grid
    headings, body = _with_row_of_units(layout, distinct(layout, name), list(layout.body))
    rows = data_rows(layout, body, headings)
    if skipped := [row.line for row in layout.titles if is_numeric(row)]:
        grid.note(f"{grid.name}: line {join_names(skipped, 5)}, above the header, is not read as data.", Weight.REMARK)
    headings = {at: known for at, known in headings.items() if _is_filled(rows, at, known, headings)}

    marks = decimal_marks(readings(cell) for row in rows for cell in row.cells)
    cells = {heading.column: Cells(layout, name, rows, at, heading) for at, heading in headings.items()}
    columns = {column.name: own.texts() if column.text else own.numbers(marks) for column, own in cells.items()}
    assumed = [column for column, own in cells.items() if column.unit and own.has_no_unit]
    for column in assumed:
        cells[column].require_no_other_unit(_units_mentioned(layout, body, rows, headings, column))
    for at, twin in layout.twins.items():
        _require_agreement(Cells(layout, name, rows, at, twin), cells[twin.column], marks)
    _note_overruled_units(layout, headings)
    if assumed and (grid.delimiter or grid.sheet):
        units = join_names(f"{column.name} in {pretty(column.unit)}" for column in assumed)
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
    return ordered(key.fit(table, key) if key.fit else table, key)


def _with_row_of_units(
    layout: Layout, headings: dict[int, Heading], body: list[Row]
) -> tuple[dict[int, Heading], list[Row]]:
    """Apply a row of units that stands under the header, or else last or above. Return the body without it."""
    if body and (united := with_units(headings, body[0], layout.grid)):
        return united, body[1:]
    if all(heading.unit is None for heading in headings.values()):
        candidates = [(row, body[:-1]) for row in body[-1:]] + [(row, body) for row in layout.titles[-1:]]
        for row, rest in candidates:
            is_only_units = len(row.cells) > 1 and all(is_known_spelling(str(cell)) for cell in row.cells)
            if is_only_units and (united := with_units(headings, row, layout.grid)):
                return united, rest
    return headings, body


def _units_mentioned(
    layout: Layout, body: list[Row], data: list[Row], headings: dict[int, Heading], column: Column
) -> dict[str, str]:
    """Return the units in the titles, the notes and the headers of like columns, each with where it stands."""
    hints = {
        heading.unit: f'"{heading.text}"'
        for heading in headings.values()
        if heading.unit and heading.column.unit == column.unit
    }
    data_lines = {row.line for row in data}
    for row in [*layout.titles, *(row for row in body if row.line not in data_lines)][:_SAMPLE_ROWS]:
        words = re.findall(r"[^\s,;:()\[\]]+", " ".join(map(str, row.cells)))
        for before, word in itertools.pairwise(["", *words]):
            is_of_a_figure = has_number(before)  # "531 lb-ft" in a title says nothing of the table
            if len(word) > 1 and is_known_spelling(word) and not is_of_a_figure:
                hints[word.rstrip(".")] = f"line {row.line}"
    return hints


def _require_agreement(twin: Cells, read: Cells, marks: set[str]) -> None:
    """Raise if a column that a data sheet gives in two units differs between them, which checks both."""
    values = read.numbers(marks)
    differs = np.abs(twin.numbers(marks) - values) > _TWINS_AGREE * np.abs(values).max()
    if differs.any():
        column = read.heading.column
        place = read.layout.grid.place(read.rows[int(differs.argmax())])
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
    sample, header = rows[:_SAMPLE_ROWS], layout.header
    unread = [
        at
        for at in range(max(len(row.cells) for row in sample))
        if at not in read and at not in layout.explained and any(has_number(row.cell(at)) for row in sample)
    ]
    if not unread:
        return
    titles = []
    for at in unread:
        has_header = not is_numeric(header) and header.cell(at) != ""
        titles.append(f'"{str(header.cell(at))[:40]}"' if has_header else f"column {at + 1}")
    notice = f"{layout.grid.name}: {join_names(titles, len(titles))} {'is' if len(unread) == 1 else 'are'} not read."
    if any(not column.required for column in absent):
        notice += f" To have a column read, name it: --set {name}.COLUMN=PLACE."
    only_row_numbers = all(_counts_rows(sample, at) for at in unread)
    layout.grid.note(notice, Weight.REMARK if only_row_numbers else Weight.MAY_CHANGE)


def _counts_rows(rows: list[Row], at: int) -> bool:
    return all(number in readings(row.cell(at)).values() for number, row in enumerate(rows, start=1))


def _is_filled(rows: list[Row], at: int, heading: Heading, headings: dict[int, Heading]) -> bool:
    """Tell whether to keep a column: not if it is wholly empty and can be done without."""
    column = heading.column
    rivals = [place for place, other in headings.items() if place != at and other.column.group == column.group]
    is_spare = any(rows[0].cell(place) != "" for place in rivals) if column.group else not column.required
    return not is_spare or any(row.cell(at) != "" for row in rows)


def _check_range(table: Table, column: Column) -> None:
    values = table[column.name]
    for limit, is_beyond, side in ((column.min, np.less, "below"), (column.max, np.greater, "above")):
        if limit is not None:
            cause = f"is {side} {format_value(limit, column.unit)}. Check its unit."
            table.require(~is_beyond(values, limit), column.name, cause)
