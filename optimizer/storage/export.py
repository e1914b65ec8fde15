"""Tables as files for spreadsheets and scripts. Numbers keep every digit, and text stays text."""

import io
import json
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from drawbar.optimizer.definition.parameters import Parameter, TableParameter, value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.storage.files import cannot_write, save
from drawbar.optimizer.storage.manifest import Manifest
from drawbar.optimizer.storage.workbook import Context, to_xlsx
from drawbar.optimizer.units import pretty

_FORMULA = r"^(?=\s*[=+\-@]|[\t\r])"


def export_run(
    path: Path, designs: pd.DataFrame, manifest: Manifest, tried: int, warnings: Sequence[str], understood: pd.DataFrame
) -> None:
    """Some of a run's designs, with all that they rest on."""
    definition = manifest.problem
    tables = [item for item in definition.parameters if isinstance(item, TableParameter) and item.value is not None]
    inputs = list(_inputs(manifest, tried, warnings, understood))
    export_table(path, designs.reset_index(), units=definition.units, inputs=inputs, tables=tables)


def export_table(path: Path, table: pd.DataFrame, **context: Any) -> None:
    if path.suffix.lower() not in _FORMATS:
        remedy = f"End the name in {listed(_FORMATS)}; a report ends in .html."
        raise InputError(f'{path.name}: cannot export as "{path.suffix}". {remedy}')
    try:
        content = _FORMATS[path.suffix.lower()](table, Context(**context))
    except OSError as error:  # a workbook is put together in temporary files
        raise cannot_write(path, error) from None
    save(path, content)


def to_csv(table: pd.DataFrame, _: Context | None = None) -> bytes:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    table = table.copy()
    for name in table.columns[table.dtypes == "str"]:
        table[name] = table[name].astype(object).str.replace(_FORMULA, "'", regex=True)
    table.columns = table.columns.astype(object).str.replace(_FORMULA, "'", regex=True)
    text: str = table.to_csv(index=False, lineterminator="\r\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def _to_json(table: pd.DataFrame, _: Context) -> bytes:
    records = table.to_dict("records")
    return json.dumps([json_ready(record) for record in records], ensure_ascii=False).encode()


def json_ready(record: dict[str, Any]) -> dict[str, Any]:
    """The record with null for NaN and infinity, which JSON lacks."""
    return {
        name: None if isinstance(item, float) and not math.isfinite(item) else item for name, item in record.items()
    }


def _to_parquet(table: pd.DataFrame, context: Context) -> bytes:
    stored = pa.Table.from_pandas(table, preserve_index=False)
    notes = {"units": json.dumps(context.units), "inputs": json.dumps(context.inputs)}
    buffer = io.BytesIO()
    pq.write_table(stored.replace_schema_metadata({**stored.schema.metadata, **notes}), buffer)
    return buffer.getvalue()


def understood_rows(understood: pd.DataFrame) -> list[list[Any]]:
    """As rows of the sheet of inputs."""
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
