"""Read .xlsx, .xls and .ods workbooks as grids. A cell that shows a percentage is read as one, under any header."""

import contextlib
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.tables.files import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, too_large
from drawbar.optimizer.tables.grids import SPARE_ROWS, Grid, Row, cell_value
from drawbar.optimizer.units import is_known_spelling

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"

_Lines = Iterator[tuple[int, list[Any]]]
_Sheets = dict[str, Callable[[], _Lines]]
"""For each title, what reads that sheet's numbered lines of cells."""


def is_workbook(content: bytes) -> bool:
    """Tell whether a file starts like a ZIP archive or an old Excel workbook."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_grids(content: bytes, name: str, sheet: str) -> list[Grid]:
    """Return a grid for the named sheet, or for each sheet."""
    with opened_sheets(content, name, sheet, MAX_BYTES) as sheets:
        return _grids(sheets, name)


@contextlib.contextmanager
def opened_sheets(content: bytes, name: str, sheet: str, most_unpacked: int) -> Iterator[_Sheets]:
    """Give what reads the named sheet, or each sheet. A fault in the workbook raises InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            sheets = _sheets(content, name, most_unpacked)
            chosen = [title for title in sheets if not sheet or title.lower() == sheet.lower()]
            if not chosen:
                raise unknown("sheet", sheet, sheets, name)
            yield {title: sheets[title] for title in chosen}
    except InputError:
        raise
    except Exception as error:  # the libraries raise many types for a damaged file
        remedy = "Save it again as .xlsx or CSV, without a password."
        raise InputError(f"{name} is not a readable workbook ({str(error).rstrip('.')}). {remedy}") from None


def _sheets(content: bytes, name: str, most_unpacked: int) -> _Sheets:
    if content.startswith(_OLD_EXCEL):
        return _xls_sheets(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > most_unpacked:
            raise too_large(name, f"over {most_unpacked // 2**20:,} MB unpacked")
        if "content.xml" in archive.namelist():
            return _ods_sheets(archive.read("content.xml"))
    return _xlsx_sheets(content)


def _grids(sheets: _Sheets, name: str) -> list[Grid]:
    grids, cells_read = [], 0
    for title, read in sheets.items():
        rows = []
        for number, cells in read():
            cells_read += len(cells)
            if any(cell != "" for cell in cells[MAX_COLUMNS:]):
                raise too_large(f"{name}#{title}", f"line {number} has over {MAX_COLUMNS:,} cells")
            if cells_read > MAX_CELLS:
                raise too_large(name, f"over {MAX_CELLS:,} cells")
            if any(cell != "" for cell in cells):
                commented = isinstance(cells[0], str) and cells[0].startswith(("# ", "//"))
                rows.append(Row(number, cells[:MAX_COLUMNS], commented))
            if len(rows) > MAX_ROWS + SPARE_ROWS:
                raise too_large(name, f"over {MAX_ROWS:,} rows")
        grids.append(Grid(f"{name}#{title}", rows, sheet=title))
    return grids


def _as_seen(value: Any, number_format: str) -> float | str:
    """Return a cell's value, as text with its per cent sign or unit if its number format shows one."""
    cell = cell_value(value)
    is_percentage = "%" in number_format.replace('"%"', "").replace("\\%", "")
    shown_unit = re.search(r'"\s*([^"%]+?)\s*"$', number_format)  # a format such as 0" lb-ft"
    if isinstance(cell, float) and shown_unit and is_known_spelling(shown_unit[1]):
        return f"{cell:.15e} {shown_unit[1]}"
    return f"{cell * 100:.13e}%" if isinstance(cell, float) and is_percentage else cell


def _xlsx_sheets(content: bytes) -> _Sheets:
    import openpyxl

    def lines(page: Any) -> _Lines:
        page.reset_dimensions()  # some programs record them wrongly, which would cut the table short
        for number, cells in enumerate(page.iter_rows(), start=1):
            yield number, ["" if cell.value is None else _as_seen(cell.value, cell.number_format) for cell in cells]

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {page.title: functools.partial(lines, page) for page in book.worksheets}


def _xls_sheets(content: bytes) -> _Sheets:
    import xlrd

    def value(cell: Any) -> float | str:
        if cell.ctype == xlrd.XL_CELL_ERROR:  # these three are stored as numbers, which they are not
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_seen(cell.value, (style and style.format_str) or "")

    def lines(page: Any) -> _Lines:
        for row in range(page.nrows):
            yield row + 1, [value(cell) for cell in page.row(row)]

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {page.name: functools.partial(lines, page) for page in book.sheets()}


def _ods_sheets(content: bytes) -> _Sheets:
    """Parse .ods without a library, as those spell out every repeated cell, and one line can stand for a billion."""

    def lines(table: ElementTree.Element) -> _Lines:
        number = 1
        for row in table.iter(f"{_TABLE}table-row"):
            repeats = int(row.get(f"{_TABLE}number-rows-repeated", 1))
            cells = _ods_cells(row)
            for repeat in range(repeats if cells else 0):
                yield number + repeat, cells
            number += repeats

    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    return {table.get(f"{_TABLE}name", ""): functools.partial(lines, table) for table in tables}


def _ods_cells(row: Iterable[ElementTree.Element]) -> list[Any]:
    cells: list[Any] = []
    blanks = 0  # they count only if something follows them
    for cell in row:
        value = _ods_value(cell)
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if value == "":
            blanks += repeats
            continue
        cells += [""] * min(blanks, MAX_COLUMNS) + [value] * min(repeats, MAX_COLUMNS + 1)
        blanks = 0
        if len(cells) > MAX_COLUMNS:
            break
    return cells


def _ods_value(cell: ElementTree.Element) -> float | str:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p")).strip()
    if kind in ("float", "currency", "percentage") and not text.startswith(("#", "Err:")):
        return _as_seen(float(cell.attrib[f"{_OFFICE}value"]), "%" if kind == "percentage" else "")
    return text
