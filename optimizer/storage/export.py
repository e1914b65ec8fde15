"""Export tables as CSV, Excel, Parquet or JSON. Numbers keep every digit, and text stays text."""

import contextlib
import errno
import io
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import Parameter, TableParameter, present_columns, value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.errors import InputError, join_names
from drawbar.optimizer.storage.files import cannot_write, save
from drawbar.optimizer.storage.manifest import Manifest
from drawbar.optimizer.units import pretty

_SHEET_ROWS = 1_048_576
_LONGEST_TITLE = 31

_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"


@dataclass(frozen=True)
class Context:
    """The units, inputs and input tables that are exported with a table, in the formats that have room for them."""

    units: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[Sequence[Any]] = ()
    tables: Sequence[TableParameter] = ()
    title: str = "designs"
    further: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """More tables of results, by title. Their headers hold their units."""


def to_xlsx(table: pd.DataFrame, context: Context) -> bytes:
    """Return a workbook with a sheet of designs, a sheet of inputs, and a sheet for each input table."""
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
    for title, own in {context.title: table, **context.further}.items():
        units = [[pretty(context.units.get(name, "")) or "-" for name in own.columns]] if context.units else []
        widths = [max(12, len(name) + 3) for name in own.columns]
        _add_sheet(book, title, [list(own.columns), *units], own.itertuples(index=False), widths)
    _add_sheet(book, "inputs", [["kind", "name", "value", "unit", "about"]], context.inputs, [12, 26, 40, 12, 80])
    for parameter in context.tables:
        columns = present_columns(parameter)
        header = [[column.name for column in columns], [pretty(column.unit) or "-" for column in columns]]
        body = zip(*(parameter.value[column.name].tolist() for column in columns), strict=True)
        _add_sheet(book, f"table {parameter.name}", header, body, [18] * len(columns))


