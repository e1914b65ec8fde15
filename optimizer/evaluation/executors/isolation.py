"""Keep workers from overwriting each other's files: each has a copy of the working folder, and locks shared files."""

import contextlib
import filecmp
import hashlib
import json
import logging
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.evaluation.model import Evaluable

log = logging.getLogger("drawbar")

_MOST_COPIED, _MOST_BYTES = 1000, 2**27  # the rest of the folder is linked
_LEVELS_ABOVE = 2  # that a path such as ../data.csv can reach

_HEARTBEAT_INTERVAL = 1.0  # seconds between heartbeats, while a worker waits
_POLL = 0.002  # seconds
_EVENTS = frozenset({"open", "os.remove", "os.rename", "os.system", "subprocess.Popen"})
_RECORD = "written-files.json"
_LOG, _ONCE, _REWRITTEN = "log", "once", "rewritten"
_FULL_PATH = re.compile(r"""(?<![\w.])(?:[A-Za-z]:[\\/]|/)[^\s"'<>|;&]+""")


class FolderCopy:
    """A copy of `home` inside `root`. The model finds its input files there, and what it leaves can be brought back."""

    def __init__(self, home: Path, root: Path) -> None:
        self._home = home
        self._spare = f"worker-files-{uuid.uuid4().hex[:6]}"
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
        waiting = [self._home]
        entries_left, bytes_left = _MOST_COPIED, _MOST_BYTES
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
        self._copied[copy] = _size_and_mtime(copy)

    def _link_or_copy(self, source: Path, copy: Path) -> None:
        with contextlib.suppress(OSError):
            _link(source, copy)
        if not copy.exists():  # on Windows, few users may link a file
            self._copy(source, copy)

    def bring_back(self, record: Mapping[Path, str]) -> None:
        """Put the files that the model has made or changed into the real folder.

        Args:
            record: How the model has written each file, from `read_record`.
        """
        waiting = [self.path]
        for folder in waiting:
            for copy in map(Path, _entries(folder)):
                if copy.resolve() != copy or copy.name == "__pycache__":  # a link, to what is there already
                    continue
                if copy.is_dir():
                    waiting.append(copy)
                elif copy.is_file() and self._copied.get(copy) != _size_and_mtime(copy):
                    self._restore(copy, record.get(copy, _ONCE))

    def _restore(self, copy: Path, kind: str) -> None:
        relative = copy.relative_to(self.path)
        original = self._home / relative
        has_changed = original.is_file() and _size_and_mtime(original) != self._copied.get(copy)
        if kind == _ONCE and has_changed and not filecmp.cmp(copy, original, shallow=False):
            original = self._home / self._spare / relative
            log.warning(f"Another worker has also written {relative}, so this one's is in {self._spare}.")
        original.parent.mkdir(parents=True, exist_ok=True)
        if kind != _LOG:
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


