"""Find the header, the row of units and the data in a grid, and leave out rows of totals."""

import itertools
import math
import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from drawbar.optimizer.errors import InputError, Weight, join_names
from drawbar.optimizer.tables.grids import Grid, Row, has_number, readings
from drawbar.optimizer.tables.headers import (
    ABSENT,
    Heading,
    has_fitting_unit,
    how_to_name,
    is_row_of_units,
    named_headings,
    read_header,
    share_of,
    states_basis,
    unit_and_scale,
)
from drawbar.optimizer.tables.table import Column
from drawbar.optimizer.units import canonical, is_unit, titled

_HEADER_DEPTH = 200
_BASES = ("net", "", "gross")  # in order of preference
_NO_NAME = ("", "-", "unit", "units", "einheit", "ед. изм.")  # under the names, in a row of units
_LONGEST_SUMMARY = 8  # rows
_LONGEST_HEADER = 6  # words

_TOTAL = re.compile(
    r"(grand |sub-?|zwischen)?(totale?s?|sum|summe|gesamt|insgesamt|итого|всего|сумма|σ|∑)\W*", re.IGNORECASE
)
_TOTAL_WITHIN = re.compile(r"\b(totale?s?|sum|\w*summe|gesamt\w*|insgesamt|итого|всего|сумма)\b", re.IGNORECASE)
_STATISTIC = re.compile(
    r"\b(mean|average|avg|max(imum)?|min(imum)?|peak|(sub-?)?totals?|overall|moyenne|media|promedio|ø|"
    r"mittel\w*|durchschnitt|средн\w+|макс\w*|мин\w*)\b",
    re.IGNORECASE,
)
_ROUNDING = 0.005  # three shares of 33.3 make a whole


@dataclass
class Layout:
    """A grid with one row taken as its header, and the columns that this row names or lacks."""

    grid: Grid
    header: Row
    headings: list[tuple[int, Heading]]
    """Each known header with its position in the row."""
    missing: list[str]
    titles: list[Row]
    """What stands above the header."""
    body: Iterator[Row]
    aligned: bool
    """Whether the data has as many cells as the header, which tells "pull, kN" from two columns."""
    top: list[Row]
    """The first rows of the grid."""
    explained: set[int] = field(default_factory=set)
    """Positions of unread columns that a notice already names."""
    twins: dict[int, Heading] = field(default_factory=dict)
    """Columns that repeat one that is read, in another unit."""

    def unfound(self, names: Mapping[str, str]) -> list[str]:
        """Return the columns that the user has named, and that this header lacks."""
        found = [heading.column.name for _, heading in self.headings]
        return [column for column, name in names.items() if name.lower() != ABSENT and column not in found]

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
    """Tell whether most of the row's cells are numbers."""
    filled = [cell for cell in row.cells if cell != ""]
    return not row.commented and 2 * sum(map(has_number, filled)) > len(filled)


def _regrouped(words: list[str], columns: Sequence[Column]) -> list[str]:
    """Return the headers from a line split at every space, where "engine speed [rpm]" has become three words."""
    cells: list[str] = []
    start = 0
    while start < len(words):
        ends = range(min(start + _LONGEST_HEADER, len(words)), start + 1, -1)
        end = next((end for end in ends if _is_one_header(words[start:end], columns)), start + 1)
        if cells and words[start].startswith(("[", "(")):
            cells[-1] += " " + words[start]
        else:
            cells.append(" ".join(words[start:end]))
        start = end
    return cells


def _is_one_header(words: list[str], columns: Sequence[Column]) -> bool:
    heading = read_header(" ".join(words), columns)
    apart = [read_header(word, columns) for word in words]
    if all(apart) and len({item.column for item in apart if item}) > 1:  # "n M" is not "Nm"
        return False
    return heading is not None and (heading.unit is None or has_fitting_unit(heading))


