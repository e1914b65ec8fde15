"""Convert the cells of a column to values in its declared unit, and order a table by its key column."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError, Weight
from drawbar.optimizer.tables.grids import Row, decimal_marks, readings, split_unit
from drawbar.optimizer.tables.headers import Heading, has_fitting_unit, how_to_name, share_of
from drawbar.optimizer.tables.layout import Layout
from drawbar.optimizer.tables.table import Column, Table, take_rows, with_label
from drawbar.optimizer.units import canonical, convert, format_value, is_unit, pretty

_BLANKS = ("", "-", "–", "—")
_PER_CENT = ("%", "percent")
_STATES_A_PEAK = re.compile(r"peak|max|100 ?%|reference|bezug|макс", re.IGNORECASE)
_AMOUNT = re.compile(r"(?<![\w.,])(\d+(?:[.,]\d{1,2})?)\s*\[?([^\s\d\[\],;@=)][^\s\[\],;@=)]*)")
_UNIT_THEN_AMOUNT = re.compile(r"[\[(]([^\])]+)[\])]\W*(\d+(?:[.,]\d{1,2})?)\b")


@dataclass(frozen=True)
class Cells:
    """One column of a table's data."""

    layout: Layout
    table: str
    rows: Sequence[Row]
    at: int
    heading: Heading

    def texts(self) -> Array:
        """Return the cells as text. In a column that may be blank, a dash becomes empty text."""
        cells = [row.cell(self.at) for row in self.rows] if self.heading.column.blank else self._filled()
        texts = [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in cells]
        return np.array(["" if self.heading.column.blank and text in _BLANKS else text for text in texts])

    def numbers(self, file_marks: set[str]) -> Array:
        """Return the values in the declared unit.

        `file_marks` are the decimal marks that any cell of the file proves.
        """
        is_filled = np.array([row.cell(self.at) not in _BLANKS for row in self.rows])
        if self.heading.column.blank and not is_filled.all():
            filled = replace(self, rows=list(itertools.compress(self.rows, is_filled)))
            numbers = np.full(len(self.rows), np.nan)
            numbers[is_filled] = filled.numbers(file_marks) if is_filled.any() else []
            return numbers
        cells, units = zip(*map(self._split, self._filled()), strict=True)
        numbers = self._read(cells, file_marks)
        own = np.array(units)
        result = numbers.copy()
        with np.errstate(over="ignore"):
            for unit in set(units):
                result[own == unit] = self._converted(numbers, own == unit, unit)
        if not np.isfinite(result).all():
            raise self._cell_error(int(np.isfinite(result).argmin()), "is not a number. Correct it.")
        if self.heading.unit is None and "" in units and not all(self._is_own_unit(unit) for unit in set(units) - {""}):
            raise self._cell_error(units.index(""), "has no unit, though other cells have. Give it one.")
        if np.array_equal(result, numbers):
            return numbers
        return np.array([float(f"{value:.14g}") for value in result])  # so that 70 % is exactly 0.7

    @property
    def has_no_unit(self) -> bool:
        """Whether neither the header nor any cell gives a unit."""
        return self.heading.unit is None and not any(split_unit(row.cell(self.at))[1] for row in self.rows)

    def require_no_other_unit(self, hints: Mapping[str, str]) -> None:
        """Refuse to assume a unit where the file speaks of another. `hints` are such units, with where each stands."""
        for unit, where in hints.items():
            if has_fitting_unit(replace(self.heading, unit=unit)) and convert(1.0, unit, self.heading.column.unit) != 1:
                raise self._header_error(f" has no unit, but {where} speaks of {unit}. Put the unit in the header")

    def _filled(self) -> list[float | str]:
        grid = self.layout.grid
        for row in self.rows:
            if row.cell(self.at) == "":
                formula = " If it holds a formula, open and save the workbook in Excel." if grid.sheet else ""
                name = self.heading.column.name
                raise InputError(f"{self._place(row)}: {name} is empty. Fill it in, or remove the row.{formula}")
        return [row.cell(self.at) for row in self.rows]

    def _cell_error(self, position: int, cause: str) -> InputError:
        row = self.rows[position]
        cell = str(row.cell(self.at))[:40]
        return InputError(f'{self._place(row)}: {self.heading.column.name} "{cell}" {cause}')

    def _place(self, row: Row) -> str:
        where = self.layout.grid.place(row)
        for at, heading in self.layout.headings:
            if heading.column.label:
                return with_label(where, heading.column.name, row.cell(at))
        return where

    def _header_error(self, cause: str) -> InputError:
        place = self.layout.grid.place(self.layout.header)
        remedy = how_to_name(self.table, self.heading.column, self.at)
        return InputError(f'{place}: "{self.heading.text}"{cause}, or {remedy}.')

    def _split(self, cell: float | str) -> tuple[float | str, str]:
        """Return the cell's number, and its own unit if it has one."""
        if isinstance(cell, str) and cell.endswith("%"):
            under_per_cent = share_of(self.heading.unit or "") is not None
            return cell, "" if under_per_cent else "%"
        number, unit = split_unit(cell)
        is_set_apart = isinstance(cell, str) and len(cell) > len(f"{number}{unit}")
        # Without a space, only the column's own unit will do: "6e" and "15l" are slips of the pen.
        if unit and (self._is_own_unit(unit) or (is_set_apart and is_unit(unit))):
            return number, unit
        return cell, ""

    def _is_own_unit(self, unit: str) -> bool:
        column = self.heading.column
        return canonical(unit) in [canonical(own) for own in (self.heading.unit or column.unit, *column.same_units)]

    def _read(self, cells: Sequence[float | str], file_marks: set[str]) -> Array:
        options = [readings(cell) for cell in cells]
        for position, values in enumerate(options):
            if not values or not all(map(math.isfinite, values.values())):
                raise self._cell_error(position, "is not a number. Correct it.")
        ambiguous = [position for position, values in enumerate(options) if len(set(values.values())) > 1]
        mark = self._decimal_mark(cells, options, ambiguous, file_marks) if ambiguous else "."
        return np.array([values.get(mark, next(iter(values.values()))) for values in options])

    def _decimal_mark(
        self, cells: Sequence[float | str], options: list[dict[str, float]], ambiguous: list[int], file_marks: set[str]
    ) -> str:
        """Choose the decimal mark for cells such as "1.200".

        The column's other cells speak first, then its usual size, and last the file.
        """
        proven = decimal_marks(options)
        if len(proven) == 1:
            return proven.pop()
        middle = {mark: float(np.median([abs(options[at][mark]) for at in ambiguous])) for mark in ".,"}
        usual = [mark for mark in middle if self._is_usual(middle[mark] * self.heading.scale)]
        if not proven and len(usual) == 1 and not self.heading.power:
            return usual[0]
        suggested = file_marks
        if not file_marks and self.layout.grid.delimiter == "," and not any("," in str(cells[at]) for at in ambiguous):
            suggested = {"."}  # commas between the cells suggest decimal points
        if not proven and len(suggested) == 1:
            (mark,) = suggested
            sure = [abs(values[mark]) for values in options if len(set(values.values())) == 1 and values[mark]]
            distance = {way: abs(math.log(middle[way] / np.median(sure))) if sure else 0 for way in middle}
            if distance[mark] == min(distance.values()):
                return mark
        low, high = sorted(options[ambiguous[0]].values())
        raise self._cell_error(ambiguous[0], f"could be {low:g} or {high:g}. Write it as {high:.0f} or as {low:.4f}.")

    def _is_usual(self, value: float) -> bool:
        column = self.heading.column
        if not column.usual or not (self.heading.unit is None or has_fitting_unit(self.heading)):
            return False
        return bool(column.usual[0] <= convert(value, self.heading.unit or column.unit, column.unit) <= column.usual[1])

    def _converted(self, numbers: Array, chosen: Array, own_unit: str) -> Array:
        column = self.heading.column
        if own_unit:
            try:
                return np.asarray(convert(numbers[chosen], self._customary(own_unit), column.unit))
            except InputError:
                what = "a percentage" if own_unit == "%" else f"in {own_unit}"
                cause = f"is {what}. Give it in {pretty(column.unit) or 'plain numbers'}."
                raise self._cell_error(int(chosen.argmax()), cause) from None
        heading = self._with_whole()
        if heading.unit is None and column.needs_unit:
            raise self._header_error(f' needs its unit, which cannot be guessed. Write "{column.name} [{column.unit}]"')
        scale = heading.scale * self._power_of_ten(numbers[chosen])
        try:
            return np.asarray(convert(numbers[chosen] * scale, self._customary(heading.unit), column.unit))
        except InputError as error:
            raise self._header_error(f": {error}. Correct the unit") from None

    def _customary(self, unit: str | None) -> str:
        column = self.heading.column
        if unit is None or any(canonical(unit) in (own, own.upper()) for own in (column.unit, *column.same_units)):
            return column.unit
        return unit

    def _power_of_ten(self, numbers: Array) -> float:
        """Return the factor for a power of ten in the header.

        Under "n×10³", the cells may be a thousand times the value or a thousandth. Only their size can tell.
        """
        if not self.heading.power:
            return 1.0
        middle = float(np.median(np.abs(numbers))) * self.heading.scale
        factors = [10.0**self.heading.power, 10.0**-self.heading.power]
        usual = [factor for factor in factors if self._is_usual(middle * factor)]
        if len(usual) != 1:
            example = f"[10^{self.heading.power} {self.heading.column.unit}]"
            raise self._header_error(f': the power of ten could go either way. Put it with the unit, as in "{example}"')
        return usual[0]

    def _with_whole(self) -> Heading:
        """Return the heading, with a unit such as "% of 720 Nm" turned into a plain unit and a scale."""
        heading, grid = self.heading, self.layout.grid
        whole = share_of(heading.unit or "")
        if whole is None:
            return heading
        if heading.column.unit in ("", *_PER_CENT):
            return replace(heading, unit="%")
        titles = [" ".join(map(str, row.cells)) for row in self.layout.titles]
        stated = self._amounts([whole]) or self._amounts([title for title in titles if _STATES_A_PEAK.search(title)])
        if len(stated) != 1:
            example = f"[% of 100 {heading.column.unit}]"
            raise self._header_error(f' does not say what 100 % is. Give that in the unit, as in "{example}"')
        (amount,) = stated
        notice = f'{grid.name}: 100 % of "{heading.text}" is taken as {format_value(amount, heading.column.unit)}.'
        grid.note(notice, Weight.MAY_CHANGE)
        return replace(heading, unit=heading.column.unit, scale=heading.scale * amount / 100)

    def _amounts(self, texts: Sequence[str]) -> set[float]:
        """Return the amounts in the texts that have the column's kind of unit, converted to its own."""
        pairs = [pair for text in texts for pair in _AMOUNT.findall(text)]
        pairs += [pair[::-1] for text in texts for pair in _UNIT_THEN_AMOUNT.findall(text)]
        return {
            float(convert(float(number.replace(",", ".")), unit, self.heading.column.unit))
            for number, unit in pairs
            if has_fitting_unit(replace(self.heading, unit=unit))
        }


