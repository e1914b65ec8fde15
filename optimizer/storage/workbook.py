"""A table as an Excel workbook, with its units and inputs."""

import contextlib
import errno
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from drawbar.optimizer.definition.parameters import TableParameter, present_columns
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import pretty

_SHEET_ROWS = 1_048_576
_LONGEST_TITLE = 31


@dataclass(frozen=True)
class Context:
    """What goes with a table, in the formats that have room for it."""

    units: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[Sequence[Any]] = ()
    tables: Sequence[TableParameter] = ()


def to_xlsx(table: pd.DataFrame, context: Context) -> bytes:
    import openpyxl

    if len(table) > _SHEET_ROWS - 2:
        raise InputError(f"{len(table):,} rows do not fit on a sheet. Export the front, or use .csv or .parquet.")
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        _fill(book, table, context)
        for sheet in book.worksheets:
            sheet.close()
        book.save(buffer)
    except OSError:
        _abandon(book)
        raise
    except Exception as error:
        _abandon(book)
        # Where lxml is installed, openpyxl writes with that, and a full disk has a name such as IO_ENOSPC.
        if code := getattr(errno, str(error).removeprefix("IO_"), None):
            raise OSError(code, os.strerror(code)) from None
        raise
    return buffer.getvalue()


def _abandon(book: Any) -> None:
    """Close the sheets' temporary files now. Left to the garbage collector, each would print a traceback."""
    for sheet in book.worksheets:
        for stream in filter(None, (vars(sheet).get("_rows"), vars(sheet).get("_writer"))):
            with contextlib.suppress(Exception):
                stream.close()


def _fill(book: Any, table: pd.DataFrame, context: Context) -> None:
    header = [list(table.columns), [pretty(context.units.get(name, "")) or "-" for name in table.columns]]
    widths = [max(12, len(name) + 3) for name in table.columns]
    _add_sheet(book, "designs", header, table.itertuples(index=False), widths)
    _add_sheet(book, "inputs", [["kind", "name", "value", "unit", "about"]], context.inputs, [12, 26, 40, 12, 80])
    for parameter in context.tables:
        columns = present_columns(parameter)
        header = [[column.name for column in columns], [pretty(column.unit) or "-" for column in columns]]
        body = zip(*(parameter.value[column.name].tolist() for column in columns), strict=True)
        title = "".join(letter if letter.isalnum() else " " for letter in f"table {parameter.name}")
        _add_sheet(book, _unused_title(title, book.sheetnames), header, body, [18] * len(columns))


def _unused_title(title: str, taken: Sequence[str]) -> str:
    """Cut a title to Excel's length, with room for a number if that makes it the same as another."""
    endings = ["", *(f" {number}" for number in range(2, len(taken) + 2))]
    titles = (title[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
    return next(own for own in titles if own.lower() not in map(str.lower, taken))


def _add_sheet(book: Any, title: str, header: list[list[str]], body: Iterable[Any], widths: list[int]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = f"A{len(header) + 1}"
    for place, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = width

    def cell(value: Any, bold: bool = False) -> Any:
        if value == "" or value != value:
            return None
        if not isinstance(value, str | float):
            return value
        result = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        # openpyxl would round a float to 16 digits, and take "=..." for a formula.
        result.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        if bold:
            result.font = Font(bold=True)
        return result

    for place, row in enumerate(header):
        sheet.append([cell(value, bold=place == 0) for value in row])
    for row in body:
        sheet.append([cell(value) for value in row])
