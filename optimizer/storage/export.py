"""Tables as files for spreadsheets and scripts. Numbers keep every digit, and text stays text."""

import contextlib
import io
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drawbar.optimizer.definition.parameters import Parameter, TableParameter, value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.storage.files import cannot_write, save
from drawbar.optimizer.units import pretty

if TYPE_CHECKING:
    from drawbar.optimizer.run import Run

_SHEET_ROWS = 1_048_576
_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"


@dataclass(frozen=True)
class _Context:
    """What goes with a table, in the formats that have room for it."""

    units: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[Sequence[Any]] = ()
    tables: Sequence[TableParameter] = ()


def export(run: "Run", designs: pd.DataFrame, path: Path) -> None:
    tables = [item for item in run.definition.parameters if isinstance(item, TableParameter) and item.value is not None]
    export_table(path, designs.reset_index(), units=run.definition.units, inputs=list(_inputs(run)), tables=tables)


def export_table(path: Path, table: pd.DataFrame, **context: Any) -> None:
    if path.suffix.lower() not in _FORMATS:
        remedy = f"End the name in {listed(_FORMATS)}; a report ends in .html."
        raise InputError(f'{path.name}: cannot export as "{path.suffix}". {remedy}')
    try:
        content = _FORMATS[path.suffix.lower()](table, _Context(**context))
    except OSError as error:  # a workbook is put together in temporary files
        raise cannot_write(path, error) from None
    save(path, content)


def to_csv(table: pd.DataFrame, _: _Context | None = None) -> bytes:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    table = table.copy()
    for name in table.columns[table.dtypes == "str"]:
        table[name] = table[name].astype(object).str.replace(_FORMULA, "'", regex=True)
    table.columns = table.columns.astype(object).str.replace(_FORMULA, "'", regex=True)
    text: str = table.to_csv(index=False, lineterminator="\r\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def _to_json(table: pd.DataFrame, _: _Context) -> bytes:
    records = table.to_dict("records")
    return json.dumps([json_ready(record) for record in records], ensure_ascii=False).encode()


def json_ready(record: dict[str, Any]) -> dict[str, Any]:
    """The record with null for NaN and infinity, which JSON lacks."""
    return {
        name: None if isinstance(item, float) and not math.isfinite(item) else item for name, item in record.items()
    }


def _to_parquet(table: pd.DataFrame, context: _Context) -> bytes:
    stored = pa.Table.from_pandas(table, preserve_index=False)
    notes = {"units": json.dumps(context.units), "inputs": json.dumps(context.inputs)}
    buffer = io.BytesIO()
    pq.write_table(stored.replace_schema_metadata({**stored.schema.metadata, **notes}), buffer)
    return buffer.getvalue()


def _to_xlsx(table: pd.DataFrame, context: _Context) -> bytes:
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
    return buffer.getvalue()


def _abandon(book: Any) -> None:
    """Close the sheets' temporary files now. Left to the garbage collector, each would print a traceback."""
    for sheet in book.worksheets:
        for stream in filter(None, (vars(sheet).get("_rows"), vars(sheet).get("_writer"))):
            with contextlib.suppress(Exception):
                stream.close()


def _fill(book: Any, table: pd.DataFrame, context: _Context) -> None:
    header = [list(table.columns), [pretty(context.units.get(name, "")) or "-" for name in table.columns]]
    widths = [max(12, len(name) + 3) for name in table.columns]
    _add_sheet(book, "designs", header, table.itertuples(index=False), widths)
    _add_sheet(book, "inputs", [["kind", "name", "value", "unit", "about"]], context.inputs, [12, 26, 40, 12, 80])
    for parameter in context.tables:
        columns = parameter._present
        header = [[column.name for column in columns], [pretty(column.unit) or "-" for column in columns]]
        body = zip(*(parameter.value[column.name].tolist() for column in columns), strict=True)
        title = "".join(letter if letter.isalnum() else " " for letter in f"table {parameter.name}")[:31]
        _add_sheet(book, title, header, body, [18] * len(columns))


def _inputs(run: "Run") -> Iterable[list[Any]]:
    definition, manifest = run.definition, run._manifest
    facts = {"problem": definition.name, "seed": run.seed, "evaluations": len(run.designs), "status": run.status}
    yield from (["run", name, value] for name, value in (facts | {"algorithm": manifest.algorithm}).items())
    yield from (["warning", "", warning] for warning in run.warnings)
    for item in definition.parameters:
        if not isinstance(item, Parameter) or not isinstance(item.value, int | float):
            yield ["parameter", item.name, value_text(item), "", item.about]
        else:
            yield [
                "parameter",
                item.name,
                item.value,
                pretty(item.unit),
                "Illustrative. " * item.illustrative + item.about,
            ]
    yield from (["variable", v.name, range_text(v), pretty(v.unit), v.about] for v in definition.variables)
    yield from (["objective", goal.name, goal.kind] for goal in definition.objectives)
    yield from (["limit", f"{b.name} {b.side}", b.value, pretty(b.unit), b.about] for b in definition.bounds)
    yield from (["version", name, version] for name, version in manifest.versions.items())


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


_FORMATS: dict[str, Callable[[pd.DataFrame, _Context], bytes]] = {
    ".csv": to_csv,
    ".xlsx": _to_xlsx,
    ".parquet": _to_parquet,
    ".json": _to_json,
}
