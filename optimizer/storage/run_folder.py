"""Create, read, extend and copy a run's folder. One locked `Writer` changes it, while anyone may read it."""

import contextlib
import shutil
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, concat, count
from drawbar.optimizer.definition.definition import FOLDER
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.storage import designs, files
from drawbar.optimizer.storage.designs import PARTS, Span, StoredDesigns
from drawbar.optimizer.storage.files import cannot_write, remove_drafts, safe_name, write_whole
from drawbar.optimizer.storage.manifest import Ending, Manifest, make_shareable, without_folders
from drawbar.optimizer.storage.schema.conversion import from_text, to_text
from drawbar.optimizer.storage.sources import keep_sources
from drawbar.optimizer.tables.files import user_path

MANIFEST = "run.json"
STOP = "stop"
JOURNAL = "journal.jsonl"
FAILURES = "failures"

SMALL_PART = 5000  # designs
MERGE_AFTER = 64  # small parts; a slow model writes one every few seconds
_SET_ASIDE = "damaged"


def new_folder(runs: Path, name: str) -> Path:
    """Return an unused path for a run, from its name and the time. A random suffix separates simultaneous runs."""
    return runs / f"{safe_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:3]}"


def run_folder(path: str | Path) -> Path:
    """Return the run's folder, given either the folder or its run.json."""
    folder = user_path(path)
    return folder.parent if folder.name == MANIFEST else folder


def read_manifest(folder: Path) -> Manifest:
    """Read a run's manifest. A run that says "running" but has no writer is reported as interrupted."""
    manifest = _as_written(folder)
    if manifest.status == "running" and not files.is_held(folder):
        manifest = _as_written(folder)  # it may just have ended
        if manifest.status == "running":
            manifest.status = "interrupted"
            manifest.ending = Ending.PROCESS_ENDED
    return manifest


def _as_written(folder: Path) -> Manifest:
    try:
        text = (folder / MANIFEST).read_text(encoding="utf-8-sig", errors="replace")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run: it has no {MANIFEST}. Give the folder of one run.") from None
    except OSError as error:
        raise InputError(f"{folder / MANIFEST} cannot be read: {error.strerror}.") from None
    return from_text(text, str(folder / MANIFEST))


def ask_to_stop(folder: Path) -> None:
    """Ask the writer to stop at its next save. A file works across users and systems, where a signal would not."""
    write_whole(folder / STOP, b"")


class Writer:
    """The one writer of a run's folder. Get it from `creating` or `continuing`, which hold the lock."""

    def __init__(self, folder: Path, manifest: Manifest, stored: int, shown_as: Path) -> None:
        self.folder = folder.absolute()  # a model may change the working folder
        self.manifest = manifest
        self.stored = stored
        self._shown_as = shown_as
        self._small: dict[Span, Columns] = {}

    @property
    def path(self) -> Path:
        """The folder as the user gave it, or its absolute path if that no longer leads to the run."""
        with contextlib.suppress(OSError):
            if self._shown_as.absolute() == self.folder:
                return self._shown_as
        return self.folder

    @property
    def is_asked_to_stop(self) -> bool:
        """Whether someone has called `ask_to_stop` on this run."""
        return (self.folder / STOP).exists()

    def save_manifest(self) -> None:
        """Write run.json."""
        write_whole(self.folder / MANIFEST, _content(self.manifest, self.folder))

    def save_front(self, ids: Array) -> None:
        """Write the ids on the front of the designs stored so far."""
        designs.write_front(self.folder, ids, self.stored, self.manifest)

    def append(self, columns: Columns) -> None:
        """Store more designs as a new part, and merge small parts once there are many."""
        span = Span(self.stored, self.stored + count(columns))
        designs.write_part(self.folder, span, columns, self.manifest)
        self.stored = span.end
        if count(columns) < SMALL_PART:
            self._small[span] = {name: values.copy() for name, values in columns.items()}
        else:
            self._small = {}
        if len(self._small) >= MERGE_AFTER:
            self._merge()

    def replace_all(self, columns: Columns) -> None:
        """Store other results for the same designs. One part replaces all the others in a single step."""
        whole = Span(0, self.stored)
        old = designs.spans_in(self.folder)
        self.manifest.front = None
        self.manifest.evaluations = 0  # its counts no longer hold
        self.save_manifest()
        designs.write_part(self.folder, whole, columns, self.manifest)
        for span in set(old) - {whole}:
            with contextlib.suppress(OSError):
                span.path(self.folder).unlink()

    def set_aside_all_but(self, sound: StoredDesigns) -> None:
        """Move damaged parts, and those behind them, out of the way. Nothing is deleted."""
        for span in set(designs.spans_in(self.folder)) - set(sound.spans):
            path = span.path(self.folder)
            (self.folder / _SET_ASIDE).mkdir(exist_ok=True)
            path.replace(self.folder / _SET_ASIDE / f"{path.stem}.{uuid.uuid4().hex[:6]}{path.suffix}")

    def _merge(self) -> None:
        small, self._small = self._small, {}
        whole = Span(min(small).first, max(small).end)
        designs.write_part(self.folder, whole, concat(list(small.values())), self.manifest)
        for span in small:
            with contextlib.suppress(OSError):  # a reader on Windows holds it; the merged part hides it anyway
                span.path(self.folder).unlink()


