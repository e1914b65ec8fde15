"""From the rows under a header to checked columns."""

import math
import re
import statistics
from collections.abc import Sequence

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.tables.files import MAX_ROWS, too_large
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import Heading
from drawbar.optimizer.tables.layout import Layout, distinct, is_numeric, with_units
from drawbar.optimizer.tables.numerals import decimal_marks, readings
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.units import canonical, convert, pretty, shown

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|итого|всего|сумма):?", re.IGNORECASE)
_MEAN = re.compile(r"(mean|average|среднее):?", re.IGNORECASE)


def read_cells(layout: Layout, declared: Sequence[Column], source: str) -> Table:
    grid, headings = layout.grid, distinct(layout)
    rows = list(layout.body)
    if rows and (united := with_units(headings, rows[0], grid.name)):
        headings, rows = united, rows[1:]
    if hidden := [row.line for row in rows if row.commented and _is_whole(row, headings)]:
        grid.notices.append(f"{grid.name}: line {listed(hidden, 5)} is read as a comment, although it holds numbers.")
    rows = [row for row in rows if not row.commented]
    rows = _data_rows(layout, rows, headings)
    headings = {at: known for at, known in headings.items() if _is_filled(rows, at, known, headings)}
    marks = decimal_marks(readings(cell) for row in rows for cell in row.cells) | _marks_of(grid)
    columns = {
        heading.column.name: _texts(grid, rows, at, heading)
        if heading.column.text
        else _converted(grid, layout.header, heading, _numbers(grid, rows, at, heading, marks))
        for at, heading in headings.items()
    }
    assumed = [known.column for known in headings.values() if known.column.unit and known.unit is None]
    if assumed and grid.delimiter + grid.sheet:
        units = listed(f"{column.name} in {pretty(column.unit)}" for column in assumed)
        grid.notices.append(f"{grid.name}: the header gives no unit, so it is read with {units}.")
    grid.notices += _unread(layout, rows[0], [item for item in declared if item.name not in columns])
    headers = {heading.column.name: heading.text for heading in headings.values()}
    table = Table(source, columns, [row.line for row in rows], headers, grid.notices)
    for heading in headings.values():
        _check_range(table, heading.column)
    key = next((heading.column for heading in headings.values() if heading.column.key), None)
    return _ordered(table, key) if key else table


def _unread(layout: Layout, first: Row, absent: Sequence[Column]) -> list[str]:
    """A notice if a column of numbers with an unknown header might be an optional one, such as a share."""
    optional, known = [item.name for item in absent if not item.required and not item.text], dict(layout.headings)
    unread = [
        f'"{str(text)[:40]}"'
        for at, text in enumerate(layout.header.cells)
        if at not in known and text != "" and readings(_cell(first, at))
    ]
    notice = f"{layout.grid.name}: {listed(unread, 5)} is not read. If it gives {' or '.join(optional)}, name it so."
    return [notice] if unread and optional else []


def _cell(row: Row, at: int) -> float | str:
    cell: float | str = row.cells[at] if at < len(row.cells) else ""
    return cell


def _is_whole(row: Row, headings: dict[int, Heading]) -> bool:
    return all(readings(_cell(row, at)) for at, heading in headings.items() if not heading.column.text)


def _is_filled(rows: list[Row], at: int, heading: Heading, headings: dict[int, Heading]) -> bool:
    """False for a column that is wholly empty and can be done without."""
    column = heading.column
    rivals = [place for place, other in headings.items() if place != at and other.column.group == column.group]
    spare = any(_cell(rows[0], place) != "" for place in rivals) if column.group else not column.required
    return not spare or any(_cell(row, at) != "" for row in rows)


def _data_rows(layout: Layout, rows: list[Row], headings: dict[int, Heading]) -> list[Row]:
    grid, header = layout.grid, layout.header
    repeats = not is_numeric(header)  # printed reports repeat the header on each page
    rows = [row for row in rows if not (repeats and row.cells == header.cells) and not _is_rule(row)]
    rows = [row for row in rows if any(_cell(row, at) != "" for at in headings)]
    numeric = [at for at, heading in headings.items() if not heading.column.text]
    while rows and (_is_note(rows[-1], numeric, grid) or _is_mean(rows, numeric)):
        note = rows.pop()
        grid.notices.append(f'{grid.name}, line {note.line}: "{listed(filter(None, note.cells))[:60]}" is not data.')
    if not rows:
        raise InputError(f"{grid.name} has no rows under its header, line {header.line}. Add the data.")
    if len(rows) > MAX_ROWS:
        raise too_large(grid.name, f"{len(rows):,} rows")
    width, usual = len(header.cells), statistics.median_low(len(row.cells) for row in rows)
    for row in rows if grid.delimiter else ():
        extra = any(readings(cell) for cell in row.cells[width:])
        extra |= grid.delimiter == "," and (any(row.cells[width:]) or len(row.cells) > max(width, usual))
        if extra or (grid.delimiter == " " and len(row.cells) != width):
            remedy = {
                ",": "If its numbers have commas in them, save the file with semicolons between the cells.",
                " ": "Put commas, semicolons or tabs between the cells.",
            }.get(grid.delimiter, "Give every column a header.")
            raise InputError(f"{grid.name}, line {row.line}: {len(row.cells)} cells under {width} headers. {remedy}")
    return rows


