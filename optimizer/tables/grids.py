"""Text files and workbooks as grids of cells that remember their lines."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.tables.files import MAX_BYTES, MAX_ROWS, too_large

_SPARE_ROWS = 100  # for titles and comments
_COMMENT = ("#", "//")


@dataclass
class Row:
    line: int
    cells: list[Any]
    """Text, or numbers where the file stores them as such."""
    commented: bool = False


@dataclass
class Grid:
    """One way to read a file: with one delimiter, or from one sheet."""

    name: str
    rows: Iterable[Row]
    delimiter: str = ""
    sheet: str = ""
    notices: list[str] = field(default_factory=list)


def text_grids(text: str, name: str) -> list[Grid]:
    """A grid for each delimiter that occurs. The header decides between them."""
    lines = text.split("\n", MAX_ROWS * 2)
    if len(lines) > MAX_ROWS * 2 or sum(map(bool, lines)) > MAX_ROWS + _SPARE_ROWS:
        raise too_large(name, f"over {MAX_ROWS:,} rows")
    delimiters = [delimiter for delimiter in "\t;,|" if delimiter in text]
    return [Grid(name, _text_rows(lines, delimiter, name), delimiter) for delimiter in [*delimiters, " "]]


def _text_rows(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        commented = line.lstrip(' \t"').startswith(_COMMENT) and not re.match(
            r'\s*"?#(N/A|[A-Z/0]+[!?]|#|"?[,;])', line
        )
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
            yield Row(number, cells, commented)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:  # a cell of absurd length
            return [line[:80]]
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|(?:[^ \t\[(]|\[[^\]]*\]|\([^)]*\))+', line)]


def workbook_grids(content: bytes, name: str, sheet: str) -> list[Grid]:
    """A grid for the named sheet, or for each sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_BYTES:
                raise too_large(name, "over 20 MB unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            chosen = [title for title in titles if not sheet or title.lower() == sheet.lower()]
            if not chosen:
                raise unknown("sheet", sheet, titles, name)
            return [Grid(f"{name}#{title}", _sheet_rows(book[title], name), sheet=title) for title in chosen]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many types for a damaged file
        raise InputError(f"{name} is not a readable workbook ({error}). Save it again as .xlsx or CSV.") from None


def _sheet_rows(page: Any, name: str) -> list[Row]:
    page.reset_dimensions()  # some programs record them wrongly, which would cut the table short
    rows = []
    for number, stored in enumerate(page.iter_rows(), start=1):
        cells = [cell_value(cell.value) for cell in stored]
        for place, cell in enumerate(stored):
            if isinstance(cells[place], float) and "%" in cell.number_format and '"%"' not in cell.number_format:
                cells[place] = f"{cells[place] * 100:.13e}%"  # what the user sees, under a header that may say %
        if any(cell != "" for cell in cells):
            commented = isinstance(cells[0], str) and cells[0].startswith(("# ", "//"))
            rows.append(Row(number, cells, commented))
        if len(rows) > MAX_ROWS + _SPARE_ROWS:
            raise too_large(name, f"over {MAX_ROWS:,} rows")
    return rows


def cell_value(value: Any) -> float | str:
    """A stored value as a number or as text."""
    if value is None or value != value:
        return ""
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value).strip()
