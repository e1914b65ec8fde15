"""Read and write a run's Parquet files: its designs in parts, its start designs, and the ids on its front."""

import contextlib
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from drawbar.optimizer.arrays import Array, Columns, concat, rows
from drawbar.optimizer.definition.variables import Choice, Variable, is_text
from drawbar.optimizer.evaluation.design_table import feasible, judged_values
from drawbar.optimizer.evaluation.model import defined
from drawbar.optimizer.storage.files import write_whole
from drawbar.optimizer.storage.manifest import Manifest
from drawbar.optimizer.storage.schema.migrations import upgraded_part

PARTS = "designs"
START = "start.parquet"
_FRONT = "front.parquet"
_READINGS = 3  # a writer that merges parts can spoil one reading, but hardly three


class Span(NamedTuple):
    """The ids that one part holds, from `first` up to but not including `end`."""

    first: int
    end: int

    def path(self, folder: Path) -> Path:
        """Return the part's file in a run's folder."""
        return folder / PARTS / f"{self.first:09d}-{self.end:09d}.parquet"


@dataclass(frozen=True)
class StoredDesigns:
    """The designs that could be read, from the first up to any damage."""

    columns: Columns
    spans: list[Span]
    damage: str = ""
    """A message on why the rest could not be read, which is empty if nothing is missing."""

    @property
    def count(self) -> int:
        """The number of designs that were read."""
        return self.spans[-1].end if self.spans else 0


class _Damaged(Exception):
    """A file is damaged, and the message says how."""


def spans_in(folder: Path) -> list[Span]:
    """Return the spans of a run's parts in order, going by the file names."""
    names = [re.fullmatch(r"(\d{9})-(\d{9})\.parquet", path.name) for path in (folder / PARTS).glob("*.parquet")]
    return sorted(Span(int(name[1]), int(name[2])) for name in names if name and name[1] < name[2])


def stored_count(folder: Path) -> int:
    """Return how many designs the parts hold without a gap, going by the file names."""
    ends = dict(spans_in(folder))  # a merged part stands for those that it covers
    count = 0
    while count in ends:
        count = ends[count]
    return count


def read_designs(folder: Path, manifest: Manifest) -> StoredDesigns:
    """Read a run's designs up to any damage, trying again if a writer may have been merging parts."""
    for _ in range(_READINGS):
        spans = spans_in(folder)
        found = _read_in_order(folder, spans, manifest)
        if not found.damage or (spans == spans_in(folder) and manifest.status != "running"):
            break
    if not manifest.identity and not _agrees_with(manifest, found):
        cause = "its designs do not give the counts in run.json, so a part comes from another run"
        return StoredDesigns({}, [], f"{folder} is damaged: {cause}.")
    return found


def _read_in_order(folder: Path, spans: list[Span], manifest: Manifest) -> StoredDesigns:
    sound: dict[Span, Columns] = {}
    count, damage = 0, ""
    for span in sorted(spans, key=lambda span: (span.first, -span.end)):  # a merged part before its pieces
        if span.first != count:
            continue
        try:
            sound[span] = read_part(folder, span, manifest)
            count, damage = span.end, ""
        except _Damaged as cause:
            damage = f"{span.path(folder)} is damaged: {cause}."
    if not damage and count < manifest.evaluations:
        damage = (
            f"{folder} is damaged: its {PARTS} folder holds {count:,} of {manifest.evaluations:,} designs in order."
        )
    return StoredDesigns(concat(list(sound.values())), list(sound), damage)


def read_part(folder: Path, span: Span, manifest: Manifest) -> Columns:
    """Return the columns of one part, or raise `_Damaged` if it is unreadable or from another run."""
    table = _read(span.path(folder), manifest)
    if table.num_rows != span.end - span.first:
        raise _Damaged(f"it has {table.num_rows:,} rows in place of {span.end - span.first:,}")
    if any(column.null_count for column in table.columns):
        raise _Damaged("it has empty cells")
    columns = {name: _values(table[name]) for name in table.column_names}
    for variable in manifest.problem.variables:
        if variable.name not in columns or not _can_take(variable, columns[variable.name]):
            raise _Damaged(f"its {variable.name} is not this run's, so it comes from another run")
    return columns if _metadata(table, "format") else upgraded_part(columns)


