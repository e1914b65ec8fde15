"""A worker's own copy of the working folder, so that workers do not overwrite each other's files."""

import contextlib
import hashlib
import os
import shutil
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.evaluation.model import Evaluable

_MOST_COPIED, _MOST_BYTES = 1000, 2**27  # the rest of the folder is linked
_LEVELS_ABOVE = 2  # that a path such as ../data.csv can reach

_GLANCE = 1.0  # seconds between signs of life, while a worker waits
_POLL = 0.002  # seconds
_LOGS = "appended-files.txt"


class FolderCopy:
    """A copy of `home` inside `root`. The model finds its input files there, and what it leaves can be brought back."""

    def __init__(self, home: Path, root: Path) -> None:
        self._home = home
        above = home.parents[:_LEVELS_ABOVE]
        top = above[-1] if above else home
        self.path = root / home.relative_to(top)
        self.path.mkdir(parents=True, exist_ok=True)
        for folder in above:
            for entry in _entries(folder)[:_MOST_COPIED]:
                with contextlib.suppress(OSError):
                    _link(Path(entry), root / Path(entry).relative_to(top))
        self._copied: dict[Path, tuple[int, int]] = {}
        self._fill(root)

    def _fill(self, root: Path) -> None:
        """Copy the upper folders and the newest files first, as those are the likeliest to be written."""
        waiting, entries_left, bytes_left = [self._home], _MOST_COPIED, _MOST_BYTES
        for folder in waiting:
            for entry in _entries(folder):
                source = Path(entry)
                copy = self.path / source.relative_to(self._home)
                entries_left -= 1
                with contextlib.suppress(OSError):  # it has gone, or the model could not read it either
                    if entry.is_dir():
                        if entries_left > 0 and _is_worth_copying(source) and not root.is_relative_to(source):
                            copy.mkdir()
                            waiting.append(source)
                        else:
                            _link(source, copy)
                    elif entry.is_file() and entries_left > 0 and entry.stat().st_size <= bytes_left:
                        bytes_left -= entry.stat().st_size
                        self._copy(source, copy)
                    elif entry.is_file():
                        self._link_or_copy(source, copy)

    def _copy(self, source: Path, copy: Path) -> None:
        shutil.copy2(source, copy)
        self._copied[copy] = _state(copy)

    def _link_or_copy(self, source: Path, copy: Path) -> None:
        with contextlib.suppress(OSError):
            _link(source, copy)
        if not copy.exists():  # on Windows, few users may link a file
            self._copy(source, copy)

    def bring_back(self, logs: Collection[Path]) -> None:
        """Put the files that the model has made or changed into the real folder. `logs` were only appended to."""
        waiting = [self.path]
        for folder in waiting:
            for copy in map(Path, _entries(folder)):
                if copy.resolve() != copy or copy.name == "__pycache__":  # a link, to what is there already
                    continue
                if copy.is_dir():
                    waiting.append(copy)
                elif copy.is_file() and self._copied.get(copy) != _state(copy):
                    self._restore(copy, copy in logs)

    def _restore(self, copy: Path, is_a_log: bool) -> None:
        original = self._home / copy.relative_to(self.path)
        original.parent.mkdir(parents=True, exist_ok=True)
        if not is_a_log:
            shutil.copy2(copy, original)
            return
        with copy.open("rb") as source, original.open("ab") as target:
            source.seek(self._copied.get(copy, (0, 0))[0])
            shutil.copyfileobj(source, target)


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    """List a folder, with the newest first."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        return sorted(entries, key=_age)
    return []


def _age(entry: os.DirEntry[str]) -> float:
    with contextlib.suppress(OSError):
        return -entry.stat().st_mtime
    return 0.0


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _is_worth_copying(folder: Path) -> bool:
    """A model does not write into hidden folders, environments or stored runs."""
    is_someone_elses = any((folder / mark).exists() for mark in ("pyvenv.cfg", "run.json"))
    return not (folder.name.startswith((".", "__")) or folder.is_symlink() or is_someone_elses)


def _link(source: Path, link: Path) -> None:
    if sys.platform == "win32" and source.is_dir():
        import _winapi

        _winapi.CreateJunction(str(source), str(link))  # unlike a symbolic link, it needs no privilege
    else:
        link.symlink_to(source)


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
