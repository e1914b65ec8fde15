"""Which of the rows under a header are data."""

import re
import statistics

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.notices import Weight
from drawbar.optimizer.tables.files import MAX_ROWS, too_large
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import Heading, has_fitting_unit
from drawbar.optimizer.tables.layout import Layout, is_numeric
from drawbar.optimizer.tables.numerals import has_number, readings
from drawbar.optimizer.tables.summaries import without_totals
from drawbar.optimizer.units import convert

_RULE = re.compile(r"[-=_+:` ]{3,}|")
_WORDS = re.compile(r"\W*[^\W\d]{2}")
_PHRASE = re.compile(r"[^\W\d]{2,}( [^\W\d]+)+:?")
_REMEDIES = {
    ",": "If its numbers have commas in them, save the file with semicolons between the cells.",
    " ": "Put commas, semicolons or tabs between the cells.",
}


def data_rows(layout: Layout, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    """Return the rows that hold data. Every row of a table in memory does, unless it is blank."""
    grid, header = layout.grid, layout.header
    rows = [row for row in rows if any(row.cell(at) != "" for at in headings)]
    if not grid.is_in_memory:
        rows = _without_page_furniture(layout, rows, headings)
    if len(rows) > MAX_ROWS:
        raise too_large(grid.name, f"{len(rows):,} rows")
    if not rows:
        raise InputError(f"{grid.name} has no rows under its header, line {header.line}. Add the data.")
    if grid.delimiter and not grid.is_transposed:
        _require_even(grid, rows, len(header.cells))
    return rows


def _without_page_furniture(layout: Layout, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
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
        lines = listed((row.line for row in hidden), 5)
        grid.note(f"{grid.name}: line {lines} is read as a comment, although it holds numbers.", Weight.MAY_CHANGE)
    rows = [row for row in rows if not row.commented and not _is_rule(row)]
    if not is_numeric(header):  # printed reports repeat it on each page
        rows = _without_numbering(grid, [row for row in rows if row.cells != header.cells], headings)
    while rows and _is_note(rows[-1], numeric, grid):
        note = rows.pop()
        grid.note(f'{grid.place(note)}: "{listed(filter(None, note.cells))[:60]}" is not data.', Weight.REMARK)
    for row in [row for row in rows if 0 in numeric and _is_subheading(row)]:
        rows.remove(row)
        grid.note(f'{grid.place(row)}: "{row.cells[0][:60]}" is not data.', Weight.REMARK)
    return without_totals(grid, rows, headings)


def _is_subheading(row: Row) -> bool:
    """Several words on a line of their own, where a number should stand."""
    first, *others = row.cells
    return isinstance(first, str) and bool(_PHRASE.fullmatch(first)) and all(cell == "" for cell in others)


def _is_rule(row: Row) -> bool:
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row.cells)


def _without_numbering(grid: Grid, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    """Tables to GOST number their columns, in a row under the header."""
    if len(rows) < 2:
        return rows
    first, second = (_plain_numbers(row) for row in rows[:2])
    counts_across = len(first) > 1 and first == list(range(1, len(first) + 1))
    counts_down = second[:1] == [2]  # then the first cell numbers the row, which is data
    if not counts_across or counts_down or first == second:
        return rows
    if not any(_cannot_be_data(rows[0].cell(at), rows[1].cell(at), heading) for at, heading in headings.items()):
        raise InputError(
            f'{grid.place(rows[0])}: "{listed(range(1, len(first) + 1), 5)}" could be data, or number the columns. '
            "If it is data, move it below another row. Otherwise remove it."
        )
    grid.note(f"{grid.place(rows[0])} numbers the columns, so it is skipped.", Weight.REMARK)
    return [row for row in rows if row.cells != rows[0].cells]


def _cannot_be_data(cell: float | str, below: float | str, heading: Heading) -> bool:
    """Tell whether a column's number stands above a name, or far from any value that the column can have."""
    column, (number, *_) = heading.column, _plain_numbers(Row(0, [cell])) or [None]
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
    """Whether a last row is words, such as a source or a signature, and not a row of data with a mistake."""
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
    """Cells beyond the header mean that a number has been split, and that those after it are in the wrong column."""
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
