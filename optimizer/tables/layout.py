"""Finding the header, the row of units and the data in a grid."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import Heading, has_fitting_unit, read_header, unit_and_scale
from drawbar.optimizer.tables.numerals import readings
from drawbar.optimizer.tables.table import Column
from drawbar.optimizer.units import canonical, is_unit, titled

_HEADER_DEPTH = 200


@dataclass
class Layout:
    grid: Grid
    header: Row
    headings: list[tuple[int, Heading]]
    """Each known header with its position in the row."""
    missing: list[str]
    body: Iterator[Row]
    aligned: bool = True
    """Whether the data has as many cells as the header, which tells "pull, kN" from two columns."""

    @property
    def exact(self) -> bool:
        """Whether every header and its unit are understood, so that no other reading can be better."""
        known = [heading for _, heading in self.headings if heading.unit is None or has_fitting_unit(heading)]
        return self.aligned and not self.missing and len(known) == len(self.header.cells) > 1


def _missing(columns: Sequence[Column], found: Sequence[Column]) -> list[str]:
    names = [column.name for column in columns if column.required and not column.group and column not in found]
    for group in dict.fromkeys(column.group for column in columns if column.group):
        if not any(column.group == group for column in found):
            names.append(" or ".join(column.name for column in columns if column.group == group))
    return names


def is_numeric(row: Row) -> bool:
    """Whether most of the row's cells are numbers."""
    filled = [cell for cell in row.cells if cell != ""]
    return not row.commented and 2 * sum(bool(readings(cell)) for cell in filled) > len(filled)


def _regrouped(words: list[str], columns: Sequence[Column]) -> list[str]:
    """Headers from a line split at every space, where "engine speed [rpm]" has become three words."""
    cells: list[str] = []
    start = 0
    while start < len(words):
        ends = range(min(start + 6, len(words)), start + 1, -1)
        end = next((end for end in ends if _is_one_header(words[start:end], columns)), start + 1)
        if cells and words[start].startswith(("[", "(")):
            cells[-1] += " " + words[start]
        else:
            cells.append(" ".join(words[start:end]))
        start = end
    return cells


def _is_one_header(words: list[str], columns: Sequence[Column]) -> bool:
    heading, apart = read_header(" ".join(words), columns), [read_header(word, columns) for word in words]
    if all(apart) and len({item.column for item in apart if item}) > 1:  # "n M" is not "Nm"
        return False
    return heading is not None and (heading.unit is None or has_fitting_unit(heading))


def find_layout(grid: Grid, columns: Sequence[Column]) -> Layout | None:
    """The row that is most like the header, or None for an empty grid."""
    rows = iter(grid.rows)
    top = list(itertools.islice(rows, _HEADER_DEPTH))
    best: tuple[tuple[int, int], Layout] | None = None
    for place, row in enumerate(top):
        if is_numeric(row) and best is not None:
            continue
        if grid.delimiter == " ":
            row = replace(row, cells=_regrouped(row.cells, columns))
        known = [(at, read_header(cell, columns)) for at, cell in enumerate(row.cells) if isinstance(cell, str)]
        headings = [(at, heading) for at, heading in known if heading]
        missing = _missing(columns, [heading.column for _, heading in headings])
        is_stray = not headings and not _precedes_numbers(top, place)
        rank = (len(missing), sum([row.commented, is_stray]))
        if best is None or rank < best[0]:
            aligned = any(len(other.cells) == len(row.cells) for other in top[place + 1 : place + 4])
            best = rank, Layout(grid, row, headings, missing, itertools.chain(top[place + 1 :], rows), aligned)
        if rank == (0, 0):
            break
    return best[1] if best else None


def _precedes_numbers(rows: list[Row], place: int) -> bool:
    return any(is_numeric(row) for row in rows[place + 1 : place + 2])


def by_position(layout: Layout, columns: Sequence[Column], order: Sequence[str]) -> Layout | None:
    """The layout of a format with a fixed column order, unless the header contradicts that order."""
    cells = layout.header.cells
    if len(cells) < len(order) or any(order[at : at + 1] != (known.column.name,) for at, known in layout.headings):
        return None
    by_name = {column.name: column for column in columns}
    headerless = is_numeric(layout.header)
    known = dict(layout.headings)
    headings = [
        (at, known.get(at) or Heading(by_name[name], "" if headerless else str(cells[at]), by_name[name].unit))
        for at, name in enumerate(order)
    ]
    titles = listed(titled(name, by_name[name].unit) for name in order)
    layout.grid.notices.append(f"{layout.grid.name}: its header is not known, so the columns are read as {titles}.")
    body = itertools.chain([layout.header] if headerless else [], layout.body)
    return Layout(layout.grid, layout.header, headings, [], body)


def no_header(layout: Layout, columns: Sequence[Column]) -> InputError:
    groups = {column.group or column.name: column for column in reversed(columns) if column.required or column.group}
    example = ", ".join(titled(column.name, column.unit) for column in columns if column in groups.values())
    place = f"{layout.grid.name}, line {layout.header.line}"
    if is_numeric(layout.header) and layout.headings:
        return InputError(f"{place}: the values run along the row. Put them in columns, with Excel's Paste Transposed.")
    if is_numeric(layout.header):
        return InputError(f'{place}: the table has no header. Add one above it, such as "{example}".')
    found = listed(f'"{str(cell)[:40]}"' for cell in layout.header.cells if cell != "")
    return InputError(
        f'{place}: no column for {" and none for ".join(layout.missing)} among {found}. Use headers like "{example}".'
    )


def distinct(layout: Layout) -> dict[int, Heading]:
    """One heading for each column. Two that claim the same column are an error."""
    named = {heading.column for _, heading in layout.headings if not heading.symbol}
    headings = dict(layout.headings)
    for at, heading in layout.headings:
        if heading.symbol and heading.column in named and not has_fitting_unit(heading):  # a row number, say
            layout.grid.notices.append(f'{layout.grid.name}: the column "{headings.pop(at).text}" is not read.')
    for first, second in itertools.combinations(headings.values(), 2):
        if first.column == second.column:
            raise InputError(
                f'{layout.grid.name}, line {layout.header.line}: "{first.text}" and "{second.text}" both give '
                f"{first.column.name}. Remove or rename one."
            )
    return headings


def with_units(headings: dict[int, Heading], row: Row, name: str) -> dict[int, Heading] | None:
    """The headings with the units from this row, or None if it is not a row of units."""
    cells = {at: row.cells[at] for at, known in headings.items() if at < len(row.cells) and not known.column.text}
    units = {at: unit_and_scale(str(cell)) for at, cell in cells.items() if cell != ""}
    if not units or any(readings(cells[at]) and scale == 1 for at, (_, scale) in units.items()):
        return None
    if not any(is_unit(unit) for unit, _ in units.values()):
        return None
    if any(known.column.text and row.cells[at : at + 1] not in ([], [""], ["-"]) for at, known in headings.items()):
        return None  # it has a name, so it is data
    result = dict(headings)
    for at, (unit, scale) in units.items():
        heading = headings[at]
        unit = unit if canonical(unit) or not heading.unit else ""  # a dash leaves the header's unit
        if heading.unit and unit and canonical(heading.unit) != canonical(unit) and heading.unit in heading.text:
            raise InputError(f'{name}, line {row.line}: the unit "{unit}" contradicts "{heading.text}". Keep one.')
        text = f"{heading.text} {cells[at]}"
        result[at] = replace(heading, text=text, unit=unit or heading.unit, scale=heading.scale * scale)
    return result