def _unused_title(title: str, taken: Sequence[str]) -> str:
    """Cut a title to Excel's letters and length, with room for a number if that makes it the same as another."""
    title = "".join(letter if letter.isalnum() else " " for letter in title)
    endings = ["", *(f" {number}" for number in range(2, len(taken) + 2))]
    titles = (title[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
    return next(own for own in titles if own.lower() not in map(str.lower, taken))


def _add_sheet(book: Any, title: str, header: list[list[str]], body: Iterable[Any], widths: list[int]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(_unused_title(title, book.sheetnames))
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


def export_run(
    path: Path, designs: pd.DataFrame, manifest: Manifest, tried: int, warnings: Sequence[str], understood: pd.DataFrame
) -> None:
    """Write some of a run's designs to a file, with the inputs, warnings and assumptions behind them."""
    definition = manifest.problem
    tables = [item for item in definition.parameters if isinstance(item, TableParameter) and item.value is not None]
    inputs = list(_inputs(manifest, tried, warnings, understood))
    export_table(path, designs.reset_index(), units=definition.units, inputs=inputs, tables=tables)


def export_design_tables(
    path: Path, tables: Mapping[str, pd.DataFrame], definition: Definition, design: Mapping[str, Any]
) -> None:
    """Write a design's own tables, with its flags. A workbook takes several, and says which design they are of."""
    if len(tables) > 1 and path.suffix.lower() != ".xlsx":
        raise InputError(
            f"{path.name} can hold one table. Write to .xlsx, or choose with --table: {join_names(tables)}."
        )
    marks = {"flags": design["flags"]} if design["flags"] else {}
    (title, first), *others = ((title, table.assign(**marks)) for title, table in tables.items())
    used = definition.displayed(design)
    inputs = [["variable", item.name, used[item.name], pretty(item.unit), item.about] for item in definition.variables]
    inputs += [["warning", "", warning] for warning in definition.warnings_for(design)]
    export_table(path, first, title=title, further=dict(others), inputs=inputs)


def export_table(path: Path, table: pd.DataFrame, **context: Any) -> None:
    """Write a table in the format that the file's suffix names. The keywords are the fields of `Context`."""
    if path.suffix.lower() not in _FORMATS:
        remedy = f"End the name in {join_names(_FORMATS)}; a report ends in .html."
        raise InputError(f'{path.name}: cannot export as "{path.suffix}". {remedy}')
    try:
        content = _FORMATS[path.suffix.lower()](table, Context(**context))
    except OSError as error:  # a workbook is put together in temporary files
        raise cannot_write(path, error) from None
    save(path, content)


def to_csv(table: pd.DataFrame, _: Context | None = None) -> bytes:
    """Return a table as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    table = table.copy()
    for name in table.columns[table.dtypes == "str"]:
        table[name] = table[name].astype(object).str.replace(_FORMULA, "'", regex=True)
    table.columns = table.columns.astype(object).str.replace(_FORMULA, "'", regex=True)
    text: str = table.to_csv(index=False, lineterminator="\r\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def _to_json(table: pd.DataFrame, _: Context) -> bytes:
    return json.dumps(json_records(table), ensure_ascii=False).encode()


def json_ready(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with None in place of NaN and infinity, which JSON lacks."""
    return {
        name: None if isinstance(item, float) and not math.isfinite(item) else item for name, item in record.items()
    }


def json_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as a list of records that JSON can hold."""
    return [json_ready(row) for row in table.to_dict("records")]


def json_by_index(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Return a table's rows as records that JSON can hold, keyed by the index."""
    return {name: json_ready(row) for name, row in table.to_dict("index").items()}


def _to_parquet(table: pd.DataFrame, context: Context) -> bytes:
    stored = pa.Table.from_pandas(table, preserve_index=False)
    notes = {"units": json.dumps(context.units), "inputs": json.dumps(context.inputs)}
    buffer = io.BytesIO()
    pq.write_table(stored.replace_schema_metadata({**stored.schema.metadata, **notes}), buffer)
    return buffer.getvalue()


def understood_rows(understood: pd.DataFrame) -> list[list[Any]]:
    """Return the table of assumptions as rows for the sheet of inputs."""
    return [
        [row.kind, row.name, row.value, "", f"{row.basis}; to overrule, {row.overrule}"]
        for row in understood.itertuples()
    ]


def _inputs(manifest: Manifest, tried: int, warnings: Sequence[str], understood: pd.DataFrame) -> Iterable[list[Any]]:
    definition = manifest.problem
    facts = {"problem": definition.name, "seed": manifest.seed, "evaluations": tried, "status": manifest.status}
    yield from (["run", name, value] for name, value in (facts | {"algorithm": manifest.algorithm}).items())
    yield from (["warning", "", warning] for warning in warnings)
    yield from understood_rows(understood)
    for item in definition.parameters:
        if isinstance(item, Parameter) and isinstance(item.value, int | float):
            about = f"Illustrative. {item.about}" if item.illustrative else item.about
            yield ["parameter", item.name, item.value, pretty(item.unit), about]
        else:
            yield ["parameter", item.name, value_text(item), "", item.about]
    yield from (["variable", v.name, range_text(v), pretty(v.unit), v.about] for v in definition.variables)
    yield from (["objective", goal.name, goal.kind] for goal in definition.objectives)
    yield from (["limit", f"{b.name} {b.side}", b.value, pretty(b.unit), b.about] for b in definition.bounds)
    for tolerance in definition.tolerances if definition.is_robust else ():
        yield ["tolerance", tolerance.name, tolerance.text, "", "Illustrative." if tolerance.illustrative else ""]
    yield from (["version", name, version] for name, version in manifest.versions.items())


_FORMATS: dict[str, Callable[[pd.DataFrame, Context], bytes]] = {
    ".csv": to_csv,
    ".xlsx": to_xlsx,
    ".parquet": _to_parquet,
    ".json": _to_json,
}
