"""Which of the rows under a header are data."""

import re
import statistics

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.notices import Weight
from drawbar.optimizer.tables.files import MAX_ROWS, too_large
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import Heading
from drawbar.optimizer.tables.layout import Layout, is_numeric
from drawbar.optimizer.tables.numerals import has_number, readings
from drawbar.optimizer.tables.summaries import without_summaries, without_totals

_RULE = re.compile(r"[-=_+:` ]{3,}|")
_WORDS = re.compile(r"\W*[^\W\d]{2}")
_PHRASE = re.compile(r"[^\W\d]{2,}( [^\W\d]+)+:?")
_REMEDIES = {
    ",": "If its numbers have commas in them, save the file with semicolons between the cells.",
    " ": "Put commas, semicolons or tabs between the cells.",
}


def data_rows(layout: Layout, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    grid, header = layout.grid, layout.header
    numeric = [at for at, heading in headings.items() if not heading.column.text]
    if hidden := [row.line for row in rows if row.commented and all(readings(row.cell(at)) for at in numeric)]:
        notice = f"{grid.name}: line {listed(hidden, 5)} is read as a comment, although it holds numbers."
        grid.note(notice, Weight.MAY_CHANGE)
    rows = [row for row in rows if not row.commented and not _is_rule(row)]
    if not is_numeric(header):  # printed reports repeat it on each page
        rows = _without_numbering(grid, [row for row in rows if row.cells != header.cells])
    rows = [row for row in rows if any(row.cell(at) != "" for at in headings)]
    while rows and _is_note(rows[-1], numeric, grid):
        note = rows.pop()
        grid.note(f'{grid.place(note)}: "{listed(filter(None, note.cells))[:60]}" is not data.', Weight.REMARK)
    for row in [row for row in rows if 0 in numeric and _is_subheading(row)]:
        rows.remove(row)
        grid.note(f'{grid.place(row)}: "{row.cells[0][:60]}" is not data.', Weight.REMARK)
    if len(rows) > MAX_ROWS:
        raise too_large(grid.name, f"{len(rows):,} rows")
    is_curve = any(heading.column.key and not heading.column.text for heading in headings.values())
    if any(heading.column.blank for heading in headings.values()):
        rows = without_totals(grid, rows, [at for at in numeric if not headings[at].column.blank])
    elif rows:
        rows = without_summaries(grid, rows, numeric, is_curve)
    if not rows:
        raise InputError(f"{grid.name} has no rows under its header, line {header.line}. Add the data.")
    if grid.delimiter and not grid.is_transposed:
        _require_even(grid, rows, len(header.cells))
    return rows


def _is_subheading(row: Row) -> bool:
    """Several words on a line of their own, where a number should stand."""
    first, *others = row.cells
    return isinstance(first, str) and bool(_PHRASE.fullmatch(first)) and all(cell == "" for cell in others)


def _is_rule(row: Row) -> bool:
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row.cells)


def _without_numbering(grid: Grid, rows: list[Row]) -> list[Row]:
    """Tables to GOST number their columns, in a row under the header."""
    if len(rows) < 2:
        return rows
    first, second = (_plain_numbers(row) for row in rows[:2])
    counts_across = len(first) > 1 and first == list(range(1, len(first) + 1))
    counts_down = second[:1] == [2]  # then the first cell numbers the row, which is data
    if not counts_across or counts_down or first == second:
        return rows
    grid.note(f"{grid.place(rows[0])} numbers the columns, so it is skipped.", Weight.REMARK)
    return [row for row in rows if row.cells != rows[0].cells]


def _plain_numbers(row: Row) -> list[float | None]:
    cells = [cell.strip("()") if isinstance(cell, str) else cell for cell in row.cells if cell != ""]
    return [min(readings(cell).values(), default=None) for cell in cells]


def _is_note(row: Row, numeric: list[int], grid: Grid) -> bool:
    """Whether a last row is words, such as a source or a signature, and not a row of data with a mistake."""
    first = next(cell for cell in row.cells if cell != "")
    if not isinstance(first, str) or not _WORDS.match(first):
        return False
    numbers = [has_number(row.cell(at)) for at in numeric]
    return not all(numbers) if grid.delimiter == " " else not any(numbers)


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