def find_layout(grid: Grid, columns: Sequence[Column], names: Mapping[str, str]) -> Layout | None:
    """Return the layout under the row that is most like the header, or None for an empty grid.

    `names` has the header or place that the user has given for some columns.
    """
    rows = iter(grid.rows)
    top = list(itertools.islice(rows, _HEADER_DEPTH))
    best: tuple[tuple[int, ...], int, Layout] | None = None
    for place, row in enumerate(top):
        is_first_data = is_numeric(row) and not any(map(is_numeric, top[max(place - 1, 0) : place]))
        if is_numeric(row) and best and not (names and is_first_data):
            continue
        layout = _layout_at(grid, top, place, columns, names)
        rank = _rank(layout, top, place, names)
        if best is None or rank < best[0] or (rank == best[0] and _is_summary_block(top[best[1] : place + 1])):
            best = rank, place, layout
    if best is None:
        return None
    _, place, layout = best
    first = place if is_numeric(layout.header) else place + 1
    layout.body = itertools.chain(top[first:], rows)
    return layout


def _layout_at(grid: Grid, top: list[Row], place: int, columns: Sequence[Column], names: Mapping[str, str]) -> Layout:
    row = top[place]
    if grid.delimiter == " ":
        row = replace(row, cells=_regrouped(row.cells, columns))
    elif place and all(cell == "" or states_basis(str(cell)) for cell in top[place - 1].cells) and not is_numeric(row):
        above = top[place - 1]  # "gross" and "net" in a row of their own
        row = replace(row, cells=[f"{above.cell(at)} {cell}".strip() for at, cell in enumerate(row.cells)])
    headings = named_headings(row, columns, names, is_data=is_numeric(row))
    settled = {heading.column.group for heading in headings.values()} - {""}
    for at, cell in enumerate(row.cells):
        guess = read_header(cell, columns) if isinstance(cell, str) and at not in headings else None
        if guess and guess.column.name not in names and guess.column.group not in settled:
            headings[at] = guess
    missing = _missing(columns, [heading.column for heading in headings.values()])
    aligned = any(len(other.cells) == len(row.cells) for other in top[place + 1 : place + 4])
    return Layout(grid, row, sorted(headings.items()), missing, top[:place], iter(()), aligned, top)


def _rank(layout: Layout, top: list[Row], place: int, names: Mapping[str, str]) -> tuple[int, ...]:
    """Return a sort key that is lower for a row that is more like a header."""
    row = layout.header
    guessed = [heading for _, heading in layout.headings if not heading.named]
    unfound = len(layout.unfound(names))
    is_a_remark = row.commented and not names
    is_stray = not guessed and not is_numeric(row) and (is_a_remark or not _precedes_numbers(top, place))
    # Where every column is named by its place, any row will do, and a header is better than the data under it.
    return unfound, len(layout.missing), sum([row.commented, is_stray]), is_numeric(row)


def _is_summary_block(rows: list[Row]) -> bool:
    """Tell whether the rows between two headers are a few labelled extremes, such as a test bed prints first."""
    header, *block, following = rows
    if not 0 < len(block) <= _LONGEST_SUMMARY or not any(is_numeric(row) for row in block):
        return False
    is_another_table = header.cells != following.cells
    labels = map(label_of, block)
    return all(_TOTAL.fullmatch(label) or _STATISTIC.search(label) or (is_another_table and label) for label in labels)


def _precedes_numbers(rows: list[Row], place: int) -> bool:
    """Tell whether data follow the row, with no more than a row of units between."""
    following = rows[place + 1 : place + 3]
    if following and is_row_of_units(following[0].cells):
        following = following[1:]
    return any(is_numeric(row) for row in following[:1])


def by_position(layout: Layout, columns: Sequence[Column], order: Sequence[str]) -> Layout | None:
    """Return the layout of a format with a fixed column order, unless the header contradicts that order."""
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
    titles = join_names(titled(name, by_name[name].unit) for name in order)
    notice = f"{layout.grid.name}: its header is not known, so the columns are read as {titles}."
    layout.grid.note(notice, Weight.MAY_CHANGE)
    return replace(layout, headings=headings, missing=[])


