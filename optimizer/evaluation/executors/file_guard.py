"""Making workers take turns at a file that they all write, as one that a model names by an absolute path.

Python reports each file that is opened. A worker holds a lock on every file that it writes, until its design is done.
If another has the lock, it gives up the call, waits, and calls again. So it never waits in the middle of a call.
"""

import contextlib
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.evaluation.model import Evaluable

_GLANCE = 1.0  # seconds between signs of life, while a worker waits
_POLL = 0.002  # seconds
_LOGS = "appended-files.txt"


class _Taken(BaseException):
    """Not an Exception, so that nothing on the way takes it for a faulty design."""


class FileGuard:
    """A model in a worker. `locks` is a folder that all the workers share, and `own` is this worker's alone."""

    def __init__(self, model: Evaluable, locks: Path, own: Path, show_life: Callable[[], None]) -> None:
        self._model, self._locks, self._own, self._show_life = model, locks.resolve(), own, show_life
        self.vectorized, self.nature = model.vectorized, model.nature
        self._calling_process: int | None = None
        self._held: dict[Path, BaseFileLock] = {}
        self._shared: set[Path] = set()
        self._written: set[Path] = set()
        self._own_files: dict[Path, bool] = {}
        """Whether each has only been appended to."""
        sys.addaudithook(self._watch)

    @property
    def code(self) -> list[Any]:
        return self._model.code

    def __call__(self, designs: Columns) -> Columns:
        while True:
            known, self._written = set(self._shared), set()
            try:
                self._wait_for(known)
                self._calling_process = os.getpid()
                with contextlib.suppress(_Taken):
                    outputs = self._model(designs)
            finally:
                self._calling_process = None
                for lock in self._held.values():
                    lock.release()
                self._held = {}
            if self._shared == known:
                self._shared &= self._written
                return outputs

    def _wait_for(self, paths: set[Path]) -> None:
        for path in sorted(paths):
            while not self._acquire(path, _GLANCE):
                self._show_life()

    def _acquire(self, path: Path, seconds: float) -> bool:
        name = hashlib.sha256(os.fsencode(os.path.normcase(path))).hexdigest()[:32]
        lock = FileLock(self._locks / name, thread_local=False)
        try:
            lock.acquire(timeout=seconds, poll_interval=_POLL)
        except Timeout:
            return False
        self._held[path] = lock
        return True

    def _watch(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "os.remove") or self._calling_process != os.getpid() or isinstance(arguments[0], int):
            return
        flags = arguments[2] if event == "open" else os.O_WRONLY
        if not flags & (os.O_WRONLY | os.O_RDWR) or flags & os.O_EXCL:
            return
        path, is_appending = Path(os.fsdecode(arguments[0])).resolve(), bool(flags & os.O_APPEND)
        if path.is_relative_to(self._own):
            self._note(path, is_appending)
        elif not is_appending and not path.is_relative_to(self._locks) and (path.is_file() or not path.exists()):
            self._written.add(path)
            if path not in self._held and not self._acquire(path, 0):
                self._shared.add(path)
                raise _Taken

    def _note(self, path: Path, is_appending: bool) -> None:
        """Keep a list of the logs on the disk, as this process will be ended without warning."""
        was_a_log = self._own_files.get(path)
        self._own_files[path] = is_a_log = is_appending and was_a_log is not False
        if is_a_log != bool(was_a_log):
            logs = [str(file) for file, is_log in self._own_files.items() if is_log]
            (self._own / _LOGS).write_text("\n".join(logs), encoding="utf-8")


def logs_in(own: Path) -> set[Path]:
    """Return the files in a worker's own folder that its model has only appended to."""
    with contextlib.suppress(OSError):
        return set(map(Path, (own / _LOGS).read_text(encoding="utf-8").splitlines()))
    return set()