def _size_and_mtime(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _is_worth_copying(folder: Path) -> bool:
    """Tell whether a model may write into a folder, which rules out hidden ones, environments and stored runs."""
    is_someone_elses = any((folder / mark).exists() for mark in ("pyvenv.cfg", "run.json"))
    return not (folder.name.startswith((".", "__")) or folder.is_symlink() or is_someone_elses)


def _link(source: Path, link: Path) -> None:
    if sys.platform == "win32" and source.is_dir():
        import _winapi

        _winapi.CreateJunction(str(source), str(link))  # unlike a symbolic link, it needs no privilege
    else:
        link.symlink_to(source)


class _Conflict(BaseException):
    """Aborts a call that must be repeated.

    This is not an Exception, so that no handler takes it for a faulty design.
    """


class FileGuard:
    """A worker's model, which takes turns with the other workers at the files and folders that they share.

    Args:
        model: The model to call.
        locks: A folder that all the workers share.
        own: The folder that is this worker's alone.
        home: The real working folder, of which the present one is a copy.
        heartbeat: Called now and then while waiting, so that the wait does not count as a hang.
    """

    def __init__(self, model: Evaluable, locks: Path, own: Path, home: Path, heartbeat: Callable[[], None]) -> None:
        self._model, self._own, self._heartbeat = model, own, heartbeat
        self._locks = locks.resolve()
        self._home, self._copy = home.resolve(), Path.cwd().resolve()
        self.vectorized, self.info = model.vectorized, model.info
        self._started = time.time()
        self._calling_process: int | None = None
        self._held: dict[Path, BaseFileLock] = {}
        self._shared: set[Path] = set()
        self._written: set[Path] = set()
        self._own_files: dict[Path, str] = {}
        self._must_repeat = False
        sys.addaudithook(self._watch)

    @property
    def code(self) -> list[Any]:
        """The objects through which the user's modules can be reached."""
        return self._model.code

    def __call__(self, designs: Columns) -> Columns:
        while True:
            self._written, self._must_repeat = set(), False
            try:
                self._wait_for(self._shared)
                self._calling_process = os.getpid()
                with contextlib.suppress(_Conflict):
                    outputs = self._model(designs)
            finally:
                self._calling_process = None
                for lock in self._held.values():
                    lock.release()
                self._held = {}
            if not self._must_repeat:
                self._shared &= self._written
                return outputs

    def _wait_for(self, paths: set[Path]) -> None:
        for path in sorted(paths):
            while not self._acquire(path, _HEARTBEAT_INTERVAL):
                self._heartbeat()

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
        """Receive Python's audit events, while the model runs."""
        if event not in _EVENTS or self._calling_process != os.getpid():
            return
        if event == "subprocess.Popen":
            self._watch_program(arguments[1], arguments[2])
        elif event == "os.system":
            self._watch_program(arguments[0], None)
        elif event == "os.rename":
            self._watch_file(arguments[1], os.O_WRONLY)
        else:
            self._watch_file(arguments[0], arguments[2] if event == "open" else os.O_WRONLY)

    def _watch_file(self, name: Any, flags: int) -> None:
        if isinstance(name, int):
            return
        is_writing = bool(flags & (os.O_WRONLY | os.O_RDWR))
        is_appending = bool(flags & os.O_APPEND)
        if flags & os.O_EXCL or not (is_writing or self._own_files):
            return
        path = Path(os.fsdecode(name)).resolve()
        if path.is_relative_to(self._own):
            if is_writing:
                self._note(path, is_appending)
            return
        self._leave_copy_if_it_hides(path)
        if is_writing and not is_appending and (path.is_file() or not path.exists()):
            self._claim(path)

    def _watch_program(self, command: Any, folder: Any) -> None:
        """Claim what another program may write: the folder that it runs in, and the new files that it is told of."""
        working = Path(os.fsdecode(folder or ".")).resolve()
        if not working.is_relative_to(self._own):
            self._leave_copy_if_it_hides(working)
            self._claim(working)
        words = [os.fsdecode(word) for word in (command if isinstance(command, list | tuple) else [command])]
        names = [word for word in words if Path(word).is_absolute()] + _FULL_PATH.findall(" ".join(words))
        for name in names:
            with contextlib.suppress(OSError, ValueError):
                path = Path(name).resolve()
                if not path.is_relative_to(self._own) and len(path.parts) > 2:
                    self._leave_copy_if_it_hides(path)
                    if not path.exists() or (path.is_file() and path.stat().st_mtime > self._started):
                        self._claim(path)

    def _leave_copy_if_it_hides(self, path: Path) -> None:
        """Move to the real folder, if the model looks there for a file that it has written into the copy."""
        if not path.is_relative_to(self._home) or Path.cwd().resolve() == self._home:
            return
        twin = self._copy / path.relative_to(self._home)
        if any(file.is_relative_to(twin) for file in self._own_files):
            os.chdir(self._home)
            self._must_repeat = True
            raise _Conflict

    def _claim(self, path: Path) -> None:
        if path.is_relative_to(self._locks):
            return
        self._written.add(path)
        if path not in self._held and not self._acquire(path, 0):
            self._shared.add(path)
            self._must_repeat = True
            raise _Conflict

    def _note(self, path: Path, is_appending: bool) -> None:
        """Record how a file is written. The record is on the disk, as this process is ended without warning."""
        before = self._own_files.get(path)
        if is_appending:
            kind = before or _LOG
        elif before:
            kind = _REWRITTEN
        else:
            kind = _ONCE
        self._own_files[path] = kind
        if kind != (before or _ONCE):
            record = {str(file): how for file, how in self._own_files.items() if how != _ONCE}
            self._calling_process = None
            (self._own / _RECORD).write_text(json.dumps(record), encoding="utf-8")
            self._calling_process = os.getpid()


def read_record(own: Path) -> dict[Path, str]:
    """Return how the model has written each file in a worker's own folder: as a log, or over and over."""
    with contextlib.suppress(OSError, ValueError):
        return {Path(file): kind for file, kind in json.loads((own / _RECORD).read_text(encoding="utf-8")).items()}
    return {}
