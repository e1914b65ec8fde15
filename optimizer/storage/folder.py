"""A run's folder, as its readers see it."""

import time
import uuid
from pathlib import Path

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.storage import lock
from drawbar.optimizer.storage.files import safe_name, write_whole
from drawbar.optimizer.storage.manifest import Ending, Manifest
from drawbar.optimizer.storage.schema.conversion import from_text
from drawbar.optimizer.tables.files import user_path

MANIFEST = "run.json"
STOP = "stop"
JOURNAL = "journal.jsonl"
FAILURES = "failures"


def new_folder(runs: Path, name: str) -> Path:
    """An unused name for a run, from its problem and the time. The ending keeps simultaneous runs apart."""
    return runs / f"{safe_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:3]}"


def run_folder(path: str | Path) -> Path:
    """The folder that a user means, who may have named its run.json."""
    folder = user_path(path)
    return folder.parent if folder.name == MANIFEST else folder


def read_manifest(folder: Path) -> Manifest:
    manifest = _as_written(folder)
    if manifest.status == "running" and not lock.is_held(folder):
        manifest = _as_written(folder)  # it may just have ended
        if manifest.status == "running":
            manifest.status, manifest.ending = "interrupted", Ending.PROCESS_ENDED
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
    """The writer stops at its next save. A file works across users and systems, where a signal would not."""
    write_whole(folder / STOP, b"")