def ordered(table: Table, key: Column) -> Table:
    """Return the table with its key rising, and with exact repeats of a row dropped."""
    keys = table[key.name]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    for name, values in table.columns.items():
        of_first = values[first[group]]
        are_both_blank = (values != values) & (of_first != of_first)
        differing = np.flatnonzero((values != of_first) & ~are_both_blank)
        if differing.size:
            row = int(differing[0])
            earlier = first[group[row]]
            where = f"{'in column' if table.transposed else 'on line'} {table.lines[earlier]}"
            repeated = format_value(keys[row].item(), digits=8)
            there, here = (format_value(values[at].item(), digits=8) for at in (earlier, row))
            cause = f"{key.name} {repeated} is also {where}, with {name} {there} there and {here} here. Keep one row."
            raise table.error(row, cause)
    kept = np.sort(first)
    if not key.text:
        steps = np.sign(np.diff(keys[kept]))
        direction = 1 if steps.sum() >= 0 else -1
        # Sorting would hide a typing error such as 140 for 1400.
        astray = np.flatnonzero(steps != direction)
        if astray.size:
            before, row = kept[astray[0]], int(kept[astray[0] + 1])
            cause = f"{key.name} {keys[row]:g} is out of order after {keys[before]:g}. Correct it, or sort the rows."
            raise table.error(row, cause)
        kept = kept[::direction]
    return take_rows(table, kept)
