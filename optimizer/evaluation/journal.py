"""A journal of results that are finished but not yet stored in the run's order, so that they survive a crash."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, count
from drawbar.optimizer.definition.definition import RAISED

_Key = tuple[Any, ...]
_WORTH_A_FLUSH = 0.1  # seconds of work; less is left to the system to write to the disk


class Journal:
    """The outputs of finished designs, kept as one line of JSON each in the order in which they finished."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._variables = variables
        self._entries: dict[_Key, dict[str, Any]] = {}
        self._unwritten: dict[_Key, dict[str, Any]] = {}
        self._path: Path | None = None

    def keep_in(self, path: Path) -> None:
        """Load the file's entries, and write to it from now on. A line that a crash has cut short is left out."""
        with contextlib.suppress(FileNotFoundError):
            for line in path.read_bytes().splitlines():
                with contextlib.suppress(ValueError, TypeError):
                    design, outputs = json.loads(line)
                    self._entries.setdefault(tuple(design), dict(outputs))
        self._path = path
        self._rewrite()

    def note(self, designs: Columns, outputs: Columns, seconds: float) -> None:
        """Record the outputs of the first designs.

        `seconds` is the work that they took, which decides on a disk sync.
        """
        results = zip(*(values.tolist() for values in outputs.values()), strict=True)
        records = (dict(zip(outputs, row, strict=True)) for row in results)
        new = dict(zip(self._keys(designs), records, strict=False))
        self._entries |= new
        self._unwritten |= new
        if self._path:
            with contextlib.suppress(PermissionError):  # see _rewrite
                _write(self._path, "a", self._unwritten, seconds >= _WORTH_A_FLUSH)
                self._unwritten = {}

    def recalled(self, designs: Columns) -> dict[int, Columns]:
        """Return the recorded outputs of any of the designs, by position in the batch."""
        found = {}
        for position, key in enumerate(self._keys(designs) if self._entries else ()):
            if outputs := self._entries.get(key):
                found[position] = {name: _column_of_one(value) for name, value in outputs.items()}
        return found

    def forget(self, stored: Columns) -> None:
        """Drop the entries of designs that the run has now stored."""
        if self._entries and stored and count(stored):
            for key in self._keys(stored):
                self._entries.pop(key, None)
            self._rewrite()

    def forget_failures(self) -> None:
        """Drop the entries of designs for which the model raised, so that they are evaluated again."""
        self._entries = {key: outputs for key, outputs in self._entries.items() if outputs.get(RAISED) != 1}
        self._rewrite()

    def _keys(self, designs: Columns) -> Iterator[_Key]:
        return zip(*(designs[name].tolist() for name in self._variables), strict=True)

    def _rewrite(self) -> None:
        """Replace the file with the present entries.

        On Windows a virus scanner may hold the file. It then keeps its old lines for now, which does no harm.
        """
        if self._path is None:
            return
        draft = self._path.with_suffix(".tmp")
        with contextlib.suppress(PermissionError):
            if self._entries:
                _write(draft, "w", self._entries, must_sync=True)
                draft.replace(self._path)
            else:
                self._path.unlink(missing_ok=True)
            self._unwritten = {}
        with contextlib.suppress(OSError):
            draft.unlink()


def _column_of_one(value: Any) -> Array:
    return np.array([value], dtype=object if isinstance(value, str) else float)


def _write(path: Path, mode: str, entries: dict[_Key, dict[str, Any]], must_sync: bool) -> None:
    with path.open(mode, encoding="utf-8") as file:
        file.write("".join(f"{json.dumps(entry)}\n" for entry in entries.items()))
        if must_sync:
            file.flush()
            os.fsync(file.fileno())
