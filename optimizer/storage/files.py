"""Name files safely, write them atomically, and lock a run's folder for its one writer.

Each file is written whole and then renamed, so neither a reader nor a crash ever meets half of one.
"""

import contextlib
import itertools
import os
import re
import sys
import time
import uuid
from pathlib import Path

from filelock import FileLock, Timeout

from drawbar.optimizer.errors import InputError, is_disk_full
from drawbar.optimizer.tables.files import read_bytes, user_path

_LONGEST_NAME = 60
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]", re.IGNORECASE)
# Windows refuses to replace a file while a reader has it open. A virus scanner lets go in the end, and Excel does not.
_PATIENCE, _PATIENCE_WITH_USERS_FILES = 120.0, 5.0  # seconds
_PAUSE = 0.05

LOCK = "writer.lock"
_READERS_WAIT = 0.05  # seconds for which a reader may hold the lock, to see whether it is free
_WRITERS_WAIT = 1.0  # seconds


def safe_name(name: str) -> str:
    """Return a file name that is valid on any system and cannot lead out of its folder."""
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:_LONGEST_NAME] or "run"
    return f"{safe}_" if _RESERVED_ON_WINDOWS.fullmatch(safe) else safe


def write_whole(path: Path, content: bytes, patience: float = _PATIENCE) -> None:
    """Replace the file with the content, or leave it as it was. `patience` is in seconds, for a file that is held."""
    draft = path.with_name(f".drawbar-{os.getpid()}-{uuid.uuid4().hex[:12]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        for _ in range(round(patience / _PAUSE)):
            with contextlib.suppress(PermissionError):
                draft.replace(path)
                return
            time.sleep(_PAUSE)
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(folder: Path, pattern: str = "*.tmp") -> None:
    """Delete what `write_whole` has left behind in processes that were killed."""
    import psutil

    for draft in folder.glob(pattern):
        writer = re.match(r"\.drawbar-(\d+)-", draft.name)
        if not (writer and psutil.pid_exists(int(writer[1]))):
            with contextlib.suppress(OSError):
                draft.unlink()


def save(path: Path, content: bytes) -> None:
    """Write a file that the user named."""
    path = user_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        remove_drafts(path.parent, ".drawbar-*.tmp")
        write_whole(path, content, _PATIENCE_WITH_USERS_FILES)
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> InputError:
    """Return the error to raise for a failed write, with its remedy."""
    remedy = "Make room on the disk." if is_disk_full(error) else "If another program has it open, close it."
    return InputError(f"Cannot write {path}: {error.strerror}. {remedy}")


def acquire(folder: Path) -> FileLock:
    """Take and return the writer's lock on a run's folder, or raise if another process holds it."""
    lock = FileLock(folder / LOCK, timeout=_WRITERS_WAIT)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or stop it first.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Use another folder.") from None
    return lock


def is_held(folder: Path) -> bool:
    """Tell whether a process holds the writer's lock on a run's folder."""
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, timeout=_READERS_WAIT):
            return False
    except Timeout:
        return True
    except OSError:
        return _is_held_read_only(folder / LOCK)


def _is_held_read_only(path: Path) -> bool:
    """Test the lock without write access, which FileLock needs and a colleague or a read-only share may lack."""
    try:
        file = path.open("rb")
    except OSError:
        return False
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
        except OSError:  # a file system without locks
            return False
    return False


def keep_copy(path: Path) -> Path | None:
    """Copy a file that is about to be replaced to a free name beside it, and return that. None if there is no file."""
    if not path.is_file():
        return None
    names = (path.with_name(f"{path.stem}.earlier-{number}{path.suffix}") for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    save(copy, read_bytes(path))
    return copy
