"""A run's folder. Every file is written whole and then renamed, so a reader or a crash never meets half of one."""

import contextlib
import io
import os
import re
import time
import uuid
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation import count, joined
from drawbar.optimizer.manifest import Manifest, from_text, to_text

MANIFEST = "run.json"
_PARTS = "designs"
_FRONT = "front.parquet"
_STOP = "stop"
_LOCK = "writer.lock"
_MERGE_AFTER = 64  # parts; a slow model writes one every few seconds


def safe_name(name: str) -> str:
    """A file name on any system, with no way out of its folder."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"


def new_folder(runs: Path, name: str) -> Path:
    """An unused name for a run, from its problem and the time. The ending keeps simultaneous runs apart."""
    return runs / f"{safe_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:3]}"


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file with the content, or leave it as it was."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        for _ in range(20):  # Windows refuses while a reader has the old file open
            with contextlib.suppress(PermissionError):
                draft.replace(path)
                return
            time.sleep(0.05)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _parquet(table: pa.Table) -> bytes:
    buffer = io.BytesIO()
    texts = [item.name for item in table.schema if not pa.types.is_floating(item.type)]
    pq.write_table(table, buffer, use_dictionary=texts, write_statistics=False, write_page_checksum=True)
    return buffer.getvalue()


def _read(path: Path) -> pa.Table:
    try:
        return pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True).read()
    except FileNotFoundError:
        raise
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy, or repeat the run.") from None


def _spans(folder: Path) -> list[tuple[int, int]]:
    """The parts that hold the designs from the first on. A merged part stands for those that it covers."""
    names = [re.fullmatch(r"(\d+)-(\d+)\.parquet", path.name) for path in (folder / _PARTS).glob("*.parquet")]
    spans = sorted((int(name[1]), int(name[2])) for name in names if name)
    ends, chain, start = dict(spans), [], 0
    while ends.get(start, 0) > start:
        chain.append((start, ends[start]))
        start = ends[start]
    return chain


def _part(folder: Path, span: tuple[int, int]) -> Path:
    return folder / _PARTS / f"{span[0]:09d}-{span[1]:09d}.parquet"


def _columns(table: pa.Table) -> Columns:
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            coded = column.combine_chunks().dictionary_encode()  # a million designs share a few strings
            columns[name] = np.array(coded.dictionary.to_pylist(), dtype=object)[coded.indices.to_numpy()]
        else:
            columns[name] = column.to_numpy()
    return columns


def stored_count(folder: Path) -> int:
    return max((end for _, end in _spans(folder)), default=0)


def require_designs(folder: Path, at_least: int) -> list[tuple[int, int]]:
    """The spans of the parts. Raises if they hold fewer designs than the manifest counted."""
    for _ in range(3):  # the writer may be merging parts
        spans = _spans(folder)
        if (found := spans[-1][1] if spans else 0) >= at_least:
            return spans
    raise InputError(
        f"{folder} is damaged: its {_PARTS} folder holds {found:,} of {at_least:,} designs in order. "
        "Restore the missing parts from a copy, or repeat the run."
    )


def read_designs(folder: Path, at_least: int) -> Columns:
    while True:
        spans = require_designs(folder, at_least)
        try:
            return joined([_columns(_read(_part(folder, span))) for span in spans])
        except FileNotFoundError as error:
            if _spans(folder) == spans:  # or else the writer has merged parts meanwhile
                raise InputError(f"{error.filename} is missing. Restore it from a copy, or repeat the run.") from None


def read_manifest(folder: Path) -> Manifest:
    try:
        text = (folder / MANIFEST).read_text(encoding="utf-8-sig", errors="replace")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run: it has no {MANIFEST}. Give the folder of one run.") from None
    except OSError as error:
        raise InputError(f"{folder / MANIFEST} cannot be read: {error.strerror}.") from None
    manifest = from_text(text, str(folder / MANIFEST))
    if manifest.status == "running" and not _is_locked(folder):
        manifest = from_text((folder / MANIFEST).read_text(encoding="utf-8-sig"), str(folder))  # it may just have ended
        if manifest.status == "running":
            manifest.status, manifest.ending = "interrupted", "its process ended"
    return manifest


def read_front(folder: Path, designs: int) -> Array | None:
    """The ids on the front, if they were saved for this many designs."""
    with contextlib.suppress(OSError, InputError, KeyError, TypeError):  # they can be worked out again
        table = _read(folder / _FRONT)
        if table.schema.metadata[b"designs"] == str(designs).encode():
            return np.asarray(table["design"].to_numpy())
    return None


def ask_to_stop(folder: Path) -> None:
    """The writer stops at its next save. A file works across users and systems, where a signal would not."""
    write_whole(folder / _STOP, b"")


def _is_locked(folder: Path) -> bool:
    if not (folder / _LOCK).exists():
        return False
    try:
        with FileLock(folder / _LOCK, timeout=0.05):  # long enough for another reader to look
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy
        return False


class Writer:
    """The one process that may add to a run. The system frees its lock however it ends."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = FileLock(folder / _LOCK, timeout=1)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"Another process is writing {folder}. Wait for it, or stop it first.") from None
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}. Use another folder.") from None
        (folder / _STOP).unlink(missing_ok=True)
        self._stored = stored_count(folder)
        self._loose: list[tuple[int, int]] = []

    @classmethod
    def create(cls, folder: Path) -> "Writer":
        taken = InputError(f'{folder} already exists. Choose another name, or go on with: drawbar resume "{folder}"')
        try:
            if folder.exists() and (folder.is_file() or any(folder.iterdir())):
                raise taken
            (folder / _PARTS).mkdir(parents=True)
        except FileExistsError:
            raise taken from None
        except OSError as error:
            raise InputError(f"Cannot create {folder}: {error.strerror}. Use another folder.") from None
        return cls(folder)

    @property
    def stored(self) -> int:
        return self._stored

    @property
    def is_asked_to_stop(self) -> bool:
        return (self.folder / _STOP).exists()

    def close(self) -> None:
        self._lock.release()

    def save_manifest(self, manifest: Manifest) -> None:
        write_whole(self.folder / MANIFEST, to_text(manifest).encode())

    def save_front(self, ids: Array) -> None:
        write_whole(self.folder / _FRONT, _parquet(pa.table({"design": ids}, metadata={"designs": str(self._stored)})))

    def append(self, columns: Columns) -> None:
        span = (self._stored, self._stored + count(columns))
        (self.folder / _PARTS).mkdir(exist_ok=True)  # archives drop an empty folder
        write_whole(_part(self.folder, span), _parquet(pa.table(columns)))
        self._stored = span[1]
        self._loose = [*self._loose, span] if count(columns) < 5000 else []
        if len(self._loose) >= _MERGE_AFTER:
            self._merge()

    def _merge(self) -> None:
        loose, self._loose = self._loose, []
        columns = joined([_columns(_read(_part(self.folder, span))) for span in loose])
        write_whole(_part(self.folder, (loose[0][0], loose[-1][1])), _parquet(pa.table(columns)))
        for span in loose:
            with contextlib.suppress(OSError):  # a reader on Windows holds it; the merged part hides it anyway
                _part(self.folder, span).unlink()