def no_header(layout: Layout, columns: Sequence[Column], table: str) -> InputError:
    """Return the error for a table that has no header, or whose header lacks a required column."""
    groups = {column.group or column.name: column for column in reversed(columns) if column.required or column.group}
    needed = [column for column in columns if column in groups.values()]
    example = ", ".join(titled(column.name, column.unit) for column in needed)
    place = layout.grid.place(layout.header)
    if is_numeric(layout.header) and not layout.headings:
        settings = " ".join(f"--set {table}.{column.name}={at}" for at, column in enumerate(needed, start=1))
        return InputError(
            f'{place}: the table has no header. Add one, such as "{example}", or name the columns by place: {settings}'
        )
    found = join_names(f'"{str(cell)[:40]}"' for cell in layout.header.cells if cell != "")
    first = next(column for column in columns if column.name == layout.missing[0].split(" or ")[0])
    return InputError(
        f"{place}: no column for {' and none for '.join(layout.missing)} among {found}. "
        f'Use headers like "{example}", or {how_to_name(table, first)}.'
    )


def distinct(layout: Layout, table: str) -> dict[int, Heading]:
    """Return one heading for each column, by position.

    Net goes before gross, and a name before a symbol. The same column in a second unit goes into `layout.twins`. Any
    other two are an error.
    """
    grid, headings = layout.grid, dict(layout.headings)
    by_name = {heading.column for heading in headings.values() if not heading.symbol}
    for at, heading in layout.headings:
        if heading.symbol and heading.column in by_name and not has_fitting_unit(heading):  # a row number, say
            del headings[at]
    for at, heading in list(headings.items()):
        rivals = [other for other in headings.values() if _are_rivals(heading.column, other.column)]
        better = [other for other in rivals if _BASES.index(other.basis) < _BASES.index(heading.basis)]
        if better:
            del headings[at]
            notice = f'{grid.name}: "{better[0].text}" is taken, and not "{heading.text}".'
            grid.note(f"{notice} For the other, set {table}.{heading.column.name}={at + 1}.", Weight.CHANGES)
            layout.explained.add(at)
        elif heading.basis == "gross":
            notice = f'{grid.name}: "{heading.text}" is gross. The fan and the auxiliaries take some of it.'
            grid.note(f"{notice} Give the net figures if you have them.", Weight.CHANGES)
    for (_, first), (at, second) in itertools.combinations(list(headings.items()), 2):
        units = {canonical(heading.unit) for heading in (first, second) if heading.unit}
        if first.column == second.column and len(units) == 2:
            layout.twins[at] = headings.pop(at, second)
            layout.explained.add(at)
        elif first.column == second.column:
            raise InputError(
                f'{grid.place(layout.header)}: "{first.text}" and "{second.text}" both give {first.column.name}. '
                f"Remove one, or {how_to_name(table, first.column)}."
            )
    return headings


def _are_rivals(first: Column, second: Column) -> bool:
    return first == second or (bool(first.group) and first.group == second.group and not first.text)


def with_units(headings: dict[int, Heading], row: Row, grid: Grid) -> dict[int, Heading] | None:
    """Return the headings with the units from this row, or None if it is not a row of units."""
    cells = {at: row.cells[at] for at, known in headings.items() if at < len(row.cells) and not known.column.text}
    units = {at: unit_and_scale(str(cell)) for at, cell in cells.items() if cell != ""}
    if not units or any(has_number(cells[at]) and scale == 1 for at, (_, scale) in units.items()):
        return None
    if not any(is_unit(unit) or share_of(unit) for unit, _ in units.values()):
        return None
    if any(known.column.text and str(row.cell(at)).lower() not in _NO_NAME for at, known in headings.items()):
        return None  # it has a name, so it is data
    result = dict(headings)
    for at, (unit, scale) in units.items():
        heading = headings[at]
        if heading.named and heading.unit:
            continue
        unit = unit if canonical(unit) or not heading.unit else ""  # a dash leaves the header's unit
        if heading.unit and unit and canonical(heading.unit) != canonical(unit) and heading.unit in heading.text:
            raise InputError(f'{grid.place(row)}: the unit "{unit}" contradicts "{heading.text}". Keep one.')
        text = f"{heading.text} {cells[at]}"
        result[at] = replace(heading, text=text, unit=unit or heading.unit, scale=heading.scale * scale)
    return result


def label_of(row: Row) -> str:
    """Return the row's first cell, if it is words."""
    first = next((cell for cell in row.cells if cell != ""), "")
    return first if isinstance(first, str) and not has_number(first) else ""