@contextlib.contextmanager
def prepare_folder(folder: Path) -> Iterator[Path]:
    """Create a new run's folder and yield its absolute path. It is removed again if it stays empty."""
    try:
        _require_unused(folder)
        missing = [path for path in (folder.absolute(), *folder.absolute().parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {folder}: {error.strerror}. Use another folder.") from None
    try:
        yield folder.absolute()
    finally:
        with contextlib.suppress(OSError):
            for path in missing:
                path.rmdir()


@contextlib.contextmanager
def creating(folder: Path, manifest: Manifest, start: Columns, shown_as: Path) -> Iterator[Writer]:
    """Yield a writer for a new run in a prepared folder. The manifest is on disk before any design is tried."""
    script = manifest.origin.script
    make_shareable(manifest)
    content = _content(manifest, folder)  # raises now, and not after the night's work, if it cannot be stored
    with contextlib.ExitStack() as stack:
        stack.callback(files.acquire(folder).release)
        _require_unused(folder)  # another process may have been quicker
        try:
            remove_drafts(folder)
            (folder / PARTS).mkdir(exist_ok=True)
            if start:
                designs.write_start(folder, start, manifest)
            write_whole(folder / MANIFEST, content)
        except OSError as error:
            raise InputError(f"{cannot_write(folder / MANIFEST, error)} Then start the run again.") from None
        keep_sources(script, folder)
        yield Writer(folder, manifest, 0, shown_as)


@contextlib.contextmanager
def continuing(folder: Path) -> Iterator[tuple[Writer, StoredDesigns]]:
    """Yield a writer for a stored run, and the designs that could be read."""
    read_manifest(folder)  # so that no lock is left in a folder that is not a run
    with contextlib.ExitStack() as stack:
        stack.callback(files.acquire(folder.absolute()).release)
        (folder / STOP).unlink(missing_ok=True)
        manifest = read_manifest(folder)
        make_shareable(manifest)
        remove_drafts(folder)
        remove_drafts(folder / PARTS)
        sound = designs.read_designs(folder, manifest)
        yield Writer(folder, manifest, sound.count, folder), sound


def _content(manifest: Manifest, folder: Path) -> bytes:
    """Return the text of run.json, with no folder left in the messages that it holds."""
    if manifest.error:
        manifest = replace(manifest, error=without_folders(manifest.error, manifest.origin, folder))
    if reason := manifest.baseline.get("reason"):
        baseline = manifest.baseline | {"reason": without_folders(reason, manifest.origin, folder)}
        manifest = replace(manifest, baseline=baseline)
    return to_text(manifest).encode()


def _require_unused(folder: Path) -> None:
    """Raise if the folder is in use. What a failed start has left behind does not count."""
    if (folder / MANIFEST).exists():
        raise InputError(f'{folder} already exists. Choose another name, or go on with: drawbar resume "{folder}"')
    if folder.is_file() or (folder.is_dir() and not all(map(_is_leftover, folder.iterdir()))):
        raise InputError(f"{folder} already exists, and is not a run. Choose another name.")


def _is_leftover(path: Path) -> bool:
    if path.name == PARTS:
        return path.is_dir() and not any(path.iterdir())
    return path.name in (files.LOCK, FAILURES, designs.START) or path.match(".*.tmp")


def store_whole(out: Path, manifest: Manifest, designs: Columns, front: Array) -> None:
    """Store a run that is already complete in memory in a new folder."""
    columns = {name: np.asarray(values) for name, values in designs.items()}
    with prepare_folder(out) as folder, creating(folder, manifest, {}, shown_as=out) as writer:
        if FOLDER in columns:
            columns[FOLDER] = np.array([_copy_failure(own, folder) for own in columns[FOLDER]], dtype=object)
        if count(columns):
            writer.append(columns)
        writer.save_front(front)


def _copy_failure(failure: str, folder: Path) -> str:
    """Copy a failed design's folder from the system's temporary files into the run, and return its name."""
    if not failure or not Path(failure).is_dir():
        return ""
    return Path(shutil.copytree(failure, folder / FAILURES / Path(failure).name)).name


def copy_run(source: Path, out: Path) -> None:
    """Copy a stored run to a new folder, without its locks."""
    with prepare_folder(out) as folder:
        shutil.copytree(source, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.lock"))


def split_design(name: str | Path) -> tuple[str, str]:
    """Return the folder and the design's id of RUN#ID. The id is empty for a folder alone, whose name may have a #."""
    folder, mark, design = str(name).rpartition("#")
    return (folder, design) if mark and not user_path(name).is_dir() else (str(name), "")