def _is_rule(row: Row) -> bool:
    return all(isinstance(cell, str) and re.fullmatch(r"[-=_+: ]{3,}|", cell) for cell in row.cells)


def _is_note(row: Row, numeric: list[int], grid: Grid) -> bool:
    """Whether a last row is words, such as a source or a signature, and not a row of data with a mistake."""
    first = next(cell for cell in row.cells if cell != "")
    if isinstance(first, str) and _TOTAL.fullmatch(first):
        return True
    words = isinstance(first, str) and re.match(r"\W*[^\W\d]{2}", first) is not None
    if grid.delimiter == " ":
        return words and not all(readings(_cell(row, at)) for at in numeric)
    return words and not any(readings(_cell(row, at)) for at in numeric)


def _is_mean(rows: list[Row], numeric: list[int]) -> bool:
    """Whether the last row is the mean of the others. Its name is not enough: a soil or a load can be "average"."""
    if len(rows) < 2 or not _MEAN.fullmatch(str(next(cell for cell in rows[-1].cells if cell != ""))):
        return False
    table = np.array([[min(readings(_cell(row, at)).values(), default=np.nan) for at in numeric] for row in rows])
    return bool(np.isnan(table[-1]).any() or np.allclose(table[-1], table[:-1].mean(axis=0), rtol=0.01))


def _marks_of(grid: Grid) -> set[str]:
    """Commas between the cells suggest decimal points, unless the numbers prove otherwise."""
    return {"default"} if grid.delimiter == "," else set()


def _texts(grid: Grid, rows: list[Row], at: int, heading: Heading) -> Array:
    cells = [_filled(grid, row, at, heading) for row in rows]
    return np.array([f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells])


def _filled(grid: Grid, row: Row, at: int, heading: Heading) -> float | str:
    if (cell := _cell(row, at)) == "":
        formula = " If it holds a formula, open and save the workbook in Excel." if grid.sheet else ""
        raise InputError(
            f"{grid.name}, line {row.line}: {heading.column.name} is empty. Fill it in, or remove the row.{formula}"
        )
    return cell


def _numbers(grid: Grid, rows: list[Row], at: int, heading: Heading, file_marks: set[str]) -> Array:
    cells = [_filled(grid, row, at, heading) for row in rows]
    values = [readings(cell) for cell in cells]
    marks = decimal_marks(values) or file_marks - {"default"}
    numbers = []
    for row, cell, options in zip(rows, cells, values, strict=True):
        place = f'{grid.name}, line {row.line}: {heading.column.name} "{str(cell)[:40]}"'
        if not options or not all(map(math.isfinite, options.values())):
            raise InputError(f"{place} is not a number. Correct it.")
        if len(set(options.values())) > 1:
            mark = next(iter(marks)) if len(marks) == 1 else None
            if mark is None and not marks and "default" in file_marks and "," not in str(cell):
                mark = "."
            if mark is None:
                low, high = sorted(options.values())
                raise InputError(f"{place} could be {low:g} or {high:g}. Write it as {high:.0f} or as {low:.4f}.")
            options = {mark: options[mark]}
        number = next(iter(options.values()))
        if isinstance(cell, str) and cell.endswith("%") and heading.unit not in ("%", "percent"):
            if heading.column.unit not in ("", "%"):
                raise InputError(f"{place} is a percentage. Give it in {pretty(heading.column.unit)}.")
            number = float(f"{convert(number, '%', heading.column.unit):.15g}")
        numbers.append(number)
    return np.array(numbers)


def _converted(grid: Grid, header: Row, heading: Heading, numbers: Array) -> Array:
    column = heading.column
    place = f'{grid.name}, line {header.line}: "{heading.text}"'
    if heading.unit is None and column.needs_unit:
        raise InputError(
            f'{place} needs its unit, which cannot be guessed. Write, say, "{column.name} [{column.unit}]".'
        )
    if math.isnan(heading.scale):
        raise InputError(
            f'{place}: the power of ten could go either way. Put it with the unit, as in "[10^2 {column.unit}]".'
        )
    unit = column.unit if heading.unit is None else canonical(heading.unit)
    if any(unit in (own, own.upper()) for own in (column.unit, *column.same_units)):
        unit = column.unit
    try:
        result = convert(numbers * heading.scale, unit, column.unit)
    except InputError as error:
        raise InputError(f"{place}: {error}. Correct the unit, say to [{column.unit or '-'}].") from None
    if np.array_equal(result, numbers):
        return numbers
    return np.array([float(f"{value:.14g}") for value in result])  # so that 70 % is exactly 0.7


def _check_range(table: Table, column: Column) -> None:
    values = table[column.name]
    if column.min is not None:
        table.require(values >= column.min, column.name, f"is below {shown(column.min, column.unit)}. Check its unit.")
    if column.max is not None:
        table.require(values <= column.max, column.name, f"is above {shown(column.max, column.unit)}. Check its unit.")


def _ordered(table: Table, key: Column) -> Table:
    """The table with its key rising, and with exact repeats of a row dropped."""
    keys = table[key.name]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    for name, values in table.columns.items():
        if (differing := np.flatnonzero(values != values[first[group]])).size:
            row = int(differing[0])
            earlier = first[group[row]]
            raise table.error(
                row,
                f"{key.name} {shown(keys[row].item(), digits=8)} is also on line {table.lines[earlier]}, with {name} "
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
    return Table(table.source, columns, [table.lines[row] for row in kept], table.headers, table.notices)