def is_total_word(cell: float | str) -> bool:
    """Tell whether a cell says "total" and no more."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def without_totals(grid: Grid, rows: list[Row], headings: Mapping[int, Heading]) -> list[Row]:
    """Return the rows of data, and note each of the others."""
    numeric = [at for at, heading in headings.items() if not heading.column.text]
    needed = [at for at in numeric if not headings[at].column.blank]
    totals = [row for row in rows if any(map(is_total_word, _labels(row, headings)))]
    data = [row for row in rows if row not in totals] if totals else list(rows)
    while data and _lacks_a_number(data[-1], needed):
        totals.append(data.pop())
    if len(data) > 2 and _is_worded_total(data[-1], data[:-1], numeric, headings):
        totals.append(data.pop())
    for at, heading in headings.items():
        if heading.column.name.lower() == "share" and (whole := _whole_share(data, at)):
            totals.append(whole)
            data.remove(whole)
    for row in totals:
        text = ", ".join(f"{cell:g}" if isinstance(cell, float) else cell for cell in row.cells if cell != "")[:60]
        grid.note(f'{grid.place(row)}: "{text}" sums up the other rows, so it is skipped.', Weight.REMARK)
    _refuse_statistics(grid, data, numeric)
    return data


def _labels(row: Row, headings: Mapping[int, Heading]) -> list[str]:
    """Return the words that may name a row: its first words, and those in its columns of text."""
    words = [cell for cell in row.cells if isinstance(cell, str) and cell and not readings(cell)]
    named = [str(row.cell(at)) for at, heading in headings.items() if heading.column.label]
    return [*words[:1], *named]


def _lacks_a_number(row: Row, needed: Sequence[int]) -> bool:
    """Tell whether a row is named like a statistic, and lacks a number that all data must have.

    The name alone is not enough, as a soil can be "average".
    """
    label = label_of(row)
    return bool(_STATISTIC.search(label)) and any(row.cell(at) in ("", label) for at in needed)


def _numbers(rows: Sequence[Row], at: int) -> list[float]:
    cells = (readings(row.cell(at)) for row in rows)
    return [min(values.values()) for values in cells if values]


def _is_worded_total(row: Row, others: Sequence[Row], numeric: Sequence[int], headings: Mapping[int, Heading]) -> bool:
    """Tell whether a row such as "Total load" both says that it is a total, and is one."""
    if not any(_TOTAL_WITHIN.search(label) for label in _labels(row, headings)):
        return False
    pairs = [(value, sum(_numbers(others, at))) for at in numeric for value in _numbers([row], at) if value]
    return any(math.isclose(value, total, rel_tol=_ROUNDING) for value, total in pairs)


def _refuse_statistics(grid: Grid, rows: list[Row], numeric: Sequence[int]) -> None:
    """Refuse a last row such as "Mean" that is just that of the rows above. It could be data all the same."""
    above = list(rows)
    while above and _STATISTIC.fullmatch(label_of(above[-1])):
        above.pop()
    for row in rows[len(above) :]:
        label = label_of(row)
        pairs = [(value, _numbers(above, at)) for at in numeric for value in _numbers([row], at)]
        for statistic in (min, max, statistics.fmean):
            matches = [len(own) > 1 and math.isclose(value, statistic(own), rel_tol=_ROUNDING) for value, own in pairs]
            if matches and all(matches) and label.lower() != "average":  # the usual name of a middling load
                raise InputError(
                    f'{grid.place(row)}: "{label}" could be data, or sum up the rows above it. '
                    "If it is data, give it another name. Otherwise remove it."
                )
        grid.note(f'{grid.place(row)}: "{label}" is read as data, like the rows above it.', Weight.MAY_CHANGE)


def _whole_share(rows: list[Row], at: int) -> Row | None:
    """Return the row whose share is 1 or 100, and the sum of at least two smaller ones."""
    shares = [min(readings(row.cell(at)).values(), default=0.0) for row in rows]
    largest = max(shares, default=0.0)
    if largest not in (1, 100) or shares.count(largest) > 1 or len(rows) < 3:
        return None
    is_their_sum = math.isclose(sum(shares) - largest, largest, rel_tol=_ROUNDING)
    return rows[shares.index(largest)] if is_their_sum else None
