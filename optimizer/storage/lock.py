"""The lock that marks a run as being written. The system frees it however its process ends."""

import sys
from pathlib import Path

from filelock import FileLock, Timeout

from drawbar.optimizer.errors import InputError

LOCK = "writer.lock"
_A_GLANCE = 0.05  # seconds for which a reader may hold the lock, to see whether it is free
_WRITERS_WAIT = 1.0


def acquire(folder: Path) -> FileLock:
    lock = FileLock(folder / LOCK, timeout=_WRITERS_WAIT)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or stop it first.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Use another folder.") from None
    return lock


def is_held(folder: Path) -> bool:
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, timeout=_A_GLANCE):
            return False
    except Timeout:
        return True
    except OSError:
        return _is_held_read_only(folder / LOCK)


def _is_held_read_only(path: Path) -> bool:
    """FileLock opens its file for writing, which a colleague or a read-only share may not do."""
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