def _can_take(variable: Variable, values: Array) -> bool:
    if is_text(variable) != (values.dtype == object):
        return False
    if isinstance(variable, Choice):
        return set(values.tolist()) <= set(variable.values)
    return bool(variable.low <= values.min() and values.max() <= variable.high)


def _agrees_with(manifest: Manifest, found: StoredDesigns) -> bool:
    """Tell whether the designs give the manifest's count and best values. Format 1 has no identity to check."""
    counted = manifest.evaluations
    if not 0 < counted <= found.count:
        return True
    columns = rows(found.columns, slice(counted))
    values = judged_values(manifest.problem, columns, counted)
    passing = feasible(manifest.problem, values, defined(columns, counted))
    has_the_best = all(best in values.get(name, ()) for name, best in manifest.best.items())
    return has_the_best and int(passing.sum()) == manifest.feasible


def write_part(folder: Path, span: Span, columns: Columns, manifest: Manifest) -> None:
    """Write one part, marked with the run's identity."""
    (folder / PARTS).mkdir(exist_ok=True)  # archives drop an empty folder
    _write(span.path(folder), columns, {"run": manifest.identity, "format": "2"})


def read_front(folder: Path, designs: int, manifest: Manifest) -> Array | None:
    """Return the saved ids on the front, or None unless they are for this run and this number of designs.

    The front can always be computed again, so a damaged file is no error.
    """
    with contextlib.suppress(_Damaged, KeyError):
        table = _read(folder / _FRONT, manifest)
        ids: Array = table["design"].to_numpy()
        is_whole = _metadata(table, "designs") == str(designs) and len(ids) == manifest.front
        if is_whole and ids.dtype.kind == "i" and ((ids >= 0) & (ids < designs)).all():
            return ids
    return None


def write_front(folder: Path, ids: Array, designs: int, manifest: Manifest) -> None:
    """Save the ids on the front, with the number of designs that it was found among."""
    _write(folder / _FRONT, {"design": ids}, {"run": manifest.identity, "designs": str(designs)})


def write_start(folder: Path, designs: Columns, manifest: Manifest) -> None:
    """Save the designs that the search starts from."""
    _write(folder / START, designs, {"run": manifest.identity})


def read_start(folder: Path, manifest: Manifest) -> Columns:
    """Return the designs that the search started from, or nothing if their file is missing or damaged."""
    try:
        table = _read(folder / START, manifest)
    except _Damaged:
        return {}
    return {name: _values(table[name]) for name in table.column_names}


def _write(path: Path, columns: Columns, metadata: dict[str, str]) -> None:
    table = pa.table(columns, metadata=metadata)
    repetitive = [item.name for item in table.schema if not pa.types.is_floating(item.type)]
    buffer = io.BytesIO()
    pq.write_table(table, buffer, use_dictionary=repetitive, write_statistics=False, write_page_checksum=True)
    write_whole(path, buffer.getvalue())


def _read(path: Path, manifest: Manifest) -> pa.Table:
    try:
        table = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True).read()
    except (OSError, ValueError, pa.ArrowException) as error:
        raise _Damaged(f"it cannot be read ({' '.join(str(error).split()).rstrip('.')})") from None
    if _metadata(table, "run") != manifest.identity:
        raise _Damaged("it comes from another run")
    return table


def _metadata(table: pa.Table, key: str) -> str:
    return str((table.schema.metadata or {}).get(key.encode(), b"").decode(errors="replace"))


def _values(column: pa.ChunkedArray) -> Array:
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return np.asarray(column.to_numpy())
    coded = column.combine_chunks().dictionary_encode()  # a million designs share a few strings
    return np.asarray(np.array(coded.dictionary.to_pylist(), dtype=object)[coded.indices.to_numpy()])
