"""Storing a run that is already complete."""

import shutil
from pathlib import Path

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, count
from drawbar.optimizer.definition.definition import FOLDER
from drawbar.optimizer.storage.folder import FAILURES
from drawbar.optimizer.storage.manifest import Manifest
from drawbar.optimizer.storage.writer import creating, prepare_folder


def store_whole(out: Path, manifest: Manifest, designs: Columns, front: Array) -> None:
    columns = {name: np.asarray(values) for name, values in designs.items()}
    with prepare_folder(out) as folder, creating(folder, manifest, {}, shown_as=out) as writer:
        if FOLDER in columns:
            columns[FOLDER] = np.array([_taken_in(own, folder) for own in columns[FOLDER]], dtype=object)
        if count(columns):
            writer.append(columns)
        writer.save_front(front)


def _taken_in(failure: str, folder: Path) -> str:
    """A run in memory leaves its failures among the system's temporary files."""
    if not failure or not Path(failure).is_dir():
        return ""
    return Path(shutil.copytree(failure, folder / FAILURES / Path(failure).name)).name


def copy_run(source: Path, out: Path) -> None:
    with prepare_folder(out) as folder:
        shutil.copytree(source, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.lock"))
