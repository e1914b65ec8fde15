"""Grids of cells that remember their lines, how text files are split into them, and how a cell is read as a number."""

import csv
import itertools
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from drawbar.optimizer.errors import InputError, Notice, Weight
from drawbar.optimizer.tables.files import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, too_large
from drawbar.optimizer.tables.table import place
from drawbar.optimizer.units import is_unit

_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,' \u00a0\u202f]{1,30}?(?:[eE][-+]?\d+)?)\s*(1/\D.*|[^\d\s.,].*)")

SPARE_ROWS = 100  # for titles and comments
_COMMENT = ("#", "//")
_HASH_IN_A_CELL = re.compile(r'\s*"?#(N/A|[A-Z/0]+[!?]|#|"?[,;])')  # a spreadsheet's error, or a column headed "#"
_LONGEST_LINE = 50_000  # letters
_MOST_WORDS = 100  # in a line that is split at its spaces; more is a sentence


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    decimal, group = re.escape(decimal), re.escape(group)
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{decimal}\d*)?"  # never with an exponent: 3.193e-6 is not 3193e-6
    return re.compile(rf"[-+]?(?:{grouped}|(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?)", re.ASCII)


_GROUP_MARKS = {".": ",", ",": "."}  # the thousands separator that goes with each decimal mark
_PATTERNS = {decimal: _pattern(decimal, group) for decimal, group in _GROUP_MARKS.items()}


def readings(cell: float | str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that can read it. "1,200" has two values, and "abc" none."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    text = _GROUP_SPACE.sub("", cell.removeprefix("'").replace("−", "-").replace("–", "-").removesuffix("%").strip())
    marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
    return {mark: float(text.replace(_GROUP_MARKS[mark], "").replace(",", ".")) for mark in marks}


def decimal_marks(cells: Iterable[dict[str, float]]) -> set[str]:
    """Return the decimal marks that some cell proves, because no other mark can read it."""
    return {next(iter(values)) for values in cells if len(values) == 1}


def split_unit(cell: float | str) -> tuple[float | str, str]:
    """Return the number and the unit of a cell such as "75 kg". Any other cell comes back whole, with no unit."""
    if isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell)) and not readings(cell) and readings(match[1]):
        return match[1].strip(), match[2]
    return cell, ""


def has_number(cell: float | str) -> bool:
    """Tell whether the cell holds a number, bare or with a unit that is set apart by a space."""
    return bool(readings(cell)) or (isinstance(cell, str) and " " in cell and is_unit(split_unit(cell)[1] or "?"))


@dataclass
class Row:
    """The cells of one line of a file, with the line's number."""

    line: int
    cells: list[Any]
    """Text, or numbers where the file stores them as such."""
    commented: bool = False
    numbered_name: bool = False
    """Whether it is commented by a # right before a digit, as in the name of the chain #40."""

    def cell(self, at: int) -> float | str:
        """Return the cell at a position counted from 0, or empty text beyond the row's end."""
        cell: float | str = self.cells[at] if at < len(self.cells) else ""
        return cell


@dataclass
class Grid:
    """One way to read a file: with one delimiter, or from one sheet."""

    name: str
    rows: Iterable[Row]
    delimiter: str = ""
    sheet: str = ""
    notices: list[str] = field(default_factory=list)
    is_transposed: bool = False
    is_in_memory: bool = False

    def place(self, row: Row) -> str:
        """Return the file and line of a row, for a message."""
        return place(self.name, row.line, self.is_transposed)

    def note(self, text: str, weight: Weight) -> None:
        """Add a notice for the user about how the file is read."""
        self.notices.append(Notice(text, weight))


def text_grids(text: str, name: str) -> list[Grid]:
    """Return a grid for each delimiter that occurs. The header decides between them."""
    lines = text.split("\n", MAX_ROWS * 2)
    if len(lines) > MAX_ROWS * 2 or sum(map(bool, lines)) > MAX_ROWS + SPARE_ROWS:
        raise too_large(name, f"over {MAX_ROWS:,} rows")
    delimiters = [delimiter for delimiter in "\t;,|" if delimiter in text]
    for number, line in enumerate(lines, start=1):
        is_wide = len(line) > MAX_COLUMNS and any(line.count(delimiter) >= MAX_COLUMNS for delimiter in delimiters)
        if is_wide or len(line) > _LONGEST_LINE:
            raise too_large(name, f"line {number} has over {MAX_COLUMNS:,} cells or {_LONGEST_LINE:,} letters")
    if any(text.count(delimiter) > MAX_CELLS for delimiter in delimiters):
        raise too_large(name, f"over {MAX_CELLS:,} cells")
    return [Grid(name, _text_rows(lines, delimiter, name), delimiter) for delimiter in [*delimiters, " "]]


def _text_rows(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        commented = line.lstrip(' \t"').startswith(_COMMENT) and not _HASH_IN_A_CELL.match(line)
        numbered_name = commented and bool(re.match(r'\s*"?#\d', line))
        if commented:
            line = re.sub(r"#+|//", "", line, count=1)
        elif '"' not in line:
            line = re.sub(r"(?<=\d)\s+(#|//) .*", "", line)
        elif line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line):  # a cell with a line break in it
            for _, more in numbered:
                line += " " + more
                if more.count('"') % 2:
                    break
            else:
                raise InputError(f"{name}, line {number}: a quote is never closed. Close or remove it.")
        cells = [cell.strip() for cell in _split(line, delimiter)]
        if any(cells):
            yield Row(number, cells, commented, numbered_name)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:  # a cell of absurd length
            return [line[:80]]
    if len(line.split(maxsplit=_MOST_WORDS)) > _MOST_WORDS:
        return [line[:80]]
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|(?:[^ \t\[(]|\[[^\]]{0,80}\]|\([^)]{0,80}\))+', line)]


def transposed(grid: Grid, rows: list[Row]) -> Grid:
    """Return the grid whose rows are the columns of these, for a data sheet that prints its values along the rows."""
    lines = [_with_one_label(row.cells) if grid.delimiter == " " else row.cells for row in rows if not row.commented]
    width = min((sum(cell != "" for cell in cells) for cells in lines if any(map(has_number, cells[1:]))), default=0)
    is_full = [width > 2 and grid.delimiter != " " and sum(cell != "" for cell in cells) >= width for cells in lines]
    # Not the titles, but a row of names, such as a catalogue's models.
    lines = [cells for cells, full in zip(lines, is_full, strict=True) if full or any(map(has_number, cells[1:]))]
    columns = enumerate(itertools.zip_longest(*lines, fillvalue=""), start=1)
    turned = [Row(number, list(cells)) for number, cells in columns if any(cell != "" for cell in cells)]
    return replace(grid, rows=turned, notices=[], is_transposed=True)


def _with_one_label(words: list[str]) -> list[str]:
    first_number = next((at for at, word in enumerate(words) if readings(word)), len(words))
    return [" ".join(words[:first_number]), *words[first_number:]]


def cell_value(value: Any) -> float | str:
    """Return a stored value as a number or as text."""
    if value is None or (value != value) is not False:  # NaN, or pandas' NA
        return ""
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max
    return float(value) if is_number else str(value).strip()
