"""Results that are paid for but not yet stored in the run's order. They survive a crash."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Columns, count
from drawbar.optimizer.definition.definition import RAISED

_Key = tuple[Any, ...]
_WORTH_A_FLUSH = 0.1  # seconds of work; less is left to the system to write to the disk


class Journal:
    """A line of JSON for each design, in the order in which they were finished."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._variables = variables
        self._entries: dict[_Key, dict[str, Any]] = {}
        self._unwritten: dict[_Key, dict[str, Any]] = {}
        self._path: Path | None = None

    def keep_in(self, path: Path) -> None:
        """Takes up what the file holds. A line that a crash has cut short is left out."""
        with contextlib.suppress(FileNotFoundError):
            for line in path.read_bytes().splitlines():
                with contextlib.suppress(ValueError, TypeError):
                    design, outputs = json.loads(line)
                    self._entries.setdefault(tuple(design), dict(outputs))
        self._path = path
        self._rewrite()

    def note(self, designs: Columns, outputs: Columns, seconds: float) -> None:
        results = zip(*(values.tolist() for values in outputs.values()), strict=True)
        new = {
            key: dict(zip(outputs, row, strict=True)) for key, row in zip(self._keys(designs), results, strict=False)
        }
        self._entries |= new
        self._unwritten |= new
        if self._path:
            with contextlib.suppress(PermissionError):  # see _rewrite
                _write(self._path, "a", self._unwritten, seconds >= _WORTH_A_FLUSH)
                self._unwritten = {}

    def recalled(self, designs: Columns) -> dict[int, Columns]:
        """The outputs of those designs that it has, by their positions."""
        found = {}
        for position, key in enumerate(self._keys(designs) if self._entries else ()):
            if outputs := self._entries.get(key):
                found[position] = {
                    name: np.array([value], dtype=object if isinstance(value, str) else float)
                    for name, value in outputs.items()
                }
        return found

    def forget(self, stored: Columns) -> None:
        if self._entries and stored and count(stored):
            for key in self._keys(stored):
                self._entries.pop(key, None)
            self._rewrite()

    def forget_failures(self) -> None:
        self._entries = {key: outputs for key, outputs in self._entries.items() if outputs.get(RAISED) != 1}
        self._rewrite()

    def _keys(self, designs: Columns) -> Iterator[_Key]:
        return zip(*(designs[name].tolist() for name in self._variables), strict=True)

    def _rewrite(self) -> None:
        """On Windows a virus scanner may hold the file. It then keeps its old lines for now, which does no harm."""
        if self._path is None:
            return
        draft = self._path.with_suffix(".tmp")
        with contextlib.suppress(PermissionError):
            if self._entries:
                _write(draft, "w", self._entries, is_forced=True)
                draft.replace(self._path)
            else:
                self._path.unlink(missing_ok=True)
            self._unwritten = {}
        with contextlib.suppress(OSError):
            draft.unlink()


def _write(path: Path, mode: str, entries: dict[_Key, dict[str, Any]], is_forced: bool) -> None:
    with path.open(mode, encoding="utf-8") as file:
        file.write("".join(f"{json.dumps(entry)}\n" for entry in entries.items()))
        if is_forced:
            file.flush()
            os.fsync(file.fileno())
